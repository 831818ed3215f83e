"""The fusion rules in integers. Each is fitted as its float version is, and has its fields."""

from typing import Literal

import numpy as np

from objectives.c.integer import (
    CERTAIN,
    ONE,
    PREFIX,
    SCORE_PER_NAT,
    fixed_point,
    highest_demand,
    lacking,
    ratio,
    ratio_demand,
    softmax,
    softmax_demand,
    whole,
)
from objectives.components import Registry, name_of
from objectives.fusion.average_all_ranks import AverageAllRanks
from objectives.fusion.average_best_rank import AverageBestRank
from objectives.fusion.base import FusionRule, first_choices, ranks
from objectives.fusion.borda_count import BordaCount
from objectives.fusion.highest_rank import HighestRank
from objectives.fusion.logistic_regression import LogisticRegression
from objectives.fusion.probability_matrix import ProbabilityMatrix
from objectives.power.demand import Demand, Ops
from objectives.records import Array


class IntegerRule(FusionRule):
    """`scores` takes fixed-point confidences, and returns integers that sum to under 2^31."""

    def confidences(self, outputs: Array) -> Array:
        scores = self.scores(fixed_point(outputs))
        return np.asarray(np.minimum(ratio(scores, scores.sum(axis=0), 16), CERTAIN) / CERTAIN)

    @classmethod
    def demand(cls, classifiers: int, classes: int) -> Demand:
        scoring = Demand(Ops(move=2, whole_add=2, branch=2) * (classifiers * classes), 0, 100)
        sharing = ratio_demand(16) + Demand(Ops(move=6, whole_add=1, branch=4), 0, 80)
        return scoring + sharing.repeated(classes) + highest_demand(classes)


class _ByRank(IntegerRule):
    @staticmethod
    def tie_bits(classifiers: int, classes: int) -> int:
        """Those of the highest confidence in a class, which follow its rank."""
        return min(16, max(0, 31 - (classifiers * classes**2).bit_length()))

    def scores(self, outputs: Array) -> Array:
        bits = self.tie_bits(*outputs.shape[:2])
        rank = whole(super().scores(outputs))  # type: ignore[safe-super]
        return np.asarray((rank << bits) + (outputs.max(axis=0) >> 16 - bits))

    @classmethod
    def demand(cls, classifiers: int, classes: int) -> Demand:
        return super().demand(classifiers, classes) + _ranking(classifiers, classes)


class IntegerHighestRank(_ByRank, HighestRank):
    kind: Literal["integer_highest_rank"] = "integer_highest_rank"  # type: ignore[assignment]


class IntegerBordaCount(_ByRank, BordaCount):
    kind: Literal["integer_borda_count"] = "integer_borda_count"  # type: ignore[assignment]


class IntegerAverageAllRanks(IntegerRule, AverageAllRanks):
    kind: Literal["integer_average_all_ranks"] = "integer_average_all_ranks"  # type: ignore[assignment]


class IntegerAverageBestRank(IntegerRule, AverageBestRank):
    kind: Literal["integer_average_best_rank"] = "integer_average_best_rank"  # type: ignore[assignment]


class IntegerProbabilityMatrix(IntegerRule, ProbabilityMatrix):
    kind: Literal["integer_probability_matrix"] = "integer_probability_matrix"  # type: ignore[assignment]

    @property
    def whole_chances(self) -> Array:
        return whole(np.clip(self.chances, 0, 1) * (ONE - 1))

    def scores(self, outputs: Array) -> Array:
        chosen, decided = first_choices(outputs), outputs.argmax(axis=1)
        rows = zip(self.whole_chances, decided, strict=True)
        chances, votes = np.array([each[said].T for each, said in rows]), chosen.sum(axis=0)
        doubt = (chances * ~chosen).sum(axis=0) // np.maximum(len(outputs) - votes, 1)
        return np.asarray((votes * ONE + doubt) * (votes > 0))

    @classmethod
    def demand(cls, classifiers: int, classes: int) -> Demand:
        own = Demand(Ops(whole_divide=classifiers), 0, 60 + 2 * classifiers * classes**2)
        return super().demand(classifiers, classes) + own


class IntegerLogisticRegression(LogisticRegression):
    kind: Literal["integer_logistic_regression"] = "integer_logistic_regression"  # type: ignore[assignment]

    @property
    def terms(self) -> tuple[Array, Array]:
        """The weights and the biases, held so that no score passes 2^29."""
        most = 2**28 // self.weights.size
        weights = np.clip(self.weights.astype(np.float64) * SCORE_PER_NAT, -most, most)
        biases = np.clip(self.biases.astype(np.float64) * SCORE_PER_NAT, -(2**28), 2**28)
        return whole(weights), whole(biases)

    def confidences(self, outputs: Array) -> Array:
        weights, biases = self.terms
        return softmax((weights.T[:, :, None] * ranks(outputs)).sum(axis=0) + biases[:, None])

    @classmethod
    def demand(cls, classifiers: int, classes: int) -> Demand:
        ops = Ops(move=2, whole_add=1, whole_multiply=1, branch=1) * (classifiers * classes)
        weighing = Demand(ops, 0, 100 + 4 * classes * (classifiers + 1))
        return _ranking(classifiers, classes) + weighing + softmax_demand(classes)


def _ranking(classifiers: int, classes: int) -> Demand:
    return Demand(Ops(move=1, whole_add=1, branch=2) * (classifiers * classes**2), 0, 80)


def shared_demand(classifiers: int, classes: int) -> Demand:
    return Demand(Ops(move=4) * classifiers, (2 * classifiers + 4) * classes, 60)


INTEGER_RULES: Registry[type[FusionRule]] = Registry(
    "fusion rule",
    "wattfront.integer_fusion",
    FusionRule,
    (
        IntegerHighestRank,
        IntegerBordaCount,
        IntegerAverageAllRanks,
        IntegerAverageBestRank,
        IntegerLogisticRegression,
        IntegerProbabilityMatrix,
    ),
)


def integer_version(rule: type[FusionRule]) -> type[FusionRule]:
    if PREFIX + name_of(rule) not in INTEGER_RULES:
        raise lacking(f"the fusion rule {name_of(rule)}")
    return INTEGER_RULES[PREFIX + name_of(rule)]
