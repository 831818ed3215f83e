"""Made-up samples, in sets that are untidy as public ones are."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from objectives import UserError, read_dataset
from objectives.signals.health import warnings_of
from tests.objectives.recordings.saved import (
    ACC,
    GYRO,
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


def test_a_folder_that_repeats_its_class_misspelt_is_no_subject(tmp_path):
    folders = ["sit/sit1", "sit/sit2", "walk/walk1", "walk/wak2"]
    dataset = read_dataset(save(tmp_path, {f"{each}/take.csv": UNLABELLED for each in folders}))
    assert (dataset.classes, dataset.subjects) == (("sit", "walk"), ())


def test_takes_out_of_order_are_aligned_by_the_clock_that_their_files_share(tmp_path):
    def takes(samples, late):
        walk = rows(900 + TIMES, samples, "walk")[late:]
        return text("time_s,x,y,z,label", walk, rows(500 + TIMES, samples[::-1], "sit"))

    files = {"acc.csv": takes(ACC, 0), "gyro.csv": takes(GYRO, 25)}
    sit, walk = read_dataset(save(tmp_path, files)).recordings
    assert (spans(sit), spans(walk)) == ([(0, 4, "sit")], [(0, 3, "walk")])
    np.testing.assert_allclose(walk.signals["acc"].samples, ACC[25:], atol=1e-5)
    np.testing.assert_allclose(walk.signals["gyro"].samples, GYRO[25:], atol=1e-4)


@pytest.mark.parametrize(("unit", "count"), [("", 1), (" (deg/s)", 0)])
def test_a_still_take_is_doubted_only_where_no_file_states_its_unit(tmp_path, unit, count):
    header = ",".join(["time_s", *(f"gyro_{axis}{unit}" for axis in "xyz"), "label"])
    files = {f"{n}.csv": text(header, rows(TIMES, GYRO / n, "walk")) for n in (1, 57)}
    found = warnings_of(read_dataset(save(tmp_path, files)), {})
    assert sum("Units may disagree" in each for each in found) == count


@pytest.mark.parametrize("names", [("T [LSB]", "T [degC]"), ("Mat[1][1]", "Mat[2][1]")])
def test_columns_of_no_known_sensor_that_read_alike_are_left_out(tmp_path, names):
    header = ",".join(["time_s,acc_x,acc_y,acc_z", *names])
    dataset = read_text(tmp_path, text(header, rows(TIMES, ACC, GYRO[:, :2])))
    assert_same(dataset, labelled=False)
    assert told(dataset, "left out", *names)


def test_a_sample_that_was_held_up_until_the_next_one_is_kept(tmp_path):
    stamps = TIMES.copy()
    stamps[10::20] = stamps[11::20]
    dataset = read_text(tmp_path, text("time_s,acc_x,acc_y,acc_z", rows(stamps, ACC)))
    assert_same(dataset, labelled=False)
    assert not dataset.repairs


@pytest.mark.parametrize(
    "header",
    [
        ["Time (s),Wrist Acceleration,,,Wrist Gyroscope,,", ",X,Y,Z,X,Y,Z"],
        ["," + ",".join(["wrist"] * 3 + ["ankle"] * 3), "time_s" + ",acc_x,acc_y,acc_z" * 2],
    ],
)
def test_the_upper_row_of_a_header_tells_repeated_names_apart(tmp_path, header):
    second, name = (GYRO, "wrist_gyro") if ",X" in header[1] else (ACC[::-1], "ankle_acc")
    (recording,) = read_text(tmp_path, text(header, rows(TIMES, ACC, second))).recordings
    assert recording.signals["wrist_acc"].rate_hz == 25
    np.testing.assert_allclose(recording.signals["wrist_acc"].samples, ACC, atol=1e-5)
    np.testing.assert_allclose(recording.signals[name].samples, second, atol=1e-4)


def test_a_table_of_results_beside_labelled_paths_is_not_taken_for_labels(tmp_path):
    files = {"a_sit.csv": UNLABELLED, "a_walk.csv": UNLABELLED}
    files["analysis.csv"] = text("start,end,activity", "0,2,steps", "2,4,pause")
    dataset = read_dataset(save(tmp_path, files), pattern="{subject}_{label}.csv")
    assert (dataset.classes, list(dataset.skipped)) == (("sit", "walk"), ["analysis.csv"])


def test_the_type_of_a_scripts_variables_is_no_place(tmp_path):
    header = "accel_time_list,accel_x_list,accel_y_list,accel_z_list"
    assert_same(read_text(tmp_path, text(header, rows(TIMES, ACC))), labelled=False)


def test_many_recordings_set_aside_for_one_cause_do_not_hide_another(tmp_path):
    files = {f"{n:02}.csv": UNLABELLED for n in range(40)}
    files |= {f"{n:02}.csv": UNLABELLED.replace(f"{ACC[50, 0]},", "oops,") for n in range(12)}
    files["39.csv"] = UNLABELLED.replace("acc_z", "acc_y")
    doubt, first, second = read_dataset(save(tmp_path, files)).warnings
    assert doubt.startswith("The reading is probably wrong: 13 of 40 recordings are set aside")
    assert first.endswith("Set aside for the same reason: 01.csv, 02.csv, 03.csv and 8 more.")
    assert "name the same channel" in second


@pytest.mark.parametrize("separator", ['","', ", ", ";"])
def test_a_form_is_known_again_after_a_spreadsheet_saved_it(tmp_path, separator):
    names = ["Timestamp", *(f"Accelerometer {axis}" for axis in "XYZ" for _ in range(2))]
    head = [names, ["CAL", *["RAW", "CAL"] * 3], ["mSecs", *["no units", "m/(sec^2)"] * 3]]
    values = np.column_stack([(ACC * 16384).astype(int), ACC * 9.80665])[:, [0, 3, 1, 4, 2, 5]]
    lines = [*map(separator.join, head), *rows(TIMES * 1000, values, sep=separator)]
    quote = '"' * ('"' in separator)
    assert_same(read_text(tmp_path, text([quote + each + quote for each in lines])), labelled=False)


def test_a_clock_of_the_smallest_floats_is_refused(tmp_path):
    with pytest.raises(UserError, match="gives a rate of"):
        read_text(tmp_path, text("time,acc_x,acc_y,acc_z", rows(TIMES * 1e-318, ACC)))


def test_a_table_of_subjects_is_found_beside_labelled_paths(tmp_path):
    files = {"sit/1.csv": UNLABELLED, "walk/2.csv": UNLABELLED}
    files["people.csv"] = text("file,subject", "sit/1.csv,ann", "walk/2.csv,bob")
    assert read_dataset(save(tmp_path, files), pattern="{label}/*.csv").subjects == ("ann", "bob")


def test_a_name_that_comes_once_takes_nothing_from_the_row_above(tmp_path):
    header = ["time_s,Acceleration,,,Gyroscope,,,", ",x,y,z,x,y,z,label"]
    assert read_text(tmp_path, text(header, rows(TIMES, ACC, GYRO, "sit"))).classes == ("sit",)


def test_a_shared_stamp_after_a_dropout_does_not_close_it(tmp_path):
    stamps = TIMES + 0.4 * (TIMES >= 2)
    stamps[50] = stamps[51]
    dataset = read_text(tmp_path, text("time_s,acc_x,acc_y,acc_z", rows(stamps, ACC)))
    assert dataset.repairs == {"gaps": 1}


@given(st.lists(st.integers(1, 5), min_size=2, max_size=2), st.integers(8, 40))
def test_a_rush_of_samples_after_a_delay_is_kept_whole(tmp_path_factory, held, first):
    stamps = TIMES.copy()
    for start, count in zip((first, first + 45), held, strict=True):
        stamps[start : start + count] = stamps[start + count]
    content = text("time_s,acc_x,acc_y,acc_z", rows(stamps, ACC))
    assert_same(read_text(tmp_path_factory.mktemp("rush"), content), labelled=False)


def test_a_tie_soon_after_a_long_gap_stays_on_its_side(tmp_path):
    stamps = TIMES + 60 * (TIMES >= 2)
    stamps[55:] -= 0.04
    dataset = read_text(tmp_path, text("time_s,acc_x,acc_y,acc_z", rows(stamps, ACC)))
    assert [len(each.signals["acc"].samples) for each in dataset.recordings] == [50, 50]


@pytest.mark.parametrize(
    ("column", "names"),
    [("address", ["C3:16:82:EF:1B:48", "F3:89:79:49:6C:B3"]), ("device", ["hip", "wrist"])],
)
def test_devices_that_take_turns_by_the_packet_are_no_classes(tmp_path, column, names):
    first, second = rows(names[0], TIMES, ACC), rows(names[1], TIMES, ACC[::-1])
    packets = [each[at : at + 5] for at in range(0, 100, 5) for each in (first, second)]
    dataset = read_text(tmp_path, text(f"{column},time_s,acc_x,acc_y,acc_z", *packets))
    assert not dataset.classes
    found = [signal.samples for signal in dataset.recordings[0].signals.values()]
    np.testing.assert_allclose(found, [ACC, ACC[::-1]], atol=1e-5)


def test_an_address_for_each_file_is_no_label(tmp_path):
    header = "mac,time_s,acc_x,acc_y,acc_z"
    files = {f"{n}.csv": text(header, rows(f"C3:16:82:EF:1B:4{n}", TIMES, ACC)) for n in (1, 2)}
    assert not read_dataset(save(tmp_path, files)).classes


def test_a_number_that_counts_takes_is_not_the_label_that_its_name_suggests(tmp_path):
    header, takes = "gesture_id,time_s,acc_x,acc_y,acc_z,gesture_name", np.arange(100) // 20
    files = {
        f"{n}.csv": text(header, rows(takes, TIMES, ACC, name))
        for n, name in enumerate(["flick", "jab"])
    }
    dataset = read_dataset(save(tmp_path, files))
    assert (dataset.classes, len(dataset.recordings)) == (("flick", "jab"), 10)


def resting_and_shaken(rest, shaken):
    rng = np.random.default_rng(0)
    quiet = rng.normal([0, 0, rest], rest / 100, (224, 3))
    samples = np.vstack([quiet, rng.normal([shaken, shaken, 0], shaken / 2, (224, 3))] * 2)
    return text("time_s,x,y,z", rows(np.arange(len(samples)) / 50, samples.round(2))), samples


def test_gravity_shows_in_the_rests_between_hard_shakes(tmp_path):
    content, samples = resting_and_shaken(1000, 1500)
    (recording,) = read_text(tmp_path, content).recordings
    np.testing.assert_allclose(recording.signals["acc"].samples, samples / 1000, atol=1e-4)


def test_a_gyroscopes_bias_at_rest_is_not_gravity(tmp_path):
    assert read_text(tmp_path, resting_and_shaken(1, 80)[0]).sensors[0].kind == "signal"


def test_bursts_that_a_coarse_clock_stamps_give_the_true_rate(tmp_path):
    sizes = np.random.default_rng(0).integers(4, 16, 100)
    arrivals_ms = np.repeat(10 * np.cumsum(sizes), sizes)
    stamps_ms = arrivals_ms + np.concatenate([np.arange(size) * 2 // 3 for size in sizes])
    samples = np.resize(ACC, (len(stamps_ms), 3))
    dataset = read_text(tmp_path, text("time_ms,acc_x,acc_y,acc_z", rows(stamps_ms, samples)))
    (signal,) = (each.signals["acc"] for each in dataset.recordings)
    assert signal.rate_hz == pytest.approx(100, rel=0.02)
    np.testing.assert_allclose(signal.samples, samples, atol=1e-5)


def test_a_still_stretch_casts_no_doubt_on_the_unit_of_its_own_file(tmp_path):
    lines = rows(TIMES, GYRO, "walk") + rows(9 + TIMES, GYRO / 57, "walk")
    dataset = read_text(tmp_path, text("time_s,gyro_x,gyro_y,gyro_z,label", lines))
    assert len(dataset.recordings) == 2
    assert not any("Units may disagree" in each for each in warnings_of(dataset, {}))


def test_a_value_held_in_a_quiet_stretch_is_no_clipping(tmp_path):
    quiet = np.minimum(GYRO / 9, np.median(GYRO / 9, axis=0))
    for first, expected in (GYRO, False), (quiet, True):
        lines = rows(TIMES, first, "walk") + rows(9 + TIMES, quiet, "walk")
        dataset = read_text(tmp_path, text("time_s,gyro_x,gyro_y,gyro_z,label", lines))
        assert any("clipped" in each for each in warnings_of(dataset, {})) == expected
