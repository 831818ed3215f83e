"""Units that only the values can tell. The recordings are synthetic."""

import numpy as np
import pytest

from objectives import read_dataset

TIME_S = np.arange(1000) / 50
SWING = np.sin(2 * np.pi * 2.7 * TIME_S[:, None] + [0, 1, 2])
UPRIGHT = np.array([0, 0, 9.81])


def save(path, samples, names="x,y,z"):
    path.parent.mkdir(exist_ok=True)
    np.savetxt(path, np.c_[TIME_S, samples], "%.4f", ",", header=f"time_s,{names}", comments="")
    return path


@pytest.mark.parametrize(("unit", "told"), [("g", True), ("m/s2", False)])
def test_a_unit_that_gravity_contradicts_gets_a_notice(tmp_path, unit, told):
    path = save(tmp_path / "walk.csv", SWING + UPRIGHT, "acc_x,acc_y,acc_z")
    notices = read_dataset(path, sensors={"acc": {"unit": unit}}).notices
    assert any("gravity shows acc in m/s2" in notice for notice in notices) == told


def test_a_rhythm_without_gravity_does_not_pass_for_g(tmp_path):
    path = save(tmp_path / "run.csv", 7 * SWING, "acc_x,acc_y,acc_z")
    assert read_dataset(path).sensors[0].unit == "raw"


def test_a_phones_total_acceleration_is_a_sensor_of_its_own(tmp_path):
    files = {"Accelerometer": SWING, "TotalAcceleration": SWING + UPRIGHT, "Gyroscope": SWING}
    for name, samples in files.items():
        save(tmp_path / "walk" / f"{name}.csv", samples)
    (recording,) = read_dataset(tmp_path, pattern="{label}/{sensor}.csv").recordings
    assert set(recording.signals) == {"acc", "gyro", "total_acc"}
    assert recording.signals["total_acc"].samples[:, 2].mean() == pytest.approx(1, abs=0.01)
