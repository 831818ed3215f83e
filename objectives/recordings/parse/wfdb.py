"""PhysioNet's WFDB records: a header, its signal files, and the rhythms in its annotations."""

import re
from dataclasses import dataclass
from itertools import groupby
from pathlib import PurePosixPath

import numpy as np

from objectives.errors import UserError
from objectives.recordings import limits
from objectives.recordings.dataset import Span
from objectives.recordings.names import meaning_of, tidy_word
from objectives.recordings.parse.files import File
from objectives.recordings.parse.table import Column, NotARecording, Table
from objectives.recordings.plan import ReadingPlan
from objectives.records import Array

_FORMAT = re.compile(r"(\d+)(?:x(\d+))?(?::(\d+))?(?:\+(\d+))?")
_GAIN = re.compile(r"([-+\d.eE]+)(?:\((-?\d+)\))?(?:/(\S*))?")
_LEAD = re.compile(r"(ml|lead ?)?(i{1,3}|av[rlf]|v\d?|mcl\d|cm\d)|e[ck]g.*|", re.IGNORECASE)
# The type of a sample, its bits, and what is added to it, by the number of its format.
_PLAIN = {
    16: ("<i2", 16, 0),
    61: (">i2", 16, 0),
    32: ("<i4", 32, 0),
    80: ("u1", 8, 128),
    160: ("<u2", 16, 32768),
}
_DEFAULT_GAIN, _DEFAULT_RATE_HZ = 200.0, 250.0
_SKIP, _AUX, _RHYTHM = 59, 63, 28
_CLOCK = re.compile(rb"\0\x58.\xfc## time resolution: ([1-9][\d.]*)", re.DOTALL)  # the first note


@dataclass(frozen=True)
class _Signal:
    file: str
    format: int
    per_frame: int
    skew: int
    offset: int
    gain: float
    baseline: int
    unit: str
    name: str


def read(file: File, settings: ReadingPlan) -> list[Table]:
    lines = [line.strip() for line in file.read().decode("utf-8-sig", "replace").splitlines()]
    record, *rest = [line for line in lines if line and line[0] != "#"] or [""]
    name, count, *more = *record.split(), "", ""
    if "/" in name:
        raise NotARecording("a list of segments, each of which is read as a record")
    if not count.isdigit() or not int(count):
        raise NotARecording("no signals")
    limits.check_columns(file.name, int(count))
    rate_hz = float(re.split(r"[/(]", more[0])[0] or _DEFAULT_RATE_HZ)
    frames = int(more[1]) if more[1:] and more[1].isdigit() else 0
    signals = [_signal(file.name, line) for line in rest[: int(count)]]
    signals = [signal for signal in signals if signal.file != "~"]  # which holds no samples
    tables: dict[int, Table] = {}
    leads = 0
    for stored_in, group in groupby(signals, lambda signal: signal.file):
        together = list(group)
        counts = _frames(file, stored_in, together)[: frames or None]
        ends = np.cumsum([signal.per_frame for signal in together])
        for signal, end in zip(together, ends, strict=True):
            own = np.full((len(counts), signal.per_frame), np.nan, np.float32)
            skewed = counts[signal.skew :, end - signal.per_frame : end]
            own[: len(skewed)] = (skewed - signal.baseline) / signal.gain
            title = signal.name
            if _LEAD.fullmatch(title) and meaning_of("ecg", signal.unit).unit in ("mV", "uV", "V"):
                leads += 1
                title = f"ecg{leads}" if leads > 1 else "ecg"
            table = Table(file.name, [], rate_hz * signal.per_frame)
            table = tables.setdefault(signal.per_frame, table)
            table.columns.append(Column(title or "signal", own.ravel(), unit=signal.unit))
    if not tables:
        raise NotARecording("no signals")
    for table in tables.values():
        if len({len(column.values) for column in table.columns}) > 1:
            raise UserError(f"{file.name}: its signal files differ in length. Copy them again.")
    first = next(iter(tables.values()))
    if len(first) / (first.rate_hz or 1) * rate_hz < frames - 0.5:
        first.notes.tell("its signal file is cut short, and was read as far as it goes.", file.name)
    if notes := file.beside(f"{PurePosixPath(file.name).stem}.atr"):
        content = notes.read()
        clock = _CLOCK.match(content) if settings.rules > 2 else None
        first.spans = _rhythms(content, float(clock[1]) if clock else rate_hz)
    return list(tables.values())


