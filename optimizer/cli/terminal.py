"""What the commands print: results to standard output, all else to standard error."""

import csv
import json
import shlex
import sys
from collections.abc import Iterable, Sequence
from typing import Any


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def command(*words: object) -> str:
    """Return a command line that is safe to paste."""
    return shlex.join(["wattfront", *map(str, words)])


def print_json(content: Any) -> None:
    print(json.dumps(content, indent=2))


def print_csv(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerows([_as_text(cell) for cell in row] for row in (header, *rows))


def _as_text(cell: Any) -> Any:
    """Keep a spreadsheet from taking a name for a formula."""
    is_formula = isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{cell}" if is_formula else cell
