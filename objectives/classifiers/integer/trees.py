"""Trees on whole features. Rounding a threshold down changes no decision."""

from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from objectives.c.integer import CERTAIN, LARGEST, highest_demand, whole
from objectives.classifiers.extra_trees import ExtraTrees
from objectives.classifiers.forest import Forest
from objectives.classifiers.growing import LEAF
from objectives.classifiers.integer.base import IntegerClassifier
from objectives.classifiers.tree import Tree
from objectives.classifiers.trees import FULL_VOTE, Trees, packed
from objectives.features.training import Training
from objectives.power.demand import Demand, Ops
from objectives.records import Array


class IntegerTrees(IntegerClassifier, Trees):
    @model_validator(mode="after")
    def _check_whole(self) -> Self:
        if (self.thresholds % 1).any() or np.abs(self.thresholds).max() > LARGEST:
            raise ValueError("a threshold is no integer feature")
        return self

    @classmethod
    def rounded(cls, exact: Trees, training: Training) -> Self:
        fields = dict(exact) | {"thresholds": np.floor(exact.thresholds)}
        return cls(**{key: value for key, value in fields.items() if key != "kind"})

    @staticmethod
    def demand_of(
        trees: int, leaves: int, steps: float, classes: int, leaf_bytes: int | None = None
    ) -> Demand:
        """The float version's but for its last loops, with a byte less in each split."""
        exact = Trees.demand_of(trees, leaves, steps, classes, leaf_bytes)
        ops = exact.ops + Ops(move=-3, convert=-1, divide=-1, branch=-3) * classes
        ops += Ops(whole_add=2) * steps + Ops(move=2, whole_add=2, whole_multiply=1) * classes
        ops += highest_demand(classes).ops
        return Demand(ops, exact.ram_bytes, exact.flash_bytes - (leaves - trees))

    def demand(self) -> Demand:
        splits = int((self.columns != LEAF).sum())
        return super().demand() + Demand(flash_bytes=splits * int(self.columns.max() > 255))

    @property
    def share(self) -> int:
        """The confidence of one vote, in units of 1/2^16."""
        return (CERTAIN << 16) // (FULL_VOTE * len(self.roots))

    def confidences(self, columns: Array) -> Array:
        votes = whole(super().confidences(columns) * (FULL_VOTE * len(self.roots)))
        return np.asarray(((votes * self.share + 32_768) >> 16) / CERTAIN)


class IntegerTree(IntegerTrees, Tree):
    kind: Literal["integer_tree"] = "integer_tree"  # type: ignore[assignment]


class IntegerForest(IntegerTrees, Forest):
    kind: Literal["integer_forest"] = "integer_forest"  # type: ignore[assignment]


class IntegerExtraTrees(IntegerTrees, ExtraTrees):
    kind: Literal["integer_extra_trees"] = "integer_extra_trees"  # type: ignore[assignment]


def children(trees: Trees) -> Array:
    """Each split's next nodes, as `Packed` numbers them: for up to its threshold, and above."""
    nodes = packed(trees)
    pairs = np.column_stack([nodes.within, nodes.beyond])
    return np.where(nodes.thresholds[:, None] & 1, pairs[:, ::-1], pairs)


def thresholds(trees: Trees) -> Array:
    return whole(trees.thresholds[trees.columns != LEAF])
