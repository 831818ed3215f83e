"""What a recogniser predicts from: the counts and features of some recordings, each made once."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar, cast

import numpy as np

from objectives.cache import Cache
from objectives.evaluation.decision_order import DecisionOrder
from objectives.features.branch import Block, Branch
from objectives.records import Array
from objectives.signals.acquisition import Input
from objectives.signals.channels import any_upright, find_up
from objectives.signals.windows import Grid, Timing, regular_grid, samples_by

Counts = Mapping[Input, Array]  # int16 (samples, axes) for each input, from the same instant on
Value = TypeVar("Value")


@dataclass(frozen=True, eq=False)
class FeatureTable:
    """Feature columns over a grid, with the key in the cache and the width of each block."""

    columns: Array  # float32 (inputs, windows)
    blocks: Sequence[tuple[Hashable, int]]


class FeatureSource(ABC):
    """Recordings that lie end to end, each in a shard. Keys in the cache start with `name`."""

    fills_sleep = False  # whether grids have further windows, for training

    def __init__(
        self, name: str, durations_s: Sequence[float], shards: Array, cache: Cache
    ) -> None:
        self.name, self.durations_s, self.shards, self.cache = name, durations_s, shards, cache
        self._shared: dict[Hashable, Any] | None = None
        # For each recording, the share of a period that passes before the device's period begins.
        self.phases: Array | None = None

    @abstractmethod
    def axis_counts(self, source: Input, axis: str) -> Array:
        """Return one axis of all recordings, end to end, as the sensor would give it."""

    @abstractmethod
    def starts(self, source: Input) -> Array:
        """Return where in `counts` each recording starts, and then where the last one ends."""

    def counts(self, source: Input, axis: str) -> Array:
        source = replace(source, axes=(axis,))  # it is the same whichever others are read
        return self.cache.get(("counts", self.name, source), lambda: self.axis_counts(source, axis))

    def ends(self, source: Input, recording: Array, end_us: Array) -> Array:
        """Return where in `counts` the windows stop that end at these times."""
        starts = self.starts(source)
        ends = starts[recording] + samples_by(end_us, source.rate_hz)
        return np.asarray(np.minimum(ends, starts[recording + 1]))

    def grid(self, timing: Timing) -> Grid:
        def make() -> Grid:
            return regular_grid(
                self.durations_s,
                timing.window_s,
                timing.period_s,
                fill_sleep=self.fills_sleep,
                lead_s=timing.lead_s,
                step_s=timing.step_s,
                phases=self.phases if timing.any_phase else None,
            )

        return self.cache.get(("grid", self.name, timing), make)

    def deciding(self, grid: Grid, shard: int) -> Array:
        """Return the rows of a grid at which a device would decide in the recordings of a shard."""
        first, stop = grid.recording.searchsorted(self.shards.searchsorted([shard, shard + 1]))
        return np.asarray(first + grid.decides[first:stop].nonzero()[0])

    def decision_order(self, recording: Array, time_s: Array) -> DecisionOrder:
        """Return the order in which a stage with memory meets the decisions made at these times."""
        return DecisionOrder.as_recorded(recording)

    def table(self, branches: tuple[Branch, ...], grid: Grid) -> FeatureTable:
        def make() -> FeatureTable:
            blocks = [block for branch in branches for block in self._blocks(branch, grid)]
            columns = np.concatenate([values for _, values in blocks])
            return FeatureTable(columns, [(key, len(values)) for key, values in blocks])

        return self.shared(("table", branches, grid.key), make)

    def computed(
        self, branch: Branch, blocks: Sequence[Block], recording: Array, end_us: Array
    ) -> dict[Block, Array]:
        """Return (width, windows) for each block, of the windows that end at these times."""
        up = None
        if guide := branch.guide:
            ends = self.ends(guide, recording, end_us)
            up = find_up(guide, partial(self.counts, guide), ends, branch.guide_samples)
        ends = self.ends(branch.input, recording, end_us)
        return branch.compute(blocks, partial(self.counts, branch.input), ends, up)

    def _blocks(self, branch: Branch, grid: Grid) -> list[tuple[Hashable, Array]]:
        """Return a branch's columns, computing only those that no earlier trial left."""
        # All of the branch but its choice of blocks. As text, since that keeps its hash.
        source = replace(branch.input, axes=())
        bare = replace(branch, input=source, channels=(), features=(), kept=None, guide=None)
        path = repr((self.name, bare, grid.key))
        paths = path, f"{path} by {branch.guide}"
        keys = {
            block: (paths[bool(branch.guide) and any_upright(block[1], branch.input.axes)], block)
            for block in branch.blocks
        }
        found = {block: self.cache.find(key) for block, key in keys.items()}
        if missing := [block for block, values in found.items() if values is None]:
            computed = self.computed(branch, missing, grid.recording, grid.end_us)
            found |= {block: self.cache.keep(keys[block], computed[block]) for block in missing}
        return [(keys[block], values) for block, values in found.items()]

    @contextmanager
    def sharing(self) -> Iterator[None]:
        """Keep what is `shared` until the end of the block, whatever room the cache has."""
        before, self._shared = self._shared, {}
        try:
            yield
        finally:
            self._shared = before

    def shared(self, key: Hashable, make: Callable[[], Value]) -> Value:
        """Return work that the folds of one trial have in common."""
        if self._shared is None:
            return make()
        if key not in self._shared:
            self._shared[key] = make()
        return cast(Value, self._shared[key])


class CountSource(FeatureSource):
    """One recording as a device's sensors gave it, in shard 0."""

    def __init__(self, counts: Counts) -> None:
        super().__init__("counts", [covered_s(counts)], np.zeros(1, dtype=int), Cache(0))
        self._axes = {
            replace(source, axes=(axis,)): samples[:, place]
            for source, samples in counts.items()
            for place, axis in enumerate(source.axes)
        }

    def axis_counts(self, source: Input, axis: str) -> Array:
        return self._axes[replace(source, axes=(axis,))]

    def starts(self, source: Input) -> Array:
        return np.array([0, len(self.axis_counts(source, source.axes[0]))])


def covered_s(counts: Counts) -> float:
    """Return the last instant by which every input has given all the samples that are due."""
    return min((len(samples) + 1) / each.rate_hz for each, samples in counts.items()) - 1.5e-6
