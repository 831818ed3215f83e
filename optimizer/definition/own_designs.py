"""The study file's [[designs]]. Each is complete by itself, and may lie outside the space."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from objectives.errors import Infeasible, UserError
from objectives.records import dotted
from objectives.space.table import SpaceTable
from objectives.tasks.base import Task
from search_spaces.design import Design, Value
from search_spaces.dimensions import Choice, Dimension, Subset
from search_spaces.nearest import settled
from search_spaces.space import Space

_PICKS = ("recommended", "knee", "best", "cheapest")


def own_designs(
    tables: Sequence[Mapping[str, Any]], study_space: Mapping[str, Any], task: Task
) -> tuple[dict[str, Design], list[str]]:
    """Return the designs by name, and notices of the keys that were filled in."""
    designs: dict[str, Design] = {}
    notices = []
    for place, table in enumerate(tables, 1):
        name = _name(place, table.get("name"), designs)
        keys = {key: value for key, value in table.items() if key != "name"}
        try:
            space = _space_of(keys, study_space, task)
            design = settled(space, {d.name: _usual(d) for d in space.dimensions})
            task.context.solver.solve(task.cost(design).least)
        except Infeasible as reason:
            raise UserError(f"designs: {name!r} cannot run: {reason}. Change it.") from None
        except UserError as error:
            raise UserError(f"designs: {name!r}: {str(error).removeprefix('space.')}") from None
        if twin := next((each for each in designs if designs[each] == design), None):
            raise UserError(f"designs: {twin!r} and {name!r} are the same. Remove one.")
        designs[name] = design
        if left := [key for key in design if space.loci[key][0].size > 1]:
            filled = ", ".join(f"{key} = {_text(design[key])}" for key in left)
            notices.append(f"The design {name!r} leaves some keys open. It gets {filled}.")
    return designs, notices


def _name(place: int, name: Any, taken: Mapping[str, Design]) -> str:
    if not (isinstance(name, str) and name.strip() and name.isprintable()):
        raise UserError(f'designs: number {place} needs a name. Add a line such as name = "ours".')
    if name in taken or name in _PICKS or name.isdecimal():
        raise UserError(
            f"designs: the name {name!r} is reserved for picking a trial. Choose another name."
        )
    return name


def _space_of(keys: dict[str, Any], study_space: Mapping[str, Any], task: Task) -> Space:
    """What the study pins, such as `transmit`, holds for the design too, if it suits it."""
    for key, value in dotted(keys):
        if isinstance(value, list | tuple) and len(value) != 1:
            raise UserError(f'{key}: give one value. Join several names as in "mean+std".')
    own = {key.rpartition(".")[2] for key, _ in dotted(keys)}

    def with_pinned(table: Mapping[str, Any], study: Mapping[str, Any]) -> dict[str, Any]:
        merged = dict(table)
        for key, value in study.items():
            if isinstance(value, Mapping) and isinstance(table.get(key, {}), Mapping):
                merged[key] = with_pinned(table.get(key, {}), value)
            elif isinstance(value, str | int | float) and key not in own:
                merged[key] = value
        return merged

    def built(given: Mapping[str, Any]) -> Space:
        space = task.space(table := SpaceTable(given))
        table.close()
        return space

    with suppress(UserError):
        return built(with_pinned(keys, {k: v for k, v in study_space.items() if k != "node"}))
    return built(keys)


def _usual(dimension: Dimension) -> Value:
    """All of a subset, the middle one of numbers, and the first of names, which is the plainest."""
    if isinstance(dimension, Subset):
        return dimension.items
    if isinstance(dimension, Choice) and dimension.numeric:
        return sorted(dimension.values)[dimension.size // 2]
    return next(dimension.options())


def _text(value: Value) -> str:
    return "+".join(value) if isinstance(value, tuple) else str(value)


def space_of(designs: Sequence[Design]) -> Space:
    """Return a space of these designs' values, to tell which components and chips they need."""
    values: dict[str, dict[Value, None]] = {}
    for design in designs:
        for name, value in design.items():
            values.setdefault(name, {})[value] = None
    return Space(tuple(Choice(name, tuple(each)) for name, each in values.items()))
