"""A reading that makes no sense gets a warning, and one that is unclear gets a question."""

import numpy as np
import pytest

from objectives import read_dataset
from tests.objectives.recordings.saved import (
    ACC,
    CLEAN,
    CLEAN_ROWS,
    HEADER,
    TIMES,
    read_text,
    rows,
    save,
    text,
    warned,
)


@pytest.mark.parametrize(
    ("content", "keys", "words"),
    [
        (CLEAN, {"time_unit": "h", "keys_win": True}, ("has a sample rate of", "time_unit")),
        (CLEAN, {"sensors": {"acc": {"unit": "mg"}}}, ("mostly 0.001", "acc.unit")),
        (
            text("time,ax (g),ay (g),az (g)", rows(TIMES, 0 * ACC + 16)),
            {},
            ("mostly 27.7 g", "off or stuck"),
        ),
        (
            text(HEADER, [*CLEAN_ROWS[:50], *CLEAN_ROWS[10:50] * 3]),
            {},
            ("repeated rows", "columns.sensor"),
        ),
    ],
)
def test_a_reading_that_makes_no_sense_says_so_first(tmp_path, content, keys, words):
    first = read_text(tmp_path, content, **keys).warnings[0]
    assert first.startswith("The reading is probably wrong")
    assert all(word in first for word in words)
    assert not read_text(tmp_path, CLEAN).warnings


def test_losing_a_whole_person_makes_no_sense(tmp_path):
    files = {f"p{n}/a.csv": CLEAN for n in range(9)} | {
        "p9/a.csv": CLEAN.replace(f"{ACC[50, 0]},", "oops,")
    }
    assert warned(
        read_dataset(save(tmp_path, files)),
        "probably wrong",
        "no recording is left of subject p9",
        "oops",
    )


def test_warnings_that_differ_only_in_figures_take_one_line(tmp_path):
    def collapsing(count):
        times_s = np.r_[np.arange(400) / 25, 16 + np.arange(1, count)]
        return text("time_s,ax,ay,az", rows(times_s, np.resize(ACC, (len(times_s), 3))))

    dataset = read_dataset(save(tmp_path, {f"{n}.csv": collapsing(n) for n in range(40, 50)}))
    (line,) = (each for each in dataset.warnings if "sample rate falls" in each)
    assert "9 more" in line
    assert len(dataset.details) == 9


def test_sources_that_cover_the_same_time_may_be_sensors(tmp_path):
    content = text("time,source,x,y,z", rows(TIMES, "TAG", ACC), rows(TIMES, "WATCH", -ACC))
    assert warned(read_text(tmp_path, content), "Open question", "columns.sensor")
    dataset = read_text(tmp_path, content, columns={"sensor": "source"})
    assert ([s.name for s in dataset.sensors], dataset.warnings) == (["tag", "watch"], ())


def test_words_in_paths_that_may_be_people_are_a_question(tmp_path):
    files = {f"{who}/{where}/walk.csv": CLEAN for who in ("ann", "bo") for where in ("gym", "home")}
    (asked,) = read_dataset(save(tmp_path, files)).settings["questions"]
    assert asked["candidates"] == ["*/*/*", "{subject}/*/walk.csv", "*/{subject}/walk.csv"]
