"""Give each instant a row and each channel a column, and split tables by sensor and recording."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from objectives.errors import UserError
from objectives.recordings.names import device_words
from objectives.recordings.notes import Notes
from objectives.recordings.parse.table import Column, Table, numbered, unnamed, words_column
from objectives.records import Array

CLASSES = "label"  # the column that is made of the columns of marks
LETTERS = {"a": "acc", "g": "gyro", "m": "mag"}
_MARKS = {"x": True, "1": True, "true": True, "": False, "0": False, "false": False}


def unfold_windows(table: Table) -> None:
    """Until now such a table has all its values in its first column, a window to each row."""
    if table.layout != "windows" or not (axes := table.plan.window_axes):
        return
    windows, *others = table.columns
    rows, width = windows.values.shape
    if width % axes:
        table.flaw = (
            f"{table.name}: a row of {width} values cannot be split evenly into a window of "
            f"{axes} axes. Check data.window_axes."
        )
    length = max(1, width // axes)
    samples = np.resize(windows.values, (rows * length, axes))
    table.columns = [Column(unnamed(i), axis, named=False) for i, axis in enumerate(samples.T)]
    table.columns += [replace(each, values=np.repeat(each.values, length)) for each in others]
    table.columns.append(numbered([length] * rows))


def marks_of(column: Column) -> Array | None:
    """Return the rows that a column marks, if it holds only marks."""
    if column.words is not None:
        known = [_MARKS.get(word.lower()) for word in column.words]
        return None if None in known else np.array(known)[column.values]
    first = column.values[:1]
    if column.is_date or not (np.isnan(first) | (first == 0) | (first == 1)).all():
        return None
    is_one = column.values == 1
    return is_one if (is_one | (column.values == 0) | np.isnan(column.values)).all() else None


def add_columns(table: Table) -> None:
    """Make one column of the columns that each mark a class, and one that numbers captures."""
    classes = {table.find(name): label for name, label in table.plan.columns.classes.items()}
    marks = [column and marks_of(column) for column in classes]
    if classes and all(each is not None for each in marks):
        stack = np.array(marks, bool)
        codes = np.where(stack.sum(axis=0) == 1, stack.argmax(axis=0) + 1, 0)
        labels = words_column(table.keys.columns.label or CLASSES, ["", *classes.values()], codes)
        table.columns = [*(each for each in table.columns if each not in classes), labels]
    elif any(classes):
        table.flaw = (
            f"{table.name}: columns.classes names columns that hold values other than 0, 1 or x. "
            "List only columns that mark a class."
        )
    if rows := table.plan.captures:
        ends = table.breaks if rows is True else range(rows, len(table), rows)
        table.columns.append(numbered(np.diff([0, *ends, len(table)])))


def by_sensor(table: Table) -> list[Table]:
    """Part a table in which some columns say which sensor or device each row is from."""
    telling = [table.column(name, "columns.sensor") for name in table.plan.columns.sensor]
    if not telling:
        return [table]
    rest, parts = [each for each in table.columns if each not in telling], list[Table]()
    groups = _grouped([_sensor_names(column, is_alone=len(telling) == 1) for column in telling])
    for words, rows in sorted(groups, key=lambda each: each[0]):
        if all(words):
            columns = [
                c for c in rows_of(rest, rows) if not c.is_number or np.isfinite(c.values).any()
            ]
            fields, notes = (
                table.fields | {"sensor": " ".join(words)},
                Notes() if parts else table.notes,
            )
            parts.append(replace(table, columns=columns, fields=fields, notes=notes))
    return parts


def _sensor_names(column: Column, *, is_alone: bool) -> Column:
    """Turn the 1 of a column such as node_id into node1, and a and g into acc and gyro."""
    coded = column.as_words()
    words = coded.words or ()
    if column.is_number:
        stem = (device_words(column.name) or ["device"])[0 if is_alone else -1]
        return replace(coded, words=tuple(word and stem + word for word in words))
    if {*map(str.lower, words[1:])} <= {*LETTERS}:
        return replace(coded, words=tuple(word and LETTERS[word.lower()] for word in words))
    return coded


def by_names(
    columns: list[Column], named: Mapping[str, Column], *, has_clock: bool
) -> Iterator[tuple[dict[str, str], list[Column]]]:
    """Part the rows by subject, source and recording. An empty cell means the name above it."""
    named = {role: own for role, each in named.items() if (own := each.as_words()).values.any()}
    if all(len(column.words or ()) == 2 for column in named.values()):
        yield {role: (column.words or ())[1] for role, column in named.items()}, columns
        return
    filled = [replace(column, values=_filled_down(column.values)) for column in named.values()]
    for words, rows in _grouped(filled):
        # With no clock, only rows that follow one another are known to belong together.
        cuts = np.flatnonzero(np.diff(rows) > 1) + 1
        is_in_blocks = not has_clock and len(cuts) < len(rows) / 10
        for block in np.split(rows, cuts) if is_in_blocks else [rows]:
            is_run = block[-1] - block[0] == len(block) - 1
            own_rows = slice(block[0], block[-1] + 1) if is_run else block
            yield dict(zip(named, words, strict=True)), rows_of(columns, own_rows)


def _grouped(columns: Sequence[Column]) -> Iterator[tuple[list[str], Array]]:
    """Yield each combination of these columns' words, with its rows."""
    codes = np.zeros(len(columns[0].values), np.int64)
    for column in columns:
        codes = codes * len(column.words or ()) + column.values
    order = np.argsort(codes, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(codes[order])) + 1):
        yield [(column.words or ())[column.values[rows[0]]] for column in columns], rows


def rows_of(columns: Sequence[Column], rows: Array | slice) -> list[Column]:
    return [replace(column, values=column.values[rows]) for column in columns]


def _filled_down(codes: Array) -> Array:
    first = int(np.argmax(codes > 0))
    last_named = np.maximum.accumulate(np.where(codes > 0, np.arange(len(codes)), first))
    return np.asarray(codes[last_named])


def join_axes(tables: Sequence[Table]) -> list[Table]:
    """Make one table of the files whose paths differ only in their {axis}."""
    groups: dict[object, list[Table]] = {}
    for table in tables:
        key = (table.recording, table.fields.get("sensor")) if "axis" in table.fields else table
        groups.setdefault(key, []).append(table)
    return [_joined(each) if "axis" in each[0].fields else each[0] for each in groups.values()]


def axis_values(table: Table) -> tuple[Array, list[Column]]:
    """Return an axis's samples, as (rows, samples in a row), and its file's other columns."""
    if table.layout == "windows":
        return table.columns[0].values, table.columns[1:]
    numbers = [column for column in table.columns if column.is_number] or table.columns
    own = numbers if len(numbers) > 2 and not any(c.named for c in numbers) else numbers[-1:]
    return np.column_stack([c.values for c in own]), [c for c in table.columns if c not in own]


def _joined(tables: Sequence[Table]) -> Table:
    first, axes = tables[0], [axis_values(table)[0] for table in tables]
    if len({each.shape for each in axes}) > 1:
        raise UserError(
            f"{first.name} and the files of its other axes differ in length. Save the same number "
            "of samples for every axis."
        )
    rows, length = axes[0].shape
    columns = [
        *(replace(c, values=np.repeat(c.values, length)) for c in axis_values(first)[1]),
        *(Column(t.fields["axis"], a.ravel()) for t, a in zip(tables, axes, strict=True)),
        *[numbered([length] * rows)] * (length > 1),
    ]
    for other in tables[1:]:
        first.notes.absorb(other.notes)
    return replace(first, columns=columns, layout=None, header=tuple(c.name for c in columns))
