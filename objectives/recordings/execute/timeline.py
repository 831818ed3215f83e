"""From rows as they were logged to unbroken stretches of evenly spaced samples."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import SupportsInt

import numpy as np

from objectives.errors import UserError
from objectives.recordings.dataset import Signal, Span
from objectives.recordings.execute.ordering import (
    Clock,
    Repair,
    in_order,
    never_overlap,
    stamped_rows,
    without_resets,
)
from objectives.recordings.execute.rounding import unrounded
from objectives.recordings.execute.takes import has_collapsed, lost_samples, sampling_step, takes_of
from objectives.recordings.notes import Notes
from objectives.recordings.parse.table import Column
from objectives.records import Array

LONGEST_FILL_S = 0.25
LONGEST_FILL_SAMPLES = 2
_MUCH = 0.1
_USEFUL_S = 1  # a stretch that can hold a window
_BLOCK = 1 << 16
Stretches = list[tuple[float, Signal]]  # each with its start


@dataclass
class Timeline:
    """Times count from `origin_s` on the table's clock, which is None if it has none."""

    stretches: dict[str, Stretches] = field(default_factory=dict)
    spans: tuple[Span, ...] = ()
    origin_s: float | None = None
    unit_s: float = 1.0
    resets: int = 0
    logged: tuple[Array, Array] | None = None  # times, and the rows a second there, if uneven

    @property
    def length_s(self) -> float:
        return max(each[-1][0] + each[-1][1].duration_s for each in self.stretches.values())


@dataclass(frozen=True)
class Rules:
    file: str
    rate_hz: float | None  # the nominal one
    max_gap_s: float | None
    notes: Notes
    version: int  # of the reader's rules
    shares_clock: bool = False  # with the files of other sensors, so that no take may be moved

    @property
    def is_legacy(self) -> bool:
        return self.version == 1

    def repair(self, kind: str, count: SupportsInt) -> None:
        self.notes.repair(kind, self.file, int(count))


def spans_of(labels: Column | None, edges_s: Array | None, rate_hz: float) -> list[Span]:
    """Join runs of equal labels. Row i starts at edges_s[i], or else at i / rate_hz."""
    if labels is None or not len(labels.values):
        return []
    codes, words = labels.values, labels.words or ()
    rows = np.r_[0, np.flatnonzero(codes[1:] != codes[:-1]) + 1, len(codes)]
    times_s = (rows / rate_hz if edges_s is None else edges_s[rows]).tolist()
    return [
        Span(start_s, end_s, words[code])
        for start_s, end_s, code in zip(
            times_s, times_s[1:], codes[rows[:-1]].tolist(), strict=False
        )
        if code and end_s > start_s
    ]


def lay_out(
    samples: Mapping[str, Array], clock: Clock | None, labels: Column | None, rules: Rules
) -> Timeline:
    complete = {name: np.isfinite([s.min(), s.max()]).all() for name, s in samples.items()}
    has_times = clock is not None and not clock.counts_rows
    rate_hz = rules.rate_hz if clock is None else _even_rate(clock, rules.rate_hz)
    if rate_hz and all(complete.values()):
        stretches = {name: [(0.0, Signal(each, rate_hz))] for name, each in samples.items()}
        origin_s = float(clock.stamps[0] * clock.unit_s) if clock and has_times else None
        spans = tuple(spans_of(labels, None, rate_hz))
        return Timeline(stretches, spans, origin_s, clock.unit_s if clock else 1.0)

    first = next(iter(samples.values()))
    clock = clock or Clock(np.arange(len(first), dtype=float), 1 / (rules.rate_hz or 1.0), True)
    if has_times and not rules.is_legacy:
        clock = replace(clock, stamps=unrounded(clock.stamps))
    rows, times_s, origin_s = stamped_rows(clock, rules.repair)
    pause_s, resets = 1 + 2 * (rules.max_gap_s or 0), 0
    if rules.is_legacy or not (rules.shares_clock and never_overlap(times_s, pause_s)):
        times_s, resets = without_resets(
            times_s, first[rows], pause_s, allows_strays=rules.version >= 3
        )
    rules.repair("clock_resets", resets)
    earliest_s = float(times_s.min()) if len(rows) else 0.0
    times_s -= earliest_s
    timeline = Timeline({}, (), origin_s + earliest_s if has_times else None, clock.unit_s, resets)
    # Sensors that have empty cells may have rates of their own.
    groups = [[name] for name in samples if not complete[name]]
    groups += filter(None, [[name for name in samples if complete[name]]])
    present = [np.asarray(np.isfinite(samples[group[0]][rows]).all(axis=1)) for group in groups]
    densest = int(np.argmax([np.count_nonzero(each) for each in present]))
    for index, (group, has) in enumerate(zip(groups, present, strict=True)):
        values = np.hstack([samples[name] for name in group])[rows[has]]
        repair = rules.repair if index == densest else lambda kind, count: None
        if np.count_nonzero(has) > len(has) / 2:
            rules.repair("empty_ends", np.argmax(has) + np.argmax(has[::-1]))
        order, made, edges_s = _takes(times_s[has], values, clock, rules, repair)
        if index == densest and made:
            timeline.logged = _logged(times_s[has])
        ends = np.cumsum([samples[name].shape[1] for name in group])
        for name, end in zip(group, ends, strict=True):
            axes = slice(end - samples[name].shape[1], end)
            timeline.stretches[name] = [
                (start_s, Signal(np.ascontiguousarray(s.samples[:, axes]), s.rate_hz))
                for start_s, s in made
            ]
        if index == densest and labels is not None and made:
            kept = Column(labels.name, labels.values[rows[has][order]], labels.words)
            timeline.spans = tuple(spans_of(kept, edges_s, 1.0))
    return timeline


