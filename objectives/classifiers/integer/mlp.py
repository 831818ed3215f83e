"""The perceptron, with hidden units of 16 bits."""

from typing import Literal, Self

from pydantic import model_validator

from objectives.c.integer import MOST_SCORE, softmax, softmax_demand
from objectives.classifiers.base import Sizes
from objectives.classifiers.integer.base import IntegerClassifier, scoring_layer
from objectives.classifiers.mlp import Mlp
from objectives.features.training import Training
from objectives.power.demand import Demand
from objectives.records import Array
from objectives.reduction.integer import MOST, Layer, Scaling

_SPARE = 4  # a hidden unit stops at this many times the highest that any reached in training


class IntegerMlp(IntegerClassifier):
    kind: Literal["integer_mlp"] = "integer_mlp"
    scaling: Scaling
    hidden: Layer
    layer: Layer

    @model_validator(mode="after")
    def _check(self) -> Self:
        taken = self.hidden.weights.shape[1], self.layer.weights.shape[1]
        if taken != (len(self.scaling.centre), len(self.hidden.biases)):
            raise ValueError("the perceptron's layers don't fit together")
        return self

    @classmethod
    def rounded(cls, exact: Mlp, training: Training) -> Self:
        scaling, weights = Scaling.fit(training), exact.hidden_weights
        sums = weights @ (training.columns - exact.centre[:, None]) + exact.hidden_biases[:, None]
        steps = MOST / _SPARE / max(float(sums.max()), 1.0)  # of a unit whose float version is 1
        biases = exact.hidden_biases + weights @ (scaling.centre - exact.centre)
        return cls(
            scaling=scaling,
            hidden=Layer.of(weights * scaling.units * steps, biases * steps),
            layer=scoring_layer(exact.weights / steps, exact.biases),
        )

    @classmethod
    def expected(cls, inputs: int, classes: int, sizes: Sizes) -> Demand:
        units = sizes["mlp_units"]
        layers = Layer.expected(inputs, units) + Layer.expected(units, classes)
        return Scaling.expected(inputs) + layers + softmax_demand(classes)

    def demand(self) -> Demand:
        classes, units = self.layer.weights.shape
        return self.expected(len(self.scaling.centre), classes, {"mlp_units": units})

    def confidences(self, columns: Array) -> Array:
        hidden = self.hidden.apply(self.scaling.apply(columns), 0, MOST)
        return softmax(self.layer.apply(hidden, -MOST_SCORE, MOST_SCORE))
