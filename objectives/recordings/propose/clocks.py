"""Choose among the clock columns of a table, and find the unit of the one chosen."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from objectives.errors import UserError
from objectives.recordings.execute.ordering import unwrapped
from objectives.recordings.execute.tracks import Track, no_rate
from objectives.recordings.names import meaning_of
from objectives.recordings.notes import Notes, Unanswered
from objectives.recordings.parse.table import Column, Table
from objectives.recordings.plan import NONE, ReadingPlan, seconds_in, time_unit_of
from objectives.recordings.propose import evidence
from objectives.recordings.units import SECONDS, SPREADSHEET_DAYS
from objectives.recordings.values import LOOKED_AT, first_numbers
from objectives.records import Array

_UNITS = ("s", "ms", "us", "ns")
# Units lie a thousand apart, so at most one gives a rate in this band.
_PLAIN_RATES_HZ = (4, 900)
_SLOWEST_HZ, _FASTEST_HZ = 0.5, 2000  # of motion
_SLOWEST_OFFERED_HZ, _FASTEST_LOGGER_HZ = 1e-3, 1e5
_SHORTEST_STEP_S, _LONGEST_STEP_S = 1e-6, 1e5
_LONGEST_DATE_STEP_S, _LONGEST_BARE_STEP_S = 2, 0.9
_LONGEST_STEP_DAYS = 3e-6
_OTHER_RATE_SHARE, _OTHER_TICK_SHARE = 0.1, 0.05  # by which a clock departs from the given rate
_SLOWEST_SHARE, _FASTEST_SHARE = 0.8, 1.25  # of the given rate, for that to show the unit
_SLOWEST_PACE, _FASTEST_PACE = 0.6, 1.6  # times that of a clock of known unit
_SAME_UNIT_TIMES = 200  # by which the steps of files may differ
_START_ROWS = 50
_UNEVEN_START_TIMES, _COLLAPSE_TIMES = 3, 10
_LAGS, _SHORTEST_LAG_ROWS = 4, 10  # over which two clocks are compared
_FEW_STAMPS, _FEW_NONZERO = 20, 2
_LOSSY_COUNTING_SHARE = 0.2
_SKIP_BLOCK_ROWS, _FEWEST_SKIP_BLOCKS = 32, 4
_SKIPPING_SHARE = 0.1  # of the rows
_EVEN_SKIPS_SHARE = 0.4  # of the spread that chance would give
_SHUFFLED_SHARE, _EVEN_SHARE = 0.3, 0.8  # of the steps
_BACKWARDS_TIMES = 3  # as many falls as rises, where the newest row comes first
_GAP_PERCENTILE = 90
_FINENESS_GRADES = 4
_YEARS_1990_TO_2100_S = (6.3e8, 4.1e9)
_WATCH_TICKS_PER_S, _SAME_TICK_SHARE = 1024, 0.003  # near enough to pass for milliseconds
_TICKS_PER_S = (1e2, 1e4, 1e5, 1e7, 1e8, 32768)


@dataclass(frozen=True)
class UsualClock:
    """The clock that the files of one form have, found once for them all."""

    name: str
    unit_s: float
    step: float
    notes: Notes


def usual_clock(tables: Sequence[Table], indices: Sequence[int]) -> UsualClock | None:
    """Return what most of a few tables say, so that no odd file decides its own unit."""
    if len(tables) < evidence.FEWEST_FILES or not indices or tables[0].keys.is_legacy:
        return None
    found = []
    for table in evidence.some_of(tables, 5):
        with suppress(UserError):
            own = _own_clock(
                table, [table.columns[i] for i in indices], table.keys, notes := Notes()
            )
            found += [UsualClock(own[0].name, own[1], own[2], notes)] if own else []
    votes = Counter((each.name, each.unit_s) for each in found)
    return max(found, key=lambda each: votes[each.name, each.unit_s], default=None)


def clock_keys(
    table: Table,
    clocks: Sequence[Column],
    counters: Sequence[Column],
    usual: UsualClock | None,
    notes: Notes,
) -> tuple[str | None, str | float | None, list[str]]:
    """Return the plan's columns.time, time_unit and columns.counter."""
    settings, every = table.keys, [column.key for column in counters]
    if usual and (like := next((each for each in clocks if _is_like(each, usual)), None)):
        notes.absorb(usual.notes, table.name)
        return like.key, time_unit_of(usual.unit_s), every
    if own := _own_clock(table, clocks, settings, notes):
        return own[0].key, time_unit_of(own[1]), every
    why = (
        (f"{clocks[0].name} does not hold increasing times")
        if clocks
        else "there is no clock column"
    )
    if clocks and clocks[0].words:
        why = (
            f"{clocks[0].name} holds text such as {clocks[0].words[-1][:40]!r}, which cannot be "
            "read as a time"
        )
        why += " without data.date_format"
    if not (rate_hz := table.rate_hz or settings.rate_hz):
        raise no_rate(table.name, why)
    if clocks:
        notes.tell(f"{why}, so the sample rate is taken to be {rate_hz:g} Hz.", table.name)
    share = evidence.COUNTING_SHARE if settings.is_legacy else _LOSSY_COUNTING_SHARE
    for column in counters:
        counts = evidence.counts_rows(column.values, share)
        if counts and not settings.is_legacy and _skips_evenly(column.values):
            notes.tell(
                f"{column.name} skips numbers at regular intervals. It probably counts other "
                "packets too, so the skips are not treated as lost samples.",
                table.name,
            )
        elif (counts or settings.columns.counter) and np.isfinite(column.values).all():
            return None, None, [column.key]
    return None, None, []


