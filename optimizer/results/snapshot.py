"""A study as it stands at one moment, on its own hardware or repriced for other."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Self

from objectives.metrics.detail import Detail
from optimizer.definition.plan import Plan
from optimizer.goals import Goals, Limit
from optimizer.pareto import pareto_front
from optimizer.results.answer import FIRST_TRIALS, Answer, HeldOutOf, Recommendation
from optimizer.results.picks import PICKS, RECOMMENDED, pick
from optimizer.results.shortlist import shortlist
from optimizer.storage.store import Store
from optimizer.trial import Trial


@dataclass(frozen=True)
class Results:
    folder: Path
    plan: Plan
    stored: list[Trial]
    detail: Callable[[int], Detail | None]
    repricing: str | None = None  # what to tell the user, if the prices are not the search's
    held_out: HeldOutOf = lambda numbers: {}

    @classmethod
    def of(cls, store: Store, earlier: "Results | None" = None) -> Self:
        """The answer takes long, so that of `earlier` results is kept if no trial was added."""
        plan, trials = store.plan, store.trials()
        results = cls(store.path.parent, plan, trials, store.detail, None, store.held_out)
        if earlier and [t.figures for t in earlier.stored] == [t.figures for t in trials]:
            vars(results)["answer"] = earlier.answer
        return results

    @cached_property
    def trials(self) -> list[Trial]:
        """The stored ones, with `Trial.expected` for the front and the recommendation."""
        front = pareto_front(self.stored, self.plan.goals)
        featured = [*front, self.answer.recommendation.trial] if front else []
        numbers = {trial.number for trial in featured}
        return [self._expecting(t) if t.number in numbers else t for t in self.stored]

    def _expecting(self, trial: Trial) -> Trial:
        return replace(trial, expected=self.answer.expected(trial))

    @cached_property
    def scored(self) -> list[Trial]:
        return [trial for trial in self.trials if not trial.failure]

    @cached_property
    def within(self) -> list[Trial]:
        """The scored trials that meet the limits."""
        return [trial for trial in self.scored if not self.plan.goals.excess(trial.figures)]

    @cached_property
    def front(self) -> list[Trial]:
        return pareto_front(self.within, self.plan.goals)

    @cached_property
    def first(self) -> list[Trial]:
        """The scored trials from which later ones were bred, if any were."""
        bred = self.plan.search.sampler in ("screened", "nsga2") and self.stored[FIRST_TRIALS:]
        early = (trial for trial in self.stored if trial.number < FIRST_TRIALS)
        return [trial for trial in early if not trial.failure] if bred else []

    def _answer_for(self, goals: Goals) -> Answer:
        return Answer(self.stored, goals, self.held_out, self.first)

    @cached_property
    def answer(self) -> Answer:
        return self._answer_for(self.plan.goals)

    @cached_property
    def recommendation(self) -> Recommendation:
        """There must be a front."""
        found = self.answer.recommendation
        return replace(found, trial=self._current(found.trial))

    def _current(self, trial: Trial) -> Trial:
        """The answer may be older than the trial's locked scores."""
        return self._expecting(next(each for each in self.stored if each.number == trial.number))

    def pick(self, which: str | int, limits: Sequence[Limit]) -> Trial:
        """Choose by name or number, within these further limits."""

        def recommend(goals: Goals) -> Trial:
            return (self._answer_for(goals) if limits else self.answer).recommendation.trial

        return self._current(pick(self.stored, self.plan.goals, which, limits, recommend))

    @cached_property
    def picks(self) -> dict[str, Trial]:
        if not self.front:
            return {}
        on_the_front = {name: choose(self.front, self.plan.goals) for name, choose in PICKS.items()}
        return {RECOMMENDED: self.recommendation.trial} | on_the_front

    @cached_property
    def featured(self) -> list[Trial]:
        """The front with the recommended design, which may lie behind it. The cheapest first."""
        trials = {trial.number: trial for trial in (*self.front, *self.picks.values())}
        return sorted(trials.values(), key=lambda t: (t.figures["power_uw"], t.number))

    @cached_property
    def shortlist(self) -> list[Trial]:
        return shortlist(self.front, self.plan.goals, self.picks.values())

    @cached_property
    def details(self) -> dict[int, Detail]:
        """Of those featured designs that have been scored in full, by number."""
        return {t.number: found for t in self.featured if (found := self.detail(t.number))}
