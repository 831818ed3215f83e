"""What the integer version of a classifier is."""

from abc import abstractmethod
from typing import Any, Self

import numpy as np

from objectives.c.integer import MOST_SCORE, PREFIX, SCORE_PER_NAT
from objectives.classifiers.base import NEVER, Classifier, Sizes
from objectives.classifiers.registry import CLASSIFIERS
from objectives.components import name_of
from objectives.features.training import Training
from objectives.records import Array
from objectives.reduction.integer import Layer


class IntegerClassifier(Classifier):
    """Its kind is `integer_` and that of its float version, whose sizes it has.

    Its columns are integer features, and its confidences are in units of 1/`CERTAIN`.
    """

    @classmethod
    def fit(cls, training: Training, sizes: Sizes) -> Self:
        exact = CLASSIFIERS[name_of(cls).removeprefix(PREFIX)].fit(training, sizes)
        return cls.rounded(exact, training)

    @classmethod
    def effort_ns(cls, rows: float, inputs: int, classes: int, sizes: Sizes) -> float:
        exact = CLASSIFIERS[name_of(cls).removeprefix(PREFIX)]
        return exact.effort_ns(rows, inputs, classes, sizes) + 4 * rows * inputs

    @classmethod
    @abstractmethod
    def rounded(cls, exact: Any, training: Training) -> Self:
        """Turn the float version, which was fitted on `training`, into integers."""


def scoring_layer(weights: Array, biases: Array) -> Layer:
    """From log-likelihoods. What all classes share is taken out, to leave the weights more bits."""
    seen = biases > NEVER / 2
    weights = (weights - weights[seen].mean(axis=0)) * seen[:, None]
    layer = Layer.of(weights * SCORE_PER_NAT, (biases - biases[seen].mean()) * SCORE_PER_NAT)
    return layer.model_copy(update={"biases": np.where(seen, layer.biases, -MOST_SCORE)})
