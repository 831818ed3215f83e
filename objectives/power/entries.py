"""The shipped radios and cells: a TOML file each, with the sources of its figures."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import PlainValidator

from objectives.errors import UserError
from objectives.power.battery import Battery
from objectives.power.links.base import Radio
from objectives.power.links.registry import radio_of
from objectives.records import Positive, Settings, check_magnitudes, read_toml


class Source(Settings):
    grade: Literal["measured", "vendor", "quoted", "estimate"]
    source: str


class _Cell(Battery):
    max_pulse_ma: Positive
    shelf_life_years: Positive


class _File(Settings):
    description: str
    sources: dict[str, Source]  # by dotted key, as in a profile


class _RadioFile(_File):
    radio: Annotated[Radio, PlainValidator(radio_of)]


class _CellFile(_File):
    battery: _Cell


class Entry(NamedTuple):
    """What an entry puts into a profile, as tables."""

    description: str
    figures: dict[str, Any]
    sources: dict[str, Any]


@dataclass
class Shelf:
    """A folder of entries. A profile names one as `key` in its `table`."""

    folder: Path
    table: str
    key: str
    needed: frozenset[str]  # the keys by which a profile shows that it gives its own figures
    parse: Callable[[Any, object], _File]

    def names(self) -> list[str]:
        return sorted(path.stem for path in self.folder.glob("*.toml"))

    def entry(self, name: str) -> Entry:
        path = self.folder / f"{name}.toml"
        content = read_toml(path)
        check_magnitudes(content, path)
        file = self.parse(content, path)
        figures: Settings = getattr(file, self.table)
        allowed = {self.table, *(f"{self.table}.{key}" for key in type(figures).model_fields)}
        for key in file.sources.keys() - allowed:
            raise UserError(
                f'{path}: sources: "{key}" is not a key of [{self.table}]. Correct its name under '
                "[sources], or remove it."
            )
        if self.table not in file.sources:
            raise UserError(f"{path}: sources.{self.table}: this key is needed. Add it.")
        table = figures.model_dump(mode="json", exclude_none=True)
        named = {self.key: name, "description": file.description}
        named = {key: text for key, text in named.items() if key in table}
        return Entry(file.description, table | named, content["sources"])


_HERE = Path(__file__).parent
RADIOS = Shelf(_HERE / "radios", "radio", "part", frozenset({"kind"}), _RadioFile.parse)
CELLS = Shelf(
    _HERE / "cells", "battery", "cell", frozenset({"voltage_v", "capacity_mah"}), _CellFile.parse
)
