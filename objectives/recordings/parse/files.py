"""The files of a folder or zip. A zip is read where it lies, and never unpacked."""

import gzip
import io
import lzma
import os
import unicodedata
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path, PurePosixPath
from typing import IO, Any, cast

from objectives.errors import UserError
from objectives.recordings import limits

_GZIP_RATIO = 6
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, NotImplementedError)


@dataclass(frozen=True)
class File:
    name: str  # its path inside the data
    size: int
    opener: Callable[[], IO[bytes]]
    path: Path | None = None  # of itself or its own zip; None in the zip that is the data
    others: dict[str, "File"] = field(default_factory=dict, compare=False, repr=False)  # by name
    # What the others were found to be written in, which each reader keeps as it likes.
    dialects: dict[bytes, Any] = field(default_factory=dict, compare=False, repr=False)

    def beside(self, name: str) -> "File | None":
        return self.others.get(self.name[: self.name.rfind("/") + 1] + name)

    @cached_property
    def suffix(self) -> str:
        return PurePosixPath(self.name.lower().removesuffix(".gz")).suffix

    @property
    def unpacked_size(self) -> int:
        """Roughly, since gzip does not state a large file's."""
        return self.size * (_GZIP_RATIO if self.name.lower().endswith(".gz") else 1)

    @cached_property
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
def open_files(path: Path, *, inner_zips: bool = True) -> Iterator[list[File]]:
    """Give the files in the order of their names, however they are stored."""
    archive = None
    try:
        if path.is_dir():
            files = list(_walk(path))
        elif path.suffix.lower() == ".zip":
            archive = zipfile.ZipFile(path)
            files = [
                File(name, member.file_size, partial(archive.open, member))
                for name, member in _members(archive).items()
            ]
            limits.check_size(
                f"{path}, unpacked,", sum(f.size for f in files), limits.UNPACKED_BYTES
            )
        elif path.exists() and not path.is_file():
            raise UserError(f"{path} is not a regular file. Save the recording to a file first.")
        else:
            files = [on_disk(each.name, each) for each in _with_its_record(path)]
        if inner_zips:
            files = _with_zips_opened(path, files)
        _check_count(path, len(files))
    except UserError:
        raise
    except OSError as error:
        raise UserError(f"{error.filename or path}: {error.strerror}. Check the path.") from None
    except (ValueError, *_DAMAGE) as error:
        raise UserError(f"{path}: the zip is damaged ({error}). Copy it again.") from None
    by_name: dict[str, File] = {}
    dialects: dict[bytes, Any] = {}
    files.sort(key=lambda file: file.name)
    files = [replace(file, others=by_name, dialects=dialects) for file in files]
    by_name.update((file.name, file) for file in files)
    try:
        yield files
    finally:
        if archive:
            archive.close()


def _with_its_record(path: Path) -> list[Path]:
    """The header, signals and annotations of a WFDB record are read together."""
    if path.suffix not in (".hea", ".dat") or not path.with_suffix(".hea").is_file():
        return [path]
    parts = (path.with_suffix(suffix) for suffix in (".hea", ".dat", ".mat", ".atr"))
    return [each for each in parts if each.is_file()]


def _with_zips_opened(path: Path, files: Sequence[File]) -> list[File]:
    """Each zip stands for a folder of its name, unless that folder is there too."""
    if not any(file.suffix == ".zip" for file in files):
        return list(files)
    folders = {str(folder) for file in files for folder in PurePosixPath(file.name).parents}
    found: list[File] = []
    for file in files:
        folder, members = file.name[: -len(".zip")], {}
        if file.suffix == ".zip" and not file.hidden and folder not in folders:
            with suppress(OSError, ValueError, RuntimeError, *_DAMAGE), _archive(file) as archive:
                members = _members(archive)
        # A zip of a folder repeats its name.
        top = f"{PurePosixPath(folder).name}/"
        found += [
            File(
                f"{folder}/{name.removeprefix(top)}",
                member.file_size,
                partial(_unpacked, file, member),
                file.path,
            )
            for name, member in members.items()
        ] or [file]
        _check_count(path, len(found))
    limits.check_size(f"{path}, unpacked,", sum(f.size for f in found), limits.UNPACKED_BYTES)
    return found


def _archive(file: File) -> zipfile.ZipFile:
    return zipfile.ZipFile(file.path or io.BytesIO(file.read()))


def _unpacked(file: File, member: zipfile.ZipInfo) -> IO[bytes]:
    """A zip is open only while it is read, since a folder may hold thousands."""
    with _archive(file) as archive:
        return archive.open(member)


def _members(archive: zipfile.ZipFile) -> dict[str, zipfile.ZipInfo]:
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
            files[name] = member
    return files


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
        above = "".join(f"{part}/" for part in here.relative_to(top).parts)
        for name in names:
            if (path := here / name).is_file():
                yield on_disk(above + name, path)


def _check_count(path: Path, count: int) -> None:
    if count > limits.FILES:
        raise UserError(f"{path} holds over {limits.FILES:,} files. Name a folder inside it.")


def _tidy(name: str) -> str:
    return unicodedata.normalize("NFC", name.encode(errors="replace").decode())


def _is_hidden(part: str) -> bool:
    is_dotted = part.startswith((".", "~$")) and part not in (".", "..")
    return is_dotted or part.lower() in ("__macosx", "thumbs.db", "desktop.ini")
