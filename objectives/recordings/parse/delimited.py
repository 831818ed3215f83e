"""Delimited text, read a block at a time so that the text is never in memory whole."""

import io
import re
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import chain

import numpy as np
import polars as pl

from objectives.errors import UserError
from objectives.recordings.names import meaning_of, same_name
from objectives.recordings.parse.cells import COMMENT, GROUPING, MISSING, PADDING
from objectives.recordings.parse.decoding import line_blocks
from objectives.recordings.parse.dialect import SAMPLE_LINES, Dialect, sniff
from objectives.recordings.parse.files import File
from objectives.recordings.parse.gathering import Gatherer
from objectives.recordings.parse.serial_log import serial_layout
from objectives.recordings.parse.table import NotARecording, Table
from objectives.recordings.parse.windows import holds_windows, read_windows
from objectives.recordings.plan import ReadingPlan
from objectives.records import Array

_SHORTEST_CAPTURE = 10
_SMALL_BYTES = 1 << 20
_FEW_LINES = 6
_MOST_BROKEN = 0.05  # of the rows
_TINY_BYTES = 1 << 16  # NumPy has parsed as much by the time that polars has started


def read(file: File, settings: ReadingPlan) -> list[Table]:
    table = Table(file.name, [])
    blocks = line_blocks(file, settings.encoding, table.notes)
    if words := [re.escape(each.encode()) for each in settings.missing if isinstance(each, str)]:
        cell = re.compile(rb'(?<![^,;|\s"])(?:%s)(?![^,;|\s"])' % b"|".join(words))
        blocks = (cell.sub(b"nan", block) for block in blocks)
    head = next(blocks, b"")
    if head.count(b"\n", 0, 1 << 20) < SAMPLE_LINES:
        head += next(blocks, b"")
    while len(head) < _SMALL_BYTES and (more := next(blocks, b"")):
        head += more
    is_small = len(head) < _SMALL_BYTES
    if is_small and _read_like_earlier(file, table, head, settings):
        return [table]
    is_table = settings.separator or settings.header_row is not None
    axes = settings.window_axes or (0 if is_table else settings.window_axes)
    if not settings.is_legacy and holds_windows(head, axes):
        return [read_windows(table, chain([head], blocks))]
    as_rows, names = serial_layout(b"" if is_table else head, legacy=settings.is_legacy)
    written, head, blocks = head[:_SMALL_BYTES], as_rows(head), map(as_rows, blocks)
    lines = head[: head.find(b"\n", 1 << 19) + 1 or None].split(b"\n", SAMPLE_LINES)
    dialect = _dialect(file, lines[:SAMPLE_LINES], settings)
    if names and len(names) == len(dialect.names):
        dialect = replace(dialect, names=names)
    start = sum(len(line) + 1 for line in lines[: dialect.head_lines])
    if is_small and head == written and not dialect.flaw:
        file.dialects[_shape(head, settings)] = head[:start], dialect
    body = head[start:]
    del head
    lines = lines[: dialect.head_lines + 1]
    parser = _Parser(table, dialect, settings, file.size)
    parser.read(_with_last_line(chain([body], blocks)))
    parser.finish(lines)
    if not len(table) and not table.flaw:
        raise NotARecording("no rows of values")
    _note_captures(table, parser.breaks)
    if table.notes.repairs().get("stray_lines", 0) > 5 + len(table) / 5 and not settings.is_legacy:
        table.notes.warn("many of its lines are unlike the rest, and were dropped.", file.name)
    return [table]


def _dialect(file: File, lines: list[bytes], settings: ReadingPlan) -> Dialect:
    texts = [line.decode() for line in lines]
    return sniff(file.name, texts, settings)


def _shape(text: bytes, keys: ReadingPlan) -> bytes:
    return b"%d" % id(keys) + text[: text.find(b"\n")].translate(None, b"0123456789-")


def _read_like_earlier(file: File, table: Table, text: bytes, settings: ReadingPlan) -> bool:
    """Telling a dialect takes far longer than parsing a small file, so try that of its like."""
    if (earlier := file.dialects.get(_shape(text, settings))) is None:
        return False
    above, dialect = earlier
    lines = text.split(b"\n", dialect.head_lines + _FEW_LINES)[:-1]
    if len(lines) < dialect.head_lines + _FEW_LINES:
        return False
    if not above or not text.startswith(above) or set(dialect.kinds) != {"number"}:
        try:
            own = _dialect(file, lines, settings)
        except (UserError, NotARecording):
            return False
        if replace(own, rate_hz=dialect.rate_hz, above=dialect.above) != dialect:
            return False
        dialect = own
    parser = _Parser(table, dialect, settings, file.size)
    if not parser.read_clean(text.split(b"\n", dialect.head_lines)[-1]):
        return False
    parser.finish(lines)
    return True


