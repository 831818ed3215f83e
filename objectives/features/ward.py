"""What Ward's recognisers take from a frame, beyond its moments and the mean of its peaks."""

import numpy as np

from objectives.features.base import Feature, Frames, each_sample
from objectives.features.spectrum import POWER, bins, each_bin
from objectives.power.demand import Ops
from objectives.records import Array


def _peak_count(frames: Frames) -> Array:
    """A peak is above the sample before and not below the next."""
    here = frames.samples[:, 1:-1]
    return np.asarray(((here > frames.samples[:, :-2]) & (here >= frames.samples[:, 2:])).sum(1))


FEATURES = (
    Feature("peak_count", _peak_count, each_sample(Ops(move=1, add=0.5, branch=1.5), Ops(), 72)),
    Feature(
        "log_spectrum",
        lambda f: np.log1p(f[POWER] / np.float32(f.shape.samples)),
        each_bin(Ops(move=1, add=1, multiply=1, log=1), Ops(), 600),
        (POWER,),
        width=bins,
    ),
)
