"""A study as it stands at one moment, on its own hardware or repriced for other."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from objectives.errors import UserError
from objectives.figures import F1, Figure
from objectives.metrics.detail import Baseline, Detail
from objectives.power.nodes import describe_node
from objectives.power.profile import Profile
from objectives.power.workload import Workload
from optimizer.definition.plan import Plan
from optimizer.goals import Goals, Requirement
from optimizer.pareto import pareto_front
from optimizer.results.expectation import FIRST_TRIALS, Expectation, HeldOutOf
from optimizer.results.picks import PICKS, RECOMMENDED, none_within, numbered
from optimizer.results.recommendation import Recommendation, budgets_of, recommend
from optimizer.results.shortlist import shortlist
from optimizer.storage.store import Store
from optimizer.trial import Expected, Trial


@dataclass(frozen=True)
class Results:
    folder: Path
    plan: Plan
    stored: list[Trial]
    detail: Callable[[int], Detail | None]
    repricing: str | None = None  # what to tell the user, if the prices are not the search's
    held_out: HeldOutOf = lambda numbers: {}
    requirement: Requirement = field(default_factory=Requirement)
    workload: Callable[[int], Workload] | None = None  # of a scored trial
    note: Callable[[str], Any] = lambda name: None  # what the store keeps beside the plan

    @classmethod
    def of(cls, store: Store, earlier: "Results | None" = None) -> Self:
        """Expected scores take long, so those of `earlier` are kept if no trial was added."""
        plan, trials = store.plan, store.trials()
        results = cls(
            store.path.parent,
            plan,
            trials,
            store.detail,
            None,
            store.held_out,
            workload=store.workload,
            note=store.note,
        )
        if earlier and [t.figures for t in earlier.stored] == [t.figures for t in trials]:
            vars(results)["expectations"] = earlier.expectations
        return results

    def requiring(self, requirement: Requirement) -> Self:
        results = replace(self, requirement=requirement)
        vars(results)["expectations"] = self.expectations
        return results

    @cached_property
    def goals(self) -> Goals:
        """The study's, with the requirement's limits."""
        goals = self.plan.goals
        return replace(goals, limits=(*goals.limits, *self.requirement.limits))

    @property
    def lead(self) -> Figure:
        return self.goals.lead

    def profile_of(self, trial: Trial) -> Profile:
        return self.plan.profile_with(trial.node)

    def node_of(self, trial: Trial) -> str:
        """The node that its figures assume, in words."""
        return describe_node(self.profile_of(trial), trial.node, trial.design)

    def battery_of(self, trial: Trial) -> str:
        """Words that can follow "2 years on"."""
        return self.profile_of(trial).battery.describe(trial.figures["battery_hours"])

    @cached_property
    def first(self) -> list[Trial]:
        """The scored trials from which later ones were bred, if any were."""
        bred = self.plan.search.sampler in ("screened", "nsga2") and self.stored[FIRST_TRIALS:]
        early = (trial for trial in self.stored if trial.number < FIRST_TRIALS)
        return [trial for trial in early if not trial.failure] if bred else []

    @cached_property
    def expectations(self) -> dict[str, Expectation]:
        """Of F1 and of the lead score, by name."""
        known = self.stored, self.plan.goals, self.held_out, self.first
        scores = {F1.name: F1, self.lead.name: self.lead}
        plan, brought = self.plan, self.plan.start.optimism if self.plan.start else {}
        return {
            name: Expectation(
                *known, each, plan.classes, plan.parts, len(plan.designs), brought.get(name, 0)
            )
            for name, each in scores.items()
        }

    @property
    def why_no_expected(self) -> str | None:
        return self.expectations[self.lead.name].lacking

    def expected(self, trial: Trial) -> Expected | None:
        """Its lead score on new groups."""
        return self.expectations[self.lead.name].of(trial)

    @cached_property
    def _scored(self) -> list[Trial]:
        return [trial for trial in self.stored if not trial.failure]

    @property
    def is_search(self) -> bool:
        """Whether there was any choice of design."""
        return len(self._scored) > 1

    def _reaches(self, trial: Trial) -> bool:
        if (wanted := self.requirement.min_expected) is None:
            return True
        if self.why_no_expected:
            raise UserError(f"{self.why_no_expected} Leave out --min-expected.")
        expected = self.expected(trial)
        # As printed, so that a figure copied from the table keeps its design.
        value = expected and float(self.lead.number(expected.value))
        return value is not None and self.lead.sign * (value - wanted) >= 0

    @cached_property
    def _front(self) -> list[Trial]:
        return list(filter(self._reaches, pareto_front(self._scored, self.goals)))

    @cached_property
    def _recommendation(self) -> Recommendation:
        return recommend(self._front, self.goals, self.requirement.min_expected, self._scored)

    @cached_property
    def _picks(self) -> dict[str, int]:
        if not self._front:
            return {}
        others = {name: choose(self._front, self.goals).number for name, choose in PICKS.items()}
        return {RECOMMENDED: self._recommendation.trial.number} | others

    @cached_property
    def baseline(self) -> Baseline | None:
        """None until some design has been scored in full."""
        details = map(
            self.detail, (trial.number for trial in pareto_front(self._scored, self.plan.goals))
        )
        if (detail := next(filter(None, details), None)) is None:
            return None
        names_classes = detail.search.classes == self.plan.classes
        return detail.baseline or (Baseline.of_f1(detail.search) if names_classes else None)

    def _completed(self, trial: Trial) -> Trial:
        found = {name: each.of(trial) for name, each in self.expectations.items()}
        return replace(
            trial,
            expectations={name: each for name, each in found.items() if each},
            baselines={self.lead.name: self.baseline.constant} if self.baseline else {},
            picks=tuple(name for name, number in self._picks.items() if number == trial.number),
        )

    @cached_property
    def trials(self) -> list[Trial]:
        """The stored ones. Those of the front have their expected scores, baseline and picks."""
        numbers = {trial.number for trial in self._front}
        return [self._completed(t) if t.number in numbers or t.test else t for t in self.stored]

    @cached_property
    def scored(self) -> list[Trial]:
        return [trial for trial in self.trials if not trial.failure]

    @cached_property
    def own(self) -> list[Trial]:
        """Those of the study file's [[designs]], the failed ones too."""
        return [trial for trial in self.trials if trial.number < len(self.plan.designs)]

    @cached_property
    def within(self) -> list[Trial]:
        """The scored trials that meet the limits."""
        return [trial for trial in self.scored if not self.goals.excess(trial.figures)]

    @cached_property
    def front(self) -> list[Trial]:
        """Of the designs that meet the limits and the requirement. The cheapest first."""
        by_number = {trial.number: trial for trial in self.scored}
        return [by_number[trial.number] for trial in self._front]

    @cached_property
    def picks(self) -> dict[str, Trial]:
        by_number = {trial.number: trial for trial in self.front}
        return {name: by_number[number] for name, number in self._picks.items()}

    @property
    def recommendation(self) -> Recommendation:
        """There must be a front."""
        return replace(self._recommendation, trial=self.picks[RECOMMENDED])

    @property
    def usual_pick(self) -> str:
        """Released scripts count on the knee. A study of that time keeps it under a budget too."""
        has_budget = self.plan.format >= 3 and budgets_of(self.goals)
        return RECOMMENDED if has_budget or self.requirement.min_expected is not None else "knee"

    def pick(self, which: str | int) -> Trial:
        """Choose by name or number."""
        if which in self.plan.designs:
            which = list(self.plan.designs).index(str(which))
        if str(which).isdecimal() and self._scored:
            trial = numbered(self._scored, int(which), self.requirement.limits)
            if not self._reaches(trial):
                raise UserError(
                    f"trial {which} is not expected to reach the score given by "
                    "--min-expected. Pick another trial."
                )
            return self._completed(trial)
        if self._scored and which not in (names := (RECOMMENDED, *PICKS, *self.plan.designs)):
            raise UserError(f"cannot pick {which!r}. Give {', '.join(names)} or a trial's number.")
        if not self._front:
            raise UserError(self.why_no_front)
        return self.picks[str(which)]

    @property
    def why_no_front(self) -> str:
        if not self._scored:
            return "this study has no scored trial yet. Run it first."
        known = [(t, e) for t in pareto_front(self._scored, self.goals) if (e := self.expected(t))]
        if not known:
            return none_within(self._scored, self.goals)
        trial, expected = max(known, key=lambda pair: self.lead.sign * pair[1].value)
        return (
            f"no design's expected {self.lead.label} reaches {self.requirement.min_expected:g}. "
            f"The nearest is trial {trial.number}, with {expected.text(self.lead)}. Relax "
            "--min-expected, run more trials, or record more data."
        )

    @cached_property
    def shortlist(self) -> list[Trial]:
        return shortlist(self.front, self.goals, self.picks.values())

    @cached_property
    def details(self) -> dict[int, Detail]:
        """Of the front's designs that have been scored in full, by number."""
        return {t.number: found for t in self.front if (found := self.detail(t.number))}
