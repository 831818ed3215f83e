"""What Arduino's serial monitor and plotter put around the values of each line."""

import re
from collections import Counter
from collections.abc import Callable
from functools import partial

_STAMP = rb"\d\d:\d\d:\d\d\.\d+"
_STAMPED = re.compile(rb"^%s -> +[-\d.]+([,;\t ])" % _STAMP, re.MULTILINE)
_PAIR = re.compile(rb"([A-Za-z]\w*) ?[:=][ \t]*([-+.\w]+)(?:[,;| \t]+|$)")
_PAIRS = re.compile(rb"(?:(%s) -> )? *((?:%s)+)" % (_STAMP, _PAIR.pattern))
_LOOKED_AT = 1 << 14


def serial_form(head: bytes) -> tuple[Callable[[bytes], bytes], tuple[str, ...]]:
    """Return what makes plain rows of a block of lines, and the names that each line repeats."""
    lines = [line for line in head[:_LOOKED_AT].split(b"\n") if line.strip()]
    for names, count in Counter(_pairs(line)[0] for line in lines).most_common(1):
        if len(names) > 1 and count > max(2, 0.7 * len(lines)):
            return partial(_without_names, names), tuple(name.decode() for name in names)
    if stamped := _STAMPED.search(head, 0, 4096):
        return lambda block: block.replace(b" -> ", stamped[1]), ()
    return lambda block: block, ()


def _pairs(line: bytes) -> tuple[tuple[bytes, ...], list[bytes]]:
    """Return the names and values of a line such as `ax:0.1,ay:0.2`."""
    if not (whole := _PAIRS.fullmatch(line)):
        return (), []
    pairs = [(b"time", whole[1])] * bool(whole[1]) + _PAIR.findall(whole[2])
    return tuple(name for name, _ in pairs), [value for _, value in pairs]


def _without_names(names: tuple[bytes, ...], block: bytes) -> bytes:
    """Any other line becomes one cell of text, and is counted among the stray ones."""
    return b"\n".join(
        b",".join(values) if found == names else b"text" * bool(line.strip())
        for line in block.split(b"\n")
        for found, values in [_pairs(line)]
    )
