"""Sensors as their chips give them, and the chip as a dimension."""

import numpy as np
import pytest

from objectives import UserError, from_arrays
from objectives.pipeline.sensors import input_of, inputs_of, startup_s
from optimizer import load_export, run_study
from tests.synthetic import CHANNELS, activities, pinned, planned, wattfront

FOUR = ["lis3dh", "lis2dw12", "adxl362", "bma400"]
SIMPLE = {
    "axes": "x",
    "window_s": 2,
    "period_s": 1,
    "features": "mean",
    "classifier": "lda",
    "smoother": "none",
}


def settings(dataset, **space):
    """Return the part, rate and bits of the accelerometer in every design."""
    plan, task = planned(dataset, space=SIMPLE | space)
    designs = list(plan.space.designs())
    assert len(designs) == plan.space.size
    drawn = {plan.space.decode(row) for row in plan.space.random(np.random.default_rng(0), 200)}
    assert drawn <= set(designs)
    inputs = (source for design in designs for source, _ in inputs_of(task.context, design))
    return {(each.part, each.rate_hz, each.bits) for each in inputs if each.sensor == "acc"}


def test_rates_and_resolutions_follow_from_the_part():
    assert settings(activities(), sensors="acc", acc={"part": FOUR}) == {
        *(("lis3dh", rate_hz, bits) for rate_hz in (1, 10, 25) for bits in (8, 10, 12)),
        *(("lis2dw12", rate_hz, bits) for rate_hz in (1.6, 12.5, 25) for bits in (12, 14)),
        *((part, rate_hz, 12) for part in ("adxl362", "bma400") for rate_hz in (12.5, 25)),
    }


@pytest.mark.parametrize(("recorded_hz", "rates_hz"), [(25, {1.6, 12.5, 26}), (24, {1.6, 12.5})])
def test_acceleration_comes_from_the_gyroscopes_chip_at_rates_within_reach(recorded_hz, rates_hz):
    """25 Hz is within 5% of the LSM6DSO's 26, and 24 Hz is not."""
    found = settings(activities(rate_hz=recorded_hz), sensors="acc+gyro", acc={"part": FOUR})
    assert found == {("lsm6dso", rate_hz, 16) for rate_hz in rates_hz}


def test_a_rate_that_the_chip_lacks_runs_with_a_notice(recordings, tmp_path):
    study = tmp_path / "study.toml"
    study.write_text('data.pattern = "{subject}/*.csv"\n[space]\nsensors = "acc"\nrate_hz = 20')
    ran = wattfront("check", study, "--data", recordings)
    assert ran.code == 0
    assert (
        "acc on lis3dh does not offer 20 Hz, so its power is modelled at 25 Hz" in ran.out + ran.err
    )


@pytest.mark.parametrize(
    ("study", "message"),
    [
        ({"space": {"acc": {"part": "lis3d"}}}, r"space\.acc\.part.*Did you mean 'lis3dh'"),
        ({"space": {"gyro": {"part": "lis3dh"}}}, r"space\.gyro\.part.*unknown gyroscope part"),
        ({"space": {"sensors": "acc", "acc": {"part": "bma400", "bits": 14}}}, r"acc\.bits"),
        ({"profile": "eth", "space": {"acc": {"part": "lis3dh"}}}, "no choice of parts"),
    ],
)
def test_a_wrong_part_is_named(study, message):
    with pytest.raises(UserError, match=message):
        planned(activities(), **study)


@pytest.mark.parametrize(("name", "bits", "step"), [("acc", 8, 0.032), ("gyro", 16, 0.07)])
def test_counts_have_the_chips_step(name, bits, step):
    source = input_of(pinned(activities())[0].context, name, ["x"], 25, bits)
    assert source.quantise(np.array([0, 100 * step, -7 * step])).tolist() == [0, 100, -7]


def test_a_change_of_mode_takes_its_start_up():
    context = pinned(activities())[0].context
    coarse, fine = (input_of(context, "acc", ["x"], 25, bits) for bits in (8, 12))
    assert startup_s(context, fine, [coarse]) == pytest.approx(7 / 25)
    assert startup_s(context, coarse, [coarse]) == 0


@pytest.mark.parametrize(
    ("part", "noise_g"), [("lis3dh", 0.003), ("lis2dw12", 0.0052), ("bma400", 0.0006 * 12.5**0.5)]
)
def test_a_mode_adds_its_noise_the_same_each_time_and_apart_for_each_axis(part, noise_g):
    still = from_arrays(
        [np.tile([0, 0, 1.0, 0, 0, 0], (1000, 1))] * 6,
        [["a"] * 500 + ["b"] * 500] * 6,
        channels=CHANNELS,
        rate_hz=25,
        subjects=list("uvwxyz"),
    )

    def counts(axis):
        task, design = pinned(still, acc={"part": part})
        ((source, _),) = inputs_of(task.context, design)
        return task.context.search.counts(source, axis) * source.step

    x, y = counts("x"), counts("y")
    expected_g = np.hypot(noise_g, 0.002 / 12**0.5)
    if part == "lis3dh":  # whose FIFO cuts each count down to a multiple of four
        drawn = np.rint(np.random.default_rng(0).normal(0, noise_g / 0.002, 10**5))
        expected_g = (drawn // 4 * 0.008).std()
    assert x.std() == pytest.approx(expected_g, rel=0.05)
    assert np.array_equal(x, counts("x"))
    assert abs(np.corrcoef(x, y)[0, 1]) < 0.06


def test_a_front_and_its_export_name_their_chips(tmp_path):
    space = SIMPLE | {"sensors": "acc", "acc": {"part": ["adxl362", "bma400"]}}
    study = run_study({"space": space}, data=activities(), out=tmp_path, trials=3, jobs=1)
    trial = study.front()[0]
    named = f"({trial.design['acc.part']})"
    assert named in wattfront("front", tmp_path).out
    study.export(tmp_path / "export", pick=trial.number, data=activities())
    assert named in (tmp_path / "export/design.json").read_text()
    assert load_export(tmp_path / "export").trial == trial.number
    # The chip that was chosen goes with the design to a board that has one of its own.
    moved = study.trials(profile="xiao-nrf52840-sense")[trial.number].figures
    assert moved["sensor_acc_uw"] == trial.figures["sensor_acc_uw"]
    assert moved["board_uw"] == pytest.approx(3 * 3.34)
