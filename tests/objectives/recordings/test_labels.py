"""Labels, subjects and sensors, from columns, paths and tables."""

import numpy as np
import pytest

from objectives import UserError, read_dataset
from objectives.recordings.notes import Notes
from objectives.recordings.plan import ReadingPlan
from objectives.recordings.propose.paths import guess_pattern
from objectives.recordings.rereading import read_unlabelled
from tests.objectives.recordings.saved import (
    ACC,
    CLEAN,
    GYRO,
    HEADER,
    LABELS,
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


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("take.txt", "0.000000\t2.000000\tsit\n\\\t100.0\t200.0\n2.000000\t4.000000\twalk\n"),
        ("take_labels.txt", "0,000000\t2,000000\tsit\r\n2,000000\t4,010000\twalk"),
        ("labels.csv", "start,end,label\n0,2,sit\n2,4,walk\n"),
        ("labels.csv", "Activity;Start (ms);Duration\nwalk;2000;2000\nsit;0;2000\n"),
        ("labels.csv", "file,start_sample,end_sample,class\ntake,0,50,sit\ntake.csv,50,100,walk\n"),
        ("labels.csv", "from,to,what\n00:00:00,00:00:02,sit\n00:00:02,00:00:04,walk\n"),
    ],
)
def test_intervals_label_a_recording(tmp_path, name, content):
    save(tmp_path, {"take.csv": UNLABELLED, name: content})
    assert_same(read_dataset(tmp_path))
    assert_same(read_dataset(tmp_path / "take.csv", labels=name))


def test_intervals_may_be_on_the_recordings_clock(tmp_path):
    def take(start):
        return text("timestamp,ax,ay,az", rows(start + np.arange(100) * 40, ACC))

    start = 1_772_616_600_000  # 09:30 on 4 March 2026
    labels = "start,end,label\n2026-03-04 09:30:00,2026-03-04 09:30:02,sit\n"
    labels += "2026-03-04 09:31:01,2026-03-04 09:31:03,walk\n"
    save(tmp_path, {"a.csv": take(start), "b.csv": take(start + 60_000), "labels.csv": labels})
    assert [spans(r) for r in read_dataset(tmp_path).recordings] == [[SPANS[0]], [(1, 3, "walk")]]


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        ("start,end,label\n0,3,sit\n2,4,walk\n", "'sit' and 'walk' overlap at 2 s"),
        ("start,end,label\n0,2000,sit\n2000,4000,walk\n", "start_ms or start_sample"),
        ("start,end,label\n2,0,sit\n", "starts at 2 and ends at 0"),
        ("a,b\n2,0\n", "needs start, end and label"),
    ],
)
def test_intervals_that_do_not_fit_are_refused(tmp_path, labels, message):
    save(tmp_path, {"take.csv": UNLABELLED, "labels.csv": labels})
    with pytest.raises(UserError, match=message):
        read_dataset(tmp_path, labels="labels.csv")


def test_each_recording_finds_its_own_intervals(tmp_path):
    files = {f"s{n}/take.csv": UNLABELLED for n in (1, 2)}
    save(tmp_path, files | {f"s{n}/take_labels.txt": f"0\t{n}\tsit\n" for n in (1, 2)})
    for settings in ({}, {"pattern": "{subject}/take.csv", "labels": "{subject}/*.txt"}):
        found = [(r.subject, spans(r)) for r in read_dataset(tmp_path, **settings).recordings]
        assert found == [("s1", [(0, 1, "sit")]), ("s2", [(0, 2, "sit")])]
    save(tmp_path, {"labels.csv": "start,end,label\n0,2,sit\n"})
    with pytest.raises(UserError, match=r"labels\.csv could hold the labels of any of"):
        read_dataset(tmp_path)


def test_a_table_of_clips_gives_labels_and_groups(tmp_path):
    table = "Filename,Category,Source\na/1.csv,pour,07\nb\\1.csv,stir,08\ngone.csv,stir,9\n"
    save(tmp_path, {"a/1.csv": UNLABELLED, "b/1.csv": UNLABELLED, "clips.csv": table})
    dataset = read_dataset(tmp_path)
    found = [(r.subject, r.source, spans(r)) for r in dataset.recordings]
    assert found == [(None, "07", [(0, 4, "pour")]), (None, "08", [(0, 4, "stir")])]
    assert told(dataset, "gone.csv")


