"""Made-up files whose headers, clocks or spare columns invite a wrong guess."""

import numpy as np
import pytest

from objectives import read_dataset
from objectives.signals.health import warnings_of
from tests.objectives.recordings.saved import (
    ACC,
    GYRO,
    ROWS,
    SI,
    TIMES,
    assert_same,
    read_text,
    read_twice,
    rows,
    save,
    text,
    warned,
)
from tests.synthetic import wattfront

MS = np.rint(1000 * TIMES).astype(int)
_rng = np.random.default_rng(1)
RESTING = _rng.normal([0, 0, 1], 0.01, (300, 3)).round(3)
SHAKEN = _rng.normal(0, 1.5, (300, 3)).round(3)


def takes(header, **samples):
    return {
        f"{name}.csv": text(header, [",".join(map(str, row)) for row in each])
        for name, each in samples.items()
    }


@pytest.mark.parametrize(("stated", "per_g"), [("m/s2", 1), ("g", 9.80665), ("g", 1000)])
def test_gravity_at_rest_overrules_the_unit_of_a_header(tmp_path, stated, per_g):
    header = ",".join(f"acc_{axis} ({stated})" for axis in "xyz")
    save(tmp_path, takes(header, a=RESTING * per_g, b=SHAKEN * per_g, c=-SHAKEN * per_g))
    dataset = read_twice(tmp_path, rate_hz=50)
    np.testing.assert_allclose(dataset.recordings[1].signals["acc"].samples, SHAKEN, atol=1e-5)
    assert warned(dataset, f"state {stated}", "data.sensors.acc.unit")
    for keys in {"sensors": {"acc": {"unit": stated}}}, {"rules": 1}:
        as_stated = read_dataset(tmp_path, rate_hz=50, **keys).recordings[1].signals["acc"]
        size = per_g / {"g": 1, "m/s2": 9.80665}[stated]
        np.testing.assert_allclose(as_stated.samples, SHAKEN * size, rtol=1e-5)


def test_an_accelerometer_without_gravity_keeps_its_header_and_gets_a_warning(tmp_path):
    header = "acc_x (m/s2),acc_y (m/s2),acc_z (m/s2)"
    save(tmp_path, takes(header, a=RESTING - [0, 0, 1], b=SHAKEN))
    dataset = read_dataset(tmp_path, rate_hz=50)
    found = dataset.recordings[1].signals["acc"].samples
    np.testing.assert_allclose(found, SHAKEN / 9.80665, atol=1e-5)
    assert any("lacks gravity" in each for each in warnings_of(dataset, {}))
    advised = {"acc": {"derived_from": ["accelerometer", "gyroscope"]}}
    (warning,) = warnings_of(read_dataset(tmp_path, rate_hz=50, sensors=advised), {})
    assert warning.startswith("There is no plain acceleration")


def test_a_gyroscope_that_would_never_stop_spinning_is_not_in_radians(tmp_path):
    slow = GYRO / 20 + 15
    dataset = read_text(tmp_path, text("t,ax,ay,az,gx,gy,gz", rows(TIMES, ACC, slow)))
    np.testing.assert_allclose(dataset.recordings[0].signals["gyro"].samples, slow, atol=1e-4)


def test_a_sensor_that_one_of_two_phones_lacks_costs_no_recording(tmp_path):
    both = text("t,ax,ay,az,total_acc_x,total_acc_y,total_acc_z", rows(TIMES, ACC, SI))
    one = text("t,ax,ay,az", rows(TIMES, ACC))
    dataset = read_dataset(save(tmp_path, {f"{n}.csv": both if n < 3 else one for n in range(5)}))
    assert (len(dataset.recordings), [each.name for each in dataset.sensors]) == (5, ["acc"])
    assert warned(dataset, "lacks total_acc")


def test_a_date_and_a_time_may_stand_before_the_sensor_in_a_name(tmp_path):
    files = {
        f"2026030{day}_1{day}0000_{sensor}.csv": text("t,x,y,z", rows(TIMES, samples))
        for day in (1, 2)
        for sensor, samples in {"Accelerometer": ACC, "Gyroscope": GYRO}.items()
    }
    dataset = read_twice(save(tmp_path, files))
    assert [sorted(each.signals) for each in dataset.recordings] == [["acc", "gyro"]] * 2


