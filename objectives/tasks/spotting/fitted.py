"""A fitted spotting design."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from objectives.c.integer import Arithmetic
from objectives.evaluation.decisions import Decisions
from objectives.evaluation.feature_source import FeatureSource
from objectives.pipeline.decision import Decider
from objectives.pipeline.recogniser import Recogniser
from objectives.records import Array, Positive
from objectives.signals.acquisition import Input
from objectives.signals.windows import Timing
from objectives.tasks.spotting import integer
from objectives.tasks.spotting.hmm import MixtureHmms
from objectives.tasks.spotting.integer import IntegerLdaDistances, IntegerMixtureHmms
from objectives.tasks.spotting.lda import LdaDistances
from objectives.tasks.spotting.rules import AnyNullRule, confidences
from objectives.tasks.spotting.stage import Stage

AnyModel = Annotated[
    LdaDistances | MixtureHmms | IntegerLdaDistances | IntegerMixtureHmms,
    Field(discriminator="kind"),
]


class FittedSpotting(Recogniser):
    null: int  # its place among the classes
    window_s: Positive
    jump_s: Positive
    stages: tuple[Stage, ...]
    models: tuple[AnyModel, ...]  # one for each stage
    rule: AnyNullRule
    decider: Decider = Decider()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if any(not stage.hop_s <= stage.frame_s <= self.window_s for stage in self.stages):
            raise ValueError("the frames do not fit the window")
        formats = {branch.integer for stage in self.stages for branch in stage.branches}
        if len(formats | {isinstance(model, integer.IntegerModel) for model in self.models}) > 1:
            raise ValueError("the models' arithmetic does not fit the features'")
        try:
            blank = [
                model.scores(np.zeros((stage.width, 1)), np.array([1]), 1, len(self.classes))
                for stage, model in zip(self.stages, self.models, strict=True)
            ]
            confidences(np.array(blank), self.rule.decide(np.array(blank), self.null), self.null)
        except (IndexError, ValueError):
            raise ValueError("the models do not fit the features and classes") from None
        if not self.decider.fits(branch for stage in self.stages for branch in stage.branches):
            raise ValueError("the check of familiarity does not fit the frames")
        return self

    @property
    def inputs(self) -> tuple[Input, ...]:
        return tuple(dict.fromkeys(b.input for stage in self.stages for b in stage.branches))

    @property
    def arithmetic(self) -> Arithmetic:
        return "integer" if self.stages[0].frontend.integer else "float"

    def scores(self, source: FeatureSource, shard: int) -> tuple[Array, Array, Array]:
        """Return each decision's recording, time (µs) and scores: (stages, classes, decisions)."""
        grid = source.grid(timing := Timing(self.window_s, self.jump_s))
        rows = source.deciding(grid, shard)
        scores = [
            stage.scores(model, source, timing, rows, len(self.classes))
            for stage, model in zip(self.stages, self.models, strict=True)
        ]
        return grid.recording[rows], grid.end_us[rows], np.array(scores)

    def predict(self, source: FeatureSource, shard: int) -> Decisions:
        recording, end_us, scores = self.scores(source, shard)
        decided = self.rule.decide(scores, self.null)
        shares = integer.confidences if self.arithmetic == "integer" else confidences
        made = Decisions(recording, end_us / 1e6, decided, shares(scores, decided, self.null))
        return self.decider.concluded(made, self.decider.familiar(source, recording, end_us))
