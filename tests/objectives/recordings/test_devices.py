"""Made-up samples, laid out as particular apps and devices save them."""

import json

import numpy as np
import pytest
import xlsxwriter

from objectives import UserError, read_dataset
from tests.objectives.recordings.saved import (
    ACC,
    GYRO,
    SI,
    SPANS,
    TIMES,
    UNLABELLED,
    assert_same,
    read_text,
    rows,
    save,
    spans,
    text,
    told,
)

MILLIS = np.arange(100) * 40
FUSED = ("accelerometer", "gyroscope")


def xyz(samples):
    return text("time_s,x,y,z", rows(TIMES, samples))


def assert_holds(dataset, **samples):
    assert [sensor.name for sensor in dataset.sensors] == list(samples)
    for name, expected in samples.items():
        np.testing.assert_allclose(dataset.recordings[0].signals[name].samples, expected, atol=1e-4)


@pytest.mark.parametrize(
    ("header", "acc", "gyro"),
    [
        ("AcX,AcY,AcZ,GyX,GyY,GyZ", "acc", "gyro"),
        ("acx,acy,acz,gyx,gyy,gyz", "acc", "gyro"),
        ("ax2,ay2,az2,gx2,gy2,gz2", "acc2", "gyro2"),
        ("acc_x1,acc_y1,acc_z1,GyroX1,GyroY1,GyroZ1", "acc1", "gyro1"),
    ],
)
def test_short_and_numbered_names(tmp_path, header, acc, gyro):
    dataset = read_text(tmp_path, text(f"time_s,{header}", rows(TIMES, ACC, GYRO)))
    assert_holds(dataset, **{acc: ACC, gyro: GYRO})


def test_a_temperature_called_t_is_no_clock(tmp_path):
    dataset = read_text(tmp_path, text("T [ms],ax,ay,az,T [°C]", rows(MILLIS, ACC, GYRO[:, 0])))
    assert_holds(dataset, acc=ACC, t=GYRO[:, :1])


@pytest.mark.parametrize(("name", "unit_s"), [("time (h)", 3600), ("time_min", 60)])
def test_a_clock_in_hours_or_minutes_beside_a_height(tmp_path, name, unit_s):
    dataset = read_text(tmp_path, text(f"{name},ax,ay,az,h", rows(TIMES / unit_s, ACC, GYRO[:, 0])))
    assert_holds(dataset, acc=ACC, h=GYRO[:, :1])
    assert dataset.rate_hz("acc") == 25


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_edge_impulse_names_in_any_encoding(tmp_path, encoding):
    sensors = [{"name": f"Fuß acc {axis}", "units": "m/s²"} for axis in "XYZ"]
    payload = {"interval_ms": 40, "sensors": sensors, "values": SI.tolist()}
    content = json.dumps({"payload": payload}, ensure_ascii=False)
    plain = read_text(tmp_path, content, "take.json").sensors[0].name
    assert_holds(read_text(tmp_path, content.encode(encoding), "take.json"), **{plain: ACC})


def test_rows_that_all_begin_with_a_tag(tmp_path):
    log = text("Connection successful", rows("a/g:", ACC, sep="\t"))
    assert_same(read_text(tmp_path, log, rate_hz=25), labelled=False)


def test_a_column_of_zeros_is_no_subject(tmp_path):
    assert read_text(tmp_path, text(rows(TIMES, ACC, 0))).subjects == ()


