"""The order in which a stage with memory meets the decisions of several recordings.

Where a recording holds one label, remembering its first decision for ever would cost nothing. So
such recordings are cut into bouts, and bouts of different classes are joined into one stream.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from objectives.evaluation.splits import Partition, Scoring
from objectives.metrics.truth import Truth
from objectives.records import Array


@dataclass(frozen=True, eq=False)
class DecisionOrder:
    order: Array  # of the decisions
    restarts: Array  # whether memory is cleared before each, in that order

    @classmethod
    def as_recorded(cls, recording: Array) -> Self:
        restarts = np.ones(len(recording), dtype=bool)
        restarts[1:] = recording[1:] != recording[:-1]
        return cls(np.arange(len(recording)), restarts)

    def changes(self, decided: Array) -> Array:
        """Return the places of the decisions that differ from the one before."""
        ordered = decided[self.order]
        return np.asarray(self.order[1:][(ordered[1:] != ordered[:-1]) & ~self.restarts[1:]])

    def changing(self, decided: Array, weights: Array) -> float:
        """Of the decisions that follow another, return the weighted share that differ from it."""
        following = weights[self.order[1:][~self.restarts[1:]]].sum()
        return float(weights[self.changes(decided)].sum() / max(1, following))


@dataclass(frozen=True, eq=False)
class Bouts:
    """Equal pieces of each recording, in an order that depends on the labels and the seed alone."""

    firsts: Array  # each recording's first bout, and then the count of all
    lengths_s: Array  # of each recording's bouts
    labels: Array  # of each bout, as are the next two
    shards: Array
    places: Array  # in the stream

    @classmethod
    def of(cls, partition: Partition, truth: Truth, scoring: Scoring) -> Self:
        durations_s = np.array([recording.duration_s for recording in partition.recordings])
        counts = np.maximum(1, np.rint(durations_s / scoring.bout_s)).astype(int)
        firsts, lengths_s = np.append(0, np.cumsum(counts)), durations_s / counts
        recording = np.repeat(np.arange(len(counts)), counts)
        middles_s = (np.arange(firsts[-1]) - firsts[recording] + 0.5) * lengths_s[recording]
        labels, shards = truth.label_at(recording, middles_s), partition.shards[recording]
        places = np.empty(len(labels), dtype=int)
        for shard in np.unique(shards):
            own = np.flatnonzero(shards == shard)
            rng = np.random.default_rng(scoring.split_seed)
            places[own[_alternating(labels[own], rng)]] = own
        return cls(firsts, lengths_s, labels, shards, places)

    def decision_order(self, recording: Array, time_s: Array) -> DecisionOrder:
        """Memory is carried across a join, unless no other class was left to join."""
        within = (time_s / self.lengths_s[recording]).astype(int)
        bout = np.minimum(self.firsts[recording] + within, self.firsts[recording + 1] - 1)
        order = np.argsort(self.places[bout], kind="stable")
        bout = bout[order]
        joins = np.flatnonzero(np.diff(bout)) + 1
        before, after = bout[joins - 1], bout[joins]
        restarts = np.arange(len(bout)) == 0
        restarts[joins] = self.labels[before] == self.labels[after]
        restarts[joins] |= self.shards[before] != self.shards[after]
        return DecisionOrder(order, restarts)


def _alternating(labels: Array, rng: np.random.Generator) -> list[int]:
    """Return a random order in which as few neighbours as possible have the same label."""
    piles = [rng.permutation(np.flatnonzero(labels == each)).tolist() for each in np.unique(labels)]
    left, last, order = np.array([len(pile) for pile in piles]), -1, []
    for draw in rng.random(len(labels)):
        others = np.where(np.arange(len(left)) == last, 0, left)
        if 2 * others.max() > left.sum():  # it needs every second place from here on
            last = int(others.argmax())
        elif others.any():
            last = int(np.searchsorted(np.cumsum(others), draw * others.sum(), side="right"))
        left[last] -= 1
        order.append(piles[last].pop())
    return order
