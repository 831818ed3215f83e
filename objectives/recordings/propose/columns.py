"""Give a plan to each table that has none: its clock, its sensors and its columns of names."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from objectives.errors import UserError, unknown
from objectives.recordings.dataset import MAIN_KINDS
from objectives.recordings.execute.lookup import with_user_keys
from objectives.recordings.execute.shaping import by_names
from objectives.recordings.names import meaning_of, words_of
from objectives.recordings.notes import Notes
from objectives.recordings.parse.table import Column, Table
from objectives.recordings.plan import NONE, ROLES, ReadingPlan
from objectives.recordings.propose.channels import Channels
from objectives.recordings.propose.clocks import UsualClock, clock_keys, usual_clock
from objectives.recordings.propose.evidence import gravity_unit
from objectives.recordings.propose.roles import Roles
from objectives.recordings.propose.sensors import hint_of

_NAMELESS_SHARE = 0.1  # of the files, that may lack the numbers which are guessed to be people
_FIRST_PARTS = 5  # of a table, the longest of which shows its clock
_SHORTEST_IDLE_ROWS = 10
Found = dict[Table, Sequence[Channels]]


def plan_tables(
    tables: Sequence[Table],
    planned: Sequence[Table],
    labelled: set[str],
    notes: Notes,
    *,
    is_new: bool,
    is_labelled: bool,
) -> Found:
    """Return those of the tables that are recordings, each with its channels.

    `planned` are the set's other tables, and `labelled` the roles that label files fill.
    """
    layouts, found = _recordings(tables, planned, notes, is_new=is_new), Found()
    if not tables[0].keys.is_legacy:
        _tell_apart(layouts)
    nameless = sum(len(roles.tables) for roles in layouts if not roles.may_name_subjects())
    are_numbered = nameless <= _NAMELESS_SHARE * sum(len(roles.tables) for roles in layouts)
    for roles in layouts:
        known, is_legacy = labelled | set(roles.tables[0].fields), roles.settings.is_legacy
        roles.choose_names(known, needed=is_labelled, guess_subject=are_numbered or is_legacy)
        notes.absorb(roles.notes)
        usual, idle = usual_clock(roles.tables, roles.clocks), _idle_zeros(roles, notes)
        roles.columns = []
        for table in roles.tables:
            with notes.setting_aside(table.name):
                plan = table.plan.updated(**_keys(table, roles, usual, notes))
                table.plan = with_user_keys(table, plan.updated(sensors=idle), with_units=False)
                found[table] = roles.channels
    return found


def _recordings(
    tables: Sequence[Table], planned: Sequence[Table], notes: Notes, *, is_new: bool
) -> list[Roles]:
    """Sort tables by their columns, and keep those that are recordings."""
    alike: dict[object, list[Table]] = {}
    for table in tables:
        columns = tuple((c.name, c.unit, c.is_date, c.words is None) for c in table.columns)
        key = columns, hint_of(table), "sensor" in table.fields, id(table.keys)
        alike.setdefault(key, []).append(table)
    found = []
    for each in alike.values():
        try:
            found.append(Roles(each))
        except UserError as error:
            for table in each:
                notes.set_aside(table.name, error)
    notes.check_most_are_read(len(planned) + sum(len(roles.tables) for roles in found))
    sensors = {name for table in planned for name in table.plan.sensors}
    files = [table.name for table in planned]
    if not planned:
        largest = max(
            found, key=lambda r: (_has_main_kind(r), bool(r.channels), sum(map(len, r.tables)))
        )
        _check_has_sensor(largest)
        sensors, files = {channels.name for channels in largest.channels}, largest.files
    kept = []
    for roles in found:
        joins = ("sensor" in roles.tables[0].fields or roles.files[0] in files) and roles.has_rate
        if _has_main_kind(roles) or any(joins or c.name in sensors for c in roles.channels):
            kept.append(roles)
        else:
            why = "named in columns.ignore" if roles.ignored else "no samples of a known sensor"
            notes.skipped |= dict.fromkeys(roles.files, why)
    for file in (*files, *(file for roles in kept for file in roles.files)):
        notes.skipped.pop(file, None)
    ignored = {name for roles in found for name in roles.ignored}
    for complaint in (
        () if is_new else unknown_columns([*planned, *tables], ignored if not planned else None)
    ):
        raise UserError(complaint)
    return kept


def _check_has_sensor(roles: Roles) -> None:
    if roles.channels:
        return
    if flaw := roles.tables[0].flaw:
        raise UserError(flaw)
    if not any(column.is_number for column in roles.columns):
        raise UserError(
            f"{roles.files[0]} holds no columns of numbers, and no other file is a recording. "
            "Check the path, and that each row holds one instant's samples."
        )
    if roles.ignored or not roles.take_as_raw_sensor():
        raise roles.no_sensor()


def _has_main_kind(roles: Roles) -> bool:
    return any(channels.kind in MAIN_KINDS for channels in roles.channels)


def unknown_columns(
    tables: Sequence[Table], ignored: Collection[str] | None = None
) -> Iterator[str]:
    """Complain of each column that the user's keys name and no table has.

    `ignored` are the sensors that columns.ignore left out. With None, it may name any sensor.
    """
    plans: dict[int, ReadingPlan] = {id(table.keys): table.keys for table in tables}
    every = Table(
        "", list({(c.name, c.key): c for table in tables for c in table.columns}.values())
    )
    sensors = {*(ignored or ()), *(meaning_of(c.name, c.unit).sensor for c in every.columns)}
    for keys in plans.values():
        asked = [(f"columns.{role}", getattr(keys.columns, role)) for role in ("time", *ROLES)]
        asked += [
            (f"columns.{k}", n) for k in ("counter", "sensor") for n in getattr(keys.columns, k)
        ]
        asked += [
            (f"sensors.{s}.columns", n) for s, own in keys.sensors.items() for n in own.columns
        ]
        for name in keys.columns.ignore:
            is_sensor = name in sensors or (ignored is None and meaning_of(name).word)
            asked += [] if is_sensor else [("columns.ignore", name)]
        spent = {name for table in tables for name in table.plan.columns.sensor}
        for key, name in asked:
            is_special = (
                not name or name == NONE or "{label}" in name or (spent and "sensor" in key[7:])
            )
            if not is_special and not every.find(name):
                known = dict.fromkeys(column.name for column in every.columns)
                yield f"data.{key}: {unknown('column', name, known)}"


def _tell_apart(layouts: Sequence[Roles]) -> None:
    """One name in two kinds of unit, or with gravity and without it, is two sensors."""
    kinds: dict[str, set[str]] = {}
    for each in (c for roles in layouts for c in roles.channels):
        kinds.setdefault(each.name, set()).update(filter(None, [each.kind]))
    for roles in layouts:
        roles.channels = [
            replace(c, name=f"{c.name}_{c.kind}") if c.kind and len(kinds[c.name]) > 1 else c
            for c in roles.channels
        ]
    measured = {c.name for roles in layouts for c in roles.channels if c.gravity}
    for roles in layouts:
        roles.channels = [
            replace(c, name=f"linear_{c.name}") if c.gravity is False and c.name in measured else c
            for c in roles.channels
        ]


def _keys(table: Table, roles: Roles, usual: UsualClock | None, notes: Notes) -> dict[str, Any]:
    named = {role: table.columns[index] for role, index in roles.names.items()}
    groups = {role: column for role, column in named.items() if role != "label"}
    parts = islice(by_names(table.columns, groups, has_clock=bool(roles.clocks)), _FIRST_PARTS)
    part = max((columns for _, columns in parts), key=lambda columns: len(columns[0].values))
    clocks, counters = ([part[i] for i in each] for each in (roles.clocks, roles.counters))
    sensors = {channels.name: channels.keys(table.columns) for channels in roles.channels}
    columns: dict[str, Any] = {role: column.key for role, column in named.items()}
    if own := _own_clocks(clocks, roles.channels):
        for name, clock in own.items():
            time, unit, _ = clock_keys(table, [clock], counters, usual, notes)
            sensors[name] |= {"time": time, "time_unit": unit}
        return {"columns": columns | {"counter": [c.key for c in counters]}, "sensors": sensors}
    time, unit, counted = clock_keys(table, clocks, counters, usual, notes)
    return {
        "columns": columns | {"time": time, "counter": counted},
        "time_unit": unit,
        "sensors": sensors,
    }


def _own_clocks(clocks: Sequence[Column], channels: Sequence[Channels]) -> dict[str, Column]:
    """Sensors that lie side by side may each have a clock, as in acc_time and gyro_time."""
    kinds = {clock: {meaning_of(word).kind for word in words_of(clock.name)} for clock in clocks}
    own = {
        c.name: [clock for clock in clocks if c.kind and c.kind in kinds[clock]] for c in channels
    }
    is_each_timed = len(own) > 1 and all(len(each) == 1 for each in own.values())
    return {name: each[0] for name, each in own.items()} if is_each_timed else {}


def _idle_zeros(roles: Roles, notes: Notes) -> dict[str, dict[str, bool]]:
    """Gravity is never 0, 0, 0 for long. Some loggers write that while they sleep."""
    found = {}
    for each in roles.channels if roles.settings.rules > 2 else ():
        if (each.kind, len(each.axes), each.derived_from) != ("accelerometer", 3, ()):
            continue
        for table in roles.tables:
            axes = [table.columns[index].values for index in each.indices]
            if np.count_nonzero(axes[-1]) + _SHORTEST_IDLE_ROWS > len(table):
                continue
            is_on = np.any(axes, axis=0)
            runs = np.diff(np.flatnonzero(is_on)) - 1
            if runs.max(initial=0) >= _SHORTEST_IDLE_ROWS and gravity_unit(
                [axis[is_on] for axis in axes]
            ):
                found[each.name] = {"idle_zeros": True}
                notes.tell(
                    f"rows of zeros in {each.name} are taken to mean that the logger was asleep. "
                    f"If they are real samples, set data.sensors.{each.name}.idle_zeros = false.",
                    table.name,
                )
    return found
