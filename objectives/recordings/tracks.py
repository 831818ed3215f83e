"""From tables to tracks: the samples that one file has of one recording."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from objectives.errors import UserError, unknown
from objectives.recordings.columns import evidence
from objectives.recordings.columns.channels import Channels, find_column
from objectives.recordings.columns.names import is_activity, meaning_of, words_of
from objectives.recordings.columns.roles import NAMES, Roles
from objectives.recordings.columns.sensors import hint_of
from objectives.recordings.formats.table import Column, Table
from objectives.recordings.notes import Notes, listed
from objectives.recordings.settings import DataSettings
from objectives.recordings.timing.clocks import UsualClock, clock_of
from objectives.recordings.timing.timeline import Rules, Timeline, lay_out
from objectives.records import Array

MAIN_KINDS = ("accelerometer", "gyroscope", "microphone", "ecg")
_MOST_CLASSES = 1000
_MOST_DEVICES = 16
_LONGEST_PACKET = 64  # rows
_LETTERS = {"a": "acc", "g": "gyro", "m": "mag"}
_DEVICE_WORDS = {"sensor", "device", "node", "imu", "type"}


@dataclass(eq=False)
class Track:
    file: str
    recording: str
    fields: dict[str, str]
    channels: Sequence[Channels]
    timeline: Timeline


def find_roles(
    tables: Sequence[Table], settings: DataSettings, notes: Notes, *, is_new: bool
) -> list[Roles]:
    """Sort tables by their columns, and keep those that are recordings."""
    alike: dict[object, list[Table]] = {}
    tables = [table for table in tables if table.columns]
    if not tables:
        raise UserError(f"no column is left to read. {' '.join(notes.notices())}")
    for table in (part for whole in tables for part in _by_sensor(_with_sheet(whole), settings)):
        columns = tuple((c.name, c.unit, c.is_date, c.words is None) for c in table.columns)
        alike.setdefault((columns, hint_of(table), "sensor" in table.fields), []).append(table)
    found = []
    for each in alike.values():
        try:
            found.append(Roles(each, settings))
        except UserError as error:
            for table in each:
                notes.set_aside(table.name, error)
    notes.check_most_are_read(sum(len(roles.tables) for roles in found))
    largest = max(
        found, key=lambda r: (_has_main_kind(r), bool(r.channels), sum(map(len, r.tables)))
    )
    if not largest.channels:
        if flaw := largest.tables[0].flaw:
            raise UserError(flaw)
        if not any(column.is_number for column in largest.columns):
            raise UserError(
                f"{largest.files[0]} holds no columns of numbers, and no other file is a "
                "recording. Check the path, and that each row holds one instant's samples."
            )
        raise largest.no_sensor()
    sensors, kept = {channels.name for channels in largest.channels}, []
    for roles in found:
        table = roles.tables[0]
        is_timed = (roles.clocks or table.rate_hz or settings.rate_hz) and len(table) > 8
        joins = ("sensor" in table.fields or table.name in largest.files) and is_timed
        if _has_main_kind(roles) or any(joins or c.name in sensors for c in roles.channels):
            kept.append(roles)
        else:
            why = "named in columns.ignore" if roles.ignored else "no samples of a known sensor"
            notes.skipped |= dict.fromkeys(roles.files, why)
    for roles in kept:
        for file in roles.files:
            notes.skipped.pop(file, None)
    if not is_new:
        _check_columns_exist(found, settings)
    return kept


def _has_main_kind(roles: Roles) -> bool:
    return any(channels.kind in MAIN_KINDS for channels in roles.channels)


def _check_columns_exist(found: Sequence[Roles], settings: DataSettings) -> None:
    columns = [column for roles in found for column in roles.columns]
    sensors = {meaning_of(column.name, column.unit).sensor for column in columns}
    sensors |= {name for roles in found for name in roles.ignored}
    asked = [(f"columns.{role}", getattr(settings.columns, role)) for role in ("time", *NAMES)]
    asked += [("columns.ignore", name) for name in settings.columns.ignore if name not in sensors]
    for sensor, given in settings.sensors.items():
        asked += [(f"sensors.{sensor}.columns", name) for name in given.columns]
    for key, name in asked:
        if name and "{label}" not in name and find_column(name, columns) is None:
            known = dict.fromkeys(column.name for column in columns)
            raise UserError(f"data.{key}: {unknown('column', name, known)}")


def _with_sheet(table: Table) -> Table:
    """A sheet is a sensor of its workbook's recording, or else a recording itself."""
    if table.sheet and meaning_of(table.sheet).word:
        table.fields["sensor"] = table.sheet
    elif table.sheet:
        table.recording += f" [{table.sheet}]"
        if is_activity(table.sheet):
            table.fields.setdefault("label", table.sheet)
    return table


