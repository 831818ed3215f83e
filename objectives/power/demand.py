"""What a computation asks of any processor."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from operator import add, attrgetter


@dataclass(frozen=True, slots=True)
class Ops:
    """Counts of operations. In a profile, the cycles that one of each takes."""

    move: float = 0  # a load, a store or a change of type
    add: float = 0
    multiply: float = 0
    divide: float = 0
    root: float = 0
    log: float = 0  # a logarithm or an exponential
    branch: float = 0  # a comparison with its jump, as in each turn of a loop
    butterfly: float = 0  # of a radix-2 FFT

    def __add__(self, other: "Ops") -> "Ops":
        return Ops(*map(add, _counts(self), _counts(other)))

    def __mul__(self, times: float) -> "Ops":
        return Ops(*[count * times for count in _counts(self)])

    def dot(self, other: "Ops") -> float:
        return float(sum(a * b for a, b in zip(_counts(self), _counts(other), strict=True)))


_counts = attrgetter(*(field.name for field in fields(Ops)))
NO_OPS = Ops()


@dataclass(frozen=True, slots=True)
class Demand:
    """The operations of one run, and the memory that it needs."""

    ops: Ops = NO_OPS
    ram_bytes: int = 0
    flash_bytes: int = 0

    def __add__(self, other: "Demand") -> "Demand":
        return Demand(
            self.ops + other.ops,
            self.ram_bytes + other.ram_bytes,
            self.flash_bytes + other.flash_bytes,
        )

    def repeated(self, times: float) -> "Demand":
        """Run several times, reusing the code and the memory."""
        return Demand(self.ops * times, self.ram_bytes, self.flash_bytes)


def typical(demands: Iterable[Demand]) -> Demand:
    """Stand for the models of all folds: their mean work and their largest memory."""
    each = list(demands)
    return Demand(
        sum((demand.ops for demand in each), NO_OPS) * (1 / len(each)),
        max(demand.ram_bytes for demand in each),
        max(demand.flash_bytes for demand in each),
    )
