"""Hand a task to the processes of one machine, with a single copy of its arrays."""

import mmap
import os
import pickle
import tempfile
import weakref
from collections.abc import Iterable
from contextlib import suppress
from multiprocessing.context import get_spawning_popen
from multiprocessing.reduction import DupFd
from typing import IO, Any, Self

from objectives.errors import UserError

_ALIGNMENT = 64
Places = tuple[tuple[int, int], ...]


class Shared:
    """An object laid out in a file that has no name, and so cannot be left behind.

    A child process inherits the file. Sent anywhere else, it takes its content along.
    """

    def __init__(self, file: IO[bytes], places: Places) -> None:
        self._file, self._places = file, places
        self.close = weakref.finalize(self, file.close)

    @classmethod
    def of(cls, value: Any) -> Self:
        buffers: list[pickle.PickleBuffer] = []
        skeleton = pickle.dumps(value, protocol=5, buffer_callback=buffers.append)
        return cls._of_parts([skeleton, *(buffer.raw() for buffer in buffers)])

    @classmethod
    def _of_parts(cls, parts: Iterable[bytes | memoryview]) -> Self:
        file, places = tempfile.TemporaryFile(prefix="wattfront-"), []  # noqa: SIM115
        try:
            for part in parts:
                places.append((file.tell(), file.tell() + file.write(part)))
                file.write(bytes(-file.tell() % _ALIGNMENT))
            file.flush()
        except OSError as error:
            with suppress(OSError):
                file.close()
            raise UserError(
                f"cannot put the workers' copy of the data in {tempfile.gettempdir()}: "
                f"{error.strerror}. Make room there, or set TMPDIR to another folder."
            ) from None
        return cls(file, tuple(places))

    def load(self) -> Any:
        skeleton, *buffers = self._parts()
        return pickle.loads(skeleton, buffers=buffers)

    def _parts(self) -> list[memoryview]:
        # A private mapping is writable, so compiled loops need no second, read-only form.
        mapped = memoryview(mmap.mmap(self._file.fileno(), 0, access=mmap.ACCESS_COPY))
        return [mapped[start:end] for start, end in self._places]

    def __reduce__(self) -> tuple[Any, ...]:
        if os.name == "posix" and get_spawning_popen():
            return _inherited, (DupFd(self._file.fileno()), self._places)
        return self._of_parts, ([bytes(part) for part in self._parts()],)


def _inherited(descriptor: Any, places: Places) -> Shared:
    return Shared(os.fdopen(descriptor.detach(), "rb"), places)
