"""Match a pattern against a path in time that grows with their lengths, and no faster.

A regular expression would try every way to share a name among the wildcards before it failed.
"""

import re
import unicodedata
from dataclasses import dataclass

from objectives.errors import UserError, unknown

FIELDS = ("subject", "label", "recording", "sensor", "source", "axis")
Spans = dict[str, tuple[int, int]]  # where each field lies in a path
_DIGITS = re.compile(r"\d+")
_MOST_TRIES = 100_000  # only fields that come twice can need as many


@dataclass(frozen=True)
class Piece:
    kind: str  # "text", "*", "number", "again", "[" or "]"; a field is a "*" with a name
    field: str = ""
    text: re.Pattern[str] | None = None
    end: int = 0  # of an optional piece


class Pattern:
    """Each field and `*` matches as little as it can within one part of the path."""

    def __init__(self, pattern: str, *, optional: bool = False) -> None:
        """With `optional`, brackets mark what may be absent, and don't stand for themselves."""
        self.pattern, self.pieces, opened = pattern, list[Piece](), list[int]()
        plain = unicodedata.normalize("NFC", pattern).replace("\\", "/").removeprefix("./")
        marks = r"(\{[^{}]*\}|\*+|[\[\]])" if optional else r"(\{[^{}]*\}|\*+)"
        for text in filter(None, re.split(marks, plain)):
            if optional and text == "[":
                opened.append(len(self.pieces))
                self.pieces.append(Piece("]"))
            elif optional and text == "]" and opened:
                self.pieces[opened.pop()] = Piece("[", end=len(self.pieces))
            else:
                self.pieces.append(self._piece(text))
        self._repeated = sorted({piece.field for piece in self.pieces if piece.kind == "again"})

    def _piece(self, text: str) -> Piece:
        field = text[1:-1].strip().lower()
        if text.startswith("*"):
            return Piece("*")
        if text == "{number}":
            return Piece("number")
        if text.lower() == "{axis}":
            return Piece("text", field, re.compile("[xyz]", re.IGNORECASE))
        if not text.startswith("{"):
            return Piece("text", text=re.compile(re.escape(text), re.IGNORECASE))
        if field not in FIELDS:
            known = (*FIELDS, "number")
            raise UserError(f"pattern {self.pattern!r}: {unknown('field', field, known)}")
        return Piece("again" if any(p.field == field for p in self.pieces) else "*", field)

    def match(self, name: str, start: int = 0) -> Spans | None:
        """Search depth first, and never from a state that has failed before."""
        pieces, tried = self.pieces, set[object]()
        # A piece, the place in the name, the fields so far, and where an open wildcard began.
        waiting: list[tuple[int, int, Spans, int | None]] = [(0, start, {}, None)]
        while waiting:
            index, at, spans, began = waiting.pop()
            if index == len(pieces):
                if at == len(name):
                    return spans
                continue
            piece = pieces[index]
            state: object = index, at, began is None
            if self._repeated:
                bound = tuple(spans.get(field) for field in self._repeated)
                state = state, bound, began if piece.field in self._repeated else None
                if len(tried) > _MOST_TRIES:
                    raise UserError(
                        f"pattern {self.pattern!r} fits {name} in too many ways. Where a field "
                        "appears twice in the pattern, replace the second one with *."
                    )
            if state in tried:
                continue
            tried.add(state)
            if piece.text:
                if found := piece.text.match(name, at):
                    own = spans | {piece.field: found.span()} if piece.field else spans
                    waiting.append((index + 1, found.end(), own, None))
            elif piece.kind == "*" or (piece.kind == "again" and piece.field not in spans):
                first = at if began is None else began
                end = self._next_end(index, name, first, at + bool(piece.field and began is None))
                if end is not None:
                    own = spans | {piece.field: (first, end)} if piece.field else spans
                    waiting += [(index, end + 1, spans, first), (index + 1, end, own, None)]
            elif piece.kind == "again":
                text = name[slice(*spans[piece.field])]
                if name[at : at + len(text)].lower() == text.lower():
                    waiting.append((index + 1, at + len(text), spans, None))
            elif piece.kind == "number":
                last = digits.end() if (digits := _DIGITS.match(name, at)) else at
                waiting += [(index + 1, end, spans, None) for end in range(at + 1, last + 1)]
            else:
                waiting += [(piece.end, at, spans, None)] * (piece.kind == "[")
                waiting.append((index + 1, at, spans, None))
        return None

    def _next_end(self, index: int, name: str, first: int, least: int) -> int | None:
        """Return the first place from `least` on at which a wildcard may end."""
        slash = name.find("/", first)
        most = len(name) if slash < 0 else slash
        if index + 1 < len(self.pieces) and (text := self.pieces[index + 1].text):
            found = text.search(name, least)
            least = max(least, found.start()) if found else most + 1
        return least if least <= most else None
