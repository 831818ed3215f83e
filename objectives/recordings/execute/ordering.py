"""Put logged rows in the order in which they were sampled."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, SupportsInt

import numpy as np

from objectives.records import Array

Repair = Callable[[str, SupportsInt], None]
Bursts = Literal["none", "long", "all"]
# A shorter run of rows after a step back is misplaced, and no restart.
_SHORTEST_RESTART = 5
_MOST_HELD_UP = 32  # rows


@dataclass(frozen=True)
class Clock:
    """Stamps as they were logged, each worth `unit_s`."""

    stamps: Array
    unit_s: float
    counts_rows: bool = False
    counted_hz: float | None = None  # the rate at which a counter beside it runs


def unwrapped(counts: Array) -> Array:
    """A counter shows lost packets, once its overflows are undone."""
    period = int(counts.max()) + 1
    overflows = period >= 16 and (period & (period - 1) == 0 or str(period).rstrip("0") == "1")
    if not overflows:
        return counts
    return np.asarray(counts + period * np.cumsum(np.diff(counts, prepend=counts[0]) < -period / 2))


def stamped_rows(clock: Clock, repair: Repair) -> tuple[Array, Array, float]:
    """Return the rows that have a time, their seconds from the first, and its time on the clock."""
    stamps = clock.stamps.astype(float)
    known = np.isfinite(stamps)
    if known.mean() < 0.6:  # only the first row of each packet is stamped
        stamps = stamps[np.maximum.accumulate(np.where(known, np.arange(len(stamps)), 0))]
        known = np.isfinite(stamps)
    known &= ~_false_zeros(stamps)
    repair("unstamped_rows", len(known) - np.count_nonzero(known))
    rows = np.flatnonzero(known)
    steps = np.diff(stamps[rows])
    if np.count_nonzero(steps < 0) > 9 * np.count_nonzero(steps > 0):
        rows = rows[::-1]
        repair("misplaced_rows", len(rows))
    first = stamps[rows[0]] if len(rows) else 0.0
    return rows, (stamps[rows] - first) * clock.unit_s, float(first * clock.unit_s)


def _false_zeros(stamps: Array) -> Array:
    """A zero is a true time only if the clock goes on from there."""
    zero = stamps == 0
    others = np.flatnonzero(~zero & np.isfinite(stamps))
    steps = np.abs(np.diff(stamps[others]))
    if not zero.any() or not steps.any():
        return np.zeros(len(stamps), bool)
    at = np.flatnonzero(zero)
    following = np.searchsorted(others, at)
    before = stamps[others[np.maximum(following - 1, 0)]]
    after = stamps[others[np.minimum(following, len(others) - 1)]]
    usual = np.median(steps[steps > 0])
    goes_on = (following > 0) & (before > 0) & (after >= before)
    is_far = np.abs(after) > np.where(following > 0, 3, 1000) * usual
    zero[at] = (goes_on & (np.abs(after) > 3 * usual)) | is_far
    return np.asarray(zero)


def never_overlap(times_s: Array, pause_s: float) -> bool:
    """Whether the takes of a file each have a time of their own, in whatever order they stand."""
    starts = np.flatnonzero(np.abs(np.diff(times_s, prepend=np.inf)) > pause_s)
    firsts_s, lasts_s = np.minimum.reduceat(times_s, starts), np.maximum.reduceat(times_s, starts)
    order = np.argsort(firsts_s)
    return len(starts) > 1 and bool(np.all(firsts_s[order][1:] > lasts_s[order][:-1]))


def without_resets(
    times_s: Array, samples: Array, pause_s: float, *, allows_strays: bool
) -> tuple[Array, int]:
    """Move what follows a reset to after all that came before it, with a pause between.

    A step back is a reset if the rows after it have times that other samples already have, or
    lie well before them all. With `allows_strays`, it is none if the clock soon jumps ahead again.
    """
    steps = np.diff(times_s)
    backs = np.flatnonzero(steps < 0) + 1
    ends = np.append(backs[1:], len(times_s))[: len(backs)]
    long = ends - backs >= _SHORTEST_RESTART
    if len(backs) > len(times_s) / 5 or not long.any():
        return times_s, 0
    usual = np.median(steps[steps > 0]) if (steps > 0).any() else 0.0
    starts = [0]
    for back, end in zip(backs[long].tolist(), ends[long].tolist(), strict=True):
        earlier = times_s[starts[-1] : back]
        if times_s[back - 1] - times_s[back] < (_SHORTEST_RESTART - 1.5) * usual:
            continue
        soon = times_s[back : back + _SHORTEST_RESTART]
        if allows_strays and soon[-1] > times_s[back - 1] and np.diff(soon).max() > 2 * usual:
            continue
        low, high = np.searchsorted(earlier, [times_s[back], times_s[end - 1]])
        twin = min(starts[-1] + low, back - 1)
        is_resent = times_s[twin] == times_s[back] and np.array_equal(
            samples[twin : twin + 3], samples[back : back + 3], equal_nan=True
        )
        lies_before = len(earlier) >= _SHORTEST_RESTART and earlier[0] - times_s[end - 1] > pause_s
        if lies_before or (high - low >= _SHORTEST_RESTART - 2 and not is_resent):
            starts.append(back)
    moved, latest = times_s.copy(), -np.inf
    for start, end in zip(starts, [*starts[1:], len(times_s)], strict=True):
        if start:
            moved[start:end] += latest + pause_s + 4 * usual - moved[start:end].min()
        latest = moved[start:end].max()
    return moved, len(starts) - 1


def in_order(times_s: Array, samples: Array, repair: Repair, bursts: Bursts) -> tuple[Array, Array]:
    """Return the rows to keep, in order, and their times, which then rise strictly.

    `bursts` says which stamps that come in bursts are spaced evenly.
    """
    order = np.argsort(times_s, kind="stable")
    ordered = times_s[order]
    tied = np.flatnonzero(np.diff(ordered) == 0) + 1
    copies = tied[(samples[order[tied]] == samples[order[tied - 1]]).all(axis=1)]
    is_coarse = len(tied) - len(copies) > max(len(order) / 10, 2) or len(tied) > len(order) * 0.8
    if not is_coarse:
        if bursts == "all" and len(tied) > len(copies):
            repair("repeated_rows", len(copies))
            order, ordered = np.delete(order, copies), _before_delays(np.delete(ordered, copies))
            tied = np.flatnonzero(np.diff(ordered) == 0) + 1
        repair("repeated_rows", len(tied))
        order, ordered = np.delete(order, tied), np.delete(ordered, tied)
    repair("misplaced_rows", np.count_nonzero(np.diff(order) < 0))
    steps = np.diff(ordered)
    heads = steps > 0
    if (bursts == "all" or (bursts == "long" and not is_coarse)) and len(steps) > 10:
        mean = steps[steps < 0.5].mean() if (steps < 0.5).any() else 0.0
        in_pairs = bursts == "all" and mean > 10 * np.quantile(steps, 0.4)
        heads = steps > mean if in_pairs or mean > 2.5 * np.median(steps) else heads
    if heads.all():
        return order, ordered
    if np.count_nonzero(heads) < 1:
        return order[:1], ordered[:1]
    repair("shared_stamps", len(order))
    return order, _spaced(ordered, np.r_[0, np.flatnonzero(heads) + 1], bursts)


def _before_delays(times_s: Array) -> Array:
    """Where rows were held up and then share a stamp, move them back into the room they left."""
    steps = np.diff(times_s)
    step_s, tied = np.median(steps), np.flatnonzero(steps == 0) + 1
    moved = times_s.copy()
    for back in range(2, _MOST_HELD_UP):
        tied = tied[tied >= back]
        has_room = times_s[tied] - times_s[tied - back] > (back - 0.5) * step_s
        lasts, tied, places = tied[has_room, None], tied[~has_room], np.arange(1, back)
        np.minimum.at(moved, lasts - places, times_s[lasts] - places * step_s)
    return moved


def _spaced(times_s: Array, heads: Array, bursts: Bursts) -> Array:
    """Space rows evenly that were stamped in groups, but keep the gaps between groups."""
    sizes, waits = np.diff(heads, append=len(times_s)), np.diff(times_s[heads])
    usual = np.median(waits)
    steady = waits <= usual + max(0.75 * usual, min(0.25, 3 * usual))
    if bursts == "all" and np.mean(np.abs(waits - usual) > usual / 4) > 0.3:
        steady |= waits <= usual + 0.25  # where bursts keep no rhythm, a late one has lost nothing
    whole = steady & (np.arange(len(waits)) > 0) if steady[1:].any() else steady
    step = waits[whole].sum() / sizes[:-1][whole].sum()
    spaced, latest = np.empty(len(times_s)), -np.inf
    starts = np.r_[0, heads[1:][~steady]]
    for start, end in zip(starts, [*starts[1:], len(times_s)], strict=True):
        spaced[start:end] = max(times_s[start], latest + step) + np.arange(end - start) * step
        latest = spaced[end - 1]
    return spaced
