"""The first coefficients of the real cepstrum (Stäger 2006, B.9).

A magnitude is taken as sqrt(1 + power), so that silence and the removed mean have a logarithm.
"""

from functools import cache

import numpy as np

from objectives.features.base import TURN, Feature, Shape
from objectives.features.spectrum import POWER, bins
from objectives.power.demand import Demand, Ops
from objectives.records import Array

COEFFICIENTS = 6


@cache
def cosines(count: int) -> Array:
    """Weights of log(1 + power), as (bins, coefficients). All bins but the last have a mirror."""
    angles = np.outer(np.arange(1, count + 1), np.arange(COEFFICIENTS)) * np.pi / count
    weights = np.cos(angles) / (2 * count)
    weights[-1] /= 2
    return np.asarray(weights, dtype=np.float32)


def _demand(shape: Shape) -> Demand:
    each = TURN + Ops(add=1, log=1) + Ops(move=3, add=1, multiply=1, branch=1) * COEFFICIENTS
    return Demand(each * bins(shape), flash_bytes=700 + 4 * COEFFICIENTS * bins(shape))


FEATURES = (
    Feature(
        "cepstrum",
        lambda f: np.log1p(f[POWER]) @ cosines(bins(f.shape)),
        _demand,
        (POWER,),
        width=lambda shape: COEFFICIENTS,
    ),
)
