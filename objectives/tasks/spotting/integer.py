"""The two recognisers in integers. Each is its float version, rounded.

A score is to base 2, and in units of 1/`ONE`. Python hands it on over `ONE`, so that
the rules compare just what the device does.
"""

from abc import abstractmethod
from dataclasses import replace
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from objectives.c.integer import (
    HALVED,
    LOG2,
    MOST_SCORE,
    ONE,
    SCORE_PER_NAT,
    TIMES,
    bit_length,
    halved,
    log2,
    root,
    root_demand,
    softmax,
    times,
    whole,
)
from objectives.classifiers.base import Sizes
from objectives.classifiers.integer.naive_bayes import IntegerNaiveBayes
from objectives.classifiers.naive_bayes import NaiveBayes
from objectives.features.base import TURN
from objectives.power.demand import Demand, Ops
from objectives.records import Array, Integers
from objectives.reduction.integer import Layer, Scaling, fits
from objectives.tasks.spotting.hmm import NOT_UNROLLED, MixtureHmms
from objectives.tasks.spotting.lda import LdaDistances, directions_of
from objectives.tasks.spotting.model import Runs, WindowModel

MOST_FRAMES = 1 << 14  # of a window, so that the sum of their distances fits 32 bits
LOWEST = -(1 << 28)  # of a frame's score
UNKNOWN = -(1 << 29)  # the score of a class that training did not hold
STEP = 128  # one deviation in LDA space, in fixed point
MOST_POINT = 16_383
FARTHEST = 1 << 30  # where a squared distance stops
SURE = 1 << 15  # a probability of 1


class IntegerModel(WindowModel):
    def scores(self, columns: Array, stops: Array, frames: int, classes: int) -> Array:
        scores = np.full((classes, len(stops)), UNKNOWN)
        scores[self.known] = times(self.totals(columns, stops, frames), self.unit / frames)
        return np.asarray(scores / ONE)

    @property
    @abstractmethod
    def unit(self) -> float:
        """The score of 1 in its `totals`."""


class IntegerLdaDistances(IntegerModel):
    kind: Literal["integer_lda"] = "integer_lda"
    scaling: Scaling
    layer: Layer
    means: Integers  # (known, directions)

    @model_validator(mode="after")
    def _check(self) -> Self:
        alike = self.means.shape == (len(self.known), len(self.layer.biases))
        if not (alike and fits(self.means, -MOST_POINT, MOST_POINT)):
            raise ValueError("the class means don't fit the projection, or their type")
        return self

    @classmethod
    def fit(cls, runs: Runs, sizes: Sizes) -> Self:
        exact, scaling = LdaDistances.fit(runs, sizes), Scaling.fit(runs.training)
        weights = exact.projection * scaling.units * STEP
        layer = Layer.of(weights, np.zeros(len(weights)))
        points = layer.apply(scaling.apply(runs.columns), -MOST_POINT, MOST_POINT)
        rows = np.repeat(runs.rows, runs.lengths)
        means = [points[:, rows == row].mean(axis=1) for row in range(len(runs.known))]
        return cls(known=runs.known, scaling=scaling, layer=layer, means=whole(means))

    @classmethod
    def demands(cls, inputs: int, classes: int, frames: int, sizes: Sizes) -> tuple[Demand, Demand]:
        directions = directions_of(inputs, classes)
        each = Ops(move=2, whole_add=3, whole_multiply=1, branch=2, folded=2) * directions
        distance = Demand(each + TURN + Ops(move=3)) + root_demand()
        memory = Demand(Ops(), 2 * frames * classes, 120 + classes * (2 * directions + 1))
        frame = Scaling.expected(inputs) + Layer.expected(inputs, directions) + memory
        window = Demand((TURN + Ops(whole_add=2)) * frames + Ops(move=3), 0, 80) + TIMES
        return frame + distance.repeated(classes), window.repeated(classes)

    @property
    def unit(self) -> float:
        return float(SCORE_PER_NAT / STEP)

    def totals(self, columns: Array, stops: Array, frames: int) -> Array:
        points = self.layer.apply(self.scaling.apply(columns), -MOST_POINT, MOST_POINT)
        squares = np.array([((points - mean[:, None]) ** 2).sum(axis=0) for mean in self.means])
        return -_sums(root(np.minimum(squares, FARTHEST)), stops, frames)


