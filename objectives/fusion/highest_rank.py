"""A class scores the highest rank that any classifier gives it."""

from typing import Literal

import numpy as np

from objectives.fusion.base import RankRule, ranking_demand, ranks
from objectives.power.demand import Demand
from objectives.records import Array


class HighestRank(RankRule):
    kind: Literal["highest_rank"] = "highest_rank"

    @classmethod
    def demand(cls, classifiers: int, classes: int) -> Demand:
        return ranking_demand(classifiers, classes)

    def scores(self, outputs: Array) -> Array:
        return np.asarray(ranks(outputs).max(axis=0))
