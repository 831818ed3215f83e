"""Patterns that name the parts of a path, such as `{subject}/{label}_*.csv`."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import PurePosixPath

from objectives.errors import UserError, unknown
from objectives.recordings.formats.table import tidy_word

FIELDS = ("subject", "label", "recording", "sensor", "source")
_WILDCARDS = {"*": "[^/]*?", "{number}": r"\d+"}
# More could take very long to fail on a long name.
_MOST_PER_PART = 7


@dataclass(frozen=True)
class Placed:
    """What a path says of its file."""

    fields: dict[str, str]
    recording: str


def compile_pattern(pattern: str) -> re.Pattern[str]:
    """Each field and `*` matches as little as it can within one part of the path."""
    plain = unicodedata.normalize("NFC", pattern).replace("\\", "/").removeprefix("./")
    plain = re.sub(r"\*+", "*", plain)
    if any(part.count("*") + part.count("{") > _MOST_PER_PART for part in plain.split("/")):
        raise UserError(f"pattern {pattern!r}: use at most {_MOST_PER_PART} wildcards in a name.")
    expression = ""
    for piece in re.split(r"(\{[^{}]*\}|\*)", plain):
        field = piece[1:-1].strip().lower()
        if piece in _WILDCARDS:
            expression += _WILDCARDS[piece]
        elif not piece.startswith("{"):
            expression += re.escape(piece)
        elif field not in FIELDS:
            raise UserError(f"pattern {pattern!r}: {unknown('field', field, (*FIELDS, 'number'))}")
        else:
            repeated = f"(?P<{field}>" in expression
            expression += f"(?P={field})" if repeated else f"(?P<{field}>[^/]+?)"
    return re.compile(expression, re.IGNORECASE)


def shared_folders(names: Iterable[str]) -> list[str]:
    """Return "" and each folder that holds everything, such as the one that a zip was made of."""
    roots = [""]
    for folders in zip(*(name.split("/")[:-1] for name in names), strict=False):
        if len(set(folders)) > 1:
            break
        roots.append(f"{roots[-1]}{folders[0]}/")
    return roots


def place(pattern: str, names: Sequence[str], roots: Sequence[str] = ("",)) -> dict[str, Placed]:
    """Match the names from the first of the roots from which any matches."""
    expression = compile_pattern(pattern)
    for root in roots:
        matches = [expression.fullmatch(name, len(root)) for name in names]
        if any(matches):
            return {match.string: _placed(match) for match in matches if match}
    return {}


def _placed(match: re.Match[str]) -> Placed:
    fields = {key: word for key, text in match.groupdict().items() if (word := tidy_word(text))}
    name = match.string
    if "recording" in fields:
        name = "/".join(fields[key] for key in FIELDS if key in fields and key != "sensor")
    elif "sensor" in fields:
        start, end = match.span("sensor")
        # The rest of the path may name the sensor again, or give its rate.
        its_own = rf"(?<![^\W_]){re.escape(match['sensor'])}(?![^\W_])|\d+(?:\.\d+)? ?k?hz"
        name = f"{name[:start]}*{name[end:]}"
        name = name.removesuffix(PurePosixPath(name).suffix)
        name = re.sub(its_own, "*", name, flags=re.IGNORECASE)
        name = "recording" if name == "*" else name
    return Placed(fields, name)