@pytest.mark.parametrize(
    "stamp",
    [
        "00:{s:02}.{cs:02}",
        "9:30:{s}:{ms}",
        "2024-3-4 9:30:{s}:{ms}",
        "2024-03-04 09:30:{s:02}.{ms}",
    ],
)
def test_hundredths_and_milliseconds_with_no_leading_zeros(tmp_path, stamp):
    stamps = [stamp.format(s=m // 1000, ms=m % 1000, cs=m % 1000 // 10) for m in MILLIS]
    dataset = read_text(tmp_path, text("time,ax,ay,az", rows(stamps, ACC)))
    assert_same(dataset, labelled=False)
    assert not dataset.repairs


def test_dates_that_a_spreadsheet_cut_to_minutes(tmp_path):
    stamps = [f"04/03/2024 09:{30 + row // 1500}" for row in range(6000)]
    dataset = read_text(tmp_path, text("time,ax,ay,az", rows(stamps, np.tile(ACC, (60, 1)))))
    assert dataset.rate_hz("acc") == 25


def test_sensors_side_by_side_follow_their_own_clocks(tmp_path):
    header = "acc_time,ax,ay,az,gyro_time,gx,gy,gz"
    dataset = read_text(tmp_path, text(header, rows(TIMES, ACC, TIMES / 2, GYRO)))
    assert (dataset.rate_hz("acc"), dataset.rate_hz("gyro")) == (25, 50)
    assert_holds(dataset, acc=ACC[:50], gyro=GYRO)


def test_rows_of_numbered_devices_take_turns(tmp_path):
    pairs = zip(rows(TIMES, 1, ACC), rows(TIMES, 2, -ACC), strict=True)
    dataset = read_text(tmp_path, text("time_s,device_id,ax,ay,az", *pairs))
    assert_holds(dataset, device1_acc=ACC, device2_acc=-ACC)


@pytest.mark.parametrize(
    "name",
    [
        "{sensor}/{label}_{sensor}_phone.csv",
        "{label}_2024-01-1{n}T1{n}.1{n}.0{n}.27{n}_C427_{sensor}_{rate}Hz_1.{n}.{n}.csv",
    ],
)
def test_paths_that_repeat_the_sensor_or_give_its_rate(tmp_path, name):
    files = {
        name.format(label=label, n=n, sensor=sensor, rate=rate): xyz(samples)
        for n, label in enumerate(("sit", "walk"))
        for sensor, rate, samples in (("accel", "12.500", ACC), ("gyro", "25.000", GYRO))
    }
    dataset = read_dataset(save(tmp_path, files))
    assert (len(dataset.recordings), dataset.classes) == (2, ("sit", "walk"))
    assert_holds(dataset, acc=ACC, gyro=GYRO)


def test_an_accelerometer_whose_gravity_is_recorded_apart_is_computed(tmp_path):
    gravity = SI * 0 + SI.mean(axis=0)
    files = {"Accelerometer": SI - gravity, "Gravity": gravity, "TotalAcceleration": SI}
    dataset = read_dataset(save(tmp_path, {f"{k}.csv": xyz(v) for k, v in files.items()}))
    assert_holds(dataset, acc=ACC - ACC.mean(axis=0), gravity=gravity / 9.80665, total_acc=ACC)
    assert [sensor.derived_from for sensor in dataset.sensors] == [FUSED, FUSED, ()]
    assert dataset.settings["proposed"][0]["sensors"]["acc"]["derived_from"] == list(FUSED)


def test_no_unit_is_borrowed_from_accelerometers_that_disagree(tmp_path):
    files = {"LinearAcceleration": SI - SI.mean(axis=0), "Gravity": SI, "Accelerometer": ACC}
    dataset = read_dataset(save(tmp_path, {f"{k}.csv": xyz(v) for k, v in files.items()}))
    assert dataset.sensor("linear_acc").unit == "raw"


def test_linear_acceleration_that_shows_gravity_is_measured(tmp_path):
    header = ",".join(["time_s", *(f"linear_acceleration.{axis}" for axis in "xyz")])
    dataset = read_text(tmp_path, text(header, rows(TIMES, SI)))
    assert_holds(dataset, linear_acc=ACC)
    assert dataset.sensors[0].derived_from == ()


def test_segments_of_edge_impulse_are_no_subjects(tmp_path):
    sensors = [{"name": f"acc{axis}", "units": "m/s2"} for axis in "XYZ"]
    payload = {"interval_ms": 40, "sensors": sensors, "values": SI.tolist()}
    content = json.dumps({"payload": payload})
    names = [f"{label}.2ab3f.s{n}.json" for label in ("wave", "idle") for n in (1, 2)]
    dataset = read_dataset(save(tmp_path, dict.fromkeys(names, content)))
    assert (dataset.subjects, dataset.classes) == ((), ("idle", "wave"))


def test_people_whose_names_begin_like_activities(tmp_path):
    names = [f"{who}/{what}.csv" for who in ("Bob", "Layla", "Walker") for what in ("sit", "run")]
    dataset = read_dataset(save(tmp_path, dict.fromkeys(names, UNLABELLED)))
    assert (dataset.subjects, dataset.classes) == (("Bob", "Layla", "Walker"), ("run", "sit"))


def with_labels(folder, labels, name="labels.csv", recording=UNLABELLED, **keys):
    return read_dataset(save(folder, {"take.csv": recording, name: labels}), **keys)


@pytest.mark.parametrize(
    "labels",
    [
        "onset_s,duration_ms,label\n0,2000,sit\n2,2000,walk\n",
        "start_ms,duration_s,label\n0,2,sit\n2000,2,walk\n",
        "start,duration_s,label\n0,2,sit\n2,2,walk\n",
        "start,end,label\n0:00.00,0:02.00,sit\n0:02.00,0:04.00,walk\n",
    ],
)
def test_times_of_intervals_keep_their_own_units(tmp_path, labels):
    assert spans(with_labels(tmp_path, labels).recordings[0]) == SPANS


def test_a_duration_in_a_unit_that_the_start_may_not_have_is_asked_about(tmp_path):
    with pytest.raises(UserError, match="duration_ms is in ms"):
        with_labels(tmp_path, "start,duration_ms,label\n1,500,sit\n")


def test_audacity_labels_that_are_numbers(tmp_path):
    dataset = with_labels(tmp_path, "0.0\t2.0\t1\n2.0\t4.0\t2\n", "take.txt")
    assert spans(dataset.recordings[0]) == [(0, 2, "1"), (2, 4, "2")]


def test_a_diary_in_local_time_beside_a_clock_since_1970_is_a_question(tmp_path):
    recording = text("time,ax,ay,az", rows(1709544600000 + MILLIS, ACC))
    labels = "start,end,label\n2024-03-04 10:30:00,2024-03-04 10:30:02,sit\n"
    dataset = with_labels(tmp_path, labels, recording=recording)
    assert spans(dataset.recordings[0]) == [(0, 2, "sit")]
    assert dataset.settings["questions"][0]["candidates"] == ["+01:00", "UTC"]
    assert told(with_labels(tmp_path, labels, recording=recording, zone="UTC"), "outside", "zone")


def test_intervals_by_subject_find_the_subjects_in_the_paths(tmp_path):
    labels = "subject,start,end,label\n1,0,4,sit\n2,0,4,walk\n"
    files = {"S01.csv": UNLABELLED, "S02.csv": UNLABELLED, "labels.csv": labels}
    found = [(r.subject, spans(r)) for r in read_dataset(save(tmp_path, files)).recordings]
    assert found == [("S01", [(0, 4, "sit")]), ("S02", [(0, 4, "walk")])]


@pytest.mark.parametrize(
    "line",
    [
        "ax:{x},ay:{y},az:{z}",
        "millis = {ms} | AcX = {x} | AcY = {y} | AcZ = {z}",
        "09:30:{s:06.3f} -> X: {x}\tY: {y}\tZ: {z}",
    ],
)
def test_lines_of_the_serial_plotter(tmp_path, line):
    lines = [
        line.format(ms=ms, s=ms / 1000, x=x, y=y, z=z)
        for ms, (x, y, z) in zip(MILLIS, ACC, strict=True)
    ]
    log = text("IMU ready", lines[:50], "battery:3,level:80", lines[50:])
    dataset = read_text(tmp_path, log, rate_hz=25)
    assert_same(dataset, labelled=False)
    assert dataset.repairs == {"stray_lines": 1}


@pytest.mark.parametrize("second", ["time,az,ay,ax", "time,gx,gy,gz"])
def test_a_later_header_with_other_columns_is_refused(tmp_path, second):
    with pytest.raises(UserError, match="line 102 is another header, with columns that"):
        read_text(tmp_path, text("time,ax,ay,az", rows(TIMES, ACC), second, rows(TIMES + 4, ACC)))


@pytest.mark.parametrize(
    ("name", "samples", "sensor", "expected"),
    [
        ("gyro_{} (degrees per second)", GYRO / 20, "gyro", GYRO / 20),
        ("gyro_{}_deg", GYRO / 20, "gyro", GYRO / 20),
        ("acc_{} (cm/s²)", SI * 100, "acc", ACC),
        ("acc_{} (mm/s^2)", SI * 1000, "acc", ACC),
    ],
)
def test_a_stated_unit_wins_over_the_size_of_the_values(tmp_path, name, samples, sensor, expected):
    header = ",".join(["time_s", *map(name.format, "xyz")])
    assert_holds(read_text(tmp_path, text(header, rows(TIMES, samples))), **{sensor: expected})


def test_minutes_of_labels_may_jump_far(tmp_path):
    recording = text("time_s,ax,ay,az", rows(np.arange(100) * 60, ACC))
    labels = "start,end,label\n0:00,10:00,sit\n50:00,70:00,walk\n12:00,13:00,run\n"
    found = spans(with_labels(tmp_path, labels, recording=recording).recordings[0])
    assert found == [(0, 600, "sit"), (720, 780, "run"), (3000, 4200, "walk")]


def test_a_first_interval_with_no_start_is_not_passed_over(tmp_path):
    with pytest.raises(UserError, match="starts at nan"):
        with_labels(tmp_path, "start,end,label\nNaN,1,sit\n1,2,walk\n2,3,run\n")


def test_a_workbook_with_its_own_labels_is_read_again_by_its_settings(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "take.xlsx") as book:
        samples = [["time_s", "ax", "ay", "az"], *np.column_stack([TIMES, ACC]).tolist()]
        for table in (samples, [["start", "end", "label"], *SPANS]):
            sheet = book.add_worksheet()
            for index, row in enumerate(table):
                sheet.write_row(index, 0, row)
    assert_same(read_dataset(tmp_path, **read_dataset(tmp_path).settings))
