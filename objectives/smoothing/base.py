"""What a smoother is."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import ClassVar, Self

from objectives.components import name_of
from objectives.power.demand import Demand
from objectives.records import Array, Record

CLEAR = 0.9  # the confidence in each class on either side of the change that `delay` is timed by


class Smoother(Record):
    """Subclass this to bring a way of steadying decisions over time. An instance is plain data.

    Each key of `sizes` is a dimension to search. The key NAME_FIELD sets the field FIELD of the
    smoother NAME. In every method, `classes` is the number of classes.
    """

    sizes: ClassVar[Mapping[str, tuple[float, ...]]] = {}  # its dimensions, with their presets

    @classmethod
    def of(cls, sizes: Mapping[str, object]) -> Self:
        return cls(**{key.removeprefix(f"{name_of(cls)}_"): size for key, size in sizes.items()})

    @abstractmethod
    def smoothed(self, confidences: Array, restarts: Array) -> Array:
        """Return smoothed `confidences`, of the same shape (classes, decisions). Each decision's
        sum to 1.

        A decision must not depend on a later one. `restarts` marks the decisions at which
        everything is forgotten, and the first is always marked.
        """

    @abstractmethod
    def delay(self, classes: int) -> int:
        """Return how many decisions the label takes to follow a clear change of activity."""

    @abstractmethod
    def demand(self, classes: int) -> Demand:
        """The device's work for one decision, and the memory."""
