"""The kinds of dimension, and the conditions under which one applies.

A search sees a dimension as genes: small whole numbers, each below its `alleles`.
"""

import math
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import combinations_with_replacement, product
from typing import Any, Literal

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
        if not isinstance(value, tuple):
            return (value in self.values) >= self.count
        return sum(map(self.values.__contains__, value)) >= self.count


@dataclass(frozen=True)
class Narrowing:
    """Where all these conditions hold, a choice has only these of its values."""

    when: tuple[When, ...]
    values: tuple[Scalar, ...]


@dataclass(frozen=True)
class Choice:
    """One of several values. With a single value the dimension is pinned.

    The first narrowing that holds counts. A gene for a value that it lacks means the nearest one.
    """

    name: str
    values: tuple[Value, ...]
    when: tuple[When, ...] = ()
    kind: Literal["choice"] = "choice"
    narrowings: tuple[Narrowing, ...] = ()

    def narrowed(self, narrowings: Sequence[Narrowing]) -> "Choice":
        """Narrowings that leave every value are not kept."""
        if all(len(each.values) == len(self.values) for each in narrowings):
            return self
        return replace(self, narrowings=tuple(narrowings))

    def values_where(self, met: Container[When]) -> tuple[Value, ...]:
        holding = (n.values for n in self.narrowings if all(each in met for each in n.when))
        return next(holding, self.values)

    @cached_property
    def nearest(self) -> tuple[Genes, ...]:
        """For each narrowing, the gene that each gene stands for."""
        places: Sequence[Any] = self.values if self.numeric else range(len(self.values))
        distances = abs(np.subtract.outer(places, places))
        kept = (np.array([self.values.index(v) for v in each.values]) for each in self.narrowings)
        return tuple(each[distances[:, each].argmin(axis=1)].astype(np.int16) for each in kept)

    @property
    def alleles(self) -> tuple[int, ...]:
        return (len(self.values),) if len(self.values) > 1 else ()

    @property
    def size(self) -> int:
        return len(self.values)

    @cached_property
    def numeric(self) -> bool:
        return all(isinstance(value, int | float) for value in self.values)

    def options(self) -> Iterator[Value]:
        return iter(self.values)

    def canonical(self, genes: Genes) -> Genes:
        return genes

    def decode(self, genes: Sequence[int]) -> Value:
        return self.values[genes[0] if genes else 0]

    def encode(self, value: Value) -> list[int]:
        return [self.values.index(value)][: len(self.alleles)]

    def meets(self, condition: When, genes: Genes) -> NDArray[np.bool_]:
        holds = _holding(condition, self.values)
        return holds.take(genes[:, 0]) if self.alleles else holds.repeat(len(genes))


@lru_cache(maxsize=1 << 10)
def _holding(condition: When, values: tuple[Value, ...]) -> NDArray[np.bool_]:
    return np.array([condition.holds(value) for value in values])


@lru_cache(maxsize=1 << 10)
def _among(condition: When, items: tuple[str, ...]) -> Genes:
    return np.array([item in condition.values for item in items], dtype=np.int16)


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

    def canonical(self, genes: Genes) -> Genes:
        chosen = genes.copy()
        chosen[:, :1] |= ~genes.any(axis=1, keepdims=True)
        return chosen

    def decode(self, genes: Sequence[int]) -> Value:
        return tuple(self.items[i] for i, on in enumerate(genes) if on) or self.items[:1]

    def encode(self, value: Value) -> list[int]:
        if not isinstance(value, tuple) or not set(value) <= set(self.items):
            raise ValueError(f"{value!r} is not a subset of {self.name}")
        return [int(item in value) for item in self.items][: len(self.alleles)]

    def meets(self, condition: When, genes: Genes) -> NDArray[np.bool_]:
        if not self.alleles:
            return np.full(len(genes), condition.holds(self.items))
        return np.asarray(genes @ _among(condition, self.items) >= condition.count)


@dataclass(frozen=True)
class Allotment:
    """A `total` split among the items; with `spare`, any total from 1 up to that.

    The genes are cuts in a line of that length, in any order, so all genes mean a valid split.

    >>> Allotment("turns", ("a", "b", "c"), 10).decode([7, 2])
    ('a=2', 'b=5', 'c=3')
    """

    name: str
    items: tuple[str, ...]
    total: int
    spare: bool = False
    when: tuple[When, ...] = ()
    kind: Literal["allotment"] = "allotment"

    @property
    def alleles(self) -> tuple[int, ...]:
        return (self.total + 1,) * (len(self.items) - 1 + self.spare)

    @property
    def size(self) -> int:
        return math.comb(self.total + len(self.alleles), self.total) - self.spare

    def options(self) -> Iterator[Value]:
        cuts = combinations_with_replacement(range(self.total + 1), len(self.alleles))
        return (self.decode(each) for each in cuts if any(each) or not self.spare)

    def value(self, counts: Sequence[int]) -> tuple[str, ...]:
        return tuple(f"{item}={count}" for item, count in zip(self.items, counts, strict=True))

    @staticmethod
    def counts(value: Value) -> tuple[int, ...]:
        if not isinstance(value, tuple):
            raise ValueError(f"{value!r} is not an allotment")
        return tuple(int(part.rpartition("=")[2]) for part in value)

    def canonical(self, genes: Genes) -> Genes:
        """Sort each row's cuts. Cuts that leave everything spare mean 1 for the last item."""
        cuts = np.sort(genes, axis=1)
        cuts[:, -1:] = np.maximum(cuts[:, -1:], int(self.spare))
        return cuts

    def decode(self, genes: Sequence[int]) -> Value:
        cuts = self.canonical(np.array([genes], dtype=np.int16))[0]
        return self.value(np.diff([0, *cuts, self.total])[: len(self.items)].tolist())

    def encode(self, value: Value) -> list[int]:
        cuts: list[int] = np.cumsum(self.counts(value))[: len(self.alleles)].tolist()
        if max(cuts, default=0) > self.total or self.decode(cuts) != value:
            raise ValueError(f"{value!r} is not an allotment of {self.name}")
        return cuts

    def number(self, value: Value) -> int:
        """Give each value its own number, from 1 to `size`."""
        ranks = (math.comb(cut + place, place + 1) for place, cut in enumerate(self.encode(value)))
        return sum(ranks) + 1 - self.spare

    def meets(self, condition: When, genes: Genes) -> NDArray[np.bool_]:
        return np.array([condition.holds(self.decode(row)) for row in genes.tolist()], dtype=bool)


Dimension = Choice | Subset | Allotment
