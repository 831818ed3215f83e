"""A cheap model of a result: a Gaussian process that learns which genes matter."""

from copy import copy
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.linalg import blas, lapack

from objectives.records import Array
from search_spaces.dimensions import Allotment, Dimension, Genes, Subset
from search_spaces.space import Space

_STEPS = 15
_PRIOR_SPREAD = 1.5  # of the logarithm of each weight, and of the noise
_PRIOR_NOISE = 0.01
_PRIOR_DISTANCE = 0.3  # the exponent for two typical designs


def coordinates(space: Space, rows: Genes) -> Array:
    """Place designs so that those that are alike lie near. What does not apply is at 0."""
    rows, applies = space.settled(rows)
    blocks = [
        _axes(dimension, rows[:, locus]) * applies[name][:, None]
        for name, (dimension, locus) in space.loci.items()
        if dimension.alleles
    ]
    return np.hstack(blocks, dtype=np.float64)


def _axes(dimension: Dimension, genes: Genes) -> Array:
    if isinstance(dimension, Subset):
        return np.hstack([genes, np.log(np.maximum(genes.sum(axis=1, keepdims=True), 1))])
    if isinstance(dimension, Allotment):
        # The root, because an item's first few turns matter most.
        counts = np.diff(genes, axis=1, prepend=0, append=dimension.total)
        return np.asarray(2 * np.sqrt(counts / dimension.total))
    if dimension.numeric:
        # A step for each value passed, so that neighbouring numbers share the most.
        ranks = np.argsort(np.argsort(np.array(dimension.values)))
        return np.asarray(ranks[genes] >= np.arange(1, dimension.size))
    return np.asarray(genes == np.arange(dimension.size))


@dataclass(frozen=True, eq=False)
class Kernel:
    """Two results correlate by exp(-sum of weights * squared differences of coordinates)."""

    weights: Array
    noise: float  # as a share of the variance

    @classmethod
    def fitted(cls, points: Array, values: Array) -> Self:
        """Climb the posterior with Rprop, which needs no step size and few steps."""
        typical = _PRIOR_DISTANCE / max(2 * points.var(axis=0).sum(), 1.0)
        prior = np.log([*[typical] * points.shape[1], _PRIOR_NOISE])
        logs, steps, before = prior.copy(), np.full(len(prior), 0.5), np.zeros(len(prior))
        for _ in range(_STEPS if np.ptp(values) else 0):
            slope = cls(np.exp(logs[:-1]), np.exp(logs[-1])).slope(points, values)
            signs = np.sign(slope - (logs - prior) / _PRIOR_SPREAD**2)
            steps *= np.where(signs * before < 0, 0.5, 1.1)
            logs, before = np.clip(logs + signs * steps, prior - 6, prior + 6), signs
        return cls(np.exp(logs[:-1]), np.exp(logs[-1]))

    def between(self, these: Array, those: Array) -> Array:
        """In the precision of the points."""
        weights = self.weights.astype(these.dtype)
        squares = (these * (2 * weights)) @ those.T
        squares -= (these**2 @ weights)[:, None]
        squares -= those**2 @ weights
        return np.asarray(np.exp(squares, out=squares))

    def whitening(self, correlations: Array) -> Array:
        """Return the inverse of the Cholesky factor, with the noise added."""
        noisy = correlations.copy().T  # in the order that LAPACK works in
        noisy[np.diag_indices_from(noisy)] += self.noise
        factor = lapack.dpotrf(noisy, lower=True, overwrite_a=True)[0]
        return np.asarray(lapack.dtrtri(factor, lower=True, overwrite_c=True)[0])

    def slope(self, points: Array, values: Array) -> Array:
        """Of the log-likelihood at the best variance, by the log of each weight and the noise."""
        correlations = self.between(points, points)
        whitening = self.whitening(correlations)
        inverse = whitening.T @ whitening
        centred = values - values.mean()
        solved = inverse @ centred
        by_entry = (np.outer(solved, solved) * (len(values) / (solved @ centred)) - inverse) / 2
        pull = by_entry * correlations
        by_weight = 2 * ((pull @ points * points).sum(axis=0) - pull.sum(axis=0) @ points**2)
        return np.append(by_weight * self.weights, np.trace(by_entry) * self.noise)


class Surrogate:
    """Predicts in float32, which is twice as quick and good enough to rank by."""

    def __init__(self, kernel: Kernel, points: Array, values: Array) -> None:
        self._kernel, self._points = kernel, points.astype(np.float32)
        self._whitening = kernel.whitening(kernel.between(points, points)).astype(np.float32)
        self._learn(values)

    def _learn(self, values: Array) -> None:
        self._mean = values.mean()
        self._whitened = self._whitening @ (values - self._mean).astype(np.float32)

    def of_other(self, values: Array) -> Self:
        """Return the model of other values at the same points, for a fraction of the work."""
        other = copy(self)
        other._learn(values)
        return other

    def predict(self, points: Array) -> tuple[Array, Array]:
        """Return the mean and the standard deviation at each point."""
        correlations = self._kernel.between(points.astype(np.float32), self._points)
        shared = blas.strmm(1, self._whitening, correlations.T, lower=True, overwrite_b=True).T
        unexplained = np.maximum(1 - np.einsum("ij,ij->i", shared, shared), 0)
        variance = np.mean(self._whitened**2, dtype=float)
        return self._mean + shared @ self._whitened, np.sqrt(variance * unexplained)
