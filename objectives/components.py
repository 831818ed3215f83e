"""The components that a study can name: those shipped, and those of installed packages.

A file only ever names a component. Which module that is, only a package's entry points say.
"""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from importlib.metadata import EntryPoint, entry_points
from typing import Any, TypeVar

from pydantic import PlainSerializer, PlainValidator

from objectives.errors import UserError

Component = TypeVar("Component")
NAME = re.compile(r"[a-z][a-z0-9]*(_[a-z0-9]+)*")  # also serves as a name in C


class UnavailableComponent(UserError):
    """A component is not installed, or its package is broken."""


def name_of(component: Any) -> str:
    """A feature has a `name`, and a class of fitted models the default of its field `kind`."""
    kind = getattr(component, "model_fields", {}).get("kind")
    return str(kind.default if kind else getattr(component, "name", ""))


class Registry(Mapping[str, Component]):
    """Components of one kind, by name. An installed one is imported when it is first asked for."""

    def __init__(self, what: str, group: str, base: type, shipped: Iterable[Component]) -> None:
        self.what, self.group, self._base = what, group, base
        self.shipped = {name_of(component): component for component in shipped}
        self._loaded = dict(self.shipped)

    @cached_property
    def _installed(self) -> dict[str, list[EntryPoint]]:
        found: dict[str, list[EntryPoint]] = {}
        for point in sorted(entry_points(group=self.group), key=lambda point: point.name):
            found.setdefault(point.name, []).append(point)
        return found

    def __getitem__(self, name: str) -> Component:
        if name not in self._loaded:
            self._loaded[name] = self._load(name)
        return self._loaded[name]

    def __contains__(self, name: object) -> bool:
        return name in self._loaded or name in self._installed

    def __iter__(self) -> Iterator[str]:
        return iter(self._loaded | self._installed)

    def __len__(self) -> int:
        return len(self._loaded | self._installed)

    def accepts(self, component: object) -> bool:
        kind = (
            component
            if isinstance(component, type) and hasattr(component, "model_fields")
            else type(component)
        )
        return issubclass(kind, self._base)

    def package_of(self, name: str) -> str | None:
        """Return the distribution that adds a component, or None for a shipped one."""
        points = [] if name in self.shipped else self._installed.get(name, [])
        return next((point.dist.name for point in points if point.dist), None)

    def _load(self, name: str) -> Any:
        about = f"the {self.what} {name!r}"
        if not (points := self._installed.get(name)):
            raise UnavailableComponent(
                f"{about} is not installed. Install the package that adds it."
            )
        packages = " and ".join(point.dist.name for point in points if point.dist)
        if len(points) > 1:
            raise UnavailableComponent(f"{about} is added by {packages}. Uninstall one of them.")
        try:
            component = points[0].load()
        except Exception as error:
            raise UnavailableComponent(
                f"{about} does not load: {error!r}. Reinstall or upgrade {packages}."
            ) from None
        if not (self.accepts(component) and name_of(component) == name and NAME.fullmatch(name)):
            raise UnavailableComponent(
                f"{about} of {packages} must be a {self._base.__name__} of that name, and the "
                "name may hold only lower-case letters, digits and underscores. Correct the entry "
                "point in that package."
            )
        return component

    @contextmanager
    def including(self, component: Component) -> Iterator[None]:
        """Know a component for a while, in this process only, though it may not be installed."""
        before = self._loaded
        self._loaded = before | {name_of(component): component}
        try:
            yield
        finally:
            self._loaded = before


def stored_by_kind(registry: Registry[Any], *others: Registry[Any]) -> PlainValidator:
    """Read a field's fitted component by its `kind`. Pair it with `WITH_ALL_FIELDS`."""

    def read(value: Any) -> Any:
        if registry.accepts(type(value)):
            return value
        if not isinstance(value, dict) or not isinstance(value.get("kind"), str):
            raise ValueError(f"a {registry.what} needs a kind")
        owner = next((each for each in others if value["kind"] in each), registry)
        return owner[value["kind"]].model_validate(value)

    return PlainValidator(read)


WITH_ALL_FIELDS = PlainSerializer(lambda component, info: component.model_dump(mode=info.mode))