@pytest.mark.parametrize("interleaved", [False, True])
def test_one_file_may_hold_many_subjects(tmp_path, interleaved):
    each = [rows(who, TIMES, ACC * size, LABELS) for who, size in (("ann", 1), ("bob", 1.1))]
    lines = np.transpose(each).ravel() if interleaved else np.ravel(each)
    dataset = read_text(tmp_path, text(f"User ID,{HEADER}", lines))
    assert [(r.subject, spans(r)) for r in dataset.recordings] == [("ann", SPANS), ("bob", SPANS)]
    np.testing.assert_allclose(dataset.recordings[1].signals["acc"].samples, ACC * 1.1, atol=1e-6)


def test_classes_are_renamed_merged_and_ignored(tmp_path):
    labels = np.repeat(["sit", "stand", "", "walk"], 25)
    content = text(HEADER, rows(TIMES, ACC, labels))

    def read(**settings):
        return spans(read_text(tmp_path, content, **settings).recordings[0])

    assert read(rename={"Sit": "still", "stand": "still"}) == [(0, 2, "still"), (3, 4, "walk")]
    assert read(ignore=["sit", "walk"], unlabelled="other") == [(1, 2, "stand"), (2, 3, "other")]
    with pytest.raises(UserError, match=r"data\.rename: unknown class 'wlak'. Did you mean 'walk'"):
        read(rename={"wlak": "a"})


@pytest.mark.parametrize(
    ("names", "pattern"),
    [
        ("s1/walk_1.csv s1/sit_1.csv s2/walk_2.csv", "{subject}/{label}_*.csv"),
        ("ann/walk.csv ann/sit.csv bob/walk.csv", "{subject}/{label}.csv"),
        ("walk/ann.csv sit/ann.csv sit/bob.csv", "{label}/{subject}.csv"),
        ("ann_walk_1.csv ann_sit_2.csv bob_walk_1.csv", "{subject}_{label}_*.csv"),
        ("pour/001.wav pour/002.wav stir/003.wav", "{label}/*.wav"),
        ("train/wave.1.csv train/idle.2.csv test/wave.3.csv", "*/{label}.*.csv"),
        ("P1_walk_up_1.csv P2_walk_down_1.csv P2_sit_2.csv", "{subject}_{label}_{number}.csv"),
        ("u1_run_acc.csv u1_run_gyro.csv u2_sit_acc.csv", "{subject}_{label}_{sensor}.csv"),
        ("walk_1/sub_1.csv walk_2/sub_2.csv sit_3/sub_1.csv", "{label}_*/{subject}.csv"),
        ("gesture1/1.csv gesture1/2.csv gesture2/1.csv", "{label}/*.csv"),
        ("s1/wrist.csv s1/left_ankle.csv s2/wrist.csv", "{subject}/{sensor}.csv"),
        ("s1/walk/acc.csv s1/walk/gyro.csv s2/sit/acc.csv", "{subject}/{label}/{sensor}.csv"),
        ("ann/pour_1.csv ann/stir_1.csv bob/pour_1.csv", None),
        ("take1.csv take2.csv", None),
    ],
)
def test_a_plain_layout_is_guessed(names, pattern):
    assert guess_pattern(names.split(), {"subject", "label", "sensor"}, set(), Notes()) == pattern


def test_units_that_disagree_are_converted_and_told(tmp_path):
    si = text(HEADER, rows(TIMES, SI, LABELS))
    dataset = read_dataset(save(tmp_path, {"a.csv": CLEAN, "b.csv": si}))
    np.testing.assert_allclose(dataset.recordings[1].signals["acc"].samples, ACC, atol=1e-6)
    assert told(dataset, "disagree", "m/s2 in b.csv")
    assert "sensors" not in dataset.settings


def test_counts_are_kept_raw_with_a_range(tmp_path):
    dataset = read_text(tmp_path, text(HEADER, rows(TIMES, np.rint(ACC * 2600), LABELS)))
    assert (dataset.sensors[0].unit, dataset.sensors[0].range) == ("raw", (-4096, 4096))
    assert dataset.settings["sensors"] == {"acc": {"range": [-4096, 4096]}}


def test_computed_channels_cost_their_sources(tmp_path):
    names = [f"{s}.{a}" for s in ("gravity", "userAcceleration", "rotationRate") for a in "xyz"]
    content = text(",".join(names), rows(SI, SI - SI.mean(axis=0), np.radians(GYRO)))
    dataset = read_text(tmp_path, content, rate_hz=25)
    fused = ("accelerometer", "gyroscope")
    assert [(s.name, s.unit, s.derived_from) for s in dataset.sensors] == [
        ("gravity", "g", fused),
        ("user_acc", "g", fused),
        ("gyro", "deg/s", ()),
    ]
    signals = dataset.recordings[0].signals
    np.testing.assert_allclose(signals["user_acc"].samples, ACC - ACC.mean(axis=0), atol=1e-6)
    np.testing.assert_allclose(signals["gyro"].samples, GYRO, rtol=1e-5)


