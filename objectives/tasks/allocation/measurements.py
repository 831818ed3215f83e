"""Every measurement that a partition allows, their runs, and the models fitted on them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from objectives.errors import UserError
from objectives.evaluation.feature_store import FeatureStore
from objectives.features.training import Training
from objectives.metrics.truth import NONE, Segments
from objectives.pipeline.frontend import Frontend
from objectives.records import Array
from objectives.signals.windows import Timing
from objectives.tasks.allocation.autoregression import Autoregression
from objectives.tasks.allocation.fitted import SensorModel, averaged
from objectives.tasks.allocation.integer import Filters
from objectives.tasks.allocation.options import AllocationOptions
from objectives.tasks.allocation.selection import candidates, forward_selection

FEWEST_MEASUREMENTS = 5  # of a class, to fit its model on
_UNSEEN_TRANSITIONS = 0.5  # added to each count, so that no estimate rules a class out


@dataclass(frozen=True, eq=False)
class Model:
    """All that is learnt from a training side. It does not depend on the allocation."""

    sensors: tuple[SensorModel, ...]
    priors: Array  # (states, classes), the last state being the first run's
    sizes: Array  # the measurements of each class, or 0 for one that has too few

    @property
    def autoregressions(self) -> list[Autoregression]:
        return [sensor.model for sensor in self.sensors]


class Measurements:
    """A device may be switched on at any time, so a run starts at every slot. Each counts once."""

    def __init__(self, frontend: Frontend, store: FeatureStore, options: AllocationOptions) -> None:
        self.frontend, self.store, self.options = frontend, store, options
        self.window_s, self.total = frontend.window_s, options.total
        self.period_s = self.total * self.window_s
        self.grid = grid = store.grid(Timing(self.window_s, self.window_s))
        self.start_s = grid.end_us / 1e6 - self.window_s
        self.labels = store.truth.label_at(grid.recording, self.start_s + self.window_s / 2)
        self.shards = store.partition.shards[grid.recording]
        slots = np.arange(len(self.labels))
        self.place = slots - np.searchsorted(grid.recording, grid.recording)
        left = np.searchsorted(grid.recording, grid.recording, side="right") - slots
        self.starts_run = (left >= self.total) & ((self.place == 0) | (not store.clips))
        # A run answers for its middle.
        self.run_labels = np.where(
            self.starts_run,
            store.truth.label_at(grid.recording, self.start_s + self.period_s / 2),
            NONE,
        )

    @cached_property
    def columns(self) -> list[Array]:
        """Each sensor's candidates, of shape (candidates, slots)."""

        return [
            averaged(
                self.store.table((branch,), self.grid).columns,
                list(candidates(branch, self.options.average_axes).values()),
            )
            for branch in self.frontend.branches
        ]

    def check_classes(self) -> None:
        """Refuse data in which some class cannot be both fitted and scored."""
        for label, name in enumerate(self.store.classes):
            if (count := int((self.labels == label).sum())) < FEWEST_MEASUREMENTS:
                raise UserError(
                    f"class {name!r} is too short to fit: it gives {count} measurements of "
                    f"{self.window_s:g} s, and needs {FEWEST_MEASUREMENTS}. Record more of it, "
                    "shorten space.window_s, or list it in data.ignore."
                )
            if not (self.run_labels == label).any():
                raise UserError(
                    f"class {name!r} is too short to score: no recording or block holds a whole "
                    f"run of this class, which is {self.total} measurements of {self.window_s:g} "
                    "s. Lower options.total or space.window_s."
                )

    def check_states(self) -> None:
        """Refuse data in which the states' priors and allocations would never be scored."""
        if not ((self.run_labels != NONE) & (self.place >= self.total)).any():
            why, fix = (
                ("a clip is scored by its first run", "Remove the key")
                if self.store.clips
                else (
                    f"no recording or block holds two runs of {self.period_s:g} s",
                    "Lower options.total or space.window_s, or remove the key",
                )
            )
            raise UserError(f"options.transitions: {why}, so no run follows another. {fix}.")

    def model(self, shards: Sequence[int]) -> Model:
        key = "allocation model", self.store.name, self.frontend, tuple(shards)
        return self.store.cache.get(key, lambda: self._fit(np.isin(self.shards, shards)))

    def _fit(self, allowed: Array) -> Model:
        classes = len(self.store.classes)
        allowed = allowed & (self.labels != NONE)
        sizes = np.bincount(self.labels[allowed], minlength=classes)
        sizes[sizes < FEWEST_MEASUREMENTS] = 0
        if not sizes.any():
            raise UserError(
                f"a fold has too little training data: no class has {FEWEST_MEASUREMENTS} "
                "measurements there. Record more, or shorten space.window_s."
            )
        rows = np.flatnonzero(allowed & (sizes > 0)[self.labels])
        labels = self.labels[rows]
        breaks = (np.diff(rows, prepend=0) != 1) | (np.diff(labels, prepend=0) != 0)
        stretches = np.cumsum(breaks | (self.place[rows] == 0))
        sensors = []
        for branch, columns in zip(self.frontend.branches, self.columns, strict=True):
            chosen = forward_selection(columns[:, rows], labels)
            offered = list(candidates(branch, self.options.average_axes))
            wanted = [offered[index] for index in chosen]
            lean = branch.keeping((name, each) for name, _, over in wanted for each in over)
            groups = candidates(lean, self.options.average_axes)
            values, filters = columns[chosen][:, rows], None
            model = Autoregression.fit(values, labels, stretches, classes)
            if branch.integer:
                filters = Filters.of(model, Training.of(values, labels, classes), self.total)
            own = tuple(groups[each] for each in wanted)
            sensors.append(SensorModel(branch=lean, groups=own, model=model, filters=filters))
        return Model(tuple(sensors), self._priors(allowed, sizes > 0), sizes)

    def _priors(self, allowed: Array, known: Array) -> Array:
        """A class that was not fitted is never decided."""
        matrix, total = self.options.given_matrix(self.store.classes), self.total
        if self.options.transitions == "estimated":
            later = np.flatnonzero(allowed & (self.place >= total))
            later = later[self.labels[later - total] != NONE]
            matrix = np.full(matrix.shape, _UNSEEN_TRANSITIONS)
            np.add.at(matrix, (self.labels[later - total], self.labels[later]), 1 / total)
        priors = np.vstack([matrix, np.ones(len(known))]) * known
        priors[~priors.any(axis=1)] = known
        return np.asarray(priors / priors.sum(axis=1, keepdims=True), dtype=np.float32)

    def segments(self, first: Array) -> Segments:
        """Give each of the runs that begin at these slots the time of one slot, in its middle."""
        if self.store.clips:
            return self.store.truth.by_clip(self.grid.recording[first], self.store.partition.scored)
        labelled = np.flatnonzero(self.run_labels[first] != NONE)
        slots = first[labelled]
        return Segments(
            self.grid.recording[slots],
            self.start_s[slots] + (self.period_s - self.window_s) / 2,
            np.full(len(slots), self.window_s),
            self.run_labels[slots],
            labelled,
        )
