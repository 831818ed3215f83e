"""From named columns to sensors in their standard units."""

import math
import re
from collections.abc import Mapping, Sequence

import numpy as np

from objectives.errors import UserError, unknown
from objectives.recordings.dataset import RAW, UNITS, Sensor, Signal, Span
from objectives.recordings.settings import SensorSettings
from objectives.records import Array

_KINDS = {"acc": "accelerometer", "gyr": "gyroscope", "mic": "microphone", "ecg": "ecg"}
_KINDS |= {"ppg": "ppg", "mag": "magnetometer"}
_FACTORS = {
    "ecg": {"uV": 1e-3},
    "accelerometer": {"g": 1.0, "mg": 1e-3, "m/s2": 1 / 9.80665},
    "gyroscope": {"deg/s": 1.0, "rad/s": 180 / math.pi},
}


def to_signals(
    names: Sequence[str], samples: Array, rate_hz: float, settings: Mapping[str, SensorSettings]
) -> tuple[tuple[Sensor, ...], dict[str, Signal]]:
    """Group columns such as `acc_x` by sensor."""
    columns: dict[str, dict[str, int]] = {}
    for index, name in enumerate(names):
        match = re.fullmatch(r"(.+)[_.]([xyz])", name.lower())
        sensor, axis = match.groups() if match else (name.lower(), "x")
        columns.setdefault(sensor, {})[axis] = index
    sensors, signals = [], {}
    for name, by_axis in columns.items():
        given = settings.get(name, SensorSettings())
        kind = given.kind or next((kind for word, kind in _KINDS.items() if word in name), name)
        standard = UNITS.get(kind, RAW)
        factors = {standard: 1.0, RAW: 1.0} | _FACTORS.get(kind, {})
        if (unit := given.unit or standard) not in factors:
            raise UserError(f"data.sensors.{name}.unit: {unknown('unit', unit, factors)}")
        axes = tuple(sorted(by_axis))
        sensors.append(Sensor(name, kind, axes, RAW if unit == RAW else standard, given.range))
        values = samples[:, [by_axis[axis] for axis in axes]] * factors[unit]
        signals[name] = Signal(np.ascontiguousarray(values, dtype=np.float32), rate_hz)
    return tuple(sensors), signals


def to_spans(labels: Array, rate_hz: float) -> tuple[Span, ...]:
    """Join runs of equal labels, one for each sample. An empty label means none."""
    starts = [0, *(np.flatnonzero(labels[1:] != labels[:-1]) + 1).tolist()]
    return tuple(
        Span(start / rate_hz, end / rate_hz, str(labels[start]))
        for start, end in zip(starts, [*starts[1:], len(labels)], strict=True)
        if end > start and labels[start] not in (None, "")
    )
