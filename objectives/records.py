"""Checked, frozen values that travel as TOML or JSON and never as code."""

import codecs
import re
import tomllib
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
    place = ".".join(str(part) for part in problem["loc"])
    if problem["type"] == "value_error":
        cause = str(problem["ctx"]["error"])
    elif problem["type"] == "missing":
        cause = "this key is needed. Add it."
    else:
        cause = f"{problem['msg'].replace('Input should', 'should')}, not {problem['input']!r:.60}."
    return f"{place}: {cause}" if place else cause


def read_toml(path: Path) -> dict[str, Any]:
    """Read a TOML file, also as Windows editors save it."""
    try:
        content = path.read_bytes()
        wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = content.decode("utf-16" if wide else "utf-8-sig")
        text = re.sub(r"\r\n?", "\n", text)
        try:
            return tomllib.loads(text)
        except tomllib.TOMLDecodeError:  # text copied from a web page has no-break spaces
            return tomllib.loads(text.replace("\u00a0", " "))
    except IsADirectoryError:
        raise UserError(
            f"{path} is a folder. Give a .toml file; `wattfront init` writes one for a study."
        ) from None
    except OSError as error:
        raise UserError(f"{path}: {error.strerror}. Check the path.") from None
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise UserError(f"{path}: line {line} is not UTF-8. Save the file as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise UserError(f"{path}: not valid TOML: {error}. {_toml_fix(text, error)}") from None


def _toml_fix(text: str, error: tomllib.TOMLDecodeError) -> str:
    at = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(at[1]) - 1] if at else ""
    fixes = {
        "\\\\": "Write a path with / in place of \\, or between single quotes.",
        "[\u2018\u2019\u201c\u201d\u201e]": "Use straight quotes.",
        r"=\s*\d+,\d": "Write decimals with a point.",
        r"=\s*(True|False|TRUE|FALSE)": "Write true or false in small letters.",
        r"=\s*(?!true|false)[^\W\d]": "Put text between quotes.",
    }
    return next((fix for sign, fix in fixes.items() if re.search(sign, line)), "Mend that line.")
