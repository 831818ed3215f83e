"""The detector of a design: from counts to the peaks of its statistic, and what that costs."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from objectives.cache import Cache
from objectives.errors import Infeasible
from objectives.power.demand import Demand, Ops
from objectives.power.workload import Sampling
from objectives.recordings.acquisition import MAGNITUDE, Input
from objectives.recordings.windows import microseconds, samples_by, window_samples
from objectives.records import Array
from objectives.tasks.bench import Bench
from objectives.tasks.ground import Ground
from objectives.tasks.sensing import describe_input, inputs_of, sampling_of
from objectives.tasks.transitions.likelihood import (
    LARGEST_OBSERVATION,
    LONGEST_PANE,
    STATISTICS,
    compare,
    log_likelihoods,
    peak_frames,
)
from objectives.tasks.transitions.observations import FEATURES, Observer
from search_spaces.design import Design

# Observations are rounded to this share of the noise, so the covariance floor is its square.
STEPS_IN_NOISE = 16
FLOOR = float(STEPS_IN_NOISE**2)


@dataclass(frozen=True, eq=False)
class Peaks:
    """The peaks of several recordings, in order. Those above a threshold are detections."""

    recording: Array
    position_s: Array  # the estimate of the transition: the middle of the window
    ready_us: Array  # when the device knows of it
    height: Array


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

    def __post_init__(self) -> None:
        if self.feature not in FEATURES or self.statistic not in STATISTICS:
            raise ValueError(f"unknown feature or statistic: {self.feature}, {self.statistic}")
        if not min(self.frame_samples, self.pane_frames, self.hold_frames, self.noise) > 0:
            raise ValueError("a detector's sizes and noise must be above 0")

    @classmethod
    def of(cls, design: Design, ground: Ground) -> Self:
        ((source, channels),) = inputs_of(ground, design)
        feature, samples = design["feature"], design["frame_samples"]
        pane = window_samples(design["window_s"], source.rate_hz) // (2 * samples)
        if not 1 <= pane <= LONGEST_PANE:
            raise Infeasible(f"the detector's window must hold 2 to {2 * LONGEST_PANE} frames")
        if samples < 2 and feature not in ("mean", "minimum", "maximum"):
            raise Infeasible(f"{feature} needs two samples in a frame")
        hold, noise = max(1, round(2 * pane * design["hold"])), design.of(source.sensor, "noise")
        return cls(source, channels, feature, samples, pane, hold, noise, design["statistic"])

    @cached_property
    def observer(self) -> Observer:
        return Observer(self.feature, self.frame_samples)

    @property
    def gain(self) -> float:
        """What turns an observation of counts into steps."""
        return float(STEPS_IN_NOISE * (self.input.step / self.noise) ** self.observer.degree)

    @property
    def frame_s(self) -> float:
        return self.frame_samples / self.input.rate_hz

    @property
    def delay_s(self) -> float:
        """From a detection's position until it is ready."""
        return (self.pane_frames + self.hold_frames) * self.frame_s

    @property
    def complexity(self) -> float:
        """Boyd's cost of one comparison (eq. 7 to 9), for each channel."""
        width = self.observer.width
        test = 2 * (2 * self.pane_frames) * width**2 + width**3
        return len(self.channels) * (self.observer.complexity + test)

    def observe(self, frames: Array) -> Array:
        """From counts (frames, samples) to whole steps (frames, width)."""
        steps = np.floor(self.observer(frames) * self.gain + _ROUNDING)
        return np.asarray(np.clip(steps, -LARGEST_OBSERVATION, LARGEST_OBSERVATION), np.int32)

    def stream_peaks(self, counts: Array) -> Peaks:
        """Scan one stream of counts, of shape (samples, axes)."""

        def channel(name: str) -> Array:
            return self.input.channel(name, lambda axis: counts[:, self.input.axes.index(axis)])

        return Scan(self, channel, np.array([0]), np.array([len(counts)]), Cache(0)).peaks()

    def scan(self, bench: Bench) -> "Scan":
        """Scan all recordings of a side."""
        every = np.arange(len(bench.side.recordings))
        durations_us = np.array([microseconds(r.duration_s) for r in bench.side.recordings])
        starts, ends = (bench.ends(self.input, every, at) for at in (0 * every, durations_us))
        return Scan(
            self,
            lambda name: bench.counts(self.input, name),
            starts,
            ends,
            bench.cache,
            bench.side.name,
        )

    def sampling(self, ground: Ground) -> list[Sampling]:
        """The sensor never sleeps."""
        return sampling_of(ground, self.input, self.frame_s, 1 / self.frame_s)

    def demand(self) -> Demand:
        """The work for one frame, which does not grow with the window."""
        samples, width, channels = self.frame_samples, self.observer.width, len(self.channels)
        pairs, axes = width * (width + 1) // 2, len(self.input.axes)
        weights = 0 if self.observer.is_scalar else self.observer.basis.size
        observing = Ops(move=1, add=2, branch=1) * samples + _MAC * weights + _STEP * width
        fitting = _PAIR * pairs + _PIVOT * width + _MAC * (width * (width**2 - 1) / 3)
        ops = (observing + fitting * 2) * channels + _FRAME
        if MAGNITUDE in self.channels:
            ops += Ops(move=axes + 2, add=axes + 1, multiply=axes, root=1) * samples
        ram_bytes = (
            2 * samples * axes
            + 4 * self.pane_frames * (2 * channels * width + 1)
            + 16 * channels * (width + pairs)
            + 4 * (samples + pairs + 3 * width)
        )
        return Demand(ops, ram_bytes + 160, 1800 + 4 * weights)

    def describe(self) -> tuple[str, ...]:
        window_s, hold_s = 2 * self.pane_frames * self.frame_s, self.hold_frames * self.frame_s
        return (
            describe_input(self.input, self.channels),
            f"{self.feature} of {self.frame_samples} samples",
            f"{self.statistic} over {window_s:.3g} s, noise {self.noise:g} {self.input.unit}",
            f"peaks held {hold_s:.3g} s",
        )


