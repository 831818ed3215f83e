"""Labelled recordings, whatever form they came in."""

import hashlib
import math
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from objectives.errors import UserError
from objectives.records import Array

RAW = "raw"
MAIN_KINDS = ("accelerometer", "gyroscope", "microphone", "ecg")
# The one unit in which each kind of sensor is kept, unless its data is in raw units.
UNITS = {
    "accelerometer": "g",
    "gyroscope": "deg/s",
    "magnetometer": "uT",
    "microphone": "full scale",
    "ecg": "mV",
}


@dataclass(frozen=True)
class Sensor:
    name: str
    kind: str
    axes: tuple[str, ...]
    unit: str
    range: tuple[float, float] | None = None  # replaces the profile's; needed for raw units
    derived_from: tuple[str, ...] = ()  # kinds of sensor that the device computed this one from


@dataclass(frozen=True, eq=False)
class Signal:
    """Evenly spaced float32 samples of shape (samples, axes). Sample i starts at i / rate_hz."""

    samples: Array
    rate_hz: float

    @property
    def duration_s(self) -> float:
        return len(self.samples) / self.rate_hz


class _Absent(Signal):
    """Stands for samples of this shape that were left behind. It takes no room, even pickled."""

    def __init__(self, shape: tuple[int, ...], rate_hz: float) -> None:
        super().__init__(np.broadcast_to(np.float32("nan"), shape), rate_hz)

    def __reduce__(self) -> tuple[Any, ...]:
        return _Absent, (self.samples.shape, self.rate_hz)


@dataclass(frozen=True)
class Span:
    start_s: float
    end_s: float
    label: str


@dataclass(frozen=True, eq=False)
class Recording:
    """An unbroken stretch whose signals start together. Spans are in order and don't overlap.

    Stretches of one recording share its `name`; `start_s` is where each lies within it.
    """

    name: str
    signals: Mapping[str, Signal]
    spans: tuple[Span, ...] = ()
    subject: str | None = None
    source: str | None = None
    start_s: float = 0.0
    # In a sample of the data, its part within `counted_s` stands for `weight` such parts.
    weight: float = 1.0
    counted_s: tuple[float, float] = (-math.inf, math.inf)  # on the scale of `start_s`

    @cached_property
    def duration_s(self) -> float:
        return min(signal.duration_s for signal in self.signals.values())

    def cut(self, start_s: float, end_s: float) -> "Recording":
        """Return a stretch of this one, sharing its memory."""
        signals = {
            name: Signal(
                signal.samples[round(start_s * signal.rate_hz) : round(end_s * signal.rate_hz)],
                signal.rate_hz,
            )
            for name, signal in self.signals.items()
        }
        spans = tuple(
            Span(max(s.start_s, start_s) - start_s, min(s.end_s, end_s) - start_s, s.label)
            for s in self.spans
            if s.start_s < end_s and s.end_s > start_s
        )
        return replace(self, signals=signals, spans=spans, start_s=self.start_s + start_s)


