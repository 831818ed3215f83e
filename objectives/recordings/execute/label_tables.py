"""Read a table of clips or of labelled intervals."""

import math
from dataclasses import dataclass

import numpy as np

from objectives.errors import UserError
from objectives.recordings.names import words_of
from objectives.recordings.parse.cells import is_value
from objectives.recordings.parse.table import Column, Table
from objectives.recordings.plan import ROLES, LabelKeys
from objectives.recordings.units import SAMPLES, SECONDS, unit_named
from objectives.records import Array


@dataclass(frozen=True)
class Entry:
    """A row. With no `start` it is about a whole recording."""

    fields: dict[str, str]  # file, label, subject, source and recording, where given
    start: float | None = None
    end: float = math.inf


@dataclass(eq=False)
class LabelFile:
    table: Table  # whose fields are those of its own path
    entries: list[Entry]
    clock: Column | None = None  # that of the starts

    @property
    def name(self) -> str:
        return self.table.name

    @property
    def keys(self) -> LabelKeys:
        return self.table.plan.label_table or LabelKeys()

    @property
    def gives(self) -> set[str]:
        """With no file column, a subject or source only says which recording a row is about."""
        keys = {key for entry in self.entries for key in entry.fields}
        return keys if "file" in keys else keys & {"label"}


def label_file(table: Table) -> LabelFile:
    if table.flaw:
        raise UserError(table.flaw)
    keys = (file := LabelFile(table, [])).keys
    found = {
        role: table.column(name, f"label_table.{role}")
        for role in ("start", "end", "duration", "file", *ROLES)
        if (name := getattr(keys, role))
    }
    texts = {role: found[role].texts() for role in ("file", *ROLES) if role in found}
    texts |= {"label": [keys.event] * len(table)} if keys.event else {}
    fields = [{k: each[row] for k, each in texts.items() if each[row]} for row in range(len(table))]
    if "start" not in found:
        return LabelFile(table, [Entry(each) for each in fields])
    starts, second = _times(table, found["start"]), found.get("end") or found.get("duration")
    ends = _in_unit(table, second, keys.unit) if second else 0
    ends = ends if "end" in found else starts + ends
    for each, start, end in zip(fields, starts.tolist(), np.asarray(ends).tolist(), strict=True):
        is_whole = (start, end) == (0, math.inf)
        if not (start <= end < math.inf or is_whole):
            raise UserError(
                f"{table.name}: an interval starts at {start:g} and ends at {end:g}. Give every "
                "interval a start and an end, with the end not before the start."
            )
        file.entries.append(Entry(each, None if is_whole else start, end))
    file.clock = found["start"]
    return file


def _times(table: Table, column: Column) -> Array:
    if column.flaw or column.words is not None:
        odd = next((word for word in column.words or () if word and not is_value(word)), "")
        raise UserError(
            column.flaw
            or f"{table.name}: {column.name} holds {odd!r}, which is not a time. Write seconds, "
            "hh:mm:ss or a date with a time, or give data.date_format."
        )
    # The shortest text of a single-precision number is the number that was written.
    return column.values.astype(str).astype(float)


def _in_unit(table: Table, column: Column, unit: str | float | None) -> Array:
    """Return ends or durations in the unit of the starts."""
    times, own = _times(table, column), stated_unit(column)
    if own in (None, unit):
        return times
    if own not in SECONDS or unit not in SECONDS:
        raise UserError(
            f"{table.name}: {column.name} is in {own}, and the starts are in "
            f"{unit or 'no stated unit'}. Give both in one unit, as in start_s and duration_s."
        )
    return np.asarray(times * SECONDS[own] / SECONDS[str(unit)])


def stated_unit(column: Column) -> str | None:
    units = (unit_named(word) for word in [column.unit, *words_of(column.name)])
    return "s" if column.is_date else next((u for u in units if u in (*SECONDS, SAMPLES)), None)
