"""The sets of ../shared/inputs/plans, in which a guess went wrong or a key was missing."""

import json

import numpy as np
import pytest

from objectives import read_dataset
from objectives.evaluation.splits import Scoring, split
from optimizer.definition.build import load_data
from optimizer.definition.misreading import misreading_notice
from optimizer.definition.study_file import read_request
from tests.needs import shared
from tests.objectives.recordings.saved import read_by_plan
from tests.synthetic import wattfront

BY_PERSON = "--pattern", "{subject}/{label}.csv"


class Case:
    def __init__(self, name, *flags):
        path = shared("inputs/plans") / name
        self.init = wattfront("init", path, "--force", *flags)
        assert self.init.code == 0, self.init.err
        self.found = json.loads(wattfront("check", "study.toml", "--json").out)
        self.dataset = load_data(read_request("study.toml"), None)[0]
        assert read_by_plan(path, **self.dataset.settings).fingerprint == self.dataset.fingerprint
        self.questions = {each["key"]: each["candidates"] for each in self.found["questions"]}
        self.sensors = {
            s["name"]: (s["unit"], s["rate_hz"], len(s["axes"])) for s in self.found["sensors"]
        }
        self.counts = self.found["recordings"], len(self.found["subjects"]), self.found["seconds"]

    def says(self, where, *words):
        return any(all(word in line for word in words) for line in self.found[where])


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_clips_that_overlap_never_lie_on_both_sides():
    case = Case("overlapping-clips", "--pattern", "{label}/*.csv", "--rate", "10")
    assert case.says("warnings", "share samples", "2 such groups")
    assert "one fold only" in case.found["problem"]
    search = split(case.dataset, Scoring()).search
    assert len({*zip((r.name[0] for r in search.recordings), search.shards, strict=True)}) == 2


def test_a_diary_on_the_wall_clock_keeps_its_labels_in_summer():
    case = Case("summer-time-labels", "--labels", "diary.csv")
    assert [(s.label, s.end_s) for r in case.dataset.recordings for s in r.spans] == [
        ("walk", 30),
        ("run", 30),
        ("walk", 30),
    ]
    assert case.questions == {"zone": ["+01:00", "UTC"]}
    other = Case("summer-time-labels", "--labels", "diary.csv", "--set", "zone=UTC")
    assert other.says("warnings", "diary.csv", "3 (walk)", "outside")
    assert not other.questions
    london = Case("summer-time-labels", "--labels", "diary.csv", "--set", "zone=Europe/London")
    assert london.dataset.fingerprint == case.dataset.fingerprint


def test_a_set_has_one_order_of_day_and_month():
    case = Case("month-first/data", "--labels", "labels.csv")
    assert (case.counts[0], case.found["class_seconds"]) == (20, {"graze": 200, "lie": 200})
    assert not case.questions


def test_two_columns_tell_sensors_and_devices_apart():
    case = Case("type-and-device-columns", *BY_PERSON)
    assert case.counts == (4, 2, 12)
    assert sorted(rate_hz for _, rate_hz, _ in case.sensors.values()) == [20] * 6 + [200]
    assert "gyroscope" in case.questions["sensors.type1_sensor2.kind"]


def test_sensors_may_begin_after_the_clock():
    case = Case("late-first-sample", *BY_PERSON)
    assert (case.counts, case.sensors["gyro"][1]) == ((8, 4, 40), 50)


def test_people_are_kept_before_an_extra_sensor():
    flags = "--pattern", "{label}/{subject}_{sensor}.csv"
    case = Case("extra-sensor", *flags)
    assert (case.counts[:2], [*case.sensors]) == ((10, 5), ["acc"])
    assert case.questions == {"sensors.vertical_acc.use": [False, True]}
    other = Case("extra-sensor", *flags, "--set", "sensors.vertical_acc.use=true")
    assert (other.counts[:2], len(other.sensors)) == ((8, 4), 2)


def test_a_rate_that_tells_the_class_is_warned_of():
    assert Case("rate-tells-class", *BY_PERSON).says(
        "warnings", "gives the class away", "fall", "40 Hz"
    )


