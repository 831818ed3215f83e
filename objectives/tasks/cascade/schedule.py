"""When the second stage wakes."""

from bisect import bisect_right
from dataclasses import dataclass

import numpy as np

from objectives.records import Array


@dataclass(frozen=True)
class Schedule:
    """A wake lasts for the sensors' start-up and then one window, at whose end it decides."""

    startup_us: int
    window_us: int
    longest_sleep_us: int  # from one wake to the next
    detection_delay_us: int

    def __post_init__(self) -> None:
        if min(self.window_us, self.longest_sleep_us) < 1 or self.startup_us < 0:
            raise ValueError("a schedule's times must be above 0")

    @property
    def awake_us(self) -> int:
        return self.startup_us + self.window_us

    @property
    def slowest_us(self) -> int:
        """From one wake to the next, if nothing is detected."""
        return max(self.longest_sleep_us, self.awake_us)

    def wakes(self, detections_us: Array, duration_us: int) -> Array:
        """Wake at the start, on each detection, and after each longest sleep.

        A transition that lies before the start of the last window is no news. One that is found
        during a wake waits for its end.

        >>> Schedule(1, 4, 20, 2).wakes(np.array([10, 12, 14]), 60).tolist()
        [0, 10, 15, 35, 55]
        """
        detections, wakes, wake = [*detections_us.tolist(), duration_us], [], 0
        while wake < duration_us:
            wakes.append(wake)
            seen = wake + self.startup_us + self.detection_delay_us
            news = detections[bisect_right(detections, seen, hi=len(detections) - 1)]
            wake = max(wake + self.awake_us, min(news, wake + self.longest_sleep_us))
        return np.array(wakes, dtype=np.int64)
