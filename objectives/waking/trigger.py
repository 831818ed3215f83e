"""What wakes an alarm's classifier: a peak above a threshold, or else every period.

It is no `WakePolicy`, since those judge a cheap stage's confidences once a period. Like the gate,
it listens to each sample and works in whole numbers, so the device wakes exactly as the study did.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Literal, get_args

import numpy as np

from objectives.compiled import compiled
from objectives.evaluation.feature_source import FeatureSource
from objectives.features.framing import samples_in
from objectives.power.demand import Demand, Ops
from objectives.records import Array
from objectives.signals.acquisition import Input
from objectives.signals.windows import Timing, duration_of, microseconds

if TYPE_CHECKING:
    from objectives.c.program import Program
    from objectives.c.stream import Stream

TriggerKind = Literal["peak", "period"]
TRIGGERS: tuple[str, ...] = get_args(TriggerKind)
_MOST_SAMPLES = 1 << 24  # before or after a trigger


@dataclass(frozen=True, eq=False)
class Triggers:
    """Those that fired in some recordings, in order. At most one is ready in a period."""

    recording: Array
    period: Array  # the number of the period at whose end it is ready
    ready_us: Array
    age: Array  # the samples that came between it and then
    position_us: Array
    height: Array  # of a peak, squared, in counts; 1 for a period


@dataclass(frozen=True)
class Trigger:
    """A peak is the highest sample until a period passes with none higher.

    A sample's height is the length of the vector of its axes, gravity included.
    """

    kind: TriggerKind
    input: Input
    period_s: float
    threshold: float  # in the sensor's unit; a period has no use for it
    before: int  # the samples of history that it needs. It is deaf until they are in.
    after: int  # and those that must follow before it is ready

    def __post_init__(self) -> None:
        sizes = self.before, self.after, self.period_samples - 1
        if not (all(0 <= size < _MOST_SAMPLES for size in sizes) and self.before + self.wait):
            raise ValueError("the trigger's period and its samples don't fit together")

    @property
    def period_samples(self) -> int:
        """The most that one period brings."""
        return math.ceil(samples_in(self.period_s, self.input.rate_hz))

    @property
    def wait(self) -> int:
        """The least age at which it is ready."""
        return max(self.after, self.period_samples) if self.kind == "peak" else self.after

    @property
    def oldest(self) -> int:
        """The greatest age."""
        return self.wait + (self.period_samples - 1) * (self.kind == "peak")

    @property
    def limit(self) -> int:
        """The threshold in the terms of `height`."""
        counts = min(self.threshold / self.input.step, len(self.input.axes) ** 0.5 * 32_768)
        return math.floor(counts**2)

    @property
    def pending(self) -> int:
        """The most peaks that wait at once."""
        return (self.wait - 1) // (self.period_samples + 1) + 1

    @property
    def first_s(self) -> float:
        """From the start to the end of the first period."""
        return duration_of(self.before + self.wait, self.input.rate_hz)

    @property
    def timing(self) -> Timing:
        return Timing(self.first_s, self.period_s, step_s=self.period_s, any_phase=True)

    def triggers(self, source: FeatureSource) -> Triggers:
        key = "triggers", source.name, self
        return source.shared(key, lambda: source.cache.get(key, lambda: self._triggers(source)))

    def _triggers(self, source: FeatureSource) -> Triggers:
        grid = source.grid(self.timing)
        rows, age = np.arange(len(grid.end_us)), np.full(len(grid.end_us), self.wait)
        height = np.ones(len(rows), dtype=np.int64)
        if self.kind == "peak":
            starts, heard = (
                source.starts(self.input),
                source.ends(self.input, grid.recording, grid.end_us),
            )
            axes = np.array([source.counts(self.input, axis) for axis in self.input.axes])
            at, height = _peaks(axes, starts, self.before, self.period_samples, self.limit)
            rows = heard.searchsorted(at + self.wait)
            ready = np.append(grid.recording, -1)[rows] == starts.searchsorted(at) - 1
            rows, height = rows[ready], height[ready]
            age = heard[rows] - at[ready]
        us = 1 / samples_in(1e-6, self.input.rate_hz)
        position_us = grid.end_us[rows] - age * us.numerator // us.denominator
        return Triggers(grid.recording[rows], rows, grid.end_us[rows], age, position_us, height)

    def watched_s(self, source: FeatureSource) -> tuple[Array, Array]:
        """Return from when and until when it could fire in each recording, and be ready in time."""
        grid, rate_hz = source.grid(self.timing), self.input.rate_hz
        first_s, last_s = np.full(len(source.shards), np.inf), np.full(len(source.shards), -np.inf)
        np.maximum.at(last_s, grid.recording, grid.end_us / 1e6 - self.wait / rate_hz)
        if self.kind == "peak":
            return np.full(len(last_s), self.before / rate_hz), last_s
        np.minimum.at(first_s, grid.recording, grid.end_us / 1e6 - self.wait / rate_hz)
        return first_s - self.period_s / 2, last_s + self.period_s / 2

    def ratio(self, other: Input) -> Fraction:
        """Another input's samples for each of its own."""
        return samples_in(1, other.rate_hz) / samples_in(1, self.input.rate_hz)

    def describe(self) -> str:
        if self.kind == "period":
            return f"triggered every {self.period_s:g} s"
        source = self.input
        return (
            f"triggered by a peak of {source.sensor} above {self.threshold:g} {source.unit}, "
            f"checked every {self.period_s:g} s"
        )

    def demand(self) -> Demand:
        """The work of one period, which is paid whether it fires or not."""
        if self.kind == "period":
            return Demand()
        axes = len(self.input.axes)
        each = Ops(move=4 + axes, whole_add=2, whole_multiply=axes, branch=3)
        ops = each * (self.period_s * self.input.rate_hz) + Ops(move=4, whole_add=2, branch=2)
        return Demand(ops, 32 + 4 * self.pending, 170 + 8 * axes)

    def c_code(self, c: "Program", stream: "Stream") -> str:
        """Return a statement that declares `bool triggered` and `uint32_t age`, once a period."""
        return c.render(__name__, self.kind, self, stream)

    def c_position(self, stream: "Stream") -> str:
        """Return an expression for when it fired, in µs."""
        us = 1 / stream.samples_per_us
        parts = f" / {us.denominator}u" * (us.denominator > 1)
        narrow = self.oldest * us.numerator < 2**32
        return f"state->time_us - {'' if narrow else '(uint64_t)'}age * {us.numerator}u{parts}"

    @property
    def period_us(self) -> int:
        return microseconds(self.period_s)


@compiled
def _peaks(axes: Array, starts: Array, deaf: int, quiet: int, limit: int) -> tuple[Array, Array]:
    """Return the count of samples up to and with each peak, and its height."""
    most = axes.shape[1] // (quiet + 1) + 1
    places, heights, found = np.empty(most, np.int64), np.empty(most, np.int64), 0
    for recording in range(len(starts) - 1):
        highest, at = 0, 0
        for i in range(starts[recording] + deaf, starts[recording + 1]):
            height = 0
            for axis in range(len(axes)):
                height += np.int64(axes[axis, i]) * axes[axis, i]
            if height > max(limit, highest):
                highest, at = height, i
            elif highest and i - at == quiet:
                places[found], heights[found] = at + 1, highest
                highest, found = 0, found + 1
    return places[:found], heights[:found]
