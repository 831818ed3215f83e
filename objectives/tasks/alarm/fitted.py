"""A fitted alarm."""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from objectives.c.integer import CERTAIN, Arithmetic
from objectives.classifiers.base import Classifier
from objectives.classifiers.integer.base import IntegerClassifier
from objectives.classifiers.integer.registry import EitherClassifier
from objectives.evaluation.decisions import Decisions
from objectives.evaluation.feature_source import FeatureSource
from objectives.metrics.truth import NONE
from objectives.pipeline.recogniser import Recogniser
from objectives.pipeline.summary import Summary
from objectives.records import Array, Positive
from objectives.signals.acquisition import Input
from objectives.tasks.alarm.raising import Raising
from objectives.tasks.alarm.segments import Segments
from objectives.waking.trigger import Trigger


@dataclass(frozen=True, eq=False)
class Scored:
    """What a classifier made of some triggers."""

    rows: Array  # among all the triggers of their source
    kind: Array  # the likeliest kind of event
    score: Array  # the confidence in that kind, as float32

    @classmethod
    def by(cls, model: Classifier, columns: Array, rows: Array) -> Self:
        """The model's classes are the kinds of event, and then null."""
        if not len(rows):
            return cls(rows, rows, np.zeros(0, dtype=np.float32))
        confidences = model.confidences(columns.take(rows, axis=1))[:-1].astype(np.float32)
        return cls(rows, confidences.argmax(axis=0), confidences.max(axis=0))

    @classmethod
    def joined(cls, pieces: "list[Scored]") -> Self:
        rows, kind, score = (
            np.concatenate(each) for each in zip(*(vars(p).values() for p in pieces), strict=True)
        )
        order = np.argsort(rows)
        return cls(rows[order], kind[order], score[order])


class FittedAlarm(Recogniser):
    """Decides only to raise an alarm, or with no class at the end of a summary.

    `classes` are all those of the data, null included.
    """

    why_silent: ClassVar[str] = "Nothing in it raised an alarm."

    events: tuple[int, ...]  # the classes that it raises
    trigger: Trigger
    segments: Segments
    model: EitherClassifier
    raising: Raising
    threshold: int = Field(ge=0, le=CERTAIN)  # the confidence to exceed, in fixed point
    summary_s: Positive | None = None  # if it sends counts, in place of each alarm

    @model_validator(mode="after")
    def _check(self) -> Self:
        trigger, blank = self.trigger, np.zeros((self.segments.width, 1), dtype=np.float32)
        if trigger != self.segments.trigger(trigger.kind, trigger.period_s, trigger.threshold):
            raise ValueError("the trigger does not fit the segments")
        if self.summary_s and self.summary_s < trigger.period_s - 1e-6:
            raise ValueError("the summary is shorter than a period")
        formats = {branch.integer for branch in self.segments.frontend.branches}
        if (
            not (self.events and set(self.events) <= set(range(len(self.classes))))
            or formats != {isinstance(self.model, IntegerClassifier)}
            or self.model.confidences(blank).shape != (len(self.events) + 1, 1)
        ):
            raise ValueError("the model does not fit the features and classes")
        return self

    @property
    def inputs(self) -> tuple[Input, ...]:
        return self.segments.frontend.inputs

    @property
    def arithmetic(self) -> Arithmetic:
        return "integer" if self.segments.frontend.integer else "float"

    @property
    def summary(self) -> Summary | None:
        if not self.summary_s:
            return None
        return Summary.of(self.classes, self.trigger.period_s, self.summary_s, counts_events=True)

    def scored(self, source: FeatureSource, shard: int) -> Scored:
        rows = np.flatnonzero(source.shards[self.trigger.triggers(source).recording] == shard)
        return Scored.by(self.model, self.segments.table(source, self.trigger).columns, rows)

    def predict(self, source: FeatureSource, shard: int) -> Decisions:
        fired, scored = self.trigger.triggers(source), self.scored(source, shard)
        where = fired.recording[scored.rows], fired.period[scored.rows]
        raised = self.raising.raised(*where, scored.score, self.threshold)
        rows, decided = scored.rows[raised], np.array(self.events)[scored.kind[raised]]
        confidences = np.zeros((len(self.classes), len(rows)))
        score = scored.score[raised].astype(float)
        if self.arithmetic == "integer":
            score = np.rint(score * CERTAIN) / CERTAIN
        confidences[decided, np.arange(len(rows))] = score
        time_s, position_s = fired.ready_us[rows] / 1e6, fired.position_us[rows] / 1e6
        made = Decisions(fired.recording[rows], time_s, decided, confidences, position_s)
        if not (summary := self.summary):
            return made
        grid = source.grid(self.trigger.timing)
        own = source.deciding(grid, shard)
        so_far = own + 1 - grid.recording.searchsorted(grid.recording[own])
        ends = np.setdiff1d(own[so_far % summary.decisions == 0], fired.period[rows])
        time_s, blank = grid.end_us[ends] / 1e6, np.zeros((len(self.classes), len(ends)))
        quiet = Decisions(grid.recording[ends], time_s, np.full(len(ends), NONE), blank, time_s)
        order = np.argsort(np.append(fired.period[rows], ends))
        both = vars(Decisions.joined([made, quiet]))
        return Decisions(**{k: v[..., order] for k, v in both.items() if v is not None})
