"""Checked, frozen values that travel as TOML or JSON and never as code."""

import codecs
import json
import re
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import DTypeLike, NDArray
from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    ValidationError,
    model_validator,
)

from objectives.errors import UserError, unknown

Array = NDArray[Any]
Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]

# Far more than a study file, a profile or an export needs, and little enough to refuse in seconds.
TOML_BYTES = 10**6
JSON_BYTES = 10**8
JSON_CONTAINERS = 2 * 10**6
LEVELS = 32
DIGITS = 100
MAGNITUDE = 1e30  # a product of ten such figures is still finite
_TOO_DEEP = (
    f"is nested deeper than the limit of {LEVELS} levels. Remove some of the nested brackets or "
    "tables."
)
_TOO_LONG = f"has a number longer than the limit of {DIGITS} digits. Shorten it."
# An open string counts as closed, so that the scan never goes back.
_TOML_TEXT = re.compile(
    r"""\"{3}(?:\\.|(?!"{3}).)*+"{0,5}|'{3}(?:(?!'{3}).)*+'{0,5}"""
    r"""|"(?:\\.|[^"\n])*+"?|'[^'\n]*+'?|#[^\n]*""",
    re.DOTALL,
)


def _array_of(dtype: DTypeLike) -> PlainValidator:
    def convert(values: Any) -> Array:
        if isinstance(values, np.ndarray):
            return np.ascontiguousarray(values, dtype=dtype)
        try:
            with np.errstate(over="ignore"):
                array = np.array(values, dtype=dtype)
        except (TypeError, OverflowError) as error:
            raise ValueError("not an array of numbers") from error
        if not np.isfinite(array).all():
            raise ValueError("holds a value that is not finite")
        return array

    return PlainValidator(convert)


_AS_LIST = PlainSerializer(lambda array: array.tolist())
# Fitted numbers are kept in the precision that the device has.
Floats = Annotated[Array, _array_of(np.float32), _AS_LIST]
Integers = Annotated[Array, _array_of(np.int32), _AS_LIST]


