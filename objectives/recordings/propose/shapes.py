"""Find how samples, classes and sensors lie in a table, before its columns get their roles.

Each choice is made once for all the tables that have the same columns.
"""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import accumulate, compress

import numpy as np

from objectives.recordings.dataset import RAW
from objectives.recordings.execute.placing import form_of
from objectives.recordings.execute.shaping import LETTERS, add_columns, marks_of, unfold_windows
from objectives.recordings.names import (
    device_words,
    is_activity,
    is_housekeeping,
    meaning_of,
    words_of,
)
from objectives.recordings.notes import Notes, listed
from objectives.recordings.parse.table import Column, Table
from objectives.recordings.parse.windows import axes_in
from objectives.recordings.patterns import place
from objectives.recordings.plan import ReadingPlan
from objectives.recordings.propose import evidence
from objectives.recordings.propose.channels import is_asked_for
from objectives.recordings.propose.forms import apply_form
from objectives.recordings.propose.seams import question_seams
from objectives.recordings.propose.spellings import respelt
from objectives.recordings.values import first_numbers, is_whole, run_count

_DECIBELS = {"db", "dbfs", "dba", "decibel", "decibels", "spl"}
_PREDICTIONS = {"predicted", "prediction", "pred", "detected", "inferred", "recognized", "guess"}
_LEADING_COLUMNS = 3  # among which a nameless one may number devices
_FILES_PER_SIGN = 3  # of which more than one must show that
_LONGEST_TURN_ROWS, _LONGEST_PACKET_ROWS = 3, 64
_FEW_ROWS_A_DEVICE, _FEW_PACKETS_A_DEVICE = 10, 5
_FEW_LETTER_TURNS = 20
_FEWEST_SENSOR_WORDS = 2
_OVERLAPPING_SHARE = 0.1  # of the rows, that may have several marks
_PAUSE_STEPS = 3
_ROW_NUMBERS = re.compile(r"level_\d")
_ABOUT_CLASSES = re.compile(r"^(label|class|activity|gesture|is)[\W_]+", re.IGNORECASE)


def reshape(tables: Sequence[Table], notes: Notes) -> None:
    """Find how windows, classes and captures lie in tables that have no plan, and act on it."""
    tables = [table for table in tables if not table.keys.is_legacy]
    _find_window_axes([table for table in tables if table.layout == "windows"], notes)
    for table in tables:
        unfold_windows(table)
    for alike in describe(tables, notes):
        _find_classes(alike, alike[0].keys, notes)
        question_seams(alike, notes)
        for table in alike:
            table.plan = table.plan.updated(captures=_has_captures(table, notes) or None)
            add_columns(table)


def describe(tables: Sequence[Table], notes: Notes) -> list[list[Table]]:
    """Give columns the names that say what they hold. Return the tables in groups of the same."""
    for alike in _by_columns(tables):
        apply_form(alike, notes)
    for alike in (groups := _by_columns(tables)):
        _join_header_rows(alike)
        _tidy_names(alike)
        _name_devices(alike, alike[0].keys)
        _leave_out_non_sensors(alike, alike[0].keys, notes)
    return groups


def _by_columns(tables: Sequence[Table]) -> list[list[Table]]:
    groups: dict[object, list[Table]] = {}
    for table in (each for each in tables if not each.keys.is_legacy):
        key = tuple((column.name, column.unit, column.is_number) for column in table.columns)
        groups.setdefault((key, id(table.keys)), []).append(table)
    return list(groups.values())


def _find_window_axes(tables: Sequence[Table], notes: Notes) -> None:
    votes = Counter(axes_in(t.columns[0].values) for t in tables if not t.keys.window_axes)
    for table in tables:
        if not (axes := table.keys.window_axes):
            ((axes, _),) = votes.most_common(1)
            notes.tell(
                f"each row is taken as a window on {axes} ax{'es' if axes > 1 else 'is'}. If that "
                "is wrong, set data.window_axes to the number of axes, or to 0 if each row is one "
                "sample.",
                table.name,
            )
            notes.infer("window_axes", value=axes)
        table.plan = table.plan.updated(window_axes=axes)


def _join_header_rows(tables: Sequence[Table]) -> None:
    """Where names repeat, the row above may tell them apart, as a spreadsheet's merged cells do."""
    for table in tables:
        names = [column.name if column.named else "" for column in table.columns]
        if len(set(names)) == len(names) or not any(each.above for each in table.columns):
            return
        cells = ["".join(column.above[-1:]) for column in table.columns]
        groups: Iterable[str] = accumulate(cells, lambda left, own: own or left)
        joined = [
            name if name and names.count(name) == 1 else f"{group} {name}".strip()
            for group, name in zip(groups, names, strict=True)
        ]
        if len(set(joined)) == len(joined):
            table.columns = [
                replace(column, name=name, named=True, written=column.key) if name else column
                for column, name in zip(table.columns, joined, strict=True)
            ]


