"""Hand a task to the processes of one machine, with a single copy of its arrays."""

import mmap
import pickle
from dataclasses import dataclass
from pathlib import Path
from typing import Any

_ALIGNMENT = 64


@dataclass(frozen=True)
class Shared:
    """An object whose arrays lie in a file. The file holds only numbers; the rest is piped."""

    skeleton: bytes
    path: Path
    places: tuple[tuple[int, int], ...]

    @classmethod
    def of(cls, value: Any, path: Path) -> "Shared":
        buffers: list[pickle.PickleBuffer] = []
        skeleton = pickle.dumps(value, protocol=5, buffer_callback=buffers.append)
        places = []
        with path.open("wb") as file:
            for buffer in buffers:
                places.append((file.tell(), file.tell() + file.write(buffer.raw())))
                file.write(bytes(-file.tell() % _ALIGNMENT))
            file.write(b"\0")  # an empty file cannot be mapped
        return cls(skeleton, path, tuple(places))

    def load(self) -> Any:
        # A private mapping is writable, so compiled loops need no second, read-only form.
        with self.path.open("rb") as file:
            mapped = memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY))
        return pickle.loads(self.skeleton, buffers=[mapped[a:b] for a, b in self.places])
