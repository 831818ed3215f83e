"""Turn the keys of a study file's [space] table into dimensions."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from objectives.errors import UserError, unknown
from search_spaces.design import Scalar
from search_spaces.dimensions import Choice, Dimension, Subset, When

# Gives the reason why a value cannot be used, or None.
Validator = Callable[[Any], str | None]
_MOST_VALUES = 10_000  # of one key; a gene has 16 bits


def within(least: float, most: float, unit: str = "") -> Validator:
    """Refuse all but the numbers above 0 that lie from `least` to `most`."""

    def validator(value: Any) -> str | None:
        if type(value) not in (int, float) or not value > 0:
            return f"{value!r} is not a number above 0. Give one, or a list of them."
        if least <= value <= most:
            return None
        partition, fix, limit = (
            ("under", "Raise", least) if value < least else ("over", "Lower", most)
        )
        return f"{value!r} is {partition} {limit:g}{unit and ' '}{unit}. {fix} it."

    return validator


# Times are whole microseconds in 64 bits, and are multiplied by counts.
positive = within(1e-6, 1e6)


def whole(least: int = 1, most: int = 100_000) -> Validator:
    def validator(value: Any) -> str | None:
        fine = type(value) is int and least <= value <= most
        return (
            None if fine else f"{value!r} is not a whole number from {least} to {most}. Give one."
        )

    return validator


def one_of(what: str, names: Iterable[str]) -> Validator:
    known = list(names)
    return lambda value: None if value in known else unknown(what, value, known)


class SpaceTable:
    """A list is searched and a single value is pinned; where the table is silent, a preset is.

    A value that a validator rejects is refused if the user named it, and dropped with a notice
    if it came from the preset. Keys in a nested table give dimensions named `table.key`.
    """

    def __init__(self, given: Mapping[str, Any], prefix: str = "") -> None:
        self._given, self._prefix = given, prefix
        self._known: list[str] = []
        self._nested: dict[str, SpaceTable] = {}
        self._notices: list[str] = []
        self._unwanted: dict[str, Validator] = {}

    def has(self, key: str) -> bool:
        self._known.append(key)
        if isinstance(given := self._given.get(key), list | tuple) and len(given) > _MOST_VALUES:
            raise self.error(
                key, f"has more than the limit of {_MOST_VALUES:,} values. Give fewer."
            )
        return key in self._given

    def set_defaults(self, defaults: Mapping[str, Any]) -> None:
        """Take these keys as given, where the file is silent."""
        self._given = {**defaults, **self._given}

    def whole(self, key: str) -> Any:
        """Return a nested table as it was given, for a caller that checks it itself."""
        return self._given[key] if self.has(key) else {}

    def leave_out(self, key: str, validator: Validator) -> None:
        """Drop what this rejects of a key, with a notice, here and in the nested tables."""
        self._unwanted[key] = validator

    def ignore(self) -> None:
        """Accept whatever keys this table has."""
        self._known.extend(self._given)

    def refuse(self, reasons: Mapping[str, str]) -> None:
        """Say why other tasks' keys don't apply. Keys with one reason are joined by spaces."""
        for keys, reason in reasons.items():
            for key in (key for key in keys.split() if key in self._given):
                raise self.error(key, f"it does not apply to this task: {reason}. Remove the key.")

    def nested(self, key: str) -> "SpaceTable":
        if key not in self._nested:
            given = self._given[key] if self.has(key) else {}
            if not isinstance(given, Mapping):
                raise self.error(key, f"should be a table. Write [space.{self._prefix}{key}].")
            self._nested[key] = SpaceTable(given, f"{self._prefix}{key}.")
            self._nested[key]._unwanted = self._unwanted
        return self._nested[key]

    def choice(
        self, key: str, preset: Sequence[Scalar], *validators: Validator, when: Sequence[When] = ()
    ) -> Choice:
        given = self._given[key] if self.has(key) else None
        named = None if given is None else given if isinstance(given, list | tuple) else [given]
        return Choice(
            self._prefix + key, self._allowed(key, named, preset, validators), tuple(when)
        )

    def subset(
        self,
        key: str,
        preset: Sequence[str] | Sequence[tuple[str, ...]],
        *validators: Validator,
        when: Sequence[When] = (),
    ) -> Dimension:
        """Search any subset of a list, pin "a+b", or choose among a list of lists.

        An item "a+b" of a list is taken or left as one. A preset is a list, or a list of lists.
        """

        def validator(item: Any) -> str | None:
            if not isinstance(item, str):
                return (
                    f"{item!r} is not a name. Give a list of names or a list of lists of names, "
                    "without mixing the two."
                )
            reasons = (check(name) for name in item.split("+") for check in validators)
            return next(filter(None, reasons), None)

        def items(names: Sequence[Any] | None) -> tuple[str, ...]:
            tidy = names and [_tidy(name) if isinstance(name, str) else name for name in names]
            return self._allowed(key, tidy, preset, [validator])

        name, given = self._prefix + key, self._given[key] if self.has(key) else None
        if given is None and preset and isinstance(preset[0], tuple):
            given = preset
        if isinstance(given, str):
            given = [given.split("+")]
        if given is not None and not isinstance(given, list | tuple):
            raise self.error(
                key,
                f"{given!r} is not a name or a list. Give a name in quotes, or a list of names.",
            )
        if given and all(isinstance(each, list | tuple) for each in given):
            sets = {frozenset(each): each for each in map(items, given)}
            return Choice(name, tuple(sets.values()), tuple(when))
        return Subset(name, items(given), tuple(when))

    def _allowed(
        self,
        key: str,
        named: Sequence[Any] | None,
        preset: Sequence[Any],
        validators: Sequence[Validator],
    ) -> tuple[Any, ...]:
        kept, dropped = [], {}
        for value in preset if named is None else named:
            reason = next(filter(None, (validator(value) for validator in validators)), None)
            if reason and named is not None:
                raise self.error(key, reason)
            if reason := reason or (key in self._unwanted and self._unwanted[key](value)) or None:
                dropped[value] = reason
            else:
                kept.append(value)
        why = next(iter(dropped.values()), "it is empty. Give at least one value.")
        if not kept:
            raise self.error(key, f"no value is left: {why}")
        if dropped:
            values = ", ".join(f"{v:g}" if isinstance(v, float) else str(v) for v in dropped)
            self.notice(
                f"{self._prefix}{key} leaves out {values}: {why.split('. ')[0].rstrip('.')}."
            )
        return tuple(dict.fromkeys(kept))

    def notice(self, text: str) -> None:
        self._notices.append(text)

    def error(self, key: str, reason: str) -> UserError:
        return UserError(f"space.{self._prefix}{key}: {reason}")

    def close(self) -> list[str]:
        """Refuse the keys that no dimension asked for, and return the notices."""
        for key in self._given:
            if key not in self._known:
                place = f"space.{self._prefix}".rstrip(".")
                raise UserError(f"{place}: {unknown('key', key, dict.fromkeys(self._known))}")
        return self._notices + [note for table in self._nested.values() for note in table.close()]


def _tidy(item: str) -> str:
    return "+".join(name.strip() for name in item.split("+"))


def values_of(dimension: Dimension) -> tuple[Any, ...]:
    """Return each value or item that a dimension can hold."""
    if not isinstance(dimension, Choice):
        return dimension.items
    members = (value if isinstance(value, tuple) else (value,) for value in dimension.values)
    return tuple(dict.fromkeys(member for each in members for member in each))
