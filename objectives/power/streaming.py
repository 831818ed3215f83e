"""What the exported code needs around its features and classifier."""

from objectives.power.demand import Demand, Ops

# The state and the code that take samples in and hand decisions out.
STREAMING = Demand(Ops(move=20, branch=10), ram_bytes=160, flash_bytes=300)


def buffering(samples: int, axes: int, channels: int, magnitude: bool, width: int) -> Demand:
    """Keep a window of 16-bit samples, copy each channel out of it, and hold `width` results."""
    copying = Ops(move=3, branch=1) * (samples * channels)
    if magnitude:
        copying += Ops(move=axes, add=axes, multiply=axes, root=1) * samples
    return Demand(copying, 2 * samples * axes + 4 * samples + 4 * width, 200)