def test_a_patchy_lesser_sensor_does_not_cut_the_others(tmp_path):
    content = text(f"{HEADER},hr", rows(TIMES, ACC, LABELS, [""] * 60 + [70, ""] * 20))
    assert_same(read_text(tmp_path, content))
    kept = read_text(tmp_path, content, sensors={"hr": {"kind": "pulse"}})
    assert (kept.rate_hz("hr"), kept.recordings[0].start_s) == (12.5, pytest.approx(2.4))


def test_a_recording_that_lacks_a_sensor_is_named(tmp_path):
    both = text(f"{HEADER},gx,gy,gz", rows(TIMES, ACC, LABELS, GYRO))
    save(tmp_path, {"a.csv": both, "b.csv": CLEAN})
    assert read_dataset(tmp_path).warnings == ("b.csv: lacks gyro, so that sensor is left out.",)
    assert len(read_dataset(tmp_path, columns={"ignore": ["gyro"]}).sensors) == 1
    assert len(read_dataset(tmp_path, skip=["b.*"]).sensors) == 2


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"sensors": {"gyro": {"unit": "g"}}}, "unknown sensor 'gyro'"),
        ({"sensors": {"acc": {"unit": "rad/s"}}}, "unknown unit 'rad/s'"),
        ({"columns": {"subject": "lable"}}, "Did you mean 'label'"),
        ({"pattern": "{subjekt}.csv"}, "Did you mean 'subject'"),
        ({"pattern": "{subject}/*.csv"}, "the files there are take.csv"),
        ({"encoding": "klingon"}, "unknown encoding"),
    ],
)
def test_a_setting_that_fits_nothing_is_refused(tmp_path, settings, message):
    with pytest.raises(UserError, match=message):
        read_text(tmp_path, CLEAN, **settings)


def test_a_new_recording_is_read_as_the_studys_data_was(tmp_path):
    def files(folder, gyro):
        values = {"acc": SI, "gyro": gyro}
        return {f"{folder}/{s}.txt": text(rows(v, sep=" ")) for s, v in values.items()}

    save(tmp_path / "data", files("s1/walk", GYRO) | files("s2/sit", GYRO))
    study = read_dataset(tmp_path / "data", rate_hz=25, sensors={"acc": {"name": "phone"}})
    # Alone, turns this slow would be taken for rad/s.
    save(tmp_path, files("new", GYRO / 100))
    new = read_unlabelled(tmp_path / "new", ReadingPlan(**study.settings))
    assert (new.sensors, new.classes) == (study.sensors, ())
    np.testing.assert_allclose(new.recordings[0].signals["phone"].samples, ACC, atol=1e-6)
    np.testing.assert_allclose(new.recordings[0].signals["gyro"].samples, GYRO / 100, atol=1e-6)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("take.txt", "1.000000\t1.000000\tknock\n3.000000\t3.000000\tknock\n"),
        ("labels.csv", "time_s,label\n1,knock\n3,knock\n"),
        ("events.csv", "file,onset_ms,label\ntake,3000,knock\ntake,1000,knock\n"),
    ],
)
def test_instants_last_as_long_as_the_study_says(tmp_path, name, content):
    save(tmp_path, {"take.csv": UNLABELLED, name: content})
    (recording,) = read_dataset(tmp_path, instant_s=0.5).recordings
    assert spans(recording) == [(0.75, 1.25, "knock"), (2.75, 3.25, "knock")]


@pytest.mark.parametrize("cell", ["", "n/a", "#VALUE!"])
def test_a_first_event_without_a_time_is_not_taken_for_a_header(tmp_path, cell):
    events = f"file,time,label\ntake,{cell},knock\ntake,2,knock\ntake,3,tap\n"
    save(tmp_path, {"take.csv": UNLABELLED, "labels.csv": events})
    with pytest.raises(UserError, match=r"labels\.csv: an interval starts at nan"):
        read_dataset(tmp_path, instant_s=0.5)


def test_an_instant_takes_its_time_from_the_label_around_it_and_only_if_asked(tmp_path):
    save(tmp_path, {"take.csv": UNLABELLED, "labels.csv": "start,end,label\n0,4,sit\n1,1,knock\n"})
    (kept,) = read_dataset(tmp_path, instant_s=1).recordings
    assert spans(kept) == [(0, 0.5, "sit"), (0.5, 1.5, "knock"), (1.5, 4, "sit")]
    dropped = read_dataset(tmp_path)
    assert spans(dropped.recordings[0]) == [(0, 4, "sit")]
    assert told(dropped, "data.instant_s")
