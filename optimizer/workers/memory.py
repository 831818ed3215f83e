"""Allocator and collector settings for our own processes. A caller's program keeps its own."""

import atexit
import gc

# By default, glibc gives each trial's arrays back to the system, and the next one pays for them.
KEEP_FREED_MEMORY = {
    "MALLOC_MMAP_THRESHOLD_": str(32 << 20),
    "MALLOC_TRIM_THRESHOLD_": str(64 << 20),
}


def collect_seldom() -> None:
    """A full collection walks all that the libraries hold, and took a tenth of a short command."""
    gc.set_threshold(2000, 10, 100)
    atexit.register(gc.freeze)
