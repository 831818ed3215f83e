"""Rank candidates by how far they promise to push the front."""

from functools import reduce

import numpy as np

from objectives.records import Array
from optimizer.search.selection import pareto_ranks

_OVER = 1e3  # puts a candidate that is likely to break a limit behind all others


class Frontier:
    """The front of some results, whose first `objectives` columns are losses and the rest excesses.

    A candidate's gain is the margin by which it escapes the front's design that comes nearest to
    dominating it (the maximin fitness). It is negative if it is dominated.
    """

    def __init__(self, results: Array, objectives: int) -> None:
        self._objectives = objectives
        losses = results[:, :objectives]
        front = losses[self._over(results) == 0]
        front = front[pareto_ranks(front) == 0] if len(front) else losses.max(axis=0)[None]
        self._scale = np.maximum(np.ptp(front, axis=0), losses.std(axis=0))
        self._scale[self._scale == 0] = 1
        self._front = front / self._scale

    def expect(self, results: Array) -> None:
        """Count on these results, so that no second design is sent after the same gain."""
        self._front = np.vstack([self._front, self._losses(results)[self._over(results) == 0]])

    def choose(self, likely: Array, hoped: Array, count: int) -> Array:
        """Return the candidates with most hope, each given the likely results of those before."""
        hopes, over = self._losses(hoped), self._over(hoped)
        gains = np.where(over > 0, -_OVER - over, _margins(self._front, hopes))
        outcomes, within = self._losses(likely), self._over(likely) == 0
        chosen = np.empty(min(count, len(gains)), dtype=int)
        for place in range(len(chosen)):
            best = chosen[place] = gains.argmax()
            if within[best]:
                gains = np.minimum(gains, _margins(outcomes[best, None], hopes))
            gains[best] = -np.inf
        return chosen

    def _losses(self, results: Array) -> Array:
        return np.asarray(results[:, : self._objectives] / self._scale)

    def _over(self, results: Array) -> Array:
        return np.asarray(np.maximum(results[:, self._objectives :], 0).sum(axis=1))


def _margins(front: Array, losses: Array) -> Array:
    by_objective = (rivals[:, None] - own for rivals, own in zip(front.T, losses.T, strict=True))
    return np.asarray(reduce(np.maximum, by_objective).min(axis=0))
