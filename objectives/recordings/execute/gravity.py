"""Add gravity back to an acceleration that a phone logged without it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from objectives.errors import UserError, unknown
from objectives.recordings.dataset import Recording, Sensor, Signal
from objectives.recordings.notes import Notes
from objectives.recordings.plan import ReadingPlan


def gravity_added(
    recordings: Sequence[Recording],
    sensors: Mapping[str, Sensor],
    plan: ReadingPlan,
    notes: Notes,
    *,
    is_new: bool,
) -> list[Sensor]:
    """Follow each `add_gravity`, in place, and return the sensors as they then are.

    `sensors` are by the names under which they were read. `is_new` data is not a study's own.
    """
    result = dict(sensors)
    for name, sensor in sensors.items():
        key = f"data.sensors.{plan.sensor_key(name)}.add_gravity"
        if not (other := plan.sensor_keys(name).add_gravity):
            if plan.rules >= 3 and not is_new and (other := _its_gravity(name, sensors)):
                notes.tell(
                    f"{name} is logged without gravity, and a device needs a gyroscope to compute "
                    f'that. To search a plain accelerometer instead, set {key} = "{other}".'
                )
            continue
        if gravity := sensors.get(other):
            if other == name or {(len(s.axes), s.unit) for s in (sensor, gravity)} != {(3, "g")}:
                raise UserError(
                    f"{key}: {name} and {other} must be two accelerations with three axes and a "
                    "known unit. Check the name, and each one's unit."
                )
            for recording in recordings:
                _add(recording.signals[sensor.name], recording.signals[gravity.name])
        elif is_new:
            notes.warn(f"These files have no {other}, so {name} is taken to include gravity.")
        else:
            raise UserError(f"{key}: {unknown('sensor', other, sensors)}")
        result[name] = replace(sensor, derived_from=())
    return list(result.values())


def _its_gravity(name: str, sensors: Mapping[str, Sensor]) -> str | None:
    """Return the gravity that was taken out of a sensor, unless the sum was logged too."""
    gravity = next((each for each in sensors if each.endswith("gravity")), None)
    if not gravity or name.endswith("gravity"):
        return None
    place = gravity.removesuffix("gravity")
    own = {n: s for n, s in sensors.items() if s.kind == "accelerometer" and n.startswith(place)}
    return gravity if name in own and all(s.derived_from for s in own.values()) else None


def _add(linear: Signal, gravity: Signal) -> None:
    """Each may have a rate of its own. Gravity changes slowly, so it is interpolated."""
    places = np.arange(len(linear.samples)) * (gravity.rate_hz / linear.rate_hz)
    for own, added in zip(linear.samples.T, gravity.samples.T, strict=True):
        own += np.interp(places, np.arange(len(added)), added)