def _note_captures(table: Table, breaks: list[int]) -> None:
    """One stray blank line parts nothing, and nor does a blank line after every few rows."""
    ends = sorted({row for row in breaks if 0 < row < len(table)})
    if not ends:
        return
    lengths = np.diff([0, *ends, len(table)])
    are_several = len(ends) > 1 or (lengths[0] == lengths[1] and breaks[-1] == len(table))
    if are_several and np.median(lengths) >= _SHORTEST_CAPTURE and ends[0] > 1:
        table.layout, table.breaks = "captures", tuple(ends)


def _with_last_line(blocks: Iterator[bytes]) -> Iterator[bytes]:
    """Give a last line that has no end as a block of its own."""
    for block in blocks:
        end = block.rfind(b"\n") + 1
        yield from filter(None, (block[:end], block[end:]))


class _Parser:
    def __init__(self, table: Table, dialect: Dialect, settings: ReadingPlan, size: int) -> None:
        self.table, self.dialect, self.size = table, dialect, size
        self.is_legacy = settings.is_legacy
        self.line = dialect.head_lines + 1  # of the next block
        self.separator = dialect.separator.encode()
        self.rows = 0  # before the next block
        self.breaks: list[int] = []  # the rows that follow a blank line
        self.gatherers = [
            Gatherer(table.name, i, dialect, settings) for i in range(len(dialect.names))
        ]
        self.keys = [str(index) for index in range(len(self.gatherers))]
        self.numeric = [str(g.index) for g in self.gatherers if g.kind == "number"]
        self.valued = [str(g.index) for g in self.gatherers if g.kind != "text"]

    def read(self, blocks: Iterator[bytes]) -> None:
        """Each block is gathered while the next one is parsed."""
        with ThreadPoolExecutor(1) as pool:
            gathering = None
            for block in blocks:
                ended = block.endswith(b"\n")
                plain = self._plain(block if ended else block + b"\n")
                frame = self._clean(plain) if ended else None
                if gathering:
                    gathering.result()
                lines = plain.count(b"\n") if frame is None else len(frame)
                frame = self._untidy(plain, ended) if frame is None else frame
                self.line += lines
                self.rows += len(frame)
                # A damaged zip may state any size, so only a full block is believed to have more.
                blocks_in_all = self.size / len(block) if len(block) >= _SMALL_BYTES / 2 else 1
                gathering = pool.submit(self._gather, frame, blocks_in_all)
            if gathering:
                gathering.result()

    def read_clean(self, block: bytes) -> bool:
        """Read all the rows at once, unless any needs care."""
        if not block.endswith(b"\n") and self.keys[-1] not in self.numeric:
            return False  # a word may be cut short
        block = self._plain(block.removesuffix(b"\n") + b"\n")
        if (columns := self._all_numbers(block)) is not None:
            for gatherer, values in zip(self.gatherers, columns, strict=True):
                gatherer.add_values(values, len(values))
        elif (frame := self._clean(block)) is not None:
            self._gather(frame, 1)
        else:
            return False
        return True

    def finish(self, lines: list[bytes]) -> None:
        table, dialect = self.table, self.dialect
        table.head = tuple(line.decode()[:300] for line in lines[: dialect.head_lines + 1])
        table.flaw, table.rate_hz = dialect.flaw or table.flaw, dialect.rate_hz
        table.columns = [c for each in self.gatherers if (c := each.finish()) is not None]

    def _all_numbers(self, block: bytes) -> Array | None:
        is_plain = self.numeric == self.keys and self.dialect.decimal == "." and block.isascii()
        if not is_plain or len(block) > _TINY_BYTES or block.isspace():
            return None
        try:
            rows = np.loadtxt(
                io.StringIO(block.decode()),
                delimiter=self.dialect.separator,
                comments=None,
                ndmin=2,
            )
        except ValueError:
            return None
        is_whole = rows.shape == (block.count(b"\n"), len(self.keys)) and np.isfinite(rows).all()
        return rows.T if is_whole else None

    def _gather(self, frame: pl.DataFrame, blocks: float) -> None:
        with np.errstate(over="ignore"):
            for gatherer, key in zip(self.gatherers, self.keys, strict=True):
                gatherer.add(frame[key], int(len(frame) * blocks * 1.1))

    def _plain(self, block: bytes) -> bytes:
        if self.dialect.terminated:
            block = block.replace(b"; \n", b"\n").replace(b";\n", b"\n").replace(b";", b"\n")
        if self.separator == b" ":
            block = block.replace(b"\t", b" ")
            while b"  " in block:
                block = block.replace(b"  ", b" ")
            block = block.replace(b"\n ", b"\n").replace(b" \n", b"\n").removeprefix(b" ")
        return block

    def _parse(
        self, block: bytes, schema: Mapping[str, pl.DataType], **options: bool
    ) -> pl.DataFrame:
        # polars takes the width from the first line, and passes over blank lines before it.
        needs_header = options.get("ragged", False) or block.startswith(b"\n")
        return pl.read_csv(
            self.dialect.separator.join(schema).encode() + b"\n" + block if needs_header else block,
            has_header=needs_header,
            schema=schema,
            separator=self.dialect.separator,
            quote_char='"' if options.get("quoted") else None,
            decimal_comma=options.get("comma", False),
            truncate_ragged_lines=options.get("ragged", False),
        )

    def _clean(self, block: bytes) -> pl.DataFrame | None:
        """Parse a block in which every row is whole and every number plain, or return None."""
        comma, quoted = self.dialect.decimal == ",", b'"' in block
        if not self.numeric or (comma and (b"." in block or self.separator == b",")):
            return None
        schema = {key: pl.Float64() if key in self.numeric else pl.String() for key in self.keys}
        try:
            frame = self._parse(block, schema, comma=comma, quoted=quoted)
        except pl.exceptions.PolarsError:
            return None
        if quoted and len(frame) != block.count(b"\n"):
            return None
        return None if any(frame[key].null_count() for key in self.valued) else frame

    def _untidy(self, block: bytes, ended: bool) -> pl.DataFrame:
        cells = self._cells(block)
        filled = {key: ~_is_missing(cells[key]) for key in self.valued}
        numbers = {key: self._numbers(cells[key]) for key in self.numeric}
        valid = {key: _mask(numbers[key].is_not_null()) for key in self.numeric}
        for key in set(self.valued) - set(self.numeric):
            valid[key] = _mask(cells[key].str.contains(r"\d[:.-]\d"))
        first = cells[self.keys[0]].fill_null("")
        keep = _mask(cells.select(pl.any_horizontal(pl.all() != "")).to_series())
        blank = ~keep
        bad = {key: filled[key] & ~valid[key] for key in self.valued}
        long, broken = _mask(cells["more"] != ""), np.zeros(len(cells), bool)
        if self.valued:
            keep &= ~_mask(first.str.contains(COMMENT))
            # A row with text and no value is a repeated header or a footer.
            stray = keep & ~np.any(list(valid.values()), axis=0)
            stray &= np.any(list(filled.values()), axis=0) | (self._widths(block, len(cells)) == 1)
            if ended and not self.is_legacy:
                messages, broken = self._noise(cells, keep & ~stray, bad, long)
                stray |= messages
            self._repair("stray_lines", stray)
            self._check_headers(cells, stray)
            keep &= ~stray
        short = keep & ~broken & self._cut_short(block, cells, ended, keep | self.is_legacy)
        self._repair("cut_lines", short)
        if not ended or (short.any() and np.flatnonzero(short)[0] == np.flatnonzero(keep)[-1]):
            keep &= ~short
        for key in self.valued:
            if (at := np.flatnonzero(keep & ~short & ~broken & bad[key])).size:
                self.gatherers[int(key)].complain(self.line + at[0], cells[key][int(at[0])])
        if (at := np.flatnonzero(keep & ~broken & long)).size:
            self.table.flaw = self.table.flaw or (
                f"{self.table.name}: line {self.line + at[0]} has more values than the "
                f"{len(self.keys)} columns. Remove the extra values, or put quotes around values "
                "that hold the separator."
            )
        self.breaks += (self.rows + np.cumsum(keep)[blank]).tolist()
        whole = pl.Series(~short)
        blanked = [pl.when(whole).then(each).alias(key) for key, each in numbers.items()]
        cells = cells.with_columns(blanked)
        if broken.any():  # each stays as an empty row, since it stands for a lost sample
            cells = cells.select(pl.when(pl.Series(~broken)).then(pl.all()).name.keep())
        return cells.filter(pl.Series(keep))

    def _noise(
        self, cells: pl.DataFrame, rows: Array, bad: Mapping[str, Array], long: Array
    ) -> tuple[Array, Array]:
        """Return a serial log's messages, and the rows that they or lost bytes have broken.

        Where many rows are wrong, or only a word stands for a number, the file needs correcting.
        """
        names = self.dialect.names
        keys = [k for k in bad if not names[int(k)] or meaning_of(names[int(k)]).says_something]
        none = np.zeros(len(cells), bool)
        wrong = sum((bad[key].astype(int) for key in keys), none.astype(int)) * rows
        odd = rows & ((wrong > 0) | long)
        if not odd.any():
            return none, none
        is_number = _mask(cells[self.keys[0]].str.contains(r"^[-+]?\.?\d"))
        messages = odd & ~is_number & (wrong > 1) & (self.keys[0] in bad or 2 * wrong >= len(keys))
        garbled = [bad[key] & _mask(cells[key].str.contains(r"^[-+.]*\d")) for key in keys]
        run_on = long & _mask(cells["more"].str.contains(r"^[-+.]*\d"))
        broken = odd & ~messages
        is_noisy = (odd & np.any([messages, run_on, *garbled], axis=0)).any()
        if not is_noisy or broken.sum() > _MOST_BROKEN * rows.sum() or 2 * odd.sum() > rows.sum():
            return none, none
        self._repair("broken_lines", broken)
        if broken.any():
            self.table.notes.warn(
                "some lines are broken, as happens on a serial link. They count as lost samples.",
                self.table.name,
            )
        return messages, broken

    def _check_headers(self, cells: pl.DataFrame, stray: Array) -> None:
        """The rows under a header with other names are not what the first header says."""
        names = [same_name(name) for name in self.dialect.names]
        for row in np.flatnonzero(stray)[:100].tolist() if any(names) else ():
            others = [
                cell
                for cell, name in zip(cells.row(row), names, strict=False)
                if cell and meaning_of(cell).axis and same_name(cell) != name
            ]
            if len(others) > 1:
                self.table.flaw = self.table.flaw or (
                    f"{self.table.name}: line {self.line + row} is another header, with columns "
                    f"that the first header lacks, such as {others[0][:40]!r}. Split the file "
                    "there."
                )

    def _cells(self, block: bytes) -> pl.DataFrame:
        schema: dict[str, pl.DataType] = {key: pl.String() for key in (*self.keys, "more")}
        if self.separator != b" ":
            block = block.replace(self.separator + b' "', self.separator + b'"')
        cells = None
        try:
            cells = self._parse(block, schema, quoted=True, ragged=True)
        except pl.exceptions.PolarsError:
            cells = None
        # A note may span lines, but a stray quote swallows rows.
        row = rf"\n(?:[^\n]*?[{self.dialect.separator}]){{{max(2, len(self.keys) - 2)}}}"
        if cells is None or (b'"' in block and any(each.str.contains(row).any() for each in cells)):
            try:
                cells = self._parse(block, schema, ragged=True)
            except pl.exceptions.PolarsError as error:
                raise UserError(
                    f"{self.table.name} is damaged after line {self.line} "
                    f"({str(error).splitlines()[0]}). Save it again."
                ) from None
        return cells.select(pl.all().str.strip_chars(" \t\u00a0"))

    def _numbers(self, cells: pl.Series) -> pl.Series:
        if self.dialect.decimal != ",":
            numbers = cells.cast(pl.Float64, strict=False)
            if numbers.null_count() == cells.null_count():
                return numbers
        text = cells.str.strip_chars(PADDING).str.replace_all("−", "-", literal=True)
        thousands = {".": f"(?:,|{GROUPING})", ",": rf"(?:\.|{GROUPING})"}.get(
            self.dialect.decimal, GROUPING
        )
        grouped = text.str.contains(rf"^[-+]?[1-9]\d{{0,2}}(?:{thousands}\d{{3}})+(?:[.,]\d*)?$")
        text = text.str.replace_all(thousands, "").zip_with(grouped.fill_null(False), text)
        if "," in self.dialect.decimal:
            text = text.str.replace(",", ".", literal=True)
        return text.cast(pl.Float64, strict=False)

    def _widths(self, block: bytes, rows: int) -> Array:
        """Count the cells of each line, where lines and rows are the same."""
        content = np.frombuffer(block, np.uint8)
        ends = np.flatnonzero(content == ord("\n"))
        marks = np.searchsorted(np.flatnonzero(content == ord(self.separator)), ends)
        return np.diff(marks, prepend=0) + 1 if len(ends) == rows else np.full(rows, len(self.keys))

    def _cut_short(self, block: bytes, cells: pl.DataFrame, ended: bool, rows: Array) -> Array:
        """Find lines that lack cells, whose other values may then be cut or shifted."""
        widths = self._widths(block, len(cells))
        if not self.valued:
            return np.zeros(len(cells), bool)
        if ended:
            short = rows & (widths <= int(self.valued[-1]))
            # Some loggers leave out the empty cells at the end of every sparse row.
            return np.asarray(short & (short.sum() <= max(5, len(cells) / 10)))
        last = [g for g in self.gatherers if g.kind != "text" or g.last_word][-1]
        return np.array([last.is_cut(text) for text in cells[str(last.index)]])

    def _repair(self, kind: str, rows: Array) -> None:
        if rows.any():
            place = f"{self.table.name}, line {self.line + int(np.argmax(rows))}"
            self.table.notes.repair(kind, place + " and on" * bool(rows.sum() > 1), rows.sum())


def _mask(series: pl.Series) -> Array:
    return series.fill_null(False).to_numpy(writable=True)


def _is_missing(cells: pl.Series) -> Array:
    return _mask(
        cells.fill_null("").str.strip_chars(PADDING).str.to_lowercase().is_in(list(MISSING))
    )
