"""The smoothers in integers. Each has the fields and the delay of its float version."""

from typing import Literal

import numpy as np

from objectives.c.integer import CERTAIN, PREFIX, fixed_point, lacking, ratio_demand
from objectives.compiled import compiled
from objectives.components import Registry, name_of
from objectives.power.demand import Demand, Ops
from objectives.records import Array
from objectives.smoothing.average import Average
from objectives.smoothing.base import Smoother
from objectives.smoothing.forward import DOUBT, Forward
from objectives.smoothing.majority import Majority

WHOLE = 1 << 16  # a weight of 1, in fixed point
FIXED_DOUBT = round(DOUBT * CERTAIN)


class IntegerMajority(Majority):
    kind: Literal["integer_majority"] = "integer_majority"  # type: ignore[assignment]

    def smoothed(self, confidences: Array, restarts: Array) -> Array:
        # The shares are ratios of whole numbers below 2^18, so this rounds them down exactly.
        return np.asarray((super().smoothed(confidences, restarts) * CERTAIN + 1e-7) // 1 / CERTAIN)

    def demand(self, classes: int) -> Demand:
        whole = Ops(convert=-1, divide=-1, whole_multiply=1, whole_divide=0.5) * classes
        return super().demand(classes) + Demand(whole + Ops(convert=-1))


class IntegerAverage(Average):
    kind: Literal["integer_average"] = "integer_average"  # type: ignore[assignment]

    def smoothed(self, confidences: Array, restarts: Array) -> Array:
        fixed = np.ascontiguousarray(fixed_point(confidences))
        return np.asarray(_averages(fixed, restarts, round(self.keep * WHOLE)) / CERTAIN)

    def demand(self, classes: int) -> Demand:
        ops = Ops(move=4, whole_add=3, whole_multiply=2, branch=1) * classes + Ops(move=6, branch=1)
        return Demand(ops, 2 * classes + 2, 80)


class IntegerForward(Forward):
    kind: Literal["integer_forward"] = "integer_forward"  # type: ignore[assignment]

    def anew(self, classes: int) -> int:
        """The chance that a class is drawn anew."""
        return max(1, round((1 - self.keep) / classes * WHOLE))

    def smoothed(self, confidences: Array, restarts: Array) -> Array:
        fixed = np.ascontiguousarray(fixed_point(confidences))
        beliefs = _beliefs(fixed, restarts, round(self.keep * WHOLE), self.anew(len(fixed)))
        return np.asarray(beliefs / CERTAIN)

    def demand(self, classes: int) -> Demand:
        each = Demand(Ops(move=6, whole_add=6, whole_multiply=2, branch=3)) + ratio_demand(16)
        return each.repeated(classes) + Demand(Ops(move=8, branch=1), 6 * classes + 2, 130)


@compiled
def _averages(fixed: Array, restarts: Array, keep: int) -> Array:
    for now in range(len(restarts)):
        for label in range(0 if restarts[now] else len(fixed)):
            total = keep * fixed[label, now - 1] + (WHOLE - keep) * fixed[label, now]
            fixed[label, now] = (total + WHOLE // 2) >> 16
    return fixed


@compiled
def _beliefs(fixed: Array, restarts: Array, keep: int, anew: int) -> Array:
    for now in range(len(restarts)):
        total = 0
        for label in range(len(fixed)):
            prior = (
                WHOLE // len(fixed)
                if restarts[now]
                else (keep * fixed[label, now - 1] >> 16) + anew
            )
            fixed[label, now] = prior * (fixed[label, now] + FIXED_DOUBT >> 2)
            total += fixed[label, now]
        for label in range(len(fixed)):
            fixed[label, now] = min((fixed[label, now] << 16) // total, CERTAIN)
    return fixed


INTEGER_SMOOTHERS: Registry[type[Smoother]] = Registry(
    "smoother",
    "wattfront.integer_smoothers",
    Smoother,
    (IntegerMajority, IntegerAverage, IntegerForward),
)


def integer_version(smoother: Smoother) -> Smoother:
    if (kind := PREFIX + name_of(type(smoother))) not in INTEGER_SMOOTHERS:
        raise lacking(f"the smoother {name_of(type(smoother))}")
    return INTEGER_SMOOTHERS[kind](**dict(smoother) | {"kind": kind})
