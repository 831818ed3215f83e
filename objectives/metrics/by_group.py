"""What it takes to compute a design's F1 again, for any choice of the held-out groups."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from pydantic import TypeAdapter

from objectives.records import Array

_JSON = TypeAdapter(tuple[int, int, list[list[list[float]]]])


@dataclass(frozen=True)
class HeldOutCounts:
    """What a trial keeps for the choice among designs. Its size is that of the first fold's."""

    features: int
    columns: int
    counts: Array  # as `f1_counts` gives them

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, HeldOutCounts)
            and (self.features, self.columns) == (other.features, other.columns)
            and np.array_equal(self.counts, other.counts)
        )

    def as_json(self) -> str:
        return _JSON.dump_json(
            (self.features, self.columns, self.counts.round(3).tolist())
        ).decode()

    @classmethod
    def from_json(cls, text: str) -> "HeldOutCounts":
        features, columns, counts = _JSON.validate_json(text)
        return cls(features, columns, np.array(counts))


def f1_counts(matrices: Array, counted: Sequence[int]) -> Array:
    """From confusion matrices, one for each group, to (groups, 3, counted classes).

    The three are the hits, the true amount and the claimed amount of each class.
    """
    hits = np.diagonal(matrices, axis1=1, axis2=2)
    counts = np.stack([hits, matrices.sum(axis=2), matrices.sum(axis=1)[:, :-1]], axis=1)
    return np.asarray(counts[..., list(counted)], dtype=float)


def f1_of(counts: Array) -> Array:
    """From counts (..., 3, classes) to the mean F1 of the classes that occur, or else NaN."""
    hits, true, claimed = np.moveaxis(counts, -2, 0)
    occurs = true > 0
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.asarray(np.where(occurs, 2 * hits / (true + claimed), 0).sum(-1) / occurs.sum(-1))
