"""What an allocation asks of the node."""

import math
from collections.abc import Sequence

import numpy as np

from objectives.features.branch import Branch
from objectives.power.demand import Demand, Ops
from objectives.power.streaming import STREAMING
from objectives.power.workload import Workload
from objectives.records import Array
from objectives.tasks.allocation.bound import Allocation
from objectives.tasks.allocation.rig import Rig
from objectives.tasks.ground import Ground
from objectives.tasks.sensing import sampling_of

# A branch, and how many features of it are modelled.
Load = tuple[Branch, int]

_KALMAN_STEP = Ops(move=8, add=8, multiply=9, divide=2, log=1, branch=1)
_POSTERIOR = Ops(move=6, add=3, divide=1, log=1, branch=4)


def workload(
    ground: Ground,
    rig: Rig,
    loads: Sequence[Load],
    allocations: Sequence[Allocation],
    shares: Array,
) -> Workload:
    """The mean over the states, which take these shares of the runs."""
    classes, counts = len(ground.dataset.classes), np.array(allocations)
    sampling, features = [], STREAMING
    classifier = Demand(_POSTERIOR * classes, 4 * classes, 900 + 4 * classes * (classes + 1))
    for (branch, width), own in zip(loads, counts.T, strict=True):
        if not own.any():
            continue
        mean, woken = float(shares @ own), float(shares @ (own > 0))
        features += branch.demand().repeated(mean)
        filters = classes * width
        classifier += Demand(_KALMAN_STEP * (filters * mean), 8 * filters, 12 * filters)
        if woken:
            bursts = math.ceil(mean / woken - 1e-9)
            burst_s = rig.window_s * mean / woken / bursts
            sampling += sampling_of(ground, branch.input, burst_s, woken / rig.period_s, bursts)
    period_s = rig.period_s
    return Workload(period_s, 2 * period_s, tuple(sampling), features, classifier, in_turn=True)
