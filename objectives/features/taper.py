"""Window functions, which shape a frame before its spectrum is taken."""

from functools import cache

import numpy as np

from objectives.features.base import TURN, Shape
from objectives.power.demand import Demand, Ops
from objectives.records import Array

# The weight is this share, less the rest times a cosine over the frame.
TAPERS = {"none": 1.0, "hann": 0.5, "hamming": 0.54}


@cache
def weights(shape: Shape) -> Array:
    share, angles = TAPERS[shape.taper], 2 * np.pi * np.arange(shape.samples) / shape.samples
    return np.asarray(share - (1 - share) * np.cos(angles), dtype=np.float32)


def tapered(padded: Array, shape: Shape) -> Array:
    """Weigh float32 frames in place. They may be padded beyond their samples."""
    if shape.taper != "none":
        padded[:, : shape.samples] *= weights(shape)
    return padded


def taper_demand(shape: Shape) -> Demand:
    if shape.taper == "none":
        return Demand()
    ops = (TURN + Ops(move=2, multiply=1)) * shape.samples
    return Demand(ops, flash_bytes=32 + 4 * shape.samples)
