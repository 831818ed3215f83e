"""What paths say, which files are labels, and how their times count."""

from types import SimpleNamespace

import numpy as np

from objectives.recordings.dataset import Signal, Span
from objectives.recordings.execute.labelling import Labels
from objectives.recordings.execute.sessions import Session
from objectives.recordings.notes import Notes
from objectives.recordings.plan import ReadingPlan
from objectives.recordings.propose import files, labels, paths
from tests.objectives.recordings.thresholds.made_up import (
    axes,
    column,
    nameless,
    questions,
    read,
    still,
    table,
)

NOON = 1_700_049_600
HOUR = 3600


def pattern(*names, wanted=("label", "subject")):
    return paths.guess_pattern(names, set(wanted), set(), Notes())


def pattern_of_tables(columns):
    tables = [table(columns, f"{label}/1.csv") for label in ("walk", "sit")]
    return files.guessed_pattern(tables, [], "", {"label"}, Notes())


def test_30_nameless_rows_are_samples_and_15_are_a_summary():
    assert files._looks_like_samples(table(nameless(still(rows=30))))
    assert not files._looks_like_samples(table(nameless(still(rows=15))))


def test_80_words_in_a_column_are_the_labels_and_150_leave_them_to_the_paths():
    def with_words(count):
        return axes("acc", still(rows=count)) | {"note": [f"word{n}" for n in range(count)]}

    assert pattern_of_tables(with_words(80)) is None
    assert pattern_of_tables(with_words(150)) == "{label}/1.csv"


def test_a_name_that_mostly_repeats_its_folder_is_misspelt_and_no_person():
    def repeats(*stems):
        folders = paths._Slot("word", ["wave", "wave", "wave", "punch", "punch"])
        return paths._Slot("word", list(stems)).repeats(folders)

    assert repeats("wave", "wave", "wvae", "punch", "pnuch")
    assert not repeats("wave", "ann", "bob", "punch", "ann")


def test_a_word_is_part_of_a_random_id_if_it_is_so_in_most_names():
    def kind(random):
        names = [f"{n}kdm{n}hxa" if n < random else f"{n}ann" for n in range(5)]
        slots = [
            paths._Slot("number", [name[0] for name in names]),
            word := paths._Slot("word", [name[1:4] for name in names]),
        ]
        paths._blank_ids_and_dates(slots, names)
        return word.kind

    assert kind(random=3) == "any"
    assert kind(random=2) == "word"


def test_long_runs_of_letters_and_digits_are_random_ids_but_numbered_words_are_not():
    def is_id(word):
        slot = paths._Slot("word", [word, f"{word}9"])
        paths._blank_ids_and_dates([slot], slot.values)
        return slot.kind == "any"

    assert all(map(is_id, ["5kdm4hxa", "abcd1ef2", "a1b2c3d4"]))
    assert not any(map(is_id, ["1walk", "bed00123", "facade1face2"]))


def test_folders_of_four_digits_are_people_and_of_six_are_dates():
    assert pattern("1001/walk.csv", "1002/sit.csv") == "{subject}/{label}.csv"
    assert pattern("230101/walk.csv", "230102/sit.csv") == "*/{label}.csv"


def test_a_pattern_spells_out_four_numbers_but_not_eight():
    def with_numbers(count):
        return pattern(f"walk/{'1.' * count}csv", f"sit/{'2.' * count}csv", wanted=["label"])

    assert with_numbers(4) == "{label}/*.*.*.*.csv"
    assert with_numbers(8) == "{label}/*.csv"


def test_three_words_may_name_a_sensor_and_five_only_mention_one():
    assert paths._is_sensor("left wrist acc")
    assert not paths._is_sensor("acc test of new strap")


def label_keys(columns, name="notes.csv"):
    plan = labels.label_plan(table(columns, name), insisted=False)
    return plan and plan.label_table


def test_words_are_names_of_files_if_they_end_as_a_format_does():
    def are_files(word):
        return bool(label_keys({"column_1": [word], "column_2": ["walk"]}))

    words = ("arm.up", "take.csv", "take.parquet", "arm.stretching")
    assert [are_files(word) for word in words] == [False, True, True, False]


def intervals(starts, length):
    starts = np.array(starts, float)
    return {"column_1": starts, "column_2": starts + length, "column_3": ["a", "b", "a"]}


def test_nameless_intervals_may_overlap_a_little_where_they_meet():
    assert label_keys(intervals([0, 10, 20], 10.4))
    assert not label_keys(intervals([0, 10, 20], 10.8))


def test_audacitys_labels_may_span_a_week_but_larger_numbers_are_a_clocks():
    assert label_keys(intervals([0, 10, 7e5], 5), "take.txt").count_from == "start"
    assert label_keys(intervals([0, 10, 1.5e6], 5), "take.txt").count_from is None


def test_starts_share_the_seconds_of_their_durations_up_to_the_dates_of_this_century():
    def unit(start):
        return label_keys({"start": [start], "duration_s": [5], "label": ["walk"]}).unit

    assert unit(2.2e9) == "s"
    assert unit(6e9) is None


def zone(east_s, length_s=600):
    """A diary in local time, east of UTC by so much, labels all of a recording stamped in UTC."""
    stretches = {"acc": [(0, Signal(np.zeros((1, 3)), 1 / length_s))]}
    session = Session("take", [], {}, stretches, (), NOON, 1, 0, None, column([NOON], "time"))
    diary = SimpleNamespace(name="diary.csv", clock=column([NOON], "start", is_date=True))
    spans = [Span(NOON + east_s, NOON + east_s + length_s, "walk")]
    own = Labels(diary, session, [], spans, "s", "clock")
    return labels.with_counting([own], ReadingPlan(), Notes())[0].zone


def test_a_zone_comes_first_only_if_it_labels_much_more_than_utc():
    assert zone(HOUR, length_s=3 * HOUR) == "+01:00"
    assert zone(HOUR, length_s=11 * HOUR) == "UTC"


def test_zones_reach_from_samoa_to_tonga_and_a_diary_20_hours_off_is_another_days():
    assert [zone(hours * HOUR) for hours in (-20, -11, 13, 20)] == [
        "UTC",
        "-11:00",
        "+13:00",
        "UTC",
    ]


def test_india_is_a_zone_and_a_watch_that_is_15_minutes_fast_is_not():
    assert zone(5.5 * HOUR) == "+05:30"
    assert zone(HOUR / 4) == "UTC"


def asked_captures(rows=30, count=9, jump=3, jumping=1.0):
    """The signal moves by 1 in each row, and by `jump` at this share of the seams."""
    steps = np.resize([1.0, -1.0], rows * count - 1)
    steps[rows - 1 :: rows][: round(jumping * (count - 1))] *= jump
    asked = questions(read({"acc_x (g)": np.r_[0, np.cumsum(steps)] / 100}))
    return asked.get("captures", {}).get("candidates")


def test_jumps_at_even_steps_raise_the_question_of_captures():
    assert asked_captures() == [False, 30]
    assert not asked_captures(jump=1.5)
    assert not asked_captures(jumping=0.5)
    assert asked_captures(count=5)
    assert not asked_captures(count=4)
    assert not asked_captures(rows=15, count=7)
