"""Scores of a confusion matrix: a row for each true class, and a last column for misses."""

from collections.abc import Sequence

import numpy as np

from objectives.records import Array


def confusion(labels: Array, decided: Array, weights: Array, classes: int) -> Array:
    """`decided` is -1 for a miss."""
    cells = labels * (classes + 1) + np.where(decided < 0, classes, decided)
    return np.bincount(cells, weights, classes * (classes + 1)).reshape(classes, classes + 1)


def class_f1(matrix: Array) -> Array:
    """Return each class's F1, or NaN if it never occurs. Leading axes of `matrix` are kept."""
    hits, true = np.diagonal(matrix, axis1=-2, axis2=-1), matrix.sum(axis=-1)
    claimed = matrix.sum(axis=-2)[..., :-1]
    return np.asarray(
        np.divide(2 * hits, true + claimed, out=np.full(true.shape, np.nan), where=true > 0)
    )


def macro_f1(matrix: Array, counted: Sequence[int] | None = None) -> float:
    """The mean F1 of the classes that occur, or of those among them that are `counted`."""
    scores = class_f1(matrix) if counted is None else class_f1(matrix)[list(counted)]
    occur = ~np.isnan(scores)
    return float(np.where(occur, scores, 0).sum() / max(1, np.count_nonzero(occur)))


def accuracy(matrix: Array) -> float:
    return float(np.trace(matrix) / matrix.sum())


def normalised_accuracy(matrix: Array) -> float:
    """The mean recall of the classes that occur."""
    true = matrix.sum(axis=1)
    return float(np.mean(np.diagonal(matrix)[true > 0] / true[true > 0]))
