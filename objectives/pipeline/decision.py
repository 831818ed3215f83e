"""The last stage: from a model's confidences to a label. Its C is the template beside it."""

from collections.abc import Iterable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from objectives.c import integer
from objectives.c.maths import highest_demand
from objectives.classifiers.base import most_likely
from objectives.components import name_of
from objectives.evaluation.decision_order import DecisionOrder
from objectives.evaluation.decisions import Decisions
from objectives.evaluation.feature_source import FeatureSource
from objectives.features.branch import Branch
from objectives.metrics.truth import NONE
from objectives.pipeline.calibration import AnyCalibration
from objectives.pipeline.familiarity import Familiarity
from objectives.power.demand import Demand, Ops
from objectives.records import Array, Record
from objectives.smoothing.base import Smoother
from objectives.smoothing.registry import AnySmoother

D = TypeVar("D", bound=Decisions)


class Decider(Record):
    """What becomes of a model's confidences. With nothing set, the highest names the label.

    Calibration comes after the smoother. So it also mends what that counts twice in overlapping
    windows, and no label depends on it.
    """

    smoother: AnySmoother | None = None
    calibration: AnyCalibration | None = None
    familiarity: Familiarity | None = None
    reject: bool = False  # whether an unfamiliar window is given no class

    def fits(self, branches: Iterable[Branch]) -> bool:
        return not self.familiarity or self.familiarity.fits(branches)

    def decide(
        self,
        source: FeatureSource,
        recording: Array,
        end_us: Array,
        confidences: Array,
        gated: Array | None = None,
    ) -> Decisions:
        """A window that a closed gate never heard is `gated`: familiar, and a smoother's end."""
        if self.smoother:
            sequence = source.decision_order(recording, end_us / 1e6)
            confidences = _smoothed(self.smoother, confidences, sequence, gated)
        made = Decisions(
            recording, end_us / 1e6, most_likely(confidences), confidences, gated=gated
        )
        familiar = self.familiar(source, recording, end_us)
        return self.concluded(
            made, familiar if familiar is None or gated is None else familiar | gated
        )

    def familiar(self, source: FeatureSource, recording: Array, end_us: Array) -> Array | None:
        return self.familiarity.familiar(source, recording, end_us) if self.familiarity else None

    def concluded(self, made: D, familiar: Array | None) -> D:
        """Calibrate, flag and reject decisions whose labels have been named."""
        if familiar is None and not self.calibration:
            return made
        decided, confidences = made.decided, made.confidences
        if self.calibration:
            confidences = self.calibration.calibrated(confidences)
        if self.reject and familiar is not None:
            decided, confidences = np.where(familiar, decided, NONE), confidences * familiar
        return replace(made, decided=decided, confidences=confidences, familiar=familiar)


def _smoothed(
    smoother: Smoother, confidences: Array, sequence: DecisionOrder, gated: Array | None
) -> Array:
    restarts = sequence.restarts
    if gated is not None:
        restarts = restarts | np.roll(gated[sequence.order], 1)
    smoothed = np.empty(confidences.shape)
    smoothed[:, sequence.order] = smoother.smoothed(
        confidences.take(sequence.order, axis=1), restarts
    )
    return smoothed


def smoothing_demand(smoother: Smoother, classes: int) -> Demand:
    """The smoother's own, with its call and the search for the label."""
    whole = name_of(type(smoother)).startswith(integer.PREFIX)
    highest = (integer.highest_demand if whole else highest_demand)(classes)
    return smoother.demand(classes) + highest + Demand(Ops(move=4), 4, 16)
