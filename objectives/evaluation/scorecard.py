"""A task's own scores, with those that are components and the study's lead score."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np

from objectives.evaluation.predictions import Predictions
from objectives.evaluation.splits import Partition
from objectives.figures import F1, Figure
from objectives.metrics.by_group import HeldOutCounts
from objectives.metrics.detail import Baseline, ScoreDetail
from objectives.metrics.scores import Score
from objectives.records import Array


class Judgement(Protocol):
    """Held-out decisions, set against the truth."""

    def scores(self) -> dict[str, float]: ...

    def among(self, partition: Partition, recordings: Array) -> dict[str, float]:
        """Return the scores on those recordings alone that the mask marks."""

    def by_group(self, partition: Partition) -> Array:
        """Return the `f1_counts` of each group."""

    def constant_answers(self) -> Sequence[Self]:
        """Judge each answer that never changes, on the same truth."""

    def chance_f1(self) -> float:
        """Return the F1 of guessing with no sensor."""

    def detail(self, partition: Partition) -> ScoreDetail: ...


@dataclass(frozen=True)
class Scorecard:
    """`components` need decisions that name classes."""

    components: dict[str, Score]
    lead: Figure

    def scores(self, judged: Judgement, partition: Partition) -> dict[str, float]:
        if not (self.components and isinstance(judged, Predictions)):
            return judged.scores()
        confusions = judged.confusions(partition.group_indices)
        own = {
            name: score.of(confusions, judged.classes) for name, score in self.components.items()
        }
        return judged.scores() | own

    def held_out(self, judged: Judgement, partition: Partition) -> HeldOutCounts:
        counts = judged.by_group(partition)
        if self.lead.name == F1.name:
            return HeldOutCounts(counts)
        numbers = partition.group_numbers
        if not (score := self.components.get(self.lead.name)):
            return HeldOutCounts(counts, self._weighted(judged, partition, counts))
        assert isinstance(judged, Predictions)
        indices = partition.group_indices
        terms = score.terms(judged.confusions(indices), judged.classes)
        sums = np.zeros((len(counts), terms.shape[1]))
        np.add.at(sums, numbers[np.unique(indices, return_index=True)[1]], terms)
        return HeldOutCounts(counts, sums)

    def _weighted(self, judged: Judgement, partition: Partition, counts: Array) -> Array:
        """A score such as the AUC is no sum of terms. The mean over groups stands in for it."""
        terms = np.zeros((len(counts), 2))
        for group, weight in enumerate(counts[:, 1].sum(axis=1)):
            if weight:
                scores = judged.among(partition, partition.group_numbers == group)
                terms[group] = weight * scores[self.lead.name], weight
        return terms

    def detail(self, judged: Judgement, partition: Partition) -> ScoreDetail:
        detail, lead = judged.detail(partition), self.held_out(judged, partition).lead
        terms = [] if lead is None else lead[lead.any(axis=1)].round(6).tolist()
        scores = detail.scores | self.scores(judged, partition)
        return detail.model_copy(update={"scores": scores, "lead_terms": terms})

    def baseline(self, judged: Judgement, partition: Partition) -> Baseline:
        scores = (
            self.scores(each, partition)[self.lead.name] for each in judged.constant_answers()
        )
        best = max(scores, key=lambda score: self.lead.sign * score)
        return Baseline(constant=round(best, 6), chance_f1=round(judged.chance_f1(), 6))
