"""Find a part's template: `lda.c.jinja` lies beside `lda.py`."""

from collections.abc import Callable
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
from jinja2 import Environment, FunctionLoader, StrictUndefined, Template

from objectives.c import text


class NoCForm(NotImplementedError):
    """A part lacks its template or its macro."""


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
        raise NoCForm(f"{path} is missing")
    return _environment().get_template(str(path))


def template_of(module: str) -> Template:
    return template_at(Path(str(import_module(module).__file__)).with_suffix(".c.jinja"))
