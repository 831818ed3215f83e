"""Parse large text files in other threads, a little before they are needed."""

import os
from collections import deque
from collections.abc import Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np

from objectives.errors import UserError
from objectives.memory import free_bytes, in_gb, left_bytes
from objectives.recordings import limits
from objectives.recordings.parse.files import File
from objectives.recordings.parse.registry import is_text, read_tables
from objectives.recordings.parse.table import Table
from objectives.recordings.plan import ReadingPlan

_BYTES_PER_BYTE = 2  # of memory, while a file is parsed and its rows are put in order
_LIBRARY_BYTES = 7 * 10**8  # of addresses, that polars and its threads take
_MOST_THREADS = 4
_SAFE_BYTES = 2 * 10**7


class Ahead:
    """`files` will be asked for in that order. Any other is parsed when it is asked for."""

    def __init__(
        self, files: Sequence[File], keys: Mapping[str, ReadingPlan], *, one_by_one: bool
    ) -> None:
        self._keys, self._begun = keys, dict[str, Future[list[Table]]]()
        room = _room_for(files, one_by_one=one_by_one)
        self._count = int(min(room - 1, os.cpu_count() or 1, _MOST_THREADS)) * one_by_one
        self._waiting = deque(file for file in files if self._count and is_text(file))
        self._pool = ThreadPoolExecutor(max(1, self._count))

    def tables(self, file: File) -> list[Table]:
        while self._waiting and len(self._begun) <= self._count:
            coming = self._waiting.popleft()
            self._begun[coming.name] = self._pool.submit(self._parsed, coming)
        begun = self._begun.pop(file.name, None)
        return begun.result() if begun else self._parsed(file)

    def _parsed(self, file: File) -> list[Table]:
        with np.errstate(all="ignore"):
            return read_tables(file, self._keys[file.name])

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)


def _room_for(files: Sequence[File], *, one_by_one: bool) -> float:
    """Return how many times over the memory holds what is parsed at once. Refuse if not once.

    The parser would abort, and no message could be given then.
    """
    sizes = [file.unpacked_size for file in files]
    if sum(sizes) < _SAFE_BYTES:
        return 1
    needed = (
        _BYTES_PER_BYTE * (max(sizes) + (0 if one_by_one else sum(sizes) / 2)) + limits.BATCH_BYTES
    )
    free = min(free_bytes(), left_bytes() - _LIBRARY_BYTES)
    if needed > free:
        largest = max(files, key=lambda file: file.unpacked_size)
        raise UserError(
            f"reading the recordings takes about {in_gb(needed)} of memory, but only "
            f"{in_gb(free)} is available. Make more memory available, or split the largest files, "
            f"such as {largest.name}, or leave them out with skip under [data]."
        )
    return free / needed
