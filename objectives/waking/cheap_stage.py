"""A cheap classifier that always listens, and whose wake policy calls on the design's own."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from pydantic import Field

from objectives.classifiers.base import softmax
from objectives.components import name_of
from objectives.errors import Infeasible
from objectives.evaluation.context import Context
from objectives.evaluation.cross_validation import Shards
from objectives.evaluation.feature_source import FeatureSource
from objectives.evaluation.feature_store import FeatureStore, LabelledWindows
from objectives.features.branch import Branch
from objectives.pipeline.calibration import AnyCalibration, Calibration, IntegerCalibration
from objectives.pipeline.frontend import Frontend
from objectives.pipeline.model import FittedModel
from objectives.pipeline.model_spec import Load, ModelSpec
from objectives.pipeline.sensors import sampling_of, startup_s
from objectives.pipeline.wiring import chip_of, fitted
from objectives.power.demand import Demand, Ops
from objectives.power.streaming import STREAM
from objectives.power.workload import Sampling
from objectives.records import Array, Record
from objectives.signals.acquisition import fast_enough
from objectives.signals.windows import Timing, microseconds
from objectives.waking.policy import ONE_WAKE, WakePolicy, woken_by
from objectives.waking.registry import ALWAYS, POLICIES, AnyPolicy
from search_spaces.design import Design

CHEAP = "cheap"  # the table under [space] that holds this stage's keys
_POWERS = 0.5 ** np.arange(6)  # that the calibration chooses among
_FLOOR = 1e-20
_SHORTEST_WINDOW_S = 0.5  # a few frames of sound are over before an accelerometer has two samples
_CALIBRATING_WINDOWS = 500


class CheapStage(Record):
    model: FittedModel
    calibration: AnyCalibration
    policy: AnyPolicy
    budget: int = Field(ge=1, le=ONE_WAKE)  # wakes, in units of 1/ONE_WAKE for each period
    lag: int = Field(ge=1, le=10_000)  # periods from a wish to the end of the window that it gets

    def decide(
        self, source: FeatureSource, shard: int, timing: Timing, costly: Array
    ) -> tuple[Array, Array]:
        """Return the confidences of whichever stage decides, and where that is the costly one.

        `costly` has its confidences for every decision of the shard, as (classes, decisions).
        """
        grid = source.grid(timing)
        rows = source.deciding(grid, shard)
        columns = self.model.frontend.columns(source, grid, rows)
        cheap = self.calibration.calibrated(self.model.confidences(columns))
        sequence = source.decision_order(grid.recording[rows], grid.end_us[rows] / 1e6)
        woken, order = np.empty(len(rows), dtype=bool), sequence.order
        in_order = cheap[:, order], costly[:, order]
        woken[order] = woken_by(self.policy, self.budget, self.lag, *in_order, sequence.restarts)
        return np.where(woken, costly, cheap), woken


@dataclass(frozen=True, eq=False)
class CheapSpec:
    """The stage before it is fitted."""

    spec: ModelSpec
    policy: WakePolicy
    budget: int
    lag: int
    is_apart: bool  # whether it has a chip of its own, beside the costly stage's accelerometer

    @classmethod
    def of(cls, design: Design, context: Context, costly: Frontend, period_s: float) -> Self | None:
        """None if the design's own classifier always runs."""
        if (name := design.get("wake", ALWAYS)) == ALWAYS:
            return None
        if design.get("gate", "none") != "none" or design.get("transmit") in ("features", "raw"):
            raise Infeasible(
                "a design with a cheap stage that wakes a costly one cannot also have a gate, or "
                "transmit features or raw samples"
            )
        own, is_apart = _design_of(design, context, max(costly.window_s, _SHORTEST_WINDOW_S))
        (branch,) = Frontend.of(own, context).branches
        if not is_apart:
            host = fitted(context, context.dataset.sensor(branch.input.sensor), design)[1]
            branch = replace(branch, input=replace(branch.input, host=host))
        running = () if is_apart else (branch.input,)
        awake_s = max(b.window_s + startup_s(context, b.input, running) for b in costly.branches)
        kind = POLICIES[name]
        return cls(
            ModelSpec.of(own, (branch,), len(context.dataset.classes)),
            kind.of({key: design[key] for key in kind.sizes}),
            max(1, round(design["wake_budget"] * ONE_WAKE)),
            microseconds(awake_s) // microseconds(period_s) + 1,
            is_apart,
        )

    @property
    def branch(self) -> Branch:
        return self.spec.branches[0]

    @property
    def most_share(self) -> float:
        """Of the periods that the budget lets the costly stage run in."""
        return self.budget / ONE_WAKE

    def fit(self, store: FeatureStore, windows: LabelledWindows, shards: Shards) -> CheapStage:
        """Many columns make a classifier too sure to doubt, so its confidences are flattened."""
        model = self.spec.fit(store, windows, shards)
        own = np.flatnonzero(np.isin(windows.shards, shards))
        own = own[:: -(-len(own) // _CALIBRATING_WINDOWS)]
        said = model.confidences(model.frontend.columns(store, windows.grid, windows.rows[own]))
        truth = np.arange(len(said))[:, None] == windows.labels[own]
        logarithms = np.log(said.astype(float) + _FLOOR)
        briers = [((softmax(power * logarithms) - truth) ** 2).sum() for power in _POWERS]
        exact = Calibration(power=float(_POWERS[np.argmin(briers)]), floor=_FLOOR)
        return CheapStage.model_construct(
            model=model,
            calibration=IntegerCalibration.of(exact) if self.spec.integer else exact,
            policy=self.policy,
            budget=self.budget,
            lag=self.lag,
        )

    def sampling(self, context: Context, period_s: float) -> list[Sampling]:
        uses = sampling_of(context, self.branch.input, self.branch.window_s, 1 / period_s)
        return [replace(use, apart=self.is_apart) for use in uses]

    def demand(self, load: Load, asleep: float, costly: Sequence[Branch]) -> tuple[Demand, Demand]:
        """Return the work of features and of classifying in a period, on average.

        The costly stage is `asleep` in this share of the periods. Only then does this one compute.
        """
        classes, integer = self.spec.classes, self.spec.integer
        calibration = (IntegerCalibration if integer else Calibration).demand(classes)
        to_whole = Ops() if integer else Ops(move=2, multiply=1, add=1, convert=1) * classes
        planning = (
            Ops(move=14, whole_add=8, branch=6) + Ops(move=3, whole_add=2, branch=2) * self.lag
        )
        waking = Demand(to_whole + planning, 12 + self.lag + 2 * classes, 200 + 40 * len(costly))
        clocks = Demand(STREAM.ops * (len(costly) * asleep + 1 - asleep))  # they tick in sleep too
        classifying = (load.classifier + calibration).repeated(asleep)
        return load.features.repeated(asleep) + clocks, classifying + self.policy.demand(
            classes
        ) + waking

    def describe(self) -> list[str]:
        sizes = "".join(f", {key} {size:g}" for key, size in self.policy if key != "kind")
        (sensing,), features = Frontend((self.branch,)).describe(), ", ".join(self.branch.features)
        return [
            f"first {sensing}",
            f"first {self.spec.describe_classifier()} on {features}",
            f"wakes the rest by {name_of(type(self.policy))}{sizes}, "
            f"for up to {self.most_share:.0%} of the decisions",
        ]


def _design_of(design: Design, context: Context, window_s: float) -> tuple[Design, bool]:
    """Return the cheap stage as a design of its own, and whether its chip is a second one."""
    prefix = f"{CHEAP}."
    own = {key.removeprefix(prefix): design[key] for key in design if key.startswith(prefix)}
    sensor = context.dataset.sensor(name := own.pop("sensor"))
    costly_chip, host = fitted(context, sensor, design)
    is_used = any(name in item.split("+") for item in design["sensors"])
    # Only beside a gyroscope does a second accelerometer save anything.
    chip = costly_chip if is_used and not host else chip_of(context, sensor, own.get("part", ""))
    is_apart = bool(host) and chip.part != costly_chip.part
    mode = chip.mode(chip.bits[0])
    assert mode is not None
    rate_hz = mode.rate_for(own["rate_hz"])
    if not fast_enough(context.dataset.rate_hz(name), rate_hz):
        rate_hz = min(own["rate_hz"], context.dataset.rate_hz(name))
    own |= {"sensors": (name,), f"{name}.part": chip.part, "rate_hz": rate_hz, "bits": mode.bits}
    own |= {"window_s": window_s, "arithmetic": design.get("arithmetic", "float")}
    return Design(own), is_apart
