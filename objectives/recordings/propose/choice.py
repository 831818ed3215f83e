"""Choose the sensors to use, where not every recording has them all."""

from collections.abc import Collection, Sequence

from objectives.errors import UserError
from objectives.recordings.dataset import MAIN_KINDS
from objectives.recordings.execute.sensors import Readings
from objectives.recordings.execute.sessions import Session
from objectives.recordings.names import meaning_of
from objectives.recordings.notes import Notes, listed
from objectives.recordings.plan import ReadingPlan, SensorKeys
from objectives.recordings.propose.evidence import MAJORITY

_SPARE_SHARE = 0.8  # of the recordings; a second sensor of a kind that fewer have is left out
_COVERED_SHARE = 0.9  # of the main sensor's time, that a lesser one must have too
_MORE_STRETCHES, _LEGACY_MORE_STRETCHES = 1.2, 2  # times the main sensor's


def chosen_sensors(
    sessions: Sequence[Session],
    readings: Readings,
    settled: Collection[str],
    plan: ReadingPlan,
    notes: Notes,
) -> list[str]:
    """A lesser sensor, such as a heart rate or computed gravity, never costs the others samples.

    `settled` are the sensors that a plan uses already.
    """
    keys = {name: own[0].keys for name, own in readings.items() if own[0].keys.use is not False}
    holders = {name: {s for s in sessions if name in s.stretches} for name in keys}
    main = [name for name in keys if keys[name].kind in MAIN_KINDS]
    first = [n for n in main if not keys[n].derived_from or n == "acc"] or main or [*keys][:1]
    needed = [name for name in keys if name in settled or keys[name].use]
    if not plan.is_legacy and (main or len(keys) == 1):
        is_shared = any(len(holders[name]) > MAJORITY * len(sessions) for name in main)
        for name in (each for each in first if each not in needed):
            is_usual = len(holders[name]) > MAJORITY * len(sessions) or not is_shared
            if is_usual and not _is_spare(name, keys, holders, sessions, plan, notes):
                needed.append(name)
    staying = [session for session in sessions if all(session in holders[name] for name in needed)]
    kept = []
    for name in keys:
        is_wanted = name in main or not main or plan.sensor_keys(name).kind
        if name in needed:
            kept.append(name)
        elif lacking := [session.name for session in staying if session not in holders[name]]:
            say = notes.warn if name in first else notes.tell
            say(f"lacks {name}, so that sensor is left out.", *lacking)
        elif not is_wanted and _is_patchy(staying, name, main[0], plan):
            notes.tell(
                f"{name} is left out, since it has gaps where {main[0]} has none. To keep it, and "
                f"cut the recordings at its gaps, set data.sensors.{name}.use = true."
            )
        else:
            kept.append(name)
    if not kept:
        raise UserError(
            f"no sensor is in all of {listed([s.name for s in sessions])}. Choose recordings that "
            "share a sensor, with pattern or skip under [data]."
        )
    return kept


def _is_spare(
    name: str,
    keys: dict[str, SensorKeys],
    holders: dict[str, set[Session]],
    sessions: Sequence[Session],
    plan: ReadingPlan,
    notes: Notes,
) -> bool:
    """Whether to keep the recordings that lack a sensor, and do without the sensor."""
    everywhere = [
        keys[n] for n in keys if len(holders[n]) == len(sessions) and not keys[n].derived_from
    ]
    has_twin = any(other.kind == keys[name].kind for other in everywhere)
    people = {s.fields.get("subject", "") for s in sessions}
    lost = sorted(people - {s.fields.get("subject", "") for s in holders[name]})
    is_spare = has_twin and len(holders[name]) < _SPARE_SHARE * len(sessions)
    if lost and plan.rules > 2 and any(other.kind in MAIN_KINDS for other in everywhere):
        is_spare = has_twin
        answers = [(False, f"keeps all {len(people)} subjects"), (True, f"loses {listed(lost)}")]
        evidence = f"Some subjects have no recording with {name}."
        notes.ask(f"sensors.{name}.use", answers[:: 1 if is_spare else -1], evidence)
    return is_spare


def _is_patchy(sessions: Sequence[Session], name: str, main: str, plan: ReadingPlan) -> bool:
    own, full = (
        [signal.duration_s for session in sessions for _, signal in session.stretches.get(each, ())]
        for each in (name, main)
    )
    most = _LEGACY_MORE_STRETCHES if plan.is_legacy else _MORE_STRETCHES
    return sum(own) < _COVERED_SHARE * sum(full) or len(own) > most * len(full)


def question_kinds(readings: Readings, notes: Notes) -> None:
    """Ask what a sensor is where a column only numbers it, or where it is all that there is."""
    for name, own in readings.items():
        keys, table = own[0].keys, own[0].table
        is_numbered = table.plan.columns.sensor and keys.axis_names == tuple("xyz")
        if keys.kind == name and not meaning_of(name).word and (is_numbered or len(readings) == 1):
            kinds = [
                (name, "a raw sensor"),
                *((k, "") for k in ("gyroscope", "magnetometer", "accelerometer")),
            ]
            evidence = f"Neither its name nor its values say what kind of sensor {name} is."
            notes.ask(f"sensors.{name}.kind", kinds, evidence, table.name)
