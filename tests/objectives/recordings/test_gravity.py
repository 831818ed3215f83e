"""A phone's gravity and its acceleration without gravity add up to a plain accelerometer."""

import numpy as np
import pytest

from objectives import UserError, read_dataset
from objectives.recordings import limits
from objectives.recordings.plan import ReadingPlan
from objectives.recordings.rereading import read_further, read_unlabelled
from objectives.signals.health import warnings_of

TIMES = np.arange(1000) / 50
GRAVITY = np.c_[np.sin(TIMES / 10), 0 * TIMES, np.cos(TIMES / 10)]
LINEAR = np.random.default_rng(0).normal(0, 0.1, (1000, 3))
ADDED = {"sensors": {"user_acc": {"add_gravity": "gravity", "name": "acc"}}}


def saved(path, every=1, **sensors):
    header = ["time_s", *(f"{name}_{axis} (g)" for name in sensors for axis in "xyz"), "label"]
    rows = np.c_[TIMES, *sensors.values(), TIMES > 10][::every]
    path.parent.mkdir(exist_ok=True)
    np.savetxt(path, rows, "%.6f", ",", header=",".join(header), comments="")
    return path


@pytest.fixture
def log(tmp_path):
    return saved(tmp_path / "log.csv", user_acc=LINEAR, gravity=GRAVITY)


def assert_plain(dataset):
    assert dataset.sensor("acc").derived_from == ()
    samples = dataset.recordings[0].signals["acc"].samples
    assert samples[:990] == pytest.approx((LINEAR + GRAVITY)[:990], abs=1e-4)


@pytest.mark.parametrize("large_bytes", [0, 1 << 30])
def test_the_two_are_added(log, monkeypatch, large_bytes):
    monkeypatch.setattr(limits, "LARGE_BYTES", large_bytes)
    assert_plain(read_dataset(log, **ADDED))


def test_gravity_may_have_its_own_file_and_rate(tmp_path):
    saved(tmp_path / "take/user_acc.csv", user_acc=LINEAR)
    saved(tmp_path / "take/gravity.csv", 5, gravity=GRAVITY)
    assert_plain(read_dataset(tmp_path, pattern="*/{sensor}.csv", **ADDED))


def test_new_recordings_are_read_alike_and_may_be_plain(log, tmp_path):
    plan = ReadingPlan.parse(read_dataset(log, **ADDED).settings, "the study")
    plain = saved(tmp_path / "plain.csv", acc=LINEAR + GRAVITY)
    for path in (log, plain):
        assert_plain(read_unlabelled(path, plan))
        assert_plain(read_further(path, plan, None, ["acc"]))


def test_the_key_is_suggested_unless_a_plain_accelerometer_was_logged(log, tmp_path):
    assert 'data.sensors.user_acc.add_gravity = "gravity"' in " ".join(read_dataset(log).notices)
    both = saved(tmp_path / "b.csv", user_acc=LINEAR, gravity=GRAVITY, acc=LINEAR + GRAVITY)
    assert "add_gravity" not in " ".join(read_dataset(both).notices)


@pytest.mark.parametrize(("name", "said"), [("gravty", "unknown sensor"), ("user_acc", "two acc")])
def test_a_wrong_name_is_refused(log, name, said):
    with pytest.raises(UserError, match=f"user_acc.add_gravity: .*{said}"):
        read_dataset(log, sensors={"user_acc": {"add_gravity": name}})


def test_a_set_with_no_plain_acceleration_is_warned_of(log):
    assert "no plain acceleration" in " ".join(warnings_of(read_dataset(log), {}))
    assert "no plain acceleration" not in " ".join(warnings_of(read_dataset(log, **ADDED), {}))
