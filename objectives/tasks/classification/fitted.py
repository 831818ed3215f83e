"""A fitted classification design."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from objectives.c.integer import Arithmetic
from objectives.evaluation.decisions import Decisions
from objectives.evaluation.feature_source import Counts, CountSource, FeatureSource
from objectives.metrics.truth import NONE
from objectives.pipeline.decision import Decider
from objectives.pipeline.ensemble import Ensemble
from objectives.pipeline.frontend import Frontend
from objectives.pipeline.recogniser import Recogniser
from objectives.pipeline.summary import DEFAULT_SUMMARY_S, Summary
from objectives.records import Array, NonNegative, Positive
from objectives.signals.acquisition import Input
from objectives.signals.windows import Timing, microseconds, window_samples
from objectives.waking.cheap_stage import CheapStage
from objectives.waking.gate import Gate
from objectives.waking.gate_vote import voted

Transmit = Literal["decisions", "changes", "summary", "features", "raw"]
# Between the windows that a design with frames trains on. Closer ones add little but time.
_TRAINING_STEP_S = 0.5


def timing_of(frontend: Frontend, window_s: float, period_s: float, lead_s: float) -> Timing:
    framed = any(branch.framing for branch in frontend.branches)
    return Timing(window_s, period_s, lead_s, _TRAINING_STEP_S if framed else 0.0, any_phase=True)


class FittedClassification(Ensemble, Recogniser):
    window_s: Positive
    period_s: Positive
    skip_s: NonNegative = 0.0
    gate: Gate | None = None
    resting: int = NONE  # the class that is reported while the gate is closed
    transmit: Transmit = "decisions"
    summary_s: Positive = DEFAULT_SUMMARY_S
    decider: Decider = Decider()
    cheap: CheapStage | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        for branch in self.frontend.branches:
            span = branch.framing.span if branch.framing else branch.shape.samples
            if span > window_samples(self.window_s, branch.input.rate_hz):
                raise ValueError("the frames do not fit the window")
        if not (self.fits(len(self.classes)) and NONE <= self.resting < len(self.classes)):
            raise ValueError("the model does not fit the features and classes")
        if (cheap := self.cheap) and (self.gate or not cheap.model.fits(len(self.classes))):
            raise ValueError("the cheap stage does not fit the design")
        if not self.decider.fits((cheap.model if cheap else self).frontend.branches):
            raise ValueError("the check of familiarity does not fit the windows")
        if self.transmit == "summary" and self.summary_s < self.period_s - 1e-6:
            raise ValueError("the summary is shorter than a period")
        return self

    @property
    def summary(self) -> Summary | None:
        if self.transmit != "summary":
            return None
        return Summary.of(self.classes, self.period_s, self.summary_s)

    @property
    def inputs(self) -> tuple[Input, ...]:
        waker = self.gate or (self.cheap and self.cheap.model.frontend)
        return tuple(dict.fromkeys([*self.frontend.inputs, *(waker.inputs if waker else ())]))

    @property
    def arithmetic(self) -> Arithmetic:
        return "integer" if self.frontend.integer else "float"

    @property
    def timing(self) -> Timing:
        lead_s = self.skip_s + (self.gate.block_s if self.gate else 0)
        return timing_of(self.frontend, self.window_s, self.period_s, lead_s)

    def features(self, source: FeatureSource, shard: int) -> tuple[Array, Array, Array]:
        """Return the recording, the time (µs) and the columns of each decision's window."""
        grid = source.grid(self.timing)
        rows = source.deciding(grid, shard)
        return grid.recording[rows], grid.end_us[rows], self.frontend.columns(source, grid, rows)

    def enrolled(self, pieces: Sequence[tuple[Counts, int]]) -> tuple[Self, Array]:
        if not self.experts[0].enrolment:
            return super().enrolled(pieces)
        shown = [self.features(CountSource(counts), 0)[2] for counts, _ in pieces]
        labels = np.repeat(
            [label for _, label in pieces], [each.shape[1] for each in shown]
        ).astype(int)
        experts = (self.experts[0].for_wearer(np.hstack(shown), labels),) if shown else self.experts
        return self.model_copy(update={"experts": experts}), np.bincount(
            labels, minlength=len(self.classes)
        )

    def predict(self, source: FeatureSource, shard: int) -> Decisions:
        recording, end_us, columns = self.features(source, shard)
        confidences = self.confidences(columns)
        if self.cheap:
            confidences, woken = self.cheap.decide(source, shard, self.timing, confidences)
            return replace(self.decider.decide(source, recording, end_us, confidences), woken=woken)
        if self.gate is None:
            return self.decider.decide(source, recording, end_us, confidences)
        check_us = end_us - microseconds(self.window_s) - microseconds(self.skip_s)
        closed = ~self.gate.opens_in(source, recording, check_us)
        if self.gate.votes:
            confidences = voted(source, recording, end_us, confidences, closed, self.gate.integer)
        made = self.decider.decide(source, recording, end_us, confidences, closed)
        made.decided[closed] = self.resting
        made.confidences[:, closed] = (np.arange(len(self.classes)) == self.resting)[:, None]
        return made
