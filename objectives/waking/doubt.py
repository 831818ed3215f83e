"""Wake the costly stage while no class is believed in firmly.

The belief is that of the forward smoother. Whichever stage decided updates it, so after a clear
answer of the costly stage the cheap one may carry on for a while.
"""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from objectives.compiled import compiled, inlined
from objectives.power.demand import Demand, Ops
from objectives.records import Array
from objectives.smoothing.integer import FIXED_DOUBT as FIXED_DOUBT
from objectives.smoothing.integer import WHOLE
from objectives.waking.policy import WakePolicy, schedule

KEEP = round(0.8 * WHOLE)  # the chance that an activity goes on from one decision to the next


class Doubt(WakePolicy):
    kind: Literal["doubt"] = "doubt"
    threshold: float = Field(gt=0, lt=1, strict=True)  # the belief below which it wakes

    sizes: ClassVar[Mapping[str, tuple[float, ...]]] = {
        "doubt_threshold": (0.6, 0.8, 0.9, 0.95, 0.98)
    }

    @property
    def firm(self) -> int:
        return round(self.threshold * WHOLE)

    def anew(self, classes: int) -> int:
        return max(1, (WHOLE - KEEP) // classes)

    def memory_size(self, classes: int) -> int:
        return classes

    def wants(self, memory: list[int], confidences: Sequence[int]) -> bool:
        return _is_unsure((self.anew(len(memory)), self.firm), memory, confidences)

    def _woken(self, said: Array, restarts: Array, budget: int, lag: int) -> Array:
        return _woken((self.anew(said.shape[2]), self.firm), said, restarts, budget, lag)

    def demand(self, classes: int) -> Demand:
        each = Ops(move=6, whole_add=8, whole_multiply=2, whole_divide=1, branch=3)
        return Demand(each * classes + Ops(move=4, whole_add=30, branch=15), 8 * classes, 170)


@inlined
def _is_unsure(sizes: tuple[int, int], beliefs: Any, confidences: Any) -> bool:
    """Update the beliefs in place."""
    (anew, firm), total, shift, best = sizes, 0, 0, 0
    for at in range(len(beliefs)):
        beliefs[at] = ((KEEP * beliefs[at] >> 16) + anew) * (confidences[at] + FIXED_DOUBT >> 2)
        total += beliefs[at]
    while total >> shift >> 16:  # so that the division needs only 32 bits
        shift += 1
    for at in range(len(beliefs)):
        beliefs[at] = (beliefs[at] >> shift << 16) // (total >> shift)
        best = max(best, beliefs[at])
    return best < firm


@compiled
def _woken(sizes: tuple[int, int], said: Array, restarts: Array, budget: int, lag: int) -> Array:
    beliefs = np.zeros(said.shape[2], dtype=np.int64)
    return schedule(_is_unsure, sizes, beliefs, said, restarts, budget, lag)