def _logged(times_s: Array) -> tuple[Array, Array]:
    counts, edges_s = np.histogram(times_s, int(np.clip(len(times_s) // 25, 1, 60)))
    return edges_s, counts / (edges_s[1] - edges_s[0])


def _takes(
    times_s: Array, values: Array, clock: Clock, rules: Rules, repair: Repair
) -> tuple[Array, Stretches, Array]:
    """Return the rows that are kept, their stretches, and the time at which each row starts."""
    if rules.is_legacy:
        order, ordered_s = in_order(times_s, values, repair, "long")
        return order, *_on_a_grid(ordered_s, values[order], rules, None)
    by_time = np.argsort(times_s, kind="stable")
    takes = takes_of(times_s[by_time])
    orders, edges, stretches = [], [], Stretches()
    for take in takes:
        rows = np.sort(by_time[take.start : take.end])
        if len(takes) > 1 and has_collapsed(take, takes):
            rules.repair("slow_rows", len(rows))
            rules.notes.warn(
                f"the sample rate falls to {take.rate_hz:.2g} Hz at {times_s[rows].min():.4g} s, "
                f"so {len(rows):,} rows over {take.length_s:.4g} s were dropped.",
                rules.file,
            )
            continue
        step_s = sampling_step(np.unique(times_s[rows]), clock.counted_hz or rules.rate_hz)
        order, ordered_s = in_order(
            times_s[rows], values[rows], repair, "none" if step_s else "all"
        )
        made, edges_s = _on_a_grid(ordered_s, values[rows[order]], rules, step_s)
        if made and stretches:
            stretches[-1] = _ended_by(*stretches[-1], made[0][0])
        if made or len(takes) == 1:
            orders.append(rows[order])
            edges.append(edges_s)
            stretches += made
    if len(orders) > 1:
        rules.notes.tell(
            "it holds stretches with different sample rates, which are kept separate.", rules.file
        )
    if not orders:
        return by_time[:0], [], times_s[:0]
    return (
        np.concatenate(orders),
        stretches,
        np.concatenate([*(e[:-1] for e in edges), edges[-1][-1:]]),
    )


def _ended_by(start_s: float, signal: Signal, end_s: float) -> tuple[float, Signal]:
    count = max(1, int((end_s - start_s) * signal.rate_hz + 0.01))
    return start_s, Signal(signal.samples[:count], signal.rate_hz)


def _even_rate(clock: Clock, nominal_hz: float | None) -> float | None:
    """Return the rate of a clock that never strays, without a copy of it in memory."""
    stamps = clock.stamps
    first, length = float(stamps[0]), float(stamps[-1]) - float(stamps[0])
    if not 0 < length < np.inf:
        return None
    step, stray = length / (len(stamps) - 1), 0.0
    for start in range(0, len(stamps), _BLOCK):
        block = stamps[start : start + _BLOCK]
        errors = block - first - np.arange(start, start + len(block)) * step
        worst = float(np.abs(errors).max())
        if not worst < 0.2 * step:
            return None
        stray = max(stray, worst)
    rate_hz = _plainest(1 / (step * clock.unit_s), 2 * stray / length, nominal_hz)
    return None if nominal_hz and 0 < abs(rate_hz / nominal_hz - 1) < 0.02 else rate_hz


def _plainest(rate_hz: float, doubt: float, nominal_hz: float | None) -> float:
    """Return the roundest rate that the stamps allow."""
    candidates = (nominal_hz or 0.0, *(round(rate_hz, digits) for digits in range(7)))
    return next((c for c in candidates if c and abs(c / rate_hz - 1) <= doubt + 1e-7), rate_hz)


def _on_a_grid(
    times_s: Array, values: Array, rules: Rules, step_s: float | None
) -> tuple[Stretches, Array]:
    """Return the stretches, and the time at which each row starts in them."""
    if len(times_s) < 2:
        return [], times_s
    slots, breaks, rate_hz = _slots(times_s, rules, step_s)
    stretches, edges_s = [], np.empty(len(times_s) + 1)
    starts = np.r_[0, np.flatnonzero(breaks) + 1]
    for start, end in zip(starts.tolist(), [*starts[1:].tolist(), len(times_s)], strict=True):
        start_s, samples = float(times_s[start]), values[start:end]
        places = np.r_[0, np.cumsum(slots[start : end - 1])]
        true_places = (times_s[start:end] - start_s) * rate_hz
        rules.repair("filled_samples", int(places[-1]) + 1 - len(places))
        # Stamps jitter more than sampling does, so samples stay as they are unless they drift.
        if np.abs(true_places - places).max() > 1:
            places = true_places
            rules.repair("resampled_rows", len(places))
        count = round(places[-1]) + 1
        if count != len(places) or places is true_places:
            grid = np.arange(count)
            axes = [np.interp(grid, places, axis).astype(np.float32) for axis in samples.T]
            samples = np.column_stack(axes)
        edges_s[start:end] = start_s + np.rint(places) / rate_hz
        edges_s[end] = start_s + count / rate_hz
        if count > 1:
            stretches.append((start_s, Signal(samples, rate_hz)))
        else:
            rules.repair("lone_samples", 1)
    _warn_of_losses(slots, breaks, rate_hz, rules)
    return stretches, edges_s


def _warn_of_losses(slots: Array, breaks: Array, rate_hz: float, rules: Rules) -> None:
    if (slots[~breaks] - 1).sum() > _MUCH * slots[~breaks].sum():
        is_worth_cutting = np.count_nonzero(slots == 1) / rate_hz > _USEFUL_S * np.sum(slots > 1)
        advice = "To split the recording at every gap instead, set data.max_gap_s = 0."
        rules.notes.warn(
            f"over {_MUCH:.0%} of the samples were lost, and were filled in by linear "
            "interpolation. A real device would not give such a signal. "
            + (advice if is_worth_cutting else "Record again at a rate that the link can carry."),
            rules.file,
        )
    if np.count_nonzero(breaks[1:] & breaks[:-1]) > 5:
        rules.notes.warn(
            "the sample rate falls sharply in places, and the isolated samples there were dropped.",
            rules.file,
        )


def _slots(times_s: Array, rules: Rules, step_s: float | None) -> tuple[Array, Array, float]:
    """Return how many samples each step stands for, which steps are gaps, and the rate."""
    steps = np.diff(times_s)
    usual = float(np.median(steps))
    spread = 1.48 * float(np.median(np.abs(steps - usual)))
    late = steps > usual + max(0.5 * usual, 4 * spread)
    # A late stamp that the next one makes up for has lost nothing.
    shorter = np.minimum(np.r_[usual, steps[:-1]], np.r_[steps[1:], usual])
    late &= steps + shorter > 2.5 * usual
    if step_s:
        late = steps > 1.5 * step_s
    elif not rules.is_legacy and np.mean(steps < 0.5 * usual) > 0.03:
        late &= lost_samples(steps)
    step = float(np.mean(steps[~late]))
    slots = np.where(late, np.maximum(np.rint(steps / step), 1), 1)
    longest_s = rules.max_gap_s
    if longest_s is None:
        longest_s = max(LONGEST_FILL_S, LONGEST_FILL_SAMPLES * step)
    breaks = (slots - 1) * step > longest_s * 1.001
    length_s, count = steps[~breaks].sum(), slots[~breaks].sum()
    if count > 10 * len(steps) + 1000 or not 1e-6 < count / length_s < 1e7:
        raise UserError(
            f"{rules.file}: its clock is too uneven to give a sample rate. Under [data], name "
            "another time column with columns.time, or put this one in columns.ignore and set "
            "rate_hz."
        )
    rate_hz, nominal_hz = float(count / length_s), rules.rate_hz
    if nominal_hz and abs(rate_hz / nominal_hz - 1) < 0.02:
        return slots, breaks, nominal_hz
    doubt = 3 * float(np.std(steps[~late])) * np.sqrt(breaks.sum() + 1) / length_s
    return slots, breaks, _plainest(rate_hz, max(doubt, 1e-3), None)
