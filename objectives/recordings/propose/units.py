"""Find the unit of each sensor: from the user's keys, from its header, or from its values."""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from objectives.recordings.dataset import RAW, UNITS
from objectives.recordings.execute.sensors import Reading, Readings, checked_units
from objectives.recordings.execute.sessions import Session
from objectives.recordings.names import FUSED
from objectives.recordings.notes import Notes
from objectives.recordings.parse.table import Table
from objectives.recordings.propose import evidence
from objectives.recordings.propose.channels import Channels
from objectives.recordings.units import FACTORS
from objectives.recordings.values import are_counts, spread_rows
from objectives.records import Array

# 35 rad/s is the 2000 deg/s at which common gyroscopes end, and people turn faster than 35 deg/s.
_MOST_RAD_S = 35
_USUAL_RAD_S = 6  # nobody makes a full turn a second about each axis, most of the time
_MOST_DEG_S, _MOST_MDEG_S = 4000, 4e6
_LEAST_ECG_MV, _MOST_ECG_MV = 0.05, 20
_FULL_SCALE = 1.0
_MOST_COUNTS = 32_768  # of a 16-bit chip
_USUAL_DEG_S = 300  # that a limb reaches
_LEAST_G, _MOST_G = 0.3, 4  # between which a file is in the same unit as the others
_LEAST_STATED_G, _MOST_STATED_G = 0.5, 2  # at rest, between which a header is believed
_USUAL_PERCENTILE, _HIGH_PERCENTILE, _PEAK_PERCENTILE = 50, 99, 99.9
_FILES_PER_SIGN = 3  # of which more than one must show gravity
_RARE_UNITS = ("ft/s2", "rpm", "cm/s2", "mm/s2")
_CANDIDATES = 3
_LOOKED_AT = 40  # files
_TOO_FAST = 5  # times what a gyroscope in deg/s allows, at which gravity must turn