def question_clock(tracks: Sequence[Track], notes: Notes) -> None:
    """A clock is believed before rate_hz, which is for files without one. Ask if none agrees."""
    rates_hz = [
        signal.rate_hz
        for t in tracks
        for each in t.timeline.stretches.values()
        for _, signal in each[:1]
    ]
    clock, given_hz = tracks[0].clock, tracks[0].table.keys.rate_hz
    agrees = not given_hz or any(abs(hz / given_hz - 1) < _OTHER_RATE_SHARE for hz in rates_hz)
    if clock and not agrees:
        notes.ask(
            "columns.time",
            [(clock.key, f"{rates_hz[0]:.4g} Hz"), (NONE, f"{given_hz:g} Hz")],
            f"The clock {clock.name} disagrees with the rate that you gave.",
            tracks[0].file,
        )


def _restarts_each_minute(column: Column) -> bool:
    minute_s = SECONDS["min"]
    return bool(
        np.nanmax(column.values) <= minute_s and (np.diff(column.values) < 1 - minute_s).any()
    )


def _own_clock(
    table: Table, clocks: Sequence[Column], settings: ReadingPlan, notes: Notes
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
        if settings.rules > 2 and _restarts_each_minute(column):
            notes.ask(
                "columns.time",
                [(column.key, "each minute is a stretch of its own"), (NONE, "give rate_hz too")],
                f"{column.name} is taken as the clock, but it starts again at 60. It may be only "
                "the seconds of a time of day.",
                table.name,
            )
    # If the rate collapses, the first steps are the true ones.
    first = np.diff(column.values[:_START_ROWS])
    longest = min(_UNEVEN_START_TIMES * first.min(), step / _COLLAPSE_TIMES)
    if not settings.is_legacy and 0 < first.max() < longest:
        step = float(first.mean())
    step = max(step, 1e-100)  # so that no unit rounds it to nothing
    unit_s = _unit_s(table.name, column, step, table.rate_hz or settings.rate_hz, settings, notes)
    if not _SHORTEST_STEP_S < step * unit_s < _LONGEST_STEP_S:
        raise UserError(
            f"{table.name}: {column.name} gives a rate of {1 / step / unit_s:.3g} Hz. Check "
            "the unit in its header, or time_unit under [data]."
        )
    return column, unit_s, step


def _stated_unit(column: Column) -> str | None:
    return "s" if column.is_date else meaning_of(column.name, column.unit).unit


def _counts_ticks(column: Column, known: Column, unit: str) -> bool:
    """Whether a clock of known unit shows that this one runs in none of the usual units."""
    lag = min(len(column.values), LOOKED_AT) // _LAGS
    if _stated_unit(column) or lag < _SHORTEST_LAG_ROWS:
        return False
    own, other = (
        np.median(first_numbers(stamps[lag:] - stamps[:-lag]))
        for stamps in (column.values[: LOOKED_AT + lag], known.values[: LOOKED_AT + lag])
    )
    elapsed_s = other * SECONDS[unit]
    fits = any(_SLOWEST_PACE < own * SECONDS[u] / elapsed_s < _FASTEST_PACE for u in _UNITS)
    is_fine = len(np.unique(known.values[: _LAGS * lag])) > _FEW_STAMPS
    return bool(is_fine and own > 0 and elapsed_s > 0 and not fits)


def _is_like(column: Column, usual: UsualClock) -> bool:
    """Units lie a thousand apart, and rates don't."""
    if column.name != usual.name or column.flaw or column.words is not None:
        return False
    some = column.values[:200]
    step = (some[-1] - some[0]) / len(some)
    return bool(usual.step / _SAME_UNIT_TIMES < step < usual.step * _SAME_UNIT_TIMES)


def _skips_evenly(counts: Array, block: int = _SKIP_BLOCK_ROWS) -> bool:
    """Losses come at random or in runs, and so differ from one block of rows to the next."""
    steps = np.diff(unwrapped(first_numbers(counts)))
    if len(steps) < _FEWEST_SKIP_BLOCKS * block or np.mean(steps > 1) < _SKIPPING_SHARE:
        return False
    sums = steps[: len(steps) // block * block].reshape(-1, block).sum(axis=1)
    return bool(sums.std() < _EVEN_SKIPS_SHARE * steps.std() * np.sqrt(block))


def _step(column: Column) -> float | None:
    """Return the usual step from row to row, or None if this is no clock after all."""
    stamps = first_numbers(column.values) if column.words is None else np.empty(0)
    steps = np.diff(stamps[stamps != 0] if np.count_nonzero(stamps) > _FEW_NONZERO else stamps)
    rising, falling = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    if min(rising, falling) > _SHUFFLED_SHARE * (rising + falling):
        steps = np.diff(np.unique(stamps))
        usual = np.median(steps)
        even = np.mean(np.abs(steps - usual) < usual * evidence.JITTER_SHARE)
        if len(steps) < evidence.MAJORITY * len(stamps) or even < _EVEN_SHARE:
            return None
    steps = -steps if falling > _BACKWARDS_TIMES * rising and np.median(steps) <= 0 else steps
    forward = steps[steps > 0]
    if not len(forward):
        return None
    usual = forward[forward <= np.percentile(forward, _GAP_PERCENTILE)].mean()
    stamped = len(stamps) / len(column.values[:LOOKED_AT])
    return float(usual * len(forward) / np.count_nonzero(steps >= 0) * stamped)


def _merit(column: Column, step: float) -> tuple[float, bool, bool]:
    """Prefer a fine clock, then one that other files share, then one of known unit."""
    stamps = first_numbers(column.values)
    fineness = round(len(np.unique(stamps)) / len(stamps) * _FINENESS_GRADES)
    fineness -= evidence.counts_rows(stamps)
    is_shared = column.is_date or _epoch_unit(stamps, step) is not None
    return fineness, is_shared, meaning_of(column.name, column.unit).unit is not None


def _epoch_unit(stamps: Array, step: float) -> str | None:
    low, high = _YEARS_1990_TO_2100_S
    middle = np.median(stamps)
    dated = (u for u in _UNITS if low < middle * SECONDS[u] < high)
    fits = (u for u in dated if 1 / _FASTEST_LOGGER_HZ < step * SECONDS[u] < _LONGEST_DATE_STEP_S)
    return next(fits, None)


def _unit_s(
    file: str,
    column: Column,
    step: float,
    rate_hz: float | None,
    settings: ReadingPlan,
    notes: Notes,
) -> float:
    given, stated = settings.time_unit, _stated_unit(column)
    if given and not column.is_date and (not stated or settings.keys_win):
        if stated not in (None, given):
            notes.tell(
                f"{column.name} states {stated}, but is read in {given} as the study says.", file
            )
        elif not _SLOWEST_HZ < (own_hz := 1 / (step * seconds_in(given))) < _FASTEST_HZ:
            notes.tell(f"with time_unit {given}, the rate is {own_hz:.4g} Hz.", file)
        return seconds_in(given)
    if stated:
        if given not in (None, stated) and not column.is_date:
            notes.tell(
                f"{column.name} states {stated}, which is used. To use your time_unit instead, "
                "set data.keys_win = true.",
                file,
            )
        is_odd = (
            not settings.is_legacy and not _SLOWEST_HZ < 1 / (step * SECONDS[stated]) < _FASTEST_HZ
        )
        dated = _epoch_unit(first_numbers(column.values), step) if is_odd else None
        if not dated or dated == stated:
            return SECONDS[stated]
        notes.warn(
            f"{column.name} states {stated}, but its values look like dates in {dated}, so it is "
            f"read in {dated}.",
            file,
        )
        return SECONDS[dated]
    rates_hz = {unit: 1 / (step * SECONDS[unit]) for unit in _UNITS}
    stamps = first_numbers(column.values)
    unit = _epoch_unit(stamps, step)
    if rate_hz and not unit:
        units = (u for u in _UNITS if _SLOWEST_SHARE < rates_hz[u] / rate_hz < _FASTEST_SHARE)
        timers = (n for n in _TICKS_PER_S if abs(step * rate_hz / n - 1) < _OTHER_TICK_SHARE)
        unit, ticks = next(units, None), next(timers, None)
        if not unit and (ticks or evidence.counts_rows(stamps)):
            notes.tell(
                f"{column.name} is taken as a tick counter, since that agrees with the sample "
                f"rate of {rate_hz:g} Hz.",
                file,
            )
            notes.infer("time_unit", value=None)
            return 1 / (ticks or rate_hz)
    if not unit and step < _LONGEST_STEP_DAYS and int(np.median(stamps)) in SPREADSHEET_DAYS:
        notes.tell(f"{column.name} is taken as spreadsheet dates, which count in days.", file)
        notes.infer("time_unit", value=None)
        return 86_400.0
    low, high = _PLAIN_RATES_HZ
    if not unit:
        plain = (u for u in _UNITS if low <= rates_hz[u] <= high)
        others = notes.guesses.get(("time_unit",))  # a slow sensor's clock is like the others'
        unit = "s" if step < _LONGEST_BARE_STEP_S else next(plain, others)
        answers = {
            each: f"{own_hz:.4g} Hz for {len(column.values) / own_hz:.4g} s"
            for each, own_hz in rates_hz.items()
            if _SLOWEST_OFFERED_HZ < own_hz < _FASTEST_LOGGER_HZ
        }
        rise = f"{column.name} rises by {step:.6g} a row, and states no unit."
        if not unit:
            means = " or ".join(f"{rates_hz[each]:.4g} Hz in {each}" for each in answers)
            advice = (
                f"That is {means or 'no usual rate'}. Give the sample rate with --rate, or set "
                'time_unit = "s", "ms", "us" or "ns" under [data].'
            )
            raise Unanswered(rise, advice, "time_unit", answers.items() or [("s", "")], file)
        if unit == "s" and rates_hz[unit] < low:
            notes.ask("time_unit", answers.items(), rise, file)
    if other_s := _other_unit_s(stamps, step, unit, rate_hz):
        notes.ask(
            "time_unit",
            [(time_unit_of(s), f"{1 / step / s:.4g} Hz") for s in (SECONDS[unit], other_s)],
            f"{column.name} states no unit. It may count in units of {other_s:g} s.",
            file,
        )
    notes.tell(f"{column.name} is taken to be in {unit}, from the size of its steps.", file)
    notes.infer("time_unit", value=unit)
    return SECONDS[unit]


def _other_unit_s(stamps: Array, step: float, unit: str, rate_hz: float | None) -> float | None:
    """Return a unit that is as likely: a slow logger's spreadsheet days, or a crystal's ticks."""
    is_fast = unit == "s" and not rate_hz and step * _FASTEST_HZ < 1
    if is_fast and int(np.median(stamps)) in SPREADSHEET_DAYS:
        return 86_400.0
    is_tick = rate_hz and abs(step * rate_hz / _WATCH_TICKS_PER_S - 1) < _SAME_TICK_SHARE
    return 1 / _WATCH_TICKS_PER_S if is_tick else None
