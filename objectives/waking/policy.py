"""What a wake policy is, and how a budget bounds it."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, Self

import numpy as np

from objectives.c.integer import fixed_point
from objectives.compiled import inlined
from objectives.components import name_of
from objectives.power.demand import Demand
from objectives.records import Array, Record

ONE_WAKE = 256  # in fixed point, as a budget is counted
MOST_DEBT = 8 * ONE_WAKE  # a burst may go this far beyond the budget, and is then paid back


class WakePolicy(Record):
    """Subclass this to say when a cheap stage should wake a costly one. An instance is plain data.

    Each key of `sizes` is a dimension to search. The key NAME_FIELD sets the field FIELD of the
    policy NAME. `classes` is the number of classes. Its C is the macro `wants`, in the template
    beside its module.
    """

    sizes: ClassVar[Mapping[str, tuple[float, ...]]] = {}

    @classmethod
    def of(cls, sizes: Mapping[str, object]) -> Self:
        return cls(**{key.removeprefix(f"{name_of(cls)}_"): size for key, size in sizes.items()})

    def memory_size(self, classes: int) -> int:
        """How many whole numbers of 32 bits it keeps from one decision to the next."""
        return 1

    @abstractmethod
    def wants(self, memory: list[int], confidences: Sequence[int]) -> bool:
        """Return whether to wake the costly stage.

        `confidences` has one for each class, from 0 to 65,535, of whichever stage has just
        decided. `memory` starts as zeros, and is changed in place.
        """

    @abstractmethod
    def demand(self, classes: int) -> Demand:
        """The device's work for one call of `wants`, and the memory."""

    def _woken(self, said: Array, restarts: Array, budget: int, lag: int) -> Array:
        memory = [0] * self.memory_size(said.shape[2])
        return schedule(type(self).wants, self, memory, said.tolist(), restarts, budget, lag)


def woken_by(
    policy: WakePolicy, budget: int, lag: int, cheap: Array, costly: Array, restarts: Array
) -> Array:
    """Mark the decisions that the costly stage makes.

    `cheap` and `costly` are the stages' confidences, (classes, decisions). A wish is met `lag`
    decisions later. In the long run, at most `budget` of each `ONE_WAKE` decisions are woken.
    Everything is forgotten at the decisions that `restarts` marks.
    """
    said = np.stack([fixed_point(cheap).T, fixed_point(costly).T])
    return policy._woken(np.ascontiguousarray(said, np.int64), restarts, budget, lag)


@inlined
def schedule(
    wants: Callable[[Any, Any, Any], bool],
    policy: Any,
    memory: Any,
    said: Any,
    restarts: Array,
    budget: int,
    lag: int,
) -> Array:
    """The loop of `woken_by`. `said` is (stages, decisions, classes), as lists or as an array."""
    woken, debt = np.zeros(len(restarts) + lag, dtype=np.bool_), 0
    for now in range(len(restarts)):
        if restarts[now]:
            memory[:], debt, woken[now : now + lag] = [0] * len(memory), 0, False
        debt = max(0, debt - budget)
        if wants(policy, memory, said[1 if woken[now] else 0][now]) and debt < MOST_DEBT:
            woken[now + lag], debt = True, debt + ONE_WAKE
    return woken[: len(restarts)]
