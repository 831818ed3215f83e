"""A cheap sensor that is always on, and wakes the recogniser when a block of its samples is lively.

Sums are whole and the comparison is in the design's own arithmetic, so the device opens exactly
when the study did.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal, get_args

import numpy as np

from objectives.errors import Infeasible
from objectives.evaluation.context import Context
from objectives.evaluation.feature_source import FeatureSource
from objectives.pipeline.arithmetic import in_integers
from objectives.pipeline.sensors import input_of
from objectives.power.demand import Demand, Ops
from objectives.power.streaming import STREAM
from objectives.records import Array
from objectives.signals.acquisition import Input
from objectives.signals.windows import duration_of, samples_by, window_samples
from search_spaces.design import Design

if TYPE_CHECKING:
    from objectives.c.program import Program

GateKind = Literal["amplitude", "tilt", "rms_ratio"]
GATES: tuple[str, ...] = get_args(GateKind)
MOST_SAMPLES = 1 << 15  # of a block, so that its sums fit 64 bits


@dataclass(frozen=True)
class Gate:
    """`threshold` is in the sensor's unit, in degrees, or a ratio, as `kind` has it.

    amplitude: the RMS of the axis about its mean is above the threshold.
    tilt: the axis points further above the horizontal; with a negative threshold, below it.
    rms_ratio: the first input's RMS is more times that of the second (Stäger 2006, eq. 4.1).
    """

    kind: GateKind
    inputs: tuple[Input, ...]
    axis: str  # of the first input
    samples: int  # of a block
    threshold: float
    integer: bool = False
    votes: bool = False  # whether the windows of an open segment vote on its class

    def __post_init__(self) -> None:
        paired = len(self.inputs) == 1 + (self.kind == "rms_ratio")
        if not (paired and self.axis in self.inputs[0].axes and 0 < self.samples <= MOST_SAMPLES):
            raise ValueError("the gate's inputs, axis and block don't fit together")

    @property
    def block_s(self) -> float:
        return duration_of(self.samples, self.inputs[0].rate_hz)

    @property
    def factor(self) -> np.float32:
        """The threshold in the terms that `blocks_open` compares."""
        if self.kind == "tilt":
            return np.float32(math.sin(math.radians(self.threshold)) ** 2)
        scale = self.samples if self.kind == "amplitude" else self.inputs[1].step
        return np.float32((self.threshold * scale / self.inputs[0].step) ** 2)

    @property
    def whole_factor(self) -> tuple[int, int, int]:
        """Return bits to drop from both sides, and then what to multiply each by within 64 bits."""
        if self.kind == "amplitude":
            return 0, 1, int(min(float(self.factor), 2.0**62))
        most = max(len(each.axes) * (self.samples << each.bits - 1) ** 2 for each in self.inputs)
        first = max(1, round(65_536 / max(1.0, float(self.factor))))
        return max(0, most.bit_length() - 46), first, round(min(float(self.factor) * first, 65_536))

    def _exceeds(self, first: Array, second: Array) -> Array:
        """Whether the first is above the factor times the second."""
        if not self.integer:
            return np.asarray(_single(first) > self.factor * _single(second))
        dropped, *factors = self.whole_factor
        return np.asarray((first >> dropped) * factors[0] > (second >> dropped) * factors[1])

    def blocks_open(self, counts_of: Callable[[Input, str], Array]) -> Array:
        """Judge each whole block of one recording."""
        first, last = self.inputs[0], self.inputs[-1]
        count = min(len(counts_of(each, each.axes[0])) for each in self.inputs) // self.samples

        def blocks(source: Input, axis: str) -> Array:
            return counts_of(source, axis)[: count * self.samples].reshape(count, self.samples)

        def spread(values: Array) -> Array:
            squares = np.einsum("ij,ij->i", values, values, dtype=np.int64)
            return np.asarray(self.samples * squares - values.sum(axis=1, dtype=np.int64) ** 2)

        if self.kind == "tilt":
            sums = {axis: blocks(first, axis).sum(axis=1, dtype=np.int64) for axis in first.axes}
            along = sums[self.axis] * (-1 if self.threshold < 0 else 1)
            length = np.sum([each**2 for each in sums.values()], axis=0)
            return self._exceeds(np.maximum(along, 0) ** 2, length)
        against = (
            spread(blocks(last, last.axes[0])) if self.kind == "rms_ratio" else np.ones(1, np.int64)
        )
        return self._exceeds(spread(blocks(first, self.axis)), against)

    def opens(self, blocks_open: Array, check_us: Array) -> Array:
        """At each check of one recording: was any block open since the last, or else the newest?"""
        ended = samples_by(check_us, self.inputs[0].rate_hz) // self.samples
        ended = np.minimum(ended, len(blocks_open))
        since = np.minimum(np.append(0, ended[:-1]), np.maximum(ended - 1, 0))
        so_far = np.append(0, np.cumsum(blocks_open))
        return np.asarray(so_far[ended] > so_far[since])

    def opens_in(self, source: FeatureSource, recording: Array, check_us: Array) -> Array:
        """The same for all the checks of several recordings, in order."""

        def blocks_open(index: int) -> Array:
            def counts_of(each: Input, axis: str) -> Array:
                return source.counts(each, axis)[slice(*source.starts(each)[index : index + 2])]

            key = "gate", source.name, self, index
            return source.cache.get(key, lambda: self.blocks_open(counts_of))

        indices, firsts = np.unique(recording, return_index=True)
        checks = zip(indices.tolist(), np.split(check_us, firsts[1:]), strict=False)
        opens = [self.opens(blocks_open(index), each) for index, each in checks]
        return np.concatenate([np.zeros(0, dtype=bool), *opens])

    def describe(self) -> str:
        source = self.inputs[0]
        unit = {"amplitude": source.unit, "tilt": "degrees"}.get(self.kind)
        limit = f"{self.threshold:g} {unit or f'times {self.inputs[-1].sensor}'}"
        axis = "" if source.kind == "microphone" else f" {self.axis}"
        limit += ", a vote over each segment" * self.votes
        kind = self.kind.replace("_", " ")
        return f"{kind} gate on {source.sensor}{axis} at {source.rate_hz:g} Hz, {limit}"

    def c_code(self, c: "Program", period_us: int) -> str:
        """Define `bool NAME(state)`: whether the gate has opened since it was last asked."""
        streams = [
            c.stream(source, 0, sleep="never, since the gate listens", name=f"gate_{source.sensor}")
            for source in self.inputs
        ]
        most_blocks = period_us * self.inputs[0].rate_hz / 1e6 // self.samples + 2
        c.render(__name__, "gate", name := c.name("gate_opened"), self, streams, int(most_blocks))
        return name

    def demand(self, period_s: float) -> Demand:
        """The work of one period, which is paid whether the gate opens or not."""
        blocks = period_s / self.block_s
        axes = sum(len(each.axes) for each in self.inputs)
        each_sample = Ops(move=5, whole_add=3) * axes + Ops(move=3, whole_add=1, branch=2) * len(
            self.inputs
        )
        ops = (
            each_sample * self.samples
            + Ops(move=11, convert=1, add=1, whole_add=5, multiply=1, wide_multiply=3, branch=6)
            * axes
        ) * blocks
        ops += STREAM.ops * (2 + 2 * len(self.inputs))  # the clocks stop twice a period
        if self.integer:
            ops = replace(ops, convert=0, add=0, multiply=0)
        return Demand(
            ops,
            48 + 24 * axes + (16 if self.integer else 8) * math.ceil(blocks),
            420 + 400 * len(self.inputs),
        )


def _single(whole: Array) -> Array:
    """Round to float32 as the device does, one half of the 64 bits at a time."""
    high, low = (whole >> 32).astype(np.float32), (whole & 0xFFFFFFFF).astype(np.float32)
    return np.asarray(high * np.float32(1 << 32) + low)


def gate_of(design: Design, context: Context) -> Gate | None:
    if (kind := design.get("gate", "none")) == "none":
        return None
    name, axis, rate_hz, block_s, threshold = (
        design[f"{kind}_gate.{key}"]
        for key in ("sensor", "axis", "rate_hz", "window_s", "threshold")
    )
    channels = {name: context.dataset.sensor(name).axes if kind == "tilt" else (axis,)}
    if reference := design.get(f"{kind}_gate.reference"):
        channels[reference] = context.dataset.sensor(reference).axes[:1]
    inputs = [input_of(context, s, axes, rate_hz, None, design) for s, axes in channels.items()]
    samples, least = window_samples(block_s, rate_hz), 1 if kind == "tilt" else 2
    if not least <= samples <= MOST_SAMPLES:
        raise Infeasible(
            f"the gate's window holds {samples} samples, but must hold {least} to {MOST_SAMPLES}"
        )
    votes = design.get(f"{kind}_gate.vote") == "segment"
    return Gate(kind, tuple(inputs), axis, samples, float(threshold), in_integers(design), votes)
