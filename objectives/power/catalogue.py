"""The shipped boards and sensor chips, and how a profile's file is laid over them.

These are tables as TOML gives them. `Profile` checks the result.
"""

from collections.abc import Iterable, Mapping
from copy import deepcopy
from functools import cache
from pathlib import Path
from typing import Any

from objectives.errors import UserError, unknown
from objectives.power.entries import CELLS, RADIOS, Shelf
from objectives.power.links.registry import LINKS
from objectives.recordings.dataset import UNITS
from objectives.records import check_magnitudes, read_toml

Table = dict[str, Any]
FORMAT = 2
BOARDS, PARTS = Path(__file__).parent / "profiles", Path(__file__).parent / "parts"
_OF_FORMAT_2 = {"link", "bus", "board", "parts"}
_OF_A_CELL = {"cell", "description", "usable_share", "max_pulse_ma", "shelf_life_years"}
SET_IN = "set in "  # begins the source of a figure that a user gave without one


def shipped_profiles() -> list[str]:
    return sorted(path.stem for path in BOARDS.glob("*.toml"))


def shipped_parts() -> dict[str, Table]:
    """Return each part's file: a table for each kind of sensor in it, under the keys they share."""
    return {path.stem: deepcopy(_read_once(path)) for path in sorted(PARTS.glob("*.toml"))}


_read_once = cache(read_toml)


def resolved(path: Path) -> Table:
    """Return a profile's file with all that it takes from the catalogue."""
    changes = read_toml(path)
    if isinstance(version := changes.get("format"), int) and version > FORMAT:
        raise UserError(f"{path}: profile format {version} is too new. Upgrade wattfront.")
    changes.setdefault("name", path.stem)
    table: Table = {"format": 1, "sources": {}}
    if (base := changes.pop("extends", None)) is not None:
        if base not in shipped_profiles():
            raise UserError(f"{path}: extends: {unknown('profile', base, shipped_profiles())}")
        table = resolved(BOARDS / f"{base}.toml")
        if path.parent != BOARDS and not _knows_cells(changes):
            _forget_cell(table)
    if _is_of_format_2(table, changes):
        _stock(table, shipped_parts())
    return changed(table, changes, path, None if base is None else path.name)


def nested(keys: Mapping[str, Any], origin: object) -> Table:
    """Return dotted keys as the tables of a file."""
    table: Table = {}
    for dotted, value in keys.items():
        *outer, key = dotted.split(".")
        inner = table
        for name in outer:
            if not isinstance(inner := inner.setdefault(name, {}), dict):
                break
        if not isinstance(inner, dict) or key in inner:
            raise UserError(f"{origin}: {dotted}: another key sets this too. Remove one of them.")
        inner[key] = deepcopy(value)
    return table


def changed(table: Table, changes: Table, path: object, setter: str | None) -> Table:
    """Lay `changes` over a resolved `table`. Both are used up.

    `path` begins any complaint. `setter` is the source of the changes that name none.
    """
    check_magnitudes(changes, path)
    if _is_of_format_2(table, changes):
        if changes.get("format") in (None, 1):
            changes["format"] = FORMAT
        # A stored profile has only the parts that its study could choose.
        named = [chip.get("part") for chip in _tables(changes.get("sensors")).values()]
        _stock(table, [*map(str, named), *_tables(changes.get("parts"))])
    own = _Changes(table, setter, changes.get("sources"))
    _start_link(table, changes)
    _start_radio_and_cell(table, changes, path)
    for kind, chip in _tables(changes.get("sensors")).items():
        # These are settings of the board's firmware, and hold for whichever part is chosen.
        for kinds in table.get("parts", {}).values():
            if kind in kinds:
                _set_range(kinds[kind], chip.get("range"))
                if isinstance(chip.get("filtered"), bool):
                    kinds[kind]["filtered"] = chip["filtered"]
    for name, kinds in _tables(changes.get("parts")).items():
        for kind, chip in _tables(kinds).items():
            chip["part"] = name
            _set_range(table["parts"].get(name, {}).get(kind, {}), chip.get("range"))
    if _tables(changes.get("parts")):
        own.lay(table, {"parts": changes.pop("parts")})
    for name, chip in _tables(changes.get("sensors")).items():
        _fit(table, name, chip, path)
    if "core" in _tables(changes).get("processor", {}):
        table.get("processor", {}).pop("cycles", None)
        if changes["processor"]["core"] != table.get("processor", {}).get("core"):
            table.pop("port", None)  # it is another chip's
            table["sources"].pop("port", None)
    own.lay(table, changes)
    return table


def _tables(table: Any) -> dict[str, Table]:
    """Whatever should be a table and is none is left for `Profile` to refuse."""
    items = table.items() if isinstance(table, dict) else ()
    return {key: value for key, value in items if isinstance(value, dict)}


def _is_of_format_2(table: Table, changes: Table) -> bool:
    return FORMAT in (changes.get("format"), table["format"]) or any(map(changes.get, _OF_FORMAT_2))


def _knows_cells(changes: Table) -> bool:
    """A file with none of these keys may be older than cells, and keeps its plain battery."""
    tables = _tables(changes)
    return bool(
        tables.get("battery", {}).keys() & _OF_A_CELL
        or tables.get("radio", {}).keys() & {"part", "kind"}
    )


def _forget_cell(table: Table) -> None:
    for key in _OF_A_CELL:
        table.get("battery", {}).pop(key, None)
        _drop_sources(table["sources"], f"battery.{key}")


def _drop_sources(sources: Table, place: str) -> None:
    for key in [key for key in sources if f"{key}.".startswith(f"{place}.")]:
        del sources[key]


