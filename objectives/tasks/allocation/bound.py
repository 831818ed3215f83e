"""The Bhattacharyya union bound on the probability of error (eq. 6, 27 and 28), as a logarithm."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from objectives.records import Array
from objectives.tasks.allocation.autoregression import (
    Autoregression,
    approximate_terms,
    exact_terms,
)

Allocation = tuple[int, ...]  # the measurements of each sensor
Terms = Callable[[float, Array, Array], tuple[Array, Array]]  # exact or approximate


def log_sum_exp(exponents: Array) -> Array:
    """Over the last axis. SciPy's takes ten times as long on the solvers' few terms."""
    return np.asarray(np.logaddexp.reduce(exponents, axis=-1))


@dataclass(frozen=True, eq=False)
class Case:
    """A model of each sensor, with the priors of the classes and its weight in the bound."""

    sensors: Sequence[Autoregression]
    priors: Array
    weight: float = 1.0

    @cached_property
    def pairs(self) -> Array:
        """The pairs of classes that can occur, of shape (2, pairs)."""
        possible = np.flatnonzero(self.priors > 0)
        return np.asarray(possible[np.array(np.triu_indices(len(possible), 1))])

    def distances(self, sensor: int, terms: Terms) -> Array:
        """Return ψ of eq. 28, summed over a sensor's features, with the pairs on the last axis."""
        model = self.sensors[sensor]
        mean, drift, noise = (
            each[self.pairs].astype(np.float64) for each in (model.mean, model.drift, model.noise)
        )
        # With one φ for both classes, the mean of their covariances is of the same form.
        log_det, inverse_sum = terms(model.phi, drift.mean(axis=0), noise.mean(axis=0))
        own_log_dets = terms(model.phi, drift, noise)[0].mean(axis=-3)
        each = (mean[0] - mean[1]) ** 2 * inverse_sum / 8 + (log_det - own_log_dets) / 2
        return np.asarray(each.sum(axis=-1))


@dataclass(frozen=True, eq=False)
class Bound:
    """The weighted sum of the bounds of its cases, for up to `most` measurements of a sensor."""

    cases: Sequence[Case]
    most: int

    @property
    def sensors(self) -> int:
        return len(self.cases[0].sensors)

    @cached_property
    def log_weights(self) -> Array:
        """The logarithm of each term with no measurements."""
        return np.concatenate(
            [np.log(c.weight) + np.log(c.priors[c.pairs]).sum(axis=0) / 2 for c in self.cases]
        )

    @cached_property
    def distances(self) -> Array:
        """How much each count of each sensor takes off each term: (sensors, counts, terms)."""
        terms = partial(exact_terms, most=self.most)
        return np.array([self._distances(sensor, terms) for sensor in range(self.sensors)])

    def _distances(self, sensor: int, terms: Terms) -> Array:
        return np.concatenate([case.distances(sensor, terms) for case in self.cases], axis=-1)

    def log(self, allocations: Sequence[int] | Array) -> Array:
        """The exact bound of one allocation, or of each row of several."""
        taken = self.distances[np.arange(self.sensors), np.asarray(allocations)]
        return log_sum_exp(self.log_weights - taken.sum(axis=-2))

    def approximate_log(self, counts: Array) -> float:
        """The paper's approximation, for counts that need not be whole."""

        def taken(sensor: int) -> Array:
            return self._distances(sensor, partial(approximate_terms, count=max(0, counts[sensor])))

        return float(log_sum_exp(self.log_weights - sum(map(taken, range(self.sensors)))))
