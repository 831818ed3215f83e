"""Several short frames in place of one long window, and how their features are pooled."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from objectives.features.base import TURN
from objectives.power.demand import Demand, Ops
from objectives.records import Array

Pooling = Literal["mean", "mean_std", "vote"]
POOLINGS: tuple[str, ...] = get_args(Pooling)


@dataclass(frozen=True)
class Framing:
    """`count` frames of `samples`, each `hop` samples after the last. The last ends the window."""

    count: int
    samples: int
    hop: int
    pooling: Pooling = "mean"

    def __post_init__(self) -> None:
        if min(self.count, self.samples, self.hop) < 1:
            raise ValueError("frames need a count, a length and a hop of 1 or more")

    @property
    def span(self) -> int:
        return (self.count - 1) * self.hop + self.samples

    @property
    def copies(self) -> int:
        """How many columns a window has for each value of a frame."""
        return {"mean": 1, "mean_std": 2, "vote": self.count}[self.pooling]

    def ends(self, window_ends: Array) -> Array:
        """Return where each frame of each window ends, a window's frames together."""
        return np.asarray(window_ends[:, None] - self.hop * np.arange(self.count)[::-1]).ravel()

    def pooled(self, values: Array) -> Array:
        """From (width, frames of all windows) to (copies * width, windows), copy by copy."""
        by_window = values.reshape(len(values), -1, self.count)
        if self.pooling == "vote":
            return by_window.transpose(2, 0, 1).reshape(-1, by_window.shape[1])
        means = np.einsum("ijk->ij", by_window) / self.count
        if self.pooling == "mean":
            return np.asarray(means)
        centred = by_window - means[:, :, None]
        squares = np.einsum("ijk,ijk->ij", centred, centred)
        return np.concatenate([means, np.sqrt(squares / self.count)])

    def demand(self, frame: Demand, width: int) -> Demand:
        """The work for a window, from that for a frame with `width` values."""
        each, last = _POOLING_OPS[self.pooling]
        ops = ((TURN + each) * width + _SCHEDULING) * self.count + (TURN + last) * width
        return frame.repeated(self.count) + Demand(ops, 4 * width * self.copies, 420)


# For each value: after each frame, and at the end of the window.
_POOLING_OPS = {
    "mean": (Ops(move=2, add=2, multiply=1), Ops(move=2)),
    "mean_std": (Ops(move=4, add=4, multiply=2), Ops(move=4, multiply=1, root=1)),
    "vote": (Ops(move=4, branch=1), Ops()),
}
_SCHEDULING = Ops(move=24, add=10, divide=1, branch=10)
