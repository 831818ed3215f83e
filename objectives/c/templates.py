"""Find a component's template: `lda.c.jinja` lies beside `lda.py`."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
from jinja2 import Environment, FunctionLoader, StrictUndefined, Template

from objectives.c import text
from objectives.errors import UserError


class NoCCode(UserError):
    """A component lacks its template or its macro."""


@contextmanager
def c_code_of(component: str) -> Iterator[None]:
    """Name the component whose C is being written, should it turn out to have none."""
    try:
        yield
    except NoCCode as reason:
        raise NoCCode(
            f"{component} has no C code: {reason}. "
            "Export with --format json, or pick another design."
        ) from None


def _exact(value: Any) -> Any:
    return text.literal(value) if isinstance(value, float | np.floating) else value


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FunctionLoader(lambda path: Path(path).read_text(encoding="utf-8")),
        undefined=StrictUndefined,
        finalize=_exact,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    filters: dict[str, Callable[..., str]] = {"comment": text.comment, "string": text.string}
    environment.filters.update(filters)
    return environment


def template_at(path: Path) -> Template:
    if not path.is_file():
        raise NoCCode(f"there is no {path.name}")
    return _environment().get_template(str(path))


def template_of(module: str) -> Template:
    file = getattr(import_module(module), "__file__", None) or module
    return template_at(Path(file).with_suffix(".c.jinja"))