def test_a_clock_in_ticks_yields_to_a_coarser_one_of_known_unit(tmp_path):
    in_bursts = MS // 80 * 80 + 80
    header = "host_time_ms,node_timestamp,ax,ay,az"
    assert_same(read_text(tmp_path, text(header, rows(in_bursts, 5000 + MS // 8, ACC))), False)


def test_losing_most_of_the_time_to_one_sensor_is_a_warning(tmp_path):
    files = {
        "acc.csv": text("t,x,y,z", rows(TIMES, ACC)),
        "gyro.csv": text("t,x,y,z", rows(TIMES, GYRO)[:30]),
    }
    assert warned(read_dataset(save(tmp_path, files)), "most of the time is left out")


def test_a_nameless_magnitude_does_not_hide_the_axes_beside_it(tmp_path):
    length = np.linalg.norm(ACC, axis=1).round(3)
    assert_same(read_text(tmp_path, text(rows(length, ACC)), rate_hz=25), labelled=False)


def test_a_nameless_temperature_is_nobody(tmp_path):
    degrees = np.repeat([31, 32, 31, 30], ROWS // 4)
    save(tmp_path, {f"{name}.csv": text(rows(ACC, degrees, 9000 + MS)) for name in ("sit", "run")})
    dataset = read_twice(tmp_path, pattern="{label}.csv")
    assert (len(dataset.recordings), dataset.subjects) == (2, ())


def test_nameless_numbers_are_people_with_a_warning_unless_many_files_lack_them(tmp_path):
    save(tmp_path, {f"{n}.csv": text(rows(ACC, "walk", n)) for n in (8, 10, 12)})
    dataset = read_twice(tmp_path, rate_hz=25)
    assert len(dataset.subjects) == 3
    assert warned(dataset, "column_5", "people")
    dataset = read_twice(save(tmp_path, {"more.csv": text(rows(ACC, "walk", ""))}), rate_hz=25)
    assert (len(dataset.recordings), dataset.subjects) == (4, ())


def test_a_dead_chip_sets_neither_a_class_nor_the_rate(tmp_path):
    header, stuck = "t,ax,ay,az", np.tile([-0.47, 5.5, 1.7], (ROWS, 1))
    files = {f"{n}.csv": text(header, rows(TIMES, ACC + n / 100)) for n in range(3)}
    files["lying.csv"] = text(header, rows(TIMES, np.tile([0, 0, 1], (ROWS, 1))))
    files |= {f"dead{n}.csv": text(header, rows(5 * TIMES, stuck)) for n in range(3)}
    dataset = read_twice(save(tmp_path, files))
    assert (sorted(dataset.skipped), dataset.rate_hz("acc")) == (sorted(files)[3:6], 25)
    assert warned(dataset, "dead0.csv", "did not respond")


def test_acceleration_without_gravity_takes_the_unit_of_its_own_devices_gravity(tmp_path):
    moving = (ACC - [0, 0, 1]).round(3)
    names = [f"{s}_{axis}" for s in ("hip_acc", "phone_gravity", "phone_acc") for axis in "xyz"]
    dataset = read_text(tmp_path, text(",".join(["t", *names]), rows(TIMES, SI, ACC, moving)))
    assert {each.unit for each in dataset.sensors} == {"g"}
    np.testing.assert_allclose(
        dataset.recordings[0].signals["phone_acc"].samples, moving, atol=1e-6
    )


@pytest.mark.parametrize(("stated", "per_s"), [("ms", 1), ("s", 1000)])
def test_dates_overrule_the_unit_in_a_clocks_header(tmp_path, stated, per_s):
    stamps = ((1772616600 + TIMES) * per_s).round(2)
    dataset = read_text(tmp_path, text(f"epoch ({stated}),ax,ay,az", rows(stamps, ACC)))
    assert_same(dataset, labelled=False)
    assert warned(dataset, f"states {stated}, but its values look like dates")


def test_a_nameless_column_that_may_hold_finer_labels_gets_a_warning(tmp_path):
    takes = {"arms/1.csv": "curl", "arms/2.csv": "dip", "back/1.csv": "row"}
    save(tmp_path, {name: text(rows(ACC, word)) for name, word in takes.items()})
    keys = {"rate_hz": 25, "pattern": "{label}/*.csv"}
    assert warned(read_dataset(tmp_path, **keys), "column_4", "columns.label")
    advised = read_dataset(tmp_path, columns={"label": "column_4"}, **keys)
    assert (advised.classes, advised.warnings) == (("curl", "dip", "row"), ())


def test_a_name_of_endless_digits_does_not_hold_up_a_header_of_windows(tmp_path):
    names = [f"a{axis}{n}" for n in range(20) for axis in "xyz"] + ["note" + "1" * 500_000 + "s"]
    windows = [",".join(map(str, [*each, 0])) for each in ACC.reshape(5, 60)]
    dataset = read_text(tmp_path, text(",".join(names), windows), rate_hz=25)
    found = np.concatenate([each.signals["acc"].samples for each in dataset.recordings])
    np.testing.assert_allclose(found, ACC, atol=1e-6)


def test_a_quaternion_is_no_accelerometer(tmp_path):
    turns = np.random.default_rng(0).normal([0.1, 0.2, 0.3, 0.9], 0.02, (500, 4))
    rows = np.c_[turns / np.linalg.norm(turns, axis=1, keepdims=True), turns[:, 1:] * 10]
    np.savetxt(tmp_path / "a.csv", rows, delimiter=",", header="w,x,y,z,ax,ay,az", comments="")
    kinds = [sensor.kind for sensor in read_dataset(tmp_path, rate_hz=50).sensors]
    assert kinds.count("accelerometer") == 1


@pytest.mark.parametrize(("start_s", "asks"), [(50, True), (5, False)])
def test_a_guessed_clock_that_starts_again_each_minute_raises_a_question(tmp_path, start_s, asks):
    seconds = (start_s + np.arange(1500) / 50) % 60
    samples = np.random.default_rng(0).normal([0, 0, 1], 0.05, (1500, 3))
    np.savetxt(tmp_path / "a.csv", np.c_[seconds, samples], "%.3f", ",")
    assert wattfront("init", tmp_path / "a.csv", "--out", tmp_path / "study.toml").code == 0
    assert ("starts again at 60" in " ".join((tmp_path / "study.toml").read_text().split())) == asks


@pytest.mark.parametrize(("users", "asks"), [(range(6), True), ([0, 1, 2] * 2, False)])
def test_guessed_people_who_each_show_one_class_raise_a_question(tmp_path, users, asks):
    pairs = zip(["walk"] * 3 + ["sit"] * 3, users, strict=True)
    files = {f"{label}/user_{n}.csv": takes("ax,ay,az", a=SHAKEN)["a.csv"] for label, n in pairs}
    dataset = read_dataset(save(tmp_path, files), rate_hz=50)
    assert dataset.subjects
    assert any("shows one class only" in each for each in dataset.warnings) == asks
