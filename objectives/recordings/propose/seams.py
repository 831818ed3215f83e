"""Notice short captures that were saved one after another, with nothing between them."""

import math
from collections.abc import Sequence

import numpy as np

from objectives.recordings.names import meaning_of
from objectives.recordings.notes import Notes
from objectives.recordings.parse.table import Table
from objectives.recordings.propose import evidence
from objectives.records import Array

_SHORTEST_CAPTURE_ROWS = 20
_FEWEST_SEAMS = 4
_JUMP_STEPS = 2  # a jump between two rows is this many usual steps
_JUMPING_SHARE = 0.75  # of the seams, at which the signal must jump


def question_seams(tables: Sequence[Table], notes: Notes) -> None:
    """Ask about `captures` if the signal jumps at every multiple of one number of rows.

    `tables` have the same columns. A column for time or for the recording would show the seams.
    """
    first = tables[0]
    if first.keys.rules < 3 or first.keys.captures is not None or any(t.breaks for t in tables):
        return
    if any(
        meaning_of(c.name, c.unit).role in ("time", "counter", "recording")
        or (c.is_number and evidence.rises(c.values))
        for c in first.columns
    ):
        return
    common = math.gcd(*map(len, tables))
    sizes = [rows for rows in _divisors(common) if rows >= _SHORTEST_CAPTURE_ROWS]
    jumps = [_jumps(table) for table in evidence.some_of(tables)] if sizes else []
    for rows in sizes:
        seams = np.concatenate([each[rows - 1 :: rows] for each in jumps])
        if len(seams) >= _FEWEST_SEAMS and seams.mean() >= _JUMPING_SHARE:
            notes.ask(
                "captures",
                [(False, "each file is one recording"), (rows, f"a recording has {rows} rows")],
                f"The signal jumps after every {rows} rows, as if short captures had been saved "
                "one after another.",
                first.name,
            )
            return


def _divisors(number: int) -> list[int]:
    small = [each for each in range(1, math.isqrt(number) + 1) if not number % each]
    return sorted({*small, *(number // each for each in small)})


def _jumps(table: Table) -> Array:
    """Return whether the signal jumps from each row to the next."""
    steps = np.zeros(len(table) - 1)
    for column in (each for each in table.columns if each.is_number):
        values = np.nan_to_num(column.values)
        steps += np.abs(np.diff(values)) / (values.std() or 1)
    return np.asarray(steps > _JUMP_STEPS * np.median(steps))
