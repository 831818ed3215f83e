"""Scaled distances from rows to centres."""

import numpy as np

from objectives.compiled import compiled
from objectives.records import Array


def squared_distances(columns: Array, centres: Array, scales: Array) -> Array:
    """From (inputs, rows) to (centres, rows); `centres` and `scales` are (centres, inputs)."""
    if centres.shape != scales.shape or centres.shape[1:] != columns.shape[:1]:
        raise ValueError(f"a model of shape {centres.shape} does not take {len(columns)} inputs")
    return _squared_distances(np.ascontiguousarray(columns), centres, scales)


@compiled
def _squared_distances(columns: Array, centres: Array, scales: Array) -> Array:
    distances = np.zeros((len(centres), columns.shape[1]))
    for centre in range(len(centres)):
        totals = distances[centre]
        for column in range(len(columns)):
            values = columns[column]
            middle, scale = np.float64(centres[centre, column]), scales[centre, column]
            for row in range(len(values)):
                totals[row] += ((values[row] - middle) * scale) ** 2
    return distances
