"""A design as the stages that it stands for."""

import math
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from objectives.c import integer
from objectives.c.maths import softmax_demand
from objectives.errors import Infeasible
from objectives.evaluation.context import Context
from objectives.evaluation.cross_validation import Shards
from objectives.evaluation.feature_store import FeatureStore
from objectives.features.branch import Branch
from objectives.pipeline.decision_spec import DeciderSpec, DecisionOptions
from objectives.pipeline.frontend import Frontend
from objectives.pipeline.sensors import describe_input, names_in, sampling_of
from objectives.power.demand import NO_OPS, Demand
from objectives.power.streaming import STREAM, STREAMING
from objectives.power.workload import Workload
from objectives.records import Array
from objectives.signals.acquisition import Input
from objectives.signals.windows import Timing
from objectives.tasks.spotting.fitted import FittedSpotting
from objectives.tasks.spotting.integer import MOST_FRAMES, rule_demand
from objectives.tasks.spotting.rules import COMPARING, RULES
from objectives.tasks.spotting.stage import Stage, ticks
from objectives.tasks.spotting.training import Spans, rule_windows, train
from search_spaces.design import Design

BOTH = "both"
RECOGNISERS: tuple[Literal["lda", "hmm"], ...] = ("lda", "hmm")
SIZES = {"lda": (), "hmm": ("states", "mixtures")}
RULE_TITLES = {
    "comp": "null by COMP",
    "logistic": "null by logistic regression",
    "threshold": "null by a threshold",
    "class": "null as a class",
    "never": "never null",
}
_MOST_INPUTS = 1024  # beyond this, one covariance takes longer than a whole trial should


@dataclass(frozen=True)
class Setup:
    stages: tuple[Stage, ...]
    window_s: float
    jump_s: float
    rule: str
    thresholds_see_null: bool
    null: int  # its place among the classes
    decider: DeciderSpec

    @classmethod
    def of(cls, design: Design, context: Context, null: int, options: DecisionOptions) -> Self:
        names = [name for name in RECOGNISERS if design["recognisers"] in (name, BOTH)]
        if design["null"] in COMPARING and len(names) < 2:
            raise Infeasible(f"{RULE_TITLES[design['null']]} needs both recognisers")
        if design["jump_s"] > design["window_s"]:
            raise Infeasible("jump_s is longer than window_s, so gestures would pass unseen")
        stages = tuple(_stage(name, design, context) for name in names)
        sees_null = design.get("thresholds_from", "all") == "all"
        window_s, jump_s, rule = design["window_s"], design["jump_s"], design["null"]
        decider = DeciderSpec.of(design, context, options)
        return cls(stages, window_s, jump_s, rule, sees_null, null, decider)

    @property
    def integer(self) -> bool:
        return self.decider.integer

    @property
    def timing(self) -> Timing:
        return Timing(self.window_s, self.jump_s)

    @property
    def longest(self) -> dict[Branch, Stage]:
        """For each input, the branch with the longest frame, which the device holds anyway."""
        by_frame = sorted(self.stages, key=lambda stage: stage.frame_s)
        return dict({b.input: (b, stage) for stage in by_frame for b in stage.branches}.values())

    def fit(self, store: FeatureStore, shards: Shards) -> FittedSpotting:
        learnt = self._learnt(store, shards)
        check = self.decider.check(self.longest, store, store.labelled(self.timing), shards)
        return FittedSpotting.of_fold(
            classes=store.classes,
            null=self.null,
            window_s=self.window_s,
            jump_s=self.jump_s,
            stages=self.stages,
            models=tuple(train(stage, store, learnt) for stage in self.stages),
            rule=RULES[self.rule].fit(
                lambda: self.out_of_fold_scores(store, shards), self.null, self.integer
            ),
            decider=self.decider.with_check(check),
        )

    def _learnt(self, store: FeatureStore, shards: Shards) -> Array:
        """Mark the spans that the recognisers learn from."""
        spans = Spans.of(store)
        allowed = (spans.labels != self.null) | (self.rule == "class")
        return np.asarray(np.isin(spans.shards, shards) & allowed)

    def out_of_fold_scores(self, store: FeatureStore, shards: Shards) -> tuple[Array, Array]:
        """Score each half of the training side by recognisers that learnt the other half.

        On their own examples they are nearly always right, and thresholds would be set too high.
        """
        spans, classes = Spans.of(store), len(store.classes)
        training = np.isin(spans.shards, shards)
        rows, span = rule_windows(
            store, self.timing, None if self.thresholds_see_null else self.null
        )
        rows, span = rows[training[span]], span[training[span]]
        if (spans.labels[span] == self.null).all():
            raise Infeasible("no window that a fold trains on is centred on a gesture")
        earlier, later = spans.halves(training)
        scores = np.empty((len(self.stages), classes, len(rows)))
        for other, half in ((later, earlier[span]), (earlier, ~earlier[span])):
            for stage, own in zip(self.stages, scores, strict=True):
                model = train(stage, store, other & self._learnt(store, shards))
                own[:, half] = stage.scores(model, store, self.timing, rows[half], classes)
        return scores, spans.labels[span]

    def workload(self, context: Context) -> Workload:
        """Frames leave no gaps, so every sensor runs all the time."""
        classes = len(context.dataset.classes)
        features, peak = self._interface(), NO_OPS
        classifier = RULES[self.rule].demand(len(self.stages), classes)
        if self.integer:
            classifier = rule_demand(classifier) + integer.softmax_demand(classes)
        else:
            classifier += softmax_demand(classes)
        for stage in self.stages:
            hops = self.jump_s / stage.hop_s
            framing = stage.frontend.demand()
            frame, window = stage.demands(classes - (self.rule != "class"), self.window_s)
            features += framing.repeated(hops)
            classifier += frame.repeated(hops) + window + Demand(ram_bytes=4 * classes)
            peak += (framing + frame).ops * max(0, math.ceil(hops - 1e-9) - hops)
        classifier += self.decider.demand() + self.decider.checking_demand(self.longest)
        sampling = tuple(
            use
            for branch, stage in self.longest.items()
            for use in sampling_of(context, branch.input, stage.frame_s, 1 / stage.hop_s)
        )
        wait_s = self.window_s + self.jump_s
        return Workload(self.jump_s, wait_s, sampling, features, classifier, peak=peak)

    def _interface(self) -> Demand:
        """The code that waits for each step, less the memory that two recognisers share."""
        rings: dict[Input, list[int]] = {}
        for branch in (branch for stage in self.stages for branch in stage.branches):
            rings.setdefault(branch.input, []).append(branch.shape.samples * len(branch.input.axes))
        shared = [min(sizes) for sizes in rings.values() if len(sizes) > 1]
        widths = sorted(stage.width for stage in self.stages)
        saved_bytes = 2 * sum(shared) + STREAM.ram_bytes * len(shared) + 4 * sum(widths[:-1])
        _, bits = ticks(self.stages, self.window_s, self.jump_s)
        waiting_bytes = bits * (24 + 44 * len(rings))
        return STREAMING + Demand(
            NO_OPS, -saved_bytes, waiting_bytes - STREAM.flash_bytes * len(shared)
        )

    def describe(self) -> tuple[str, ...]:
        read = {b.input: b.channels for stage in self.stages for b in stage.branches}
        return (
            *(describe_input(source, channels) for source, channels in read.items()),
            *(_describe(stage, len(read)) for stage in self.stages),
            f"{self.window_s:g} s every {self.jump_s:g} s",
            RULE_TITLES[self.rule] + ", in integers" * self.integer,
            *self.decider.describe(),
        )


