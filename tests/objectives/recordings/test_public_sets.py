"""Real recordings, and one recording saved in many ways, against the counts published with them."""

import json
from pathlib import Path

import numpy as np
import pytest

from objectives import read_dataset
from tests.needs import shared
from tests.objectives.recordings.saved import SPANS, spans, told
from tests.synthetic import wattfront


@pytest.mark.parametrize(
    ("name", "recordings", "subjects", "classes", "sensors", "rate_hz", "minutes"),
    [
        ("hapt", 61, 30, 12, 2, 50, 374),
        ("gestures", 2, 2, 12, 6, 32, 69),
        ("wrist_exercise", 16, 7, 4, 6, 256, 84),
        ("kitchen", 320, 0, 8, 1, 16_000, 27),
    ],
)
def test_a_public_set_passes_check(name, recordings, subjects, classes, sensors, rate_hz, minutes):
    study = Path(__file__).parent / "public_sets" / f"{name}.toml"
    found = json.loads(
        wattfront("check", study, "--data", shared(f"data/{name}.zip"), "--json").out
    )
    counts = [len(found[key]) for key in ("subjects", "classes", "sensors")]
    assert (found["recordings"], *counts) == (recordings, subjects, classes, sensors)
    assert {sensor["rate_hz"] for sensor in found["sensors"]} == {rate_hz}
    assert (round(found["seconds"] / 60), found["problem"]) == (minutes, None)
    seconds = found["class_seconds"]
    if name == "hapt":
        assert round(1 - sum(seconds.values()) / found["seconds"], 2) == 0.27
    if name == "gestures":
        assert round(seconds["NULL"] / found["seconds"], 2) == 0.4
    assert ("sources" in found["folds"]) == (name == "kitchen")


@pytest.mark.parametrize(
    ("name", "rows", "notice"),
    [
        ("three_clocks.csv", [100], None),
        ("date_strings.csv", [100], None),
        ("units_row_utf16.txt", [100], None),
        ("nanoseconds_zyx.csv", [100], None),
        ("quoted_si_units.csv", [100], None),
        ("edge_impulse.json", [100], None),
        ("semicolon_latin1.csv", [100], "'Sit'"),
        ("preamble.csv", [100], None),
        ("row_terminator.csv", [100], None),
        ("bare_columns.txt", [100], "m/s²"),
        ("no_header.txt", [100], None),
        ("repeated_and_swapped.csv", [100], "1 misplaced row"),
        ("gap.csv", [30, 40], "1 gap"),
        ("cut_short.csv", [99], "line 101"),
    ],
)
def test_a_saved_form_gives_the_clean_samples(name, rows, notice):
    clean = np.loadtxt(shared("inputs/clean.csv"), delimiter=",", skiprows=1, usecols=(1, 2, 3))
    dataset = read_dataset(shared(f"inputs/{name}"), rate_hz=25 if "no_header" in name else None)
    assert ([sensor.name for sensor in dataset.sensors], dataset.rate_hz("acc")) == (["acc"], 25)
    for recording, count in zip(dataset.recordings, rows, strict=True):
        expected = clean[round(recording.start_s * 25) :][:count]
        np.testing.assert_allclose(recording.signals["acc"].samples, expected, atol=1e-5)
    assert dataset.subjects == (("7",) if name.startswith(("row_", "bare_")) else ())
    assert notice is None or told(dataset, notice)


@pytest.mark.parametrize("name", ["labels_audacity.txt", "labels_intervals.csv"])
def test_a_label_file_gives_the_clean_labels(name):
    dataset = read_dataset(shared("inputs/date_strings.csv"), labels=name)
    assert spans(dataset.recordings[0]) == SPANS
