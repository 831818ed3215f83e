"""One sensor's way from counts to feature columns."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache
from itertools import combinations, groupby
from typing import NamedTuple

import numpy as np

from objectives.errors import unknown
from objectives.features.base import TURN, Feature, Frames, Shape, Step, steps_of
from objectives.features.framing import Framing
from objectives.features.integer.registry import INTEGER_FEATURES, whole_roots
from objectives.features.registry import FEATURES
from objectives.features.taper import TAPERS
from objectives.power.demand import Demand, Ops, total
from objectives.power.streaming import buffering, reading
from objectives.records import Array
from objectives.signals.acquisition import Input
from objectives.signals.channels import (
    ACCELEROMETER,
    MAGNITUDE,
    any_upright,
    channels_demand,
    cut_channels,
    unsuited,
)
from objectives.signals.windows import window_samples

# A feature and the channel, or pair of channels, that it is taken of.
Block = tuple[str, tuple[str, ...]]
_CHUNK_SAMPLES = 1 << 17  # of frames at a time, so that they stay in the processor's cache
_OWN_POOL = Ops(move=3, whole_add=2, branch=2)  # for each frame: finding it, and is it fresh?


class Pool(NamedTuple):
    """Neighbouring blocks that the pooling takes alike, or one that its feature summarises."""

    summarised: Feature | None
    widths: list[int]  # of its blocks, in one frame
    size: int  # the numbers that the device keeps for each window


@dataclass(frozen=True)
class Branch:
    input: Input
    channels: tuple[str, ...]
    window_s: float
    features: tuple[str, ...]
    framing: Framing | None = None  # without one, the window is the only frame
    taper: str = "none"
    kept: tuple[Block, ...] | None = None  # the blocks that a selection left, if not all
    integer: bool = False  # whether the features are their integer versions
    guide: Input | None = None  # the accelerometer that tells a gyroscope which way is up

    def __post_init__(self) -> None:
        for name in (*self.features, *(name for name, _ in self.kept or ())):
            self.by_name[name]  # refuses one that is not installed
        if not self._is_series and any(self.by_name[name].summary for name, _ in self.kept or ()):
            raise ValueError("a feature needs several frames")
        source = self.input
        for channel in self.computed:
            if reason := unsuited(channel, source.sensor, source.kind, source.axes, guided=True):
                raise ValueError(reason)
        if self.taper not in TAPERS:
            raise ValueError(unknown("window function", self.taper, TAPERS))

    @cached_property
    def shape(self) -> Shape:
        """Of one frame."""
        rate_hz = self.input.rate_hz
        samples = self.framing.samples if self.framing else window_samples(self.window_s, rate_hz)
        return Shape(samples, rate_hz, self.taper, self.input.bits * self.integer)

    @property
    def by_name(self) -> Mapping[str, Feature]:
        return _by_name(self.integer)

    @property
    def blocks(self) -> list[Block]:
        """The columns in their order: channel by channel, then pair by pair."""
        return list(_blocks(self._features, self.channels) if self.kept is None else self.kept)

    @property
    def computed(self) -> tuple[str, ...]:
        """The channels that are no plain axes."""
        return tuple(channel for channel in self.channels if channel not in self.input.axes)

    @property
    def needs_guide(self) -> bool:
        return self.input.kind != ACCELEROMETER and any_upright(self.channels, self.input.axes)

    @property
    def guide_samples(self) -> int:
        return window_samples(self.window_s, self.guide.rate_hz) if self.guide else 0

    @property
    def holds_frames(self) -> bool:
        """Whether the device keeps the computed channels for their pairs.

        The magnitude alone is computed again, which the price of a pair allows for.
        """
        if self.computed in ((), (MAGNITUDE.name,)):
            return False
        if self.kept is None:
            return len(self.channels) > 1 and any(each.pairwise for each in self._features)
        return any(len(pair) == 2 and {*pair} & {*self.computed} for _, pair in self.kept)

    @property
    def copies(self) -> int:
        return self.framing.copies if self.framing else 1

    @property
    def width(self) -> int:
        return sum(self.widths) if self._summarised else self._frame_work[0] * self.copies

    @cached_property
    def widths(self) -> list[int]:
        """Of each block."""
        blocks = self.blocks
        widths = {name: self.width_of((name, ())) for name in dict(blocks)}
        return [widths[name] for name, _ in blocks]

    def width_of(self, block: Block) -> int:
        feature = self.by_name[block[0]]
        if feature.summary and self.framing:
            return feature.summary.width(self.shape, self.framing.count)
        return feature.width(self.shape) * self.copies

    @property
    def pools(self) -> list[Pool]:
        """How the device gathers the frames of a window, in the order of the columns."""
        pools, frames = [], self.framing.count if self.framing else 1
        features = (self.by_name[name] for name, _ in self.blocks)
        for summary, run in groupby(features, lambda feature: feature.summary):
            if summary:
                size = summary.state(self.shape, frames)
                pools += [Pool(each, [each.width(self.shape)], size) for each in run]
            else:
                widths = [each.width(self.shape) for each in run]
                pools.append(Pool(None, widths, sum(widths) * self.copies))
        return pools

    @property
    def pool_bytes(self) -> int:
        """The memory of each window that is under way."""
        if not self._summarised:
            return 4 * self.width
        return (8 if self.integer else 4) * sum(pool.size for pool in self.pools)

    def keeping(self, blocks: Iterable[Block]) -> "Branch":
        """Return the branch that computes only these of its blocks."""
        wanted = set(blocks)
        kept = tuple(block for block in self.blocks if block in wanted)
        used = {channel for _, channels in kept for channel in channels}
        channels = tuple(channel for channel in self.channels if channel in used)
        guide = self.guide if any_upright(channels, self.input.axes) else None
        return replace(self, channels=channels, kept=kept, guide=guide)

    def demand(self, fresh_share: float = 1.0) -> Demand:
        """The work for one window, with the buffer of 16-bit samples and the results."""
        width, work = self._frame_work
        sizes = self.input.axes, self.shape.samples, width, len(self.computed) * self.holds_frames
        frame = work + _supplying(self.channels, *sizes, self.guide_samples)
        frame = whole_roots(frame) if self.integer else frame
        if not self.framing:
            return frame
        width -= sum(feature.width(self.shape) for feature in self._summarised)
        demand = self.framing.demand(frame, width, fresh_share, self.integer)
        return demand + self._summarising(self.framing.count) if self._summarised else demand

    def _summarising(self, frames: int) -> Demand:
        """The work of the summaries, and of keeping the pools apart."""
        demands, shape = [], self.shape
        for feature, _, size in self.pools:
            demands.append(Demand(_OWN_POOL * frames, 0, 40))
            if summary := feature and feature.summary:
                clearing = Demand((TURN + Ops(move=1)) * size, 4 * summary.width(shape, frames))
                demands += [summary.demand(shape, frames), clearing]
        return total(demands)

    @property
    def _is_series(self) -> bool:
        return bool(self.framing and self.framing.is_series)

    @cached_property
    def _features(self) -> tuple[Feature, ...]:
        """One with a summary needs a series of frames, as a pairwise one needs two channels."""
        features = (self.by_name[name] for name in self.features)
        return tuple(each for each in features if self._is_series or not each.summary)

    @cached_property
    def _summarised(self) -> list[Feature]:
        """The feature of each block that has a summary."""
        features = (self.by_name[name] for name, _ in self.blocks) if self._is_series else ()
        return [feature for feature in features if feature.summary]

    @cached_property
    def _frame_work(self) -> tuple[int, Demand]:
        if self.kept is None:
            return _work(self._features, len(self.channels), self.shape)
        return _work_of_blocks(self.kept, self.shape)

    def compute(
        self,
        blocks: Iterable[Block],
        counts_of: Callable[[str], Array],
        ends: Array,
        up: Array | None = None,
    ) -> dict[Block, Array]:
        """Return (width, windows) for each block, of the windows that end before `ends`.

        `counts_of` gives all the counts of an axis, and `up` is what its guide finds.
        """
        results = {
            block: np.empty((self.width_of(block), len(ends)), dtype=np.float32) for block in blocks
        }
        used, counts_of = {each for _, channels in results for each in channels}, cache(counts_of)
        framing, samples, rate_hz = self.framing, self.shape.samples, self.shape.rate_hz
        bits = self.shape.bits
        step = max(1, _CHUNK_SAMPLES // (samples * (framing.count if framing else 1)))
        for start in range(0, len(ends), step):
            rows = slice(start, start + step)
            frame_ends = framing.ends(ends[rows]) if framing else ends[rows]
            guided = None if up is None else up[:, rows]
            cut = cut_channels(self.input, used, counts_of, frame_ends, samples, guided)
            frames = {
                name: Frames(each, rate_hz, None, self.taper, bits) for name, each in cut.items()
            }
            for (name, channels), result in results.items():
                first = frames[channels[0]]
                if len(channels) == 2:
                    first = first.beside(frames[channels[1]])
                values = self.by_name[name].columns(first)
                if framing and (summary := self.by_name[name].summary):
                    series = values.reshape(len(values), -1, framing.count)
                    values = summary.compute(series, self.shape)
                elif framing:
                    values = framing.pooled(values, self.integer)
                result[:, rows] = values
        return results


@lru_cache(maxsize=1 << 8)
def _blocks(features: tuple[Feature, ...], channels: tuple[str, ...]) -> tuple[Block, ...]:
    return tuple(
        (feature.name, some)
        for size in (1, 2)
        for some in combinations(channels, size)
        for feature in features
        if feature.pairwise == (size == 2)
    )


def _by_name(integer: bool) -> Mapping[str, Feature]:
    return INTEGER_FEATURES if integer else FEATURES


@lru_cache(maxsize=1 << 12)
def _supplying(
    channels: tuple[str, ...],
    axes: tuple[str, ...],
    samples: int,
    width: int,
    held: int,
    guide: int,
) -> Demand:
    """The work of giving the features their frames, of which `held` are kept for the pairs."""
    demand = buffering(samples, len(axes), len(channels), width)
    holding = Demand(reading(samples) * held, 4 * samples * held, 120 * bool(held))
    return demand + channels_demand(channels, axes, samples, guide) + holding


@lru_cache(maxsize=1 << 14)
def _work(wanted: tuple[Feature, ...], channels: int, shape: Shape) -> tuple[int, Demand]:
    """Return the number of columns, and the demand with each shared step charged once."""
    times = {False: channels, True: channels * (channels - 1) // 2}
    features = [feature for feature in wanted if times[feature.pairwise]]
    demand = total(
        _demand(step, shape, times[getattr(step, "pairwise", False)]) for step in steps_of(features)
    )
    return sum(feature.width(shape) * times[feature.pairwise] for feature in features), demand


@lru_cache(maxsize=1 << 12)
def _work_of_blocks(blocks: tuple[Block, ...], shape: Shape) -> tuple[int, Demand]:
    """As `_work`, where each channel has features of its own."""
    by_name = _by_name(bool(shape.bits))
    runs: defaultdict[Step, set[object]] = defaultdict(set)
    for name, channels in blocks:
        for step in steps_of([by_name[name]]):
            runs[step].update([channels] if getattr(step, "pairwise", False) else channels)
    demand = total(_demand(step, shape, len(each)) for step, each in runs.items())
    if shape.bits:  # integer steps are inlined, anew for each choice of features
        choices = {tuple(name for name, own in blocks if own == each) for _, each in blocks}
        inlined = Counter(step for names in choices for step in steps_of(by_name[n] for n in names))
        again = sum(step.demand(shape).own_flash_bytes * (n - 1) for step, n in inlined.items())
        demand += Demand(flash_bytes=again)
    return sum(by_name[name].width(shape) for name, _ in blocks), demand


@lru_cache(maxsize=1 << 14)
def _demand(step: Step, shape: Shape, times: int) -> Demand:
    return step.demand(shape).repeated(times)
