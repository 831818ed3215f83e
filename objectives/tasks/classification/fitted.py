"""A fitted classification design."""

from typing import Self

import numpy as np
from pydantic import model_validator

from objectives.classifiers.registry import AnyClassifier
from objectives.features.branch import Branch
from objectives.features.registry import FEATURES
from objectives.recordings.acquisition import Input
from objectives.recordings.windows import regular_grid, samples_by
from objectives.records import Array, Positive
from objectives.tasks.recogniser import Counts, Decisions, Recogniser, covered_s


class FittedClassification(Recogniser):
    branches: tuple[Branch, ...]
    window_s: Positive
    period_s: Positive
    model: AnyClassifier

    @model_validator(mode="after")
    def _check(self) -> Self:
        if strange := {name for b in self.branches for name in b.features} - set(FEATURES):
            raise ValueError(f"unknown features: {', '.join(sorted(strange))}")
        blank = np.zeros((sum(branch.width for branch in self.branches), 1), dtype=np.float32)
        if self.model.confidences(blank).shape != (len(self.classes), 1):
            raise ValueError("the model does not fit the features and classes")
        return self

    @property
    def inputs(self) -> tuple[Input, ...]:
        return tuple(branch.input for branch in self.branches)

    def features(self, counts: Counts) -> tuple[Array, Array]:
        """Return the time of each decision, and its features as (inputs, decisions)."""
        end_us = regular_grid([covered_s(counts)], self.window_s, self.period_s).end_us
        columns = [branch_columns(branch, counts[branch.input], end_us) for branch in self.branches]
        return end_us / 1e6, np.concatenate(columns)

    def decide(self, counts: Counts) -> Decisions:
        time_s, columns = self.features(counts)
        confidences = self.model.confidences(columns)
        return Decisions(time_s, confidences.argmax(axis=0), confidences)


def branch_columns(branch: Branch, counts: Array, end_us: Array) -> Array:
    """Return the features of one stream's windows that end at these times."""
    source = branch.input

    def channel(name: str) -> Array:
        return source.channel(name, lambda axis: counts[:, source.axes.index(axis)])

    blocks = branch.compute(branch.blocks, channel, samples_by(end_us, source.rate_hz))
    return np.concatenate(list(blocks.values()))
