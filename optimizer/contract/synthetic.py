"""Small synthetic recordings, on which a component is put through a study's own pipeline."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from objectives.recordings.dataset import Dataset, Recording, Sensor, Signal, Span
from objectives.records import Array

RATE_HZ = 100
# Named after kinds that the default profile prices, whichever kind a feature needs them to be.
SENSORS = ("accelerometer", "gyroscope")
_SUBJECTS, _CLASSES, _BOUT_S = 4, 6, 8


def recordings(kind: str = SENSORS[0]) -> Dataset:
    """Each class is a swing of its own size and pace, in noise that makes classes overlap."""
    rng, time_s = np.random.default_rng(0), np.arange(_BOUT_S * RATE_HZ)[:, None] / RATE_HZ

    def bout(label: int) -> Array:
        swing = np.sin(2 * np.pi * ((1 + label / 2) * time_s + rng.random(3)))
        beats = (kind == "ecg") * 3 * np.exp(-(((time_s % 0.5 - 0.25) / 0.015) ** 2))
        noise = rng.normal(rng.normal(np.cos(label + np.arange(3)) / 4, 0.05), 0.1, swing.shape)
        return np.asarray(0.1 * (1 + label / 2) * swing + beats + noise, dtype=np.float32)

    def signal() -> Signal:
        return Signal(np.vstack([bout(label) for label in range(_CLASSES)]), RATE_HZ)

    spans = tuple(Span(n * _BOUT_S, (n + 1) * _BOUT_S, f"class {n}") for n in range(_CLASSES))
    sensors = tuple(Sensor(name, kind, ("x", "y", "z"), "raw", (-4.0, 4.0)) for name in SENSORS)
    names = [f"subject {number}" for number in range(_SUBJECTS)]
    made = (Recording(name, {s: signal() for s in SENSORS}, spans, name) for name in names)
    return Dataset(sensors, tuple(made))


def with_samples(dataset: Dataset, subjects: Collection[str], scale: float) -> Dataset:
    """Give these subjects noise of this size in place of their samples."""

    def changed(recording: Recording) -> Recording:
        rng = np.random.default_rng(dataset.subjects.index(str(recording.subject)) + 1)
        signals = {
            name: Signal(rng.normal(0, scale, each.samples.shape).astype(np.float32), each.rate_hz)
            for name, each in recording.signals.items()
        }
        return replace(recording, signals=signals) if recording.subject in subjects else recording

    return replace(dataset, recordings=tuple(map(changed, dataset.recordings)))
