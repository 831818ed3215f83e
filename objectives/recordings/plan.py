"""The reading plan: the [data] table of a study file. It says how files become a Dataset.

The user's keys stand in [data] and, for some files only, in [[data.files]]. What was found in the
files or guessed stands in [[data.proposed]], and gives way to them.
"""

import codecs
import json
import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import timedelta, timezone, tzinfo
from functools import cached_property, lru_cache
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import BeforeValidator, Field, field_validator

from objectives.errors import unknown
from objectives.recordings.form import Form, shipped_forms
from objectives.recordings.names import meaning_of
from objectives.recordings.patterns import matching
from objectives.recordings.units import SAMPLES, SECONDS
from objectives.records import NonNegative, Positive, Settings

NONE = "none"  # in place of a column or a form
OPEN_QUESTION = "Open question"
ROLES = ("label", "subject", "source", "recording")
DATE_ORDERS = ("day-first", "month-first")
_TIME_UNITS = SECONDS | {"days": 86_400.0}


def _as_name(value: Any) -> Any:
    return str(value) if type(value) is int else value


def _as_tuple(value: Any) -> Any:
    return (value,) if isinstance(value, str | int | float) else value


def _checked_time_unit(unit: Any) -> Any:
    if (type(unit) in (int, float) and unit > 0) or unit in (*_TIME_UNITS,):
        return unit
    raise ValueError(
        f"{unknown('unit', unit, _TIME_UNITS)} For a tick counter, give the length of one tick in "
        "seconds, as a number."
    )


Name = Annotated[str, BeforeValidator(_as_name), Field(min_length=1)]
Names = Annotated[tuple[Name, ...], BeforeValidator(_as_tuple)]
Numbers = Annotated[tuple[float, ...], BeforeValidator(_as_tuple)]
TimeUnit = Annotated[str | float, BeforeValidator(_checked_time_unit)]


def seconds_in(unit: str | float) -> float:
    return _TIME_UNITS[unit] if isinstance(unit, str) else unit


def time_unit_of(seconds: float) -> str | float:
    return next((name for name, own in _TIME_UNITS.items() if own == seconds), seconds)


def zone_named(name: str) -> tzinfo:
    if offset := re.fullmatch(r"([-+])(\d\d?)(?::?(\d\d))?", name):
        east = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(east if offset[1] == "+" else -east)
    return ZoneInfo(name)


class SensorKeys(Settings):
    """A sample is (value - offset) * scale * sign, in `unit`. Each may differ by axis."""

    columns: Names = ()
    axes: Names = ()
    kind: Name | None = None
    unit: Names = ()
    offset: Numbers = ()
    scale: Numbers = ()
    signs: Annotated[tuple[Literal[1, -1], ...], BeforeValidator(_as_tuple)] = ()
    held: bool | None = None  # whether a sample is repeated until the next one comes
    idle_zeros: bool | None = None  # whether a row of zeros stands for no sample
    time: Name | None = None  # a clock of its own
    time_unit: TimeUnit | None = None
    derived_from: Names | None = None
    add_gravity: Name | None = None  # the sensor that holds the gravity which this one lacks
    use: bool | None = None
    range: tuple[float, float] | None = None
    name: Name | None = None

    @property
    def axis_names(self) -> tuple[str, ...]:
        count = len(self.columns)
        numbers = tuple(str(number + 1) for number in range(count))
        return self.axes or (tuple("xyzw"[:count]) if count <= 4 else numbers)

    @field_validator("range")
    @classmethod
    def _check_range(cls, ends: tuple[float, float] | None) -> tuple[float, float] | None:
        if ends and ends[0] >= ends[1]:
            raise ValueError("write it as [low, high], with low below high.")
        return ends


class ColumnKeys(Settings):
    time: Name | None = None
    counter: Names = ()  # of samples or packets
    label: Name | None = None
    classes: dict[str, Name] = Field(default_factory=dict)  # that columns of marks stand for
    subject: Name | None = None
    source: Name | None = None
    recording: Name | None = None
    sensor: Names = ()  # that say which sensor or device a row is from
    ignore: Names = ()


