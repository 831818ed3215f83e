"""One export's C, while its components are writing it. Templates know it as `c`."""

import re
from collections.abc import Callable, Sequence
from importlib import import_module
from itertools import chain, count
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from objectives.c import text
from objectives.c.stream import Stream
from objectives.c.templates import NoCCode, template_of
from objectives.errors import UserError
from objectives.records import Array
from objectives.signals.acquisition import Input

DEFAULT_PREFIX = "har"
_PUBLIC = ("init", "decide", "state", "decision", "clock", "class_names", "self_test", "intact")
_TAKEN = (
    "example",
    "ctype",
    "limits",
    "math",
    "stdbool",
    "stddef",
    "stdint",
    "stdio",
    "stdlib",
    "string",
)


def checked_prefix(prefix: str) -> str:
    if not re.fullmatch(r"[a-z][a-z0-9]*(_[a-z0-9]+)*", prefix) or len(prefix) > 24:
        raise UserError(
            f"the prefix {prefix!r} cannot start a C name. Give up to 24 lower-case letters, "
            "digits and single underscores between them, such as wrist_v2."
        )
    if prefix in _TAKEN:
        raise UserError(
            f"the prefix {prefix!r} would clash with a file {prefix}.h or {prefix}.c. Choose "
            "another prefix."
        )
    return prefix


