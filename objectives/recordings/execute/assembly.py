"""From sessions to the recordings of a Dataset."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from objectives.errors import UserError
from objectives.recordings.dataset import MAIN_KINDS, Recording, Sensor
from objectives.recordings.execute.classes import with_classes
from objectives.recordings.execute.rates import settle_rates
from objectives.recordings.execute.sessions import Session, recordings_of
from objectives.recordings.notes import Notes
from objectives.recordings.plan import ReadingPlan
from objectives.recordings.values import spread_rows
from objectives.records import Array


def labelled_recordings(
    sessions: Sequence[Session], sensors: Mapping[str, Sensor], plan: ReadingPlan, notes: Notes
) -> list[Recording]:
    """Leave out those that would spoil a study."""
    if any("subject" in session.fields for session in sessions):
        for session in (each for each in sessions if "subject" not in each.fields):
            error = UserError(
                f"{session.name} has no subject, while other recordings have one. Name the "
                "subject of each, so that no person is in both the training and the test data."
            )
            notes.set_aside(session.name, error)
    if not plan.is_legacy:
        _set_aside_dead(sessions, sensors, notes)
        main_first = sorted(sensors, key=lambda name: sensors[name].kind not in MAIN_KINDS)
        settle_rates(sessions, main_first, plan.min_rate_hz, notes)
    return with_classes(recordings(sessions, sensors, notes), plan, notes)


def recordings(
    sessions: Sequence[Session], sensors: Mapping[str, Sensor], notes: Notes
) -> list[Recording]:
    """Files that continue a recording follow one another in it."""
    names = {name: sensor.name for name, sensor in sensors.items()}
    made, count, ends_s = list[Recording](), 0, dict[str, float]()
    for session in (each for each in sessions if each.name not in notes.refused):
        with notes.setting_aside(session.name):
            stretches, shift_s = recordings_of(session, names, notes), ends_s.get(session.name, 0.0)
            made += [replace(each, start_s=each.start_s + shift_s) for each in stretches]
            count, ends_s[session.name] = count + 1, made[-1].start_s + made[-1].duration_s
    notes.check_most_are_read(count)
    return made


def _set_aside_dead(
    sessions: Sequence[Session], sensors: Mapping[str, Sensor], notes: Notes
) -> None:
    """A chip that does not answer gives one value for ever. One at rest gives about 1 g."""

    def is_dead(samples: Array) -> bool:
        middle = samples[len(samples) // 2]
        if len(samples) < 10 or 0.5 < math.hypot(*middle) < 1.5:
            return False
        return bool((spread_rows(samples) == middle).all(axis=1).mean() > 0.9)

    for name, sensor in sensors.items():
        if (sensor.unit, len(sensor.axes), sensor.derived_from) != ("g", 3, ()):
            continue
        dead = [s for s in sessions if all(is_dead(each.samples) for _, each in s.stretches[name])]
        for session in dead if 2 * len(dead) < len(sessions) else ():
            error = UserError(
                f"{session.name} is stuck at one value of {name}, and that value is not gravity. "
                "The chip probably did not respond. Check its wiring, and record it again."
            )
            notes.set_aside(session.name, error)
