"""Tell from the first lines of a text how it is laid out."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from objectives.recordings import limits
from objectives.recordings.names import meaning_of
from objectives.recordings.notes import Unanswered
from objectives.recordings.parse.cells import COMMENT, PADDING, is_value, kind_of
from objectives.recordings.parse.table import NotARecording
from objectives.recordings.plan import ReadingPlan
from objectives.recordings.units import unit_named

SAMPLE_LINES = 400
_SEPARATORS = ("\t", ";", ",", "|", " ")
_COMMENT = re.compile(COMMENT)
_RATE = re.compile(
    r"(?:rate|freq\w*|\bfs|\bodr|sampl\w+|\bat(?= [\d.]+ ?k?hz))"
    r"[\s_]*[(\[]?(k?hz)?[)\]]?[\s:=,;\"|]+"
    r"(\d+(?:[.,]\d+)?)[\s,;\"]*(k?hz|sps|\s*$)",
    re.IGNORECASE,
)
Row = list[str]


@dataclass(frozen=True)
class Dialect:
    separator: str
    terminated: bool  # whether each row ends in a semicolon that separates nothing
    decimal: str  # both marks, if both are used so
    head_lines: int  # before the first row of values
    names: tuple[str, ...]  # empty where a column has none
    units: tuple[str, ...]
    kinds: tuple[str, ...]  # "number", "date" or "text"
    rate_hz: float | None
    flaw: str | None
    above: tuple[Row, ...]  # the rows of the header that are as wide as the values


def sniff(name: str, lines: Sequence[str], keys: ReadingPlan) -> Dialect:
    """Find what the keys leave unsaid."""
    legacy, header_row = keys.is_legacy, keys.header_row
    filled = [line for line in lines if line.strip(" \t,;|") and not _COMMENT.match(line)]
    if not filled:
        raise NotARecording("empty")
    limits.check_columns(name, max(filled[-1].count(mark) for mark in "\t;,|"))
    late = filled[len(filled) // 2 :][-24:]
    separator = keys.separator or _separator(late, filled[0])
    ended = sum(line.rstrip().endswith(";") for line in late)
    terminated = separator != ";" and ended > len(late) / 2
    rows = [_split(line.rstrip("; ") if terminated else line, separator) for line in lines]
    limits.check_columns(name, max(map(len, rows[-3:])))
    usable = [i for i, row in enumerate(rows) if any(row) and not _COMMENT.match(lines[i])]
    if not (usable := [i for i in usable if i >= (header_row or 0)]):
        raise NotARecording("no rows of values")
    start = _first_values(rows, usable)
    if header_row is not None and not any(map(is_value, rows[usable[-1]])):
        start = usable[0]
    while keys.rules > 2 and start - 1 in usable and _is_early(rows[start - 1], rows[usable[-1]]):
        start -= 1
    if keys.rules > 2 and {start - 2, start - 1, start} <= {*usable}:
        start -= _shares_text(rows[start - 1], rows[start], rows[usable[-1]])
    body = [rows[i] for i in usable if i >= start]
    body = body if legacy else _without_noise(body)
    rate_hz = _stated_rate(lines[:start])
    if start == 0 and _begins_with_start_and_rate(body):
        start, rate_hz, body = 2, float(body[1][0]), body[2:]
        names, units = list[str](), list[str]()
    elif header_row is not None:
        names = _split(lines[header_row - 1].lstrip("#% "), separator) if header_row else []
        units = (
            rows[header_row]
            if 0 < header_row < start and any(map(unit_named, rows[header_row]))
            else []
        )
    else:
        names, units = _header(rows[:start], lines, body, separator)
        names = names if legacy else _mended_names(names, lines[:start], body)
    width = max(len(names), _commonest([len(row) for row in body]))
    if not any(names):
        width = max([width, *(len(row) for row in body if not is_value(row[-1]))])
    limits.check_columns(name, width)
    kinds = [_kind([row[i] for row in body if i < len(row)]) for i in range(width)]
    numbers = [c for row in body for c, k in zip(row, kinds, strict=False) if k == "number"]
    return Dialect(
        separator,
        terminated,
        keys.decimal or _decimal(name, numbers, separator),
        start,
        tuple(names + [""] * (width - len(names))),
        tuple((units + [""] * width)[:width]),
        tuple(kinds),
        rate_hz,
        _mismatch(name, names, body, separator),
        tuple(row for row in rows[max(0, start - 6) : start] if len(row) >= width),
    )


def _split(line: str, separator: str) -> Row:
    line = line.replace("\t", " ").strip() if separator == " " else line
    cells = line.split(separator)
    if '"' in line and len(line) < 100_000:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    return [cell.strip(PADDING) for cell in cells if cell or separator != " "]


def _used(row: Row) -> int:
    return max((index + 1 for index, cell in enumerate(row) if cell), default=0)


def _commonest(counts: Sequence[int]) -> int:
    tally = Counter(counts)
    return max(tally, key=lambda count: (tally[count], count), default=0)


def _separator(lines: Sequence[str], first_line: str) -> str:
    """Choose the one that leaves the digits in cells that are values."""
    if all(re.fullmatch(r"-?\d+,\d+", line) for line in lines) and (
        "," not in first_line or any(re.search(r"^-0,|,0\d", line) for line in lines)
    ):
        return ";"  # one column with decimal commas
    shares = {}
    for separator in _SEPARATORS:
        if sum(separator in line for line in lines) < len(lines) / 2:
            continue
        rows = [_split(line.rstrip("; "), separator) for line in lines]
        if _commonest([_used(row) for row in rows]) > 1 or separator in first_line.strip("; "):
            digits = [(sum(map(str.isdigit, c)), is_value(c)) for row in rows for c in row[:50]]
            shares[separator] = sum(n for n, fine in digits if fine) / max(
                1, sum(n for n, _ in digits)
            )
    marked = [mark for mark in shares if mark != " "]
    # Spaces also lie within names and dates, so they must do much better to be chosen.
    if marked and max(shares[mark] for mark in marked) >= shares.get(" ", 0) - 0.45:
        best = max(shares[mark] for mark in marked)
        return next(mark for mark in marked if shares[mark] >= best - 0.25)
    return " " if " " in shares else "\t"


def _kind(cells: Sequence[str]) -> str:
    kinds = Counter(map(kind_of, cells))
    kind = "date" if kinds["date"] > kinds["number"] else "number"
    return kind if kinds[kind] > kinds["text"] else "text"


def _first_values(rows: Sequence[Row], usable: Sequence[int]) -> int:
    """Return the index of the first row that looks like the later ones."""
    late = [rows[i] for i in usable[len(usable) // 2 :][-40:]]
    width = _commonest([len(row) for row in late])
    numeric = [i for i in range(width) if _kind([r[i] for r in late if i < len(r)]) != "text"]
    if not numeric:
        whole = (i for i in usable if _used(rows[i]) >= _commonest([_used(r) for r in late]))
        first = next(whole, usable[0])
        names_a_file = re.search(r"\.[a-z]{3,7}$", rows[first][0], re.IGNORECASE)
        return first if names_a_file else first + 1

    def count(row: Row, *kinds: str) -> int:
        return sum(kind_of(row[i]) in kinds for i in numeric if i < len(row))

    def is_key(row: Row) -> bool:
        return row[0].endswith(":") and row[0] != late[-1][0]  # not what every row begins with

    usual = sorted(count(row, "number", "date") for row in late)[len(late) // 4]
    for index in usable:
        row = rows[index]
        values = count(row, "number", "date")
        is_setting = is_key(row) or (kind_of(row[0]) == "text" and values < usual)
        if values > max(usual / 2, count(row, "text")) and not is_setting:
            # pandas numbers the columns that have no names.
            numbered = [cell for cell in row if cell] == [
                str(n) for n in range(sum(map(bool, row)))
            ]
            floats = any("." in cell for cell in late[-1])
            if numbered and values > 2 and floats and index == usable[0]:
                return index + 1
            # A first row with one bad cell must not pass for a preamble.
            above = rows[index - 1] if index - 1 in usable else [""]
            is_alike = _used(above) == _used(row) > 2 and count(above, "number", "date") >= max(
                1, usual - 1
            )
            is_heading = is_key(above) or (
                kind_of(above[0]) == "text" and meaning_of(above[0]).role
            )
            return index - (is_alike and not is_heading)
    return usable[-1] + 1


def _is_early(row: Row, late: Row) -> bool:
    """Whether a row is like a later one, but for the cells of sensors that have not yet begun."""
    kinds = [(kind_of(own), kind_of(other)) for own, other in zip(row, late, strict=False)]
    is_alike = len(row) == len(late) > 2 and all(own in (other, "missing") for own, other in kinds)
    return is_alike and any(map(is_value, row))


def _shares_text(row: Row, *later: Row) -> bool:
    """Whether a row has a later one's label or file, and so is no header, whatever its numbers."""
    pairs = (
        pair for each in later if len(each) == len(row) for pair in zip(row, each, strict=True)
    )
    return any(own == other and kind_of(own) == "text" for own, other in pairs)