def _tidy_names(tables: Sequence[Table]) -> None:
    columns = tables[0].columns
    meanings = {meaning_of(column.name) for column in columns}
    for index, first in enumerate(columns):
        name = respelt(first.name)
        bare = re.sub(r"(?i)[_ ]raw$", "", name)
        if bare != name and meaning_of(bare).kind and first.is_number:
            # Beside decimals, "raw" means unfiltered and not counts.
            has_twin = sum(replace(m, unit=None) == meaning_of(bare) for m in meanings) > 1
            is_count = is_whole(first_numbers(first.values))
            name = name if has_twin or is_count else bare
        is_taken = meaning_of(name) in meanings - {meaning_of(first.name)}
        for table in tables if name != first.name and not is_taken else ():
            table.columns[index] = replace(
                column := table.columns[index], name=name, written=column.key
            )


def _name_devices(tables: Sequence[Table], settings: ReadingPlan) -> None:
    """A column with no name may number the devices whose rows take turns."""
    some = evidence.some_of(tables, 8)
    for index, first in enumerate(tables[0].columns[:_LEADING_COLUMNS]):
        if first.named or not first.is_number or is_asked_for(first, settings):
            continue
        signs = sum(evidence.numbers_devices(each.columns, index) for each in some)
        if _FILES_PER_SIGN * signs > len(some):
            for table in tables:
                named = replace(table.columns[index], name="device", named=True, written=first.name)
                table.columns[index] = named
            return


def _leave_out_non_sensors(tables: Sequence[Table], settings: ReadingPlan, notes: Notes) -> None:
    columns = tables[0].columns
    meanings = [meaning_of(column.name, column.unit) for column in columns]
    in_units = {(m.sensor, m.axis) for m in meanings if m.kind and m.unit not in (None, RAW)}
    in_units |= {(m.sensor, m.axis) for m in meanings if m.axis and m.unit not in (None, RAW)}
    reasons: dict[str, list[int]] = {}
    for index, (column, meaning) in enumerate(zip(columns, meanings, strict=True)):
        words = set(words_of(f"{column.name} {column.unit}")) | {column.name.lower()}
        if words & _DECIBELS and not meaning.axis:
            why = "it is a level in decibels, not audio samples"
        elif words & _PREDICTIONS and not meaning.axis:
            why = (
                "it is the device's own prediction. To use it as the label, name it in "
                "columns.label"
            )
        elif (
            _ROW_NUMBERS.fullmatch(column.name)
            and settings.rules > 2
            and column.name not in settings.sensors
        ):
            why = "it looks like the row index that pandas writes"
        elif meaning.unit == RAW and (meaning.sensor, meaning.axis) in in_units:
            why = "they are raw counts, and the file has the same channels in a physical unit"
        else:
            continue
        if not is_asked_for(column, settings):
            reasons.setdefault(why, []).append(index)
    for why, indices in reasons.items():
        names = listed([columns[index].name for index in indices], 6)
        notes.tell(f"left out {names}: {why}.", *(table.name for table in tables))
    gone = {index for indices in reasons.values() for index in indices}
    for table in tables if gone else ():
        table.columns = [column for index, column in enumerate(table.columns) if index not in gone]


def _find_classes(tables: Sequence[Table], settings: ReadingPlan, notes: Notes) -> None:
    """Look for a column of marks for each class."""
    classes = _class_columns(tables, settings)
    marks = [[marks_of(table.columns[index]) for index in classes] for table in tables]
    if not classes or any(each is None for own in marks for each in own):
        return
    counts = np.concatenate([np.array(own, bool).sum(axis=0) for own in marks])
    names = listed([tables[0].columns[index].name for index in classes], 6)
    files = [table.name for table in tables]
    if np.mean(counts > 1) > _OVERLAPPING_SHARE and not settings.columns.classes:
        notes.tell(
            f"{names} may each mark a class, but many rows have several marks. Choose among them "
            'with a pattern, as in columns.label = "label_posture_{label}".',
            *files,
        )
        return
    notes.tell(f"{names} each mark a class, and are taken as the labels.", *files)
    for table in tables:
        keys = {table.columns[index].key: label for index, label in classes.items()}
        table.plan = table.plan.updated(columns={"classes": keys})


def _class_columns(tables: Sequence[Table], settings: ReadingPlan) -> dict[int, str]:
    """Return the class of each column that may mark one."""
    first = tables[0]
    names = [column.name for column in first.columns]
    if marked := {first.find(name): label for name, label in settings.columns.classes.items()}:
        return {index: marked[each] for index, each in enumerate(first.columns) if each in marked}
    if pattern := settings.columns.label or ((form := form_of(first)) and form.class_columns):
        placed = place(pattern, names) if "{label}" in pattern else {}
        return {i: placed[n].fields.get("label", n) for i, n in enumerate(names) if n in placed}
    found = {}
    for index, column in enumerate(first.columns):
        meaning = meaning_of(column.name, column.unit)
        if meaning.axis or meaning.word or not column.named or is_asked_for(column, settings):
            continue
        if marks_of(column) is None:
            if meaning.role == "label":
                return {}
        elif not is_housekeeping(column.name):
            found[index] = column.name
    if len(found) > 1 and all(map(_ABOUT_CLASSES.match, found.values())):
        return {index: _ABOUT_CLASSES.sub("", name, 1) for index, name in found.items()}
    if any(meaning_of(name).role for name in found.values()):
        return {}
    are_crosses = any({"x", "X"} & set(first.columns[index].words or ()) for index in found)
    if are_crosses:
        return {index: _ABOUT_CLASSES.sub("", name, 1) for index, name in found.items()}
    marks = [each for index in found if (each := marks_of(first.columns[index])) is not None]
    is_plain = any(map(is_activity, found.values())) or np.all(np.sum(marks, axis=0) == 1)
    return found if len(found) > 1 and is_plain else {}


