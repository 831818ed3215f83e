"""The training side of a fold, in the forms that classifiers learn from."""

from collections.abc import Hashable, Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from objectives.cache import Cache
from objectives.compiled import compiled
from objectives.errors import Infeasible
from objectives.features.binning import Bins, cut_into_bins
from objectives.records import Array

# Added to the covariance of the standardised columns. It keeps the weights of repeated or
# constant columns small enough for float32.
RIDGE = 1e-5


@dataclass(frozen=True, eq=False)
class Moments:
    """Of each class: rows, mean and variance."""

    counts: Array  # (classes,)
    means: Array  # (classes, inputs)
    variances: Array  # (classes, inputs)

    @cached_property
    def mean(self) -> Array:
        return np.asarray(self.counts @ self.means / self.counts.sum())

    @cached_property
    def deviation(self) -> Array:
        """Of each column over all classes, with 1 for a constant one."""
        variance = (
            self.counts @ (self.variances + (self.means - self.mean) ** 2) / self.counts.sum()
        )
        return np.where(variance > (1e-7 * self.mean) ** 2, np.sqrt(variance), 1.0)


class Examples:
    """The labelled rows of all shards. Sums are taken once for each class of each shard.

    `columns` is float32 (inputs, rows), with rows sorted by shard and then by label. `keys` name
    the columns in `cache`, so that trials share their bins.
    """

    def __init__(
        self,
        columns: Array,
        labels: Array,
        shards: Array,
        classes: int,
        keys: Sequence[Hashable] = (),
        cache: Cache | None = None,
    ) -> None:
        self.columns, self.labels, self.classes = columns, labels, classes
        self.keys = keys or range(len(columns))
        self.cache = cache if keys and cache else Cache(0)
        cells = shards * classes + labels
        starts = np.flatnonzero(np.diff(cells, prepend=-1))
        self.cell_edges = np.append(starts, len(cells))
        self.cell_shards, self.cell_labels = shards[starts], labels[starts]
        self.cell_counts = np.diff(self.cell_edges)

    def training(self, shards: tuple[int, ...]) -> "Training":
        cells = np.array(
            [i for i, shard in enumerate(self.cell_shards.tolist()) if shard in shards]
        )
        if not len(cells):
            raise Infeasible("no labelled window fits into the recordings that a fold trains on")
        return Training(self, shards, cells)

    @cached_property
    def cell_sums(self) -> tuple[Array, Array]:
        """Each cell's means, and its sums of squares around them, as (cells, inputs)."""
        return _cell_sums(np.ascontiguousarray(self.columns), self.cell_edges)

    @cached_property
    def shard_scatters(self) -> dict[int, Array]:
        scatters, columns = {}, np.ascontiguousarray(self.columns)
        for shard in np.unique(self.cell_shards).tolist():
            first, stop = np.searchsorted(self.cell_shards, [shard, shard + 1])
            edges, means = self.cell_edges[first : stop + 1], self.cell_sums[0][first:stop]
            centred = _centred(columns, edges, means)
            scatters[shard] = centred @ centred.T
        return scatters

    def keeping(self, selected: Array) -> "Examples":
        """Return some of the columns, with the sums that were taken already."""
        kept = copy(self)
        kept.columns, kept.keys = self.columns[selected], [self.keys[i] for i in selected]
        if "cell_sums" in vars(self):
            kept.cell_sums = self.cell_sums[0][:, selected], self.cell_sums[1][:, selected]
        if "shard_scatters" in vars(self):
            both = np.ix_(selected, selected)
            kept.shard_scatters = {shard: each[both] for shard, each in self.shard_scatters.items()}
        return kept


def scatter_effort_ns(rows: float, inputs: int) -> float:
    """About how long `Training.within` takes for a fold, which shares the work with the others."""
    return rows * inputs * (0.3 + inputs / 200)


