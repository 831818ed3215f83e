"""A class scores the sum of its ranks."""

from typing import Literal

import numpy as np

from objectives.fusion.base import RankRule, ranking_demand, ranks
from objectives.power.demand import Demand
from objectives.records import Array


class BordaCount(RankRule):
    kind: Literal["borda_count"] = "borda_count"

    @classmethod
    def demand(cls, classifiers: int, classes: int) -> Demand:
        return ranking_demand(classifiers, classes)

    def scores(self, outputs: Array) -> Array:
        return np.asarray(ranks(outputs).sum(axis=0))
