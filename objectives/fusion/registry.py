"""Every fusion rule that a study can name."""

from typing import Annotated

from objectives.components import WITH_ALL_FIELDS, Registry, stored_by_kind
from objectives.fusion.average_all_ranks import AverageAllRanks
from objectives.fusion.average_best_rank import AverageBestRank
from objectives.fusion.base import FusionRule
from objectives.fusion.borda_count import BordaCount
from objectives.fusion.highest_rank import HighestRank
from objectives.fusion.integer import INTEGER_RULES
from objectives.fusion.logistic_regression import LogisticRegression
from objectives.fusion.probability_matrix import ProbabilityMatrix

FEATURE_FUSION = "features"  # no rule: one classifier sees the features of all sensors

RULES: Registry[type[FusionRule]] = Registry(
    "fusion rule",
    "wattfront.fusion",
    FusionRule,
    (
        HighestRank,
        BordaCount,
        AverageAllRanks,
        AverageBestRank,
        LogisticRegression,
        ProbabilityMatrix,
    ),
)
AnyRule = Annotated[FusionRule, stored_by_kind(RULES, INTEGER_RULES), WITH_ALL_FIELDS]