@dataclass(frozen=True, eq=False)
class Dataset:
    """Labelled recordings that all have the same sensors.

    Make one with `read_dataset`, `from_frames` or `from_arrays`. It has the names of its
    `classes` and `subjects`, and `notices` that say what reading guessed, repaired or skipped.
    """

    sensors: tuple[Sensor, ...]
    recordings: tuple[Recording, ...]
    clips: bool = False
    notices: tuple[str, ...] = ()  # what reading inferred, repaired or skipped
    repairs: Mapping[str, int] = field(default_factory=dict)  # counts, by kind
    skipped: Mapping[str, str] = field(default_factory=dict)  # reasons, by file
    settings: Mapping[str, Any] = field(default_factory=dict)  # [data], with the whole plan
    warnings: tuple[str, ...] = ()  # those of the notices that tell of lost or made-up samples
    repaired: Mapping[str, Mapping[str, int]] = field(default_factory=dict)  # by kind and place
    # For each recording with an uneven clock: times, and the rows a second that were logged there.
    logged: Mapping[str, Sequence[Sequence[float]]] = field(default_factory=dict)
    explanations: tuple[str, ...] = ()  # those of the notices that say how the plan was found
    details: tuple[str, ...] = ()  # further notices, of kinds that `notices` has already
    # For each recording, how it was made: its "form" of file and, if known, its "device".
    setups: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    # The path and the keys that it was read with. A changed copy has none.
    read_from: tuple[Path, Mapping[str, Any]] | None = field(default=None, init=False)

    def __post_init__(self) -> None:
        if not self.recordings:
            raise UserError("the data holds no recordings. Check its path and pattern.")
        for recording in self.recordings:
            _check(recording, self.sensors)
            if self.clips and len({span.label for span in recording.spans}) > 1:
                raise UserError(
                    f"{recording.name} has several labels, but a clip may have only one. Set "
                    "clips = false under [data]."
                )
            if self.subjects and recording.subject is None:
                raise UserError(
                    f"{recording.name} has no subject, while other recordings have one. Name the "
                    "subject of each, so that no person is in both the training and the test data."
                )

    def with_notices(self, notices: Sequence[str], warnings: Sequence[str]) -> "Dataset":
        """Return a copy that says other things, without looking through its samples again."""
        other = copy(self)
        vars(other).update(notices=tuple(notices), warnings=tuple(warnings))
        return other

    def without_samples(self) -> "Dataset":
        """Return a copy that has only the lengths, rates, labels and names."""
        recordings = (
            replace(
                r, signals={n: _Absent(s.samples.shape, s.rate_hz) for n, s in r.signals.items()}
            )
            for r in self.recordings
        )
        return Dataset(self.sensors, tuple(recordings), self.clips)

    def __repr__(self) -> str:
        sensors = [sensor.name for sensor in self.sensors]
        return f"Dataset({len(self.recordings)} recordings, {sensors=}, classes={self.classes})"

    @cached_property
    def classes(self) -> tuple[str, ...]:
        return tuple(sorted({span.label for r in self.recordings for span in r.spans}))

    @cached_property
    def subjects(self) -> tuple[str, ...]:
        names = {r.subject for r in self.recordings if r.subject is not None}
        return tuple(sorted(names, key=lambda name: (len(name) if name.isdigit() else 99, name)))

    @cached_property
    def labels_change(self) -> bool:
        return any(len({span.label for span in r.spans}) > 1 for r in self.recordings)

    @cached_property
    def mostly_one_label(self) -> bool:
        """Whether most labelled time lies in recordings that hold one label each."""
        seconds = {True: 0.0, False: 0.0}
        for recording in self.recordings:
            alone = len({span.label for span in recording.spans}) == 1
            seconds[alone] += sum(span.end_s - span.start_s for span in recording.spans)
        return seconds[True] > seconds[False]

    @property
    def size_bytes(self) -> int:
        return sum(s.samples.nbytes for each in self.recordings for s in each.signals.values())

    def sensor(self, name: str) -> Sensor:
        return next(sensor for sensor in self.sensors if sensor.name == name)

    def rate_hz(self, sensor: str) -> float:
        """The highest rate that every recording of a sensor can give."""
        return min(recording.signals[sensor].rate_hz for recording in self.recordings)

    @cached_property
    def fingerprint(self) -> str:
        """A digest of the samples, labels and groups, wherever they are kept."""
        digest = hashlib.sha256(repr(self.clips).encode())
        for sensor in self.sensors:
            described = sensor.name, sensor.kind, sensor.axes, sensor.unit, sensor.range
            digest.update(repr((*described, *sensor.derived_from)).encode())
        for recording in self.recordings:
            spans = [(f"{s.start_s:.6f}", f"{s.end_s:.6f}", s.label) for s in recording.spans]
            digest.update(repr((recording.subject, recording.source, spans)).encode())
            for sensor in self.sensors:
                signal = recording.signals[sensor.name]
                digest.update(f"{signal.rate_hz:.6f}".encode())
                digest.update(np.ascontiguousarray(signal.samples).data)
        return digest.hexdigest()


def _check(recording: Recording, sensors: tuple[Sensor, ...]) -> None:
    for sensor in sensors:
        signal = recording.signals.get(sensor.name)
        if signal is None or signal.samples.shape[1:] != (len(sensor.axes),):
            raise UserError(
                f"{recording.name} lacks {sensor.name} with the axes {', '.join(sensor.axes)}. "
                "Give every recording the same channels."
            )
        if not len(signal.samples) or not 0 < signal.rate_hz < math.inf:
            raise UserError(
                f"{recording.name} has no samples or no valid sample rate. Give it samples and a "
                "rate above 0 Hz, or remove it."
            )
        # What cannot be written to is mapped from the cache, and was checked before it got there.
        if (
            signal.samples.flags.writeable
            and not np.isfinite([signal.samples.min(), signal.samples.max()]).all()
        ):
            row = int(np.argmin(np.isfinite(signal.samples).all(axis=1)))
            raise UserError(
                f"{recording.name}: sample {row + 1} of {sensor.name} is missing or not finite. "
                "Fill or remove it."
            )
    for before, after in zip(recording.spans, recording.spans[1:], strict=False):
        if after.start_s < before.end_s - 1e-6:
            raise UserError(
                f"{recording.name}: the labels {before.label!r} and {after.label!r} overlap at "
                f"{recording.start_s + after.start_s:g} s. Give each instant at most one label."
            )
