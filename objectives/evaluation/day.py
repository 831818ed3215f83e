"""The wearer's day: how the [day] table of a study file weights the classes."""

from collections.abc import Mapping, Sequence

from objectives.errors import UserError, unknown

_HOURS = 24


def shares_of(day: Mapping[str, float], classes: Sequence[str]) -> tuple[float, ...]:
    """Return each class's share of the hours, or nothing if no day is given."""
    for name in day:
        if name not in classes:
            raise UserError(f"day: {unknown('class', name, classes)}")
    total = sum(day.values())
    if day and abs(total - _HOURS) > 0.5:
        raise UserError(
            f"day: its hours add up to {total:g}. Make the hours under [day] add up to {_HOURS}. "
            "Count time that has no class of its own under the most similar class."
        )
    return tuple(day.get(name, 0) / total for name in classes) if day else ()