class LabelKeys(Settings):
    """The columns of a table of labels, and how its times count."""

    start: Name | None = None
    end: Name | None = None
    duration: Name | None = None
    file: Name | None = None
    label: Name | None = None
    subject: Name | None = None
    source: Name | None = None
    recording: Name | None = None
    event: Name | None = None  # the class of every row, where no column gives it
    unit: str | float | None = None
    count_from: Literal["clock", "start", "midnight", "1900"] | None = None

    @field_validator("unit", mode="before")
    @classmethod
    def _check_unit(cls, unit: Any) -> Any:
        return unit if unit in (None, SAMPLES) else _checked_time_unit(unit)


class TableKeys(Settings):
    """What the columns of a table mean."""

    form: str | Form | None = None
    window_axes: int | None = Field(default=None, ge=0, le=100)
    # Whether a blank line ends a recording, or else the rows that each has.
    captures: Annotated[int, Field(ge=2, strict=True)] | bool | None = None
    time_unit: TimeUnit | None = None
    columns: ColumnKeys = ColumnKeys()
    sensors: dict[str, SensorKeys] = Field(default_factory=dict)
    label_table: LabelKeys | None = None

    @cached_property
    def as_table(self) -> dict[str, Any]:
        table = self.model_dump(mode="json", exclude_defaults=True)
        for keys in table.get("sensors", {}).values():
            for key in keys.keys() & {"unit", "offset", "scale"}:
                keys[key] = keys[key][0] if len(set(keys[key])) == 1 else keys[key]
        return table

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """The usual copy would keep what is cached of the old values."""
        return self.parse(self.as_table | dict(update or {}), "data")

    def sensor_key(self, sensor: str) -> str:
        """Return the key of a sensor's table in [data.sensors], however that is spelt."""
        spelt = (key for key, given in self.sensors.items() if not given.columns)
        found = (key for key in spelt if meaning_of(key).sensor == sensor)
        return sensor if sensor in self.sensors else next(found, sensor)

    def sensor_keys(self, sensor: str) -> SensorKeys:
        return self.sensors.get(self.sensor_key(sensor)) or _NO_KEYS

    @field_validator("form", mode="before")
    @classmethod
    def _check_form(cls, form: Any) -> Any:
        if isinstance(form, str) and form != NONE and form not in shipped_forms():
            raise ValueError(unknown("form", form, [*shipped_forms(), NONE]))
        return Form.parse(form, "form") if isinstance(form, dict) else form


class TablePlan(TableKeys):
    """All that is needed to read the tables that have this `header`."""

    header: tuple[str, ...] = ()
    sensor: str | None = None  # only those whose path, sheet or sensor column says this
    match: Names = ()  # only these files
    guessed: Names = ()  # the keys whose values the files don't state
    flipped: bool = False  # only files from a phone that logs accelerations with the opposite sign
    negate: bool = False  # the accelerations, on top of their `signs`

    def updated(self, **changes: Any) -> "TablePlan":
        """Return a copy with these keys merged in. Equal plans are mostly one object."""
        return _updated(self.text, json.dumps(changes))

    @cached_property
    def text(self) -> str:
        return json.dumps(self.as_table)


@lru_cache(maxsize=1024)
def _updated(plan: str, changes: str) -> TablePlan:
    return TablePlan.parse(merged(json.loads(plan), json.loads(changes)), "data")


class FileKeys(TableKeys):
    """Also how a file's text is laid out."""

    encoding: str | None = None
    separator: Annotated[str, Field(pattern=r"^[\t -!#-/:-@\\^_|~]$")] | None = None
    decimal: Literal[".", ","] | None = None
    header_row: int | None = Field(default=None, ge=0, le=300)
    missing: Annotated[tuple[float | Name, ...], BeforeValidator(_as_tuple)] = ()
    date_format: str | None = None
    rate_hz: Annotated[Positive, Field(ge=1e-6, le=1e7)] | None = None
    max_gap_s: NonNegative | None = None

    @field_validator("encoding")
    @classmethod
    def _check_encoding(cls, name: str | None) -> str | None:
        try:
            b"a".decode(codecs.lookup(name or "ascii").name, "replace")
        except (LookupError, ValueError):
            raise ValueError(f"unknown encoding {name!r}. Name one such as 'cp1252'.") from None
        return name

    @field_validator("date_format")
    @classmethod
    def _check_date_format(cls, text: str | None) -> str | None:
        if text is not None and text not in DATE_ORDERS and "%" not in text:
            raise ValueError('write "day-first", "month-first" or codes such as "%d%m%Y %H%M%S".')
        return text


