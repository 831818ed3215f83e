"""From a classifier's confidences to alarms: a threshold, confirmation and a hold-off."""

import math
import re
from dataclasses import dataclass
from typing import Self

import numpy as np

from objectives.c.integer import CERTAIN
from objectives.compiled import compiled
from objectives.power.demand import Demand, Ops
from objectives.records import Array
from search_spaces.design import Design

AT_ONCE = "1 of 1"
MOST_AMONG = 32  # the periods that one word of the device remembers
_MOST_PERIODS = 2**31


def confirmation(text: object) -> tuple[int, int] | None:
    """Read a text such as "2 of 3", or return None if it is no such text."""
    found = re.fullmatch(r"([0-9]{1,2}) of ([0-9]{1,2})", str(text))
    needed, among = map(int, found.groups()) if found else (0, 0)
    return (needed, among) if 1 <= needed <= among <= MOST_AMONG else None


def level_of(threshold: int) -> np.float32:
    """The confidence to exceed. It lies between two fixed-point steps, so floats agree too."""
    return np.float32((threshold + 0.5) / CERTAIN)


@dataclass(frozen=True)
class Raising:
    """A confident trigger raises an alarm if `needed` of the last `among` periods had one.

    The next alarm comes `hold_off` periods later at the soonest.
    """

    needed: int
    among: int
    hold_off: int

    def __post_init__(self) -> None:
        if not (1 <= self.needed <= self.among <= MOST_AMONG and 0 < self.hold_off < _MOST_PERIODS):
            raise ValueError("the confirmation or the hold-off is out of range")

    @classmethod
    def of(cls, design: Design) -> Self:
        needed, among = confirmation(design.get("confirm", AT_ONCE)) or (1, 1)
        periods = math.ceil(design["hold_off_s"] / design["period_s"] - 1e-9)
        return cls(needed, among, min(max(1, periods), _MOST_PERIODS - 1))

    def raised(self, recording: Array, period: Array, score: Array, threshold: int) -> Array:
        """Return which of these triggers raise an alarm. `score` is their float32 confidence."""
        confident = np.flatnonzero(score > level_of(threshold))
        rule = self.needed, self.among, self.hold_off
        return np.asarray(confident[_raised(recording[confident], period[confident], *rule)])

    def describe(self, period_s: float) -> str:
        confirmed = f"confirmed by {self.needed} of {self.among} periods, " * (self.needed > 1)
        return f"{confirmed}a hold-off of {self.hold_off * period_s:g} s"

    def demand(self, outputs: int) -> Demand:
        """The work of one period, and the confidences."""
        ops = Ops(move=4, whole_add=2, branch=3)
        if self.needed > 1:
            ops += Ops(move=4, whole_add=6)
        return Demand(ops, 24 + 4 * outputs, 200 + 40 * (self.needed > 1))


@compiled
def _raised(recording: Array, period: Array, needed: int, among: int, hold_off: int) -> Array:
    """Of the confident triggers. Each recording starts afresh."""
    raised, last = np.zeros(len(period), dtype=np.bool_), -1
    for now in range(len(period)):
        first = now - needed + 1
        if first < 0 or recording[first] != recording[now] or period[now] - period[first] >= among:
            continue
        if last < 0 or recording[last] != recording[now] or period[now] - period[last] >= hold_off:
            raised[now], last = True, now
    return raised
