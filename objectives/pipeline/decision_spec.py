"""The last stage before it is fitted, and what it will ask of the node."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from objectives.c.integer import PREFIX
from objectives.components import name_of
from objectives.evaluation.context import Context
from objectives.evaluation.cross_validation import Shards
from objectives.evaluation.decisions import Decisions
from objectives.evaluation.feature_store import FeatureStore, LabelledWindows
from objectives.evaluation.predictions import Predictions
from objectives.features.branch import Branch
from objectives.metrics.calibration_error import calibration_error
from objectives.metrics.truth import NONE
from objectives.pipeline.arithmetic import in_integers
from objectives.pipeline.calibration import AnyCalibration, Calibration, IntegerCalibration
from objectives.pipeline.decision import Decider, smoothing_demand
from objectives.pipeline.familiarity import Familiarity, Watch, familiarity_demand
from objectives.pipeline.model import FittedModel
from objectives.power.demand import Demand
from objectives.records import Array, Settings
from objectives.smoothing.base import Smoother
from objectives.smoothing.integer import integer_version
from objectives.smoothing.registry import NO_SMOOTHER, SMOOTHERS
from search_spaces.design import Design


class DecisionOptions(Settings):
    familiarity: bool = True
    unfamiliar_share: float = Field(default=0.05, gt=0, le=0.5)  # of held-out windows
    reject: bool = False
    calibration: bool = True

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.reject and not self.familiarity:
            raise ValueError(
                "reject needs the familiarity check, which familiarity = false turns off. Remove "
                "one of the two keys."
            )
        return self


@dataclass(frozen=True)
class DeciderSpec:
    """A trial pays for the check and the calibration, but fits only what its labels depend on."""

    classes: int
    options: DecisionOptions
    smoother: Smoother | None = None
    integer: bool = False
    is_complete: bool = False
    calibration: AnyCalibration | None = None

    @classmethod
    def of(cls, design: Design, context: Context, options: DecisionOptions) -> Self:
        if context.model_version == 1:  # which had neither
            options = DecisionOptions(familiarity=False, calibration=False)
        smoother, integer = None, in_integers(design)
        if (name := design.get("smoother", NO_SMOOTHER)) != NO_SMOOTHER:
            kind = SMOOTHERS[name]
            smoother = _smoother(kind, integer, *((key, design[key]) for key in kind.sizes))
        return cls(len(context.dataset.classes), options, smoother, integer)

    @property
    def delay(self) -> int:
        """In decisions."""
        return _delay(self.smoother, self.classes) if self.smoother else 0

    def calibrated_by(self, said: Predictions, made: Decisions) -> Self:
        """`made` are the decisions of the search's folds on the groups that they held out."""
        own = _by_the_model(said, made)
        truth = said.segments.label[own], said.segments.weight[own]
        found = Calibration.fit(said.confidences[:, own], *truth)
        return replace(self, calibration=IntegerCalibration.of(found) if self.integer else found)

    def check(
        self,
        branches: Iterable[Branch],
        store: FeatureStore,
        windows: LabelledWindows,
        shards: Shards,
        among: float = 1,
    ) -> Familiarity | None:
        """Fit a check of these branches' samples. A decision must pass `among` such checks."""
        options = self.options
        if not (options.reject or (options.familiarity and self.is_complete)):
            return None
        share = 1 - (1 - options.unfamiliar_share) ** (1 / among)
        return Familiarity.fit(tuple(map(Watch.of, branches)), store, windows, shards, share)

    def with_check(self, familiarity: Familiarity | None) -> Decider:
        return Decider.model_construct(
            smoother=self.smoother,
            calibration=self.calibration,
            familiarity=familiarity,
            reject=self.options.reject,
        )

    def fit(
        self,
        models: Iterable[FittedModel],
        store: FeatureStore,
        windows: LabelledWindows,
        shards: Shards,
    ) -> Decider:
        """Check only the sensors that the models keep on."""
        branches = (branch for model in models for branch in model.pruned().branches)
        found = self.check(branches, store, windows, shards)
        return self.with_check(found) if found else self._unchecked

    @cached_property
    def _unchecked(self) -> Decider:
        return self.with_check(None)

    def scores(self, said: Predictions, made: Decisions, fitted: Decider) -> dict[str, float]:
        """What can be said of the check and the calibration, once they are fitted."""
        scores, weight, decision = {}, said.segments.weight, said.segments.decision
        if fitted.calibration:
            own = _by_the_model(said, made)
            confidence = said.confidences[said.decided[own], np.flatnonzero(own)]
            is_right = (said.decided == said.segments.label)[own]
            scores["calibration_error"] = calibration_error(confidence, is_right, weight[own])
        if self.is_complete and made.familiar is not None:
            flagged = ~np.append(made.familiar, True)[decision]
            scores["unfamiliar"] = float(weight[flagged].sum() / (weight[decision >= 0].sum() or 1))
        return scores

    def demand(self) -> Demand:
        """From the model's confidences to the label."""
        return _demand(self.smoother, self.options.calibration, self.integer, self.classes)

    def checking_demand(self, branches: Iterable[Branch]) -> Demand:
        """That of the check of familiarity, which needs the samples of these branches."""
        watches = tuple(map(Watch.of, branches)) if self.options.familiarity else ()
        return familiarity_demand(watches, self.classes) if watches else Demand()

    def describe(self) -> list[str]:
        rejects = ["rejects the unfamiliar"] * self.options.reject
        if not self.smoother:
            return rejects
        sizes = ", ".join(f"{key} {size}" for key, size in self.smoother if key != "kind")
        name = name_of(type(self.smoother)).removeprefix(PREFIX)
        return [f"{name} smoother" + (f" ({sizes})" if sizes else ""), *rejects]


def _by_the_model(said: Predictions, made: Decisions) -> Array:
    """Mark the segments for which the model, and not a closed gate, named a class."""
    gated = False if made.gated is None else np.append(made.gated, False)[said.segments.decision]
    return np.asarray((said.decided != NONE) & ~np.asarray(gated))


@lru_cache(maxsize=1 << 8)
def _demand(smoother: Smoother | None, calibrates: bool, integer: bool, classes: int) -> Demand:
    smoothing = smoothing_demand(smoother, classes) if smoother else Demand()
    calibration = IntegerCalibration if integer else Calibration
    return smoothing + calibration.demand(classes) if calibrates else smoothing


@lru_cache(maxsize=1 << 8)
def _smoother(kind: type[Smoother], integer: bool, *sizes: tuple[str, Any]) -> Smoother:
    smoother = kind.of(dict(sizes))
    return integer_version(smoother) if integer else smoother


@lru_cache(maxsize=1 << 8)
def _delay(smoother: Smoother, classes: int) -> int:
    return smoother.delay(classes)