class Program:
    """Collects definitions, each once and after those that it uses, and the fields of the state.

    With `tracing`, the code reports its intermediate values to a test's `trace` function.
    """

    def __init__(
        self, prefix: str = DEFAULT_PREFIX, *, tracing: bool = False, integer: bool = False
    ) -> None:
        self.prefix, self.PREFIX, self.tracing = checked_prefix(prefix), prefix.upper(), tracing
        self.state, self.decision = f"{prefix}_state", f"{prefix}_decision"
        self.integer = integer
        self.value_type = "int32_t" if integer else "float"  # of a feature
        self.confidence_type = "uint16_t" if integer else "float"
        self.rom = f"{self.PREFIX}_ROM " if integer else ""  # qualifies a pointer into a table
        self.streams: dict[Input, Stream] = {}
        self.definitions: dict[str, str] = {}
        self.fields: list[str] = []
        self.decision_fields: dict[str, str] = {}
        self.declarations: list[str] = []
        self.prototypes: list[str] = []  # of further public functions, which `calls` names
        self.calls: list[str] = []
        self.starters: list[str] = []  # statements for the end of `init`
        self.in_state: dict[str, str] = {}  # fields that stand in for tables, by the table's hint
        self.notes: list[str] = []  # for the header, the data sheet and `measure`
        self.classes: Sequence[str] = ()  # of the classifier that is being written, if known
        self.inputs: Sequence[str] = ()  # likewise
        self.selected: list[str] = []  # sentences on what a selection of features kept
        self._names = {"time_us", *(f"{prefix}_{name}" for name in _PUBLIC)}
        self._tables: dict[tuple[str, str], str] = {}
        self.stored: dict[str, Array] = {}  # each table, as a little-endian chip holds it
        self._modules: dict[str, Any] = {}

    def macros(self, module: str) -> Any:
        """Return the macros of the template beside a module, which they know as `python`."""
        if module not in self._modules:
            known = {"c": self, "python": import_module(module)}
            self._modules[module] = template_of(module).make_module(known)
        return self._modules[module]

    def render(self, module: str, macro: str, *arguments: object, **named: object) -> str:
        if not hasattr(self.macros(module), macro):
            raise NoCCode(f"the template beside {module} has no macro {macro}")
        return str(getattr(self.macros(module), macro)(*arguments, **named)).strip()

    def name(self, hint: str) -> str:
        """Return a new identifier. End the hint with a word of your own, as in `acc_features`."""
        name = _unlike(text.identifier(hint), {*self._names, *self.definitions})
        self._names.add(name)
        return name

    def define(self, name: str, caller: Callable[[], str]) -> str:
        """Put the body of a `{% call c.define(name) %}` block at file scope, once for each name."""
        if name not in self.definitions:
            body = caller().strip()  # which first defines what it uses
            self.definitions[name] = body
        return ""

    def table(
        self,
        hint: str,
        values: ArrayLike,
        note: str = "",
        ctype: str = "",
        *,
        labels: Sequence[Sequence[str]] = (),
    ) -> str:
        """Define a constant array, of float or the smallest whole type, and return its name.

        `labels` name the entries of each axis in comments, such as `[c.classes, c.inputs]`.
        """
        if hint in self.in_state:
            return self.in_state[hint]
        array = np.asarray(values)
        sizes = "".join(f"[{size}]" for size in array.shape)
        key = ctype or text.type_of(array), f"{sizes} = {text.initialiser(array)};"
        if (name := self._tables.get((hint + key[0], key[1]))) is None:
            name = self._tables[hint + key[0], key[1]] = self.name(hint)
            above = f"/* {text.comment(note)} */\n" if note else ""
            entries = f"{sizes} = {text.labelled(array, labels)};" if any(labels) else key[1]
            self.definitions[name] = f"{above}static const {self.rom}{key[0]} {name}{entries}"
            held = {"float": "float32", "int": "int32"}.get(key[0], key[0].removesuffix("_t"))
            self.stored[name] = array.astype(np.dtype(held).newbyteorder("<"))
        return name

    def field(self, ctype: str, hint: str, *shape: int, note: str = "") -> str:
        """Add a field to the state, zero at the start, and return it as `state->name`."""
        name, sizes = self.name(hint), "".join(f"[{size}]" for size in shape)
        self.fields.append(f"{ctype} {name}{sizes};{_beside(note)}")
        return f"state->{name}"

    def decision_field(self, ctype: str, name: str, *shape: int, note: str = "") -> str:
        """Add a field to the decision. Tests compare `position_us` with `Decisions.position_s`."""
        sizes = "".join(f"[{size}]" for size in shape)
        self.decision_fields[name] = f"{ctype} {name}{sizes};{_beside(note)}"
        return f"decision->{name}"

    def declare(self, caller: Callable[[], str]) -> str:
        """Put the body of a `{% call c.declare() %}` block in the header, above the state."""
        self.declarations.append(caller().strip())
        return ""

    def prototype(self, caller: Callable[[], str]) -> str:
        """Put the body of a `{% call c.prototype() %}` block in the header, below the state."""
        self.prototypes.append(caller().strip())
        return ""

    def stream(self, source: Input, keep: int, *, sleep: str = "", name: str = "") -> Stream:
        """Return an input's ring, which holds at least its newest `keep` samples.

        `sleep` says in the header when the sensor may sleep.
        """
        if source not in self.streams:
            stem = text.identifier(name or source.sensor, "sensor")
            word = _unlike(stem, {stream.name for stream in self.streams.values()})
            self._names |= {f"{word}_clock", f"{word}_ring"}
            self.streams[source] = Stream(self, source, word)
        stream = self.streams[source]
        stream.keep, stream.sleep_note = max(stream.keep, keep), sleep or stream.sleep_note
        return stream

    def wait(self, duration_us: int) -> str:
        """Return statements that put the next step this much later. Make every stream first."""
        return self.render("objectives.c.stream", "wait", int(duration_us))

    def trace(self, what: str, values: str, count: int) -> str:
        """Return a statement that shows `count` values to a test, or nothing in an export."""
        return f"trace({text.string(what)}, {values}, {count});" if self.tracing else ""

    @property
    def maths(self) -> Any:
        """Shared routines. Each macro defines one and returns the expression that calls it."""
        return self.macros("objectives.c.integer" if self.integer else "objectives.c.maths")


def _unlike(stem: str, taken: set[str]) -> str:
    numbered = (f"{stem}_{number}" for number in count(2))
    return next(name for name in chain([stem], numbered) if name not in taken)


def _beside(note: str) -> str:
    return f" /* {text.comment(note)} */" if note else ""
