"""What a computation asks of any processor."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from functools import lru_cache
from operator import add, attrgetter, mul
from typing import NamedTuple


@dataclass(frozen=True, slots=True)
class Ops:
    """Counts of operations. They can be added, and multiplied by a number.

    Parameters
    ----------
    move
        Loads, stores and copies.
    add, multiply, divide, root, log, exp
        Of floats.
    branch
        Comparisons of whole numbers with their jumps, as in each turn of a loop.
    butterfly
        Of a radix-2 FFT.
    compare
        Comparisons of floats with their jumps.
    convert
        Between whole numbers and floats.
    whole_add, whole_multiply, whole_divide
        Of whole numbers. Shifts and logic count as additions.
    wide_multiply
        Of whole numbers, to 64 bits.
    folded
        Shifts and steps of pointers, which Thumb-2 does within another instruction.
    """

    move: float = 0
    add: float = 0
    multiply: float = 0
    divide: float = 0
    root: float = 0
    log: float = 0
    branch: float = 0
    butterfly: float = 0
    exp: float = 0
    compare: float = 0
    convert: float = 0
    whole_add: float = 0
    whole_multiply: float = 0
    wide_multiply: float = 0
    whole_divide: float = 0
    folded: float = 0

    def __add__(self, other: "Ops") -> "Ops":
        if self is NO_OPS or other is NO_OPS:  # as in every sum's start, and in pure memory
            return other if self is NO_OPS else self
        return Ops(*map(add, _counts(self), _counts(other)))

    def __mul__(self, times: float) -> "Ops":
        return Ops(*[count * times for count in _counts(self)])

    def dot(self, other: "Ops") -> float:
        return float(sum(map(mul, _counts(self), _counts(other))))

    def used(self) -> "Ops":
        """Return 1 for each operation that occurs."""
        return Ops(*map(bool, _counts(self)))


OPERATIONS = tuple(field.name for field in fields(Ops))
# A table of cycles that lacks one of these prices it as its kin. `folded` is then free.
KIN = {
    "exp": "log",
    "compare": "branch",
    "convert": "move",
    "whole_add": "add",
    "whole_multiply": "multiply",
    "wide_multiply": "multiply",
    "whole_divide": "divide",
}
_counts = attrgetter(*OPERATIONS)
NO_OPS = Ops()


class Routine(NamedTuple):
    """Code or a table that an export holds once, however many of its components use it."""

    name: str
    flash_bytes: int
    ram_bytes: int = 0


@dataclass(frozen=True, slots=True)
class Demand:
    """What one run of some code asks of the device. Demands can be added.

    Parameters
    ----------
    ops
        Its operations, as `Ops`.
    ram_bytes, flash_bytes
        Its memory, with that of its routines.
    routines
        Code or tables that an export holds once, however many plug-ins use them.
    """

    ops: Ops = NO_OPS
    ram_bytes: int = 0
    flash_bytes: int = 0
    routines: tuple[Routine, ...] = ()

    def __add__(self, other: "Demand") -> "Demand":
        routines, ram_bytes, flash_bytes = _union(self.routines, other.routines)
        return Demand(
            self.ops + other.ops,
            self.ram_bytes + other.ram_bytes - ram_bytes,
            self.flash_bytes + other.flash_bytes - flash_bytes,
            routines,
        )

    @property
    def own_flash_bytes(self) -> int:
        return self.flash_bytes - sum(each.flash_bytes for each in self.routines)

    def repeated(self, times: float) -> "Demand":
        """Return the demand of running so many `times`, with the same code and memory."""
        return Demand(self.ops * times, self.ram_bytes, self.flash_bytes, self.routines)


def routine(name: str, flash_bytes: int, ram_bytes: int = 0) -> Demand:
    """Return memory that counts once in any sum of demands."""
    return Demand(NO_OPS, ram_bytes, flash_bytes, (Routine(name, flash_bytes, ram_bytes),))


@lru_cache(maxsize=1 << 12)
def _union(
    first: tuple[Routine, ...], second: tuple[Routine, ...]
) -> tuple[tuple[Routine, ...], int, int]:
    """Return the routines of either, and the RAM and flash of those that both have."""
    both = set(first) & set(second)
    return (
        tuple(sorted({*first, *second})),
        sum(each.ram_bytes for each in both),
        sum(each.flash_bytes for each in both),
    )


def total(demands: Iterable[Demand]) -> Demand:
    """Their sum, which for many is far quicker than adding one at a time."""
    each = list(demands)
    every = [one for demand in each for one in demand.routines]
    routines = tuple(sorted(set(every)))

    def once(size: "attrgetter[int]") -> int:
        return sum(map(size, each)) - sum(map(size, every)) + sum(map(size, routines))

    ops = Ops(*map(sum, zip(*(_counts(demand.ops) for demand in each), strict=True)))
    return Demand(ops, once(attrgetter("ram_bytes")), once(attrgetter("flash_bytes")), routines)


def typical(demands: Iterable[Demand]) -> Demand:
    """Stand for the models of all folds: their mean work and their largest memory."""
    each = list(demands)
    largest = max(each, key=attrgetter("flash_bytes"))
    return Demand(
        sum((demand.ops for demand in each), NO_OPS) * (1 / len(each)),
        max(demand.ram_bytes for demand in each),
        largest.flash_bytes,
        largest.routines,
    )
