"""A fitted allocation design: each sensor's model, and the allocation for each state."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from pydantic import Field, NonNegativeInt, model_validator

from objectives.c.integer import Arithmetic
from objectives.evaluation.decisions import Decisions
from objectives.evaluation.feature_source import FeatureSource
from objectives.features.branch import Branch
from objectives.pipeline.decision import Decider
from objectives.pipeline.familiarity import Familiarity
from objectives.pipeline.recogniser import Recogniser
from objectives.records import Array, Floats, Positive, Record
from objectives.signals.acquisition import Input
from objectives.signals.windows import Grid, Timing
from objectives.tasks.allocation import integer
from objectives.tasks.allocation.autoregression import Autoregression
from objectives.tasks.allocation.bound import Allocation, log_sum_exp


def averaged(columns: Array, groups: Sequence[Sequence[int]]) -> Array:
    return np.array([columns[list(group)].mean(axis=0) for group in groups])


class SensorModel(Record):
    branch: Branch  # with the selected features only
    groups: tuple[tuple[NonNegativeInt, ...], ...]  # the columns that each feature is the mean of
    model: Autoregression
    filters: integer.Filters | None = None  # its integer version, where the features are integers

    @model_validator(mode="after")
    def _check(self) -> Self:
        known = all(group and max(group) < self.branch.width for group in self.groups)
        if not known or len(self.groups) != self.model.mean.shape[1]:
            raise ValueError("the model does not fit the features")
        rounded = self.filters.means.shape if self.filters else None
        if rounded != (self.model.mean.shape if self.branch.integer else None):
            raise ValueError("the model does not fit the features' arithmetic")
        return self

    def measurements(self, source: FeatureSource, slots: Grid) -> Array:
        """Return what the sensor would measure in each slot, as (features, slots)."""
        average = integer.averaged if self.filters else averaged
        return source.cache.get(
            ("measurements", source.name, self.branch, self.groups, slots.key),
            lambda: average(source.table((self.branch,), slots).columns, self.groups),
        )


class State(Record):
    """What the run after a decision does. The first run comes `after` nothing."""

    after: str | None
    allocation: dict[str, NonNegativeInt]  # measurements by sensor
    priors: Floats


@dataclass(frozen=True, eq=False)
class Runs:
    first: Array  # the first slot of each
    before: Array  # the run whose decision is this one's state, or -1


def follow(
    models: Sequence[Autoregression | integer.Filters],
    columns: Sequence[Array],
    allocations: Sequence[Allocation],
    priors: Array,
    runs: Runs,
) -> tuple[Array, Array]:
    """Return each run's state and posteriors (classes, runs). First runs take the last state.

    Sensors take their turns in order from the start of a run, so a run's decision rests only on
    the slots that its state's allocation gives to each.
    """

    def evidence(allocation: Allocation) -> Array:
        starts = np.cumsum(allocation) - allocation
        turns = zip(models, columns, starts, allocation, strict=True)
        each = [model.log_likelihoods(own, runs.first + at, n) for model, own, at, n in turns]
        return np.asarray(np.sum(each, axis=0))

    found = {allocation: evidence(allocation) for allocation in set(allocations)}
    weigh = integer.posteriors if isinstance(models[0], integer.Filters) else _posteriors
    shares = np.array([weigh(found[a], own) for a, own in zip(allocations, priors, strict=True)])
    best = shares.argmax(axis=1).tolist()
    states: list[int] = []
    for before in runs.before.tolist():
        states.append(len(priors) - 1 if before < 0 else best[states[before]][before])
    chosen = np.array(states, dtype=int)
    return chosen, shares[chosen, :, np.arange(len(chosen))].T


def _posteriors(evidence: Array, priors: Array) -> Array:
    with np.errstate(divide="ignore"):
        scores = evidence + np.log(priors)[:, None]
    return np.asarray(np.exp(scores - log_sum_exp(scores.T)))


@dataclass(frozen=True, eq=False, kw_only=True)
class RunDecisions(Decisions):
    first: Array  # the slot at which each run began
    state: Array


class FittedAllocation(Recogniser):
    window_s: Positive  # of a slot
    total: int = Field(ge=1)  # slots in a run
    sensors: tuple[SensorModel, ...] = Field(min_length=1)  # in the order of their turns
    states: tuple[State, ...]  # one for each class, then the first run's
    checks: tuple[Familiarity, ...] = ()  # one for each sensor, since they are never on together
    decider: Decider = Decider()

    @model_validator(mode="after")
    def _check(self) -> Self:
        names, classes = {each.sensor for each in self.inputs}, len(self.classes)
        if [state.after for state in self.states] != [*self.classes, None]:
            raise ValueError("the states do not fit the classes")
        if any(len(sensor.model.mean) != classes for sensor in self.sensors):
            raise ValueError("a model does not fit the classes")
        if len({sensor.branch.integer for sensor in self.sensors}) > 1:
            raise ValueError("the sensors' arithmetics don't fit together")
        for state in self.states:
            if set(state.allocation) != names or sum(state.allocation.values()) > self.total:
                raise ValueError("an allocation does not fit the sensors and the total")
            if state.priors.shape != (classes,) or state.priors.min() < 0 or not state.priors.any():
                raise ValueError("the priors do not fit the classes")
        fitting = [
            check.fits([s.branch]) for check, s in zip(self.checks, self.sensors, strict=False)
        ]
        if self.checks and not (all(fitting) and len(self.checks) == len(self.sensors)):
            raise ValueError("the check of familiarity does not fit the measurements")
        return self

    @property
    def inputs(self) -> tuple[Input, ...]:
        return tuple(sensor.branch.input for sensor in self.sensors)

    @property
    def arithmetic(self) -> Arithmetic:
        return "integer" if self.sensors[0].filters else "float"

    @property
    def allocations(self) -> list[Allocation]:
        return [tuple(s.allocation[each.sensor] for each in self.inputs) for s in self.states]

    def slots(self, source: FeatureSource) -> Grid:
        return source.grid(Timing(self.window_s, self.window_s))

    def predict(self, source: FeatureSource, shard: int) -> RunDecisions:
        return self.runs(source, shard, every=self.total)

    def runs(self, source: FeatureSource, shard: int, every: int) -> RunDecisions:
        """Begin a run every so many slots. Each follows the one that began a whole run earlier."""
        slots, total = self.slots(source), self.total
        own = source.deciding(slots, shard)
        place = own - np.searchsorted(slots.recording, slots.recording[own])
        left = np.searchsorted(slots.recording, slots.recording[own], side="right") - own
        begins = (place % every == 0) & (left >= total)
        first = own[begins]
        states, posteriors = follow(
            [sensor.filters or sensor.model for sensor in self.sensors],
            [sensor.measurements(source, slots) for sensor in self.sensors],
            self.allocations,
            np.array([state.priors for state in self.states]),
            Runs(first, np.where(place[begins] < total, -1, np.searchsorted(first, first - total))),
        )
        recording, time_s = slots.recording[first], slots.end_us[first + total - 1] / 1e6
        decided = posteriors.argmax(axis=0)
        made = RunDecisions(recording, time_s, decided, posteriors, first=first, state=states)
        return self.decider.concluded(made, self._familiar(source, made) if self.checks else None)

    def _familiar(self, source: FeatureSource, runs: RunDecisions) -> Array:
        """Check each sensor that has a turn, on its last measurement."""
        counts = np.array(self.allocations)[runs.state].T
        ends_us = self.slots(source).end_us[runs.first + np.maximum(counts.cumsum(axis=0) - 1, 0)]
        each = [
            check.familiar(source, runs.recording, end_us) | (count == 0)
            for check, end_us, count in zip(self.checks, ends_us, counts, strict=True)
        ]
        return np.asarray(np.all(each, axis=0))
