"""How well a design will do on new groups. It rests on the folds alone."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from statistics import fmean

import numpy as np

from objectives.figures import F1, Figure
from objectives.metrics.by_group import HeldOutCounts, f1_of
from objectives.metrics.scores import SCORES, combining
from objectives.records import Array
from optimizer.goals import Goals
from optimizer.pareto import pareto_front
from optimizer.results.bootstrap import FEWEST_GROUPS, Bootstrap, draws
from optimizer.trial import Expected, Trial

FIRST_TRIALS = 32  # which a default search proposes before it has any result
_FEWEST_FIRST = 16
_STAGE_GROWTH = 4  # a search's stages end after 32, 128, 512, ... trials
# In a stage. Designs further behind its front hardly ever win a draw, and would slow the answer.
_MOST_RIVALS = 1500
_CLEAR_LEAD = 3  # standard errors ahead of every rival, which no inherited luck explains

HeldOutOf = Callable[[Sequence[int]], Mapping[int, HeldOutCounts]]


class Expectation:
    """Of one `score`, for the scored `trials` within the limits.

    `held_out_of` looks up trials by number. If the search bred its designs, `first` are those that
    it began with, whatever the limits. `classes` and `components` are those of the study's plan.
    The first `given` trials are the user's own. `brought` is the optimism that came with the
    designs of an earlier study.
    """

    def __init__(
        self,
        trials: Sequence[Trial],
        goals: Goals,
        held_out_of: HeldOutOf,
        first: Sequence[Trial] = (),
        score: Figure = F1,
        classes: Sequence[str] = (),
        components: Mapping[str, str] | None = None,
        given: int = 0,
        brought: float = 0.0,
    ) -> None:
        self._given, self._brought = given, brought
        self._goals, self._held_out_of, self._first = goals, held_out_of, first
        self._score, self._classes, self._components = score, classes, components or {}
        self._trials = [t for t in trials if not (t.failure or goals.excess(t.figures))]
        self._expected: dict[int, Expected] = {}

    def _merit(self, trial: Trial) -> float:
        return self._score.sign * trial.figures[self._score.name]

    @cached_property
    def _held_out(self) -> Mapping[int, HeldOutCounts]:
        trials = [trial for stage in _stages(self._trials) for trial in self._leading(stage)]
        return self._held_out_of(sorted({trial.number for trial in (*self._first, *trials)}))

    def _leading(self, trials: list[Trial]) -> list[Trial]:
        if len(trials) <= _MOST_RIVALS:
            return trials
        by_power = sorted(trials, key=lambda trial: trial.figures["power_uw"])
        merits = np.array([self._merit(trial) for trial in by_power])
        nearest = np.argsort(np.maximum.accumulate(merits) - merits, kind="stable")[:_MOST_RIVALS]
        return [*pareto_front(trials, self._goals), *(by_power[i] for i in nearest)]

    @cached_property
    def lacking(self) -> str | None:
        """Why there is no expected score, if there is none."""
        name = self._score.name
        key = f"expected_{name}"
        if not self._held_out:
            return (
                "This study was begun by an earlier release, which did not keep each trial's "
                f"results by group, so it has no {key}. A new study has one."
            )
        if (groups := len(next(iter(self._held_out.values())).counts)) < FEWEST_GROUPS:
            return (
                f"The folds hold {groups} groups, and {key} needs at least {FEWEST_GROUPS}. "
                "Record more. If any are locked away, test_share = 0 under [scoring] frees them."
            )
        if (package := self._components.get(f"score.{name}")) and name not in SCORES:
            return (
                f"{key} cannot be computed, as the package that defines this score is "
                f"missing. Install the package {package!r}."
            )
        return None

    @cached_property
    def _bootstrap(self) -> Bootstrap:
        held_out, score = self._held_out, self._score
        times = draws(next(iter(held_out.values())).counts[:, 1] > 0)
        if score.name == F1.name:
            return Bootstrap({n: each.counts for n, each in held_out.items()}, f1_of, times)
        terms = {number: np.asarray(each.lead) for number, each in held_out.items()}
        combined = combining(score.name, self._classes)
        return Bootstrap(terms, lambda sums: score.sign * combined(sums), times)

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

    def of(self, trial: Trial) -> Expected | None:
        """Its score, less the optimism of choosing the best among the designs that cost no more."""
        if self.lacking or trial.number not in self._held_out or self._goals.excess(trial.figures):
            return None
        if trial.number not in self._expected:
            self._expected[trial.number] = self._estimate(trial)
        return self._expected[trial.number]

    def standard_error(self, trial: Trial) -> float:
        """Only for a trial that has an expected score."""
        return self._bootstrap.standard_error(trial.number)

    def _estimate(self, trial: Trial) -> Expected:
        is_chosen, merit = trial.number >= self._given, self._merit(trial)
        rivals = self._no_costlier(trial) if is_chosen else [trial]
        gaps = self._bootstrap.optimism(tuple(each.number for each in rivals))
        likely, low, high = merit + np.array(gaps)
        inherited = 0.0
        if (
            is_chosen
            and len(self._first) >= _FEWEST_FIRST
            and not self._stands_clear(trial, rivals)
        ):
            # The draws treat the designs as a fixed list. Bred designs also inherit their parents'
            # luck, which two estimates allow for. The more cautious counts, within the interval.
            mean, reliability = self._prior
            bred = min(mean + reliability * (merit - mean), merit - self._summed_optimism(rivals))
            inherited = np.clip(likely - bred, 0, max(0, likely - low))
        inherited = (
            max(inherited, likely - merit + self._brought)
            if is_chosen and self._brought
            else inherited
        )
        # How much luck was inherited is itself unsure, so the interval's better end stays.
        values = self._score.sign * np.array([likely - inherited, low - inherited, high])
        score = trial.figures[self._score.name]
        is_share = self._score.higher_is_better and self._score.scale == 1 and score <= 1
        values = np.clip(values, 0 if score >= 0 else -np.inf, 1 if is_share else np.inf)
        value, *ends = (values.round(6) + 0.0).tolist()
        return Expected(value, *sorted(ends))

    def _stands_clear(self, trial: Trial, rivals: list[Trial]) -> bool:
        others = [self._merit(each) for each in rivals if each.number != trial.number]
        margin = _CLEAR_LEAD * self.standard_error(trial)
        return bool(others) and self._merit(trial) > max(others) + margin

    def _summed_optimism(self, rivals: list[Trial]) -> float:
        """Each stage of a search builds on the luck of the one before, so their optimism adds up.

        A stage adds no more than it gained, and the best is no worse than the first stage's mean.
        """
        total, best, numbers, stages = 0.0, -np.inf, [], list(_stages(rivals))
        for stage in stages:
            numbers += [trial.number for trial in stage]
            own = -self._bootstrap.optimism(tuple(numbers)).value
            before, best = best, max(best, *map(self._merit, stage))
            total = max(own, total + min(own, best - before))
        return min(total, best - fmean(map(self._merit, stages[0])))

    @cached_property
    def _prior(self) -> tuple[float, float]:
        """Kelley's estimate draws a score towards this mean, by the share that is noise."""
        reliability = self._bootstrap.reliability([t.number for t in self._first])
        return fmean(map(self._merit, self._first)), reliability


def _stages(trials: Sequence[Trial]) -> Iterator[list[Trial]]:
    """Divide the trials by when they were run, leaving out the stages that have none."""
    end = FIRST_TRIALS
    while trials:
        if stage := [trial for trial in trials if trial.number < end]:
            yield stage
        trials, end = [trial for trial in trials if trial.number >= end], end * _STAGE_GROWTH
