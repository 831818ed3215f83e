"""The rules that turn the recognisers' scores into a gesture or null.

Scores have the shape (recognisers, classes, windows), and more is likelier.
"""

from abc import abstractmethod
from collections.abc import Callable
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field

from objectives.c.integer import ONE
from objectives.classifiers.base import NEVER, softmax
from objectives.power.demand import Demand, Ops
from objectives.records import Array, Floats, Record

# Gives scores from models that never saw those windows, and the windows' labels.
OutOfFold = Callable[[], tuple[Array, Array]]
UNREACHABLE = -10 * NEVER  # the threshold of a class that is never named
_SLACK = 1e-3  # below a value that must pass, for the rounding of float32
_NEWTON_STEPS = 50


class NullRule(Record):
    @classmethod
    def fit(cls, out_of_fold: OutOfFold, null: int, integer: bool = False) -> Self:
        """With `integer`, the evidence is in units of 1/`ONE`, as the scores then are."""
        return cls()

    @classmethod
    @abstractmethod
    def demand(cls, recognisers: int, classes: int) -> Demand: ...

    @abstractmethod
    def decide(self, scores: Array, null: int) -> Array:
        """Return a class for each window."""


class Best(NullRule):
    """The class with the highest sum, which is null only if null was trained as a class."""

    kind: Literal["best"] = "best"

    @classmethod
    def demand(cls, recognisers: int, classes: int) -> Demand:
        return Demand(Ops(move=recognisers, add=recognisers, compare=1, branch=1) * classes, 0, 60)

    def decide(self, scores: Array, null: int) -> Array:
        return np.asarray(scores.sum(axis=0).argmax(axis=0))


class Agreement(NullRule):
    """Ward's COMP: null where the two top choices differ."""

    kind: Literal["comp"] = "comp"

    @classmethod
    def demand(cls, recognisers: int, classes: int) -> Demand:
        return Demand(Ops(move=1, compare=1, branch=1) * (recognisers * classes), 0, 80)

    def decide(self, scores: Array, null: int) -> Array:
        first, second = scores.argmax(axis=1)
        return np.where(first == second, first, null)


class Thresholded(NullRule):
    """Of the gestures that pass their own threshold, the one with most evidence; or else null."""

    thresholds: Floats  # (classes,)

    @abstractmethod
    def evidence(self, scores: Array) -> Array: ...

    def decide(self, scores: Array, null: int) -> Array:
        evidence = self.evidence(scores)
        passes = evidence > self.thresholds[:, None]
        return np.where(passes.any(axis=0), np.where(passes, evidence, -np.inf).argmax(0), null)


class Confident(Thresholded):
    """The evidence for a gesture is its lead over its best rival."""

    kind: Literal["threshold"] = "threshold"

    @classmethod
    def fit(cls, out_of_fold: OutOfFold, null: int, integer: bool = False) -> Self:
        scores, labels = out_of_fold()
        return cls(thresholds=best_thresholds(_leads(scores), labels, null))

    @classmethod
    def demand(cls, recognisers: int, classes: int) -> Demand:
        ops = Ops(move=3 + recognisers, add=1 + recognisers, compare=3, branch=3) * classes
        return Demand(ops, 4 * classes, 200 + 4 * classes)

    def evidence(self, scores: Array) -> Array:
        return _leads(scores)


class Logistic(Thresholded):
    """Ward's evidence for a gesture: a regression on the two ranks that it was given."""

    kind: Literal["logistic"] = "logistic"
    weights: Floats  # (classes, 1 + recognisers), the intercept first

    @classmethod
    def fit(cls, out_of_fold: OutOfFold, null: int, integer: bool = False) -> Self:
        scores, labels = out_of_fold()
        terms, gesture = _rank_terms(scores), labels != null
        own = labels[gesture] == np.arange(len(terms))[:, None]
        weights = logistic_regression(terms[:, gesture], own).astype(np.float32)
        weights = (np.rint(weights * ONE) / ONE).astype(np.float32) if integer else weights
        return cls(weights=weights, thresholds=best_thresholds(_odds(terms, weights), labels, null))

    @classmethod
    def demand(cls, recognisers: int, classes: int) -> Demand:
        ops = Ops(move=1, whole_add=1, compare=1, branch=1) * (recognisers * classes**2)
        ops += Ops(move=4, convert=2, add=2, multiply=2, compare=2, branch=2) * classes
        return Demand(ops, 4 * classes, 220 + 16 * classes)

    def evidence(self, scores: Array) -> Array:
        return _odds(_rank_terms(scores), self.weights)


AnyNullRule = Annotated[Best | Agreement | Confident | Logistic, Field(discriminator="kind")]
RULES: dict[str, type[NullRule]] = {
    "comp": Agreement,
    "logistic": Logistic,
    "threshold": Confident,
    "class": Best,
    "never": Best,
}
COMPARING = ("comp", "logistic")  # need both recognisers
THRESHOLDED = ("logistic", "threshold")


def confidences(scores: Array, decided: Array, null: int) -> Array:
    """The softmax of the summed scores. A null that no recogniser knows takes all or nothing."""
    summed = scores.sum(axis=0)
    shares = softmax(summed)
    rejected = (decided == null) & (summed[null] <= NEVER)
    shares[:, rejected] = np.arange(len(shares))[:, None] == null
    return shares


def _leads(scores: Array) -> Array:
    summed = scores.sum(axis=0)
    second, first = np.sort(summed, axis=0)[-2:]
    return np.asarray(summed - np.where(summed == first, second, first))


def _rank_terms(scores: Array) -> Array:
    """Return (classes, windows, terms): 1, and how many classes each recogniser puts higher."""
    ranks = (scores[:, None] > scores[:, :, None]).sum(axis=2)
    return np.stack([np.ones(ranks.shape[1:]), *ranks], axis=-1)


def _odds(terms: Array, weights: Array) -> Array:
    return np.asarray((terms @ weights[..., None])[..., 0])


def best_thresholds(evidence: Array, labels: Array, null: int) -> Array:
    """Give each gesture the strictest cut that has its highest F1.

    Null may lie anywhere below the gestures' values, so none of that room is given away.
    """
    thresholds = np.full(len(evidence), UNREACHABLE)
    for label in np.setdiff1d(labels, [null]):
        order = np.argsort(-evidence[label])
        values, hits = evidence[label, order], np.cumsum(labels[order] == label)
        below = np.append(values[1:], values[-1] - 1)
        f1 = 2 * hits / (np.arange(1, len(hits) + 1) + hits[-1])
        cut = np.argmax(np.where(below < values, f1, -1))
        thresholds[label] = max((values[cut] + below[cut]) / 2, values[cut] - _SLACK)
    return thresholds


def logistic_regression(terms: Array, own: Array) -> Array:
    """Fit every class at once by Newton's method, with a ridge of 1 on each weight.

    `terms` is (classes, windows, terms) and `own` (classes, windows).
    """
    weights, across = np.zeros((len(terms), terms.shape[2])), terms.transpose(0, 2, 1)
    for _ in range(_NEWTON_STEPS):
        chance = (1 + np.tanh(_odds(terms, weights) / 2)) / 2
        gradient = across @ (own - chance)[..., None] - weights[..., None]
        curvature = (across * (chance * (1 - chance))[:, None]) @ terms + np.eye(terms.shape[2])
        step = np.linalg.solve(curvature, gradient)[..., 0]
        weights += step
        if abs(step).max() < 1e-6:
            break
    return weights
