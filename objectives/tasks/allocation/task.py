"""Score an allocation by classifying held-out runs, and set the solvers' answers beside it."""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, cast

import numpy as np

from objectives.errors import Infeasible, UserError
from objectives.evaluation.cross_validation import HeldOut
from objectives.evaluation.feature_store import FeatureStore
from objectives.evaluation.new_data import NewContext
from objectives.evaluation.predictions import Predictions
from objectives.figures import RECOGNITION, Figure
from objectives.metrics.confusion import accuracy
from objectives.metrics.detail import Plot
from objectives.power.chips import Chip
from objectives.power.demand import Demand, typical
from objectives.power.workload import Workload
from objectives.records import Array
from objectives.space.table import SpaceTable
from objectives.tasks.allocation import bound, plots
from objectives.tasks.allocation.fitted import FittedAllocation, RunDecisions
from objectives.tasks.allocation.measurements import Model
from objectives.tasks.allocation.options import AllocationOptions
from objectives.tasks.allocation.setup import Setup
from objectives.tasks.allocation.solving import (
    Answers,
    Outlook,
    in_words,
    nodes_in_time,
    notices,
    solve,
)
from objectives.tasks.allocation.space import (
    allocation_space,
    design_with,
)
from objectives.tasks.allocation.workload import workload
from objectives.tasks.base import Estimate
from objectives.tasks.deciding import DecidingTask
from search_spaces.design import Design
from search_spaces.space import Space

Allocations = Sequence[bound.Allocation]  # one for each state
_ALL = np.ones(1)  # the share of the runs that a lone allocation takes