# Just over a half: means of counts often lie on a half, where float32 could round either way.
_ROUNDING = 0.5 + 1 / 127
_MAC = Ops(move=2, add=1, multiply=1, branch=1)
_STEP = Ops(move=3, add=1, multiply=1, branch=3)
_PAIR = Ops(move=10, add=25, multiply=8, branch=3)
_PIVOT = Ops(move=8, add=6, multiply=3, divide=1, root=1, log=1, branch=3)
_FRAME = Ops(move=30, add=10, branch=12)


@dataclass(frozen=True, eq=False)
class Scan:
    """A detector over recordings that lie end to end in the counts of each channel."""

    detector: Detector
    counts_of: Callable[[str], Array]
    starts: Array
    ends: Array
    cache: Cache
    name: Hashable = None  # of the recordings, in the cache

    @cached_property
    def frames(self) -> tuple[Array, Array]:
        """The recording of each frame, and its number within that."""
        counts = (self.ends - self.starts) // self.detector.frame_samples
        recording = np.repeat(np.arange(len(counts)), counts)
        return recording, np.arange(len(recording)) - (np.cumsum(counts) - counts)[recording]

    def statistic(self) -> Array:
        """Of the window that ends with each frame. Channels are taken to be independent."""
        detector = self.detector
        pane, whole = (
            np.sum([self._log_likelihoods(channel, span) for channel in detector.channels], axis=0)
            for span in (detector.pane_frames, 2 * detector.pane_frames)
        )
        return compare(pane, whole, detector.pane_frames, detector.statistic).astype(np.float32)

    def _log_likelihoods(self, channel: str, span: int) -> Array:
        detector, source, samples = self.detector, self.detector.input, self.detector.frame_samples
        key = self.name, source.sensor, channel, source.rate_hz, source.bits
        observed = "observations", *key, detector.observer, detector.noise

        def observe() -> Array:
            counts = self.counts_of(channel)
            stretches = zip(
                self.starts, self.ends - (self.ends - self.starts) % samples, strict=True
            )
            framed = np.concatenate([counts[start:end] for start, end in stretches])
            return detector.observe(framed.reshape(-1, samples))

        return self.cache.get(
            (observed, span),
            lambda: log_likelihoods(self.cache.get(observed, observe), span, FLOOR),
        )

    def peaks(self) -> Peaks:
        return self.cache.get(("peaks", self.name, self.detector), self._peaks)

    def _peaks(self) -> Peaks:
        detector, statistic, (recording, index) = self.detector, self.statistic(), self.frames
        found = peak_frames(statistic, index, 2 * detector.pane_frames - 1, detector.hold_frames)
        done = index[found] + 1
        samples = (done + detector.hold_frames) * detector.frame_samples
        return Peaks(
            recording[found],
            (done - detector.pane_frames) * detector.frame_s,
            time_of(samples, detector.input.rate_hz),
            statistic[found],
        )


def time_of(samples: Array, rate_hz: float) -> Array:
    """Return the first microsecond by which this many samples are complete."""
    time_us = np.floor(samples * (1e9 / round(rate_hz * 1000))).astype(np.int64)
    return np.asarray(time_us + (samples_by(time_us, rate_hz) < samples))
