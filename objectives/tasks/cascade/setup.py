"""A design as the two stages that it stands for."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from objectives.evaluation.context import Context
from objectives.evaluation.cross_validation import Shards
from objectives.evaluation.feature_store import FeatureStore
from objectives.pipeline.decision_spec import DeciderSpec, DecisionOptions
from objectives.pipeline.frontend import Frontend
from objectives.pipeline.model_spec import Load, ModelSpec
from objectives.pipeline.sensors import sampling_of, startup_s
from objectives.power.demand import Demand
from objectives.power.streaming import STREAM
from objectives.power.workload import Workload
from objectives.signals.acquisition import Input
from objectives.signals.windows import Timing, microseconds
from objectives.tasks.cascade.fitted import FittedCascade
from objectives.tasks.cascade.waking import threshold_at
from objectives.tasks.transitions.detector import Detector
from objectives.tasks.transitions.scan import Scan
from objectives.tasks.transitions.workload import demand_of
from objectives.waking.detector import WAKING, Schedule
from search_spaces.design import Design

DETECTOR = "detector"  # the table under [space] that holds the first stage's keys


@dataclass(frozen=True)
class Setup:
    detector: Detector
    detections_per_transition: float
    schedule: Schedule
    frontend: Frontend
    spec: ModelSpec
    decider: DeciderSpec

    @classmethod
    def of(cls, design: Design, context: Context, options: DecisionOptions) -> Self:
        prefix = f"{DETECTOR}."
        first = Design({k.removeprefix(prefix): design[k] for k in design if k.startswith(prefix)})
        detector, frontend = Detector.of(first, context, design), Frontend.of(design, context)
        schedule = Schedule.of(
            detector.frame_us,
            detector.delay_frames,
            max(_startup_us(context, source) for source in frontend.inputs),
            microseconds(frontend.window_s),
            microseconds(design["longest_sleep_s"]),
        )
        spec = ModelSpec.of(design, frontend.branches, len(context.dataset.classes))
        decider = DeciderSpec.of(design, context, options)
        return cls(detector, first["detections_per_transition"], schedule, frontend, spec, decider)

    def fit(self, store: FeatureStore, shards: Shards) -> FittedCascade:
        """The model learns from windows that cover the recordings, wherever the wakes fall."""
        window_s, peaks = self.frontend.window_s, Scan(self.detector, store).peaks()
        trains = np.isin(store.shards, shards)
        model = self.spec.fit(store, windows := store.labelled(Timing(window_s, window_s)), shards)
        return FittedCascade.of_fold(
            classes=store.classes,
            detector=self.detector,
            threshold=threshold_at(self.detections_per_transition, peaks, store.partition, trains),
            schedule=self.schedule,
            decider=self.decider.fit([model], store, windows, shards),
            **dict(model),
        )

    def workload(self, context: Context, load: Load, wakes_per_s: float) -> Workload:
        """The period is one wake, since at worst they follow one another without a pause."""
        period_s, window_s = self.schedule.awake_us / 1e6, self.frontend.window_s
        share = min(1.0, wakes_per_s * period_s)
        heard = [source for source in self.frontend.inputs if source.sensor in load.heard]
        woken = [
            use for each in heard for use in sampling_of(context, each, window_s, share / period_s)
        ]
        features = WAKING + load.features
        checking = self.decider.checking_demand(
            b for b in self.frontend.branches if b.input in heard
        )
        classifier = load.classifier + self.decider.demand() + checking
        # The clock of a sensor that sleeps still ticks with each frame.
        clocks = Demand(STREAM.ops * len(heard))
        watching = (demand_of(self.detector) + clocks).repeated(self.schedule.awake_frames)
        return Workload(
            period_s=period_s,
            wait_s=self.schedule.slowest_us / 1e6 + window_s,
            sampling=(
                *self.detector.sampling(context),
                *(replace(use, woken=True) for use in woken),
            ),
            features=watching + features.repeated(share),
            classifier=classifier.repeated(share),
            messages=share,
            peak=(features.ops + classifier.ops) * (1 - share),
            woken_ops=(features.ops * share, classifier.ops * share),
        )


def _startup_us(context: Context, source: Input) -> int:
    """The chip's start-up, and the sample period in which the recording's next sample begins."""
    return math.ceil((startup_s(context, source) + 1 / source.rate_hz) * 1e6 - 1e-3)


def describe(design: Design, setup: Setup) -> tuple[str, ...]:
    branches, window_s = setup.frontend.branches, setup.frontend.window_s
    return (
        "watch " + ", ".join(setup.detector.describe()),
        f"wake {setup.detections_per_transition:g}× for each transition, "
        f"or after {design['longest_sleep_s']:g} s",
        *(
            f"{sensing} for {window_s:g} s: {', '.join(design.of(branch.input.sensor, 'features'))}"
            for branch, sensing in zip(branches, setup.frontend.describe(), strict=True)
        ),
        *setup.spec.describe_reduction(),
        setup.spec.describe_classifier(),
        *setup.decider.describe(),
    )
