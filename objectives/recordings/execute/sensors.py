"""Keep the sensors that the plan uses, each in the one unit of its kind or else raw."""

import math
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from objectives.errors import UserError, unknown
from objectives.recordings.dataset import RAW, UNITS, Sensor
from objectives.recordings.execute.sessions import Session
from objectives.recordings.execute.tracks import Track, for_each_axis
from objectives.recordings.names import kind_named
from objectives.recordings.notes import Notes, listed
from objectives.recordings.parse.table import Table
from objectives.recordings.plan import ReadingPlan, SensorKeys
from objectives.recordings.units import FACTORS, unit_named
from objectives.records import Array


@dataclass(frozen=True)
class Reading:
    """What one track has of one sensor. The arrays are converted in place."""

    table: Table
    name: str
    arrays: Sequence[Array]

    @property
    def keys(self) -> SensorKeys:
        return self.table.plan.sensors[self.name]

    @property
    def axes(self) -> list[Array]:
        """Those of its longest stretch."""
        return list(max(self.arrays, key=len).T)


Readings = Mapping[str, Sequence[Reading]]  # by sensor


def readings_of(tracks: Sequence[Track]) -> dict[str, list[Reading]]:
    readings: dict[str, list[Reading]] = {}
    for track in tracks:
        for name in (each for each in track.table.plan.sensors if each in track.timeline.stretches):
            arrays = [signal.samples for _, signal in track.timeline.stretches[name]]
            readings.setdefault(name, []).append(Reading(track.table, name, arrays))
    return readings


def with_all_of(
    sessions: Sequence[Session], sensors: Collection[str], notes: Notes
) -> list[Session]:
    """Set aside the recordings that lack one of these sensors."""
    holders = {name: [s for s in sessions if name in s.stretches] for name in sensors}
    is_shared = any(2 * len(each) > len(sessions) for each in holders.values())
    for session in sessions:
        for name in [name for name in sensors if name not in session.stretches][:1]:
            error = UserError(
                f"{session.name} lacks {name}, which {holders[name][0].name} has. "
                + "If each sensor has files of its own, put {sensor} in the pattern. "
                * (not is_shared)
                + f'To do without {name}, set columns.ignore = ["{name}"] under [data].'
            )
            notes.set_aside(session.name, error)
    kept = [session for session in sessions if all(name in session.stretches for name in sensors)]
    notes.check_most_are_read(len(kept))
    return kept


def checked_units(name: str, kind: str, units: Sequence[str]) -> list[str]:
    """Return the units in our spelling. A kind that has no units of ours is raw."""
    known, spelt = (*FACTORS.get(kind, ()), RAW), [unit_named(unit, kind) for unit in units]
    for unit in (
        u for u, own in zip(units, spelt, strict=True) if kind in FACTORS and own not in known
    ):
        raise UserError(f"data.sensors.{name}.unit: {unknown('unit', unit, known)}")
    return [unit if unit and kind in FACTORS else RAW for unit in spelt]


def convert(arrays: Sequence[Array], kind: str, units: Sequence[str]) -> None:
    factors = np.array([FACTORS.get(kind, {}).get(unit, 1.0) for unit in units], np.float32)
    if (factors != 1).any():
        for array in arrays:
            array *= factors[0] if len(set(units)) == 1 else factors


def described(name: str, keys: SensorKeys, given: SensorKeys, *, is_raw: bool) -> Sensor:
    """The user's `range` is in the user's unit, or else in that of the kind."""
    kind = keys.kind or name
    factor = FACTORS.get(kind, {}).get("".join(checked_units(name, kind, given.unit[:1])), 1.0)
    ends = given.range and (given.range[0] * factor, given.range[1] * factor)
    unit, origin = RAW if is_raw else UNITS.get(kind, RAW), keys.derived_from or ()
    return Sensor(
        given.name or name, kind, keys.axis_names, unit, ends, (*map(kind_named, origin),)
    )


def converted(readings: Readings, plan: ReadingPlan, notes: Notes) -> dict[str, Sensor]:
    """Convert the samples, and return the sensors by the names under which they were read."""
    sensors = {}
    for name, own in readings.items():
        key, kind, files = plan.sensor_key(name), own[0].keys.kind or name, dict[str, list[str]]()
        for reading in own:
            units = checked_units(key, kind, for_each_axis(key, reading.keys, "unit", RAW))
            convert(reading.arrays, kind, units)
            files.setdefault(units[0], []).append(reading.table.name)
        where = "; ".join(f"{unit} in {listed(names, 2)}" for unit, names in files.items())
        if len(files) > 1 and RAW in files:
            raise UserError(
                f"{name} is {where}, and raw values cannot be converted. Save all files in the "
                f"same unit, or set sensors.{key}.unit under [data]."
            )
        if len(files) > 1:
            notes.tell(f"Units of {name} disagree between files: {where}. Each was converted.")
        given = plan.sensor_keys(name)
        if RAW in files and not given.range:
            given = given.model_copy(update={"range": (ends := _range(own))})
            notes.infer("sensors", key, "range", value=list(ends))
        sensors[name] = described(name, own[0].keys, given, is_raw=RAW in files)
    check_distinct(list(sensors.values()))
    return sensors


def _range(readings: Sequence[Reading]) -> tuple[float, float]:
    """Return a range such as converters have, which ends at a power of two."""
    arrays = [array for reading in readings for array in reading.arrays]
    low, high = min(float(a.min()) for a in arrays), max(float(a.max()) for a in arrays)
    end = 2.0 ** math.ceil(math.log2(max(-low, high) or 1))
    return (0.0 if low >= 0 else -end), end


def check_distinct(sensors: Sequence[Sensor]) -> None:
    for name, count in Counter(sensor.name for sensor in sensors).items():
        if count > 1:
            raise UserError(f"data.sensors: {count} sensors have the name {name!r}. Rename one.")
        if set(name) & set(".+"):
            raise UserError(f"data.sensors: {name!r} holds a dot or a plus. Choose another name.")
