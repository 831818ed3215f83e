"""Designs scored again on groups that are drawn with replacement, and on those left out."""

import warnings
from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache

import numpy as np
from threadpoolctl import threadpool_limits

from objectives.metrics.by_group import HeldOutCounts, f1_of
from objectives.records import Array
from optimizer.trial import Expected

_DRAWS = 500
_DESIGNS_AT_ONCE = 16  # so that their draws stay in the processor's cache
# Each pair of groups meets twice, as either trains for the other, so a score's variance is up to
# twice what the draws show.
_VARIANCE_FACTOR = 2
FEWEST_GROUPS = 3  # with two, a draw that leaves one out holds only the other


def _draws(groups: int) -> Array:
    """Return how often each draw takes each group. Every draw leaves some out."""
    times = np.random.default_rng(0).multinomial(groups, [1 / groups] * groups, _DRAWS)
    return np.asarray(times[(times == 0).any(axis=1)])


def _first_among(ranking: Array, places: list[int]) -> Array:
    is_among = np.zeros(ranking.shape[1], dtype=bool)
    is_among[places] = True
    return np.asarray(ranking[np.arange(len(ranking)), is_among.take(ranking).argmax(axis=1)])


class Bootstrap:
    """Every design gets the same draws, so that differences between designs are paired."""

    def __init__(self, held_out: Mapping[int, HeldOutCounts]) -> None:
        self._place = {number: place for place, number in enumerate(held_out)}
        self._counts = np.array([each.counts for each in held_out.values()], dtype=float)
        self._times = _draws(self._counts.shape[1])
        self._f1 = f1_of(self._counts.sum(axis=1))
        self.optimism = lru_cache(maxsize=64)(self._optimism)  # neighbours share early rivals

    @cached_property
    def _drawn(self) -> Array:
        """The F1 on the groups that were drawn, as (designs, draws)."""

        def of(counts: Array) -> Array:
            sums = np.tensordot(counts, self._times, (1, 1))  # (designs, 3, classes, draws)
            return f1_of(np.moveaxis(sums, -1, 1))

        starts = range(0, len(self._counts), _DESIGNS_AT_ONCE)
        with threadpool_limits(1):  # more threads take five times as long over such small products
            return np.concatenate([of(self._counts[at : at + _DESIGNS_AT_ONCE]) for at in starts])

    @cached_property
    def _ranking(self) -> Array:
        """Each draw's designs, the best first."""
        return np.argsort(-np.fmax(self._drawn.T, 0), axis=1, kind="stable")

    def _optimism(self, rivals: tuple[int, ...]) -> Expected:
        """Return what to add to the best F1 among these designs, with the ends of its interval.

        Each draw chooses its own best design, which is then scored on the groups that the draw
        left out (Tsamardinos, Greasidou and Borboudakis 2018).
        """
        places = [self._place[number] for number in rivals]
        chosen = _first_among(self._ranking, places)
        counts = self._counts[chosen]
        sums = (self._times == 0)[:, None] @ counts.reshape(*self._times.shape, -1)
        left_out = f1_of(sums.reshape(counts[:, 0].shape))
        gaps = left_out - self._f1[places].max()
        with warnings.catch_warnings(action="ignore"):  # a draw may leave out no labelled time
            figures = np.nanmean(gaps), *np.nanpercentile(gaps, [2.5, 97.5])
        return Expected(*np.nan_to_num(figures).tolist())

    def mean_and_reliability(self, sample: Sequence[int]) -> tuple[float, float]:
        """Return these designs' mean F1, and the share of its variance that is not noise.

        Kelley's estimate needs both. A search breeds on noise as it does on skill, which the draws
        cannot undo.
        """
        places = [self._place[number] for number in sample]
        scores, drawn = self._f1[places], self._drawn[places]
        noise = _VARIANCE_FACTOR * np.nanvar(drawn - drawn.mean(axis=0), axis=1).mean()
        return float(scores.mean()), max(0.0, float(1 - noise / max(scores.var(), 1e-12)))

    def standard_errors(self, numbers: Sequence[int], against: int | None = None) -> Array:
        """Of these designs' F1, or of the difference between each one's and another's."""
        drawn = self._drawn[[self._place[number] for number in numbers]]
        if against is not None:
            drawn -= self._drawn[self._place[against]]
        return np.asarray(np.sqrt(_VARIANCE_FACTOR * np.nanvar(drawn, axis=1)))
