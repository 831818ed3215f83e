"""The files of a folder or zip, and the patterns that their paths are matched against."""

import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from objectives.errors import UserError, unknown

Files = dict[str, Callable[[], bytes]]
_FIELDS = ("subject", "label", "recording", "sensor", "source")


@contextmanager
def open_files(path: Path) -> Iterator[Files]:
    """Give a reader for each file, by its path inside the data. A zip is never unpacked."""
    try:
        if path.is_dir():
            found = sorted(file for file in path.rglob("*") if file.is_file())
            yield {file.relative_to(path).as_posix(): file.read_bytes for file in found}
        elif path.suffix.lower() == ".zip":
            with zipfile.ZipFile(path) as archive:
                names = sorted(name for name in archive.namelist() if not name.endswith("/"))
                yield {name: partial(archive.read, name) for name in names}
        else:
            path.stat()
            yield {path.name: path.read_bytes}
    except OSError as error:
        raise UserError(f"{error.filename or path}: {error.strerror}. Check the path.") from None
    except (zipfile.BadZipFile, zlib.error) as error:
        raise UserError(f"{path}: the zip is damaged ({error}). Copy it again.") from None


def compile_pattern(pattern: str) -> re.Pattern[str]:
    """Each field and `*` matches as little as it can within one part of the path."""
    expression = ""
    for piece in re.split(r"(\{[^{}]*\}|\*)", pattern):
        field = piece[1:-1]
        if piece == "*":
            expression += "[^/]*?"
        elif not piece.startswith("{"):
            expression += re.escape(piece)
        elif field not in _FIELDS:
            raise UserError(f"pattern {pattern!r}: {unknown('field', field, _FIELDS)}")
        else:
            repeated = f"(?P<{field}>" in expression
            expression += f"(?P={field})" if repeated else f"(?P<{field}>[^/]+?)"
    return re.compile(expression)