class IntegerMixtureHmms(IntegerModel):
    kind: Literal["integer_hmm"] = "integer_hmm"
    gaussians: IntegerNaiveBayes  # a row for each class, state and mixture
    start: Integers  # (known, states), in units of 1/`SURE`
    moves: Integers  # (known, from state, to state), likewise

    @model_validator(mode="after")
    def _check(self) -> Self:
        known, states = self.start.shape
        alike = self.moves.shape == (known, states, states) and known == len(self.known)
        shares = all(
            fits(e, 0, SURE) and fits(e.sum(-1), 1, SURE) for e in (self.start, self.moves)
        )
        if not (alike and shares and len(self.gaussians.means) % self.start.size == 0):
            raise ValueError("the chains don't fit the Gaussians, or their types")
        return self

    @classmethod
    def fit(cls, runs: Runs, sizes: Sizes) -> Self:
        exact, inputs = MixtureHmms.fit(runs, sizes), len(runs.columns)
        # A constant column has a gain of 1, which would make its Gaussians too narrow to hold.
        gain = exact.gain / np.where(np.ptp(runs.columns, axis=1), 1, 256)
        gaussians = NaiveBayes(
            means=exact.means.reshape(-1, inputs) / gain + exact.centre,
            scales=np.sqrt(exact.sharpness).reshape(-1, inputs) * gain,
            biases=exact.offsets.ravel(),
        )
        # Rounded down, so that no row sums to more than 1.
        start, moves = (np.floor(each * (SURE - 1)) for each in (exact.start, exact.moves))
        rounded = IntegerNaiveBayes.rounded(gaussians, runs.training)
        return cls(known=runs.known, gaussians=rounded, start=whole(start), moves=whole(moves))

    @classmethod
    def demands(cls, inputs: int, classes: int, frames: int, sizes: Sizes) -> tuple[Demand, Demand]:
        states, mixtures = sizes["states"], sizes["mixtures"]
        gaussians = int(states * mixtures)
        frame = IntegerNaiveBayes.scoring_demand(inputs, classes * gaussians)
        frame += Demand(Ops(move=5, whole_add=4, branch=3) * gaussians + Ops(move=8)).repeated(
            classes
        )
        frame += HALVED.repeated(0.6 * classes * gaussians)  # one far below the top needs none
        step = Ops(move=1, whole_add=1, whole_multiply=1) * states**2
        step += Ops(move=1, whole_add=6, whole_multiply=1) * states + Ops(whole_add=10, branch=2)
        loops = Ops(move=3, whole_add=2, branch=1.5) * states**2 + Ops(move=2) * states
        step += (loops + Ops(move=5)) * NOT_UNROLLED.get(int(states), 1)
        window = Demand(step * frames + Ops(move=8 + 2 * states, branch=2), 0, 260) + LOG2 + TIMES
        ram_bytes = 4 * (frames * classes * (states + 1) + 2 * states)
        tables = Demand(Ops(), int(ram_bytes), int(160 + classes * (1 + 2 * states * (states + 1))))
        return frame + tables, window.repeated(classes)

    @property
    def unit(self) -> float:
        return 1.0

    @property
    def mixtures(self) -> int:
        return len(self.gaussians.means) // self.start.size

    @property
    def headroom(self) -> int:
        """What a frame's top lies above its densest Gaussian, so that no density passes `SURE`."""
        return ONE * (self.mixtures - 1).bit_length()

    def totals(self, columns: Array, stops: Array, frames: int) -> Array:
        logs = np.maximum(self.gaussians.scores(columns) - MOST_SCORE, LOWEST)
        logs = logs.reshape(*self.start.shape, self.mixtures, -1)
        top = logs.max(axis=(1, 2)) + self.headroom
        densities = halved(top[:, None, None] - logs).sum(axis=2)
        totals = _sums(top, stops, frames)
        # The forward recursion. Each frame's weights are doubled until they fill 16 bits.
        ahead, moves = self.start[:, :, None] + 1, self.moves.astype(np.float64).transpose(0, 2, 1)
        for frame in range(frames):
            alpha = ahead * densities[:, :, stops - frames + frame]
            doublings = 32 - bit_length(alpha.sum(axis=1))
            weights = alpha << doublings[:, None] >> 16
            totals += ONE * (1 - doublings)
            ahead = (whole(moves @ weights) >> 15) + 1  # floats hold these sums exactly
        return np.asarray(totals + log2(weights.sum(axis=1)) - 15 * ONE)


def _sums(values: Array, stops: Array, frames: int) -> Array:
    """From (classes, frames of all windows) to the sum over each window."""
    running = np.pad(np.cumsum(values, axis=1), [(0, 0), (1, 0)])
    return np.asarray(running[:, stops] - running[:, stops - frames])


def confidences(scores: Array, decided: Array, null: int) -> Array:
    """As the rules' own, in fixed point."""
    shares = softmax(whole(scores.sum(axis=0) * ONE))
    rejected = (decided == null) & (scores[:, null] * ONE == UNKNOWN).any(axis=0)
    shares[:, rejected] = np.arange(len(shares))[:, None] == null
    return shares


def in_fixed_point(values: Array) -> Array:
    """Rounded down, so that a score is above a threshold just where it is above these."""
    limit = 2**31 - 1
    return whole(np.floor(np.clip(values.astype(np.float64) * ONE, -limit, limit)))


def rule_demand(exact: Demand) -> Demand:
    """A rule does in whole numbers just what it does in floats."""
    ops = exact.ops
    counted = {
        "whole_add": ops.whole_add + ops.add,
        "whole_multiply": ops.multiply,
        "branch": ops.branch + ops.compare,
    }
    return replace(exact, ops=Ops(move=ops.move, **counted))
