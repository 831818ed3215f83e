"""Bring each sensor to the one unit of its kind, or else keep it raw with a range."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from objectives.errors import UserError, unknown
from objectives.recordings.columns import evidence
from objectives.recordings.columns.channels import Channels, key_of, settings_of
from objectives.recordings.columns.names import FUSED
from objectives.recordings.columns.units import FACTORS, unit_named
from objectives.recordings.dataset import RAW, UNITS, Sensor
from objectives.recordings.notes import Notes, listed
from objectives.recordings.settings import DataSettings, SensorSettings
from objectives.records import Array

# 35 rad/s is the 2000 deg/s at which common gyroscopes end, and people turn faster than 35 deg/s.
_MOST_RAD_S = 35
_USUAL_RAD_S = 6  # nobody makes a full turn a second about each axis, most of the time
_MOST_ECG_MV = 20
_MOST_COUNTS = 2**15  # of a 16-bit chip
_EXAMPLES = {
    "accelerometer": ', as to "g/1024" for counts of 1,024 to a g',
    "gyroscope": ', as to "dps/131" for counts of 131 to a deg/s',
}


@dataclass(frozen=True)
class Reading:
    """What one file has of one sensor. The arrays are converted in place."""

    file: str
    channels: Channels
    arrays: Sequence[Array]

    @property
    def axes(self) -> list[Array]:
        """Those of its longest stretch."""
        return list(max(self.arrays, key=len).T)


def given_unit(name: str, kind: str, given: SensorSettings) -> str | None:
    if given.unit is None:
        return None
    unit = unit_named(given.unit, kind)
    if kind in FACTORS and unit not in (*FACTORS[kind], RAW):
        known = (*FACTORS[kind], RAW)
        raise UserError(f"data.sensors.{name}.unit: {unknown('unit', given.unit, known)}")
    return unit if kind in FACTORS else RAW


def stated_units(channels: Channels) -> list[str] | None:
    """Return the unit of each axis. A header often gives it for one axis only."""
    known = (*FACTORS.get(channels.kind or "", ()), RAW)
    first = next((unit for unit in channels.units if unit in known), None)
    return [unit if unit and unit in known else first for unit in channels.units] if first else None


def convert(arrays: Sequence[Array], kind: str, units: Sequence[str]) -> None:
    factors = np.array([FACTORS.get(kind, {}).get(unit, 1.0) for unit in units], np.float32)
    if (factors != 1).any():
        for array in arrays:
            array *= factors[0] if len(set(units)) == 1 else factors


def described(channels: Channels, is_raw: bool, given: SensorSettings) -> Sensor:
    """`range` is written in the unit that the study names, or else in that of the kind."""
    kind = channels.kind or channels.name
    factor = FACTORS.get(kind, {}).get(given_unit(channels.name, kind, given) or "", 1.0)
    ends = given.range and (given.range[0] * factor, given.range[1] * factor)
    unit = RAW if is_raw else UNITS.get(kind, RAW)
    return Sensor(
        given.name or channels.name, kind, channels.axes, unit, ends, channels.derived_from
    )


class Calibration:
    """`is_new` is for a recording to predict on, which is too little to infer much from."""

    def __init__(self, settings: DataSettings, notes: Notes, *, is_new: bool) -> None:
        self.settings, self.notes, self.is_new = settings, notes, is_new
        self._usual_units: dict[str, str] = {}  # in which the accelerometers show gravity

    def apply(self, readings: dict[str, list[Reading]]) -> dict[str, Sensor]:
        """Convert the samples, and return the sensors by the names under which they were read."""
        shown = {name: self._shown_units(each) for name, each in readings.items()}
        self._usual_units = {
            name: unit
            for name, units in shown.items()
            for unit, _ in Counter(filter(None, units)).most_common(1)
        }
        sensors = {name: self._sensor(each, shown[name]) for name, each in readings.items()}
        has_gravity = any("gravity" in name for name in sensors)
        return {
            name: self._with_origin(sensor, readings[name], shown[name], has_gravity)
            for name, sensor in sensors.items()
        }

    def _shown_units(self, readings: list[Reading]) -> list[str | None]:
        """Return the unit in which each file shows gravity, as the files of its form decide it."""
        if self.settings.is_legacy:
            return [_shown_unit(reading, evidence.gravity_unit, ("m/s2",)) for reading in readings]
        forms: dict[Channels, list[Reading]] = {}
        for reading in readings:
            forms.setdefault(reading.channels, []).append(reading)
        usual = {channels: _usual_unit(alike) for channels, alike in forms.items()}
        return [_own_unit(reading, usual[reading.channels]) for reading in readings]

    def _with_origin(
        self, sensor: Sensor, readings: list[Reading], shown: list[str | None], has_gravity: bool
    ) -> Sensor:
        """Values say better than a name whether the device took gravity out of an acceleration."""
        name = readings[0].channels.name
        is_open = settings_of(name, self.settings.sensors).derived_from is None and not self.is_new
        if not is_open or sensor.kind != "accelerometer" or "gravity" in name:
            return sensor
        derived_from: tuple[str, ...]
        if readings[0].channels.gravity is not None:
            return sensor
        if sensor.derived_from and all(shown):
            derived_from, why = (), "shows gravity, so it is taken as measured and not as computed"
        elif not sensor.derived_from and has_gravity and len(sensor.axes) == 3 and not any(shown):
            derived_from = FUSED
            why = f"lacks gravity, which is recorded apart, so it costs {' and '.join(FUSED)}"
        else:
            return sensor
        key = key_of(name, self.settings.sensors)
        self.notes.tell(f"{name} {why}. If not so, set data.sensors.{key}.derived_from.")
        self.notes.infer("sensors", key, "derived_from", value=list(derived_from))
        return replace(sensor, derived_from=derived_from)

    def _sensor(self, readings: list[Reading], shown: list[str | None]) -> Sensor:
        channels = readings[0].channels
        name, kind = channels.name, channels.kind or channels.name
        given, key = settings_of(name, self.settings.sensors), key_of(name, self.settings.sensors)
        chosen = given_unit(key, kind, given)
        stated = [stated_units(reading.channels) for reading in readings]
        if not chosen and (chosen := self._unit_against_header(readings, stated, key)):
            stated = [None] * len(readings)
        silent = [r for r, units in zip(readings, stated, strict=True) if not units]
        fallback = chosen or (RAW if kind not in FACTORS else None)
        if silent and not fallback:
            seen = [units[0] for units in stated if units] + [unit for unit in shown if unit]
            fallback = self._inferred(silent, kind, seen)
        files: dict[str, list[str]] = {}
        for reading, units, plain in zip(readings, stated, shown, strict=True):
            if chosen and units and units[0] != chosen and (chosen == RAW or plain != units[0]):
                told = f"states {units[0]} for {name}, and is read in {chosen} as the study says."
                self.notes.tell(told, reading.file)
                units = None
            elif chosen and chosen != RAW and not units and plain not in (None, chosen):
                told = f"gravity shows {name} in {plain}, but it is read in {chosen} as the study"
                self.notes.tell(f"{told} says. State its unit in the header.", reading.file)
            units = units or [chosen or plain or fallback or RAW] * len(channels.axes)
            convert(reading.arrays, kind, units)
            files.setdefault(units[0], []).append(reading.file)
        self._report(
            name, kind, key, files, inferred=bool(silent) and not chosen and kind in FACTORS
        )
        sensor = described(channels, RAW in files, given)
        if sensor.unit == RAW and not given.range:
            ends = _range(readings)
            self.notes.infer("sensors", key, "range", value=list(ends))
            return described(channels, True, given.model_copy(update={"range": ends}))
        return sensor

    def _unit_against_header(
        self, readings: list[Reading], stated: list[list[str] | None], key: str
    ) -> str | None:
        """Some tools state m/s² whatever they are sent. At rest, the length can only be 1 g."""
        channels, factors = readings[0].channels, FACTORS["accelerometer"]
        headers = {unit for units in stated for unit in units or () if unit in factors}
        is_open = channels.kind == "accelerometer" and not channels.derived_from
        if self.settings.is_legacy or self.is_new or not is_open or len(headers) != 1:
            return None
        unit = evidence.unit_at_rest([reading.axes for reading in readings])
        (header,) = headers
        if not unit or 0.5 < factors[unit] / factors[header] < 2:
            return None
        self.notes.warn(
            f"The files state {header} for {channels.name}, but gravity at rest shows {unit}, in "
            f"which it is read. If the files are right, set data.sensors.{key}.unit to their unit."
        )
        self.notes.infer("sensors", key, "unit", value=unit)
        return unit

    def _unit_beside(self, name: str) -> str | None:
        """Channels without gravity take the unit of those that have it, or of their own device."""
        if len(units := set(self._usual_units.values())) == 1:
            return units.pop()
        own = self._usual_units.get(name.replace("acc", "gravity"))
        return None if self.settings.is_legacy else own

    def _inferred(self, readings: list[Reading], kind: str, seen: list[str]) -> str:
        some = np.concatenate([evidence.spread_rows(a) for r in readings for a in r.arrays])
        peak, whole = float(np.percentile(np.abs(some), 99.9)), evidence.are_counts(some)
        if kind == "accelerometer":
            if seen:
                return Counter(seen).most_common(1)[0][0]
            if not whole and (unit := self._unit_beside(readings[0].channels.name)):
                return unit
            files = [reading.axes for reading in readings]
            if not self.settings.is_legacy and (unit := evidence.counted_gravity_unit(files)):
                return unit
        if self.is_new:
            return UNITS[kind]
        if kind == "gyroscope" and _MOST_COUNTS < peak < 4e6 and not self.settings.is_legacy:
            return "mdeg/s" if some.min() < 0 else RAW
        if whole and peak > 1:
            return RAW
        if kind == "gyroscope":
            is_spun = np.median(np.abs(some)) > _USUAL_RAD_S and not self.settings.is_legacy
            is_slow = peak < _MOST_RAD_S and not is_spun
            return "rad/s" if is_slow else "deg/s" if peak < 4000 else RAW
        if kind == "ecg" and 0.05 < peak < _MOST_ECG_MV:
            return "mV"
        return "full scale" if kind == "microphone" and peak <= 1 else RAW

    def _report(
        self, name: str, kind: str, key: str, files: dict[str, list[str]], *, inferred: bool
    ) -> None:
        where = "; ".join(f"{unit} in {listed(names, 2)}" for unit, names in files.items())
        if len(files) > 1 and RAW in files:
            raise UserError(
                f"{name} is {where}, and raw values cannot be converted. "
                f"Save them alike, or set sensors.{key}.unit under [data]."
            )
        if len(files) > 1:
            self.notes.tell(f"Units of {name} disagree between files: {where}. Each was converted.")
        elif inferred:
            (unit,) = files
            self.notes.infer("sensors", key, "unit", value=unit)
            is_motion = unit == RAW and kind in FUSED and not self.settings.is_legacy
            (self.notes.warn if is_motion else self.notes.tell)(
                f"No file states the unit of {name}, and its values don't show it, so it is kept "
                f"raw, with a range that holds them. If you know it, set data.sensors.{key}.unit"
                f"{_EXAMPLES.get(kind, '')}."
                if unit == RAW
                else f"{name} is taken to be in {unit.replace('s2', 's²')}, from the size of its "
                f"values. If not so, set data.sensors.{key}.unit"
                + (f"{_EXAMPLES[kind]}." if unit == "mg" else ".")
            )


def _usual_unit(readings: Sequence[Reading]) -> str | None:
    some = readings[:: max(1, len(readings) // 40)]
    shown = Counter(filter(None, (_shown_unit(r, evidence.steady_gravity_unit) for r in some)))
    # Strong movement hides gravity in some files, and mimics it in few.
    return shown.most_common(1)[0][0] if 3 * shown.total() > len(some) else None


def _own_unit(reading: Reading, usual: str | None) -> str | None:
    """A file departs from its form only where gravity is plain in it, in another unit."""
    if usual is None:
        return None
    some = evidence.spread_rows(reading.arrays[0])
    size_g = (
        math.sqrt(np.square(some, dtype=float).sum() / len(some)) * FACTORS["accelerometer"][usual]
    )
    if 0.3 < size_g < 4:
        return usual
    return _shown_unit(reading, partial(evidence.steady_gravity_unit, strict=True)) or usual


def _shown_unit(
    reading: Reading,
    gravity_unit: Callable[..., str | None],
    telling: Sequence[str] = ("m/s2", "mg"),
) -> str | None:
    channels = reading.channels
    if channels.kind != "accelerometer" or not reading.arrays:
        return None
    if channels.derived_from and "gravity" not in channels.name:
        # Movement alone may well average 1 m/s², but not 9.8.
        return unit if (unit := gravity_unit(reading.axes, strict=True)) in telling else None
    return gravity_unit(reading.axes)


def _range(readings: Sequence[Reading]) -> tuple[float, float]:
    """Return a range such as converters have, which ends at a power of two."""
    arrays = [array for reading in readings for array in reading.arrays]
    low, high = min(float(a.min()) for a in arrays), max(float(a.max()) for a in arrays)
    end = 2.0 ** math.ceil(math.log2(max(-low, high) or 1))
    return (0.0 if low >= 0 else -end), end