def _start_over(table: Table, name: str) -> None:
    table[name] = {}
    _drop_sources(table["sources"], name)


def _start_link(table: Table, changes: Table) -> None:
    """A link over another kind of radio inherits no key."""
    old, new = (
        LINKS.get(str(_tables(each).get("link", {}).get("kind"))) for each in (table, changes)
    )
    if old and new and old.radio_kind != new.radio_kind:
        _start_over(table, "link")


def _start_radio_and_cell(table: Table, changes: Table, path: object) -> None:
    radio, battery = (_tables(changes).get(name, {}) for name in ("radio", "battery"))
    inherited = table.get("radio", {}).get("kind", "bluetooth")
    if radio.get("kind", inherited) != inherited:
        _start_over(table, "radio")
    if battery.keys() & {"voltage_v", "capacity_mah"}:  # so it is another battery
        _forget_cell(table)
    _take(RADIOS, table, radio, path)
    _take(CELLS, table, battery, path)


def _take(shelf: Shelf, table: Table, changes: Table, path: object) -> None:
    """Start a table from the entry that it names. One that gives its own figures needs none."""
    if not isinstance(name := changes.get(shelf.key), str) or not name:
        return
    _start_over(table, shelf.table)
    if name.lower() in shelf.names():
        entry = shelf.entry(name.lower())
        table[shelf.table] = entry.figures
        table["sources"] |= entry.sources
        del changes[shelf.key]
    elif not changes.keys() >= shelf.needed:
        raise UserError(
            f"{path}: {shelf.table}.{shelf.key}: {unknown(shelf.key, name, shelf.names())} To "
            "define one that is not in the catalogue, give its figures, including "
            f"{' and '.join(sorted(shelf.needed))}."
        )


def _stock(table: Table, names: Iterable[str]) -> None:
    """Put these shipped parts within the profile's reach."""
    wanted = {name.lower() for name in names} - table.setdefault("parts", {}).keys()
    for name, file in shipped_parts().items() if wanted else ():
        if name not in wanted:
            continue
        sources = file.pop("sources")
        del file["description"]
        kinds = _tables(file)
        shared = {key: value for key, value in file.items() if key not in kinds}
        table["parts"][name] = {kind: {"part": name} | shared | kinds[kind] for kind in kinds}
        for key, source in sources.items():
            own_kind = key.partition(".")[0] in kinds
            for place in [key] if own_kind else [f"{kind}.{key}" for kind in kinds]:
                table["sources"].setdefault(f"parts.{name}.{place}", source)


def _fit(table: Table, name: str, changes: Table, path: object) -> None:
    """Start a sensor from the part that it names."""
    sensors, parts = table.setdefault("sensors", {}), _tables(table.get("parts"))
    part = changes.get("part")
    if isinstance(part, str) and part not in parts and part.lower() in parts:
        part = part.lower()
    if isinstance(part, str) and (kinds := _tables(parts.get(part))):
        kind = changes.pop(
            "kind", next(iter(kinds)) if len(kinds) == 1 and name not in UNITS else name
        )
        if not isinstance(kind, str) or kind not in kinds:
            raise UserError(
                f"{path}: sensors.{name}: {part} has no {kind}. Name another part, or set kind "
                f"to one of: {', '.join(kinds)}."
            )
        sensors[name] = deepcopy(kinds[kind])
        del changes["part"]
        sources, old, new = table["sources"], f"parts.{part}.{kind}", f"sensors.{name}"
        _drop_sources(sources, new)
        for key in [key for key in sources if f"{key}.".startswith(f"{old}.")]:
            sources[new + key.removeprefix(old)] = sources[key]
    elif parts and isinstance(part, str) and changes.keys() <= {"part", "kind"}:
        raise UserError(
            f"{path}: sensors.{name}.part: {unknown('part', part, parts)} To define a chip that "
            f"is not in the catalogue, give its modes under [sensors.{name}]."
        )
    _set_range(sensors.get(name, {}), changes.get("range"))


def _set_range(chip: Table, full_scale: Any) -> None:
    """A chip's step grows with its range."""
    ranges: list[Any] = [full_scale, chip.get("range")]
    if all(type(each) in (int, float) and each > 0 for each in ranges):
        for mode in chip.get("modes", ()):
            if isinstance(mode, dict) and type(mode.get("step")) is float:
                mode["step"] *= full_scale / chip["range"]
        chip["range"] = full_scale


class _Changes:
    """Lays figures over a shipped profile, whose sources then no longer vouch for them."""

    def __init__(self, table: Table, origin: str | None, vouched: Any) -> None:
        self.sources, self.origin, self.vouched = table["sources"], origin, _tables(vouched)

    def lay(self, into: Table, new: Table, prefix: str = "") -> None:
        for key, value in sorted(new.items(), key=lambda item: item[0] == "sources"):
            if isinstance(value, dict) and isinstance(into.get(key), dict) and prefix != "sources.":
                self.lay(into[key], value, f"{prefix}{key}.")
                continue
            if prefix and prefix != "sources." and (self.origin or key in into):
                self._disown(prefix + key)
            into[key] = value

    def _disown(self, place: str) -> None:
        _drop_sources(self.sources, place)
        own = [key for key in self.vouched if f"{place}.".startswith(f"{key}.")]
        unsourced = {"grade": "estimate", "source": SET_IN + (self.origin or "the profile")}
        shadowed = any(
            f"{place}.".startswith(f"{key}.") and key not in self.vouched for key in self.sources
        )
        if not own or shadowed:
            self.sources[place] = self.vouched[max(own, key=len)] if own else unsourced
