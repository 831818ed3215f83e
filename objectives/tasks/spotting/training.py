"""What a recogniser and a rule learn from: some of a store's labelled spans."""

from dataclasses import dataclass

import numpy as np

from objectives.errors import Infeasible
from objectives.evaluation.feature_store import FeatureStore
from objectives.records import Array
from objectives.signals.windows import Timing, microseconds
from objectives.tasks.spotting.model import Runs, WindowModel
from objectives.tasks.spotting.stage import Stage


def on_line(recording: Array, time_us: Array) -> Array:
    """Order the instants of all recordings, each of which may last 200 days."""
    return np.asarray((recording.astype(np.int64) << 44) + time_us)


@dataclass(frozen=True, eq=False)
class Spans:
    """The labelled spans of a partition, in order."""

    starts: Array  # on the line of `on_line`
    ends: Array
    labels: Array
    shards: Array
    recorded: Array  # where each starts in its original, which its turned copies share

    @staticmethod
    def of(store: FeatureStore) -> "Spans":
        def make() -> Spans:
            number = {name: index for index, name in enumerate(store.classes)}
            recording, start_us, end_us, labels = np.array(
                [
                    (index, microseconds(s.start_s), microseconds(s.end_s), number[s.label])
                    for index, each in enumerate(store.partition.recordings)
                    for s in each.spans
                ]
            ).T
            starts, ends = on_line(recording, start_us), on_line(recording, end_us)
            recorded = on_line(recording // store.partition.copies, start_us)
            return Spans(starts, ends, labels, store.partition.shards[recording], recorded)

        return store.cache.get(("spans", store.partition.name), make)

    def halves(self, chosen: Array) -> tuple[Array, Array]:
        """Split each class's chosen spans into the earlier and the later. A lone one is in both.

        Spans are in order of group, so the halves differ in their groups as the folds do.
        """
        earlier, later = np.zeros_like(chosen), np.zeros_like(chosen)
        for label in np.unique(self.labels[chosen]):
            spans = np.flatnonzero(chosen & (self.labels == label))
            distinct, place = np.unique(self.recorded[spans], return_inverse=True)
            half = len(distinct) // 2
            earlier[spans], later[spans] = place < max(1, half), place >= half
        return earlier, later


def train(stage: Stage, store: FeatureStore, spans: Array) -> WindowModel:
    """Fit on the frames that lie wholly inside the spans of this mask. Trials share the model."""
    key = "window model", store.name, stage, np.packbits(spans).tobytes()
    return store.cache.get(key, lambda: stage.fit(_runs(stage, store, np.flatnonzero(spans))))


def _runs(stage: Stage, store: FeatureStore, chosen: Array) -> Runs:
    spans, grid = Spans.of(store), stage.frames(store)
    ends = on_line(grid.recording, grid.end_us)
    chosen = chosen[np.argsort(spans.labels[chosen], kind="stable")]
    first = np.searchsorted(ends, spans.starts[chosen] + microseconds(stage.frame_s))
    lengths = np.searchsorted(ends, spans.ends[chosen], side="right") - first
    chosen, first, lengths = (each[lengths > 0] for each in (chosen, first, lengths))
    if not len(chosen):
        raise Infeasible(
            f"no gesture in a fold's training data is as long as one frame of {stage.frame_s:g} s"
        )
    frames = np.arange(lengths.sum()) + np.repeat(first - np.cumsum(lengths) + lengths, lengths)
    return Runs(stage.frontend.columns(store, grid, frames), lengths, spans.labels[chosen])


def rule_windows(store: FeatureStore, timing: Timing, null: int | None) -> tuple[Array, Array]:
    """Return the windows that a rule may learn from, as rows of the grid, and the span of each.

    With `null`, these are only the windows inside a gesture, or that hold most of a shorter one.
    """
    windows, spans, window_s = store.labelled(timing), Spans.of(store), timing.window_s
    ends = on_line(windows.grid.recording[windows.rows], windows.grid.end_us[windows.rows])
    answered = ends - microseconds(min(window_s / 2, store.max_delay_s))
    span = np.maximum(0, np.searchsorted(spans.starts, answered) - 1)
    if null is None:
        return windows.rows, span
    starts = np.maximum(ends - microseconds(window_s), spans.starts[span])
    held_us, most_us = np.minimum(ends, spans.ends[span]) - starts, np.zeros_like(spans.ends)
    np.maximum.at(most_us, span, held_us)
    kept = (held_us == most_us[span]) & (spans.labels[span] != null)
    return windows.rows[kept], span[kept]
