"""A design as its detector, whose threshold is all that is fitted."""

from dataclasses import dataclass

import numpy as np

from objectives.evaluation.cross_validation import Shards
from objectives.evaluation.feature_store import FeatureStore
from objectives.records import Array
from objectives.tasks.transitions.detections import CLASSES
from objectives.tasks.transitions.detector import Detector
from objectives.tasks.transitions.fitted import FittedTransitions
from objectives.tasks.transitions.matching import Cells, best_threshold
from objectives.tasks.transitions.scan import Scan


@dataclass(frozen=True)
class Setup:
    detector: Detector
    tolerance_s: float

    def cells(self, store: FeatureStore) -> Cells:
        key = "cells", store.name, self.tolerance_s
        return store.cache.get(key, lambda: Cells.of(store.partition.recordings, self.tolerance_s))

    def peaks(self, store: FeatureStore) -> tuple[Array, Array]:
        """Return the cell and the height of each peak."""
        peaks = Scan(self.detector, store).peaks()
        return self.cells(store).at(peaks.recording, peaks.position_s), peaks.height

    def fit(self, store: FeatureStore, shards: Shards) -> FittedTransitions:
        cell, height = store.shared(self, lambda: self.peaks(store))
        threshold = best_threshold(self.cells(store), cell, height, np.isin(store.shards, shards))
        return FittedTransitions.of_fold(
            classes=CLASSES[:1], detector=self.detector, threshold=threshold
        )
