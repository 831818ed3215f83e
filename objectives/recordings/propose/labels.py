"""Recognise tables of labels, and find how their times count."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePosixPath

import numpy as np

from objectives.errors import UserError
from objectives.recordings.execute.label_tables import stated_unit
from objectives.recordings.execute.labelling import Labels
from objectives.recordings.execute.sessions import EPOCH_S
from objectives.recordings.names import meaning_of, words_of
from objectives.recordings.notes import Notes
from objectives.recordings.parse.table import Column, Table
from objectives.recordings.plan import (
    ROLES,
    LabelKeys,
    ReadingPlan,
    TablePlan,
    seconds_in,
    time_unit_of,
)
from objectives.recordings.propose import evidence
from objectives.recordings.units import SAMPLES, SPREADSHEET_DAYS
from objectives.recordings.values import is_whole

NAME_HINT = re.compile(r"label|annot|interval|segment|clip|event|marker|truth|meta", re.IGNORECASE)
_HEADINGS = {
    "start": "start begin onset from beginn anfang starttime tstart debut inicio inizio",
    "end": "end stop offset to finish ende endtime tend fin fim fine",
    "duration": "duration length dur dauer",
    "file": "file filename filepath fname path clip wav datei",
}
_FILE_NAME = re.compile(r"\.[a-z]{3,7}$", re.IGNORECASE)
_COLUMNS = ("start", "end", "duration", "file", *ROLES)
_LAST_EPOCH_S = 4e9  # later starts are milliseconds
_LONGEST_SOUND_S = 1e6
_OVERLAP_S = 0.5  # by which intervals that follow one another may overlap
_MUCH_BETTER = 1.2  # times the labelled time, for a zone that no file states to come first
_ZONES_H = np.arange(-12, 14.5, 0.5)


def label_plan(table: Table, *, insisted: bool) -> TablePlan | None:
    """Return None for a table of another kind, unless the study names it as its labels."""
    given = (table.keys.label_table if insisted else None) or LabelKeys()
    if table.layout == "windows" and not insisted:
        return None
    is_headless = not any(column.named for column in table.columns)
    hinted = insisted or bool(NAME_HINT.search(table.name))
    found = _by_place(table.columns, hinted) if is_headless else _by_heading(table.columns, hinted)
    chosen = {r: table.column(n, f"label_table.{r}") for r in _COLUMNS if (n := getattr(given, r))}
    found = {role: each for role, each in found.items() if each not in chosen.values()} | chosen
    if table.keys.instant_s and hinted and (when := found.get("start") or found.get("time")):
        found = (
            {"start": when} | found | ({} if {"end", "duration"} & set(found) else {"end": when})
        )
    timed = "start" in found and bool({"end", "duration"} & set(found))
    # A table of one kind of event often has no column for it.
    is_of_one_kind = timed and insisted and "label" not in found
    event = given.event or (PurePosixPath(table.name).stem if is_of_one_kind else None)
    has_samples = any(meaning_of(c.name).axis and c.is_number for c in table.columns)
    says = {"label"} if timed else {"label", "subject", "source"} if "file" in found else set()
    if (has_samples and not chosen) or not (says & set(found) or event):
        if insisted:
            raise UserError(
                f"{table.name} has the columns {', '.join(c.name for c in table.columns)}. A "
                "table of labels needs start, end and label, or else file and label. Name them "
                "under [data.label_table]. If the file has one label for each row of the samples, "
                "use data.by_row."
            )
        return None
    if event and not given.event:
        table.notes.tell(
            f"its rows are all taken as {event!r}. Set data.label_table.event for another name.",
            table.name,
        )
    keys = {role: found[role].key for role in _COLUMNS[0 if timed else 3 :] if role in found}
    counting = _stated_counting(table, found, is_headless=is_headless) if timed else {}
    counting |= given.model_dump(include={"unit", "count_from"}, exclude_none=True)
    return table.plan.updated(label_table=keys | counting | {"event": event})


def _stated_counting(
    table: Table, found: dict[str, Column], *, is_headless: bool
) -> dict[str, str | None]:
    start, second = found["start"], found.get("end") or found["duration"]
    last = np.nanmax(start.values)
    if is_headless and table.name.lower().endswith(".txt") and last < _LONGEST_SOUND_S:
        return {"unit": "s", "count_from": "start"}  # as Audacity writes them
    unit = stated_unit(start) or (stated_unit(second) if "end" in found else None)
    unit = unit or ("s" if stated_unit(second) == "s" and last < _LAST_EPOCH_S else None)
    return {"unit": unit, "count_from": "start" if unit == SAMPLES else None}


def _by_heading(columns: list[Column], hinted: bool) -> dict[str, Column]:
    found: dict[str, Column] = {}
    spare = []
    for column in columns:
        words = set(words_of(column.name))
        role = next((key for key, known in _HEADINGS.items() if words & {*known.split()}), None)
        role = role or meaning_of(column.name).role
        if not role and column.words and all(map(_FILE_NAME.search, column.words[1:])):
            role = "file"
        if role and (role not in found or (role == "label" and _is_wordier(column, found[role]))):
            found[role] = column
        elif not role and column.words:
            spare.append(column)
    if "label" not in found and len(spare) == 1 and hinted:
        found["label"] = spare[0]
    return found


def _is_wordier(one: Column, other: Column) -> bool:
    lettered = [any(map(str.isalpha, "".join(column.words or ()))) for column in (one, other)]
    return lettered == [True, False]


def _by_place(columns: list[Column], hinted: bool) -> dict[str, Column]:
    """With no header: file and label, or start, end and label as Audacity writes them."""
    if len(columns) == 2 and all(map(_FILE_NAME.search, (columns[0].words or ("", ""))[1:])):
        return {"file": columns[0], "label": columns[1]}
    if len(columns) != 3 or any(column.words for column in columns[:2]):
        return {}
    starts, ends, third = (column.values for column in columns)
    in_turn = starts[1:] >= ends[:-1] - _OVERLAP_S
    follow = len(starts) < 2 or in_turn.sum() > (~in_turn).sum()
    are_codes = np.all(np.diff(starts) > 0) and np.all(ends > starts) and is_whole(third)
    if np.all(ends >= starts) and (hinted or ((columns[2].words or are_codes) and follow)):
        return dict(zip(("start", "end", "label"), columns, strict=True))
    return {}


def with_counting(labels: Sequence[Labels], plan: ReadingPlan, notes: Notes) -> list[Labels]:
    """Choose the unit, the origin and the zone that put most of the intervals in the recordings."""
    found = [_best_counting(each, notes) if each.timed else each for each in labels]
    zone = plan.zone or _zone([each for each in found if each.needs_zone], plan, notes)
    return [replace(each, zone=zone) for each in found]


def _best_counting(labels: Labels, notes: Notes) -> Labels:
    first, session, file = labels.timed[0].start_s, labels.session, labels.file.name
    units = [labels.unit] if labels.unit else ["s", time_unit_of(session.unit_s)]
    units += ["ms", "us", "ns"] * (not labels.unit and first > EPOCH_S)
    origins = [labels.count_from] if labels.count_from else ["clock", "start", "midnight"]
    if all(unit != SAMPLES and first * seconds_in(unit) > EPOCH_S for unit in units):
        origins = origins[:1]
    readings = [replace(labels, unit=unit, count_from=each) for unit in units for each in origins]
    best = max(readings, key=Labels.share_inside)
    is_dated = session.origin_s > EPOCH_S and int(first) in SPREADSHEET_DAYS
    if is_dated and not labels.unit and not best.share_inside():
        best = replace(labels, unit="days", count_from="1900")
    if not labels.unit and best.unit != "s":
        notes.tell(
            f"its times are taken to be in {best.unit}. If not, set data.label_table.unit.", file
        )
    if 0 < abs(session.origin_s) < EPOCH_S and not labels.count_from:
        base = "from the recording's first sample" if best.count_from == "start" else "on its clock"
        notes.tell(
            f"its times are taken to count {base}. If not, set data.label_table.count_from.", file
        )
    return best


def _zone(labels: Sequence[Labels], plan: ReadingPlan, notes: Notes) -> str:
    if not labels or plan.rules < 3:
        return "UTC"
    clocks = [clock for each in labels for clock in (each.session.clock, each.file.clock) if clock]
    stated = next((clock.zone_s for clock in clocks if clock.zone_s is not None), 0)
    some = evidence.some_of(labels, 8)
    inside_s = {
        zone: sum(sum(replace(each, zone=zone).inside_s()) for each in some)
        for zone in map(_zone_name, (stated, 0, *sorted(_ZONES_H * 3600, key=abs)))
    }
    usual, best = _zone_name(stated), max(inside_s, key=inside_s.__getitem__)
    first = best if inside_s[best] > _MUCH_BETTER * inside_s[usual] else usual
    notes.infer("zone", value=first)
    notes.ask(
        "zone",
        [(z, f"labels {inside_s[z]:,.0f} s") for z in dict.fromkeys((first, usual, best, "UTC"))],
        f"Either {labels[0].file.name} or the recordings have dates with no time zone.",
        labels[0].file.name,
    )
    return first


def _zone_name(east_s: float) -> str:
    hours, minutes = divmod(round(abs(east_s) / 60), 60)
    return f"{'-' if east_s < 0 else '+'}{hours:02}:{minutes:02}" if east_s else "UTC"
