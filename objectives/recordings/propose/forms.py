"""Recognise the form of tables, and write what it says into their columns."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePosixPath

import numpy as np

from objectives.recordings.form import Form, Rule, Signs, matches, shipped_forms
from objectives.recordings.names import meaning_of
from objectives.recordings.notes import Notes, listed
from objectives.recordings.parse.table import Column, Table
from objectives.recordings.plan import ReadingPlan
from objectives.recordings.propose import evidence
from objectives.recordings.propose.channels import is_asked_for

_HELD_SHARE, _STUCK_SHARE = 0.3, 0.98  # of the rows, that repeat the one before


def apply_form(tables: Sequence[Table], notes: Notes) -> None:
    """The tables have the same columns, and are all read alike."""
    form = _form_of(tables[0], settings := tables[0].keys)
    if form is None:
        return
    if not settings.form:
        notes.tell(
            f'recognised as the form of {form.name}. If that is wrong, set data.form = "none".',
            *(table.name for table in tables),
        )
    shipped = (name for name, each in shipped_forms().items() if each is form)
    key = next(shipped, None) or form.model_dump(mode="json", exclude_defaults=True)
    by_file: dict[tuple[bool, ...], list[Table]] = {}
    files = {rule.file for rule in form.columns}
    for table in tables:
        table.plan, stem = table.plan.updated(form=key), PurePosixPath(table.name).stem
        by_file.setdefault(tuple(matches(stem, each) for each in files), []).append(table)
    for alike in by_file.values():
        _apply_rules(form, alike, settings, notes)


def _form_of(table: Table, settings: ReadingPlan) -> Form | None:
    if isinstance(settings.form, str):
        return shipped_forms().get(settings.form)
    forms = [settings.form] if settings.form else shipped_forms().values()
    return next((form for form in forms if any(_shows(table, s) for s in form.signs)), None)


def _shows(table: Table, signs: Signs) -> bool:
    return (
        signs.layout in (None, table.layout)
        and signs.states_rate in (None, table.rate_hz is not None)
        and signs.width in (None, len(table.columns))
        and all(_has(table, wildcard) for wildcard in signs.columns)
        and (signs.head is None or any(_is_head(line, signs.head) for line in table.head))
    )


def _is_head(line: str, head: str) -> bool:
    """A spreadsheet may have saved the line with quotes or another separator."""
    cells = re.split(r"[,;\t|]", line.replace('"', ""))
    return matches(line, head) or matches(",".join(map(str.strip, cells)), head)


def _has(table: Table, wildcard: str) -> bool:
    return any(matches(column.name, wildcard) for column in table.columns)


def _apply_rules(form: Form, tables: list[Table], settings: ReadingPlan, notes: Notes) -> None:
    first, left_out = tables[0], set[int]()
    free = dict(enumerate(first.columns))
    for rule in form.columns:
        if not matches(PurePosixPath(first.name).stem, rule.file):
            continue
        if rule.beside and not _has(first, rule.beside):
            continue
        if rule.released_scale and settings.rules < 3:
            rule = rule.model_copy(update={"scale": rule.released_scale})
        places = {i: p for i, column in free.items() if (p := _place(rule, column)) is not None}
        columns = [free.pop(index) for index in places]
        why = rule.leave_out or _why_unset(rule, tables, list(places))
        if not why:
            _describe(form, rule, tables, places)
        # A name that two columns have means the one that stays.
        elif unasked := {
            index: column.name
            for index, column in zip(places, columns, strict=True)
            if rule.above or not is_asked_for(column, settings)
        }:
            left_out |= set(unasked)
            names = listed(list(unasked.values()), 6)
            notes.tell(f"left out {names}: {why}.", *(table.name for table in tables))
    for table in tables:
        table.columns = [c for index, c in enumerate(table.columns) if index not in left_out]


def _place(rule: Rule, column: Column) -> int | None:
    if rule.above and not any(matches(cell, rule.above) for cell in column.above):
        return None
    return next((i for i, each in enumerate(rule.match) if matches(column.name, each)), None)


def _why_unset(rule: Rule, tables: Sequence[Table], indices: Sequence[int]) -> str | None:
    if rule.unset is None:
        return None
    words = {
        w for table in tables for i in indices for w in table.columns[i].as_words().words or ()
    }
    return (
        f"it is {rule.unset} throughout, so it was not set" if words <= {"", rule.unset} else None
    )


def _describe(form: Form, rule: Rule, tables: Sequence[Table], places: dict[int, int]) -> None:
    is_triple = len(places) == 3 and all(tables[0].columns[i].is_number for i in places)
    triples = [[table.columns[i].values for i in places] for table in tables if is_triple]
    # Gravity in most files gives away a logger that only has the same header.
    is_checked = rule.gravity is False or rule.unit in (("g",), ("m/s2",))
    shown = evidence.usual_gravity_unit(triples) if is_checked else None
    # But movement alone may average 1 m/s², which looks like 1 g.
    is_sure = shown and (shown != "g" or rule.gravity is not False or form.plain_names)
    if is_sure and (rule.gravity is False or rule.unit != (shown,)):
        rule = rule.model_copy(update={"unit": (), "gravity": None})
    for table in tables:
        axes = [table.columns[index].values for index in places]
        unit = rule.unit[0] if rule.unit else ""
        if len(rule.unit) > 1 and is_triple:
            unit = evidence.nearest_unit(axes, rule.unit)
        own = rule.model_copy(update={"held": is_triple and _is_held(axes)}) if rule.held else rule
        for index, place in places.items():
            column = table.columns[index]
            name = rule.names[place] if place < len(rule.names) else column.name
            table.columns[index] = replace(
                column,
                name=name,
                written=column.key,
                named=column.named or name != column.name,
                unit=meaning_of(column.name, column.unit).unit or unit or column.unit,
                rule=own,
            )


def _is_held(axes: Sequence[np.ndarray]) -> bool:
    """Whether so many rows only repeat a sample that it is no chance."""
    same = np.r_[False, np.all([axis[1:] == axis[:-1] for axis in axes], axis=0)]
    return bool(_HELD_SHARE < same.mean() < _STUCK_SHARE)
