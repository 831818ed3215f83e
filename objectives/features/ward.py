"""What Ward's recognisers take from a frame, beyond its moments and the mean of its peaks."""

import numpy as np

from objectives.c.maths import LOGF
from objectives.features.base import TURN, Feature, Frames, Shape
from objectives.features.spectrum import POWER, bins
from objectives.power.demand import Demand, Ops
from objectives.records import Array


def _peak_count(frames: Frames) -> Array:
    """A peak is above the sample before and not below the next."""
    here = frames.samples[:, 1:-1]
    return np.asarray(((here > frames.samples[:, :-2]) & (here >= frames.samples[:, 2:])).sum(1))


def _peak_count_demand(shape: Shape) -> Demand:
    ops = (TURN + Ops(move=2, add=2, branch=1)) * (shape.samples - 2) + Ops(move=6)
    return Demand(ops, flash_bytes=60)


def _log_spectrum_demand(shape: Shape) -> Demand:
    """Each bin is also copied to its place among the features."""
    ops = (TURN + Ops(move=3, add=1, multiply=1, log=1, branch=1)) * bins(shape)
    return Demand(ops, 4 * bins(shape), 80) + LOGF


FEATURES = (
    Feature("peak_count", _peak_count, _peak_count_demand),
    Feature(
        "log_spectrum",
        lambda f: np.log1p(f[POWER] / np.float32(f.shape.samples)),
        _log_spectrum_demand,
        (POWER,),
        width=bins,
    ),
)
