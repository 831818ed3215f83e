"""The files of a folder or zip. A zip is read where it lies, and never unpacked."""

import gzip
import io
import lzma
import os
import unicodedata
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, cast

from objectives.errors import UserError
from objectives.recordings import limits

_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, NotImplementedError)


@dataclass(frozen=True)
class File:
    name: str  # its path inside the data
    size: int
    opener: Callable[[], IO[bytes]]
    path: Path | None = None  # None inside a zip

    @property
    def suffix(self) -> str:
        return PurePosixPath(self.name.lower().removesuffix(".gz")).suffix

    @property
    def hidden(self) -> bool:
        return any(map(_is_hidden, self.name.split("/")))

    def blocks(self, block_bytes: int, limit: int = limits.FILE_BYTES) -> Iterator[bytes]:
        limits.check_size(self.name, self.size, limit)
        try:
            with self.opener() as raw:
                packed = self.name.lower().endswith(".gz")
                stream = cast(IO[bytes], gzip.GzipFile(fileobj=raw)) if packed else raw
                total = 0
                while block := stream.read(block_bytes):
                    total += len(block)
                    limits.check_size(self.name, total, limit)
                    yield block
        except RuntimeError as error:
            raise UserError(f"{self.name} cannot be unpacked ({error}). Unpack it first.") from None
        except UserError:
            raise
        except (OSError, ValueError, *_DAMAGE) as error:
            cause = getattr(error, "strerror", None) or f"it is damaged ({error})"
            raise UserError(f"{self.name}: {cause}. Check that file, or copy it again.") from None

    def read(self) -> bytes:
        return b"".join(self.blocks(1 << 24, limits.DOCUMENT_BYTES))


def in_memory(name: str, content: bytes) -> File:
    return File(name, len(content), partial(io.BytesIO, content))


def on_disk(name: str, path: Path) -> File:
    return File(_tidy(name), path.stat().st_size, lambda: path.open("rb"), path)


@contextmanager
def open_files(path: Path) -> Iterator[list[File]]:
    """Give the files in the order of their names, however they are stored."""
    archive = None
    try:
        if path.is_dir():
            files = list(_walk(path))
        elif path.suffix.lower() == ".zip":
            archive = zipfile.ZipFile(path)
            files = _members(archive)
            limits.check_size(
                f"{path}, unpacked,", sum(f.size for f in files), limits.UNPACKED_BYTES
            )
        elif path.exists() and not path.is_file():
            raise UserError(f"{path} is no plain file. Save the recording to a file first.")
        else:
            files = [on_disk(path.name, path)]
        _check_count(path, len(files))
    except UserError:
        raise
    except OSError as error:
        raise UserError(f"{error.filename or path}: {error.strerror}. Check the path.") from None
    except (ValueError, *_DAMAGE) as error:
        raise UserError(f"{path}: the zip is damaged ({error}). Copy it again.") from None
    try:
        yield sorted(files, key=lambda file: file.name)
    finally:
        if archive:
            archive.close()


def _members(archive: zipfile.ZipFile) -> list[File]:
    files = {}
    for member in archive.infolist():
        name = member.filename
        if not member.flag_bits & 0x800:  # many tools write UTF-8 names without saying so
            try:
                name = name.encode("cp437").decode()
            except UnicodeError:
                name = member.filename
        name = _tidy(name.replace("\\", "/"))
        if not name.endswith("/"):
            name = "/".join(part for part in name.split("/") if part not in ("", ".", ".."))
            files[name] = File(name, member.file_size, partial(archive.open, member))
    return list(files.values())


def _walk(top: Path) -> Iterator[File]:
    def refuse(error: OSError) -> None:
        raise error

    seen, count = {top.resolve()}, 0
    for folder, inner, names in os.walk(top, onerror=refuse, followlinks=True):
        here, entered = Path(folder), []
        for name in sorted(inner):
            real = (here / name).resolve()
            # The results of a study may lie among its recordings.
            is_output = (real / "study.db").exists()
            if real not in seen and not name.startswith(".") and not is_output:
                seen.add(real)
                entered.append(name)
        inner[:] = entered
        _check_count(top, count := count + len(names))
        for name in names:
            if (here / name).is_file():
                yield on_disk((here / name).relative_to(top).as_posix(), here / name)


def _check_count(path: Path, count: int) -> None:
    if count > limits.FILES:
        raise UserError(f"{path} holds over {limits.FILES:,} files. Name a folder inside it.")


def _tidy(name: str) -> str:
    return unicodedata.normalize("NFC", name.encode(errors="replace").decode())


def _is_hidden(part: str) -> bool:
    return part.startswith((".", "~$")) or part.lower() in ("__macosx", "thumbs.db", "desktop.ini")