class Record(BaseModel):
    """A value that wattfront writes and reads back."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @classmethod
    def parse(cls, content: Any, origin: object) -> Self:
        """Check `content`, naming `origin` and the key in any complaint."""
        try:
            return cls.model_validate(content)
        except ValidationError as error:
            problems = [_explain(problem) for problem in error.errors()[:3]]
            raise UserError("\n".join(f"{origin}: {problem}" for problem in problems)) from None


class Settings(Record):
    """A table that users write, in which a mistyped key gets a suggestion."""

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, table: Any) -> Any:
        for key in table if isinstance(table, dict) else ():
            if key not in cls.model_fields:
                raise ValueError(unknown("key", key, cls.model_fields))
        return table


def _explain(problem: Any) -> str:
    place = ".".join(f"{part!s:.60}" for part in problem["loc"])
    bounds = problem.get("ctx", {})
    if problem["type"] == "value_error":
        cause = str(problem["ctx"]["error"])
    elif problem["type"] == "missing":
        cause = "this key is needed. Add it."
    elif bounds.get("min_length") == 1:
        cause = "this is empty. Fill it in, or leave it out."
    elif problem["type"] in ("too_short", "too_long"):
        least = "min_length" in bounds
        count = f"at least {bounds['min_length']}" if least else f"at most {bounds['max_length']}"
        cause = f"should have {count} values, not {problem['input']!r:.60}."
    elif problem["type"] == "less_than_equal":
        cause = f"{problem['input']!r:.60} is over the limit of {bounds['le']:,.15g}. Lower it."
    else:
        cause = f"{problem['msg'].replace('Input should', 'should')}, not {problem['input']!r:.60}."
    return f"{place}: {cause}" if place else cause


def read_toml(path: Path) -> dict[str, Any]:
    """Read a TOML file, also as Windows editors save it."""
    try:
        content = _read(path, TOML_BYTES)
        wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = content.decode("utf-16" if wide else "utf-8-sig")
        text = re.sub(r"\r\n?", "\n", text)
        try:
            return parse_toml(text, path)
        except tomllib.TOMLDecodeError:  # text copied from a web page has no-break spaces
            return parse_toml(text.replace("\u00a0", " "), path)
    except OSError as error:
        if path.is_dir():
            raise UserError(
                f"{path} is a folder. Give a .toml file; `wattfront init` writes one for a study."
            ) from None
        raise UserError(f"{path}: {error.strerror}. Check the path.") from None
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise UserError(f"{path}: line {line} is not UTF-8. Save the file as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise UserError(f"{path}: not valid TOML: {error}. {_toml_fix(text, error)}") from None


def parse_toml(text: str, origin: object) -> dict[str, Any]:
    """Like `tomllib.loads`, which would take minutes or overflow its stack beyond the limits."""
    bare = _TOML_TEXT.sub(lambda found: "\n" * found[0].count("\n"), text)
    depth, line = 0, 1
    for token in re.findall(r"[][{}\n]|[^][{}\n=,]+", bare):
        depth += (token in "[{") - (token in "]}")
        line += token == "\n"
        if depth + token.count(".") > LEVELS:
            raise UserError(f"{origin}: line {line} {_TOO_DEEP}")
        if len(token) > DIGITS and re.search(rf"[\da-fA-F_]{{{DIGITS + 1}}}", token):
            raise UserError(f"{origin}: line {line} {_TOO_LONG}")
    table = tomllib.loads(text)
    _check_depth(table, origin)
    return table


def read_json(path: Path) -> Any:
    """Raise a `UserError` beyond the limits, and another `ValueError` for what is not JSON."""
    content = _read(path, JSON_BYTES)
    if content.count(b"[") + content.count(b"{") > JSON_CONTAINERS:
        raise UserError(
            f"{path} has more than the limit of {JSON_CONTAINERS:,} lists and objects. "
            "Check that it is the right file."
        )
    if b"0" * (DIGITS + 1) in content.translate(bytes.maketrans(b"123456789", b"0" * 9)):
        raise UserError(f"{path} {_TOO_LONG}")
    try:
        value = json.loads(content)
    except RecursionError:
        raise UserError(f"{path} {_TOO_DEEP}") from None
    _check_depth(value, path)
    return value


def _read(path: Path, most_bytes: int) -> bytes:
    with path.open("rb") as file:
        content = file.read(most_bytes + 1)
    if len(content) > most_bytes:
        raise UserError(
            f"{path} is larger than the limit of {most_bytes / 1e6:g} MB. "
            "Check that it is the right file."
        )
    return content


def _check_depth(value: Any, origin: object) -> None:
    level: list[Any] = [[value]]
    for _ in range(LEVELS + 1):
        members = (each.values() if type(each) is dict else each for each in level)
        level = [inner for each in members for inner in each if type(inner) in (dict, list)]
    if level:
        raise UserError(f"{origin} {_TOO_DEEP}")


def check_magnitudes(value: Any, origin: object, place: str = "") -> None:
    """Refuse a figure from which a model would compute an infinity, with no key to blame."""
    if isinstance(value, dict | list):
        for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
            check_magnitudes(inner, origin, f"{place}.{key!s:.60}")
    elif isinstance(value, int | float) and value and not 1 / MAGNITUDE <= abs(value) <= MAGNITUDE:
        raise UserError(
            f"{origin}: {place[1:]}: {value:g} is beyond the limits of {1 / MAGNITUDE:g} "
            f"and {MAGNITUDE:g}. Check the figure and its unit."
        )


def _toml_fix(text: str, error: tomllib.TOMLDecodeError) -> str:
    at = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(at[1]) - 1] if at else ""
    fixes = {
        "\\\\": "In a path, write / in place of \\, or put the path between single quotes.",
        "[\u2018\u2019\u201c\u201d\u201e]": "Use straight quotes.",
        r"=\s*\d+,\d": "Write decimals with a point.",
        r"=\s*(True|False|TRUE|FALSE)": "Write true or false in lower case.",
        r"=\s*(?!true|false)[^\W\d]": "Put text between quotes.",
    }
    return next((fix for sign, fix in fixes.items() if re.search(sign, line)), "Mend that line.")


def dotted(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield each value of nested tables with its whole key, such as "link.kind"."""
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from dotted(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value