def _stage(name: Literal["lda", "hmm"], design: Design, context: Context) -> Stage:
    frame_s, hop_s = design[f"{name}_frame_s"], design[f"{name}_hop_s"]
    if not hop_s <= frame_s <= design["window_s"]:
        raise Infeasible(f"{name}_frame_s must be from {name}_hop_s to window_s")
    fed = [s for s in names_in(design["sensors"]) if design.of(s, "feeds", BOTH) in (name, BOTH)]
    if not fed:
        raise Infeasible(f"no sensor feeds the {name} recogniser")
    own = {"sensors": fed, "window_s": frame_s, "features": design[f"{name}_features"]}
    branches = Frontend.of(Design({**design, **own}), context, design).branches
    sizes = tuple((key, design[f"{name}_{key}"]) for key in SIZES[name])
    stage = Stage(name, branches, frame_s, hop_s, sizes)
    if stage.width > _MOST_INPUTS:
        raise Infeasible(f"{name} would have {stage.width} inputs, but the limit is {_MOST_INPUTS}")
    if stage.frontend.integer and stage.frames_in(design["window_s"]) > MOST_FRAMES:
        raise Infeasible(f"integer arithmetic allows at most {MOST_FRAMES} frames in a window")
    return stage


def _describe(stage: Stage, sensors_on: int) -> str:
    sizes = ", ".join(f"{key} {size}" for key, size in stage.sizes)
    sensors = [branch.input.sensor for branch in stage.branches]
    return (
        stage.name
        + (f" ({sizes})" if sizes else "")
        + f" on {', '.join(stage.branches[0].features)}"
        + (f" of {', '.join(sensors)}" if len(sensors) < sensors_on else "")
        + f" in frames of {stage.frame_s:g} s every {stage.hop_s:g} s"
    )
