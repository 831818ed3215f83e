"""Whether a window looks like any that the model was trained on.

It is the Mahalanobis distance to the nearest class (Lee et al. 2018), over a few columns of its
own: the model's may be blind to just what has changed. All is in whole numbers, so the device
agrees exactly, with or without an FPU.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from objectives.compiled import compiled
from objectives.evaluation.cross_validation import Shards
from objectives.evaluation.feature_source import FeatureSource
from objectives.evaluation.feature_store import FeatureStore, LabelledWindows
from objectives.features.branch import Branch
from objectives.power.demand import Demand, Ops, routine
from objectives.records import Array, Integers, Record
from objectives.signals.acquisition import Input

MOST_SAMPLES = 256  # of a window, the newest; so that sums fit 32 bits
WEIGHT_ONE = 1 << 28
_STEPS = 32  # of a whitened column, to one standard deviation
_LEAST_DEVIATION = 8  # of a column, which for a logarithm is an eighth of an octave
_INNER_FOLDS = 5


@compiled
def _summaries(counts: Array, ends: Array, samples: int) -> Array:
    """Return each window's sum, and multiples of its mean deviation and of its mean step."""
    sums = np.zeros((3, len(ends)), dtype=np.int64)
    for row in range(len(ends)):
        window = counts[ends[row] - samples : ends[row]]
        total = deviation = steps = np.int64(0)
        for i in range(samples):
            total += window[i]
        for i in range(samples):
            deviation += abs(samples * np.int64(window[i]) - total)
        for i in range(1, samples):
            steps += abs(np.int64(window[i]) - window[i - 1])
        sums[0, row], sums[1, row], sums[2, row] = total, deviation, steps
    return sums


def logarithm(whole: Array) -> Array:
    """Return about 64 log2, plus a constant: exact at powers of two, and straight between them.

    >>> logarithm(np.array([1, 2, 3, 4])).tolist()
    [64, 128, 160, 192]
    """
    fraction, exponent = np.frexp(whole)
    return np.asarray(64 * (exponent - 1) + (128 * fraction).astype(np.int64))


