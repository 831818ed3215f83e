"""The two kinds of dimension, and the conditions under which one applies.

A search sees a dimension as genes: small whole numbers, each below its `alleles`.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from search_spaces.design import Scalar, Value

Genes = NDArray[np.int16]


@dataclass(frozen=True)
class When:
    """Holds if an earlier dimension applies and has at least `count` of these values."""

    dimension: str
    values: tuple[Scalar, ...]
    count: int = 1

    def holds(self, value: Value | None) -> bool:
        members = value if isinstance(value, tuple) else (value,)
        return sum(member in self.values for member in members) >= self.count


@dataclass(frozen=True)
class Choice:
    """One of several values. With a single value the dimension is pinned."""

    name: str
    values: tuple[Value, ...]
    when: tuple[When, ...] = ()
    kind: Literal["choice"] = "choice"

    @property
    def alleles(self) -> tuple[int, ...]:
        return (len(self.values),) if len(self.values) > 1 else ()

    @property
    def size(self) -> int:
        return len(self.values)

    def options(self) -> Iterator[Value]:
        return iter(self.values)

    def decode(self, genes: Sequence[int]) -> Value:
        return self.values[genes[0] if genes else 0]

    def encode(self, value: Value) -> list[int]:
        return [self.values.index(value)][: len(self.alleles)]

    def meets(self, condition: When, genes: Genes) -> NDArray[np.bool_]:
        holds = np.array([condition.holds(value) for value in self.values])
        return np.asarray(holds[genes.sum(axis=1)])


@dataclass(frozen=True)
class Subset:
    """Any of the items, at least one. Genes that choose none mean the first."""

    name: str
    items: tuple[str, ...]
    when: tuple[When, ...] = ()
    kind: Literal["subset"] = "subset"

    @property
    def alleles(self) -> tuple[int, ...]:
        return (2,) * len(self.items) if len(self.items) > 1 else ()

    @property
    def size(self) -> int:
        return (1 << len(self.items)) - 1

    def options(self) -> Iterator[Value]:
        return (self.decode(g[::-1]) for g in product((0, 1), repeat=len(self.items)) if any(g))

    def decode(self, genes: Sequence[int]) -> Value:
        return tuple(self.items[i] for i, on in enumerate(genes) if on) or self.items[:1]

    def encode(self, value: Value) -> list[int]:
        if not isinstance(value, tuple) or not set(value) <= set(self.items):
            raise ValueError(f"{value!r} is not a subset of {self.name}")
        return [int(item in value) for item in self.items][: len(self.alleles)]

    def meets(self, condition: When, genes: Genes) -> NDArray[np.bool_]:
        if not self.alleles:
            return np.full(len(genes), condition.holds(self.items))
        wanted = [item in condition.values for item in self.items]
        return np.asarray(genes[:, wanted].sum(axis=1) >= condition.count)


Dimension = Choice | Subset
