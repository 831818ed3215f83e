"""The small sets in ../shared/inputs/devices, read with `init` and then `check`."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from objectives import UserError, read_dataset
from optimizer import check_study, init_study
from optimizer.definition.build import load_data
from optimizer.definition.study_file import read_request
from tests.needs import shared

FUSED = ["accelerometer", "gyroscope"]
BY_FILE = {"pattern": "{label}.csv"}
BY_TAKE = {"pattern": "{label}/{recording}_{sensor}.csv"}


def case(sensors, rate_hz, samples, classes=None, keys=None, says=(), warns=(), **facts):
    """`sensors` has the mean length of each in g or deg/s, or None where that is not known."""
    return sensors, rate_hz, samples, classes or {}, keys or {}, says, warns, facts


def each_of(seconds, *classes):
    return dict.fromkeys(classes, seconds)


CASES = {
    "no_gravity": case(
        {"acc": None}, 100, 200, each_of(1, "jump", "walk"), {"pattern": "{label}/{sensor}.csv"},
        says=["Sensor Logger"], computed=["acc"], from_unit="m/s2",
    ),
    "no_gravity_ax.csv": case(
        {"acc": None, "gyro": None}, 100, 160, says=["Physics Toolbox"], computed=["acc"],
        from_unit="m/s2",
    ),
    "jump_in_g": case({"uncalibrated_acc": 1, "gravity": 1}, 100, 128, computed=["gravity"]),
    "captures": case(
        {"acc": 1, "gyro": None}, 20, 240, each_of(6, "jab", "wave"), BY_FILE | {"rate_hz": 20},
        says=["Arduino"], recordings=12, clips=True, problem=None,
    ),
    "random_ids": case(
        {"acc": 1}, 25, 225, each_of(3, "circle", "idle", "shake"), says=["Edge Impulse"],
        recordings=9, clips=True, problem=None,
    ),
    "own_guess": case(
        {"acc": 1}, 20, 120, each_of(3, "backhand", "forehand"), BY_FILE,
        says=["SensorLog", "own prediction"],
    ),
    "window_a_row": case(
        {"acc": 1}, 32, 512, each_of(8, "shake", "still"), BY_FILE | {"rate_hz": 32},
        says=["NanoEdge", "window_axes"], recordings=16, clips=True,
    ),
    "nine_axes.txt": case(
        {"acc": 1, "gyro": None}, 25, 100, keys={"rate_hz": 25}, says=["magnetometer"],
    ),
    "two_rates.csv": case({"acc": 1}, 55.6, 400, stretches=2, repairs={"gaps": 1}),
    "lost_packets.csv": case(
        {"acc": 1}, 60, 219, says=["Xsens DOT"], warns=["filled in"],
        repairs={"filled_samples": 99},
    ),
    "bursts_no_header.csv": case({"acc": 1}, 25, 200, stretches=2),
    "zone_offset.csv": case({"acc": 1}, 25, 100),
    "dated_folders": case({"acc": 1}, 25, 300, says=["phyphox"], recordings=3),
    "sound_level": case({"acc": 1}, 20, 80, says=["decibels"]),
    "counts_1024.txt": case(
        {"acc": 1, "gyro": None, "acc2": 1}, 50, 100, keys={"rate_hz": 50}, says=["SisFall"]
    ),
    "short_still_stretch.csv": case({"acc": 1}, 25, 105, stretches=2),
    "other_script.csv": case({"acc": 1}, 25, 100, each_of(2, "бег", "ходьба")),  # noqa: RUF001
    "zip_each": case(
        {"acc": None, "gravity": 1, "gyro": None}, 10, 48, each_of(2.4, "sit", "walk"),
        recordings=4, computed=["acc", "gravity"],
    ),
    "two_phones": case(
        {"acc": None, "gyro": None}, 10, 48, each_of(2.4, "sit", "walk"), says=["lacks gravity"],
        recordings=4, computed=["acc"],
    ),
    "two_units.txt": case({"acc": 1}, 25, 100, says=["A_X [LSB]", "counts"]),
    "raw_and_cal.csv": case({"wide_range_acc": 1}, 51.2, 100, says=["Shimmer"]),
    "second_takes": case({"acc": 1}, 25, 300, each_of(6, "Plank", "Tree Pose"), recordings=4),
    "columns_in_preamble.csv": case({"acc": 2.1}, 50, 100, says=["GENEActiv"]),
    "ECG-2024_03_05-09_15_00.csv": case({"ecg": None}, 200, 400),
    "motions.ts": case(
        {"acc": 1}, 10, 200, each_of(10, "sit", "walk"), {"rate_hz": 10}, recordings=10, clips=True
    ),
    "wfdb": case({"ecg": None}, 360, 720),
    "packets.json": case({"acc": 1}, 52, 104, says=["Movesense"]),
    "one_lacks_gyro": case(
        {"acc": 1, "gyro": None}, 10, 200, {"sit": 12, "walk": 8}, BY_TAKE,
        warns=["Set aside walk/take3", "lacks gyro"], recordings=5,
    ),
    "one_clock_restarts": case(
        {"acc": 1, "gyro": None}, 10, 200, {"sit": 12, "walk": 8}, BY_TAKE,
        warns=["Set aside walk/take3", "restarts"], recordings=5,
    ),
    "long_names": case(
        {"acc": 1}, 10, 160, each_of(8, "sit", "walk"),
        {"pattern": "{label}/*-*-*-*-*-*-*-*-{subject}.csv"}, recordings=4, subjects=["p1", "p2"],
    ),
    "marker_columns.csv": case({"acc": 1}, 25, 100, each_of(2, "sit", "walk"), says=["edge-ml"]),
    "rate_collapses.csv": case(
        {"acc": 1}, 20, 100, {"sit": 3.75, "walk": 1.25}, warns=["sample rate falls", "dropped"]
    ),
}  # fmt: skip
OTHER_WAYS = [
    ("bursts_no_header.csv", {"rate_hz": 25}),
    ("second_takes", {"pattern": "{label} {number}.csv"}),
    ("second_takes", {"pattern": "{label}[ {number}].csv"}),
    ("zip_each", {"pattern": "{label}/*.zip"}),
    ("zip_each", {"pattern": "{label}/*.zip/{sensor}.csv"}),
    ("two_phones", {"pattern": "{label}/*/*.csv"}),
]
# What commit e9ddd03 made of each set that it read, by the [data] table that it stored.
FIRST_RELEASE = json.loads(Path(__file__).with_name("first_release.json").read_text("utf-8"))


def path_of(name):
    return shared("inputs/devices") / name


def checked(name, folder, **keys):
    study = init_study(path_of(name), folder / "study.toml", **keys)
    return check_study(study), load_data(read_request(study), None)[0]


def test_every_set_has_a_case():
    assert {path.name for path in path_of("").iterdir()} == {*CASES, "README.md"}


@pytest.mark.parametrize(("name", "keys"), [*((n, c[4]) for n, c in CASES.items()), *OTHER_WAYS])
def test_a_set_gives_its_right_result(tmp_path, name, keys):
    sensors, rate_hz, samples, classes, _, says, warns, facts = CASES[name]
    found, dataset = checked(name, tmp_path, **keys)
    assert [sensor["name"] for sensor in found["sensors"]] == list(sensors)
    for sensor, length in zip(found["sensors"], sensors.values(), strict=True):
        assert sensor["rate_hz"] == pytest.approx(rate_hz, 1e-3)
        assert sensor["samples"] == samples
        is_computed = sensor["name"] in facts.get("computed", ())
        assert sensor["derived_from"] == (FUSED if is_computed else [])
        values = np.concatenate([r.signals[sensor["name"]].samples for r in dataset.recordings])
        if length:
            assert np.linalg.norm(values.mean(axis=0)) == pytest.approx(length, abs=0.06)
    assert found["class_seconds"] == pytest.approx(classes)
    expected = {"subjects": []} | {key: value for key, value in facts.items() if key in found}
    assert {key: found[key] for key in expected} == expected
    told = (tmp_path / "study.toml").read_text("utf-8").replace("\n#   ", " ")
    assert [word for word in says if word not in told] == []
    assert [word for word in warns if word not in " ".join(found["warnings"])] == []
    if "from_unit" in facts:
        as_written = read_dataset(path_of(name), **keys, sensors={"acc": {"unit": "raw"}})
        for ours, raw in zip(dataset.recordings, as_written.recordings, strict=True):
            np.testing.assert_allclose(
                ours.signals["acc"].samples * 9.80665, raw.signals["acc"].samples, atol=1e-5
            )


def test_takes_keep_their_own_rates(tmp_path):
    signals = [r.signals["acc"] for r in checked("two_rates.csv", tmp_path)[1].recordings]
    assert [(len(s.samples), round(s.rate_hz, 1)) for s in signals] == [(250, 100), (150, 55.6)]


def test_two_accelerometers_of_other_counts_agree(tmp_path):
    (recording,) = checked("counts_1024.txt", tmp_path, rate_hz=50)[1].recordings
    first, second = (recording.signals[name].samples for name in ("acc", "acc2"))
    np.testing.assert_allclose(first, second, atol=0.004)


def test_a_wfdb_record_has_its_headers_first_value_and_checksum(tmp_path):
    (recording,) = checked("wfdb", tmp_path)[1].recordings
    counts = np.rint(recording.signals["ecg"].samples[:, 0] * 200 + 1024).astype(int)
    assert (counts[0], counts.sum() % 2**16) == (946, 20295)


@pytest.mark.parametrize(
    "keys", [{"skip": ["Gravity.csv"]}, {"columns": {"ignore": ["gravity"]}}], ids=str
)
def test_a_sensor_with_files_of_its_own_is_left_out_as_advised(keys):
    for name in ("two_phones", "zip_each"):
        assert [s.name for s in read_dataset(path_of(name), **keys).sensors] == ["acc", "gyro"]


def test_the_advice_on_a_missing_sensor_works():
    keys = BY_TAKE | {"columns": {"ignore": ["gyro"]}}
    assert (
        'columns.ignore = ["gyro"]'
        in read_dataset(path_of("one_lacks_gyro"), **BY_TAKE).warnings[0]
    )
    dataset = read_dataset(path_of("one_lacks_gyro"), **keys)
    assert (len(dataset.recordings), dataset.warnings) == (6, ())


def test_classes_in_another_script_are_printed_on_a_western_code_page(tmp_path):
    command = [sys.executable, "-m", "optimizer", "init", path_of("other_script.csv")]
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    subprocess.run(
        [*command, "--out", tmp_path / "study.toml"],
        env=environment,
        check=True,
        capture_output=True,
    )


@pytest.mark.parametrize("name", FIRST_RELEASE)
def test_the_first_rules_read_the_samples_that_the_first_release_did(name):
    then = FIRST_RELEASE[name]
    for keys in (then["given"], then["stored"]):
        assert read_dataset(path_of(name), **keys, rules=1).fingerprint == then["fingerprint"]


def test_a_set_with_no_labels_asks_for_them(tmp_path):
    assert "no labels" in checked("dated_folders", tmp_path)[0]["problem"]
    with pytest.raises(UserError, match="--rate"):
        checked("motions.ts", tmp_path / "other")