def _without_noise(body: list[Row]) -> list[Row]:
    """A few messages and broken lines among the samples say nothing of the columns."""
    width = _commonest([_used(row) for row in body])
    odd = [row for row in body if _used(row) > width]
    if not odd:
        return body
    usual = [row for row in body if _used(row) == width]
    valued = [i for i in range(width) if _kind([row[i] for row in usual]) != "text"]
    noise = [
        row
        for row in odd
        if any(kind_of(row[i]) == "text" for i in valued) or is_value(row[_used(row) - 1])
    ]
    return [row for row in body if row not in noise] if len(noise) < len(body) / 5 else body


def _mended_names(names: Row, above: Sequence[str], body: Sequence[Row]) -> Row:
    """A header that was typed apart from its rows may have another separator, or lack the clock."""
    width = _commonest([_used(row) for row in body])
    if len(names) < 2 < width and above:
        cells = [cell.strip(PADDING) for cell in re.split(r"[,;\t]", above[-1])]
        is_header = len(cells) == width and sum(bool(meaning_of(c).axis) for c in cells) > 2
        return cells if is_header else names
    if names and len(names) == width - 1 and meaning_of(names[0]).axis and len(body) > 20:
        stamps = [int(row[0]) if row[0].isdecimal() and len(row[0]) < 20 else 0 for row in body]
        if all(a < b for a, b in pairwise(stamps)):
            return ["", *names]
    return names


