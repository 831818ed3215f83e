"""From tables and label files to a Dataset."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from objectives.errors import UserError, unknown
from objectives.recordings.columns.calibration import Calibration, Reading
from objectives.recordings.columns.channels import key_of, settings_of
from objectives.recordings.dataset import Dataset, Recording, Sensor
from objectives.recordings.discovery.survey import Survey
from objectives.recordings.labels.classes import with_classes
from objectives.recordings.labels.labelling import apply_labels
from objectives.recordings.notes import Notes, listed
from objectives.recordings.settings import DataSettings
from objectives.recordings.timing.sessions import Session, join, recordings_of
from objectives.recordings.tracks import (
    MAIN_KINDS,
    Track,
    check_columns_exist,
    find_roles,
    tracks_of,
)


def assemble(
    found: Survey, settings: DataSettings, notes: Notes, *, is_new: bool = False
) -> Dataset:
    """`is_new` is for a recording to predict on, which needs no labels and may lack sensors."""
    tracks = _tracks(found, settings, notes, is_new=is_new)
    readings = _readings(tracks)
    if not is_new:
        _check_sensor_keys(readings, settings)
    sessions = join(tracks, notes)
    readings = _shared_sensors(sessions, readings, settings, notes)
    sensors = Calibration(settings, notes, is_new=is_new).apply(readings)
    check_distinct(list(sensors.values()))
    if not is_new:
        apply_labels(sessions, found.label_files, notes)
    names = {name: sensor.name for name, sensor in sensors.items()}
    recordings = _in_sequence([recordings_of(session, names, notes) for session in sessions])
    if is_new:
        recordings = [replace(r, spans=(), subject=None, source=None) for r in recordings]
    else:
        recordings = with_classes(recordings, settings, notes)
    return Dataset(
        tuple(sensors.values()),
        tuple(recordings),
        settings.clips,
        notes.notices(),
        notes.repairs(),
        dict(sorted(notes.skipped.items())),
        notes.resolved(settings),
    )


def _tracks(found: Survey, settings: DataSettings, notes: Notes, *, is_new: bool) -> list[Track]:
    layouts = find_roles(found.tables, settings, notes)
    found.tables = []
    if not is_new:
        check_columns_exist(layouts, settings)
    widths = {len(r.columns) for r in layouts if not all(column.named for column in r.columns)}
    from_files = {key for file in found.label_files for key in file.gives}
    tracks: list[Track] = []
    for roles in layouts:
        roles.choose_names(from_files | set(roles.tables[0].fields), needed=not is_new)
        notes.absorb(roles.notes)
        roles.columns = []
        for table in roles.tables:
            tracks += tracks_of(table, roles, settings, notes)
    if len(widths) > 1:  # column_1 is then not the same thing in every file
        notes.forget("columns")
    for track in tracks:
        empty = [name for name, stretches in track.timeline.stretches.items() if not stretches]
        for name in empty:
            del track.timeline.stretches[name]
            notes.tell(f"{name} has too few samples to be read.", track.file)
    if not any(track.timeline.stretches for track in tracks):
        files = listed([file for roles in layouts for file in roles.files])
        raise UserError(f"{files}: there are no two samples in a row. Give a longer recording.")
    return sorted((t for t in tracks if t.timeline.stretches), key=lambda track: track.file)


def _readings(tracks: Sequence[Track]) -> dict[str, list[Reading]]:
    readings: dict[str, list[Reading]] = {}
    for track in tracks:
        for channels in track.channels:
            if stretches := track.timeline.stretches.get(channels.name):
                each = readings.setdefault(channels.name, [])
                each.append(Reading(track.file, channels, [s.samples for _, s in stretches]))
                if (first := each[0]).channels.axes != channels.axes:
                    raise UserError(
                        f"{channels.name} has the axes {', '.join(channels.axes)} in {track.file}, "
                        f"and {', '.join(first.channels.axes)} in {first.file}. Give every "
                        "recording the same channels, or leave one out with skip under [data]."
                    )
    return readings


def _check_sensor_keys(sensors: Collection[str], settings: DataSettings) -> None:
    used = {key_of(name, settings.sensors) for name in sensors}
    for key in settings.sensors:
        if key not in used:
            raise UserError(f"data.sensors: {unknown('sensor', key, sensors)}")


def check_distinct(sensors: Sequence[Sensor]) -> None:
    for name, count in Counter(sensor.name for sensor in sensors).items():
        if count > 1:
            raise UserError(f"data.sensors: {count} sensors have the name {name!r}. Rename one.")
        if set(name) & set(".+"):
            raise UserError(f"data.sensors: {name!r} holds a dot or a plus. Choose another name.")


def _shared_sensors(
    sessions: Sequence[Session],
    readings: Mapping[str, list[Reading]],
    settings: DataSettings,
    notes: Notes,
) -> dict[str, list[Reading]]:
    """Leave out the lesser sensors, such as a heart rate, that would cost the others samples."""
    main = [name for name, each in readings.items() if each[0].channels.kind in MAIN_KINDS]
    kept = {}
    for name, each in readings.items():
        lacking = [session for session in sessions if name not in session.stretches]
        is_needed = name in main or not main or settings_of(name, settings.sensors).kind
        if not lacking and not is_needed and _is_patchy(sessions, name, main[0]):
            notes.tell(
                f"{name} is left out, since it has gaps where {main[0]} has none. To keep it, and "
                f"cut the recordings at its gaps, set data.sensors.{name}.kind."
            )
        elif not lacking:
            kept[name] = each
        elif name in main or len(readings) == 1:
            has = next(session for session in sessions if name in session.stretches)
            raise UserError(
                f"{listed([s.name for s in lacking])} lacks {name}, which {has.name} has. If each "
                "sensor has files of its own, put {sensor} in the pattern. Or else, under [data], "
                f"leave files out with skip, or the columns of {name} with columns.ignore."
            )
        else:
            notes.tell(f"lacks {name}, so that sensor is left out.", *(s.name for s in lacking))
    if not kept:
        raise UserError(
            f"no sensor is in all of {listed([s.name for s in sessions])}. "
            "Choose the recordings with a pattern, or with skip under [data]."
        )
    return kept


def _is_patchy(sessions: Sequence[Session], name: str, main: str) -> bool:
    own, full = (
        [signal.duration_s for session in sessions for _, signal in session.stretches.get(each, ())]
        for each in (name, main)
    )
    return sum(own) < 0.9 * sum(full) or len(own) > 2 * len(full)


def _in_sequence(sessions: Sequence[Sequence[Recording]]) -> list[Recording]:
    """Files that continue a recording follow one another in it."""
    ends_s: dict[str, float] = {}
    recordings = []
    for stretches in sessions:
        shift_s = ends_s.get(stretches[0].name, 0.0)
        recordings += [replace(each, start_s=each.start_s + shift_s) for each in stretches]
        ends_s[stretches[0].name] = recordings[-1].start_s + recordings[-1].duration_s
    return recordings
