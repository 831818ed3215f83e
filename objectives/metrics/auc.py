"""Areas under the ROC curve, for weighted rows and any number of classes."""

import numpy as np

from objectives.compiled import compiled
from objectives.records import Array


def pairwise_auc(labels: Array, confidences: Array, weights: Array) -> Array:
    """Return [i, j]: how often confidence i ranks class i above class j. NaN without such a pair.

    `confidences` has shape (classes, rows).
    """
    classes = len(confidences)
    totals = np.bincount(labels, weights, classes)
    wins = [
        _wins(np.argsort(scores), scores, labels, weights, own, classes)
        for own, scores in enumerate(np.ascontiguousarray(confidences))
    ]
    pairs = np.outer(totals, totals) * (1 - np.eye(classes))
    return np.asarray(np.divide(wins, pairs, out=np.full(pairs.shape, np.nan), where=pairs > 0))


def one_vs_one_auc(labels: Array, confidences: Array, weights: Array) -> float:
    """Hand and Till's mean over pairs of classes, which class skew does not move."""
    areas = pairwise_auc(labels, confidences, weights)
    return 0.5 if np.isnan(areas).all() else float(np.nanmean(areas))


@compiled
def _wins(
    order: Array, scores: Array, labels: Array, weights: Array, own: int, classes: int
) -> Array:
    """Sum the weight of each class that lies below a row of class `own`; a tie counts half."""
    wins, below = np.zeros(classes), np.zeros(classes)
    start = 0
    while start < len(order):
        end, tied_own = start, 0.0
        while end < len(order) and (end == start or scores[order[end]] == scores[order[start]]):
            tied_own += weights[order[end]] * (labels[order[end]] == own)
            end += 1
        if tied_own > 0:
            for label in range(classes):
                wins[label] += tied_own * below[label]
        for i in range(start, end):
            row = order[i]
            wins[labels[row]] += tied_own * weights[row] / 2
            below[labels[row]] += weights[row]
        start = end
    return wins
