"""A fitted detector of transitions."""

import numpy as np

from objectives.c.integer import Arithmetic
from objectives.evaluation.decisions import Decisions
from objectives.evaluation.feature_source import FeatureSource
from objectives.pipeline.recogniser import Recogniser
from objectives.signals.acquisition import Input
from objectives.tasks.transitions.detector import Detector
from objectives.tasks.transitions.scan import Scan


class FittedTransitions(Recogniser):
    """Decides only when it finds a transition, which lies `detector.delay_s` earlier."""

    detector: Detector
    threshold: float

    @property
    def inputs(self) -> tuple[Input, ...]:
        return (self.detector.input,)

    @property
    def arithmetic(self) -> Arithmetic:
        return "integer" if self.detector.integer else "float"

    def predict(self, source: FeatureSource, shard: int) -> Decisions:
        peaks = Scan(self.detector, source).peaks()
        fired = (peaks.height > self.threshold) & (source.shards[peaks.recording] == shard)
        recording, time_s = peaks.recording[fired], peaks.ready_us[fired] / 1e6
        sure = np.ones((1, len(recording)))
        return Decisions(recording, time_s, np.zeros_like(recording), sure, peaks.position_s[fired])