def _has_captures(table: Table, notes: Notes) -> int:
    """Blank lines end captures, unless a column names those or a clock runs on across them."""
    if table.keys.captures is not None or table.layout != "captures":
        return table.keys.captures or False
    roles = [meaning_of(column.name, column.unit).role for column in table.columns]
    if "recording" in roles or table.keys.columns.recording:
        return False
    ends = np.array(table.breaks)
    steps = [
        np.abs(np.diff(column.values))
        for column, role in zip(table.columns, roles, strict=True)
        if column.words is None
        and (column.is_date or role in ("time", "counter") or evidence.rises(column.values))
    ]
    if any(np.median(s[ends - 1]) <= _PAUSE_STEPS * np.mean(s[: ends[0] - 1]) for s in steps):
        return False
    notes.tell(
        "a blank line is taken to end a capture. If that is wrong, set data.captures = false.",
        table.name,
    )
    return True


def find_sensor_columns(table: Table, notes: Notes) -> None:
    """Look for the columns that say which sensor or device each row is from."""
    given = table.keys.columns
    found = [column for name in given.sensor if (column := table.find(name))]
    if not given.sensor and len(table) >= evidence.FEW_ROWS:
        free = [
            c for c in table.columns if not meaning_of(c.name).role and c.name not in given.ignore
        ]
        is_open = table.keys.rules > 2 and not any(s.columns for s in table.keys.sensors.values())
        found = _devices_at_once(table, free) if is_open else []
        found = found or [c for c in free if _tells_sensors(c, legacy=table.keys.is_legacy)][:1]
        if found:
            notes.tell(
                f"{' with '.join(c.name for c in found)} says which sensor each row is from.",
                table.name,
            )
    source = table.find("source") if not found else None
    if source and (words := _few_words(source)) and _are_at_once(table, [source]):
        answers = [([], "each is a recording"), ([source.key], "each is a sensor")]
        why = f"The rows of {listed(words)} in {source.name} cover the same time."
        notes.ask("columns.sensor", answers, why, table.name)
    if found:
        table.plan = table.plan.updated(columns={"sensor": [column.key for column in found]})


def _devices_at_once(table: Table, free: Sequence[Column]) -> list[Column]:
    """Return columns such as Sensor Type and Sensor ID, if their rows cover the same time."""
    found = [column for column in free if device_words(column.name) and _few_words(column)]
    if not any("sensor" in device_words(column.name) for column in found):
        return []
    if len(found) > 1 and evidence.go_together(found[:1], found[1:2]):
        found = [max(found, key=lambda column: column.words is not None)]
    return found if _are_at_once(table, found) else []


def _are_at_once(table: Table, columns: Sequence[Column]) -> bool:
    """Whether the clock stays or goes back where these columns change."""
    is_time = (c.words is None and meaning_of(c.name, c.unit).role == "time" for c in table.columns)
    changes = np.any([column.values[1:] != column.values[:-1] for column in columns], axis=0)
    clock = next(compress(table.columns, is_time), None)
    return bool(clock and np.median(np.diff(clock.values)[changes]) <= 0)


def _few_words(column: Column) -> tuple[str, ...]:
    """Return its few words, or the few whole numbers of a column such as device_id."""
    if column.is_number and device_words(column.name):
        some = first_numbers(column.values)
        if is_whole(some) and len(np.unique(some)) <= evidence.MOST_DEVICES:
            column = column.as_words()
    words = (column.words or ())[1:]
    return words if 1 < len(words) <= evidence.MOST_DEVICES else ()


def _tells_sensors(column: Column, *, legacy: bool) -> bool:
    if not (words := _few_words(column)):
        return False
    rows, runs = len(column.values), run_count(column.values)
    if {*map(str.lower, words)} <= {*LETTERS} and not legacy and runs > _FEW_LETTER_TURNS:
        return True
    # What is plainly a device may send many rows at once.
    is_named_so = device_words(column.name)[:1] not in ([], ["type"])
    is_device = not legacy and (is_named_so or evidence.holds_addresses(column))
    few_packets = max(rows / _LONGEST_PACKET_ROWS, _FEW_PACKETS_A_DEVICE * len(words))
    alternates = runs > rows / _LONGEST_TURN_ROWS or (is_device and runs > few_packets)
    known = sum(bool(meaning_of(word).word) for word in words)
    enough = len(words) if legacy else max(_FEWEST_SENSOR_WORDS, evidence.MAJORITY * len(words))
    return known >= enough or (
        alternates and rows > _FEW_ROWS_A_DEVICE * len(words) and not any(map(is_activity, words))
    )
