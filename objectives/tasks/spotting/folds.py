"""Fit a design's recognisers and its rule on some parts of a bench, and judge it on the others."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from objectives.errors import Infeasible
from objectives.metrics.time_errors import Stream
from objectives.metrics.verdicts import Verdicts
from objectives.recordings.windows import microseconds
from objectives.records import Array
from objectives.tasks.bench import Bench, Layout
from objectives.tasks.spotting.chain import Chain
from objectives.tasks.spotting.model import WindowModel
from objectives.tasks.spotting.rules import RULES, Rule, confidences
from objectives.tasks.spotting.training import Spans, Trainer


@dataclass(frozen=True, eq=False)
class Folds:
    chain: Chain
    bench: Bench
    null: int

    @cached_property
    def _layout(self) -> Layout:
        return self.bench.layout(self.chain.window_s, self.chain.jump_s)

    @cached_property
    def _trainers(self) -> list[Trainer]:
        return [Trainer(stage, self.bench) for stage in self.chain.stages]

    def _learnt(self, parts: tuple[int, ...]) -> Array:
        """Mark the spans that the recognisers learn from."""
        spans = Spans.of(self.bench)
        allowed = (spans.labels != self.null) | (self.chain.rule == "class")
        return np.asarray(np.isin(spans.parts, parts) & allowed)

    def _scores(self, spans: Array, rows: Array) -> Array:
        windows = self._layout, self.chain.window_s, rows
        return np.array([trainer.scores(spans, *windows) for trainer in self._trainers])

    def models(self, parts: tuple[int, ...]) -> tuple[WindowModel, ...]:
        return tuple(trainer.model(self._learnt(parts)) for trainer in self._trainers)

    def rule(self, parts: tuple[int, ...]) -> Rule:
        return RULES[self.chain.rule].fit(lambda: self.rehearse(parts), self.null)

    def rehearse(self, parts: tuple[int, ...]) -> tuple[Array, Array]:
        """Score each half of the training side by recognisers that learnt the other half.

        On their own examples they are nearly always right, and thresholds would be set too high.
        """
        layout, spans = self._layout, Spans.of(self.bench)
        used = np.isin(layout.parts, parts)
        used &= (layout.labels != self.null) | self.chain.thresholds_see_null
        rows, labels = layout.training[used], layout.labels[used]
        if (labels == self.null).all():
            raise Infeasible("no window that a fold trains on is centred on a gesture")
        back_us = microseconds(min(self.chain.window_s / 2, self.bench.max_delay_s))
        answered_us = layout.grid.end_us[rows] - back_us
        earlier, later = spans.halves(np.isin(spans.parts, parts))
        early = earlier[spans.before(layout.grid.recording[rows], answered_us)]
        scores = np.empty((len(self._trainers), len(self.bench.classes), len(rows)))
        for other, half in ((later, early), (earlier, ~early)):
            scores[..., half] = self._scores(other & self._learnt(parts), rows[half])
        return scores, labels

    @cached_property
    def verdicts(self) -> Verdicts:
        """What each fold's design says of the part that it was not fitted on."""
        layout, classes = self._layout, self.bench.classes
        decided = np.zeros(len(layout.deciding), dtype=int)
        shares = np.zeros((len(classes), len(decided)))
        for fold in self.bench.side.folds:
            place = layout.deciding_parts == fold.test
            scores = self._scores(self._learnt(fold.train), layout.deciding[place])
            decided[place] = self.rule(fold.train).decide(scores, self.null)
            shares[:, place] = confidences(scores, decided[place], self.null)
        gestures = tuple(index for index in range(len(classes)) if index != self.null)
        return Verdicts.of(classes, layout.pieces, decided, shares, gestures)

    @property
    def stream(self) -> Stream:
        return Stream.of(self.verdicts.pieces, self.verdicts.decided, self.null)
