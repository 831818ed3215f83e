"""Lines that a program printed for people, with words, brackets or quotes around their numbers.

`Accel X: 0.1, Y: 0.2, Z: 9.8 m/s^2` is one, and so is Python's `b'0.1,0.2,9.8'`. The lines of
several sensors may take turns.
"""

import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from functools import lru_cache, partial

from objectives.recordings.names import meaning_of
from objectives.recordings.units import unit_named

_NOISE = re.compile(r"\x1b\[[\d;]*m|\bb['\"]|\\[rnt]")  # colours, and the repr of bytes
_DRESSED = re.compile(
    rb"""[A-Za-z"')\]] ?[:=] *[(\[]?-?\d|(?<!")[(\[] ?'?-?\d[\d.]*'?,|\bb['"] ?-?\d"""
)
_ADDRESS = re.compile(rb"(?::[\dA-Fa-f]{2}){5}")
_VALUE = re.compile(
    r"((?:\d{4}-\d\d-\d\d[ T])?\d\d?:\d\d:\d\d(?:\.\d+)?"
    r"|(?<![\w.^/])[-+]?\d+(?:\.\d*)?(?:[eE][-+]?\d+)?)"
)
# Words that are values, such as a label or a sensor, and no names.
_KEYED = re.compile(
    r"""\b(\w+)["']? ?[:=] ?(?:["']([^\W\d][\w -]*)["']|([^\W\d][\w-]*)(?= ?(?:[,;|}]|$)))"""
)
_FIRST = re.compile(r"""^[(\["']*([^\W\d][\w-]*)["']?,""")
_LAST = re.compile(r""", ?["']?([^\W\d][\w-]*)["')\]]*$""")
_WORD = re.compile(r"(?:°|[^\W\d])[\w/^]*")
_LONGEST_LINE = 2000
Names = tuple[str, ...]


def printed_layout(lines: Sequence[bytes]) -> tuple[Callable[[bytes], bytes], Names] | None:
    """Return what makes plain rows of such lines and the columns' names, if most are such."""
    dressed = [line for line in lines if _DRESSED.search(line) and not _ADDRESS.search(line)]
    counts = Counter(_parsed(line)[0] for line in dressed)
    shapes = [names for names, n in counts.items() if names and n > max(4, len(lines) / 16)]
    if sum(counts[names] for names in shapes) <= 0.6 * len(lines) or sum(map(len, shapes)) < 3:
        return None
    if len(shapes) > 1:
        uses = Counter(name for each in shapes for name in each)
        if "" in uses or any(n > 1 and meaning_of(name).axis for name, n in uses.items()):
            return None  # nothing tells their sensors apart
        names = tuple(uses)
        return partial(_rows, {each: list(map(names.index, each)) for each in shapes}), names
    (names,) = shapes
    header = tuple(cell.strip() for cell in re.split(r"[,;\t]", lines[0].decode(errors="replace")))
    has_header = len(header) > 2 and not _VALUE.search(" ".join(header))
    if has_header and len(header) != len(names) and any(meaning_of(n).axis for n in header):
        return None  # a table, with a remark in one of its cells
    to_rows = partial(_rows, {names: range(len(names))})
    return to_rows, header if has_header and len(header) == len(names) else names


def _rows(places: dict[Names, Collection[int]], block: bytes) -> bytes:
    """A row ends when a kind of line comes again. Comments keep the numbering of the lines."""
    width = 1 + max(map(max, places.values()))
    rows, seen = list[list[str]](), set(places)
    row: list[str] = []
    for line in block.split(b"\n"):
        names, values = _parsed(line)
        if names not in places:
            rows.append(["text" * bool(line.strip())])
            continue
        if names in seen:
            seen, row = set(), [""] * width
        rows.append(["#"] if seen else row)
        seen.add(names)
        for place, value in zip(places[names], values, strict=True):
            row[place] = row[place] or value
    return "\n".join(map(",".join, rows)).encode()


def _parsed(line: bytes) -> tuple[Names, list[str]]:
    text = _NOISE.sub(" ", line[:_LONGEST_LINE].decode(errors="replace")).strip()
    first, keyed, last = _FIRST.findall(text), _KEYED.findall(text), _LAST.findall(text)
    parts = _VALUE.split(_KEYED.sub(" ", _LAST.sub("", _FIRST.sub("", text))))
    names, values = _names(tuple(parts[::2])), parts[1::2]
    if values and ":" in values[0]:
        names = ("time", *names[1:])
    return (
        (*[""] * len(first), *names, *(key for key, *_ in keyed), *[""] * len(last)),
        [*first, *values, *("".join(word) for _, *word in keyed), *last],
    )


@lru_cache(maxsize=256)
def _names(between: Names) -> Names:
    """Name each value by the text before it, and take a unit from the text on either side."""
    names, units, sensor = list[str](), list[str](), ""
    for text in between:
        words = _WORD.findall(text)
        is_key = len(words) == 1 and re.search(r"[:=]", text)
        if words and units and unit_named(words[0]) and not is_key:
            units[-1] = words.pop(0)
        units.append(next((word for word in words[1:] if unit_named(word)), ""))
        words = [word for word in words if word != units[-1]]
        if words and words[-1].lower() in ("x", "y", "z"):
            sensor = " ".join(words[-3:-1]) or sensor
            names.append(f"{sensor} {words[-1]}".strip())
        else:
            names.append("".join(words[-1:]))
            sensor = ""
    names = _spread(names[:-1])
    for index in range(2, len(names)):
        if meaning_of(names[index]).axis == "z" and meaning_of(names[index - 2]).axis == "x":
            units[index - 2 : index + 1] = [units[index] or units[index - 2]] * 3
    return tuple(
        f"{name} ({unit})" if name and unit else name
        for name, unit in zip(names, units, strict=False)
    )


def _spread(names: list[str]) -> list[str]:
    """A name before three values is their sensor's, and one before more says nothing of them."""
    starts = [index for index, name in enumerate(names) if name]
    for start, end in zip(starts, [*starts[1:], len(names)], strict=False):
        if end - start > 1 and not meaning_of(names[start]).role:
            axes = [f"{names[start]} {axis}" for axis in "xyz"]
            names[start:end] = axes if end - start == 3 else [""] * (end - start)
    return names
