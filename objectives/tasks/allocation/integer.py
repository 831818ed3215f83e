"""The classifier of a run in integers.

A Kalman filter's gains and variances don't depend on the measurements. So they are tables, with a
row for each step of a sensor's turn, and the device needs no division and no logarithm.
"""

from itertools import repeat
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from objectives.c.integer import MOST_SCORE, ONE, SCORE_PER_NAT, softmax, times, whole
from objectives.classifiers.integer.naive_bayes import FARTHEST, MOST_TERM, SCALE_BITS
from objectives.features.training import Training
from objectives.power.demand import Demand, Ops
from objectives.records import Array, Integers, Record
from objectives.reduction.integer import MOST, Scaling, fits
from objectives.tasks.allocation.autoregression import Autoregression, innovations

MOST_STEPS = 16  # by then a filter has all but settled, and later steps repeat the last
RULED_OUT = -(1 << 60)  # the score of a class whose prior is 0
_LEAST_NOISE = 16  # in square steps of a standard score, so that a scale fits 16 bits


class Filters(Record):
    """One sensor's `Autoregression`, on standard scores. Gains and `phi` are in units of 1/2^15."""

    scaling: Scaling
    phi: int = Field(ge=0, le=MOST)
    means: Integers  # (classes, features)
    gains: Integers  # (steps, classes, features)
    scales: Integers  # likewise: from a surprise to the root of a score
    biases: Integers  # (steps, classes)

    @model_validator(mode="after")
    def _check(self) -> Self:
        shape = (*self.biases.shape, len(self.scaling.centre))
        alike = self.gains.shape == self.scales.shape == shape and self.means.shape == shape[1:]
        ranges = (
            (self.means, -MOST, MOST),
            (self.gains, 0, MOST),
            (self.scales, 1, 65_535),
            (self.biases, -FARTHEST, 0),
        )
        if not (alike and all(fits(*each) for each in ranges)):
            raise ValueError("the filters' numbers don't fit together, or their types")
        return self

    @classmethod
    def of(cls, exact: Autoregression, training: Training, total: int) -> Self:
        """Round a model that was fitted on `training`, for turns of up to `total` steps."""
        scaling = Scaling.fit(training)
        drift = exact.drift / scaling.units**2
        noise = np.maximum(exact.noise / scaling.units**2, _LEAST_NOISE)
        steps = innovations(repeat(0.0, min(total, MOST_STEPS)), exact.phi, drift, noise)
        variances = np.array([variance for _, variance in steps])
        scales = np.maximum(whole(np.sqrt(SCORE_PER_NAT / 2 / variances) * 2**SCALE_BITS), 1)
        biases = whole(ONE * np.log2(scales).sum(axis=2))
        return cls(
            scaling=scaling,
            phi=round(exact.phi * MOST),
            means=whole(np.clip((exact.mean - scaling.centre) / scaling.units, -MOST, MOST)),
            gains=whole((1 - noise / variances) * MOST),
            scales=scales,
            biases=biases - biases.max(),
        )

    def log_likelihoods(self, columns: Array, first: Array, count: int) -> Array:
        """Return (classes, runs) for the runs of `count` rows from each of `first` on."""
        standard = self.scaling.apply(columns).astype(np.int64)
        foreseen = np.zeros((*self.means.shape, len(first)), dtype=np.int64)
        total = np.zeros((len(self.means), len(first)), dtype=np.int64)
        for step in range(count):
            tables = self.gains, self.scales, self.biases
            gain, scale, bias = (each[min(step, len(each) - 1), ..., None] for each in tables)
            apart = standard[:, first + step] - self.means[..., None]
            surprise = np.clip(apart - foreseen, -MOST, MOST)
            terms = np.minimum(np.abs(surprise) * scale + 2048 >> SCALE_BITS, MOST_TERM)
            total += bias - np.minimum((terms**2).sum(axis=1), FARTHEST)
            foreseen = (foreseen + (gain * surprise + 16_384 >> 15)) * self.phi + 16_384 >> 15
        return total


def averaged(columns: Array, groups: tuple[tuple[int, ...], ...]) -> Array:
    return np.array([times(whole(columns[list(g)]).sum(axis=0), 1 / len(g)) for g in groups])


def log_priors(priors: Array) -> Array:
    logs = whole(ONE * np.log2(np.where(priors > 0, priors, 1).astype(np.float64)))
    return np.where(priors > 0, logs, RULED_OUT)


def posteriors(evidence: Array, priors: Array) -> Array:
    """From log-likelihoods (classes, runs) and one state's priors to confidences."""
    scores = evidence + log_priors(priors)[:, None]
    return softmax(np.maximum(scores - scores.max(axis=0), -MOST_SCORE))


def measuring_demand(features: int, classes: int, total: int) -> Demand:
    """Of one measurement."""
    each = Ops(move=9, whole_add=14, whole_multiply=4, branch=5, folded=4) * (features * classes)
    ops = each + Ops(move=8, whole_add=6, branch=1) * classes + Ops(move=2) * features
    tables = classes * (2 * features + min(total, MOST_STEPS) * (4 * features + 4))
    return Demand(ops, 0, 140 + 20 * features + tables) + Scaling.expected(features)
