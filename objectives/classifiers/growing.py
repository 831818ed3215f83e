"""Grow one entropy tree on binned columns."""

from functools import lru_cache

import numpy as np

from objectives.classifiers.binning import BINS
from objectives.compiled import compiled
from objectives.records import Array

LEAF = -1


def grow(
    codes: Array, labels: Array, rows: Array, classes: int, depth: int, tried: int, seed: int
) -> tuple[Array, Array, Array, Array]:
    """Grow on `rows`, which may repeat, of `codes` (inputs, rows), trying `tried` columns a node.

    Returns, for each node in preorder: its column or LEAF, the last bin that goes left, its
    right child (the left one comes next), and its rows of each class.
    """
    table = _x_log_x(1 << len(rows).bit_length())
    return _grow(codes, labels, rows.astype(np.uint32), classes, depth, tried, seed, table)


@lru_cache(maxsize=4)
def _x_log_x(size: int) -> Array:
    counts = np.arange(size)
    return np.asarray(counts * np.log(np.maximum(counts, 1)))


@compiled
def _grow(
    codes: Array,
    labels: Array,
    rows: Array,
    classes: int,
    depth: int,
    tried: int,
    seed: int,
    x_log_x: Array,
) -> tuple[Array, Array, Array, Array]:
    most = min(2 * len(rows), 1 << min(depth + 1, 30))
    columns = np.full(most, LEAF, dtype=np.int32)
    last_bins = np.zeros(most, dtype=np.int32)
    rights = np.zeros(most, dtype=np.int32)
    counts = np.zeros((most, classes), dtype=np.int32)
    histogram = np.zeros((classes, BINS), dtype=np.int32)
    impurity, on_left = np.empty(BINS), np.empty(BINS, dtype=np.int32)
    spare = np.empty_like(rows)
    order = np.arange(len(codes))
    pending = [(0, len(rows), 0, -1)]
    nodes = 0
    while pending:
        start, end, level, parent = pending.pop()
        node, here = nodes, rows[start:end]
        nodes += 1
        if parent >= 0:
            rights[parent] = node
        for row in here:
            counts[node, labels[row]] += 1
        if level == depth or counts[node].max() == len(here):
            continue

        best, usable = np.inf, 0
        for attempt in range(len(order)):
            if tried < len(order):
                seed = (seed * 48271) % 2147483647
                other = attempt + seed % (len(order) - attempt)
                order[attempt], order[other] = order[other], order[attempt]
            column = codes[order[attempt]]
            for row in here:
                histogram[labels[row], column[row]] += 1
            entropy, last_bin = _best_cut(histogram, counts[node], x_log_x, impurity, on_left)
            if entropy < best - 1e-9:
                best, columns[node], last_bins[node] = entropy, order[attempt], last_bin
            usable += last_bin >= 0
            if usable == tried:
                break
        if columns[node] == LEAF:
            continue

        column, left, right = codes[columns[node]], 0, 0
        for row in here:
            goes_left = column[row] <= last_bins[node]
            here[left], spare[right] = row, row
            left += goes_left
            right += not goes_left
        for i in range(right):
            here[left + i] = spare[i]
        pending.append((start + left, end, level + 1, node))
        pending.append((start, start + left, level + 1, -1))
    return columns[:nodes], last_bins[:nodes], rights[:nodes], counts[:nodes]


@compiled
def _best_cut(
    histogram: Array, counts: Array, x_log_x: Array, impurity: Array, on_left: Array
) -> tuple[float, int]:
    """Return the least summed entropy and its last left bin, or -1. Clears the histogram."""
    total = 0
    for b in range(BINS):
        impurity[b], on_left[b] = 0.0, 0
    for label in range(len(counts)):
        if counts[label]:
            total += counts[label]
            left = 0
            for b in range(BINS):
                left += histogram[label, b]
                histogram[label, b] = 0
                on_left[b] += left
                impurity[b] -= x_log_x[np.uint32(left)] + x_log_x[np.uint32(counts[label] - left)]
    best, first = np.inf, -1
    for b in range(BINS):
        left = on_left[b]
        if 0 < left < total:
            entropy = impurity[b] + x_log_x[np.uint32(left)] + x_log_x[np.uint32(total - left)]
            if entropy < best - 1e-9:
                best, first = entropy, b
    # Where empty bins follow, cut in the middle of them.
    last = first
    while first >= 0 and on_left[last + 1] == on_left[first]:
        last += 1
    return best, (first + last) // 2
