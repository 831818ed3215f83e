"""One of each: a classifier, a feature, a fusion rule, a score and a wake policy."""

from typing import ClassVar, Literal

import numpy as np
from scipy.special import softmax
from sklearn.linear_model import Ridge as RidgeRegression
from sklearn.preprocessing import StandardScaler

from objectives import Classifier, Demand, Feature, Floats, FusionRule, Ops, Score, WakePolicy


class Ridge(Classifier):
    """scikit-learn trains it. The fields are all that an export keeps."""

    sizes: ClassVar = {"ridge_penalty": (1, 10, 100)}

    kind: Literal["ridge"] = "ridge"
    weights: Floats  # (classes, inputs)
    biases: Floats  # (classes,)

    @classmethod
    def fit(cls, training, sizes):
        rows, targets = training.columns.T.astype(float), np.eye(training.classes)[training.labels]
        scaler = StandardScaler().fit(rows)
        model = RidgeRegression(sizes["ridge_penalty"]).fit(scaler.transform(rows), targets)
        weights = model.coef_ / scaler.scale_
        return cls(weights=weights, biases=model.intercept_ - weights @ scaler.mean_)

    @classmethod
    def expected(cls, inputs, classes, sizes):
        ops = Ops(move=2, add=1, multiply=1, branch=1) * (inputs * classes) + Ops(log=classes)
        return Demand(ops, ram_bytes=4 * classes, flash_bytes=1000 + 4 * classes * (inputs + 1))

    def demand(self):
        return self.expected(self.weights.shape[1], len(self.weights), {})

    def confidences(self, columns):
        return softmax(self.weights @ columns.astype(float) + self.biases[:, None], axis=0)


PATH_LENGTH = Feature(
    "path_length",
    lambda frames: np.abs(np.diff(frames.samples)).sum(axis=1),
    lambda shape: Demand(Ops(move=2, add=4, branch=1) * shape.samples, flash_bytes=60),
)


class Product(FusionRule):
    kind: Literal["product"] = "product"

    @classmethod
    def demand(cls, classifiers, classes):
        ops = Ops(move=1, add=1, multiply=1, branch=1) * (classifiers * classes)
        return Demand(ops, flash_bytes=60)

    def scores(self, outputs):
        return (outputs + 0.01).prod(axis=0)


def _balanced_error(confusion, classes):
    """The mean of the classes' shares of wrong time, where no decision counts half."""
    true = confusion.sum(axis=-1)
    wrong = true - np.diagonal(confusion, axis1=-2, axis2=-1) - confusion[..., -1] / 2
    return (wrong / np.maximum(true, 1e-9)).sum(axis=-1) / (true > 0).sum(axis=-1)


BALANCED_ERROR = Score("balanced_error", _balanced_error, higher_is_better=False)


class CloseCall(WakePolicy):
    """Wakes the costly stage when the two likeliest classes are close."""

    sizes: ClassVar = {"close_call_margin": (0.1, 0.3, 0.6)}

    kind: Literal["close_call"] = "close_call"
    margin: float

    def wants(self, memory, confidences):
        second, first = sorted(confidences)[-2:]
        return first - second < int(self.margin * 65535)

    def demand(self, classes):
        return Demand(Ops(move=2, whole_add=2, branch=3) * classes, ram_bytes=4, flash_bytes=60)
