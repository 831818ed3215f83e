"""Judge an alarm by the events that it finds, at the rate of false alarms that is asked for."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Annotated

import numpy as np
from pydantic import Field

from objectives.errors import UserError, unknown
from objectives.evaluation.cross_validation import HeldOut
from objectives.figures import Figure
from objectives.metrics.detail import Plot
from objectives.metrics.truth import NONE
from objectives.pipeline.sensors import describe_input, sampling_of
from objectives.pipeline.summary import Summary
from objectives.power.demand import Demand, typical
from objectives.power.streaming import STREAMING
from objectives.power.workload import ByClass, Workload
from objectives.recordings.plan import Names
from objectives.records import NonNegative, Settings
from objectives.space.table import SpaceTable
from objectives.tasks.alarm.alarms import FALSE_ALARMS, SCORES, Alarms, figures_by_kind
from objectives.tasks.alarm.events import Events
from objectives.tasks.alarm.fitted import FittedAlarm
from objectives.tasks.alarm.plots import alarm_plots
from objectives.tasks.alarm.rates import DAY_S, too_little
from objectives.tasks.alarm.setup import INNER_FOLDS, MOST_NULL, Goal, Setup
from objectives.tasks.alarm.space import alarm_space, initial_designs
from objectives.tasks.base import Estimate, TaskOf
from objectives.waking.wakes import ratios_by_class
from search_spaces.design import Design
from search_spaces.space import Space

_GUESSED_PEAKS_PER_S = 0.2
_LEAST_SENSITIVITY = 0.1
_LEAST_WATCHED = 0.25  # of the null. Segments that outlast its recordings would see none of it.
# A threshold that aims at a rate misses it a little, either way, on other groups. The default
# limit allows for this share of the rate, or for so many false alarms if that is more.
_SPARE_SHARE, _SPARE_ALARMS = 0.1, 2


class AlarmOptions(Settings):
    events: Names = ()  # by default, every class but "null" in any case
    false_alarms_per_day: Annotated[float, Field(ge=1e-6, le=DAY_S)] = 24.0
    tolerance_s: Annotated[NonNegative, Field(le=1e6)] = 1.0


class Alarm(TaskOf[Setup, FittedAlarm]):
    Options = AlarmOptions
    Fitted = FittedAlarm
    objectives = ("sensitivity", "power_uw")
    scores = SCORES
    names_classes = False
    operating_options = ("false_alarms_per_day",)
    options: AlarmOptions

    @cached_property
    def goal(self) -> Goal:
        options, classes = self.options, self.context.dataset.classes
        for name in options.events:
            if name not in classes:
                raise UserError(f"options.events: {unknown('class', name, classes)}")
        kinds = tuple(
            c for c in classes if (c in options.events if options.events else c.lower() != "null")
        )
        if not kinds:
            raise UserError(
                "the recordings have no event to raise an alarm for. Label the events with a "
                "class other than null."
            )
        if kinds == classes:
            raise UserError(
                "the recordings have no null, the time in which false alarms are counted. Their "
                f"labels are: {', '.join(classes)}. List only the classes that should raise an "
                "alarm, with events under [options]. If unlabelled time holds no event, set "
                'unlabelled = "null" under [data].'
            )
        return Goal(kinds, options.false_alarms_per_day, options.tolerance_s, self.context.day)

    @property
    def figures(self) -> tuple[Figure, ...]:
        return (*super().figures, *figures_by_kind(self.goal.kinds))

    @cached_property
    def _searched(self) -> Events:
        recordings, goal = self.context.split.search.recordings, self.goal
        return Events(recordings, goal.kinds, goal.tolerance_s, self.context.scoring.max_delay_s)

    @property
    def _null_hours(self) -> float:
        null = self._searched.null
        return float((null.end_s - null.start_s).sum() / 3600)

    def space(self, table: SpaceTable) -> Space:
        if not self._null_hours:
            raise UserError(
                "all null time is within options.tolerance_s of an event, so false alarms cannot "
                "be counted. Lower tolerance_s, or add recordings with no event."
            )
        if doubt := too_little(self._null_hours, self.goal.per_day, "The search's recordings"):
            table.notice(doubt)
        return alarm_space(table, self.context, self.goal.kinds)

    def default_limits(self, table: SpaceTable) -> dict[str, float]:
        """No design may gain by overshooting the rate, watching little null, or being deaf."""
        per_day, hours = self.goal.per_day, self._null_hours
        spare = max(_SPARE_SHARE * per_day, _SPARE_ALARMS * 24 / max(hours, 1e-3))
        limits = {
            f"max_{FALSE_ALARMS.name}": per_day + spare,
            "min_null_hours": _LEAST_WATCHED * hours,
            "min_sensitivity": _LEAST_SENSITIVITY,
        }
        return {key: float(f"{bound:.3g}") for key, bound in limits.items()}

    def initial_designs(self, space: Space) -> Mapping[str, Design]:
        return initial_designs(space)

    def setup(self, design: Design) -> Setup:
        return Setup.of(design, self.context, self.goal)

    def cost(self, design: Design) -> Estimate:
        setup = self.setup(design)
        spec, trigger, context = setup.spec, setup.trigger, self.context
        size, always = (setup.segments.width, spec.classes, spec.sizes), trigger.kind == "period"
        share = 1.0 if always else min(1.0, _GUESSED_PEAKS_PER_S * trigger.period_s)
        messages = len(self._searched.events) * trigger.period_s / self._searched.durations_s.sum()
        folds = len(context.split.search.folds)
        triggers = share * context.searched_s / trigger.period_s
        fits = folds * (1 + min(folds, INNER_FOLDS) / 2)
        fit_ns = spec.classifier.effort_ns(0.7 * min(triggers, folds * MOST_NULL), *size)
        samples = sum(each.samples * len(each.branch.blocks) for each in setup.segments.segments)
        return Estimate(
            self._workload(setup, spec.classifier.expected(*size), share, float(messages)),
            self._workload(setup, spec.classifier.least(*size), float(always), 0.0),
            0.03 + (fits * fit_ns + 2 * triggers * samples) / 1e9,
        )

    def judge(self, setup: Setup, held_out: HeldOut[FittedAlarm]) -> Alarms:
        store, made, goal = held_out.store, held_out.decisions, self.goal
        assert made.position_s is not None
        raised = made.decided != NONE
        return Alarms(
            store.partition,
            goal.truth(store),
            setup.null_s(store),
            goal.day,
            goal.per_day,
            setup.trigger.oldest / setup.trigger.input.rate_hz,
            made.recording[raised],
            made.position_s[raised],
            made.time_s[raised],
            np.searchsorted(held_out.fitted[0].events, made.decided[raised]),
        )

    def workload(self, setup: Setup, held_out: HeldOut[FittedAlarm]) -> Workload:
        store, made, trigger = held_out.store, held_out.decisions, setup.trigger
        fired, scored = trigger.triggers(store), store.partition.scored
        grid = store.grid(trigger.timing)
        periods = max(
            1.0, float(store.weights_at(grid.recording, grid.end_us / 1e6) @ scored[grid.recording])
        )
        own, model = scored[fired.recording], typical(f.model.demand() for f in held_out.fitted)
        messages = float(store.weights_at(made.recording, made.time_s).sum()) / periods
        sent = ratios_by_class(store, made.recording, np.asarray(made.position_s))
        sent = () if setup.summary_s else sent
        if trigger.kind == "period":
            return replace(
                self._workload(setup, model, 1, messages), by_class=ByClass(messages=sent)
            )
        when = fired.recording[own], fired.position_us[own] / 1e6
        wakes, share = ratios_by_class(store, *when), float(store.weights_at(*when).sum()) / periods
        return replace(
            self._workload(setup, model, share, messages),
            by_class=ByClass(wakes, sent),
            busiest=self._workload(setup, model, 1, messages),
        )

    def _workload(self, setup: Setup, model: Demand, share: float, messages: float) -> Workload:
        """The trigger fires in a `share` of the periods, and `messages` are the alarms."""
        trigger, period_s = setup.trigger, setup.trigger.period_s
        keeping, features = setup.segments.demand(trigger)
        sampling = (
            sampling_of(self.context, source, min(period_s, kept / source.rate_hz), 1 / period_s)
            for source, kept in setup.segments.kept(trigger).items()
        )
        periods = setup.raising.needed - (trigger.kind == "peak")
        workload = Workload(
            period_s,
            (trigger.oldest + 1) / trigger.input.rate_hz + periods * period_s,
            tuple(use for uses in sampling for use in uses),
            STREAMING + keeping + trigger.demand() + features.repeated(share),
            model.repeated(share) + setup.raising.demand(setup.spec.classes),
            messages=messages,
            peak=(features.ops + model.ops) * (1 - share),
            woken_ops=(features.ops * share, model.ops * share),
        )
        if not setup.summary_s:
            return workload
        return Summary.of(self.context.dataset.classes, period_s, setup.summary_s).sent_by(workload)

    def plots(self, setup: Setup, held_out: HeldOut[FittedAlarm]) -> tuple[Plot, ...]:
        return alarm_plots(setup, held_out, self.judge(setup, held_out))

    def describe(self, design: Design) -> tuple[str, ...]:
        setup = self.setup(design)
        segments, trigger = setup.segments, setup.trigger
        branches = {branch.input.sensor: branch for branch in segments.frontend.branches}
        own = [each for each in segments.segments if each.input == trigger.input]
        first_s, last_s = (
            n / trigger.input.rate_hz for n in (own[0].end - own[0].samples, own[-1].end)
        )
        features = {name: ", ".join(design.of(name, "features")) for name in branches}
        frames = [b.framing for b in branches.values() if b.framing]
        return (
            *(describe_input(branch.input, branch.channels) for branch in branches.values()),
            trigger.describe(),
            f"{len(own)} segment{'s' * (len(own) > 1)} from {first_s:.3g} to {last_s:.3g} s"
            + ", and the angles between them" * bool(segments.angles),
            *(f"frames of {framing.samples}" for framing in frames),
            *dict.fromkeys(features.values()),
            setup.spec.describe_classifier(),
            setup.raising.describe(trigger.period_s),
            *([f"sends a summary every {setup.summary_s:g} s"] if setup.summary_s else ()),
        )

    def affinity(self, design: Design) -> Hashable:
        return tuple(
            design[key] for key in ("trigger", "period_s", "window_s", "before_s", "after_s")
        )
