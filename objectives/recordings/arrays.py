"""Recordings that are already in memory."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from objectives.errors import UserError, unknown
from objectives.recordings.dataset import RAW, UNITS, Dataset, Recording, Signal
from objectives.recordings.execute.sensors import check_distinct, checked_units, convert, described
from objectives.recordings.execute.timeline import spans_of
from objectives.recordings.names import Meaning
from objectives.recordings.notes import Notes
from objectives.recordings.parse.table import Column, array_column
from objectives.recordings.parse.unfolding import finish
from objectives.recordings.patterns import place
from objectives.recordings.plan import ReadingPlan, SensorKeys, merged
from objectives.recordings.propose.channels import (
    Channels,
    as_configured,
    chosen_channels,
    named_channels,
)
from objectives.recordings.reading import assemble
from objectives.recordings.survey import Survey


def from_arrays(
    recordings: Sequence[ArrayLike],
    labels: Sequence[Any] | None = None,
    *,
    channels: Sequence[str],
    rate_hz: float,
    subjects: Sequence[Any] | None = None,
    sources: Sequence[Any] | None = None,
    clips: bool = False,
    sensors: Mapping[str, Mapping[str, Any]] | None = None,
) -> Dataset:
    """Make a `Dataset` of arrays. Nothing is guessed or repaired.

    Parameters
    ----------
    recordings
        An array of shape (samples, channels) for each recording. Accelerations are in g, and turns
        in deg/s.
    labels
        For each recording, one name, or a name for each sample. None means no label.
    channels
        The name of each column, such as "acc_x" or "ecg".
    rate_hz
        The sampling rate.
    subjects
        The person in each recording. A fold holds whole people.
    sources
        A group for each recording that is not a person, such as the file that a clip was cut from.
    clips
        Whether each recording is one short example.
    sensors
        A study file's [data.sensors] table, for other units or kinds.

    Examples
    --------
    >>> from_arrays([np.zeros((50, 1))], ["sit"], channels=["acc_x"], rate_hz=25).classes
    ('sit',)
    """
    given = ReadingPlan.parse({"rate_hz": rate_hz, "sensors": sensors or {}}, "from_arrays")
    for what, values in (("labels", labels), ("subjects", subjects), ("sources", sources)):
        if values is not None and len(values) != len(recordings):
            raise UserError(
                f"{len(values)} {what} for {len(recordings)} recordings. Give one for each "
                "recording."
            )
    units = {each: _units(each, given) for each in _grouped(channels, given)}
    columns = [Column(str(name), np.empty(0)) for name in channels]
    found = {
        each: described(
            each.name,
            SensorKeys(**merged({}, each.keys(columns))),
            given.sensor_keys(each.name),
            is_raw=RAW in own,
        )
        for each, own in units.items()
    }
    check_distinct(list(found.values()))
    made = []
    for index, recording in enumerate(recordings):
        name, samples = f"recording {index}", _numbers(index, recording, len(channels))
        label = np.asarray(None if labels is None else labels[index], dtype=object)
        if label.ndim and label.shape != (len(samples),):
            raise UserError(
                f"{name} has {len(label)} labels. Give one label for the whole recording, or one "
                "for each sample."
            )
        signals = {}
        for each, sensor in found.items():
            axes = np.ascontiguousarray(samples[:, list(each.indices)])
            convert([axes], sensor.kind, units[each])
            signals[sensor.name] = Signal(axes, rate_hz)
        words = array_column("label", label.reshape(-1))
        words = replace(words, values=np.broadcast_to(words.values, len(samples)))
        subject, source = (None if of is None else str(of[index]) for of in (subjects, sources))
        made.append(
            Recording(name, signals, tuple(spans_of(words, None, rate_hz)), subject, source)
        )
    stated = {given.sensor_key(each.name): {"unit": own[0]} for each, own in units.items()}
    settings = merged({"sensors": stated}, given.as_table)
    return Dataset(tuple(found.values()), tuple(made), clips, settings=settings)


def from_frames(frames: Any, **settings: Any) -> Dataset:
    """Make a `Dataset` of polars or pandas data frames, read as files with these columns would be.

    Parameters
    ----------
    frames
        One frame, a list of them, or a mapping from names to frames. A `pattern` is matched against
        those names.
    settings
        Any keys of a study file's [data] table, such as `pattern` and `rate_hz`.

    Examples
    --------
    >>> import polars as pl
    >>> frame = pl.DataFrame({"time_s": [0.0, 0.1], "Acc X (g)": [1.0, 0.9], "label": "sit"})
    >>> from_frames(frame).rate_hz("acc")
    10.0
    """
    from objectives.recordings.parse.frames import table_of

    given, notes = ReadingPlan.parse(settings, "from_frames"), Notes()
    if not isinstance(frames, Mapping):
        listed = frames if isinstance(frames, list | tuple) else [frames]
        digits = len(str(len(listed) - 1))
        frames = {f"frame {index:0{digits}}": frame for index, frame in enumerate(listed)}
    keys = given.for_files([*map(str, frames)])
    tables = [finish(table_of(str(name), frame), keys[str(name)]) for name, frame in frames.items()]
    fitting = place(given.pattern, [*keys]) if given.pattern else keys
    if not any(len(table) for table in tables if table.name in fitting):
        raise UserError(
            "from_frames: every data frame is empty or has a name that does not match the "
            "pattern. Check the frames and the pattern."
        )
    with np.errstate(all="ignore"):
        return assemble(Survey(tables, pattern=given.pattern), given, notes, in_paths=())


def _numbers(index: int, recording: ArrayLike, width: int) -> np.ndarray:
    try:
        with np.errstate(over="ignore"):
            samples = np.asarray(recording, dtype=np.float32)
    except (TypeError, ValueError) as error:
        raise UserError(
            f"recording {index} is not an array of numbers ({error}). Give a numeric array of "
            f"shape (samples, {width})."
        ) from None
    if samples.shape[1:] != (width,):
        raise UserError(
            f"recording {index} has shape {samples.shape}. Give an array of shape (samples, "
            f"{width})."
        )
    return samples


def _grouped(names: Sequence[str], given: ReadingPlan) -> list[Channels]:
    columns = [Column(str(name), np.empty(0)) for name in names]
    found = chosen_channels(columns, given.sensors, None)
    taken = {index for each in found for index in each.indices}
    rest = {index: column for index, column in enumerate(columns) if index not in taken}
    found += [each for each in named_channels("channels", rest, Meaning()) if each.name]
    if lost := set(range(len(names))) - {index for each in found for index in each.indices}:
        raise UserError(
            f"channels: {names[min(lost)]!r} names no sensor. Write names such as acc_x or ecg."
        )
    for key in given.sensors.keys() - {given.sensor_key(each.name) for each in found}:
        raise UserError(f"sensors: {unknown('sensor', key, [each.name for each in found])}")
    return [as_configured(each, given) for each in found]


def _units(channels: Channels, given: ReadingPlan) -> list[str]:
    kind = channels.kind or channels.name
    chosen = checked_units(channels.name, kind, given.sensor_keys(channels.name).unit)
    return chosen or channels.stated_units or [UNITS.get(kind, RAW)]
