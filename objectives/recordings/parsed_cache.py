"""Keep parsed data on disk, so that a second run starts at once and a large set needs no memory.

An entry holds the samples, a JSON description, that description's length and a checksum. A small
entry is loaded, and a large one is mapped. Any trouble with an entry is a miss.
"""

import hashlib
import json
import mmap
import os
import shutil
import sys
import tempfile
import time
import zlib
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import IO, Any

import numpy as np

from objectives.errors import UserError
from objectives.memory import in_gb, left_bytes
from objectives.recordings import limits
from objectives.recordings.dataset import Dataset, Recording, Sensor, Signal, Span
from objectives.recordings.parse.files import File
from objectives.recordings.plan import ReadingPlan, merged
from objectives.records import Array

SMALLEST_BYTES = 10**6  # less is parsed about as fast as it is loaded
CAPACITY_BYTES = 4 * 10**9  # no entry counts for more than half of this
_ABANDONED_S = 3600
_TAIL_BYTES = 12


def cache_folder() -> Path | None:
    if chosen := os.environ.get("WATTFRONT_CACHE"):
        return None if chosen.lower() == "off" else Path(chosen)
    base = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME")
    try:
        return Path(base or Path.home() / ".cache") / "wattfront"
    except RuntimeError:
        return None


class Draft:
    """An entry while it is written. Without a cache, it is a temporary file."""

    def __init__(self) -> None:
        self.folder = Path(tempfile.gettempdir())
        with suppress(OSError):
            if folder := cache_folder():
                folder.mkdir(mode=0o700, parents=True, exist_ok=True)
                self.folder = folder if os.access(folder, os.W_OK) else self.folder
        handle, name = tempfile.mkstemp(".parsing", dir=self.folder)
        self.stream, self.path = os.fdopen(handle, "r+b"), Path(name)
        self._maps: list[tuple[Array, int]] = []  # each with its place in the file

    def close(self) -> None:
        with suppress(OSError):
            self.stream.close()
        with suppress(OSError):
            self.path.unlink()

    def mapped(self, arrays: Sequence[Array]) -> list[Array]:
        """Move float32 arrays to the disk. What is written to the results is written there."""
        start = self.stream.seek(0, os.SEEK_END)
        ends = np.cumsum([self._append(array) // 4 for array in arrays])
        self.stream.flush()
        values = np.asarray(np.memmap(self.stream, "<f4", "r+", start, (int(ends[-1]),)))
        self._maps.append((values, start))
        pieces = np.split(values, ends[:-1])
        return [piece.reshape(array.shape) for piece, array in zip(pieces, arrays, strict=True)]

    def check_room(self, share_done: float) -> None:
        """Refuse early if the rest of the samples will not fit."""
        needed = (size := self.stream.seek(0, os.SEEK_END)) / share_done - size
        if needed > (free := shutil.disk_usage(self.folder).free):
            raise UserError(
                f"the parsed recordings need {in_gb(needed)} more in {self.folder}, which has "
                f"{in_gb(free)} free. Set WATTFRONT_CACHE to a folder on a larger disk, or leave "
                "files out with skip under [data]."
            )
        _check_can_map(needed)

    def _append(self, array: Array) -> int:
        return self.stream.write(np.ascontiguousarray(array, "<f4").data)

    def _place(self, array: Array) -> int:
        """Return where an array lies in the file, in bytes. Write it there if it is not yet."""
        for values, start in self._maps if array.flags.c_contiguous else ():
            if 0 <= (offset := array.ctypes.data - values.ctypes.data) < values.nbytes:
                return int(start + offset)
        end = self.stream.tell()
        self._append(array)
        return end

    def finish(self, dataset: Dataset) -> None:
        self.stream.seek(0, os.SEEK_END)
        recordings = [
            {
                **{key: getattr(r, key) for key in ("name", "subject", "source", "start_s")},
                "spans": [(s.start_s, s.end_s, s.label) for s in r.spans],
                "signals": [
                    (n, self._place(s.samples), s.samples.shape, s.rate_hz)
                    for n, s in r.signals.items()
                ],
            }
            for r in dataset.recordings
        ]
        about = {each.name: getattr(dataset, each.name) for each in fields(dataset) if each.init}
        about |= {"sensors": [*map(asdict, dataset.sensors)], "recordings": recordings}
        text = json.dumps(about | {"fingerprint": self._maps and dataset.fingerprint}).encode()
        self.stream.write(text + len(text).to_bytes(8))
        # Checking a large entry's samples would take as long as mapping them saves.
        self.stream.seek(self.stream.tell() - len(text) - 8 if self._maps else 0)
        self.stream.write(zlib.crc32(self.stream.read()).to_bytes(4))
        self.stream.flush()


def _check_can_map(size_bytes: float) -> None:
    if size_bytes > (left := left_bytes(mapped=True)):
        raise UserError(
            f"the samples need {in_gb(size_bytes)} of virtual address space (not of RAM), but "
            f"`ulimit -v` leaves only {in_gb(left)}. Raise `ulimit -v`, or leave files out with "
            "skip under [data]."
        )


@dataclass(frozen=True)
class Digest:
    """Of some files and of the reader's code. With a plan, it names an entry of the cache."""

    folder: Path
    content: bytes
    sources: dict[Path, tuple[int, int]]  # with their states when they were digested

    def _path(self, plan: ReadingPlan) -> Path:
        keys = json.dumps(merged(plan.as_table, {"path": None, "clips": None}), sort_keys=True)
        return self.folder / f"{hashlib.sha256(self.content + keys.encode()).hexdigest()}.parsed"

    def load(self, plan: ReadingPlan) -> Dataset | None:
        try:
            with self._path(plan).open("rb") as stream:
                dataset = _read(stream, clips=plan.clips)
        except UserError:
            raise
        except (OSError, ValueError, KeyError, TypeError):
            return None
        with suppress(OSError):
            os.utime(self._path(plan))
        return dataset

    def save(self, plan: ReadingPlan, dataset: Dataset, draft: Draft | None) -> None:
        """`draft` may hold the samples already."""
        with suppress(OSError), closing(draft or Draft()) as entry:
            if entry.folder == self.folder and all(
                _state(p) == was for p, was in self.sources.items()
            ):
                entry.finish(dataset)
                _make_room(self.folder, entry.stream.tell())
                entry.stream.close()
                entry.path.replace(self._path(plan))


def digest_of(path: Path, files: Sequence[File], read: Sequence[File]) -> Digest | None:
    """`read` are those of the files that are parsed. Return None if they are not worth keeping.

    A large set is known by its files' places, sizes and times, and any other by their content.
    """
    folder, size = cache_folder(), sum(file.unpacked_size for file in read)
    if folder is None or size < SMALLEST_BYTES:
        return None
    digest = hashlib.sha256(repr([(file.name, file.size) for file in files]).encode())
    try:
        sources = {each: _state(each) for each in (file.path or path for file in read)}
        if is_large := size > limits.LARGE_BYTES:
            digest.update(repr([(p.resolve(), state) for p, state in sources.items()]).encode())
        for source in (*sorted(_reader()), *(() if is_large else sources)):
            with source.open("rb") as stream:
                digest.update(hashlib.file_digest(stream, "sha256").digest())
    except OSError:
        return None
    return Digest(folder, digest.digest(), sources)


def _reader() -> Iterator[Path]:
    for wildcard in ("*.py", "*.toml"):
        yield from Path(__file__).parent.rglob(wildcard)


def _state(path: Path) -> tuple[int, int]:
    found = path.stat()
    return found.st_size, found.st_mtime_ns


def _make_room(folder: Path, needed: float) -> None:
    """Remove the entries that were used longest ago, and drafts whose writer has died."""
    entries, needed = [], min(needed, CAPACITY_BYTES / 2)
    for path in (*folder.glob("*.parsed"), *folder.glob("*.parsing")):
        with suppress(OSError):
            found = path.stat()
            if path.suffix == ".parsed":
                entries.append((found.st_mtime, min(found.st_size, CAPACITY_BYTES / 2), path))
            elif found.st_mtime < time.time() - _ABANDONED_S:
                path.unlink()
    for _, size, path in sorted(entries, reverse=True):
        if (needed := needed + size) > CAPACITY_BYTES:
            path.unlink(missing_ok=True)


def _read(stream: IO[bytes], *, clips: bool) -> Dataset:
    size = stream.seek(-_TAIL_BYTES, os.SEEK_END)
    length, checksum = int.from_bytes(stream.read(8)), int.from_bytes(stream.read())
    stream.seek(end := size - min(length, size))
    about: dict[str, Any] = json.loads((text := stream.read(size + 8 - end))[:-8])
    content: mmap.mmap | bytearray
    if fingerprint := about.pop("fingerprint"):
        _check_can_map(end)
        content, before = mmap.mmap(stream.fileno(), end, access=mmap.ACCESS_READ), 0
    else:
        stream.seek(0)
        before = zlib.crc32(content := bytearray(stream.read(end)))
    if zlib.crc32(text, before) != checksum:
        raise ValueError("damaged")
    recordings = []
    for each in about.pop("recordings"):
        signals = {
            name: Signal(np.ndarray(shape, "<f4", content, place), rate_hz)
            for name, place, shape, rate_hz in each["signals"]
        }
        spans = tuple(Span(*span) for span in each["spans"])
        recordings.append(Recording(**each | {"signals": signals, "spans": spans}))
    sensors = tuple(Sensor(**_with_tuples(each)) for each in about.pop("sensors"))
    is_same, settings = clips == about["clips"], merged(about["settings"], {"clips": clips or None})
    dataset = Dataset(
        sensors, tuple(recordings), **_with_tuples(about | {"clips": clips, "settings": settings})
    )
    vars(dataset).update({"fingerprint": fingerprint} if fingerprint and is_same else {})
    return dataset


def _with_tuples(table: dict[str, Any]) -> dict[str, Any]:
    return {key: tuple(value) if isinstance(value, list) else value for key, value in table.items()}