class UnitFinder:
    """`found` are the channels of the tables that had no plan. Their plans get the units.

    `is_new` is for a recording to predict on, which is too little to infer much from.
    """

    def __init__(
        self,
        found: Mapping[Table, Sequence[Channels]],
        sessions: Sequence[Session],
        notes: Notes,
        *,
        is_new: bool,
    ) -> None:
        self.found, self.sessions, self.notes, self.is_new = found, sessions, notes, is_new
        self.settings = next(iter(found)).keys
        self._usual_units: dict[str, str] = {}  # in which the accelerometers show gravity

    def apply(self, every: Readings) -> None:
        own = {name: [r for r in each if r.table in self.found] for name, each in every.items()}
        readings = {name: each for name, each in own.items() if each}
        shown = {name: self._shown_units(each) for name, each in readings.items()}
        self._usual_units = {
            name: unit
            for name, units in shown.items()
            for unit, _ in Counter(filter(None, units)).most_common(1)
        }
        has_gravity = any("gravity" in name for name in every)
        for name, each in readings.items():
            origin = self._origin(self._channels(each[0]), shown[name], has_gravity)
            votes: dict[Table, Counter[tuple[str, ...]]] = {}
            for reading, units in zip(each, self._units(each, shown[name]), strict=True):
                votes.setdefault(reading.table, Counter())[(*units,)] += 1
            for table, counts in votes.items():
                keys = {"unit": counts.most_common(1)[0][0]} | origin
                table.plan = table.plan.updated(sensors={name: keys})

    def _channels(self, reading: Reading) -> Channels:
        return next(each for each in self.found[reading.table] if each.name == reading.name)

    def _shown_units(self, readings: list[Reading]) -> list[str | None]:
        """Return the unit in which each file shows gravity, as the files of its form decide it."""
        if self.settings.is_legacy:
            return [
                _shown_unit(r, self._channels(r), evidence.gravity_unit, ("m/s2",))
                for r in readings
            ]
        forms: dict[Channels, list[Reading]] = {}
        for reading in readings:
            forms.setdefault(self._channels(reading), []).append(reading)
        usual = {channels: _usual_unit(alike, channels) for channels, alike in forms.items()}
        return [_own_unit(r, channels := self._channels(r), usual[channels]) for r in readings]

    def _origin(
        self, channels: Channels, shown: list[str | None], has_gravity: bool
    ) -> dict[str, Any]:
        """Values say better than a name whether the device took gravity out of an acceleration."""
        name, key = channels.name, self.settings.sensor_key(channels.name)
        is_open = self.settings.sensor_keys(name).derived_from is None and not self.is_new
        if (
            not is_open
            or channels.kind != "accelerometer"
            or "gravity" in name
            or channels.gravity is not None
        ):
            return {}
        derived_from: tuple[str, ...]
        if channels.derived_from and all(shown):
            derived_from, why = (
                (),
                (
                    "shows gravity, so it is taken as a measured signal, not one that the device "
                    "computed"
                ),
            )
        elif (
            not channels.derived_from and has_gravity and len(channels.axes) == 3 and not any(shown)
        ):
            derived_from = FUSED
            why = (
                "lacks gravity, which is recorded separately. It is taken as a computed signal, "
                f"whose modelled power is that of the {' and '.join(FUSED)}"
            )
        else:
            return {}
        self.notes.tell(f"{name} {why}. If that is wrong, set data.sensors.{key}.derived_from.")
        self.notes.infer("sensors", name, "derived_from", value=list(derived_from))
        return {"derived_from": derived_from}

    def _units(self, readings: list[Reading], shown: list[str | None]) -> list[list[str]]:
        """Return the unit of each axis of each reading."""
        channels = self._channels(readings[0])
        name, kind = channels.name, channels.kind or channels.name
        key = self.settings.sensor_key(name)
        given = [checked_units(key, kind, r.table.keys.sensor_keys(name).unit) for r in readings]
        stated = [self._channels(reading).stated_units for reading in readings]
        if not any(given) and (unit := self._unit_against_header(readings, stated)):
            return [[unit]] * len(readings)
        fallback, said = RAW, zip(readings, stated, given, strict=True)
        if kind in FACTORS and (silent := [r for r, units, own in said if not units and not own]):
            seen = [units[0] for units in stated if units] + [unit for unit in shown if unit]
            fallback = self._inferred(silent, kind, seen)
            self._say_guessed(silent, kind, fallback)
        found = []
        for reading, own, units, plain in zip(readings, given, stated, shown, strict=True):
            file, is_borne_out = reading.table.name, bool(units and plain == units[0])
            if own and units and units[0] != own[0]:
                if reading.table.keys.keys_win or own[0] == RAW or not is_borne_out:
                    units, told = None, f"and is read in {own[0]} as the study says"
                else:
                    told = (
                        "which agrees with the size of gravity and is used. To use your unit "
                        "instead, set data.keys_win = true"
                    )
                self.notes.tell(
                    f"states {self._channels(reading).units[0]} for {name}, {told}.", file
                )
            elif own and own[0] != RAW and not units and plain not in (None, own[0]):
                told = f"gravity shows {name} in {plain}, but it is read in {own[0]} as the study"
                self.notes.tell(f"{told} says. State its unit in the header.", file)
            found.append(units or own or [plain or fallback])
        return found

    def _unit_against_header(
        self, readings: list[Reading], stated: list[list[str] | None]
    ) -> str | None:
        """Some tools state m/s² whatever they are sent. At rest, the length can only be 1 g."""
        channels, factors = self._channels(readings[0]), FACTORS["accelerometer"]
        headers = {unit for units in stated for unit in units or () if unit in factors}
        is_open = channels.kind == "accelerometer" and not channels.derived_from
        if self.settings.is_legacy or self.is_new or not is_open or len(headers) != 1:
            return None
        unit = evidence.unit_at_rest([reading.axes for reading in readings])
        (header,) = headers
        if not unit or _LEAST_STATED_G < factors[unit] / factors[header] < _MOST_STATED_G:
            return None
        self._ask(
            readings,
            [(unit, "1 g at rest"), (header, f"{factors[header] / factors[unit]:.2g} g at rest")],
            f"The files state {header} for {channels.name}, but gravity at rest shows {unit}.",
        )
        self.notes.infer("sensors", channels.name, "unit", value=unit)
        return unit

    def _ask(self, readings: list[Reading], answers: list[tuple[str, str]], evidence: str) -> None:
        key = self.settings.sensor_key(readings[0].name)
        self.notes.ask(f"sensors.{key}.unit", answers, evidence, readings[0].table.name)

    def _say_guessed(self, readings: list[Reading], kind: str, unit: str) -> None:
        name, lengths = readings[0].name, np.linalg.norm(_some(readings), axis=1)
        percentile = _USUAL_PERCENTILE if kind == FUSED[0] else _HIGH_PERCENTILE
        size = float(np.percentile(lengths, percentile))
        self.notes.infer("sensors", name, "unit", value=unit)

        def answers(*units: str) -> list[tuple[str, str]]:
            how, factors = "mostly" if kind == FUSED[0] else "up to", FACTORS[kind]
            sizes = {u: f"{size * factors[u]:.3g} {UNITS[kind]}" for u in units if u != RAW}
            return [(u, f"{how} {sizes.get(u, f'{size:.3g}')}") for u in units]

        silent = f"No file states the unit of {name}"
        if unit == RAW and kind in FUSED and not self.settings.is_legacy:
            usual = 1 if kind == FUSED[0] else _USUAL_DEG_S
            likely = sorted(
                FACTORS[kind], key=lambda u: abs(math.log((size or 1) * FACTORS[kind][u] / usual))
            )
            known = [u for u in likely if u not in _RARE_UNITS][:_CANDIDATES]
            self._ask(
                readings,
                answers(RAW, *known),
                f"{silent}, and its values don't show it. Take it from the sensor's data sheet. "
                "If the unit is not listed, or zero is not stored as 0, also set the sensor's "
                "scale and offset under [data.sensors].",
            )
        elif unit == "rad/s" and not any(
            map(self._turns_as_radians, self._gyroscopes(readings[0]))
        ):
            self._ask(
                readings,
                answers(unit, "deg/s"),
                f"{silent}, and the device tilts too little to work it out from gravity.",
            )
        else:
            how = (
                "kept raw, with a range that holds its values"
                if unit == RAW
                else f"taken to be in {unit.replace('s2', 's²')}, from the size of its values"
            )
            key = self.settings.sensor_key(name)
            self.notes.tell(
                f"{silent}, so it is {how}. If that is wrong, set data.sensors.{key}.unit."
            )

    def _gyroscopes(self, reading: Reading) -> set[str]:
        """Those of files with the same columns are taken to share a unit."""
        alike = (own for table, own in self.found.items() if table.header == reading.table.header)
        return {each.name for own in alike for each in own if each.kind == "gyroscope"}

    def _turns_as_radians(self, name: str) -> bool:
        """Gravity turns no faster than the device, which shows values too small for deg/s."""
        own = name.replace("gyro", "acc")
        acc = own if own in self._usual_units else next(iter(self._usual_units), "")
        some = evidence.some_of(self.sessions, _LOOKED_AT)
        pairs = [
            (s.stretches[acc][0][1], s.stretches[name][0][1])
            for s in some
            if {acc, name} <= {*s.stretches}
        ]
        gravity = 1 / FACTORS["accelerometer"][self._usual_units.get(acc, "g")]
        return evidence.tilt_over_turn(pairs, gravity) > _TOO_FAST

    def _unit_beside(self, name: str) -> str | None:
        """Channels without gravity take the unit of those that have it, or of their own device."""
        if len(units := set(self._usual_units.values())) == 1:
            return units.pop()
        own = self._usual_units.get(name.replace("acc", "gravity"))
        return None if self.settings.is_legacy else own

    def _inferred(self, readings: list[Reading], kind: str, seen: list[str]) -> str:
        some = _some(readings)
        peak, whole = float(np.percentile(np.abs(some), _PEAK_PERCENTILE)), are_counts(some)
        if kind == "accelerometer":
            if seen:
                return Counter(seen).most_common(1)[0][0]
            if not whole and (unit := self._unit_beside(readings[0].name)):
                return unit
            files = [reading.axes for reading in readings]
            if not self.settings.is_legacy and (unit := evidence.counted_gravity_unit(files)):
                return unit
        if self.is_new:
            return UNITS[kind]
        if (
            kind == "gyroscope"
            and _MOST_COUNTS < peak < _MOST_MDEG_S
            and not self.settings.is_legacy
        ):
            return "mdeg/s" if some.min() < 0 else RAW
        if whole and peak > _FULL_SCALE:
            return RAW
        if kind == "gyroscope":
            is_spun = np.median(np.abs(some)) > _USUAL_RAD_S and not self.settings.is_legacy
            is_slow = peak < _MOST_RAD_S and not is_spun
            return "rad/s" if is_slow else "deg/s" if peak < _MOST_DEG_S else RAW
        if kind == "ecg" and _LEAST_ECG_MV < peak < _MOST_ECG_MV:
            return "mV"
        return "full scale" if kind == "microphone" and peak <= _FULL_SCALE else RAW


