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
        _wins(rising_order(scores), scores, labels, weights, own, classes)
        for own, scores in enumerate(np.ascontiguousarray(confidences, dtype=np.float64))
    ]
    pairs = np.outer(totals, totals) * (1 - np.eye(classes))
    return np.asarray(np.divide(wins, pairs, out=np.full(pairs.shape, np.nan), where=pairs > 0))


def multi_class_aucs(labels: Array, confidences: Array, weights: Array) -> dict[str, float]:
    """Both are means of the areas between pairs of classes (Stäger 2006, A.14 and A.15).

    One class against the rest weighs each other class by its share of that rest.
    """
    areas = pairwise_auc(labels, confidences, weights)
    known = ~np.isnan(areas)
    if not known.any():
        return {"auc": 0.5, "auc_one_vs_rest": 0.5}
    shares = np.bincount(labels, weights, len(areas)) / weights.sum()
    pairs = np.outer(shares / (1 - shares), shares)
    return {
        "auc": float(areas[known].mean()),
        "auc_one_vs_rest": float(areas[known] @ pairs[known]),
    }


def rising_order(scores: Array) -> Array:
    """Like `np.argsort` on float64, but several times faster.

    Each row's number replaces the last bits of its score, so a plain sort carries it along.
    """
    keys, mask = scores.view(np.int64), (1 << len(scores).bit_length()) - 1
    packed = _packed(keys, mask)
    packed.sort()
    order, unsure = _unpacked(packed, scores, mask)
    # Scores that differ only in their last bits may be out of order, and only among themselves.
    order[unsure] = order[unsure][np.argsort(scores[order[unsure]])]
    return order


@compiled
def _packed(keys: Array, mask: int) -> Array:
    packed = np.empty_like(keys)
    for row in range(len(keys)):
        key = keys[row] ^ ((keys[row] >> 63) & 0x7FFFFFFFFFFFFFFF)  # negative floats run backwards
        packed[row] = (key & ~mask) | row
    return packed


@compiled
def _unpacked(packed: Array, scores: Array, mask: int) -> tuple[Array, Array]:
    order = np.empty_like(packed)
    unsure = np.empty_like(packed)
    start, count, mixed = 0, 0, False
    for i in range(len(packed) + 1):
        if i == len(packed) or packed[i] & ~mask != packed[start] & ~mask:
            for place in range(start, i if mixed else start):
                unsure[count] = place
                count += 1
            start, mixed = i, False
        if i < len(packed):
            order[i] = packed[i] & mask
            mixed |= scores[order[i]] != scores[order[start]]
    return order, unsure[:count]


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
