"""Give each instant a row and each axis a column, where a file packs several into one."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from objectives.recordings.names import meaning_of
from objectives.recordings.notes import Notes
from objectives.recordings.parse.table import Column, Table, numbered
from objectives.recordings.parse.windows import numbered_channels
from objectives.recordings.plan import ReadingPlan

_NUMBER = r"\s*([-+]?\d+\.?\d*(?:e[-+]?\d+)?)\s*"
_VECTOR = re.compile(rf"[(\[]{_NUMBER}[, ]{_NUMBER}[, ]{_NUMBER}[)\]]")


def finish(table: Table, keys: ReadingPlan) -> Table:
    """Unfold what the header or the cells say is packed, and give each column a key of its own."""
    table.keys, table.rows = keys, table.rows or len(table)
    if not keys.is_legacy:
        if keys.window_axes is None:
            _unfold_numbered(table, table.notes)
        table.columns = [axis for column in table.columns for axis in _axes(column)]
    seen = Counter[str]()
    for place, column in enumerate(table.columns):
        seen[column.name] += 1
        if seen[column.name] > 1:
            table.columns[place] = replace(column, written=f"{column.name}#{seen[column.name]}")
    table.header = tuple(c.key + f" [{c.unit}]" * bool(c.unit) for c in table.columns)
    return table


def _axes(column: Column) -> list[Column]:
    """A cell such as [0.1, 0.2, 9.8] holds three."""
    if not column.words or not _VECTOR.fullmatch(column.words[-1]):
        return [column]
    found = map(_VECTOR.fullmatch, column.words)
    vectors = np.array([each.groups() if each else ["nan"] * 3 for each in found], float)
    return [
        Column(f"{column.name} {axis}", values, unit=column.unit)
        for axis, values in zip("xyz", vectors[column.values].T, strict=True)
    ]


def _unfold_numbered(table: Table, notes: Notes) -> None:
    """A header such as ax0, ay0, az0, ax1 says how a window lies along each row."""
    channels = numbered_channels([column.name for column in table.columns])
    used = {index for indices in channels.values() for index in indices}
    if not used or not all(table.columns[index].is_number for index in used):
        return
    length, rows = len(used) // len(channels), len(table)
    names = [
        replace(column, values=np.repeat(column.values, length))
        for column in table.columns
        if (role := meaning_of(column.name).role) in ("label", "subject", "source")
        or (column.words and not role)
    ]
    table.columns = [
        Column(name, np.column_stack([table.columns[index].values for index in indices]).ravel())
        for name, indices in channels.items()
    ]
    table.columns += [*names, numbered([length] * rows)]
    notes.tell(
        f"each row is taken as a window of {length} samples. If that is wrong, set "
        "data.window_axes = 0.",
        table.name,
    )
