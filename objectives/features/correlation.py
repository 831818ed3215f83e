"""Pearson's correlation between two channels of a sensor; 0 if either is constant."""

import numpy as np

from objectives.features.base import Feature, Frames, each_sample, ratio
from objectives.features.moments import MEAN, STD
from objectives.power.demand import Ops
from objectives.records import Array


def _correlation(first: Frames) -> Array:
    second = first.partner
    assert second is not None
    products = np.einsum("ij,ij->i", first.samples, second.samples, dtype=np.float64)
    covariance = products / first.shape.samples - first[MEAN] * second[MEAN]
    return ratio(covariance, first[STD] * second[STD])


FEATURES = (
    Feature(
        "correlation",
        _correlation,
        each_sample(Ops(move=1, add=3, multiply=1), Ops(multiply=2, divide=1, branch=1), 96),
        (STD,),
        pairwise=True,
    ),
)
