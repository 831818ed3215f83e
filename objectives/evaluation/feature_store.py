"""One partition of a study's recordings, with the labels that designs learn and are judged by."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from objectives.cache import Cache
from objectives.evaluation.decision_order import Bouts, DecisionOrder
from objectives.evaluation.feature_source import FeatureSource
from objectives.evaluation.splits import Partition, Scoring
from objectives.metrics.truth import NONE, Segments, Truth
from objectives.recordings.dataset import Dataset, Signal
from objectives.records import Array
from objectives.signals.acquisition import (
    Input,
    as_recorded_at,
    resample,
    resampled_length,
    unit_noise,
)
from objectives.signals.windows import Grid, Timing

# Windows that overlap by more than this add time to training, and next to nothing else.
_TRAINING_OVERLAP = 0.75
_GOLDEN_RATIO = (1 + 5**0.5) / 2


@dataclass(frozen=True, eq=False)
class LabelledWindows:
    """The windows of a grid that models learn from."""

    key: str  # equal for equal rows and shards of one store
    grid: Grid
    rows: Array  # of the grid, sorted by shard and then by label
    labels: Array
    shards: Array
    copies: int = 1  # of each window, as in its partition

    def blocks(self, own: Array, count: int) -> Array:
        """Deal each class's `own` windows into stretches of time, each with its turned copies."""
        rows, labels, grid = self.rows[own], self.labels[own], self.grid
        order = np.lexsort((grid.end_us[rows], grid.recording[rows] // self.copies, labels))
        place = np.argsort(order) - np.searchsorted(labels[order], labels)
        return np.asarray((place - place % self.copies) * count // np.bincount(labels)[labels])


class FeatureStore(FeatureSource):
    fills_sleep = True
    adds_noise = True  # that of the design's chip

    def __init__(
        self,
        partition: Partition,
        dataset: Dataset,
        scoring: Scoring,
        cache: Cache,
        hides_files: bool = True,
    ) -> None:
        """`hides_files` keeps designs from gaining by where a file starts, or by its rate."""
        durations_s = [recording.duration_s for recording in partition.recordings]
        super().__init__(partition.name, durations_s, partition.shards, cache)
        self.partition, self.max_delay_s = partition, scoring.max_delay_s
        self._scoring, self._joins = scoring, dataset.mostly_one_label
        self.classes, self.clips = dataset.classes, dataset.clips
        self.derived: dict[Hashable, Any] = {}  # other stores, cut from its recordings
        self._axes = {sensor.name: sensor.axes for sensor in dataset.sensors}
        self._places = {recording.name: at for at, recording in enumerate(dataset.recordings)}
        self._common_hz = _common_rates_hz(dataset) if hides_files else {}
        if hides_files and not dataset.clips:
            # Steps of the golden ratio spread any run of recordings evenly over the period.
            original = np.arange(len(durations_s)) // partition.copies
            self.phases = (original + 1 + scoring.split_seed % 1000) * _GOLDEN_RATIO % 1

    def weights_at(self, recording: Array, time_s: Array) -> Array:
        """Return how many instants of the whole data each of these stands for."""
        weights, starts_s, ends_s = self._counted[:, recording]
        return np.asarray(weights * ((starts_s < time_s) & (time_s <= ends_s)))

    @cached_property
    def counted_s(self) -> float:
        """The time that the scored recordings stand for."""
        weights, starts_s, ends_s = self._counted
        lengths_s = np.minimum(ends_s, self.durations_s) - np.maximum(starts_s, 0)
        return float(np.dot(weights * lengths_s, self.partition.scored))

    @cached_property
    def _counted(self) -> Array:
        own = self.partition.recordings
        return np.array([(r.weight, *(each - r.start_s for each in r.counted_s)) for r in own]).T

    @cached_property
    def truth(self) -> Truth:
        return Truth(self.partition.recordings, self.classes)

    @cached_property
    def _bouts(self) -> Bouts:
        return Bouts.of(self.partition, self.truth, self._scoring)

    def decision_order(self, recording: Array, time_s: Array) -> DecisionOrder:
        if self._joins:
            return self._bouts.decision_order(recording, time_s)
        return super().decision_order(recording, time_s)

    def axis_counts(self, source: Input, axis: str) -> Array:
        place = self._axes[source.sensor].index(axis)

        def of(signal: Signal) -> Array:
            if not (common_hz := self._common_hz.get(source.sensor)):
                return resample(signal, place, source.rate_hz, source.filtered)
            common = as_recorded_at(signal, place, common_hz, source.kind != "microphone")
            count = resampled_length(signal, source.rate_hz)
            return np.resize(resample(common, 0, source.rate_hz, source.filtered), count)

        def resampled() -> Array:
            return np.concatenate([of(signal) for signal in self._signals(source)])

        key = "resampled", self.name, source.sensor, axis, source.rate_hz, source.filtered
        values = self.cache.get(key, resampled)
        if source.noise and self.adds_noise:
            values = values + np.float32(source.noise) * self._noise(source, axis)
        return source.quantise(values)

    def _noise(self, source: Input, axis: str) -> Array:
        """A sample's noise follows from its place in the data, whatever its label or fold."""
        pieces = []
        for recording, count in zip(
            self.partition.recordings, np.diff(self.starts(source)).tolist(), strict=True
        ):
            stream = f"{self._places.get(recording.name)} {source.sensor} {axis}"
            pieces.append(unit_noise(stream, round(recording.start_s * source.rate_hz), count))
        return np.concatenate(pieces)

    def starts(self, source: Input) -> Array:
        def edges() -> Array:
            lengths = (resampled_length(each, source.rate_hz) for each in self._signals(source))
            return np.cumsum([0, *lengths])

        return self.cache.get(("starts", self.name, source.sensor, source.rate_hz), edges)

    def _signals(self, source: Input) -> list[Signal]:
        return [recording.signals[source.sensor] for recording in self.partition.recordings]

    def labelled(self, timing: Timing) -> LabelledWindows:
        """A window learns the label of the instant that it will answer for."""

        def make() -> LabelledWindows:
            grid, window_s = self.grid(timing), timing.window_s
            answered_s = grid.end_us / 1e6 - min(window_s / 2, self.max_delay_s)
            labels = self.truth.label_at(grid.recording, answered_s)
            shards = self.shards[grid.recording]
            every = max(1, int(window_s * (1 - _TRAINING_OVERLAP) / timing.period_s))
            index = np.arange(len(labels)) - np.searchsorted(grid.recording, grid.recording)
            rows = np.flatnonzero((labels != NONE) & (index % every == 0))
            rows = rows[np.lexsort((labels[rows], shards[rows]))]
            key, copies = f"every {every}", self.partition.copies
            return LabelledWindows(key, grid, rows, labels[rows], shards[rows], copies)

        key = "labelled", self.name, timing
        return self.shared(key, lambda: self.cache.get(key, make))

    def segments(self, recording: Array, ready_s: Array, window_s: float) -> Segments:
        """Give each scored instant, or each clip, to one of the decisions made at these times."""
        scored = self.partition.scored
        if self.clips:
            return self.truth.by_clip(recording, scored)
        centre_s = ready_s - window_s / 2
        return self.truth.by_time(recording, centre_s, ready_s, self.max_delay_s, scored)

    def regular_segments(self, timing: Timing, delay_s: float = 0.0) -> Segments:
        """The same for a decision in every period, which many designs have in common.

        A smoothed decision speaks of a time `delay_s` before its window's centre.
        """

        def make() -> Segments:
            grid = self.grid(timing)
            rows = np.flatnonzero(grid.decides & self.partition.scored[grid.recording])
            span_s = timing.window_s + 2 * delay_s
            return self.segments(grid.recording[rows], grid.end_us[rows] / 1e6, span_s)

        return self.cache.get(("segments", self.name, timing, delay_s), make)


def _common_rates_hz(dataset: Dataset) -> dict[str, float]:
    """Return the lowest rate of each sensor that was recorded at several."""
    rates_hz = {
        sensor.name: {recording.signals[sensor.name].rate_hz for recording in dataset.recordings}
        for sensor in dataset.sensors
    }
    return {name: min(each) for name, each in rates_hz.items() if len(each) > 1}
