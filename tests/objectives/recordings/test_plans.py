"""A plan is followed to the letter, and the user's keys win over what was proposed."""

import tempfile
from datetime import datetime, timedelta
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from objectives import UserError, read_dataset
from objectives.recordings.plan import ReadingPlan, merged
from objectives.recordings.rereading import read_further, read_unlabelled
from tests.objectives.recordings.saved import (
    ACC,
    CLEAN,
    CLEAN_ROWS,
    GYRO,
    HEADER,
    LABELS,
    SI,
    TIMES,
    UNLABELLED,
    assert_same,
    read_by_plan,
    read_text,
    read_twice,
    rows,
    save,
    spans,
    text,
    told,
    warned,
)

DATES = "%d%m%Y-%H%M%S%.3f"


@st.composite
def layouts(draw):
    """A way to save a table, in which no name says what a column holds, or says it wrongly."""
    return {
        "separator": draw(st.sampled_from(",;\t|:")),
        "header": draw(st.booleans()),
        "preamble": draw(st.integers(0, 3)),
        "clock": draw(st.sampled_from([None, "s", "ms", "us", 1 / 32768, DATES])),
        "by_sensor": draw(st.booleans()),
        "offset": draw(st.sampled_from([0, 512])),
        "scale": draw(st.sampled_from([1, 0.25])),
        "seed": draw(st.integers(0, 999)),
    }


def saved(layout, signals, labels, rate_hz):
    """Return the text of one recording, the keys that parse it, and its tables' plans."""
    rng, count = np.random.default_rng(layout["seed"]), len(labels)
    width = max(each.shape[1] for each in signals.values())
    by_sensor = layout["by_sensor"] and len({each.shape for each in signals.values()}) == 1 < len(
        signals
    )
    signs = rng.choice([1, -1], width).tolist()
    values = {
        n: s / layout["scale"] * signs[: s.shape[1]] + layout["offset"] for n, s in signals.items()
    }
    cells = {"what": np.tile(labels, len(signals) if by_sensor else 1)}
    if by_sensor:
        cells["which"] = np.repeat([*signals], count)
        cells |= {("", axis): column for axis, column in enumerate(np.vstack([*values.values()]).T)}
    else:
        cells |= {
            (n, axis): column for n, each in values.items() for axis, column in enumerate(each.T)
        }
    times_s = np.resize(np.arange(count) / rate_hz, len(cells["what"]))
    if (clock := layout["clock"]) == DATES:
        start = datetime(2024, 3, 1, 23, 59, 59)
        cells["when"] = [
            (start + timedelta(seconds=t)).strftime("%d%m%Y-%H%M%S.%f")[:-3] for t in times_s
        ]
    elif clock:
        cells["when"] = (times_s + 7) / {"s": 1, "ms": 1e-3, "us": 1e-6}.get(clock, clock)
    order = [[*cells][index] for index in rng.permutation(len(cells))]
    lying = rng.permutation(["acc_x", "gyro_y", "label", "subject", *(f"c{n}" for n in range(40))])
    names = {
        c: str(lying[i]) if layout["header"] else f"column_{i + 1}" for i, c in enumerate(order)
    }
    if layout["header"]:  # a header's word for a label or a person keeps its cells as text
        names = {
            c: f"{name} {name}" if type(c) is tuple and "_" not in name else name
            for c, name in names.items()
        }
        names = {
            c: f"n{i}" if c != "what" and name[0] in "ls" else name
            for i, (c, name) in enumerate(names.items())
        }
    separator = layout["separator"]
    lines = ["Made by a logger"] * layout["preamble"] * layout["header"]
    lines += [separator.join(names.values())] * layout["header"]
    keys = {
        "separator": separator,
        "header_row": len(lines),
        "date_format": DATES if clock == DATES else None,
    }
    keys |= {"columns": {"time": names["when"]}} if clock == DATES else {}
    lines += rows(*(np.asarray(cells[column], dtype=object) for column in order), sep=separator)
    plan = {"header": [*names.values()], "time_unit": "s" if clock == DATES else clock}
    plan["columns"] = {
        "label": names["what"],
        "time": names.get("when"),
        "sensor": names.get("which"),
    }
    sensors = {
        name: {
            "columns": [names["" if by_sensor else name, axis] for axis in range(each.shape[1])],
            "kind": name,
            "unit": "raw",
            "signs": signs[: each.shape[1]],
            "offset": layout["offset"],
            "scale": layout["scale"],
        }
        for name, each in signals.items()
    }
    parts = (
        [{"sensor": n, "sensors": {n: sensors[n]}} for n in sensors]
        if by_sensor
        else [{"sensors": sensors}]
    )
    return text(lines), merged({}, keys), [merged({}, plan | part) for part in parts]


