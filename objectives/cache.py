"""Work that trials share, kept within a limit on memory."""

from collections import OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import fields, is_dataclass
from typing import Any, TypeVar, cast

Value = TypeVar("Value")
_ENTRY_BYTES = 400  # the key, the array's header and the dictionary's slot


class Cache:
    """Forgets what was used least recently. A result never depends on what it holds."""

    def __init__(self, limit_bytes: float = 1e9) -> None:
        self.limit_bytes = limit_bytes
        self.used_bytes = 0
        self._entries: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()

    def find(self, key: Hashable) -> Any:
        """Return what is kept under `key`, or None."""
        if (entry := self._entries.get(key)) is None:
            return None
        self._entries.move_to_end(key)
        return entry[0]

    def keep(self, key: Hashable, value: Value) -> Value:
        size = _ENTRY_BYTES + _size_bytes(value)
        if size <= self.limit_bytes and key not in self._entries:
            self._entries[key] = value, size
            self.used_bytes += size
            while self.used_bytes > self.limit_bytes:
                self.used_bytes -= self._entries.popitem(last=False)[1][1]
        return value

    def get(self, key: Hashable, make: Callable[[], Value]) -> Value:
        found = self.find(key)
        return self.keep(key, make()) if found is None else cast(Value, found)

    def __reduce__(self) -> tuple[Any, ...]:
        """Each worker starts with an empty cache of its own."""
        return Cache, (self.limit_bytes,)


def _size_bytes(value: Any) -> int:
    if (size := getattr(value, "nbytes", None)) is not None:
        return int(size)
    if isinstance(value, tuple | list):
        return sum(map(_size_bytes, value))
    if isinstance(value, dict):
        return sum(map(_size_bytes, value.values()))
    if is_dataclass(value):
        return sum(_size_bytes(getattr(value, field.name)) for field in fields(value))
    return 8
