"""Reasons to stop early, noticed between trials so that nothing is left half written."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass


@dataclass
class Stop:
    deadline: float
    signal: int | None = None

    @property
    def due(self) -> bool:
        return self.signal is not None or time.monotonic() >= self.deadline


@contextmanager
def watch_for_stop(timeout_s: float | None) -> Iterator[Stop]:
    """The first SIGINT or SIGTERM asks to stop; a second interrupts."""
    stop = Stop(time.monotonic() + (float("inf") if timeout_s is None else timeout_s))

    def note(number: int, frame: object) -> None:
        if stop.signal is not None:
            raise KeyboardInterrupt
        stop.signal = number

    in_main = threading.current_thread() is threading.main_thread()
    watched = (signal.SIGINT, signal.SIGTERM) if in_main else ()
    previous = {number: signal.signal(number, note) for number in watched}
    try:
        yield stop
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
