"""One model, or several whose confidences a fusion rule joins."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Self

import numpy as np
from pydantic import Field

from objectives.c.integer import PREFIX
from objectives.components import name_of
from objectives.errors import Infeasible
from objectives.evaluation.cross_validation import Shards
from objectives.evaluation.feature_store import FeatureStore, LabelledWindows
from objectives.fusion.base import FusionRule, outputs_of
from objectives.fusion.registry import AnyRule
from objectives.pipeline.frontend import Frontend
from objectives.pipeline.model import FittedModel
from objectives.pipeline.model_spec import ModelSpec
from objectives.records import Array, Record

_INNER_BLOCKS = 4


class Ensemble(Record):
    experts: tuple[FittedModel, ...] = Field(min_length=1)
    rule: AnyRule | None = None

    @property
    def frontend(self) -> Frontend:
        return Frontend(tuple(branch for expert in self.experts for branch in expert.branches))

    def confidences(self, columns: Array) -> Array:
        """From the columns of its frontend, (inputs, windows), to (classes, windows)."""
        if self.rule is None:
            return self.experts[0].confidences(columns)
        edges = np.cumsum([expert.frontend.width for expert in self.experts])
        shares = zip(self.experts, np.split(columns, edges[:-1]), strict=True)
        return self.rule.confidences(outputs_of([each.confidences(own) for each, own in shares]))

    def fits(self, classes: int) -> bool:
        """Whether its arrays fit its branches and this many classes, as a file's may not."""
        joined = (self.rule is None) == (len(self.experts) == 1)
        formats = {branch.integer for branch in self.frontend.branches}
        formats |= {name_of(type(self.rule)).startswith(PREFIX)} if self.rule else set()
        if not (
            joined and len(formats) == 1 and all(expert.fits(classes) for expert in self.experts)
        ):
            return False
        try:
            blank = np.zeros((self.frontend.width, 1), dtype=np.float32)
            return self.confidences(blank).shape == (classes, 1)
        except IndexError:
            return False

    def pruned(self) -> Self:
        return self.model_copy(update={"experts": tuple(each.pruned() for each in self.experts)})


def fit_rule(
    kind: type[FusionRule],
    specs: Sequence[ModelSpec],
    store: FeatureStore,
    windows: LabelledWindows,
    shards: Shards,
) -> FusionRule:
    """A trained rule learns what the models say of training windows that they have not seen."""
    if not kind.trained:
        return kind()
    shards = tuple(shard for shard in shards if shard in windows.shards)
    if len(shards) < 2:
        windows = _in_blocks(windows, shards)
        shards = tuple(np.unique(windows.shards).tolist())
    if len(shards) < 2:
        raise Infeasible("a fold has too few labelled windows to train a fusion rule on")
    outputs, labels = [], []
    for shard in shards:
        others, own = tuple(each for each in shards if each != shard), windows.shards == shard
        models = (spec.fit(store, windows, others) for spec in specs)
        said = [
            model.confidences(model.frontend.columns(store, windows.grid, windows.rows[own]))
            for model in models
        ]
        outputs.append(outputs_of(said))
        labels.append(windows.labels[own])
    return kind.fit(np.concatenate(outputs, axis=2), np.concatenate(labels))


def _in_blocks(windows: LabelledWindows, shards: Shards) -> LabelledWindows:
    """Where one shard is all there is, deal each class's windows into stretches of time."""
    own = np.isin(windows.shards, shards)
    rows, labels = windows.rows[own], windows.labels[own]
    blocks = windows.blocks(own, _INNER_BLOCKS)
    order, key = np.argsort(blocks, kind="stable"), f"{windows.key}, {shards} in blocks"
    return replace(windows, key=key, rows=rows[order], labels=labels[order], shards=blocks[order])
