"""Move a classifier's class means towards a new wearer's own. Its C is the template beside it.

After n windows of a class, its mean has gone `n / (n + 1) / 4` of the way. The covariance stays.
A classifier says through `adapts` which of its tables that rewrites, so a decision costs no more.
"""

from typing import Any, Self

import numpy as np
from pydantic import Field

from objectives.c.integer import MOST_SCORE, SCORE_PER_NAT, whole
from objectives.classifiers.base import Classifier, Sizes
from objectives.classifiers.integer.base import IntegerClassifier
from objectives.features.training import Training
from objectives.power.demand import NO_OPS, Demand
from objectives.records import Array, Floats, Record
from objectives.reduction.integer import DEVIATION, MOST, Layer, fits

DAMPING = 4  # a mean moves at most 1/DAMPING of the way to the wearer's
MOST_WINDOWS = 30_000  # of a class, so that its sums fit 32 bits
WEIGHTS = "weights"


class Enrolment(Record):
    """What a classifier needs in order to adapt. In integers, float32 holds the numbers exactly."""

    means: Floats  # (classes, inputs): of the features or, in integers, their standard scores
    # For a linear classifier, the inverse covariance: (inputs, inputs), or its diagonal.
    precision: Floats | None = None
    shift: int = Field(default=0, ge=0, le=30)  # of an integer precision

    @classmethod
    def fit(cls, model: Any, training: Training, sizes: Sizes) -> tuple[Self, Classifier]:
        """Also return the model, whose integer weights may have had to make room."""
        if model.adapts != WEIGHTS:
            return cls(means=getattr(model, model.adapts)), model
        means, precision = training.moments.means, model.precision(training, sizes)
        if not isinstance(model, IntegerClassifier):
            return cls(means=means, precision=precision), model
        scaling, layer = vars(model)["scaling"], vars(model)["layer"]
        units = np.outer(scaling.units, scaling.units) if precision.ndim > 1 else scaling.units**2
        precision = precision * units * SCORE_PER_NAT
        layer = _with_room(layer, np.abs(precision).max() * DEVIATION)
        precision = precision * 2.0**layer.shift
        shift = int(np.clip(np.floor(np.log2(MOST / np.abs(precision).max())), 0, 30))
        enrolment = cls(
            means=np.clip(whole((means - scaling.centre) / scaling.units), -MOST, MOST),
            precision=np.clip(whole(precision * 2.0**shift), -MOST, MOST),
            shift=shift,
        )
        return enrolment, model.model_copy(update={"layer": layer})

    def fits(self, model: Classifier, classes: int, inputs: int) -> bool:
        """Whether its arrays fit the model, as a file's may not."""
        precision = self.precision
        if not model.adapts or (precision is None) == (model.adapts == WEIGHTS):
            return False
        shapes = (inputs,), (inputs, inputs)
        arrays = [self.means, *([] if precision is None else [precision])]
        return (
            self.means.shape == (classes, inputs)
            and (precision is None or precision.shape in shapes)
            and (
                not isinstance(model, IntegerClassifier)
                or all(fits(a, -MOST, MOST) for a in arrays)
            )
        )

    def adapted(self, model: Any, inputs: Array, labels: Array) -> Classifier:
        """Return the model after a wearer's windows: (inputs, windows), and their labels."""
        is_integer = isinstance(model, IntegerClassifier)
        values = model.scaling.apply(inputs) if is_integer else inputs
        own = labels == np.arange(len(self.means))[:, None]
        own &= own.cumsum(axis=1) <= MOST_WINDOWS
        counts = own.sum(axis=1, keepdims=True)
        moves = (own @ values.T.astype(np.float64) - counts * self.means) / (DAMPING * (counts + 1))
        moves = np.trunc(moves) if is_integer else moves
        if self.precision is None:
            means = (self.means + moves).astype(getattr(model, model.adapts).dtype)
            changes = {model.adapts: means}
        else:
            pulls = moves @ self.precision if self.precision.ndim > 1 else moves * self.precision
            changes = (self._layer if is_integer else self._weights)(model, moves, pulls)
        adapted: Classifier = model.model_copy(update=changes)
        return adapted

    def _weights(self, model: Any, moves: Array, pulls: Array) -> dict[str, Any]:
        biases = model.biases - (pulls * (self.means - model.centre + moves / 2)).sum(axis=1)
        weights = model.weights + pulls
        return {"weights": weights.astype(np.float32), "biases": biases.astype(np.float32)}

    def _layer(self, model: Any, moves: Array, pulls: Array) -> dict[str, Any]:
        layer: Layer = model.layer
        rounded = (whole(pulls) + (1 << self.shift >> 1)) >> self.shift
        weights = np.clip(layer.weights + rounded, -MOST, MOST)
        lost = ((weights - layer.weights) * whole(2 * self.means + moves)).sum(axis=1)
        biases = np.clip(layer.biases - (lost >> (layer.shift + 1)), -MOST_SCORE, MOST_SCORE)
        return {"layer": layer.model_copy(update={"weights": weights, "biases": biases})}


def _with_room(layer: Layer, reach: float) -> Layer:
    """Give up the lowest bits of the weights, so that each can grow by `reach` within 16 bits."""
    needed = np.abs(layer.weights).max() + reach * 2.0**layer.shift
    bits = int(np.clip(np.ceil(np.log2(needed / MOST)), 0, layer.shift))
    return Layer(
        weights=whole(layer.weights / 2**bits), biases=layer.biases, shift=layer.shift - bits
    )


def enrolment_demand(kind: type[Classifier], inputs: int, classes: int) -> Demand:
    """The memory that it adds. Its work is done once for each wearer, and so is not counted."""
    width = 2 if issubclass(kind, IntegerClassifier) else 4
    ram_bytes, flash_bytes = 16 + 4 * inputs + classes * (4 + inputs * (4 + width)), 560
    flash_bytes += 400 * issubclass(kind, IntegerClassifier)
    if kind.adapts == WEIGHTS:
        entries = inputs * (inputs + 1) // 2 if kind.has_covariance else inputs
        ram_bytes += 4 * classes
        flash_bytes += 240 + width * (entries + classes * inputs)
    return Demand(NO_OPS, ram_bytes, flash_bytes)