@compiled
def _cell_sums(columns: Array, edges: Array) -> tuple[Array, Array]:
    means = np.empty((len(edges) - 1, len(columns)))
    squares = np.empty_like(means)
    for column in range(len(columns)):
        for cell in range(len(means)):
            values, total, square = columns[column, edges[cell] : edges[cell + 1]], 0.0, 0.0
            for i in range(len(values)):
                total += values[i]
            mean = total / len(values)
            for i in range(len(values)):
                square += (values[i] - mean) * (values[i] - mean)
            means[cell, column], squares[cell, column] = mean, square
    return means, squares


@compiled
def _centred(columns: Array, edges: Array, means: Array) -> Array:
    """Return the rows of these cells, each less its cell's means."""
    centred = np.empty((len(columns), edges[-1] - edges[0]))
    for column in range(len(columns)):
        for cell in range(len(means)):
            values, mean = columns[column, edges[cell] : edges[cell + 1]], means[cell, column]
            into = centred[column, edges[cell] - edges[0] :]
            for i in range(len(values)):
                into[i] = values[i] - mean
    return centred


@dataclass(frozen=True, eq=False)
class Training:
    """Some shards of the examples. Nothing here depends on a row of any other shard."""

    examples: Examples
    shards: tuple[int, ...]
    cells: Array
    by_label: bool = False  # whether the rows come by label alone, and not first by shard

    @classmethod
    def of(cls, columns: Array, labels: Array, classes: int) -> "Training":
        """Train on all rows of `columns`, of shape (inputs, rows) and in any order."""
        order = np.argsort(labels, kind="stable")
        ordered = np.ascontiguousarray(columns[:, order], dtype=np.float32)
        return Examples(ordered, labels[order], np.zeros_like(labels), classes).training((0,))

    def keeping(self, selected: Array) -> "Training":
        """Train on these columns alone."""
        return Training(self.examples.keeping(selected), self.shards, self.cells, by_label=True)

    @property
    def classes(self) -> int:
        return self.examples.classes

    @property
    def _in_order(self) -> Array:
        labels = self.examples.cell_labels[self.cells]
        return self.cells[np.argsort(labels, kind="stable")] if self.by_label else self.cells

    @cached_property
    def rows(self) -> Array:
        edges = self.examples.cell_edges.tolist()
        return np.concatenate([np.arange(edges[i], edges[i + 1]) for i in self._in_order.tolist()])

    @cached_property
    def labels(self) -> Array:
        cells = self._in_order
        return self.examples.cell_labels[cells].repeat(self.examples.cell_counts[cells])

    @cached_property
    def columns(self) -> Array:
        return self.examples.columns.take(self.rows, axis=1)

    @cached_property
    def moments(self) -> Moments:
        examples = self.examples
        belongs = examples.cell_labels[self.cells] == np.arange(self.classes)[:, None]
        weights = belongs * examples.cell_counts[self.cells]
        counts = weights.sum(axis=1)
        rows = np.maximum(counts, 1)[:, None]
        cell_means, cell_squares = (each[self.cells] for each in examples.cell_sums)
        means = weights @ cell_means / rows
        squares = belongs @ cell_squares + weights @ self._shifts(means) ** 2
        return Moments(counts, means, squares / rows)

    @cached_property
    def within(self) -> Array:
        """The sum of squares and products around the class means, of shape (inputs, inputs)."""
        shifts = self._shifts(self.moments.means)
        within = (shifts.T * self.examples.cell_counts[self.cells]) @ shifts
        for shard, scatter in self.examples.shard_scatters.items():
            if shard in self.shards:
                within += scatter
        return np.asarray(within)

    def _shifts(self, class_means: Array) -> Array:
        """How far each cell's mean lies from that of its class."""
        means = self.examples.cell_sums[0][self.cells]
        return np.asarray(means - class_means[self.examples.cell_labels[self.cells]])

    @cached_property
    def bins(self) -> list[Bins]:
        examples = self.examples

        def of(index: int) -> Bins:
            return examples.cache.get(
                ("bins", examples.keys[index], self.shards, self.by_label),
                lambda: cut_into_bins(examples.columns[index].take(self.rows)),
            )

        return [of(index) for index in range(len(examples.columns))]
