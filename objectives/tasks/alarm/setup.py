"""A design of an alarm as the stages that it stands for, and how they are fitted."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from objectives.classifiers.base import Classifier
from objectives.errors import Infeasible
from objectives.evaluation.context import Context
from objectives.evaluation.cross_validation import Shards
from objectives.evaluation.feature_store import FeatureStore
from objectives.features.training import Examples
from objectives.metrics.truth import NONE
from objectives.pipeline.model_spec import ModelSpec
from objectives.records import Array
from objectives.tasks.alarm.events import Events
from objectives.tasks.alarm.fitted import FittedAlarm, Scored
from objectives.tasks.alarm.operating import Operating
from objectives.tasks.alarm.raising import Raising
from objectives.tasks.alarm.segments import Segments
from objectives.waking.trigger import Trigger, Triggers
from search_spaces.design import Design

INNER_FOLDS = 5  # at most
MOST_NULL = 1500  # triggers of each shard to learn from; the threshold is set on all
_LOWER_PEAKS = 0.7  # of an event's highest, down to which its peaks are learnt as the event


@dataclass(frozen=True)
class Goal:
    """What the study asks of every design."""

    kinds: tuple[str, ...]
    per_day: float
    tolerance_s: float
    day: Mapping[str, float]

    def truth(self, store: FeatureStore) -> Events:
        def make() -> Events:
            recordings = store.partition.recordings
            return Events(recordings, self.kinds, self.tolerance_s, store.max_delay_s)

        key = "events", store.name, self.kinds, self.tolerance_s
        return store.shared(key, lambda: store.cache.get(key, make))


@dataclass(frozen=True, eq=False)
class Setup:
    goal: Goal
    trigger: Trigger
    segments: Segments
    spec: ModelSpec
    raising: Raising
    summary_s: float | None

    @classmethod
    def of(cls, design: Design, context: Context, goal: Goal) -> Self:
        segments = Segments.of(design, context)
        threshold = design.of(segments.segments[0].input.sensor, "peak_threshold", 0)
        try:
            trigger = segments.trigger(design["trigger"], design["period_s"], float(threshold))
        except ValueError as reason:
            raise Infeasible(str(reason)) from None
        if trigger.first_s > context.longest_s + 1e-6:
            raise Infeasible(
                f"an alarm needs {trigger.first_s:g} s, and no recording lasts that long"
            )
        spec = ModelSpec.of(design, segments.frontend.branches, len(goal.kinds) + 1)
        return cls(goal, trigger, segments, spec, Raising.of(design), design.get("summary_s"))

    def null_s(self, store: FeatureStore) -> Array:
        """Return (recordings, null kinds): the null time in which it could raise an alarm."""
        truth = self.goal.truth(store)
        return store.shared((self, "null"), lambda: truth.null_s(*self.trigger.watched_s(store)))

    def operating(self, store: FeatureStore, scored: Scored, recordings: Array) -> Operating:
        """`scored` has the triggers of the `recordings` that the mask marks."""
        truth, null_s = self.goal.truth(store), self.null_s(store)[recordings].sum(axis=0)
        fired = self.trigger.triggers(store)
        return Operating(truth, fired, scored, self.raising, null_s, self.goal.day)

    def fit(self, store: FeatureStore, shards: Shards) -> FittedAlarm:
        """The threshold is set on scores of groups that the scoring model did not learn from."""
        fired, lone = self.trigger.triggers(store), shards if len(shards) == 1 else ()
        piles = _dealt(store, fired, shards[0]) if lone else store.shards[fired.recording]
        train = tuple(np.unique(piles[np.isin(store.shards[fired.recording], shards)]).tolist())
        if len(train) < 2:
            raise Infeasible(
                "the trigger hardly ever fires in the recordings that a fold trains on"
            )
        examples = store.shared((self, lone), lambda: self._examples(store, piles, lone))
        columns = self.segments.table(store, self.trigger).columns

        def model(own: Shards) -> Classifier:
            """Two folds that leave each other out have the same inner model."""
            fit = self.spec.classifier.fit
            return store.shared(
                (self, lone, own), lambda: fit(examples.training(own), self.spec.sizes)
            )

        inner = [
            Scored.by(
                model(_without(train, held)),
                columns,
                np.flatnonzero(np.isin(piles, held)),
            )
            for held in (train[at::INNER_FOLDS] for at in range(min(INNER_FOLDS, len(train))))
        ]
        operating = self.operating(store, Scored.joined(inner), np.isin(store.shards, shards))
        return FittedAlarm.of_fold(
            classes=store.classes,
            events=tuple(map(store.classes.index, self.goal.kinds)),
            trigger=self.trigger,
            segments=self.segments,
            model=model(train),
            raising=self.raising,
            threshold=operating.threshold(self.goal.per_day),
            summary_s=self.summary_s,
        )

    def labels(self, truth: Events, fired: Triggers) -> Array:
        """Return the kind of event that each trigger teaches, or the number of kinds, or NONE.

        An event teaches by its highest peaks, which also finds it in a recording that merely holds
        it. Its other triggers teach nothing.
        """
        position_s = fired.position_us / 1e6
        is_null = truth.places(fired.recording, position_s).null != NONE
        labels = np.where(is_null, len(truth.kinds), NONE)
        slack_s = truth.tolerance_s
        if self.trigger.kind == "period":
            slack_s = min(slack_s, self.trigger.period_s / 2)
        first, stop = truth.events.around(fired.recording, position_s, slack_s)
        rows = np.flatnonzero(first < stop)
        event, highest = first[rows], np.zeros(len(truth.events))
        np.maximum.at(highest, event, fired.height[rows])
        strong = fired.height[rows] >= _LOWER_PEAKS**2 * highest[event]
        labels[rows[strong]] = truth.events.label[event[strong]]
        return labels

    def _examples(self, store: FeatureStore, piles: Array, lone: Shards) -> Examples:
        truth, null = self.goal.truth(store), len(self.goal.kinds)
        labels = np.where(piles == NONE, NONE, self.labels(truth, self.trigger.triggers(store)))
        for pile in np.unique(piles):
            own = np.flatnonzero((piles == pile) & (labels == null))
            if len(own) > MOST_NULL:
                labels[np.delete(own, np.arange(MOST_NULL) * len(own) // MOST_NULL)] = NONE
        rows = np.flatnonzero(labels != NONE)
        rows = rows[np.lexsort((labels[rows], piles[rows]))]
        table = self.segments.table(store, self.trigger)
        chosen = repr((lone, self.goal.kinds, self.goal.tolerance_s))
        keys = [(key, at, chosen) for key, width in table.blocks for at in range(width)]
        columns = table.columns.take(rows, axis=1)
        return Examples(columns, labels[rows], piles[rows], null + 1, keys, store.cache)


def _without(train: Shards, held: Shards) -> Shards:
    return tuple(pile for pile in train if pile not in held)


def _dealt(store: FeatureStore, fired: Triggers, shard: int) -> Array:
    """Deal one shard's triggers into piles, by the largest groups that it has several of.

    A lone recording is cut by time. The triggers of other shards get NONE.
    """
    own, recordings = store.shards[fired.recording] == shard, store.partition.recordings
    piles, recording = np.full(len(own), NONE), fired.recording[own]
    for key in ("subject", "source", "name"):
        names = np.array([getattr(each, key) or each.name for each in recordings])
        groups = np.unique(names[recording], return_inverse=True)[1]
        if groups.any():
            piles[own] = groups % INNER_FOLDS
            return piles
    time_us = (
        np.array([round(each.start_s * 1e6) for each in recordings])[recording]
        + fired.ready_us[own]
    )
    order = np.unique(time_us, return_inverse=True)[1]
    piles[own] = order * INNER_FOLDS // (order.max(initial=0) + 1)
    return piles
