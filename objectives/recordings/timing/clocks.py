"""Choose among the clock columns of a table, and find the unit of the one chosen."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from objectives.errors import UserError
from objectives.recordings.columns import evidence
from objectives.recordings.columns.names import meaning_of
from objectives.recordings.columns.units import SECONDS
from objectives.recordings.formats.table import Column, Table
from objectives.recordings.notes import Notes
from objectives.recordings.settings import DataSettings
from objectives.records import Array

_UNITS = ("s", "ms", "us", "ns")
# Units lie a thousand apart, so at most one gives a rate in this band.
_PLAIN_RATES_HZ = (4, 900)
_YEARS_1990_TO_2100_S = (6.3e8, 4.1e9)
_TICKS_PER_S = (1e2, 1e4, 1e5, 1e7, 1e8, 1024, 32768)


@dataclass(frozen=True)
class Clock:
    """Stamps as they were logged, each worth `unit_s`."""

    stamps: Array
    unit_s: float
    counts_rows: bool = False
    counted_hz: float | None = None  # the rate at which a counter beside it runs


@dataclass(frozen=True)
class UsualClock:
    """The clock that the files of one form have, found once for them all."""

    name: str
    unit_s: float
    step: float
    notes: Notes


def usual_clock(
    tables: Sequence[Table], indices: Sequence[int], settings: DataSettings
) -> UsualClock | None:
    """Return what most of a few tables say, so that no odd file decides its own unit."""
    if len(tables) < 3 or not indices or settings.is_legacy:
        return None
    found = []
    for table in tables[:: max(1, len(tables) // 5)]:
        with suppress(UserError):
            own = _own_clock(table, [table.columns[i] for i in indices], settings, notes := Notes())
            found += [UsualClock(own[0].name, own[1], own[2], notes)] if own else []
    votes = Counter((each.name, each.unit_s) for each in found)
    return max(found, key=lambda each: votes[each.name, each.unit_s], default=None)


def clock_of(
    table: Table,
    clocks: Sequence[Column],
    counters: Sequence[Column],
    settings: DataSettings,
    notes: Notes,
    usual: UsualClock | None = None,
) -> Clock | None:
    """Return None where samples are evenly spaced at a known rate."""
    rate_hz = table.rate_hz or settings.rate_hz
    column = next((c for c in clocks if usual and _is_like(c, usual)), None)
    if usual and column:
        notes.absorb(usual.notes, table.name)
        return Clock(
            column.values, usual.unit_s, False, _counted_hz(column, usual.unit_s, counters)
        )
    if own := _own_clock(table, clocks, settings, notes):
        return Clock(own[0].values, own[1], False, _counted_hz(own[0], own[1], counters))
    why = f"{clocks[0].name} holds no rising times" if clocks else "there is no clock column"
    if clocks and clocks[0].words:
        why = f"{clocks[0].name} holds text such as {clocks[0].words[-1][:40]!r}, which is no time"
    if not rate_hz:
        raise UserError(
            f"{table.name}: {why}, so the sampling rate is needed. "
            "Give --rate to init, predict or evaluate, or rate_hz under [data]."
        )
    if clocks:
        notes.tell(f"{why}, so rows are taken to come at {rate_hz:g} Hz.", table.name)
    if table.rate_hz and settings.rate_hz not in (None, table.rate_hz):
        notes.tell(f"states {rate_hz:g} Hz, which is used in place of rate_hz.", table.name)
    for column in counters:
        counts = evidence.counts_rows(column.values, 0.7 if settings.is_legacy else 0.2)
        if counts and not settings.is_legacy and _skips_evenly(column.values):
            notes.tell(
                f"{column.name} skips at a steady pace, so it is taken to count other packets too, "
                "and not to show lost samples.",
                table.name,
            )
        elif counts and np.isfinite(column.values).all():
            return Clock(_unwrapped(column.values), 1 / rate_hz, counts_rows=True)
    return None


def _own_clock(
    table: Table, clocks: Sequence[Column], settings: DataSettings, notes: Notes
) -> tuple[Column, float, float] | None:
    """Return the best clock, the seconds that a stamp is worth, and the usual step."""
    stepped = [(column, step) for column in clocks if (step := _step(column))]
    if not settings.is_legacy and not settings.time_unit:
        stated = [(c, unit) for c, _ in stepped if (unit := _stated_unit(c))]
        stepped = [each for each in stepped if not any(_counts_ticks(each[0], *s) for s in stated)]
    if not stepped:
        return None
    column, step = max(stepped, key=lambda each: _merit(*each))
    if column.flaw:
        raise UserError(column.flaw)
    if not column.is_date and not (column.named and meaning_of(column.name, column.unit).role):
        notes.tell(f"{column.name} is taken as the clock, since it rises steadily.", table.name)
        notes.infer("columns", "time", value=column.name)
    # If the rate collapses, the first steps are the true ones.
    first = np.diff(column.values[:50])
    if (
        not settings.is_legacy
        and len(first) > 40
        and 0 < first.max() < min(3 * first.min(), step / 10)
    ):
        step = float(first.mean())
    step = max(step, 1e-100)  # so that no unit rounds it to nothing
    unit_s = _unit_s(table.name, column, step, table.rate_hz or settings.rate_hz, settings, notes)
    if not 1e-6 < step * unit_s < 1e5:
        raise UserError(
            f"{table.name}: {column.name} gives a rate of {1 / step / unit_s:.3g} Hz. Check "
            "the unit in its header, or time_unit under [data]."
        )
    return column, unit_s, step


def _stated_unit(column: Column) -> str | None:
    return "s" if column.is_date else meaning_of(column.name, column.unit).unit


def _counts_ticks(column: Column, known: Column, unit: str) -> bool:
    """Whether a clock of known unit shows that this one runs in none of the usual units."""
    lag = min(len(column.values), 20_000) // 4
    if _stated_unit(column) or lag < 10:
        return False
    own, other = (
        np.median(evidence.first_numbers(stamps[lag:] - stamps[:-lag]))
        for stamps in (column.values[: 20_000 + lag], known.values[: 20_000 + lag])
    )
    elapsed_s = other * SECONDS[unit]
    fits = any(0.6 < own * SECONDS[each] / elapsed_s < 1.6 for each in _UNITS)
    is_fine = len(np.unique(known.values[: 4 * lag])) > 20
    return bool(is_fine and own > 0 and elapsed_s > 0 and not fits)


def _is_like(column: Column, usual: UsualClock) -> bool:
    """Units lie a thousand apart, and rates don't."""
    if column.name != usual.name or column.flaw or column.words is not None:
        return False
    some = column.values[:200]
    return bool(usual.step / 200 < (some[-1] - some[0]) / len(some) < usual.step * 200)


