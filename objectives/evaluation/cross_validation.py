"""The one loop over folds."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from objectives.evaluation.decisions import Decisions
from objectives.evaluation.feature_store import FeatureStore
from objectives.records import Array

Fitted = TypeVar("Fitted")
Shards = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class HeldOut(Generic[Fitted]):
    """What each fold fitted, and what that decided on the shard that the fold holds out."""

    store: FeatureStore
    fitted: Sequence[Fitted]
    decisions: Decisions

    def by_recording(self, value_of: Callable[[Fitted], float], otherwise: float) -> Array:
        """Give each scored recording a value of the recogniser that scored it."""
        values = np.full(len(self.store.shards), otherwise)
        for fold, fitted in zip(self.store.partition.folds, self.fitted, strict=True):
            values[self.store.shards == fold.test] = value_of(fitted)
        return values


def cross_validate(
    store: FeatureStore,
    fit: Callable[[FeatureStore, Shards], Fitted],
    predict: Callable[[Fitted, FeatureStore, int], Decisions],
) -> HeldOut[Fitted]:
    """`fit` is told of the training shards alone, and `predict` is the fitted recogniser's own."""
    fitted, decisions = [], []
    with store.sharing():
        for fold in store.partition.folds:
            fitted.append(fit(store, fold.train))
            decisions.append(predict(fitted[-1], store, fold.test))
    return HeldOut(store, fitted, Decisions.joined(decisions))