class Allocation(DecidingTask[Setup, FittedAllocation]):
    Options = AllocationOptions
    Fitted = FittedAllocation
    judges_instants = False
    options: AllocationOptions
    scores = (
        *RECOGNITION,
        Figure("error", "Held-out error", False),
        Figure("error_bound", "Bound on the model's error", False, is_score=False),
        Figure("log10_error_bound", "log10 of the bound", False, is_score=False),
    )

    @property
    def figures(self) -> tuple[Figure, ...]:
        return (*super().figures, self._saving)

    @property
    def _saving(self) -> Figure:
        if self.options.free_total:
            return Figure(
                "free_total_saving", "Modelled saving with a free total", True, is_score=False
            )
        return Figure("saving", "Modelled saving against equal allocation", True, is_score=False)

    @classmethod
    def signal_settings(cls, chip: Chip, space: Space) -> Mapping[str, object]:
        """The savings and the solvers' answers rest on the currents too."""
        return {**super().signal_settings(chip, space), "modes": chip.modes}

    @classmethod
    def implied_options(cls, design: Design, fitted: FittedAllocation) -> dict[str, Any]:
        transitions = "equal" if "allocation" in design else "estimated"
        return {"total": fitted.total, "transitions": transitions}

    def space(self, table: SpaceTable) -> Space:
        space = allocation_space(table, self.context, self.options)
        setup, dataset = self.setup(next(space.designs())), self.context.dataset
        self._check(setup, table)
        if self.options.time_limit_s:
            # The study stores work in place of time, so that it gets the same answers on resuming.
            nodes = nodes_in_time(self._outlook(setup), self.options)
            self.options = self.options.model_copy(update={"max_nodes": nodes})
        answers = self._outlook(setup), self._answers(setup), setup.names, dataset.classes
        for notice in notices(*answers, lambda each: self._bound_and_error(setup, each)[1]):
            table.notice(notice)
        return space

    def _check(self, setup: Setup, table: SpaceTable) -> None:
        dataset, locked = self.context.dataset, self.context.locked
        if self.options.transitions != "equal" and dataset.mostly_one_label:
            if self.options.transitions == "estimated" and not dataset.labels_change:
                raise UserError(
                    "options.transitions: no label changes inside a recording, so there is "
                    "nothing to estimate the transition probabilities from. Give them as a table, "
                    "or remove the key."
                )
            table.notice(
                "Most recordings hold one label, so transition probabilities that favour staying "
                "in the same class make f1 optimistic."
            )
        measurements = setup.measurements(self.context.search)
        measurements.check_classes()
        if self.options.transitions != "equal":
            measurements.check_states()
        if locked is not None:
            runs = setup.measurements(locked)
            if not (runs.run_labels[locked.partition.scored[runs.grid.recording]] >= 0).any():
                raise UserError(
                    f"no locked recording or block holds a run of {setup.period_s:g} s. "
                    "Lower options.total or space.window_s."
                )
        for fold in self.context.search.partition.folds:
            measurements.model(fold.train)  # refuses a side that is too short
        if short := sum(
            r.duration_s < setup.period_s for r in self.context.split.search.recordings
        ):
            fate = "count as misses" if dataset.clips else "are trained on but not scored"
            table.notice(
                f"{short} recordings are shorter than a run, {setup.period_s:g} s, and {fate}."
            )

    def initial_designs(self, space: Space) -> Mapping[str, Design]:
        marked = self._marked(self.setup(next(space.designs())))
        return {name: design_with(space, allocations) for name, allocations in marked.items()}

    def setup(self, design: Design) -> Setup:
        return Setup.of(design, self.context, self.options)

    def cost(self, design: Design) -> Estimate:
        setup = self.setup(design)
        allocations, branches = setup.allocations[:-1], setup.frontend.branches
        # Selection keeps one feature or more; which ones, and the time in each state, is unknown.
        loads = [(replace(branch, features=branch.features[:1]), 1) for branch in branches]
        shares = np.full(len(allocations), 1 / len(allocations))
        expected = workload(self.context, setup, loads, allocations, shares)
        fewest = tuple(np.min(allocations, axis=0).tolist())  # what every state measures
        sampling = (
            workload(self.context, setup, loads, [fewest], _ALL).sampling if any(fewest) else ()
        )
        least = replace(expected, sampling=sampling, features=Demand(), classifier=Demand())
        return Estimate(expected, least)

    def predict(self, fitted: FittedAllocation, store: FeatureStore, shard: int) -> RunDecisions:
        """A device may be switched on at any time, so a run begins at every slot."""
        return fitted.runs(store, shard, every=sys.maxsize if store.clips else 1)  # a clip has one

    def judge(self, setup: Setup, held_out: HeldOut[FittedAllocation]) -> Predictions:
        store, made = held_out.store, cast(RunDecisions, held_out.decisions)
        segments = setup.measurements(store).segments(made.first)
        said = Predictions.of(store.classes, segments, made.decided, made.confidences)
        said = replace(said, derived=lambda each: {"error": 1 - accuracy(each.confusion())})
        if isinstance(self.context, NewContext):  # the rest are figures of the training side
            return self.concluded(setup, held_out, said, {})
        outlook = self._outlook(setup)
        log10_bound = outlook.log10_bound(setup.allocations)
        further = {
            "error_bound": 10**log10_bound,
            "log10_error_bound": log10_bound,
            self._saving.name: outlook.saving(_state_shares(held_out) @ setup.allocations),
        }
        return self.concluded(setup, held_out, said, further)

    def workload(self, setup: Setup, held_out: HeldOut[FittedAllocation]) -> Workload:
        allocations = held_out.fitted[0].allocations
        return self._workload(setup, held_out.fitted, allocations, _state_shares(held_out))

    def describe(self, design: Design) -> tuple[str, ...]:
        setup, up_to = self.setup(design), "up to " * self.options.free_total
        sensing = setup.frontend.describe()
        return (
            *in_words(setup.allocations, setup.names, self.context.dataset.classes),
            f"{up_to}{setup.total} measurements of {setup.window_s:g} s"
            + ", in integers" * setup.frontend.integer,
            *(sensing[index] for index in setup.used),
            *setup.decider.describe(),
        )

    def _workload(
        self,
        setup: Setup,
        models: Sequence[Model | FittedAllocation],
        allocations: Allocations,
        shares: Array,
    ) -> Workload:
        loads = ([(s.branch, len(s.groups)) for s in model.sensors] for model in models)
        each = [workload(self.context, setup, own, allocations, shares) for own in loads]
        return replace(
            each[0],
            features=typical(one.features for one in each),
            classifier=typical(one.classifier for one in each),
        )

    def _outlook(self, setup: Setup) -> Outlook:
        """The bound of the model, or the personal models, of the whole search side."""

        def make() -> Outlook:
            owners = (sorted({*f.train, f.test}) for f in self.context.search.partition.folds)
            measurements = setup.measurements(self.context.search)
            models = [measurements.model(shards) for shards in dict.fromkeys(map(tuple, owners))]
            return Outlook.of(models, self._costs(setup, models), self.options)

        return self.context.cache.get(("allocation outlook", setup.frontend), make)

    def _costs(self, setup: Setup, models: Sequence[Model]) -> Array:
        """What one more measurement of each sensor adds to the node's modelled power."""

        def power_uw(counts: Array) -> float:
            alone = self._workload(setup, models, [tuple(counts.tolist())], _ALL)
            return self.price(alone)["power_uw"]

        costs = []
        for name, one in zip(setup.names, np.eye(len(setup.names), dtype=int), strict=True):
            try:
                costs.append(
                    (power_uw(one * 2) - power_uw(one)) if setup.total > 2 else power_uw(one)
                )
            except Infeasible as reason:
                raise UserError(
                    f"space.sensors: the node cannot measure with {name}: {reason}. "
                    "Shorten space.window_s, lower the rate, or leave it out."
                ) from None
            if costs[-1] <= 0:
                raise UserError(
                    f"profile {self.context.profile.name}: a measurement of {name} costs "
                    f"{costs[-1]:g} µW more than sleeping, but it must cost more than 0. In the "
                    "profile, give the sensor a current above its sleep_ua."
                )
        return np.array(costs)

    def _answers(self, setup: Setup) -> Answers:
        key = "allocation answers", setup.frontend
        return self.context.cache.get(key, lambda: solve(self._outlook(setup), self.options))

    def _marked(self, setup: Setup) -> dict[str, Allocations]:
        """Name each distinct answer by all the solvers that gave it."""
        names: dict[tuple[bound.Allocation, ...], list[str]] = {}
        for name, solutions in self._answers(setup).items():
            missed = "" if all(each.within_limit for each in solutions) else ", over its limit"
            names.setdefault(tuple(each.allocation for each in solutions), []).append(name + missed)
        return {"; ".join(each): allocations for allocations, each in names.items()}

    def _bound_and_error(self, setup: Setup, allocations: Allocations) -> tuple[float, float]:
        """Return the log10 bound of other allocations, and their error in the search's folds."""

        def make() -> tuple[float, float]:
            copies = len(self.context.dataset.classes) // len(allocations)
            other = replace(setup, allocations=[*allocations] * copies + [allocations[0]])
            scores = self.judge(other, self.cross_validate(other, self.context.search)).scores()
            return scores["log10_error_bound"], scores["error"]

        key = "allocation judged", setup.frontend, tuple(allocations)
        return self.context.cache.get(key, make)

    def plots(self, setup: Setup, held_out: HeldOut[FittedAllocation]) -> tuple[Plot, ...]:
        outlook, classes = self._outlook(setup), self.context.dataset.classes
        marked = {"this design": setup.allocations[: len(outlook.problems)]} | self._marked(setup)
        maps = (
            plots.allocation_map(
                problem,
                setup.names,
                {name: each[state] for name, each in marked.items()},
                f" after {classes[state]}" if len(outlook.problems) > 1 else "",
            )
            for state, problem in enumerate(outlook.problems)
        )
        judge = partial(self._bound_and_error, setup)
        return *maps, plots.bound_against_error(outlook.problems[0], marked, judge)


def _state_shares(held_out: HeldOut[FittedAllocation]) -> Array:
    """The share of the runs in each state. First runs are scored, and so they are paid for."""
    states, count = cast(RunDecisions, held_out.decisions).state, len(held_out.fitted[0].states)
    runs = np.bincount(states if len(states) else [count - 1], minlength=count)
    return np.asarray(runs / runs.sum())
