"""Bring tables to one shape, a column for each channel and one of labels, before roles are found.

Each choice is made once for all the tables that have the same columns.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import accumulate

import numpy as np

from objectives.recordings.columns import evidence
from objectives.recordings.columns.channels import is_asked_for
from objectives.recordings.columns.names import is_activity, is_housekeeping, meaning_of, words_of
from objectives.recordings.columns.spellings import respelt
from objectives.recordings.columns.unfolding import unfold
from objectives.recordings.dataset import RAW
from objectives.recordings.discovery.patterns import place
from objectives.recordings.formats.table import Column, Table, numbered, words_column
from objectives.recordings.forms.recognition import apply_form
from objectives.recordings.notes import Notes, listed
from objectives.recordings.settings import DataSettings
from objectives.records import Array

_DECIBELS = {"db", "dbfs", "dba", "decibel", "decibels", "spl"}
_PREDICTIONS = {"predicted", "prediction", "pred", "detected", "inferred", "recognized", "guess"}
_MARKS = {"x": True, "1": True, "true": True, "": False, "0": False, "false": False}
_ABOUT_CLASSES = re.compile(r"^(label|class|activity|gesture|is)[\W_]+", re.IGNORECASE)


def mend(tables: Sequence[Table], settings: DataSettings, notes: Notes) -> None:
    if settings.is_legacy:
        return
    unfold(tables, settings, notes)
    for alike in _by_columns(tables):
        apply_form(alike, settings, notes)
    for alike in _by_columns(tables):
        _join_header_rows(alike)
        _tidy_names(alike)
        _name_devices(alike, settings)
        _leave_out_strangers(alike, settings, notes)
        _join_class_columns(alike, settings, notes)
        _part_captures(alike, settings, notes)


def _by_columns(tables: Sequence[Table]) -> list[list[Table]]:
    groups: dict[object, list[Table]] = {}
    for table in tables:
        key = tuple((column.name, column.unit, column.is_number) for column in table.columns)
        groups.setdefault(key, []).append(table)
    return list(groups.values())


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
                replace(column, name=name, named=True) if name else column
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
            is_count = evidence.is_whole(evidence.first_numbers(first.values))
            name = name if has_twin or is_count else bare
        is_taken = meaning_of(name) in meanings - {meaning_of(first.name)}
        for table in tables if name != first.name and not is_taken else ():
            written = first.written or first.name
            table.columns[index] = replace(table.columns[index], name=name, written=written)


def _name_devices(tables: Sequence[Table], settings: DataSettings) -> None:
    """A column with no name may number the devices whose rows take turns."""
    some = tables[:: max(1, len(tables) // 8)]
    for index, first in enumerate(tables[0].columns[:3]):
        if first.named or not first.is_number or is_asked_for(first, settings):
            continue
        if 3 * sum(evidence.numbers_devices(each.columns, index) for each in some) > len(some):
            for table in tables:
                named = replace(table.columns[index], name="device", named=True, written=first.name)
                table.columns[index] = named
            return


def _leave_out_strangers(tables: Sequence[Table], settings: DataSettings, notes: Notes) -> None:
    columns = tables[0].columns
    meanings = [meaning_of(column.name, column.unit) for column in columns]
    in_units = {(m.sensor, m.axis) for m in meanings if m.kind and m.unit not in (None, RAW)}
    in_units |= {(m.sensor, m.axis) for m in meanings if m.axis and m.unit not in (None, RAW)}
    reasons: dict[str, list[int]] = {}
    for index, (column, meaning) in enumerate(zip(columns, meanings, strict=True)):
        words = set(words_of(f"{column.name} {column.unit}")) | {column.name.lower()}
        if words & _DECIBELS and not meaning.axis:
            why = "a level in decibels is no sound"
        elif words & _PREDICTIONS and not meaning.axis:
            why = "it is the device's own guess. To use it as the label, name it in columns.label"
        elif meaning.unit == RAW and (meaning.sensor, meaning.axis) in in_units:
            why = "they are counts, and the same channels come with a unit"
        else:
            continue
        if not is_asked_for(column, settings):
            reasons.setdefault(why, []).append(index)
    for why, indices in reasons.items():
        names = listed([columns[index].name for index in indices], 6)
        notes.tell(f"left out {names}: {why}.", *(table.name for table in tables))
    _replace_columns(tables, [index for indices in reasons.values() for index in indices])


def _replace_columns(
    tables: Sequence[Table], indices: Sequence[int], new: Sequence[Column] = ()
) -> None:
    for at, table in enumerate(tables if indices else ()):
        table.columns = [c for i, c in enumerate(table.columns) if i not in indices]
        table.columns += new[at : at + 1]


def _marks(column: Column) -> Array | None:
    """Return the rows that a column marks, if it holds only marks."""
    if column.words is not None:
        known = [_MARKS.get(word.lower()) for word in column.words[:9]]
        return None if None in known else np.array(known)[column.values]
    first = column.values[:1]
    if column.is_date or not (np.isnan(first) | (first == 0) | (first == 1)).all():
        return None
    is_one = column.values == 1
    return is_one if (is_one | (column.values == 0) | np.isnan(column.values)).all() else None


def _join_class_columns(tables: Sequence[Table], settings: DataSettings, notes: Notes) -> None:
    """Make one column of labels of a column for each class."""
    classes = _class_columns(tables, settings)
    marks = [[_marks(table.columns[index]) for index in classes] for table in tables]
    if not classes or any(each is None for own in marks for each in own):
        return
    stacks = [np.array(own, bool) for own in marks]
    counts = np.concatenate([stack.sum(axis=0) for stack in stacks])
    names = listed([tables[0].columns[index].name for index in classes], 6)
    files = [table.name for table in tables]
    if np.mean(counts > 1) > 0.1:
        notes.tell(
            f"{names} may each mark a class, but many rows have several marks. Choose among them "
            'with a pattern, as in columns.label = "label_posture_{label}".',
            *files,
        )
        return
    labels = [
        words_column(
            settings.columns.label or "label",
            ["", *classes.values()],
            np.where(stack.sum(axis=0) == 1, stack.argmax(axis=0) + 1, 0),
        )
        for stack in stacks
    ]
    notes.tell(f"{names} each mark a class, and are taken as the labels.", *files)
    _replace_columns(tables, list(classes), labels)


def _class_columns(tables: Sequence[Table], settings: DataSettings) -> dict[int, str]:
    """Return the class of each column that may mark one."""
    first = tables[0]
    names = [column.name for column in first.columns]
    given = settings.columns.label
    if pattern := given or (first.form and first.form.class_columns):
        placed = place(pattern, names) if "{label}" in pattern else {}
        return {i: placed[n].fields.get("label", n) for i, n in enumerate(names) if n in placed}
    found = {}
    for index, column in enumerate(first.columns):
        meaning = meaning_of(column.name, column.unit)
        if meaning.axis or meaning.word or not column.named or is_asked_for(column, settings):
            continue
        if _marks(column) is None:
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
    marks = [each for index in found if (each := _marks(first.columns[index])) is not None]
    is_plain = any(map(is_activity, found.values())) or np.all(np.sum(marks, axis=0) == 1)
    return found if len(found) > 1 and is_plain else {}


def _part_captures(tables: Sequence[Table], settings: DataSettings, notes: Notes) -> None:
    """Blank lines end captures, unless a column names those or a clock runs on across them."""
    for table in (table for table in tables if table.layout == "captures"):
        roles = [meaning_of(column.name, column.unit).role for column in table.columns]
        if "recording" in roles or settings.columns.recording:
            continue
        ends = np.array(table.breaks)
        clocks = [
            column.values
            for column, role in zip(table.columns, roles, strict=True)
            if column.words is None
            and (column.is_date or role in ("time", "counter") or evidence.rises(column.values))
        ]
        steps = [np.diff(values) for values in clocks]
        if any(
            np.median(np.abs(s[ends - 1])) <= 3 * np.mean(np.abs(s[: ends[0] - 1])) for s in steps
        ):
            continue
        table.columns.append(numbered(np.diff(ends, prepend=0, append=len(table))))
        notes.tell("a blank line is taken to end a capture.", table.name)
