"""How sure an F1 is: the spread that it shows when whole groups are drawn again."""

from collections.abc import Mapping
from typing import Self

import numpy as np

from objectives.metrics.confusion import class_f1
from objectives.metrics.detail import ScoreDetail
from objectives.records import Array
from optimizer.results.snapshot import Results

_DRAWS = 1000
FEW_GROUPS = 5  # with fewer, an interval comes out too narrow


class Resampled:
    """Every design gets the same draws, so that differences between designs are paired."""

    def __init__(self, details: Mapping[int, ScoreDetail]) -> None:
        names = sorted({name for detail in details.values() for name in detail.by_group})
        self.groups = len(names)
        self._f1: dict[int, Array] = {}
        if self.groups < 2:
            return
        times = np.random.default_rng(0).multinomial(
            len(names), [1 / len(names)] * len(names), _DRAWS
        )
        for number, detail in details.items():
            nothing = np.zeros((len(detail.classes), len(detail.classes) + 1))
            matrices = np.array([detail.by_group.get(name, nothing) for name in names])
            scores = class_f1(np.tensordot(times, matrices, 1))[:, list(detail.counted)]
            present = ~np.isnan(scores)
            self._f1[number] = np.nansum(scores, axis=1) / np.maximum(present.sum(axis=1), 1)

    @classmethod
    def of(cls, results: Results) -> dict[str, Self]:
        """Resample the front's designs, on the "search" and on the "locked" side."""
        details = results.details
        return {
            "search": cls({number: detail.search for number, detail in details.items()}),
            "locked": cls({n: detail.locked for n, detail in details.items() if detail.locked}),
        }

    def interval(self, number: int) -> tuple[float, float] | None:
        """Return the middle 95% of a trial's F1, where there are groups to draw."""
        return _middle(self._f1[number]) if number in self._f1 else None

    def alike(self, first: int, second: int) -> bool | None:
        """Say whether the interval of two trials' difference holds 0, or None if unknown."""
        if first not in self._f1 or second not in self._f1:
            return None
        low, high = _middle(self._f1[first] - self._f1[second])
        return low <= 0 <= high


def _middle(draws: Array) -> tuple[float, float]:
    low, high = np.percentile(draws, [2.5, 97.5]).round(6).tolist()
    return low, high
