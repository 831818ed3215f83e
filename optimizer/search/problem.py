"""What a sampler knows: the space, the goals, the cost of any design, and the trials so far."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from objectives.errors import Infeasible
from objectives.records import Array
from objectives.tasks.base import Task
from optimizer.goals import Figures, Goals
from search_spaces.design import Design
from search_spaces.dimensions import Genes
from search_spaces.space import Space

CANNOT_RUN = 1e6  # the excess of a design that is infeasible, beyond that of any limit


@dataclass(frozen=True)
class Problem:
    """`expected` and `least` give a design's modelled figures, or raise `Infeasible`."""

    space: Space
    goals: Goals
    expected: Callable[[Design], Figures]  # to rank by
    least: Callable[[Design], Figures]  # to refuse by
    landmarks: Mapping[str, Design] = field(default_factory=dict)

    @classmethod
    def of(cls, task: Task, space: Space, goals: Goals) -> "Problem":
        def least(design: Design) -> Figures:
            return task.price(task.cost(design).least)

        def expected(design: Design) -> Figures:
            try:
                return task.price(task.cost(design).expected)
            except Infeasible:
                return least(design)

        return cls(space, goals, expected, least, task.landmarks(space))

    def excess(self, design: Design) -> float:
        """How far a design must lie over the limits, whatever training makes of it."""
        try:
            return self.goals.excess(self.least(design))
        except Infeasible:
            return CANNOT_RUN

    def objection(self, design: Design) -> str:
        try:
            return self.goals.shortfall(self.least(design))
        except Infeasible as reason:
            return str(reason)


class History:
    """The scored trials that a batch may learn from, in order."""

    def __init__(self, problem: Problem) -> None:
        self._goals = problem.goals
        self.genes: Genes = np.empty((0, len(problem.space.alleles)), dtype=np.int16)
        self.losses: Array = np.empty((0, len(problem.goals.objectives)))
        self.excesses: Array = np.empty((0, len(problem.goals.limits)))  # 0 or less if within

    def __len__(self) -> int:
        return len(self.genes)

    def extend(self, trials: list[tuple[Genes, Figures]]) -> None:
        """Add trials. Those that failed have no figures, and teach nothing."""
        if scored := [(genes, figures) for genes, figures in trials if figures]:
            limits = self._goals.limits
            excesses = [[limit.excess(figures) for limit in limits] for _, figures in scored]
            self.genes = np.concatenate([self.genes, [genes for genes, _ in scored]])
            self.losses = np.concatenate([self.losses, [self._goals.losses(f) for _, f in scored]])
            self.excesses = np.concatenate([self.excesses, excesses])
