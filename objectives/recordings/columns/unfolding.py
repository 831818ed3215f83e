"""Give each instant a row and each axis a column, where a file packs several into one."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from objectives.recordings.columns import evidence
from objectives.recordings.columns.names import meaning_of
from objectives.recordings.formats.table import Column, Table, numbered, unnamed
from objectives.recordings.formats.windows import numbered_channels
from objectives.recordings.notes import Notes
from objectives.recordings.settings import DataSettings

_NUMBER = r"\s*([-+]?\d+\.?\d*(?:e[-+]?\d+)?)\s*"
_VECTOR = re.compile(rf"[(\[]{_NUMBER}[, ]{_NUMBER}[, ]{_NUMBER}[)\]]")


def unfold(tables: Sequence[Table], settings: DataSettings, notes: Notes) -> None:
    _unfold_windows([table for table in tables if table.layout == "windows"], settings, notes)
    for table in tables:
        if settings.window_axes is None:
            _unfold_numbered(table, notes)
        table.columns = [axis for column in table.columns for axis in _axes(column)]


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
        f"each row is taken as a window of {length} samples. If not so, set data.window_axes = 0.",
        table.name,
    )


def _unfold_windows(tables: Sequence[Table], settings: DataSettings, notes: Notes) -> None:
    """Such a table has all its values in its first column, a row of the file to each row."""
    if not tables:
        return
    axes = settings.window_axes
    if not axes:
        ((axes, _),) = Counter(evidence.axes_in(t.columns[0].values) for t in tables).most_common(1)
        notes.tell(
            f"each row is taken as a window of samples on {axes} {'axes' if axes > 1 else 'axis'}. "
            "If not so, set data.window_axes to their number, or to 0 for a row to each instant.",
            *(table.name for table in tables),
        )
        notes.infer("window_axes", value=axes)
    for table in tables:
        windows, *labels = table.columns
        rows, width = windows.values.shape
        if width % axes:
            table.flaw = (
                f"{table.name}: rows of {width} values are no windows on {axes} axes. "
                "Check data.window_axes."
            )
        length = max(1, width // axes)
        samples = np.resize(windows.values, (rows * length, axes))
        table.columns = [Column(unnamed(i), axis, named=False) for i, axis in enumerate(samples.T)]
        table.columns += [replace(each, values=np.repeat(each.values, length)) for each in labels]
        table.columns.append(numbered([length] * rows))