def _signal(header: str, line: str) -> _Signal:
    file, form, gain, _, zero, _, _, _, name = (*line.split(None, 8), *[""] * 8)[:9]
    stored, scale = _FORMAT.fullmatch(form), _GAIN.fullmatch(gain or "0")
    if not stored or not scale:
        raise UserError(
            f"{header}: {line[:60]!r} is not a valid signal line. Copy the record again."
        )
    return _Signal(
        file,
        int(stored[1]),
        max(1, int(stored[2] or 1)),
        int(stored[3] or 0),
        int(stored[4] or 0),
        float(scale[1]) or _DEFAULT_GAIN,
        int(scale[2] or zero or 0),
        scale[3] or "mV",
        name,
    )


def _frames(header: File, name: str, signals: list[_Signal]) -> Array:
    """Return the counts of one signal file, a frame to a row, with NaN for invalid ones."""
    file, form = header.beside(name), signals[0].format
    if file is None:
        raise UserError(f"{header.name} names {name}, which is missing. Put it beside the header.")
    content = np.frombuffer(file.read()[signals[0].offset :], np.uint8)
    if form in _PLAIN:
        kind, bits, zero = _PLAIN[form]
        counts = content[: len(content) - len(content) % (bits // 8)].view(kind) - float(zero)
    elif form in (212, 24):
        bits = 12 if form == 212 else 24
        a, b, c = np.pad(content, (0, -len(content) % 3)).reshape(-1, 3).astype(np.int32).T
        packed = (
            np.c_[a | (b & 15) << 8, c | (b >> 4) << 8] if form == 212 else a | b << 8 | c << 16
        )
        packed = packed.ravel()[: len(content) * 8 // bits]
        counts = (packed - (packed >> (bits - 1) << bits)).astype(float)
    else:
        raise UserError(
            f"{header.name}: signal format {form} is not read. Convert the record to format 16."
        )
    counts[counts == -(2 ** (bits - 1))] = np.nan
    width = sum(signal.per_frame for signal in signals)
    if width > len(counts):
        raise UserError(f"{file.name} holds no whole frame of samples. Copy it again.")
    return np.asarray(counts[: len(counts) - len(counts) % width].reshape(-1, width))


def _rhythms(content: bytes, rate_hz: float) -> tuple[Span, ...]:
    """A note such as (AFIB begins a rhythm, which lasts until the next."""
    words = np.frombuffer(content[: len(content) // 2 * 2], "<u2").tolist()
    changes: dict[int, str] = {}
    at, sample, last = 0, 0, 0
    while at < len(words) and words[at]:
        code, value = divmod(words[at], 1024)
        at += 1
        if code == _SKIP:
            high, low = (*words[at : at + 2], 0, 0)[:2]
            sample += (high << 16 | low) - (high >> 15 << 32)
            at += 2
        elif code == _AUX:
            text = content[2 * at : 2 * at + value].decode("latin-1")
            if last == _RHYTHM and text.startswith("("):
                changes[sample] = tidy_word(text[1:])
            at += (value + 1) // 2
        elif code < _SKIP:
            sample, last = sample + value, code
    starts = sorted(changes)
    return tuple(
        Span(start / rate_hz, end / rate_hz, changes[start])
        for start, end in zip(starts, [*starts[1:], np.inf], strict=False)
        if changes[start]
    )
