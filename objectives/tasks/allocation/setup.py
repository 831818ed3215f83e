"""A design as its sensors, each with its turn in the runs of each state."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from objectives.errors import Infeasible, UserError
from objectives.evaluation.context import Context
from objectives.evaluation.cross_validation import Shards
from objectives.evaluation.feature_store import FeatureStore
from objectives.pipeline.decision_spec import DeciderSpec
from objectives.pipeline.frontend import Frontend
from objectives.signals.windows import Timing
from objectives.tasks.allocation.bound import Allocation
from objectives.tasks.allocation.fitted import FittedAllocation, State
from objectives.tasks.allocation.measurements import Measurements
from objectives.tasks.allocation.options import AllocationOptions
from objectives.tasks.allocation.space import allocations_of
from search_spaces.design import Design


@dataclass(frozen=True)
class Setup:
    """A run has `total` slots of one window. In each, one sensor makes one measurement."""

    frontend: Frontend  # which all designs share, with every feature that selection may choose
    options: AllocationOptions
    allocations: Sequence[Allocation]  # for each state
    decider: DeciderSpec

    @classmethod
    def of(cls, design: Design, context: Context, options: AllocationOptions) -> Self:
        try:
            frontend = Frontend.of(design, context)
        except Infeasible as reason:
            raise UserError(f"space: {reason}. Raise window_s, or add other features.") from None
        decider = DeciderSpec.of(design, context, options)
        return cls(frontend, options, allocations_of(design, context, options), decider)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(source.sensor for source in self.frontend.inputs)

    @property
    def used(self) -> list[int]:
        """The sensors that have a turn in some state."""
        return [int(index) for index in np.flatnonzero(np.any(self.allocations, axis=0))]

    @property
    def window_s(self) -> float:
        return self.frontend.window_s

    @property
    def total(self) -> int:
        return self.options.total

    @property
    def period_s(self) -> float:
        return self.total * self.window_s

    def measurements(self, store: FeatureStore) -> Measurements:
        key = "measurements", self.frontend
        return store.shared(key, lambda: Measurements(self.frontend, store, self.options))

    def fit(self, store: FeatureStore, shards: Shards) -> FittedAllocation:
        model, names, used = self.measurements(store).model(shards), self.names, self.used
        states = zip((*store.classes, None), self.allocations, model.priors, strict=True)
        windows = store.labelled(Timing(self.window_s, self.window_s))
        turns = float(np.count_nonzero(self.allocations, axis=1).mean())
        checks = (
            self.decider.check([model.sensors[index].branch], store, windows, shards, among=turns)
            for index in used
        )
        return FittedAllocation.of_fold(
            classes=store.classes,
            window_s=self.window_s,
            total=self.total,
            sensors=tuple(model.sensors[index] for index in used),
            states=tuple(
                State(after=after, allocation={names[i]: each[i] for i in used}, priors=priors)
                for after, each, priors in states
            ),
            checks=tuple(filter(None, checks)),
            decider=self.decider.with_check(None),
        )