@settings(max_examples=120)
@given(
    kinds=st.lists(layouts(), min_size=1, max_size=3),
    widths=st.lists(st.sampled_from([1, 3, 3, 8]), min_size=1, max_size=2),
    rate_hz=st.sampled_from([2, 25, 100]),
    count=st.integers(12, 80),
)
def test_random_recordings_in_random_layouts_read_back_exactly(kinds, widths, rate_hz, count):
    rng, files, own, proposed, truth = np.random.default_rng(count), {}, [], [], []
    for number, layout in enumerate(kinds):
        signals = {f"u{n}": rng.integers(-4000, 4000, (count, w)) / 8 for n, w in enumerate(widths)}
        labels = np.where(np.arange(count) < (change := rng.integers(1, count)), "up", "down")
        files[name := f"p{number}/take.txt"], keys, plans = saved(layout, signals, labels, rate_hz)
        own.append(keys | {"match": name})
        proposed += [plan | {"match": name} for plan in plans]
        truth.append(
            (signals, [(0, change / rate_hz, "up"), (change / rate_hz, count / rate_hz, "down")])
        )
    with tempfile.TemporaryDirectory() as folder:
        plan = {"pattern": "{subject}/*", "rate_hz": rate_hz, "files": own, "proposed": proposed}
        dataset = read_by_plan(save(Path(folder), files), **plan)
    assert dataset.subjects == tuple(name[:2] for name in files)
    for recording, (signals, labels) in zip(dataset.recordings, truth, strict=True):
        assert spans(recording) == labels
        for name, samples in signals.items():
            assert recording.signals[name].rate_hz == rate_hz
            np.testing.assert_array_equal(recording.signals[name].samples, samples)


def acc_of(dataset):
    return dataset.recordings[0].signals["acc"].samples


@pytest.fixture
def planned(tmp_path):
    """A file with two sensors and two columns of words, and its plan as `init` writes it."""
    content = text("time,ax,ay,az,gx,gy,gz,label,mood", rows(TIMES, SI, GYRO, LABELS, LABELS[::-1]))
    path = save(tmp_path, {"take.csv": content})
    return path, read_dataset(path, keys_win=True).settings


def test_an_edit_of_the_proposed_plan_is_followed(planned):
    path, plan = planned
    plan["proposed"][0] = merged(
        plan["proposed"][0], {"time_unit": "min", "sensors": {"acc": {"unit": "mg"}}}
    )
    dataset = read_by_plan(path, **plan)
    np.testing.assert_allclose(acc_of(dataset), SI / 1000, rtol=1e-6)
    assert dataset.rate_hz("acc") == pytest.approx(25 / 60, rel=1e-4)


def test_the_users_keys_win_over_the_proposed_plan(planned):
    path, plan = planned
    changes = {
        "time_unit": 2,
        "sensors": {"acc": {"unit": "g", "signs": [1, -1, 1]}, "gyro": {"use": False}},
    }
    dataset = read_by_plan(path, **merged(plan, changes))
    np.testing.assert_allclose(acc_of(dataset), SI * [1, -1, 1], rtol=1e-6)
    assert (dataset.rate_hz("acc"), len(dataset.sensors)) == (12.5, 1)