def _counted_hz(clock: Column, unit_s: float, counters: Sequence[Column]) -> float | None:
    for counter in counters:
        counts, steps_s = np.diff(counter.values[:2000]), np.diff(clock.values[:2000]) * unit_s
        steady = (counts > 0) & (counts < 20) & (steps_s > 0) & (steps_s < 1)
        if steady.mean() > 0.9 and (counts == 1).any():
            return float(counts[steady].sum() / steps_s[steady].sum())
    return None


def _skips_evenly(counts: Array, block: int = 32) -> bool:
    """Losses come at random or in runs, and so differ from one block of rows to the next."""
    steps = np.diff(_unwrapped(evidence.first_numbers(counts)))
    if len(steps) < 4 * block or np.mean(steps > 1) < 0.1:
        return False
    sums = steps[: len(steps) // block * block].reshape(-1, block).sum(axis=1)
    return bool(sums.std() < 0.4 * steps.std() * np.sqrt(block))


def _unwrapped(counts: Array) -> Array:
    """A counter shows lost packets, once its overflows are undone."""
    period = int(counts.max()) + 1
    overflows = period >= 16 and (period & (period - 1) == 0 or str(period).rstrip("0") == "1")
    if not overflows:
        return counts
    return np.asarray(counts + period * np.cumsum(np.diff(counts, prepend=counts[0]) < -period / 2))


def _step(column: Column) -> float | None:
    """Return the usual step from row to row, or None if this is no clock after all."""
    stamps = evidence.first_numbers(column.values) if column.words is None else np.empty(0)
    steps = np.diff(stamps[stamps != 0] if np.count_nonzero(stamps) > 2 else stamps)
    rising, falling = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    if min(rising, falling) > 0.3 * (rising + falling):
        steps = np.diff(np.unique(stamps))
        usual = np.median(steps)
        if len(steps) < len(stamps) / 2 or np.mean(np.abs(steps - usual) < usual / 2) < 0.8:
            return None
    steps = -steps if falling > 3 * rising and np.median(steps) <= 0 else steps
    forward = steps[steps > 0]
    if not len(forward):
        return None
    usual = forward[forward <= np.percentile(forward, 90)].mean()
    stamped = len(stamps) / len(column.values[:20_000])
    return float(usual * len(forward) / np.count_nonzero(steps >= 0) * stamped)


def _merit(column: Column, step: float) -> tuple[float, bool, bool]:
    """Prefer a fine clock, then one that other files share, then one of known unit."""
    stamps = evidence.first_numbers(column.values)
    fineness = round(len(np.unique(stamps)) / len(stamps) * 4) - evidence.counts_rows(stamps)
    is_shared = column.is_date or _epoch_unit(stamps, step) is not None
    return fineness, is_shared, meaning_of(column.name, column.unit).unit is not None


def _epoch_unit(stamps: Array, step: float) -> str | None:
    low, high = _YEARS_1990_TO_2100_S
    middle = np.median(stamps)
    fits = (u for u in _UNITS if low < middle * SECONDS[u] < high and 1e-5 < step * SECONDS[u] < 2)
    return next(fits, None)


def _unit_s(
    file: str,
    column: Column,
    step: float,
    rate_hz: float | None,
    settings: DataSettings,
    notes: Notes,
) -> float:
    if stated := _stated_unit(column):
        is_odd = not settings.is_legacy and not 0.5 < 1 / (step * SECONDS[stated]) < 2000
        dated = _epoch_unit(evidence.first_numbers(column.values), step) if is_odd else None
        if not dated or dated == stated:
            return SECONDS[stated]
        notes.warn(f"{column.name} holds dates in {dated}, and is read so, not in {stated}.", file)
        return SECONDS[dated]
    rates_hz = {unit: 1 / (step * SECONDS[unit]) for unit in _UNITS}
    if given := settings.time_unit:
        if not 0.5 < rates_hz[given] < 2000:
            notes.tell(f"with time_unit {given}, the rate is {rates_hz[given]:.4g} Hz.", file)
        return SECONDS[given]
    stamps = evidence.first_numbers(column.values)
    unit = _epoch_unit(stamps, step)
    if rate_hz and not unit:
        unit = next((u for u in _UNITS if 0.8 < rates_hz[u] / rate_hz < 1.25), None)
        ticks = next((n for n in _TICKS_PER_S if abs(step * rate_hz / n - 1) < 0.05), None)
        if not unit and (ticks or evidence.counts_rows(stamps)):
            notes.tell(f"{column.name} is taken as ticks, to agree with {rate_hz:g} Hz.", file)
            notes.infer("time_unit", value=None)
            return 1 / (ticks or rate_hz)
    if not unit and step < 3e-6 and 3e4 < np.median(stamps) < 8e4:
        notes.tell(f"{column.name} is taken as a spreadsheet's days.", file)
        notes.infer("time_unit", value=None)
        return 86_400.0
    low, high = _PLAIN_RATES_HZ
    unit = unit or ("s" if step < 0.9 else None)
    unit = unit or next((u for u in _UNITS if low <= rates_hz[u] <= high), None)
    unit = unit or notes.inferred("time_unit")  # a slow sensor's clock is like the others'
    if not unit:
        readings = [f"{rate:.4g} Hz in {u}" for u, rate in rates_hz.items() if 1e-3 < rate < 1e5]
        means = " or ".join(readings) or "no usual rate"
        raise UserError(
            f"{file}: {column.name} rises by {step:.6g} a row, which is {means}. "
            'Say which with --rate, or with time_unit = "s", "ms", "us" or "ns" under [data].'
        )
    notes.tell(f"{column.name} is taken to be in {unit}, from the size of its steps.", file)
    notes.infer("time_unit", value=unit)
    return SECONDS[unit]
