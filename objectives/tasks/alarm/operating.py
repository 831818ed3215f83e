"""The operating point: what each threshold would make of scored triggers, and which to take."""

from collections.abc import Mapping

from objectives.c.integer import CERTAIN, fixed_point
from objectives.records import Array
from objectives.tasks.alarm.events import FALSE, Events
from objectives.tasks.alarm.fitted import Scored
from objectives.tasks.alarm.raising import Raising, level_of
from objectives.tasks.alarm.rates import null_kinds_of, weights_per_day
from objectives.waking.trigger import Triggers


class Operating:
    """`scored` has every trigger of some recordings, and `null_s` their time of each null kind."""

    def __init__(
        self,
        truth: Events,
        fired: Triggers,
        scored: Scored,
        raising: Raising,
        null_s: Array,
        day: Mapping[str, float],
    ) -> None:
        self._truth, self._scored, self._raising = truth, scored, raising
        self._recording, self._period = fired.recording[scored.rows], fired.period[scored.rows]
        self._ready_s = fired.ready_us[scored.rows] / 1e6
        self._places = truth.places(self._recording, fired.position_us[scored.rows] / 1e6)
        weights = weights_per_day(null_s, truth.null_kinds, day)
        self._weights = weights[null_kinds_of(truth, self._places.null)]

    def at(self, threshold: int) -> tuple[int, float]:
        """Return the events that are found, and the false alarms a day."""
        scored = self._scored
        raised = self._raising.raised(self._recording, self._period, scored.score, threshold)
        found = self._truth.match(
            self._places.of(raised), self._ready_s[raised], scored.kind[raised]
        )
        return int((found >= 0).sum()), float(self._weights[raised][found == FALSE].sum())

    def threshold(self, per_day: float) -> int:
        """Return the lowest threshold that keeps to a rate, moved halfway to the next score."""
        low, high = -1, CERTAIN  # nothing is above the highest
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if self.at(middle)[1] <= per_day else (middle, high)
        above = self._scored.score[self._scored.score > level_of(high)]
        return max(high, (high + int(fixed_point(above.min()))) // 2) if len(above) else high
