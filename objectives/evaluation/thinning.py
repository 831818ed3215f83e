"""Cross-validate on fewer and fewer training shards, for a learning curve."""

from collections.abc import Callable

import numpy as np

from objectives.evaluation.cross_validation import Shards
from objectives.evaluation.splits import Partition
from objectives.metrics.learning_curve import LearningCurve

_MOST_SIZES = 5
_MOST_DRAWS = 4  # of the training shards, for each size

# Keeps some of a fold's training shards.
Thinning = Callable[[Shards], Shards]


def curve_of(partition: Partition, score_with: Callable[[Thinning], float | None]) -> LearningCurve:
    """`score_with` cross-validates on thinned folds, and gives None if they are too thin."""
    most = min(len(fold.train) for fold in partition.folds)
    names, points = np.array(partition.groups), []
    for size in np.unique(np.linspace(1, most, _MOST_SIZES).round().astype(int)).tolist():
        draws = range(min(most, _MOST_DRAWS) if size < most else 1)
        thinnings = [_thinning(size, draw * most // len(draws)) for draw in draws]
        scores = [score_with(thinning) for thinning in thinnings]
        if None not in scores:
            kept = (thin(fold.train) for thin in thinnings for fold in partition.folds)
            groups = [len(set(names[np.isin(partition.shards, shards)])) for shards in kept]
            points.append((float(np.mean(groups)), float(np.mean(np.array(scores)))))
    return LearningCurve(groups=tuple(n for n, _ in points), scores=tuple(s for _, s in points))


def _thinning(size: int, first: int) -> Thinning:
    return lambda shards: tuple(sorted((shards[first:] + shards[:first])[:size]))
