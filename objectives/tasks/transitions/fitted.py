"""A fitted detector of transitions."""

import numpy as np

from objectives.recordings.acquisition import Input
from objectives.tasks.recogniser import Counts, Decisions, Recogniser
from objectives.tasks.transitions.detector import Detector


class FittedTransitions(Recogniser):
    """Decides only when it finds a transition, which lies `detector.delay_s` earlier."""

    detector: Detector
    threshold: float

    @property
    def inputs(self) -> tuple[Input, ...]:
        return (self.detector.input,)

    def decide(self, counts: Counts) -> Decisions:
        peaks = self.detector.stream_peaks(counts[self.detector.input])
        time_s = peaks.ready_us[peaks.height > self.threshold] / 1e6
        return Decisions(time_s, np.zeros(len(time_s), dtype=int), np.ones((1, len(time_s))))
