"""Wrap a recogniser's C code in the streaming interface that all tasks share."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass

from objectives.c import text
from objectives.c.program import DEFAULT_PREFIX, Program
from objectives.pipeline.recogniser import Recogniser


@dataclass(frozen=True)
class Library:
    program: Program
    header: str
    source: str

    @property
    def files(self) -> dict[str, str]:
        return {f"{self.program.prefix}.h": self.header, f"{self.program.prefix}.c": self.source}


def library_of(
    recogniser: Recogniser,
    prefix: str = DEFAULT_PREFIX,
    about: tuple[str, ...] = (),
    *,
    tracing: bool = False,
    declare: Callable[[Program], None] | None = None,
) -> Library:
    """`about` is lines for the top of the header. `declare` may add to it, knowing the streams."""
    c = Program(prefix, tracing=tracing, integer=recogniser.arithmetic == "integer")
    c.classes = recogniser.classes
    steps = recogniser.c_code(c)
    if set(c.streams) != set(recogniser.inputs):
        raise ValueError("C code must make one stream for each input")
    if declare:
        declare(c)
    checksum = zlib.crc32(b"".join(table.tobytes() for table in c.stored.values()))
    source = c.render(__name__, "source", steps, recogniser.classes, checksum)
    header = c.render(__name__, "header", list(about), _constants(recogniser.classes))
    return Library(c, text.laid_out(header), text.laid_out(source))


def _constants(classes: tuple[str, ...]) -> dict[str, str]:
    """Give each class a name in C. Where names would clash, all take their number."""
    words = [text.identifier(f"class {name}").upper() for name in classes]
    if len(set(words)) < len(words) or {"CLASS", "CLASS_COUNT"} & set(words):
        words = [word.replace("CLASS", f"CLASS_{number}", 1) for number, word in enumerate(words)]
    return dict(zip(words, classes, strict=True))
