"""What the commands print: results to standard output, all else to standard error."""

import codecs
import csv
import io
import json
import os
import re
import sys
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

from optimizer.shell import command as command

WIDTH = 100  # of a printed line
_IN_ASCII = {"µ": "u", "×": "x", "–": "-", "−": "-", "…": "...", "±": "+-", "°": "deg"}
_BEFORE_UNIT = re.compile(r"(?<=\d) (?=(µW|mW|m?s|min|h|days|years|Hz|bits|g|mAh|V)\b)")


def set_up_streams() -> None:
    """Write files and pipes in UTF-8, and let no character stop a command anywhere."""
    codecs.register_error("wattfront", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            chosen = stream.isatty() or os.environ.get("PYTHONIOENCODING")
            stream.reconfigure(encoding=stream.encoding if chosen else "utf-8", errors="wattfront")


def _spell_out(error: UnicodeError) -> tuple[str | bytes, int]:
    assert isinstance(error, UnicodeEncodeError)
    character, after = error.object[error.start], error.start + 1
    if "\udc80" <= character <= "\udcff":  # a byte of a file's name that is no text
        return character.encode("ascii", "surrogateescape"), after
    return _IN_ASCII.get(character) or character.encode("ascii", "backslashreplace").decode(), after


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def print_paragraphs(*paragraphs: str | None) -> None:
    for text in filter(None, paragraphs):
        # A number stays on one line with its unit.
        joined = _BEFORE_UNIT.sub("\0", text)
        lines = textwrap.fill(joined, WIDTH, subsequent_indent="  ", break_on_hyphens=False)
        print(lines.replace("\0", " "))


def print_json(content: Any) -> None:
    print(json.dumps(content, indent=2))


def print_csv(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerows([_as_text(cell) for cell in row] for row in (header, *rows))


def _as_text(cell: Any) -> Any:
    """Keep a spreadsheet from taking a name for a formula."""
    is_formula = isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{cell}" if is_formula else cell
