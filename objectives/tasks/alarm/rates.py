"""Rates of rare things, and how far a count can be trusted."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import special

from objectives.metrics.truth import NONE
from objectives.records import Array
from objectives.tasks.alarm.events import Events

DAY_S = 86_400
_TAIL = 0.025  # on either side of an interval
# With none seen, the count that would have shown one 19 times in 20: the "rule of three".
_UNSEEN = 3


def weights_per_day(seconds: Array, kinds: Sequence[str], day: Mapping[str, float]) -> Array:
    """Return what one false alarm adds to the daily rate, in each kind of null and then elsewhere.

    `seconds` is the time of each kind. The `day` gives each its hours, among those that occur.
    """
    plain = DAY_S / max(float(seconds.sum()), 1.0)
    hours = np.array([day.get(kind, 0.0) for kind in kinds]) * (seconds > 0)
    if not hours.any():
        return np.full(len(kinds) + 1, plain)
    return np.append(DAY_S * hours / hours.sum() / np.maximum(seconds, 1.0), plain)


def null_kinds_of(truth: Events, null: Array) -> Array:
    """From stretches of null to their kinds. NONE stays, and so indexes the last weight."""
    return np.asarray(np.append(truth.null.label, NONE)[null])


def dispersion(counts: Array, sizes: Array, variance: float) -> float:
    """Return how many times more the groups' counts vary than independent ones would, from 1.

    Each count is expected in proportion to its group's size. `variance` is that of their sum, were
    they independent. One person who is always missed says less than as many scattered misses.
    """
    groups = np.count_nonzero(sizes)
    if groups < 2 or not variance:
        return 1.0
    residuals = counts - sizes * counts.sum() / sizes.sum()
    return max(1.0, float(residuals @ residuals) * groups / (groups - 1) / variance)


def rate_interval(weights: Array, heaviest: float, dispersed: float = 1.0) -> tuple[float, float]:
    """Return the 95% interval of a rate that is the sum of these weights, one for each count.

    It is a gamma interval after Fay and Feuer, and Poisson's exact one for equal weights.
    """

    def quantile(mean: float, variance: float, share: float) -> float:
        shape = mean**2 / variance if mean else 0.0
        return float(special.gammaincinv(shape, share) * mean / shape) if shape else 0.0

    rate, variance = float(weights.sum()), float(weights @ weights) * dispersed
    heaviest *= dispersed
    high = quantile(rate + heaviest, variance + heaviest**2, 1 - _TAIL)
    return quantile(rate, variance, _TAIL), high


def share_interval(hits: Array, counts: Array) -> tuple[float, float]:
    """Return the 95% interval of Clopper and Pearson, for the hits and trials of each group."""
    found, count = float(hits.sum()), float(counts.sum())
    dispersed = dispersion(hits, counts, found * (1 - found / max(count, 1)))
    found, missed = found / dispersed, (count - found) / dispersed
    low = special.betaincinv(found, missed + 1, _TAIL) if found else 0.0
    high = special.betaincinv(found + 1, missed, 1 - _TAIL) if missed else 1.0
    return float(low), float(high)


def too_little(hours: float, per_day: float, what: str) -> str | None:
    """Say so, if even no false alarm in these hours would not show a rate."""
    needed = 24 * _UNSEEN / per_day
    if hours >= needed * (1 - 1e-3):
        return None
    shown = f"that the rate is under {in_words(24 * _UNSEEN / max(hours, 1e-9))} a day"
    why = (
        f"Even with no false alarm, {in_words(hours)} h of null show only {shown}"
        if hours
        else "No null (time without an event) was scored"
    )
    return (
        f"{what} cannot show a rate of {per_day:g} false alarms a day. {why}. "
        f"Record at least {in_words(needed)} h of null to show it."
    )


def in_words(amount: float) -> str:
    """Two digits, or all before the point."""
    decimals = max(0, 1 - math.floor(math.log10(amount))) if amount else 0
    return f"{round(amount, decimals):,.10g}"


def remarks(options: Mapping[str, Any], scores: Mapping[str, float], where: str) -> list[str]:
    """Give the counts behind an alarm's scores, and say where they are too few."""
    asked, hours, said = options["false_alarms_per_day"], scores["null_hours"], []
    if events := scores["events"]:
        said.append(
            f"In {where} it found {scores['sensitivity'] * events:.0f} of {events:.0f} events "
            f"(95%: {scores['sensitivity_low']:.2f}–{scores['sensitivity_high']:.2f})."
        )
    if repeats := scores.get("repeats"):
        said.append(
            f"It also raised {repeats:.10g} alarm{'s' * (repeats != 1)} for events that it had "
            "already found. A longer hold_off_s would prevent such repeats."
        )
    if hours:
        false, subject = scores["false_alarms"], "It" if events else f"In {where} it"
        rate, low, high = (
            in_words(scores[f"false_alarms_{end}"]) for end in ("per_day", "low", "high")
        )
        said.append(
            f"{subject} raised {false:.10g} false alarm{'s' * (false != 1)} in {in_words(hours)} "
            f"h of null. That is {rate} a day (95%: {low}–{high}), against a target of {asked:g}."
        )
    return list(filter(None, [" ".join(said), too_little(hours, asked, where.capitalize())]))