def _some(readings: Sequence[Reading]) -> Array:
    return np.concatenate([spread_rows(each) for reading in readings for each in reading.arrays])


def _usual_unit(readings: Sequence[Reading], channels: Channels) -> str | None:
    some = evidence.some_of(readings, _LOOKED_AT)
    shown = Counter(
        filter(None, (_shown_unit(r, channels, evidence.steady_gravity_unit) for r in some))
    )
    # Strong movement hides gravity in some files, and mimics it in few.
    return shown.most_common(1)[0][0] if _FILES_PER_SIGN * shown.total() > len(some) else None


def _own_unit(reading: Reading, channels: Channels, usual: str | None) -> str | None:
    """A file departs from its form only where gravity is plain in it, in another unit."""
    if usual is None:
        return None
    some = spread_rows(reading.arrays[0])
    size_g = (
        math.sqrt(np.square(some, dtype=float).sum() / len(some)) * FACTORS["accelerometer"][usual]
    )
    if _LEAST_G < size_g < _MOST_G:
        return usual
    return (
        _shown_unit(reading, channels, partial(evidence.steady_gravity_unit, strict=True)) or usual
    )


def _shown_unit(
    reading: Reading,
    channels: Channels,
    gravity_unit: Callable[..., str | None],
    telling: Sequence[str] = ("m/s2", "mg"),
) -> str | None:
    if channels.kind != "accelerometer" or not reading.arrays:
        return None
    if channels.derived_from and "gravity" not in channels.name:
        # Movement alone may well average 1 m/s², but not 9.8.
        return unit if (unit := gravity_unit(reading.axes, strict=True)) in telling else None
    return gravity_unit(reading.axes)
