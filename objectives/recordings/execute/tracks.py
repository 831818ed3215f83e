"""From tables to tracks: the samples that one file has of one recording."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import Any

import numpy as np

from objectives.errors import UserError
from objectives.recordings.execute.ordering import Clock, unwrapped
from objectives.recordings.execute.shaping import by_names
from objectives.recordings.execute.timeline import Rules, Timeline, lay_out
from objectives.recordings.notes import Notes, Unanswered, listed
from objectives.recordings.parse.table import Column, Table
from objectives.recordings.plan import ROLES, SensorKeys, seconds_in
from objectives.records import Array

_MOST_CLASSES = 1000
_ABOUT_DEVICES = re.compile(
    r"(device|phone|watch|model|platform)[\W_]*(id|name|model|type)?", re.IGNORECASE
)


@dataclass(eq=False)
class Track:
    table: Table  # with its plan, but no longer its columns
    recording: str
    fields: dict[str, str]
    timeline: Timeline
    clock: Column | None  # without its stamps

    @property
    def file(self) -> str:
        return self.table.name


def tracks_of(tables: Sequence[Table], notes: Notes) -> list[Track]:
    """Empty each table as its tracks are made, so that no sample is in memory twice for long."""
    tracks: list[Track] = []
    for table in tables:
        with notes.setting_aside(table.name):
            tracks += list(_own_tracks(table, notes))
    for track in tracks:
        for name in [name for name, each in track.timeline.stretches.items() if not each]:
            del track.timeline.stretches[name]
            notes.tell(f"{name} has too few samples to be read.", track.file)
    return [track for track in tracks if track.timeline.stretches]


def checked_tracks(tracks: Sequence[Track], tables: Sequence[Table], notes: Notes) -> list[Track]:
    """Return all of a set's tracks that have the usual axes, in the order of their files."""
    tracks = _with_usual_axes(tracks, notes)
    notes.check_most_are_read(len(tracks))
    if not tracks:
        files = listed([*dict.fromkeys(table.name for table in tables)])
        raise UserError(
            f"{files}: there are not even two consecutive samples. Give a longer recording."
        )
    return sorted(tracks, key=lambda track: track.file)


def _own_tracks(table: Table, notes: Notes) -> Iterator[Track]:
    plan, keys, whole = table.plan, table.keys, table.columns
    _check_cells(table)
    notes.absorb(table.notes)
    named = {role: c for role in ROLES if (c := table.find(getattr(plan.columns, role) or ""))}
    by_clock: dict[tuple[Column | None, str | float | None], dict[str, list[Column]]] = {}
    for name, sensor in plan.sensors.items():
        time = sensor.time or plan.columns.time
        clock = table.column(time, "columns.time") if time else None
        own = by_clock.setdefault((clock, sensor.time_unit or plan.time_unit), {})
        own[name] = [table.column(each, f"sensors.{name}.columns") for each in sensor.columns]
    counters = [table.column(name, "columns.counter") for name in plan.columns.counter]
    rate_hz, shares_clock = table.rate_hz or keys.rate_hz, "sensor" in table.fields
    rules = Rules(table.name, rate_hz, keys.max_gap_s, notes, keys.rules, shares_clock)
    setup = {"form": f"{PurePosixPath(table.name).suffix} with {', '.join(table.header)}"}
    for column in (
        c for c in whole if _ABOUT_DEVICES.fullmatch(c.name) and len(c.words or ()) == 2
    ):
        setup["device"] = (column.words or ())[1]
    label, table.columns = named.pop("label", None), []
    for fields, columns in by_names(whole, named, has_clock=any(c for c, _ in by_clock)):
        if len(columns[0].values) < 2:
            notes.repair("lone_samples", table.name, len(columns[0].values))
            continue
        part = dict(zip(whole, columns, strict=True))
        labels = label and _labels(table, part[label], notes)
        names = ", ".join(fields.values())
        recording = table.recording if columns is whole else f"{table.recording} ({names})"
        known = {key: word for key, word in table.fields.items() if key != "label" or not label}
        for (clock, unit), sensors in by_clock.items():
            samples = {
                name: _samples(table, name, [part[c].values for c in own])
                for name, own in sensors.items()
            }
            stamps = _clock(clock and part[clock], unit, [part[c] for c in counters], rules)
            timeline = lay_out(samples, stamps, labels, rules)
            timeline.spans = timeline.spans or table.spans
            _compare_rates(timeline, rules)
            yield Track(
                table, recording, setup | known | fields, timeline, clock and clock.emptied()
            )


def _labels(table: Table, column: Column, notes: Notes) -> Column:
    if len((labels := column.as_words()).words or ()) > _MOST_CLASSES:
        raise UserError(
            f"{table.name}: {labels.name} has over {_MOST_CLASSES:,} different values, too many "
            "to be class labels. Under [data], name another column with columns.label, or add "
            "this one to columns.ignore."
        )
    if "label" in table.fields:
        notes.tell(
            f"the labels come from the column {labels.name}, not from the path. To take them from "
            "the path, add that column to data.columns.ignore.",
            table.name,
        )
    return labels


def no_rate(file: str, why: str) -> Unanswered:
    advice = "Give --rate to init, predict or evaluate, or set rate_hz under [data]."
    usual = [(rate_hz, "") for rate_hz in (50, 100, 25)]
    return Unanswered(f"{why}, so the sampling rate is needed.", advice, "rate_hz", usual, file)


