"""What a detector found in the held-out recordings of a side, and the scores that follow."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from objectives.evaluation.decisions import Decisions
from objectives.evaluation.splits import Partition
from objectives.figures import Figure
from objectives.metrics.auc import pairwise_auc, roc_curve
from objectives.metrics.detail import Matrix, ScoreDetail
from objectives.records import Array
from objectives.tasks.transitions.matching import Cells, f_score

CLASSES = ("transition", "steady")
SCORES = (
    Figure("f1", "F of transitions", True),
    Figure("precision", "Precision", True),
    Figure("recall", "Recall", True),
    Figure("reverse_f1", "Reverse F", False),
    Figure("strict_f1", "F with repeats as false alarms", True),
    Figure("even_f1", "F of firing at even intervals", True, is_score=False),
    Figure("auc", "AUC over thresholds", True),
    Figure("delay_s", "Delay of detection (s)", False, is_score=False),
    Figure("false_alarms_per_hour", "False alarms an hour", False, scale=100),
    Figure("complexity", "Boyd's complexity of a comparison", False, is_score=False),
)
_EVEN_INTERVALS_S = np.geomspace(0.5, 4096, 105)


@dataclass(frozen=True, eq=False)
class Detections:
    partition: Partition
    cells: Cells
    highest: Array  # the highest peak in each cell
    decisions: Decisions
    delay_s: float  # the detector's own
    further: dict[str, float]  # scores that don't follow from the detections

    @cached_property
    def position_s(self) -> Array:
        return np.asarray(self.decisions.position_s)

    @cached_property
    def cell(self) -> Array:
        """Of each detection."""
        return self.cells.at(self.decisions.recording, self.position_s)

    @cached_property
    def tally(self) -> Array:
        return np.asarray(self.cells.tally(self.cell) * self.partition.scored)

    def scores(self) -> dict[str, float]:
        hits, misses, false, repeats = self.tally.sum(axis=1)
        f1, (positive, heights) = float(f_score(hits, misses, false)), self._ranked()
        area = pairwise_auc(1 - positive, np.array([heights, -heights]), np.ones(len(heights)))[
            0, 1
        ]
        return {
            "f1": f1,
            "precision": float(hits / max(hits + false, 1)),
            "recall": float(hits / max(hits + misses, 1)),
            "reverse_f1": 1 - f1,
            "strict_f1": float(f_score(hits, misses, false + repeats)),
            "auc": float(np.nan_to_num(area, nan=0.5)),
            "delay_s": self.delay_s + self._lateness_s(),
            "false_alarms_per_hour": float(false * 3600 / scored_s(self.partition)),
            **self.further,
        }

    def _ranked(self) -> tuple[Array, Array]:
        """Return whether each scored cell is a transition, and its highest peak."""
        scored = self.partition.scored[self.cells.recording]
        return self.cells.is_transition[scored], np.maximum(self.highest[scored], -1e300)

    def _lateness_s(self) -> float:
        """How far the first position in a transition's cell lies beyond its gap, on average."""
        inside = np.flatnonzero(self.cells.is_transition[self.cell])
        hit, first = np.unique(self.cell[inside], return_index=True)
        position_s = self.position_s[inside[first]]
        beyond_s = position_s - np.clip(position_s, *self.cells.gap_s[:, hit])
        return float(beyond_s.mean()) if len(hit) else 0.0

    def by_group(self, partition: Partition) -> Array:
        """Return the `f1_counts` of the partition's groups, whose one class is the transition."""
        hits, misses, false = (np.bincount(partition.group_numbers, n) for n in self.tally[:3])
        return np.column_stack([hits, hits + misses, hits + false])[..., None]

    def among(self, partition: Partition, recordings: Array) -> dict[str, float]:
        shards = np.where(recordings, partition.shards, -1)
        return replace(self, partition=replace(partition, shards=shards)).scores()

    def constant_answers(self) -> list["Detections"]:
        """The one constant answer is that nothing ever changes."""
        none = np.zeros(0, dtype=int)
        never = Decisions(none, none, none, none[None], position_s=none)
        return [replace(self, decisions=never, highest=np.zeros_like(self.highest))]

    def chance_f1(self) -> float:
        return self.further["even_f1"]

    def detail(self, partition: Partition) -> ScoreDetail:
        cells, (positive, heights) = self.cells, self._ranked()
        quiet = ~cells.is_transition
        quiet[self.cell] = False
        counts = np.vstack([self.tally[:3], cells.count(cells.recording[quiet])]).astype(float)

        def matrices(names: Sequence[str | None]) -> dict[str, Matrix]:
            totals: dict[str, Array] = {}
            for name, column, scored in zip(names, counts.T, partition.scored, strict=True):
                if name and scored:
                    totals[name] = totals.get(name, 0) + column
            return {
                name: np.pad(total.reshape(2, 2), [(0, 0), (0, 1)]).tolist()
                for name, total in totals.items()
            }

        both = 0 < positive.sum() < len(positive)
        return ScoreDetail(
            scores=self.scores(),
            classes=CLASSES,
            counted=(0,),
            by_group=matrices(partition.groups),
            by_subject=matrices([recording.subject for recording in partition.recordings]),
            curves=(roc_curve(CLASSES[0], positive, heights, np.ones(len(heights))),)
            if both
            else (),
        )


def scored_s(partition: Partition) -> float:
    return float(
        np.dot([recording.duration_s for recording in partition.recordings], partition.scored)
    )


def even_f_score(partition: Partition, cells: Cells) -> float:
    """The F of a clock that needs no sensor, with its interval fitted as a threshold is."""
    durations_s = np.array([recording.duration_s for recording in partition.recordings])

    def tally(interval_s: float) -> Array:
        counts = (durations_s / interval_s).astype(int)
        recording = np.repeat(np.arange(len(counts)), counts)
        ticks = np.arange(len(recording)) - (np.cumsum(counts) - counts)[recording] + 0.5
        return cells.tally(cells.at(recording, ticks * interval_s))[:3]

    tallies = np.array([tally(interval_s) for interval_s in _EVEN_INTERVALS_S])
    total = np.zeros(3)
    for fold in partition.folds:
        best = f_score(*tallies[:, :, np.isin(partition.shards, fold.train)].sum(axis=2).T).argmax()
        total += tallies[best][:, partition.shards == fold.test].sum(axis=1)
    return float(f_score(*total))
