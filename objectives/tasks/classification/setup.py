"""A design as the stages that it stands for."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

from objectives.errors import Infeasible
from objectives.evaluation.context import Context
from objectives.evaluation.cross_validation import Shards
from objectives.evaluation.feature_store import FeatureStore
from objectives.features.branch import Branch
from objectives.features.framing import samples_in
from objectives.fusion.base import FusionRule
from objectives.fusion.integer import integer_version
from objectives.fusion.registry import FEATURE_FUSION, RULES
from objectives.metrics.truth import NONE
from objectives.pipeline.decision_spec import DeciderSpec, DecisionOptions
from objectives.pipeline.ensemble import fit_rule
from objectives.pipeline.frontend import Frontend
from objectives.pipeline.model_spec import ModelSpec, Overlap
from objectives.pipeline.sensors import startup_s
from objectives.pipeline.summary import DEFAULT_SUMMARY_S
from objectives.signals.windows import Timing, microseconds
from objectives.tasks.classification.fitted import FittedClassification, Transmit, timing_of
from objectives.waking.cheap_stage import CheapSpec
from objectives.waking.gate import Gate, gate_of
from search_spaces.design import Design


@dataclass(frozen=True)
class Setup:
    """Each period: the gate is checked, `skip_s` passes, and the branches' windows end together."""

    frontend: Frontend
    period_s: float
    skip_s: float
    specs: tuple[ModelSpec, ...]
    rule: type[FusionRule] | None
    gate: Gate | None
    resting: int  # the class that a closed gate stands for, or NONE
    transmit: Transmit
    summary_s: float
    decider: DeciderSpec
    cheap: CheapSpec | None = None
    may_send_changes: bool = False  # whether that is left to the choice of the node

    @classmethod
    def of(
        cls, design: Design, context: Context, options: DecisionOptions, resting: int = NONE
    ) -> Self:
        frontend = Frontend.of(design, context)
        branches, window_s = frontend.branches, frontend.window_s
        awake_s = max(b.window_s + design.of(b.input.sensor, "skip_s", 0) for b in branches)
        period_s = design.get("period_s") or window_s * (1 - design["overlap"])
        if not microseconds(period_s):
            raise Infeasible("the overlap leaves a period of under a microsecond")
        fusion = design.get("fusion", FEATURE_FUSION)
        rule = None if fusion == FEATURE_FUSION else RULES[fusion]
        teams = _teams(design, branches) if rule else [branches]
        gate, classes = gate_of(design, context), len(context.dataset.classes)
        if gate:
            woken_s = (b.window_s + startup_s(context, b.input, gate.inputs) for b in branches)
            awake_s = max(awake_s, *woken_s)
        gated_s = awake_s if gate else None
        if cheap := CheapSpec.of(design, context, frontend, period_s):
            awake_s = max(awake_s, cheap.branch.window_s)
        if rule and frontend.integer and len(teams) > 1:
            rule = integer_version(rule)

        def spec(team: tuple[Branch, ...]) -> ModelSpec:
            overlaps = {
                b.input.sensor: overlap_of(b, period_s, gated_s, cheap.lag if cheap else 0)
                for b in team
            }
            own = (f"{branch.input.sensor}." for branch in team if rule)
            prefix = next((each for each in own if f"{each}classifier" in design), "")
            return ModelSpec.of(design, team, classes, overlaps, prefix)

        setup = cls(
            frontend,
            period_s,
            round(awake_s - window_s, 6),
            tuple(map(spec, teams)),
            rule if len(teams) > 1 else None,
            gate,
            resting if gate else NONE,
            design.get("transmit", "decisions"),
            design.get("summary_s", DEFAULT_SUMMARY_S),
            DeciderSpec.of(design, context, options),
            cheap,
            bool(context.nodes) and context.profile.models_chips and "transmit" not in design,
        )
        setup._check(context)
        return setup

    @property
    def all_specs(self) -> tuple[ModelSpec, ...]:
        """With the cheap stage's last, if there is one."""
        return (*self.specs, self.cheap.spec) if self.cheap else self.specs

    @property
    def most_woken(self) -> float:
        """The largest share of the periods in which the model may run."""
        return self.cheap.most_share if self.cheap else 1.0

    @property
    def counts_changes(self) -> bool:
        return self.may_send_changes or self.transmit == "changes"

    @property
    def branches(self) -> tuple[Branch, ...]:
        return self.frontend.branches

    @property
    def window_s(self) -> float:
        return self.frontend.window_s

    @property
    def lead_s(self) -> float:
        """From the start of a recording to that of its first window."""
        return self.skip_s + (self.gate.block_s if self.gate else 0)

    @property
    def delay_s(self) -> float:
        """How much later the smoother lets a change show."""
        return self.decider.delay * self.period_s

    @cached_property
    def timing(self) -> Timing:
        return timing_of(self.frontend, self.window_s, self.period_s, self.lead_s)

    def fit(self, store: FeatureStore, shards: Shards) -> FittedClassification:
        windows = store.labelled(self.timing)
        experts = tuple(spec.fit(store, windows, shards) for spec in self.specs)
        cheap = self.cheap and self.cheap.fit(store, windows, shards)
        return FittedClassification.of_fold(
            classes=store.classes,
            experts=experts,
            rule=self.rule and fit_rule(self.rule, self.specs, store, windows, shards),
            window_s=self.window_s,
            period_s=self.period_s,
            skip_s=self.skip_s,
            gate=self.gate,
            resting=self.resting,
            transmit=self.transmit,
            summary_s=self.summary_s,
            decider=self.decider.fit([cheap.model] if cheap else experts, store, windows, shards),
            cheap=cheap,
        )

    def _check(self, context: Context) -> None:
        for branch in self.branches:
            frame_s = branch.shape.samples / branch.shape.rate_hz
            if branch.framing and frame_s > self.period_s + 1e-9:
                raise Infeasible(
                    f"a frame of {branch.input.sensor} lasts {frame_s:g} s, "
                    f"and the period only {self.period_s:g} s"
                )
        if (needed_s := self.lead_s + self.window_s) > context.longest_s + 1e-6:
            raise Infeasible(f"a decision needs {needed_s:g} s, and no recording lasts that long")


def overlap_of(branch: Branch, period_s: float, gated_s: float | None, lag: int = 0) -> Overlap:
    """Behind a gate, a window is under way for `gated_s` from its check, and counts on no other.

    One that a cheap stage asks for is under way for `lag` periods.
    """
    if lag and branch.framing:
        return Overlap(lag)
    if gated_s is not None:
        return Overlap(microseconds(gated_s) // microseconds(period_s) + 1)
    if not branch.framing:
        return Overlap()
    samples = samples_in(period_s, branch.input.rate_hz)
    windows = -(-microseconds(branch.window_s) // microseconds(period_s))
    return Overlap(windows, branch.framing.fresh_share(samples))


def _teams(design: Design, branches: tuple[Branch, ...]) -> list[tuple[Branch, ...]]:
    """Sensors that are chosen as one, such as `acc+gyro`, share a classifier."""
    left = {branch.input.sensor: branch for branch in branches}
    teams = (
        tuple(left.pop(name) for name in item.split("+") if name in left)
        for item in design["sensors"]
    )
    return [team for team in teams if team]