def _clock(
    column: Column | None, unit: str | float | None, counters: Sequence[Column], rules: Rules
) -> Clock | None:
    """Return None where samples are evenly spaced at a known rate."""
    if column and (column.flaw or column.words is not None):
        raise UserError(
            column.flaw
            or f"{rules.file}: {column.name} holds text instead of times. Name the time column "
            "with columns.time under [data]."
        )
    if column and (
        column.values[0] != column.values[-1] or np.ptp(column.values) or not rules.rate_hz
    ):
        unit_s = 1.0 if column.is_date else seconds_in(unit or "s")
        return Clock(column.values, unit_s, False, _counted_hz(column.values, unit_s, counters))
    if not rules.rate_hz:
        raise no_rate(rules.file, "there is no clock column")
    if counters and counters[0].is_number and np.isfinite(counters[0].values).all():
        return Clock(unwrapped(counters[0].values), 1 / rules.rate_hz, counts_rows=True)
    return None


def _counted_hz(stamps: Array, unit_s: float, counters: Sequence[Column]) -> float | None:
    for counter in counters:
        counts, steps_s = np.diff(counter.values[:2000]), np.diff(stamps[:2000]) * unit_s
        steady = (counts > 0) & (counts < 20) & (steps_s > 0) & (steps_s < 1)
        if steady.mean() > 0.9 and (counts == 1).any():
            return float(counts[steady].sum() / steps_s[steady].sum())
    return None


def _check_cells(table: Table) -> None:
    sensors = table.plan.sensors.items()
    used = [table.column(c, f"sensors.{name}.columns") for name, s in sensors for c in s.columns]
    if flaw := next(filter(None, (table.flaw, *(column.flaw for column in used))), None):
        raise UserError(flaw)
    for column in (each for each in used if not each.is_number):
        raise UserError(
            f"{table.name}: {column.name} holds {listed((column.words or ('', 'dates'))[1:])!r} "
            "where numbers belong. Correct those cells. Or, under [data], list the text in "
            "missing, or the column in columns.ignore."
        )


def for_each_axis(name: str, keys: SensorKeys, key: str, default: object) -> tuple[Any, ...]:
    values = getattr(keys, key) or (default,)
    if len(values) not in (1, len(keys.columns)) or len(keys.axis_names) != len(keys.columns):
        raise UserError(
            f"data.sensors.{name} has {len(keys.columns)} columns. Give one name in axes for each "
            f"column. For {key}, give one value for each column, or a single value for all."
        )
    return tuple(values) * (len(keys.columns) // len(values))


def _samples(table: Table, name: str, axes: Sequence[Array]) -> Array:
    """Return float32 of shape (rows, axes), with NaN where there is no sample."""
    keys, absent = table.plan.sensors[name], np.zeros(len(axes[0]), bool)
    if keys.held:
        absent[1:] = np.all([axis[1:] == axis[:-1] for axis in axes], axis=0)
    if keys.idle_zeros:
        absent |= ~np.any(axes, axis=0)
    if missing := [each for each in table.keys.missing if not isinstance(each, str)]:
        absent |= np.any([np.isin(axis, np.array(missing, axis.dtype)) for axis in axes], axis=0)
    steps = (
        for_each_axis(name, keys, *each) for each in (("offset", 0), ("scale", 1), ("signs", 1))
    )
    turn = -1 if table.plan.negate and keys.kind == "accelerometer" else 1
    axes = [
        axis if (offset, factor := scale * sign * turn) == (0, 1) else (axis - offset) * factor
        for axis, offset, scale, sign in zip(axes, *steps, strict=True)
    ]
    samples = np.empty((len(absent), len(axes)), np.float32)
    for start in range(0, len(samples), 1 << 15):  # in blocks that stay in the processor's cache
        for place, axis in enumerate(axes):
            samples[start : start + (1 << 15), place] = axis[start : start + (1 << 15)]
    samples[absent] = np.nan
    return samples


def _compare_rates(timeline: Timeline, rules: Rules) -> None:
    rates_hz = [each[0][1].rate_hz for each in timeline.stretches.values() if each]
    if rules.rate_hz and rates_hz and abs(max(rates_hz) / rules.rate_hz - 1) > 0.02:
        rules.notes.tell(
            f"the clock gives {max(rates_hz):.3g} Hz, which is used in place of the stated "
            f'{rules.rate_hz:g} Hz. If the clock is wrong, set data.columns.time = "none".',
            rules.file,
        )


def _with_usual_axes(tracks: Sequence[Track], notes: Notes) -> list[Track]:
    files: dict[str, dict[tuple[str, ...], list[str]]] = {}
    for track in tracks:
        for name in track.timeline.stretches:
            axes = track.table.plan.sensors[name].axis_names
            files.setdefault(name, {}).setdefault(axes, []).append(track.file)
    for name, by_axes in files.items():
        usual = max(by_axes, key=lambda axes: (len(by_axes[axes]), len(axes)))
        for axes, file in ((a, file) for a in by_axes if a != usual for file in by_axes[a]):
            error = UserError(
                f"{name} has the axes {', '.join(axes)} in {file}, and {', '.join(usual)} in "
                f"{by_axes[usual][0]}. Give every recording the same channels, or leave one out "
                "with skip under [data]."
            )
            notes.set_aside(file, error)
    return [track for track in tracks if track.file not in notes.refused]