def _divided(whole: Array, divisor: int) -> Array:
    """Round towards zero, as C does."""
    return np.asarray(np.sign(whole) * (np.abs(whole) // divisor))


@dataclass(frozen=True)
class Watch:
    """The newest samples of one input. Each axis gives its level, its swing and its roughness."""

    input: Input
    samples: int

    @classmethod
    def of(cls, branch: Branch) -> Self:
        """Of a window with frames, the device holds only the last."""
        return cls(branch.input, min(MOST_SAMPLES, branch.shape.samples))

    @property
    def feels_gravity(self) -> bool:
        """Then the length of the mean is a column too: it shows a dead sensor or a wrong range."""
        return self.input.kind == "accelerometer" and len(self.input.axes) == 3

    @property
    def width(self) -> int:
        return 3 * len(self.input.axes) + self.feels_gravity

    @property
    def floors(self) -> tuple[int, int]:
        """An eighth of a count, added before the logarithms of the deviation and of the step."""
        return self.samples**2 // 8 + 1, self.samples // 8 + 1

    @property
    def divisor(self) -> int:
        """What brings an axis's sum within 16 bits."""
        return -(-(self.samples << self.input.bits) >> 16)

    def columns(self, source: FeatureSource, recording: Array, end_us: Array) -> Array:
        ends, columns = source.ends(self.input, recording, end_us), []
        for axis in self.input.axes:
            counts = np.ascontiguousarray(source.counts(self.input, axis))
            total, *spreads = _summaries(counts, ends, self.samples)
            columns += [total, *map(logarithm, np.add(spreads, np.array(self.floors)[:, None]))]
        if self.feels_gravity:
            squares = _divided(np.array(columns[::3]), self.divisor) ** 2
            columns.append(logarithm(squares.sum(axis=0) + 1))
        return np.array(columns)

    def least_deviations(self) -> list[float]:
        """Less than half a count says nothing of a level."""
        of_axis = [max(_LEAST_DEVIATION, self.samples / 2), _LEAST_DEVIATION, _LEAST_DEVIATION]
        return of_axis * len(self.input.axes) + [_LEAST_DEVIATION] * self.feels_gravity


class Familiarity(Record):
    watches: tuple[Watch, ...] = Field(min_length=1)
    weights: Integers  # (columns, columns), lower triangular: they whiten, in units of 1/WEIGHT_ONE
    centres: Integers  # (classes, columns), whitened
    limit: int = Field(ge=0, lt=1 << 63)  # of the squared distance

    @model_validator(mode="after")
    def _check(self) -> Self:
        width = sum(watch.width for watch in self.watches)
        fits = self.weights.shape == (width, width) and self.centres.shape[1:] == (width,)
        if not (fits and len(self.centres) and not np.triu(self.weights, 1).any()):
            raise ValueError("the check of familiarity does not fit its inputs")
        return self

    @classmethod
    def fit(
        cls,
        watches: tuple[Watch, ...],
        store: FeatureStore,
        windows: LabelledWindows,
        shards: Shards,
        share: float,
    ) -> "Familiarity":
        """Set the limit so that it flags this share of the windows of groups that are held out."""
        own = np.isin(windows.shards, shards)
        recording, labels = windows.grid.recording[windows.rows], windows.labels[own]
        columns = store.shared(
            ("familiarity", watches, windows),
            lambda: _columns(watches, store, recording, windows.grid.end_us[windows.rows]),
        )[:, own]

        def fitted(rows: Array) -> "Familiarity":
            weights, centres = _whitening(watches, columns[:, rows], labels[rows], store.classes)
            return cls.model_construct(watches=watches, weights=weights, centres=centres, limit=0)

        folds = _inner_folds(store, windows, own)
        distances = np.empty(len(labels), dtype=np.int64)
        for fold in np.unique(folds):
            held = folds == fold
            distances[held] = fitted(held if held.all() else ~held).distances(columns[:, held])
        limit = int(np.quantile(distances, 1 - share, method="higher"))
        return fitted(folds >= 0).model_copy(update={"limit": limit})

    def fits(self, branches: Iterable[Branch]) -> bool:
        """Whether the device holds the samples that it checks, as by a file it may not."""
        held = [Watch.of(branch) for branch in branches]
        return all(
            any(watch.input == each.input and 0 < watch.samples <= each.samples for each in held)
            for watch in self.watches
        )

    def distances(self, columns: Array) -> Array:
        """Return the square of each window's distance to the nearest class."""
        whitened = _divided(self.weights.astype(np.int64) @ columns, WEIGHT_ONE)
        each = [((whitened - centre[:, None]) ** 2).sum(axis=0) for centre in self.centres]
        return np.asarray(np.min(each, axis=0))

    def familiar(self, source: FeatureSource, recording: Array, end_us: Array) -> Array:
        return self.distances(_columns(self.watches, source, recording, end_us)) <= self.limit


def _columns(
    watches: Sequence[Watch], source: FeatureSource, recording: Array, end_us: Array
) -> Array:
    return np.concatenate([watch.columns(source, recording, end_us) for watch in watches])


def _whitening(
    watches: Sequence[Watch], columns: Array, labels: Array, classes: Sequence[str]
) -> tuple[Array, Array]:
    """Pool the covariance within the classes. One that was not seen stands where another does."""
    seen, index = np.unique(labels, return_inverse=True)
    means = np.array([columns[:, labels == label].mean(axis=1) for label in seen])
    within = columns - means[index].T
    least = np.concatenate([watch.least_deviations() for watch in watches])
    covariance = within @ within.T / len(labels) + np.diag(least**2)
    whiten = _STEPS * np.tril(np.linalg.inv(np.linalg.cholesky(covariance)))
    weights = np.clip(np.rint(whiten * WEIGHT_ONE), 1 - (1 << 31), (1 << 31) - 1)
    centres = np.resize(means @ weights.T / WEIGHT_ONE, (len(classes), len(columns)))
    return weights.astype(np.int32), np.rint(centres).astype(np.int32)


def _inner_folds(store: FeatureStore, windows: LabelledWindows, own: Array) -> Array:
    """Deal windows by the coarsest grouping that leaves nearly every held-out class known."""
    recording, labels = windows.grid.recording[windows.rows[own]], windows.labels[own]

    def groupings() -> Iterator[Array]:
        recordings = store.partition.recordings
        yield store.shards[recording]
        for key in ("subject", "source", "name"):
            names = [getattr(each, key) or "" for each in recordings]
            yield np.unique(names, return_inverse=True)[1][recording]

    for groups in groupings():
        folds = np.unique(groups, return_inverse=True)[1] % _INNER_FOLDS
        held = np.zeros((len(store.classes), _INNER_FOLDS), dtype=bool)
        held[labels, folds] = True
        if (held.sum(axis=1)[labels] > 1).mean() >= 0.99:
            return np.asarray(folds)
    return windows.blocks(own, _INNER_FOLDS)


@lru_cache(maxsize=1 << 12)
def familiarity_demand(watches: tuple[Watch, ...], classes: int) -> Demand:
    width = sum(watch.width for watch in watches)
    weights = width * (width + 1) // 2
    each_sample = Ops(move=3, whole_add=17, whole_multiply=1, branch=4, folded=5)
    logarithms = Ops(move=2, whole_add=25, branch=5) * (2 * width / 3)
    ops = sum((each_sample * (w.samples * len(w.input.axes)) for w in watches), logarithms)
    product = Ops(move=2, wide_multiply=1, branch=1, folded=5)
    ops += product * weights + Ops(move=4, whole_add=12) * width
    ops += (product + Ops(whole_add=1)) * (classes * width)
    ops += Ops(move=4, whole_add=4, branch=2) * classes
    tables = 4 * (weights + classes * width)
    return Demand(ops, 40 + 4 * width, tables + 200 + 50 * len(watches)) + routine("summary", 240)