def _begins_with_start_and_rate(body: Sequence[Row]) -> bool:
    """Empatica's files give the start and then the rate, once for each column."""
    try:
        (start,), (rate_hz,), third = ({float(c) for c in row} for row in body[:3])
    except ValueError:
        return False
    return 1e9 < start < 4e9 and 0 < rate_hz < 1e4 and max(third) < 1e8


def _header(
    above: Sequence[Row], lines: Sequence[str], body: Sequence[Row], separator: str
) -> tuple[Row, Row]:
    """Return the names and the units, from the rows just above the values."""
    width = _commonest([_used(row) for row in body[:100]])
    best: tuple[float, Row] = (-1, [])
    units: Row = []
    for index in [i for i, row in enumerate(above) if any(row)][::-1][:6]:
        row = _split(
            lines[index].lstrip("#%/ ") if lines[index][0] in "#%/" else lines[index], separator
        )
        if separator == " " and len(row) != width:
            row = _spaced_names(lines[index].lstrip("#%/ "), width)
        cells = [cell for cell in row if cell]
        spelt = [cell for cell in cells if unit_named(cell) or re.fullmatch(r"[(\[].*[)\]]", cell)]
        understood = sum(meaning_of(cell).says_something for cell in cells)
        if len(spelt) * 2 > len(cells) and not units and index and len(row) > width / 2:
            units = row
        elif not any(map(is_value, cells[1:])) or understood >= 2:
            fits = len(cells) >= max(width - 1, min(width, 2)) and len(row) <= width + 9
            fits &= separator != " " or understood >= 2 or len(row) == width
            score = understood + (len(cells) >= width) / 2
            if (fits or (understood >= 2 and len(cells) >= width / 2)) and score > best[0]:
                best = score, row
    names = _lined_up(best[1], body, width)
    is_title = best[0] < 1 and len(names) < width
    return [] if is_title else names, units