def _by_sensor(table: Table, settings: DataSettings) -> list[Table]:
    """Part a table in which a column says which sensor or device each row is from."""
    for column in table.columns:
        coded = _device_names(column) or column
        words = (coded.words or ())[1:]
        are_letters = 1 < len(words) < 4 and {*map(str.lower, words)} <= {*_LETTERS}
        if are_letters and not settings.is_legacy and evidence.run_count(coded.values) > 20:
            words = tuple(_LETTERS[word.lower()] for word in words)
        is_free = not meaning_of(column.name).role and column.name not in settings.columns.ignore
        if not 1 < len(words) <= _MOST_DEVICES or not is_free or len(table) < 20:
            continue
        # What is plainly a device may send many rows at once.
        is_plain = not settings.is_legacy and (
            _device_word(column) not in (None, "type") or evidence.holds_addresses(column)
        )
        runs = evidence.run_count(column.values)
        alternates = runs > len(table) / 3 or (
            is_plain and runs > max(len(table) / _LONGEST_PACKET, 5 * len(words))
        )
        known = sum(bool(meaning_of(word).word) for word in words)
        if known >= (len(words) if settings.is_legacy else max(2, len(words) / 2)) or (
            alternates and len(table) > 10 * len(words) and not any(map(is_activity, words))
        ):
            table.notes.tell(f"{column.name} says which sensor each row is from.", table.name)
            rest = [each for each in table.columns if each is not column]
            parts: list[Table] = []
            for code, word in sorted(enumerate(words, 1), key=lambda each: each[1]):
                columns = _rows(rest, np.flatnonzero(coded.values == code))
                columns = [c for c in columns if not c.is_number or np.isfinite(c.values).any()]
                notes = Notes() if parts else table.notes
                parts.append(
                    replace(
                        table, columns=columns, fields=table.fields | {"sensor": word}, notes=notes
                    )
                )
            return parts
    return [table]


def _device_word(column: Column) -> str | None:
    words = [word for word in words_of(column.name) if word not in ("id", "no", "nr", "number")]
    return words[0] if words and set(words) <= _DEVICE_WORDS else None


def _device_names(column: Column) -> Column | None:
    """Turn the 1 and 2 of a column such as device_id into device1 and device2."""
    if not column.is_number or not (stem := _device_word(column)):
        return None
    some = evidence.first_numbers(column.values)
    if not evidence.is_whole(some) or len(np.unique(some)) > _MOST_DEVICES:
        return None
    coded = column.as_words()
    return replace(coded, words=tuple(word and stem + word for word in coded.words or ()))


def _rows(columns: Sequence[Column], rows: Array | slice) -> list[Column]:
    return [replace(column, values=column.values[rows]) for column in columns]


def tracks_of(
    table: Table, roles: Roles, usual: UsualClock | None, settings: DataSettings, notes: Notes
) -> Iterator[Track]:
    """Empty the table as its tracks are made, so that no sample is in memory twice for long."""
    _check_cells(table, roles)
    notes.absorb(table.notes)
    whole, table.columns = table.columns, []
    for fields, columns in _by_names(table, whole, roles):
        if len(columns[0].values) < 2:
            notes.repair("lone_samples", table.name, len(columns[0].values))
            continue
        clocks, counters = ([columns[i] for i in each] for each in (roles.clocks, roles.counters))
        labels = columns[roles.names["label"]].as_words() if "label" in roles.names else None
        if labels is not None and len(labels.words or ()) > _MOST_CLASSES:
            raise UserError(
                f"{table.name}: {labels.name} has over {_MOST_CLASSES:,} different values, so it "
                "holds no classes. Name another with columns.label, or add it to columns.ignore."
            )
        rate_hz = table.rate_hz or settings.rate_hz
        rules = Rules(
            table.name,
            rate_hz,
            settings.max_gap_s,
            notes,
            settings.is_legacy,
            "sensor" in table.fields,
        )
        named = [fields[role] for role in ("subject", "source", "recording") if role in fields]
        is_part = columns is not whole
        recording = f"{table.recording} ({', '.join(named)})" if is_part else table.recording
        known = {key: v for key, v in table.fields.items() if key != "label" or labels is None}
        if labels is not None and "label" in table.fields:
            notes.tell(
                f"the column {labels.name} gives the labels, and not the path. To take them from "
                "the path, add it to columns.ignore.",
                table.name,
            )
        for own, sensors in _by_clock(clocks, roles.channels):
            clock = clock_of(table, own, counters, settings, notes, usual)
            samples = {c.name: _stacked([columns[i].values for i in c.indices]) for c in sensors}
            timeline = lay_out(samples, clock, labels, rules)
            timeline.spans = timeline.spans or table.spans
            _compare_rates(timeline, rules)
            yield Track(table.name, recording, known | fields, sensors, timeline)


