"""Judge a detector by the transitions that it finds, and by its false alarms."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Literal

import numpy as np

from objectives.evaluation.cross_validation import HeldOut
from objectives.evaluation.feature_store import FeatureStore
from objectives.evaluation.splits import Partition
from objectives.metrics.detail import Plot
from objectives.power.demand import Demand
from objectives.power.workload import ByClass, Workload
from objectives.records import Positive, Settings
from objectives.space.arithmetic import arithmetic_dimensions
from objectives.space.table import SpaceTable
from objectives.tasks.base import Estimate, TaskOf
from objectives.tasks.transitions.detections import (
    SCORES,
    Detections,
    even_f_score,
    scored_s,
)
from objectives.tasks.transitions.detector import Detector
from objectives.tasks.transitions.fitted import FittedTransitions
from objectives.tasks.transitions.matching import (
    changes_in,
    transitions_per_s,
)
from objectives.tasks.transitions.plot import statistic_plot
from objectives.tasks.transitions.scan import Scan
from objectives.tasks.transitions.setup import Setup
from objectives.tasks.transitions.space import (
    BOYD,
    MAX_DELAY_S,
    WIDE,
    detector_dimensions,
    quick_design,
    require_transitions,
)
from objectives.tasks.transitions.workload import demand_of
from objectives.waking.wakes import ratios_by_class
from search_spaces.design import Design
from search_spaces.space import Space

_IN_VAIN = {
    "classifier smoother fusion selection projection": (
        "a detector finds changes and does not classify. For one that wakes a classifier, set "
        'task = "cascade"'
    ),
    "features": "a detector takes one feature at a time, which is set by space.feature",
    "period_s overlap frames frame_spacing pooling taper skip_s gate": (
        "a detector never sleeps, and tests at the end of each frame of frame_samples"
    ),
    "transmit summary_s": "a detector sends one message for each detection",
}


class TransitionOptions(Settings):
    preset: Literal["wide", "boyd"] = "wide"
    tolerance_s: Positive = 1.0


class Transitions(TaskOf[Setup, FittedTransitions]):
    Options = TransitionOptions
    Fitted = FittedTransitions
    judges_instants = False
    names_classes = False
    scores = SCORES
    options: TransitionOptions

    def space(self, table: SpaceTable) -> Space:
        require_transitions(self.context)
        if self.context.locked and not self.locked:
            table.notice("The locked groups have no transition, so there is no test_f1.")
        preset = BOYD if self.options.preset == "boyd" else WIDE
        # The paper's grid sets the rates, and so keeps the board's own chip.
        context = replace(self.context, parts={}) if preset is BOYD else self.context
        table.refuse(_IN_VAIN)
        dimensions = detector_dimensions(table, context, preset)
        return Space((*dimensions, *arithmetic_dimensions(table, self.context)))

    def default_limits(self, table: SpaceTable) -> dict[str, float]:
        """The longest windows score best, and answer 20 s late. A file's own windows are meant."""
        is_chosen = self.options.preset == "boyd" or table.has("window_s")
        return {} if is_chosen else {"max_delay_s": MAX_DELAY_S}

    def initial_designs(self, space: Space) -> Mapping[str, Design]:
        """So that even the shortest search has a design within the default limit."""
        quick = quick_design(space) if self.context.model_version >= 3 else None
        return {"A quick detector": quick} if quick else {}

    @property
    def locked(self) -> FeatureStore | None:
        locked = self.context.locked
        return locked if locked and _has_transitions(locked.partition) else None

    def setup(self, design: Design) -> Setup:
        return Setup(Detector.of(design, self.context), self.options.tolerance_s)

    def cost(self, design: Design) -> Estimate:
        detector = Detector.of(design, self.context)
        return Estimate(self._workload(detector, self._usual_per_s), self._workload(detector, 0))

    def judge(self, setup: Setup, held_out: HeldOut[FittedTransitions]) -> Detections:
        store, detector = held_out.store, setup.detector
        cells, key = setup.cells(store), ("even_f1", store.name, setup.tolerance_s)
        even_f1 = store.cache.get(key, lambda: even_f_score(store.partition, cells))
        return Detections(
            store.partition,
            cells,
            cells.highest(*setup.peaks(store)),
            held_out.decisions,
            detector.delay_s,
            {"even_f1": even_f1, "complexity": detector.complexity},
        )

    def workload(self, setup: Setup, held_out: HeldOut[FittedTransitions]) -> Workload:
        made = held_out.decisions
        per_s = len(made.time_s) / scored_s(held_out.store.partition)
        by_class = ByClass(messages=ratios_by_class(held_out.store, made.recording, made.time_s))
        return replace(self._workload(setup.detector, per_s), by_class=by_class)

    def plots(self, setup: Setup, held_out: HeldOut[FittedTransitions]) -> tuple[Plot, ...]:
        thresholds = held_out.by_recording(lambda fitted: fitted.threshold, np.inf)
        store = held_out.store
        return (statistic_plot(Scan(setup.detector, store), store.partition, thresholds),)

    def describe(self, design: Design) -> tuple[str, ...]:
        return Detector.of(design, self.context).describe()

    def affinity(self, design: Design) -> Hashable:
        return design["feature"], design["frame_samples"]

    @cached_property
    def _usual_per_s(self) -> float:
        return transitions_per_s(self.context.split.search)

    def _workload(self, detector: Detector, detections_per_s: float) -> Workload:
        """The radio sends only when there is a transition to tell of."""
        return Workload(
            period_s=detector.frame_s,
            wait_s=detector.delay_s + detector.frame_s,
            sampling=tuple(detector.sampling(self.context)),
            features=demand_of(detector),
            classifier=Demand(),
            messages=detections_per_s * detector.frame_s,
        )


def _has_transitions(partition: Partition) -> bool:
    return any(
        changes_in(partition.recordings[index]) for index in np.flatnonzero(partition.scored)
    )