@pytest.mark.parametrize(
    ("keys", "holds"),
    [
        ({"columns": {"label": "mood"}}, lambda d: spans(d.recordings[0])[0][2] == "walk"),
        ({"columns": {"label": "none"}}, lambda d: not d.classes),
        ({"columns": {"ignore": ["gyro"]}}, lambda d: len(d.sensors) == 1),
        ({"columns": {"time": "none"}, "rate_hz": 10}, lambda d: d.rate_hz("acc") == 10),
        (
            {"sensors": {"acc": {"columns": ["az", "ay", "ax"]}}},
            lambda d: acc_of(d)[:, 0].mean() > 0.9,
        ),
        ({"sensors": {"gyro": {"kind": "mag"}}}, lambda d: d.sensors[1].kind == "magnetometer"),
    ],
)
def test_columns_that_the_user_chooses_later_win_too(planned, keys, holds):
    path, plan = planned
    assert not holds(read_dataset(path, **plan))
    dataset = read_dataset(path, **merged(plan, keys))
    assert holds(dataset)
    assert told(dataset, "[[data.proposed]]", "not used for this file")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"columns": {"label": "mod"}}, "columns.label: unknown column 'mod'. Did you mean 'mood'"),
        ({"sensors": {"acc": {"signs": [1, -1]}}}, "has 3 columns.*signs"),
        ({"sensors": {"acc": {"unit": "furlong"}}}, "unknown unit 'furlong'"),
        ({"zone": "Mars/Olympus"}, "zone: write it as"),
        ({"time_unit": "fortnight"}, "unknown unit 'fortnight'"),
        ({"by_row": {"label": "y.txt"}}, "by_row.label: no table"),
    ],
)
def test_a_plan_that_does_not_fit_is_refused_by_key(planned, keys, message):
    with pytest.raises(UserError, match=message):
        read_dataset(planned[0], **merged(planned[1], keys))


def test_a_file_of_another_form_that_comes_later_is_not_read_by_the_plan(planned):
    path, plan = planned
    header = "time,ax (g),ay (g),az (g),gx,gy,gz,label"
    dataset = read_dataset(
        save(path, {"later.csv": text(header, rows(TIMES, ACC, GYRO, LABELS))}), **plan
    )
    for recording in dataset.recordings:
        np.testing.assert_allclose(recording.signals["acc"].samples, ACC, atol=1e-6)
    assert len(dataset.settings["proposed"]) == 2


def test_values_that_mean_missing_are_filled(tmp_path):
    lines = [*CLEAN_ROWS]
    lines[10], lines[30] = f"{TIMES[10]},-999,-999,-999,sit", f"{TIMES[30]},ERR,ERR,ERR,sit"
    dataset = read_text(tmp_path, text(HEADER, lines), missing=[-999, "ERR"])
    assert dataset.repairs == {"filled_samples": 2}
    np.testing.assert_allclose(
        acc_of(dataset)[[10, 30]], (ACC[[9, 29]] + ACC[[11, 31]]) / 2, atol=1e-6
    )


def test_intervals_of_one_kind_need_no_label_and_may_be_a_spreadsheets_days(tmp_path):
    recording = text("time,ax,ay,az", rows(1709544600 + TIMES, ACC))
    days = 45355 + (34200 + np.array([1, 3])) / 86400  # 09:30 on 4 March 2024
    files = {"take.csv": recording, "fall.csv": text("start,end", f"{days[0]:.9f},{days[1]:.9f}")}
    ((start_s, end_s, label),) = spans(
        read_dataset(save(tmp_path, files), labels="fall.csv").recordings[0]
    )
    assert (round(start_s, 2), round(end_s, 2), label) == (1, 3, "fall")


def test_the_columns_of_a_table_of_labels_can_be_named(tmp_path):
    files = {"take.csv": UNLABELLED, "notes.csv": "a,b,c\nsit,0,50\nwalk,50,50\n"}
    table = {"label": "a", "start": "b", "duration": "c", "unit": "samples"}
    assert_same(read_dataset(save(tmp_path, files), labels="notes.csv", label_table=table))


