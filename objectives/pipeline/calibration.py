"""Make confidences mean how often a class is the true one.

This is temperature scaling (Guo et al. 2017), with a floor for the zeros that trees, neighbours and
votes give, and a share of doubt for the errors that no confidence foretells, as when a smoother
lags behind a change. It keeps the order of the classes, so no label depends on it.
"""

from typing import Self

import numpy as np
from pydantic import Field, model_validator

from objectives.c.integer import CERTAIN, fixed_point
from objectives.c.maths import LOGF, softmax_demand
from objectives.classifiers.base import softmax
from objectives.power.demand import Demand, Ops
from objectives.records import Array, Integers, Record

_LEAST_FLOOR = 1e-30  # the device's confidences end a little below this
_POWERS, _DOUBTS = (0.01, 10.0), (1e-5, 0.9)
_KNOTS = np.array([((4 + index % 4) << index // 4) - 4 for index in range(58)])


class Calibration(Record):
    """Each confidence becomes (confidence + floor) ** power.

    All are then scaled to sum to 1 - doubt, and the doubt is spread evenly.
    """

    power: float = Field(gt=0, le=2 * _POWERS[1])
    floor: float = Field(ge=_LEAST_FLOOR / 2, le=2)
    doubt: float = Field(default=0, ge=0, lt=1)

    @classmethod
    def fit(cls, confidences: Array, labels: Array, weights: Array) -> Self:
        """Minimise the Brier score of rows that the model was not trained on.

        The likelihood would let a few confident errors flatten all the confidences.
        """
        from scipy.optimize import minimize  # slow to import, and no trial needs it

        if not len(labels):
            return cls(power=1, floor=_LEAST_FLOOR)
        # As if one further row had any class, so that a faultless few do not promise certainty.
        prior, even = 1 / (len(labels) + 1), 1 / len(confidences)
        wanted = (np.arange(len(confidences))[:, None] == labels) * (1 - prior) + prior * even
        shares = weights / weights.sum()

        def loss(logarithms: Array) -> tuple[float, Array]:
            power, floor, doubt = np.exp(logarithms)
            scores = power * np.log(lifted := confidences + floor)
            given = softmax(scores)
            errors = (1 - doubt) * given + doubt * even - wanted
            pulls = 2 * errors * shares
            slopes = (1 - doubt) * given * (pulls - (given * pulls).sum(axis=0))
            gradient = (
                slopes * scores,
                power * floor * slopes / lifted,
                doubt * pulls * (even - given),
            )
            return float((errors * pulls).sum() / 2), np.array([each.sum() for each in gradient])

        bounds = np.log([_POWERS, (_LEAST_FLOOR, 1), _DOUBTS]).tolist()
        # For soft confidences, and for saturated ones.
        starts = np.log([(1, 0.01, 0.05), (0.3, 1e-12, 0.05)])
        found = (minimize(loss, each, jac=True, bounds=bounds) for each in starts)
        best = np.exp(min(found, key=lambda each: each.fun).x).astype(np.float32).tolist()
        return cls(power=best[0], floor=best[1], doubt=best[2])

    def calibrated(self, confidences: Array) -> Array:
        """From (classes, rows) to the same."""
        given = softmax(self.power * np.log(confidences.astype(float) + self.floor))
        return np.asarray((1 - self.doubt) * given + self.doubt / len(given))

    @classmethod
    def demand(cls, classes: int) -> Demand:
        ops = Ops(move=3, add=1, multiply=1, log=1, branch=1) * classes
        return Demand(ops, flash_bytes=60) + LOGF + softmax_demand(classes)


class IntegerCalibration(Record):
    """The same curve as a table, with four knots to an octave and straight lines between them."""

    curve: Integers
    doubt: int = Field(default=0, ge=0, le=CERTAIN)

    @model_validator(mode="after")
    def _check(self) -> Self:
        rising = self.curve.shape == _KNOTS.shape and (np.diff(self.curve) >= 0).all()
        if not (rising and self.curve[0] > 0 and self.curve[-1] <= CERTAIN):
            raise ValueError("the calibration's curve is out of shape")
        return self

    @classmethod
    def of(cls, exact: Calibration) -> Self:
        lifted = (np.minimum(_KNOTS / CERTAIN, 1) + exact.floor) / (1 + exact.floor)
        curve = np.maximum(1, np.rint(CERTAIN * lifted**exact.power))
        return cls(curve=curve, doubt=round(CERTAIN * exact.doubt))

    def calibrated(self, confidences: Array) -> Array:
        fixed = fixed_point(confidences)
        knot = np.searchsorted(_KNOTS, fixed, side="right") - 1
        rise = np.diff(self.curve)[knot] * (fixed - _KNOTS[knot]) // np.diff(_KNOTS)[knot]
        weights = self.curve[knot] + rise
        scaled = weights * (CERTAIN - self.doubt) // weights.sum(axis=0)
        return np.asarray((scaled + self.doubt // len(scaled)) / CERTAIN)

    @classmethod
    def demand(cls, classes: int) -> Demand:
        each = Ops(move=6, whole_add=22, whole_multiply=1, whole_divide=1, branch=7)
        return Demand(each * classes + Ops(move=6), flash_bytes=120 + 2 * len(_KNOTS))


AnyCalibration = Calibration | IntegerCalibration
