"""Build a column from the blocks of a text, in as little memory as its values allow."""

from dataclasses import replace

import numpy as np
import polars as pl

from objectives.recordings.dataset import RAW
from objectives.recordings.names import meaning_of, same_name
from objectives.recordings.parse.cells import MISSING, is_value, kind_of
from objectives.recordings.parse.dates import by_format, date_column, durations_s
from objectives.recordings.parse.dialect import Dialect
from objectives.recordings.parse.table import Column, unnamed, words_column
from objectives.recordings.plan import ROLES, ReadingPlan
from objectives.recordings.units import unit_named
from objectives.records import Array

_EXACT_IN_FLOAT32 = 2**24


def _is_name(column: str, settings: ReadingPlan) -> bool:
    """Whether a column holds names, which must stay as written even if they are numbers."""
    chosen = [same_name(name) for role in ROLES if (name := getattr(settings.columns, role))]
    return meaning_of(column).role in ROLES or same_name(column) in chosen


class Gatherer:
    def __init__(self, file: str, index: int, dialect: Dialect, settings: ReadingPlan) -> None:
        self.file, self.index, self.is_legacy = file, index, settings.is_legacy
        self.name, self.unit = dialect.names[index], dialect.units[index]
        self.date_format = settings.date_format or ""
        is_clock = meaning_of(self.name).role == "time" or settings.columns.time in (
            self.name,
            unnamed(index),
        )
        is_coded = "%" in self.date_format and (is_clock or dialect.kinds[index] == "date")
        self.kind = kind = (
            "text" if is_coded or _is_name(self.name, settings) else dialect.kinds[index]
        )
        self.above = tuple(row[index] for row in dialect.above if row[index] != self.name)
        if not self.unit and not self.is_legacy and self.above:
            # Beside many cells such as "no units", a row of units does not look like one.
            self.unit = self.above[-1] if unit_named(self.above[-1]) not in (None, RAW) else ""
        self.last_word: str | None = None
        self._flaw: str | None = None
        self._values: Array = np.empty(0, np.float64 if kind == "number" else np.int32)
        self._count = 0
        self._codes: dict[str | None, int] = {}
        self._dates: list[pl.Series] = []

    def add(self, cells: pl.Series, expected_rows: int) -> None:
        if not len(cells):
            return
        if self.kind == "date":
            self._dates.append(cells)
            return
        values = cells.to_numpy() if self.kind == "number" else self._coded(cells)
        self.add_values(values, expected_rows)

    def add_values(self, values: Array, expected_rows: int) -> None:
        end = self._count + len(values)
        if end > len(self._values):
            narrow = self.kind == "number" and not self._count and not self._needs_doubles(values)
            # Memory that is never written to costs nothing.
            size = max(expected_rows * (not self._count), 2 * self._count, end)
            grown = np.empty(size, np.float32 if narrow else self._values.dtype)
            grown[: self._count] = self._values[: self._count]
            self._values = grown
        self._values[self._count : end] = values
        self._count = end

    def complain(self, line: int, text: str) -> None:
        self._flaw = self._flaw or (
            f"{self.file}: line {line} has {text[:40]!r} in {self.name or unnamed(self.index)}, "
            f"which is not a {self.kind}. Correct that cell, or leave it empty."
        )

    def is_cut(self, text: str | None) -> bool:
        """Whether a last line that has no end stops before this column's cell is whole."""
        if self.kind != "text":
            return not text or not (is_value(text) or text.lower() in MISSING - {"-"})
        return text not in self._codes and (self.last_word or "").startswith(text or "")

    def finish(self) -> Column | None:
        """Return the column, unless it is empty."""
        name, values = self.name or unnamed(self.index), self._values[: self._count]
        if self.kind == "date":
            texts = pl.concat(self._dates) if self._dates else pl.Series([], dtype=pl.String)
            if texts.null_count() == len(texts):
                return None
            column = date_column(name, texts, self.date_format)
        elif self.kind == "number":
            column = Column(name, values)
        else:
            column = self._words(name, values)
        if not self._count and not self._dates:
            return None
        empty = column.words == ("",)
        return (
            None
            if empty
            else replace(
                column, unit=self.unit, named=bool(self.name), flaw=self._flaw, above=self.above
            )
        )

    def _words(self, name: str, codes: Array) -> Column:
        texts = [text or "" for text in self._codes]
        kinds = {kind_of(text) for text in texts[:1000]}
        if "%" in self.date_format:
            dates = by_format(name, pl.Series(texts), self.date_format)
            if dates or (kinds == {"date"} and (dates := date_column(name, pl.Series(texts)))):
                return replace(dates, values=dates.values[codes])
        if not self.is_legacy and (seconds := durations_s(texts)) is not None:
            return Column(name, seconds[codes], is_date=True)
        # A sensor that starts late has no numbers in the first lines.
        if kinds == {"number", "missing"} and meaning_of(name).kind:
            numbers = pl.Series(texts).str.replace(",", ".").cast(pl.Float64, strict=False)
            return Column(name, numbers.to_numpy()[codes])
        return words_column(name, texts, codes)

    def _coded(self, cells: pl.Series) -> Array:
        runs = cells.rle().struct.unnest()
        texts = runs["value"].to_list()
        self.last_word = texts[-1]
        codes = [self._codes.setdefault(text, len(self._codes)) for text in texts]
        return np.repeat(np.array(codes, np.int32), runs["len"].to_numpy())

    def _needs_doubles(self, values: Array) -> bool:
        """Clocks and long numbers do; samples are kept in single precision anyway."""
        some = values[np.isfinite(values)][:2000]
        if meaning_of(self.name).role or len(some) < 100:
            return True
        rising = np.count_nonzero(some[1:] >= some[:-1]) / (len(some) - 1)
        return bool(rising > 0.8 or np.abs(some).max() >= _EXACT_IN_FLOAT32)