def _lined_up(names: Row, body: Sequence[Row], width: int) -> Row:
    """Add the name that a header lacks above row numbers, or above the date before a time."""
    if not names or len(names) != width - 1:
        return names
    for place, cell in enumerate(body[0][:-1]):
        if re.fullmatch(r"\d+[-/.]\d+[-/.]\d+", cell) and kind_of(body[0][place + 1]) == "date":
            return [*names[:place], "date", *names[place:]]
    is_numbered = [row[0] for row in body[:3]] in (["1", "2", "3"], ["0", "1", "2"])
    return ["", *names] if is_numbered and meaning_of(names[0]).role != "counter" else names


def _mismatch(name: str, names: Row, body: Sequence[Row], separator: str) -> str | None:
    """With more values than names, any value may lie under the wrong name."""
    longer = [row for row in body if _used(row) > len(names)]
    may_be_labels = separator != " " and all(
        _used(row) == len(names) + 1 and not is_value(row[len(names)]) for row in longer
    )
    if not names or may_be_labels or len(longer) < 3:
        return None
    return (
        f"{name}: its header has {len(names)} names, but rows have {_used(longer[0])} values. "
        "Name every column, and put quotes around values that hold the separator, such as numbers "
        "with a decimal comma."
    )


def _spaced_names(line: str, width: int) -> Row:
    """Split names that hold spaces themselves."""
    wide = re.split(r"\s{2,}|\t", line.strip())
    joined = re.findall(r"\S+(?: [xyzXYZ]\b(?!\S))?(?: [(\[][^)\]]*[)\]])?", line)
    return next((row for row in (wide, joined) if len(row) == width), line.split())


def _stated_rate(lines: Sequence[str]) -> float | None:
    """Return the sampling rate that a preamble states, if it states just one."""
    rates = {
        float(found[2].replace(",", ".")) * (1000 if "k" in f"{found[1]}{found[3]}".lower() else 1)
        for line in lines
        if (found := _RATE.search(line[:300]))
        and not re.search(r"heart|baud|cut|filter|pass|bit", line[: found.end()], re.IGNORECASE)
    }
    return rates.pop() if len(rates) == 1 and 1e-6 < min(rates) < 1e7 else None


def _decimal(name: str, numbers: Sequence[str], separator: str) -> str:
    marks, doubtful, joined = set(), None, "\n".join(numbers)
    for cell in numbers if re.search(r",|\.\d*\.", joined) else ():
        inside = [mark for mark in cell if mark in ".,"]
        if not inside or kind_of(cell) != "number":
            continue
        if len(inside) == 1 and re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", cell):
            doubtful = doubtful or (cell if "," in cell else None)
        elif inside.count(inside[-1]) == 1:
            marks.add(inside[-1])
        else:
            marks.add("," if inside[-1] == "." else ".")
    if doubtful and not marks:
        raise Unanswered(
            f"the comma in {doubtful!r} may mark decimals or thousands.",
            'Say which is the decimal mark: decimal = "," or "." under [data].',
            "decimal",
            [(",", doubtful.replace(",", ".")), (".", doubtful.replace(",", ""))],
            name,
        )
    return "".join(sorted(marks)) or ("." if "." in joined or separator != ";" else ".,")
