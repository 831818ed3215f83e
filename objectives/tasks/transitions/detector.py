"""The detector of a design: its settings, and the observations that it makes."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from objectives.c.integer import lacking
from objectives.errors import Infeasible
from objectives.evaluation.context import Context
from objectives.features.integer.registry import require_integer
from objectives.pipeline.arithmetic import in_integers
from objectives.pipeline.sensors import describe_input, inputs_of, sampling_of
from objectives.power.workload import Sampling
from objectives.records import Array
from objectives.signals.acquisition import Input
from objectives.signals.windows import window_samples
from objectives.tasks.transitions import integer
from objectives.tasks.transitions.likelihood import (
    FLOOR,
    LARGEST_OBSERVATION,
    LONGEST_PANE,
    STATISTICS,
    STEPS_IN_NOISE,
    compare,
    log_likelihoods,
)
from objectives.tasks.transitions.observations import FEATURES, SCALARS, Observer
from search_spaces.design import Design

# Just over a half: means of counts often lie on a half, where float32 could round either way.
ROUNDING = 0.5 + 1 / 127


@dataclass(frozen=True)
class Detector:
    input: Input
    channels: tuple[str, ...]
    feature: str
    frame_samples: int
    pane_frames: int
    hold_frames: int  # that a peak must stand before it counts
    noise: float  # in the input's unit
    statistic: str
    integer: bool = False

    def __post_init__(self) -> None:
        if self.feature not in FEATURES or self.statistic not in STATISTICS:
            raise ValueError(f"unknown feature or statistic: {self.feature}, {self.statistic}")
        if (
            self.pane_frames > LONGEST_PANE
            or not min(self.frame_samples, self.pane_frames, self.hold_frames, self.noise) > 0
        ):
            raise ValueError("a detector's sizes and noise are out of range")
        if self.integer and (
            self.feature not in SCALARS or len(self.channels) > integer.MOST_CHANNELS
        ):
            raise ValueError("the detector's feature and channels don't fit integers")

    @classmethod
    def of(cls, design: Design, context: Context, whole: Design | None = None) -> Self:
        ((source, channels),) = inputs_of(context, design, whole)
        feature, samples = design["feature"], design["frame_samples"]
        pane = window_samples(design["window_s"], source.rate_hz) // (2 * samples)
        if not 1 <= pane <= LONGEST_PANE:
            raise Infeasible(f"the detector's window must hold 2 to {2 * LONGEST_PANE} frames")
        if samples < 2 and feature not in ("mean", "minimum", "maximum"):
            raise Infeasible(f"{feature} needs two samples in a frame")
        hold, noise = max(1, round(2 * pane * design["hold"])), design.of(source.sensor, "noise")
        if is_integer := in_integers(whole or design):
            if feature not in SCALARS:  # its covariance would have to be factored
                raise lacking(f"the detector's {feature}")
            if len(channels) > integer.MOST_CHANNELS:
                raise Infeasible(
                    f"integer arithmetic allows at most {integer.MOST_CHANNELS} channels"
                )
            require_integer(source, channels, [feature], samples, 1)
        sizes = samples, pane, hold, noise
        return cls(source, channels, feature, *sizes, design["statistic"], is_integer)

    @cached_property
    def observer(self) -> Observer:
        return Observer(self.feature, self.frame_samples, self.input.bits * self.integer)

    @property
    def gain(self) -> float:
        """What turns an observation into steps."""
        of_counts = STEPS_IN_NOISE * (self.input.step / self.noise) ** self.observer.degree
        return float(of_counts * self.observer.unit)

    @property
    def frame_us(self) -> int:
        """Frames follow the clock, as all windows do, and so never share a sample."""
        return -(-self.frame_samples * 10**9 // round(self.input.rate_hz * 1000))

    @property
    def frame_s(self) -> float:
        return self.frame_us / 1e6

    @property
    def delay_frames(self) -> int:
        """From a detection's position until it is ready."""
        return self.pane_frames + self.hold_frames

    @property
    def delay_s(self) -> float:
        return self.delay_frames * self.frame_s

    @property
    def complexity(self) -> float:
        """Boyd's cost of one comparison (eq. 7 to 9), for each channel."""
        width = self.observer.width
        test = 2 * (2 * self.pane_frames) * width**2 + width**3
        return len(self.channels) * (self.observer.complexity + test)

    def observe(self, frames: Array) -> Array:
        """From counts (frames, samples) to whole steps (frames, width)."""
        if self.integer:
            return integer.in_steps(self.observer(frames), self.gain).astype(np.int32)
        steps = np.floor(self.observer(frames) * np.float64(self.gain) + ROUNDING)
        return np.ascontiguousarray(
            np.clip(steps, -LARGEST_OBSERVATION, LARGEST_OBSERVATION), np.int32
        )

    def log_likelihoods(self, observations: Array, span: int) -> Array:
        """Of the `span` observations up to each. The integer version gives the mean for a frame."""
        if self.integer:
            return integer.log_likelihoods(observations, span)
        return log_likelihoods(observations, span, FLOOR)

    def compare(self, pane: Array, window: Array) -> Array:
        """From the log-likelihoods of each frame's pane and window to the statistic."""
        score = integer.compare if self.integer else compare
        return score(pane, window, self.pane_frames, self.statistic).astype(np.float32)

    def sampling(self, context: Context) -> list[Sampling]:
        """The sensor never sleeps."""
        return sampling_of(context, self.input, self.frame_s, 1 / self.frame_s)

    def describe(self) -> tuple[str, ...]:
        window_s, hold_s = 2 * self.pane_frames * self.frame_s, self.hold_frames * self.frame_s
        return (
            describe_input(self.input, self.channels),
            f"{self.feature} of {self.frame_samples} samples",
            f"{self.statistic} over {window_s:.3g} s, noise {self.noise:g} {self.input.unit}",
            f"peaks held {hold_s:.3g} s" + ", in integers" * self.integer,
        )