def _by_clock(
    clocks: Sequence[Column], channels: Sequence[Channels]
) -> list[tuple[Sequence[Column], Sequence[Channels]]]:
    """Sensors that lie side by side may each have a clock, as in acc_time and gyro_time."""
    named = [{meaning_of(word).kind for word in words_of(clock.name)} for clock in clocks]
    own = [
        [clock for clock, kinds in zip(clocks, named, strict=True) if c.kind and c.kind in kinds]
        for c in channels
    ]
    if len(channels) > 1 and all(len(each) == 1 for each in own):
        return [(each, [sensor]) for each, sensor in zip(own, channels, strict=True)]
    return [(clocks, channels)]


def _check_cells(table: Table, roles: Roles) -> None:
    used = [table.columns[index] for channels in roles.channels for index in channels.indices]
    if flaw := next(filter(None, (table.flaw, *(column.flaw for column in used))), None):
        raise UserError(flaw)
    for column in used:
        if not column.is_number:
            raise UserError(
                f"{table.name}: {column.name} holds {listed((column.words or ('', 'dates'))[1:])!r}"
                " where numbers belong. Mend it, or add it to columns.ignore under [data]."
            )


def _stacked(axes: Sequence[Array]) -> Array:
    samples = np.empty((len(axes[0]), len(axes)), np.float32)
    for start in range(0, len(samples), 1 << 15):  # in blocks that stay in the processor's cache
        for place, axis in enumerate(axes):
            samples[start : start + (1 << 15), place] = axis[start : start + (1 << 15)]
    return samples


def _by_names(
    table: Table, columns: list[Column], roles: Roles
) -> Iterator[tuple[dict[str, str], list[Column]]]:
    """Part the rows by subject, source and recording. An empty cell means the name above it."""
    named = {r: columns[i].as_words() for r, i in roles.names.items() if r != "label"}
    named = {role: column for role, column in named.items() if column.values.any()}
    if all(len(column.words or ()) == 2 for column in named.values()):
        yield {role: (column.words or ())[1] for role, column in named.items()}, columns
        return
    codes = np.zeros(len(columns[0].values), np.int64)
    filled = {role: _filled_down(column.values) for role, column in named.items()}
    for role, column in named.items():
        codes = codes * len(column.words or ()) + filled[role]
    order = np.argsort(codes, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(codes[order])) + 1):
        fields = {role: (named[role].words or ())[filled[role][rows[0]]] for role in named}
        # With no clock, only rows that follow one another are known to belong together.
        cuts = np.flatnonzero(np.diff(rows) > 1) + 1
        is_in_blocks = not roles.clocks and len(cuts) < len(rows) / 10
        for block in np.split(rows, cuts) if is_in_blocks else [rows]:
            is_run = block[-1] - block[0] == len(block) - 1
            yield fields, _rows(columns, slice(block[0], block[-1] + 1) if is_run else block)


def _filled_down(codes: Array) -> Array:
    if codes.all():
        return codes
    first = int(np.argmax(codes > 0))
    return np.asarray(
        codes[np.maximum.accumulate(np.where(codes > 0, np.arange(len(codes)), first))]
    )


def _compare_rates(timeline: Timeline, rules: Rules) -> None:
    rates_hz = [each[0][1].rate_hz for each in timeline.stretches.values() if each]
    if rules.rate_hz and rates_hz and abs(max(rates_hz) / rules.rate_hz - 1) > 0.02:
        rules.notes.tell(
            f"the clock gives {max(rates_hz):.3g} Hz, which is used in place of the stated "
            f"{rules.rate_hz:g} Hz. If the clock is wrong, add it to columns.ignore.",
            rules.file,
        )
