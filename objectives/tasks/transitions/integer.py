"""Boyd's test in integers, for observations of one value.

A log-likelihood is twice the mean for a frame, to base 2 and in units of 1/`ONE`. So it fits
24 bits however long the window, and the statistic differs from the float one by a constant factor.
"""

import math

import numpy as np

from objectives.c.integer import (
    HALVED,
    LARGEST,
    LOG2,
    ONE,
    SCORE_PER_NAT,
    TIMES,
    bit_length,
    halved,
    log2,
    ratio,
    ratio_demand,
    times,
    whole,
)
from objectives.power.demand import Demand, Ops
from objectives.records import Array
from objectives.tasks.transitions.likelihood import FLOOR, LARGEST_OBSERVATION, LOG_2_PI_E

MOST_CHANNELS = 16  # so that the statistic is exact in float32
RATIO_BITS = 20
NAT = round(SCORE_PER_NAT)
AT_THE_FLOOR = round(ONE * math.log2(FLOOR) + SCORE_PER_NAT * LOG_2_PI_E)


def unsaturated(gain: float) -> int:
    """The largest feature that gives an observation within its limit."""
    return min(LARGEST, int(LARGEST_OBSERVATION / gain))


def in_steps(features: Array, gain: float) -> Array:
    return times(np.clip(whole(features), -unsaturated(gain), unsaturated(gain)), gain)


def floor_of(span: int) -> int:
    """The floor of a variance, on the scale of the sums."""
    return int(FLOOR) * span**2


def log_of_floor(span: int) -> int:
    return int(log2(np.array(floor_of(span))))


def log_likelihoods(observations: Array, span: int) -> Array:
    """As the float version's, from int32 (rows, 1). The first `span - 1` results mean nothing."""
    values = observations[:, 0].astype(np.int64)
    running = np.cumsum([values, values**2], axis=1)  # it may wrap, and differences stay exact
    sums, squares = running - np.pad(running, [(0, 0), (span, 0)])[:, : len(values)]
    spread = span * squares - sums**2 + floor_of(span)
    dropped = np.maximum(bit_length(spread) - 32, 0)
    above = log2(spread >> dropped) + ONE * dropped - log_of_floor(span)
    return np.asarray((halved(above) * NAT >> 15) - above - AT_THE_FLOOR)


def compare(pane: Array, window: Array, pane_frames: int, statistic: str) -> Array:
    panes, window = pane + np.roll(pane, pane_frames), 2 * window
    if statistic == "difference":
        return np.asarray(panes - window)
    return ratio(-window, -panes, RATIO_BITS)


ROUNDING = TIMES + Demand(Ops(move=3, whole_add=2, branch=2), 0, 40)
FITTING = Demand(Ops(move=16, whole_add=22, whole_multiply=4, wide_multiply=3, branch=3), 0, 200)
FITTING += LOG2 + HALVED
RATIO = ratio_demand(RATIO_BITS)
