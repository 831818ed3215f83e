"""The mean, and the sums of powers around it. All divide by the number of samples."""

import numpy as np

from objectives.compiled import compiled
from objectives.features.base import Feature, Frames, each_sample, once, ratio
from objectives.power.demand import Ops
from objectives.records import Array


@compiled
def _means(samples: Array) -> Array:
    means = np.empty(len(samples))
    for row in range(len(samples)):
        total = 0.0
        for i in range(samples.shape[1]):
            total += samples[row, i]
        means[row] = total / samples.shape[1]
    return means


@compiled
def _central(samples: Array, means: Array, power: int) -> Array:
    """Return the mean power of the deviations; for power 1, of their absolute values."""
    moments = np.empty(len(samples))
    for row in range(len(samples)):
        total = 0.0
        for i in range(samples.shape[1]):
            d = samples[row, i] - means[row]
            total += (
                abs(d)
                if power == 1
                else d * d * (1.0 if power == 2 else d if power == 3 else d * d)
            )
        moments[row] = total / samples.shape[1]
    return moments


def _skewness(frames: Frames) -> Array:
    return ratio(_central(frames.samples, frames[MEAN], 3), frames[VARIANCE] ** 1.5)


def _kurtosis(frames: Frames) -> Array:
    """Excess kurtosis, which is 0 for a normal distribution and is taken as 0 for a constant."""
    squared = frames[VARIANCE] ** 2
    return ratio(_central(frames.samples, frames[MEAN], 4) - 3 * squared, squared)


MEAN = Feature("mean", lambda f: _means(f.samples), each_sample(Ops(add=1), Ops(divide=1), 48))
VARIANCE = Feature(
    "variance",
    lambda f: _central(f.samples, f[MEAN], 2),
    each_sample(Ops(add=2, multiply=1), Ops(divide=1), 56),
    (MEAN,),
)
STD = Feature("std", lambda f: np.sqrt(f[VARIANCE]), once(Ops(root=1)), (VARIANCE,))
ENERGY = Feature(
    "energy",
    lambda f: (f[VARIANCE] + f[MEAN] ** 2) * f.shape.samples,  # the sum of squares
    each_sample(Ops(add=1, multiply=1), Ops(), 48),
)
RMS = Feature(
    "rms", lambda f: np.sqrt(f[ENERGY] / f.shape.samples), once(Ops(divide=1, root=1)), (ENERGY,)
)
MAD = Feature(
    "mad",
    lambda f: _central(f.samples, f[MEAN], 1),
    each_sample(Ops(add=3), Ops(divide=1), 56),
    (MEAN,),
)
SKEWNESS = Feature(
    "skewness",
    _skewness,
    each_sample(Ops(add=2, multiply=2), Ops(multiply=2, divide=1, root=1, branch=1), 96),
    (VARIANCE,),
)
KURTOSIS = Feature(
    "kurtosis",
    _kurtosis,
    each_sample(Ops(add=2, multiply=2), Ops(add=1, multiply=2, divide=1, branch=1), 96),
    (VARIANCE,),
)

FEATURES = (MEAN, STD, VARIANCE, RMS, ENERGY, MAD, SKEWNESS, KURTOSIS)
