"""How well a design will do, and which one to take. Both rest on the folds alone."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean

import numpy as np

from objectives.metrics.by_group import HeldOutCounts
from objectives.records import Array
from optimizer.goals import Goals
from optimizer.pareto import pareto_front
from optimizer.quantities import format_power
from optimizer.results import picks
from optimizer.results.bootstrap import FEWEST_GROUPS, Bootstrap
from optimizer.trial import Expected, Trial

FIRST_TRIALS = 32  # which a default search proposes before it has any result
_FEWEST_FIRST = 16
_STAGE_GROWTH = 4  # a search's stages end after 32, 128, 512, ... trials
# In a stage. Designs further behind its front hardly ever win a draw, and would slow the answer.
_MOST_RIVALS = 1500

HeldOutOf = Callable[[Sequence[int]], Mapping[int, HeldOutCounts]]


@dataclass(frozen=True)
class Recommendation:
    trial: Trial
    reason: str


class Answer:
    """For the scored `trials` within the limits. `held_out_of` looks up trials by number.

    If the search bred its designs, `first` are those that it began with, whatever the limits.
    """

    def __init__(
        self,
        trials: Sequence[Trial],
        goals: Goals,
        held_out_of: HeldOutOf,
        first: Sequence[Trial] = (),
    ) -> None:
        self._goals, self._held_out_of, self._first = goals, held_out_of, first
        self._trials = [t for t in trials if not (t.failure or goals.excess(t.figures))]
        self._expected: dict[int, Expected] = {}

    @cached_property
    def _held_out(self) -> Mapping[int, HeldOutCounts]:
        trials = [trial for stage in _stages(self._trials) for trial in self._leading(stage)]
        return self._held_out_of(sorted({trial.number for trial in (*self._first, *trials)}))

    def _leading(self, trials: list[Trial]) -> list[Trial]:
        if len(trials) <= _MOST_RIVALS:
            return trials
        by_power = sorted(trials, key=lambda trial: trial.figures["power_uw"])
        f1 = np.array([trial.figures["f1"] for trial in by_power])
        nearest = np.argsort(np.maximum.accumulate(f1) - f1, kind="stable")[:_MOST_RIVALS]
        return [*pareto_front(trials, self._goals), *(by_power[i] for i in nearest)]

    @cached_property
    def lacking(self) -> str | None:
        """Why there is no `expected_f1`, if there is none."""
        if not self._held_out:
            return (
                "This study was begun by an earlier release, which did not keep each trial's "
                "results by group, so it has no expected_f1. A new study has one."
            )
        if (groups := len(next(iter(self._held_out.values())).counts)) < FEWEST_GROUPS:
            return f"The folds hold {groups} groups, and expected_f1 needs {FEWEST_GROUPS}."
        return None

    @cached_property
    def _bootstrap(self) -> Bootstrap:
        return Bootstrap(self._held_out)

    @cached_property
    def _rivals(self) -> list[Trial]:
        return [trial for trial in self._trials if trial.number in self._held_out]

    def _costs(self, trial: Trial) -> list[float]:
        """The objectives that need no training, which a draw of groups cannot change."""
        losses = zip(self._goals.objectives, self._goals.losses(trial.figures), strict=True)
        return [loss for objective, loss in losses if objective.modelled]

    @cached_property
    def _rival_costs(self) -> Array:
        return np.array([self._costs(trial) for trial in self._rivals])

    def _no_costlier(self, than: Trial) -> list[Trial]:
        within = (self._rival_costs <= self._costs(than)).all(axis=1)
        return [self._rivals[index] for index in np.flatnonzero(within)]

    def expected(self, trial: Trial) -> Expected | None:
        """Its F1, less the optimism of choosing the best among the designs that cost no more."""
        if self.lacking or trial.number not in self._held_out:
            return None
        if trial.number not in self._expected:
            self._expected[trial.number] = self._estimate(trial)
        return self._expected[trial.number]

    def _estimate(self, trial: Trial) -> Expected:
        rivals, score = self._no_costlier(trial), trial.figures["f1"]
        gaps = self._bootstrap.optimism(tuple(each.number for each in rivals))
        f1, low, high = score + np.array(gaps)
        further = 0.0
        if len(self._first) >= _FEWEST_FIRST:
            mean, reliability = self._prior
            bred = min(mean + reliability * (score - mean), score - self._summed_optimism(rivals))
            further = np.clip(f1 - bred, 0, max(0, f1 - low))
        # How much luck was inherited is itself unsure, so the interval's upper end stays.
        return Expected(*np.clip([f1 - further, low - further, high], 0, 1).round(6).tolist())

    def _summed_optimism(self, rivals: list[Trial]) -> float:
        """Bred designs inherit their parents' luck, so the optimism of a search's stages adds up.

        A stage adds no more than it gained, and the best is no worse than the first stage's mean.
        """
        total, best, numbers, stages = 0.0, -np.inf, [], list(_stages(rivals))
        for stage in stages:
            numbers += [trial.number for trial in stage]
            own = -self._bootstrap.optimism(tuple(numbers)).f1
            before, best = best, max(best, *(trial.figures["f1"] for trial in stage))
            total = max(own, total + min(own, best - before))
        return min(total, best - fmean(trial.figures["f1"] for trial in stages[0]))

    @cached_property
    def _prior(self) -> tuple[float, float]:
        return self._bootstrap.mean_and_reliability([each.number for each in self._first])

    @cached_property
    def recommendation(self) -> Recommendation:
        """There must be a front."""
        return self.recommend(picks.knee(pareto_front(self._trials, self._goals), self._goals))

    def recommend(self, knee: Trial) -> Recommendation:
        """Of those that cannot be told from the knee, take the least in power by columns."""
        if self.lacking:
            return Recommendation(knee, "It is the knee, where more power starts to buy less.")
        rivals, f1 = self._no_costlier(knee), knee.figures["f1"]
        # The one-standard-error rule (Breiman et al. 1984). Where groups differ widely it is lax,
        # so a design that trails in them all is left out as well.
        paired = self._bootstrap.standard_errors([each.number for each in rivals], knee.number)
        margins = np.minimum(self._bootstrap.standard_errors([knee.number]), 2 * paired)
        alike = [
            trial
            for trial, margin in zip(rivals, margins, strict=True)
            if f1 - trial.figures["f1"] <= margin and self._keeps_other_scores(trial, knee)
        ]
        chosen = min(alike or [knee], key=self._burden)
        return Recommendation(chosen, self._reason(chosen, knee))

    def _keeps_other_scores(self, trial: Trial, knee: Trial) -> bool:
        """Only F1 has a standard error, so no other measured objective may get worse."""
        losses = (self._goals.losses(each.figures) for each in (trial, knee))
        return all(
            own <= knees or objective.modelled or objective.name == "f1"
            for objective, own, knees in zip(self._goals.objectives, *losses, strict=True)
        )

    def _burden(self, trial: Trial) -> tuple[float, float]:
        columns = max(1, self._held_out[trial.number].columns)
        return trial.figures["power_uw"] * columns, -trial.figures["f1"]

    def _reason(self, chosen: Trial, knee: Trial) -> str:
        def size(trial: Trial) -> str:
            kept = self._held_out[trial.number]
            features, columns = kept.features, kept.columns
            work = f"{_many(features, 'feature')} in {_many(columns, 'column')} at " * bool(columns)
            return work + format_power(trial.figures["power_uw"])

        if chosen.number == knee.number:
            return (
                f"It is the knee of the front, with {size(knee)}, and every leaner design "
                "that was tried falls clearly short of its F1."
            )
        return (
            f"It needs {size(chosen)}, where the knee (trial {knee.number}) needs {size(knee)}, "
            "and these recordings cannot tell the two apart in F1."
        )


def _stages(trials: Sequence[Trial]) -> Iterator[list[Trial]]:
    """Part the trials by when they were run, leaving out the stages that have none."""
    end = FIRST_TRIALS
    while trials:
        if stage := [trial for trial in trials if trial.number < end]:
            yield stage
        trials, end = [trial for trial in trials if trial.number >= end], end * _STAGE_GROWTH


def _many(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"
