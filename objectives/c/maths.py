"""What the shared routines of `maths.c.jinja` need, and what they cost."""

import numpy as np

from objectives.records import Array


def quarter_sine(size: int) -> Array:
    """Return sin(2 pi k / size) up to a quarter turn, which gives every twiddle of an FFT."""
    return np.sin(2 * np.pi * np.arange(size // 4 + 1) / size).astype(np.float32)
