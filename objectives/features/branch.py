"""One sensor's way from counts to feature columns."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import combinations

import numpy as np

from objectives.features.base import Frames, Shape, steps_of
from objectives.features.registry import FEATURES
from objectives.power.demand import Demand
from objectives.power.streaming import buffering
from objectives.recordings.acquisition import MAGNITUDE, Input
from objectives.recordings.windows import cut_windows, window_samples
from objectives.records import Array

# A feature and the channel, or pair of channels, that it is taken of.
Block = tuple[str, tuple[str, ...]]
_CHUNK_SAMPLES = 1 << 16  # of frames at a time, so that they stay in the processor's cache


@dataclass(frozen=True)
class Branch:
    input: Input
    channels: tuple[str, ...]
    window_s: float
    features: tuple[str, ...]

    @cached_property
    def shape(self) -> Shape:
        return Shape(window_samples(self.window_s, self.input.rate_hz), self.input.rate_hz)

    @property
    def blocks(self) -> list[Block]:
        """The columns in their order: channel by channel, then pair by pair."""
        return [
            (name, channels)
            for size in (1, 2)
            for channels in combinations(self.channels, size)
            for name in self.features
            if FEATURES[name].pairwise == (size == 2)
        ]

    @property
    def width(self) -> int:
        return _work(self.features, len(self.channels), self.shape)[0]

    def demand(self) -> Demand:
        """The work for one window, with the buffer of 16-bit samples and the results."""
        width, work = _work(self.features, len(self.channels), self.shape)
        sizes = self.shape.samples, len(self.input.axes), len(self.channels)
        return work + buffering(*sizes, MAGNITUDE in self.channels, width)

    def compute(
        self, blocks: Iterable[Block], counts_of: Callable[[str], Array], ends: Array
    ) -> dict[Block, Array]:
        """Return (width, windows) for each block, of the windows that end before `ends`."""
        results = {
            block: np.empty((FEATURES[block[0]].width(self.shape), len(ends)), dtype=np.float32)
            for block in blocks
        }
        counts = {
            c: counts_of(c) for c in {channel for _, channels in results for channel in channels}
        }
        step = max(1, _CHUNK_SAMPLES // self.shape.samples)
        for start in range(0, len(ends), step):
            rows = slice(start, start + step)
            frames = {
                channel: Frames(
                    cut_windows(each, ends[rows], self.shape.samples), self.shape.rate_hz
                )
                for channel, each in counts.items()
            }
            for (name, channels), result in results.items():
                first = frames[channels[0]]
                if len(channels) == 2:
                    first = Frames(first.samples, self.shape.rate_hz, frames[channels[1]])
                result[:, rows] = FEATURES[name].columns(first)
        return results


@lru_cache(maxsize=1 << 14)
def _work(names: tuple[str, ...], channels: int, shape: Shape) -> tuple[int, Demand]:
    """Return the number of columns, and the demand with each shared step charged once."""
    times = {False: channels, True: channels * (channels - 1) // 2}
    features = [FEATURES[name] for name in names if times[FEATURES[name].pairwise]]
    demand = Demand()
    for step in steps_of(features):
        demand += step.demand(shape).repeated(times[getattr(step, "pairwise", False)])
    return sum(feature.width(shape) * times[feature.pairwise] for feature in features), demand
