"""Text that holds a whole window of samples in each row, perhaps with its label at one end."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from objectives.errors import UserError
from objectives.recordings.names import meaning_of
from objectives.recordings.parse.cells import kind_of
from objectives.recordings.parse.table import Column, Table, array_column
from objectives.recordings.values import are_counts, is_whole
from objectives.records import Array

_LEAST_WIDTH = 24
_LOOKED_AT = 40
_SHORTEST = 20  # samples; a suit may number as many as 17 sensors
_SAMPLE_NUMBER = re.compile(r"^[ts]?\d{1,9}_|(_t|[_.])?\d{1,9}$")


def holds_windows(head: bytes, axes: int | None) -> bool:
    """`axes` is what the study says, where 0 means that a row is an instant."""
    if axes is not None:
        return axes > 0
    lines = head[: 1 << 20].split(b"\n", _LOOKED_AT + 1)[:-1]
    if len(lines) < 3 or len(lines[1]) < 2 * _LEAST_WIDTH or len(_cells(lines[1])) < _LEAST_WIDTH:
        return False
    if numbered_channels([cell.decode() for cell in _cells(lines[0])]):
        return False  # its header says more than its values do, so it is read as a table
    try:
        return are_windows(_parsed("", lines)[0].values)
    except UserError:
        return False


def numbered_channels(names: Sequence[str]) -> dict[str, list[int]]:
    """Return the places of each channel in a header that numbers its samples, as ax_0 does."""
    places: dict[str, list[int]] = {}
    for index, name in enumerate(names if len(names) >= _LEAST_WIDTH else ()):
        places.setdefault(_SAMPLE_NUMBER.sub("", name), []).append(index)
    found = {n: at for n, at in places.items() if len(at) >= _SHORTEST and meaning_of(n).axis}
    return found if len({len(at) for at in found.values()}) == 1 else {}


def read_windows(table: Table, blocks: Iterable[bytes]) -> Table:
    """The first column holds a row of values for each row, until the number of axes is known."""
    table.columns = _parsed(table.name, (line for block in blocks for line in block.splitlines()))
    table.layout = "windows"
    return table


def _cells(line: bytes) -> list[bytes]:
    if b";" in line.rstrip(b"; "):
        line = line.replace(b",", b".")
    return re.sub(rb'[,;"]', b" ", line).split()


def _parsed(name: str, lines: Iterable[bytes]) -> list[Column]:
    firsts, middles, lasts = [], list[np.ndarray](), []
    for number, cells in enumerate(map(_cells, lines), 1):
        if len(cells) < 3 or (not middles and kind_of(cells[1].decode()) == "text"):
            continue
        try:
            middles.append(np.array(cells[1:-1], np.float32))
        except ValueError:
            raise UserError(
                f"{name}: line {number} has text among its samples. Replace the text with "
                "numbers, or remove that line."
            ) from None
        if len(middles[-1]) != len(middles[0]):
            raise UserError(
                f"{name}: line {number} has {len(cells)} values, but the first window has "
                f"{len(middles[0]) + 2}. Correct or remove that line."
            )
        firsts.append(cells[0].decode())
        lasts.append(cells[-1].decode())
    if not middles:
        raise UserError(f"{name} holds no window in any row. Set data.window_axes = 0.")
    middle = np.array(middles)
    for texts, others, is_first in ((lasts, firsts, False), (firsts, lasts, True)):
        if _are_labels(texts, middle):
            parts = (middle, _numbers(name, others))
            values = np.column_stack(parts if is_first else parts[::-1])
            return [Column("windows", values), array_column("label", np.array(texts))]
    values = np.column_stack([_numbers(name, firsts), middle, _numbers(name, lasts)])
    return [Column("windows", values)]


def _numbers(name: str, texts: list[str]) -> np.ndarray:
    try:
        return np.array(texts, np.float32)
    except ValueError:
        raise UserError(
            f"{name} has text at both ends of its rows. Only one end may hold text, the label. "
            "Remove the other text column."
        ) from None


def _are_labels(texts: list[str], samples: np.ndarray) -> bool:
    """Words are, and so are a few whole numbers beside samples that are not whole."""
    try:
        codes = np.array(texts, float)
    except ValueError:
        return True
    is_few = len(set(texts)) <= max(2, len(texts) / 2)
    return is_few and is_whole(codes) and not are_counts(samples[:100])


def _roughness(windows: Array) -> dict[int, float]:
    """Return how far a value is from the next of its axis, for each number of axes that fits."""
    width, some = windows.shape[1], windows[:40].astype(float)
    fitting = (n for n in (1, 2, 3, 4, 6, 9) if width % n == 0 and width >= 16 * n)
    return {n: float(np.nanmean(np.abs(some[:, n:] - some[:, :-n]))) for n in fitting}


def axes_in(windows: Array) -> int:
    """Return the number of axes whose samples take turns along each row."""
    roughness = _roughness(windows)
    return next((n for n, own in roughness.items() if own <= 1.2 * min(roughness.values())), 1)


def are_windows(rows: Array) -> bool:
    """Whether time runs along the rows: values are no further apart there than down a column."""
    roughness = _roughness(rows)
    down = np.abs(np.diff(rows[:40].astype(float), axis=0))
    if not roughness or np.isnan(down).all():
        return False
    return bool(min(roughness.values()) < 1.3 * np.nanmean(down))