class SomeFiles(FileKeys):
    match: Annotated[Names, Field(min_length=1)]


class Question(Settings):
    """What the files leave open. The first candidate is taken until the key is set."""

    key: str
    candidates: Annotated[tuple[Any, ...], Field(min_length=1)]
    meanings: tuple[str, ...] = ()  # of each candidate
    evidence: str
    file: str = ""  # one that shows it

    def __str__(self) -> str:
        taken, *others = (
            json.dumps(each, ensure_ascii=False) + (f" ({meaning})" if meaning else "")
            for each, meaning in zip(self.candidates, (*self.meanings, *[""] * 99), strict=False)
        )
        rest = f" It may also be {' or '.join(others)}." if others else ""
        return (
            f"{OPEN_QUESTION}: {self.evidence} Until you set it, data.{self.key} is {taken}.{rest}"
        )


class ReadingPlan(FileKeys):
    path: str | None = None
    pattern: Name | None = None
    sheets: Name | None = None  # a pattern for the sheets or groups within a file
    skip: Names = ()
    labels: Name | None = None
    by_row: dict[Literal["label", "subject", "source", "names"], Names] = Field(
        default_factory=dict
    )
    zone: str | None = None  # of dates that state none
    min_rate_hz: NonNegative | None = None
    clips: bool = False
    rename: dict[str, Name] = Field(default_factory=dict)
    ignore: Names = ()
    unlabelled: Name | None = None
    instant_s: Annotated[Positive, Field(ge=0.001)] | None = None
    # Without this, rate_hz, time_unit and unit hold only where a file states nothing else.
    keys_win: bool = False
    # A stored study keeps its samples. So whatever changes what a release read must ask this.
    rules: Literal[1, 2, 3] = 3
    files: tuple[SomeFiles, ...] = ()
    questions: tuple[Question, ...] = ()
    proposed: tuple[TablePlan, ...] = ()

    @property
    def is_legacy(self) -> bool:
        return self.rules == 1

    def for_files(self, names: Sequence[str]) -> dict[str, "ReadingPlan"]:
        """Return the user's keys for each file: these, and those of its [[data.files]]."""
        matched = [matching(each.match, names) for each in self.files]
        plans: dict[tuple[bool, ...], ReadingPlan] = {(False,) * len(matched): self}
        for which in {tuple(name in each for each in matched) for name in names} - plans.keys():
            table = self.as_table
            for own in (each for each, is_in in zip(self.files, which, strict=True) if is_in):
                table = merged(table, own.as_table | {"match": None, "keys_win": True})
            plans[which] = ReadingPlan.parse(table, "data.files")
        return {name: plans[tuple(name in each for each in matched)] for name in names}

    def is_answered(self, question: Question) -> bool:
        """Whether the user has set its key, or has changed what was proposed for it."""
        key, taken = question.key, question.candidates[0]
        if key.partition(".")[0] not in TableKeys.model_fields:  # its guess stands in [data] itself
            return any(value != taken for value in values_of(key, [self]))
        proposed = [*values_of(key, self.proposed)]
        is_changed = bool(proposed) and taken not in proposed
        return is_changed or bool([*values_of(key, [self, *self.files])])

    @field_validator("zone")
    @classmethod
    def _check_zone(cls, name: str | None) -> str | None:
        try:
            zone_named(name or "+00")
        except (KeyError, ValueError, OSError):
            raise ValueError('write it as "+01:00", "UTC" or "Europe/Berlin".') from None
        return name


_NO_KEYS = SensorKeys()


def values_of(key: str, plans: Sequence[TableKeys]) -> Iterator[Any]:
    """Yield the value of a dotted key in each plan that has it."""
    for plan in plans:
        value: Any = plan.as_table
        for word in key.split("."):
            value = value.get(word) if isinstance(value, dict) else None
        if value is not None:
            yield value


def nested(key: str, value: Any) -> dict[str, Any]:
    first, _, rest = key.partition(".")
    return {first: nested(rest, value) if rest else value}


def merged(table: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Merge tables at any depth. A change to None takes the key out."""
    found = dict(table)
    for key, value in changes.items():
        inner = found.get(key) if isinstance(found.get(key), dict) else {}
        found[key] = merged(inner or {}, value) if isinstance(value, dict) else value
    return {key: value for key, value in found.items() if value is not None}
