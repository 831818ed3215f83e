"""A fitted cascade."""

from typing import Self

import numpy as np
from pydantic import model_validator

from objectives.c.integer import Arithmetic
from objectives.evaluation.decisions import Decisions
from objectives.evaluation.feature_source import FeatureSource
from objectives.pipeline.decision import Decider
from objectives.pipeline.model import FittedModel
from objectives.pipeline.recogniser import Recogniser
from objectives.records import Array
from objectives.signals.acquisition import Input
from objectives.tasks.cascade.waking import Wakes
from objectives.tasks.transitions.detector import Detector
from objectives.tasks.transitions.scan import Scan
from objectives.waking.detector import Schedule


class FittedCascade(FittedModel, Recogniser):
    """Decides at the end of each wake. The label holds until the next."""

    detector: Detector
    threshold: float
    schedule: Schedule
    decider: Decider = Decider()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.fits(len(self.classes)):
            raise ValueError("the model does not fit the features and classes")
        if self.detector.integer != self.frontend.integer:
            raise ValueError("the detector's arithmetic does not fit the model's")
        if not self.decider.fits(self.frontend.branches):
            raise ValueError("the check of familiarity does not fit the windows")
        return self

    @property
    def inputs(self) -> tuple[Input, ...]:
        return tuple(dict.fromkeys([self.detector.input, *self.frontend.inputs]))

    @property
    def arithmetic(self) -> Arithmetic:
        return "integer" if self.detector.integer else "float"

    def features(self, source: FeatureSource, shard: int) -> tuple[Array, Array, Array]:
        """Return the recording, the time (µs) and the columns of each decision's window."""
        thresholds = np.where(source.shards == shard, self.threshold, np.inf)
        wakes = Wakes.of(self.schedule, Scan(self.detector, source), thresholds)
        recording = wakes.recording[wakes.decides]
        end_us = wakes.time_us[wakes.decides] + self.schedule.awake_us
        return recording, end_us, self.frontend.columns_at(source, recording, end_us)

    def predict(self, source: FeatureSource, shard: int) -> Decisions:
        recording, end_us, columns = self.features(source, shard)
        return self.decider.decide(source, recording, end_us, self.confidences(columns))