@pytest.mark.parametrize(
    ("name", "key", "answer", "sensor", "size"),
    [
        ("gentle-gyro.csv", "sensors.gyro.unit", "deg/s", "gyro", (50, 5, 15)),
        ("fast-clock.csv", "time_unit", "ms", "acc", (2000, 1, 2)),
    ],
)
def test_what_values_cannot_tell_is_a_question(name, key, answer, sensor, size):
    assert answer in Case(name).questions[key]
    case = Case(name, "--set", f"{key}={answer}")
    signal = case.dataset.recordings[0].signals[sensor]
    assert not case.questions
    assert signal.rate_hz == size[0]
    assert size[1] < np.abs(signal.samples).max() < size[2]


@pytest.mark.parametrize(
    ("name", "flags", "keys"),
    [
        ("display-rate.csv", ["--rate", "50"], {"rate_hz": 50}),
        ("wrong-header.csv", ["--set", "time_unit=ms"], {"time_unit": "ms"}),
    ],
)
def test_the_users_key_wins_but_stays_a_fallback_in_older_study_files(name, flags, keys):
    case = Case(name, *flags)
    assert case.sensors["acc"][1] == 50
    assert "as the study says" in case.init.err
    older = read_dataset(shared("inputs/plans") / name, **keys)
    assert older.rate_hz("acc") in (10, 0.05)
    assert any("which is used" in notice for notice in older.notices)


def test_a_loggers_zeros_are_gaps():
    case = Case("actigraph-idle-zeros", "--pattern", "{label}.csv")
    assert (case.found["repairs"], case.sensors, case.counts[2]) == (
        {"gaps": 2},
        {"acc": ("g", 30, 3)},
        80,
    )


def test_a_file_for_each_axis_with_labels_by_row():
    case, folder = (
        Case("file-per-axis-windows", "--rate", "50"),
        shared("inputs/plans/file-per-axis-windows"),
    )
    names = dict(map(str.split, (folder / "activity_labels.txt").read_text().splitlines()))
    labels = [names[number] for number in (folder / "y_test.csv").read_text().split()]
    assert case.found["clips"]
    assert [r.spans[0].label for r in case.dataset.recordings] == labels
    written = np.loadtxt(
        (folder / "total_acc_y_test.csv").read_text().replace(",", " ").splitlines()
    )
    read = [r.signals["total_acc"].samples[:, 1] for r in case.dataset.recordings]
    np.testing.assert_array_equal(read, written.astype(np.float32))


def test_a_sensor_may_have_eight_channels():
    case = Case("eight-channels", "--pattern", "{subject}/*.txt", "--rate", "200")
    assert (case.counts[:2], case.sensors, len(case.found["classes"])) == (
        (4, 2),
        {"signal": ("raw", 200, 8)},
        3,
    )


def test_a_scalar_in_a_matlab_file_is_no_channel():
    case = Case("matlab-vibration", "--pattern", "{label}_*.mat", "--rate", "12000")
    assert (case.counts, [*case.sensors.values()]) == ((2, 0, 0.5), [("raw", 12000, 1)] * 2)


def test_strokes_in_a_plane_are_clips():
    case = Case("json-strokes", "--rate", "50")
    assert (case.counts[::2], [*case.sensors.values()]) == ((20, 24), [("raw", 50, 2)])
    assert len(case.found["classes"]) == 2


def test_the_index_of_pandas_is_no_sensor():
    case = Case("pandas-index-column")
    assert (case.counts[::2], case.sensors) == ((2, 24), {"acc": ("g", 50, 3)})


@pytest.mark.parametrize(
    ("name", "keys", "begins"),
    [
        ("summer-time-labels", {"labels": "diary.csv"}, "f294625b11fd"),
        ("month-first/data", {"labels": "labels.csv"}, "c3d25104f9e5"),
        ("type-and-device-columns", {"pattern": "{subject}/{label}.csv"}, "6ecb893ab412"),
        ("late-first-sample", {"pattern": "{subject}/{label}.csv"}, "425c91634215"),
        ("extra-sensor", {"pattern": "{label}/{subject}_{sensor}.csv"}, "0f866b5e1f9c"),
        ("actigraph-idle-zeros", {"pattern": "{label}.csv"}, "92c802441260"),
        ("pandas-index-column", {}, "d1a364b1cba3"),
    ],
)
def test_a_study_of_the_second_release_keeps_the_samples_that_it_read(name, keys, begins):
    """The digests are those that the release gave."""
    dataset = read_dataset(shared("inputs/plans") / name, rules=2, **keys)
    assert dataset.fingerprint.startswith(begins)
    assert "they were misread" in misreading_notice(dataset)
