"""What Arduino's serial monitor and plotter put around the values of each line."""

import re
from collections import Counter
from collections.abc import Callable
from functools import partial

from objectives.recordings.parse.printed import printed_layout

_STAMP = rb"\d\d:\d\d:\d\d\.\d+"
_STAMPED = re.compile(rb"^%s -> +[-\d.]+([,;\t ])" % _STAMP, re.MULTILINE)
_PAIR = re.compile(rb"([A-Za-z]\w*) ?[:=][ \t]*([-+.\w]+)(?:[,;| \t]+|$)")
_PAIRS = re.compile(rb"(?:(%s) -> )? *((?:%s)+)" % (_STAMP, _PAIR.pattern))
_TUPLE = re.compile(
    rb"(?:([A-Za-z]\w{0,30})(?: \([^()]{1,9}\))? ?[:=] ?)?[(\[]([-+\d.e ]+(?:,[-+\d.e ]+)+)[)\]]"
)
_BRACKETS = re.compile(rb"[(\[] ?-?[\d.]+, ?-?[\d.]")
_MARKED = re.compile(rb"[:=]")
_LOOKED_AT = 1 << 14
Cells = tuple[tuple[bytes, ...], list[bytes]]  # names and values


def serial_layout(head: bytes, *, legacy: bool) -> tuple[Callable[[bytes], bytes], tuple[str, ...]]:
    """Return what makes plain rows of a block of lines, and the names that each line repeats."""
    lines = [line for line in head[:_LOOKED_AT].split(b"\n") if line.strip()]
    if not legacy and _BRACKETS.search(head, 0, _LOOKED_AT):
        ((shape, count),) = Counter(_tuples(line)[0] for line in lines).most_common(1)
        if shape and count > max(2, 0.7 * len(lines)):
            names = tuple(name.decode() for name in shape)
            return partial(_plain_rows, _tuples, shape), names if any(names) else ()
    marked = lines if _MARKED.search(head, 0, _LOOKED_AT) else ()
    for shape, count in Counter(_pairs(line)[0] for line in marked).most_common(1):
        if len(shape) > 1 and count > max(2, 0.7 * len(lines)):
            return partial(_plain_rows, _pairs, shape), tuple(name.decode() for name in shape)
    if not legacy and (printed := printed_layout(lines)):
        return printed
    if stamped := _STAMPED.search(head, 0, 4096):
        return lambda block: block.replace(b" -> ", stamped[1]), ()
    return lambda block: block, ()


def _pairs(line: bytes) -> Cells:
    """Return the names and values of a line such as `ax:0.1,ay:0.2`."""
    if not (whole := _PAIRS.fullmatch(line)):
        return (), []
    pairs = [(b"time", whole[1])] * bool(whole[1]) + _PAIR.findall(whole[2])
    return tuple(name for name, _ in pairs), [value for _, value in pairs]


def _tuples(line: bytes) -> Cells:
    """Read a line such as `(0.1, 0.2, 9.8)` or `acc: (0.1, 0.2, 9.8) gyro: (1, 2, 3)`."""
    stamp = re.match(_STAMP, line)
    names, values = ([b"time"], [stamp[0]]) if stamp else ([], [])
    rest = line[stamp.end() if stamp else 0 : 2000]
    for name, cells in _TUPLE.findall(rest):
        own = cells.replace(b" ", b"").split(b",")
        is_sensor = name and len(own) == 3
        names += [b"%s_%c" % (name, axis) for axis in b"xyz"] if is_sensor else [b""] * len(own)
        values += own
    # Numbers outside the brackets are cells of an ordinary table.
    return (
        ((), []) if re.search(rb"(?<![\w^/])\d", _TUPLE.sub(b"", rest)) else (tuple(names), values)
    )


def _plain_rows(parse: Callable[[bytes], Cells], names: tuple[bytes, ...], block: bytes) -> bytes:
    """Any other line becomes one cell of text, and is counted among the stray ones."""
    return b"\n".join(
        b",".join(values) if found == names else b"text" * bool(line.strip())
        for line in block.split(b"\n")
        for found, values in [parse(line)]
    )
