"""What a tree and a forest have in common: their nodes, and the walk through them."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
from pydantic import model_validator

from objectives.classifiers.base import Classifier
from objectives.classifiers.growing import LEAF, grow
from objectives.classifiers.training import Training
from objectives.compiled import compiled
from objectives.power.demand import Demand, Ops
from objectives.records import Array, Floats, Integers

# Leaves keep class shares as bytes, so that the device adds up exactly what the study did.
FULL_VOTE = 255


class Trees(Classifier):
    """Nodes in preorder. A value above the threshold goes to `links`, any other to the next node.

    A leaf has no column, and its link is its row of `votes`.
    """

    roots: Integers
    columns: Integers
    thresholds: Floats
    links: Integers
    votes: Integers  # (leaves, classes)
    steps: float  # comparisons for a decision, over all trees, on the training side

    @model_validator(mode="after")
    def _check(self) -> Self:
        """Every walk must stay inside the arrays and end."""
        nodes = len(self.columns)
        if self.links.shape == self.thresholds.shape == (nodes,) and self.votes.ndim == 2:
            leaf = self.columns == LEAF
            low = np.where(leaf, 0, np.arange(nodes) + 2)
            high = np.where(leaf, len(self.votes), nodes)
            linked = ((low <= self.links) & (self.links < high)).all()
            rooted = self.roots.ndim == 1 and 0 <= self.roots.min() <= self.roots.max() < nodes
            if linked and rooted and self.columns.min() >= LEAF:
                return self
        raise ValueError("the nodes don't form trees")

    @classmethod
    def grown(cls, training: Training, samples: Iterable[Array], depth: int, tried: int) -> Self:
        """Grow one tree on each sample of the training rows."""
        codes = np.array([bins.codes for bins in training.bins])
        edges = np.array([bins.edges for bins in training.bins])
        labels = training.labels.astype(np.uint16)
        trees = [
            grow(codes, labels, rows, training.classes, depth, tried, seed)
            for seed, rows in enumerate(samples, start=123_457)
        ]
        columns, last_bins, rights, counts = map(np.concatenate, zip(*trees, strict=True))
        sizes = [len(tree[0]) for tree in trees]
        roots = np.cumsum(sizes) - sizes
        leaf, rows = columns == LEAF, counts.sum(axis=1)
        return cls(
            roots=roots,
            columns=columns,
            thresholds=np.where(leaf, 0, edges[columns, last_bins]),
            links=np.where(leaf, np.cumsum(leaf) - 1, rights + np.repeat(roots, sizes)),
            votes=np.rint(counts[leaf] * FULL_VOTE / rows[leaf, None]),
            steps=float(rows[~leaf].sum() / len(labels)),
        )

    @staticmethod
    def demand_of(trees: int, leaves: int, steps: float, classes: int) -> Demand:
        ops = Ops(move=4, branch=2) * steps + Ops(move=3, add=1, branch=1) * (trees * classes)
        return Demand(ops, 4 * classes, 160 + 8 * (leaves - trees) + classes * leaves + 2 * trees)

    def demand(self) -> Demand:
        return self.demand_of(len(self.roots), len(self.votes), self.steps, self.votes.shape[1])

    def confidences(self, columns: Array) -> Array:
        if self.columns.max() >= len(columns):
            raise ValueError(f"the trees need more than {len(columns)} inputs")
        model = self.roots, self.columns, self.thresholds, self.links, self.votes
        totals = _walk(np.ascontiguousarray(columns), *model)
        return np.asarray(totals / np.maximum(totals.sum(axis=0), 1))


@dataclass(frozen=True, eq=False)
class Packed:
    """The trees as the device keeps them. Splits are numbered first, then the distinct leaves."""

    roots: Array
    columns: Array
    thresholds: Array
    children: Array  # two for each split
    votes: Array  # a row for each distinct leaf, end to end


def packed(trees: Trees) -> Packed:
    splits = np.flatnonzero(trees.columns != LEAF)
    votes, kinds = np.unique(trees.votes, axis=0, return_inverse=True)
    numbers = len(splits) + kinds.ravel()[np.where(trees.columns == LEAF, trees.links, 0)]
    numbers[splits] = np.arange(len(splits))
    children = numbers[np.column_stack([splits + 1, trees.links[splits]])]
    columns, thresholds = trees.columns[splits], trees.thresholds[splits]
    return Packed(numbers[trees.roots], columns, thresholds, children.ravel(), votes.ravel())


@compiled
def _walk(
    table: Array, roots: Array, columns: Array, thresholds: Array, links: Array, votes: Array
) -> Array:
    totals = np.zeros((votes.shape[1], table.shape[1]))
    for row in range(table.shape[1]):
        for node in roots:
            while columns[node] != LEAF:
                node = links[node] if table[columns[node], row] > thresholds[node] else node + 1
            for label in range(votes.shape[1]):
                totals[label, row] += votes[links[node], label]
    return totals
