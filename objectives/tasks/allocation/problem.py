"""What the solvers are asked (eq. 10 and 12), and what they answer."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from objectives.errors import UserError
from objectives.records import Array
from objectives.tasks.allocation.bound import Allocation, Bound


@dataclass(frozen=True)
class Solution:
    """`gap` is proven: no allocation is better by more than that share of this one's bound
    (for least error) or cost (for least cost). The relaxation proves nothing, and has None.
    """

    allocation: Allocation
    log_bound: float  # exact, whichever solver found it
    cost: float
    gap: float | None
    within_limit: bool = True  # if not, the exact solver gives the least bound that it found
    nodes: int = 0


@dataclass(frozen=True, eq=False)
class Problem:
    """Share `bound.most` measurements, or with `free_total` any number from 1 up to that."""

    bound: Bound
    costs: Array  # of one measurement of each sensor
    free_total: bool = False

    def __post_init__(self) -> None:
        for sensor, cost in enumerate(self.costs, 1):
            if not 0 < cost < math.inf:
                raise UserError(
                    f"a measurement of sensor {sensor} costs {cost:g}. Give it a cost above 0."
                )

    @property
    def total(self) -> int:
        return self.bound.most

    @property
    def equal(self) -> Allocation:
        return equal_allocation(self.costs, self.total)

    def solution(self, counts: Array, gap: float | None, log_limit: float = math.inf) -> Solution:
        log_bound = float(self.bound.log(counts))
        cost = float(self.costs @ counts)
        return Solution(tuple(counts.tolist()), log_bound, cost, gap, within(log_bound, log_limit))


def within(log_bound: float, log_limit: float) -> bool:
    return log_bound <= log_limit + SLACK


SLACK = 1e-9  # of a logarithm or a share: less than this is rounding


def equal_allocation(costs: Array, total: int) -> Allocation:
    """What is left over goes to the cheapest sensors, so that no saving is flattered."""
    each, left = divmod(total, len(costs))
    ranks = np.argsort(np.argsort(costs, kind="stable"))
    return tuple((each + (ranks < left)).tolist())


def saving(costs: Array, allocation: Sequence[int] | Array, total: int) -> float:
    """The share of eq. 11's cost that is saved against equal allocation of `total`."""
    return 1 - round(float(costs @ allocation / (costs @ equal_allocation(costs, total))), 12)


def rounded(counts: Array, total: int) -> Array:
    """Scale to `total` and round, the largest remainders upwards."""
    counts = np.maximum(counts, 0)
    counts = counts * (total / counts.sum()) if counts.any() else counts + total / len(counts)
    whole = np.floor(counts).astype(int)
    whole[np.argsort(whole - counts, kind="stable")[: total - whole.sum()]] += 1
    return np.asarray(whole)