def test_a_pattern_that_a_user_gives_a_proposed_entry_is_kept(tmp_path):
    files = {
        name: text("time,ax,ay,az", rows(TIMES, ACC)) for name in ("a.csv", "b1.csv", "b2.csv")
    }
    (usual,) = read_dataset(save(tmp_path, files)).settings["proposed"]
    turned = merged(usual, {"match": ["b*.csv"], "sensors": {"acc": {"signs": [-1]}}})
    written = read_dataset(tmp_path, proposed=[turned, usual]).settings["proposed"]
    assert [each.get("match") for each in written] == [["b*.csv"], None]


def test_new_recordings_follow_the_plan_where_their_own_values_would_mislead(planned, tmp_path):
    study = ReadingPlan.parse(planned[1], "the study")
    weightless = text("time,ax,ay,az,gx,gy,gz", rows(TIMES, ACC, GYRO / 100))
    dataset = read_unlabelled(save(tmp_path / "new", {"a.csv": weightless}), study)
    np.testing.assert_allclose(acc_of(dataset), ACC / 9.80665, rtol=1e-6)
    np.testing.assert_allclose(dataset.recordings[0].signals["gyro"].samples, GYRO / 100, rtol=1e-6)
    assert not told(dataset, "new reading plan")
    other = read_unlabelled(
        save(tmp_path / "log", {"a.csv": CLEAN.replace("acc_x", "acc_x (g)")}), study
    )
    assert_same(other, labelled=False)
    assert told(other, "differ from those of the study's files")


def test_people_whom_the_study_skipped_keep_their_names(tmp_path):
    files = {
        f"{name}/{label}.csv": UNLABELLED for name in ("ann", "bo") for label in ("sit", "run")
    }
    study = read_dataset(save(tmp_path / "all", files), pattern="{subject}/{label}.csv", skip="bo")
    held_out = save(tmp_path / "new", {name: files[name] for name in files if "bo" in name})
    plan = ReadingPlan.parse(study.settings, "the study")
    dataset = read_further(held_out, plan, None, ["acc"])
    assert (dataset.subjects, dataset.classes) == (("bo",), ("run", "sit"))
    assert told(dataset, "data.skip", "not used")
    assert read_further(held_out / "bo", plan, None, ["acc"]).classes == ("run", "sit")


def test_a_file_may_hold_captures_of_so_many_rows(tmp_path):
    dataset = read_text(tmp_path, text("ax,ay,az", rows(ACC)), rate_hz=25, captures=40)
    assert [len(r.signals["acc"].samples) for r in dataset.recordings] == [40, 40, 20]


def test_clips_in_one_array_take_their_labels_from_another(tmp_path):
    for name, labels in ("1", [0, 1, 1, 0]), ("11", [2, 2, 0, 1]):
        np.save(tmp_path / f"{name}-X.npy", ACC.reshape(4, 25, 3))
        np.save(tmp_path / f"{name}-Y.npy", labels)
    dataset = read_twice(tmp_path, rate_hz=25)
    assert "".join(r.spans[0].label for r in dataset.recordings) == "01102201"
    np.testing.assert_allclose(dataset.recordings[1].signals["acc"].samples, ACC[25:50], rtol=1e-6)
    np.savez(tmp_path / "both.npz", X=ACC.reshape(4, 25, 3), y=["a", "b", "b", "a"], means=[1, 2])
    dataset = read_twice(tmp_path / "both.npz", rate_hz=25)
    assert "".join(r.spans[0].label for r in dataset.recordings) == "abba"


def test_groups_within_a_file_may_name_people_and_classes(tmp_path):
    with h5py.File(tmp_path / "all.h5", "w") as file:
        for name in "ann/Walking Data", "ann/Jumping Data", "bo/Walking Data", "spare/cut":
            file[name] = np.c_[TIMES, SI] if "/cut" not in name else np.c_[TIMES, SI][:90]
    assert warned(read_dataset(tmp_path), "data.sheets")
    dataset = read_twice(tmp_path, sheets="{subject}/{label} Data")
    assert (dataset.subjects, dataset.classes) == (("ann", "bo"), ("Jumping", "Walking"))


def test_initials_that_spell_a_missing_value_name_a_person(tmp_path):
    files = {"na.csv": CLEAN, "jo.csv": CLEAN}
    assert read_dataset(save(tmp_path, files), pattern="{subject}.csv").subjects == ("jo", "na")
