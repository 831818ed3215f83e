"""The exact integer solver, on the exact bound.

A node is a box of counts. For any weights q that sum to one, log Σ exp(x) ≥ q·x + H(q), and the
right side is a sum over sensors, whose least value takes one sort. That is the proof. A smooth
relaxation only chooses q and where to branch, so its errors cost time and never the optimum.
"""

import heapq
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import count

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.optimize import minimize

from objectives.records import Array
from objectives.tasks.allocation.bound import log_sum_exp
from objectives.tasks.allocation.problem import SLACK, Problem, Solution, rounded, within


@dataclass(frozen=True)
class Effort:
    """When to give the best found so far. Only a limit on nodes gives the same answer each time."""

    nodes: float = math.inf
    time_limit_s: float = math.inf


NO_LIMIT = Effort()


def least_error(problem: Problem, effort: Effort = NO_LIMIT) -> Solution:
    """Solve eq. 10."""
    if not len(problem.bound.log_weights):  # one class is certain
        return least_cost(problem, 0.0)
    search = _Search(problem, None)
    search.offer(np.array(problem.equal))
    lowest = search.run(effort)
    return search.solution(-math.expm1(lowest - search.best_value))


def least_cost(
    problem: Problem, log_limit: float, effort: Effort = NO_LIMIT, *, relative: bool = False
) -> Solution:
    """Solve eq. 12. A `relative` limit is a multiple of equal allocation's bound.

    If no allocation is found within the limit, the answer is that of `least_error`.
    """
    began = time.monotonic()
    if not len(problem.bound.log_weights):
        cheapest = np.arange(len(problem.costs)) == problem.costs.argmin()
        return problem.solution(cheapest * (1 if problem.free_total else problem.total), 0.0)
    start, nodes = problem.equal, 0
    log_limit += float(problem.bound.log(start)) if relative else 0
    if not within(float(problem.bound.log(start)), log_limit):
        safest = least_error(problem, effort)
        if not within(safest.log_bound, log_limit):
            return replace(safest, within_limit=False)
        start, nodes = safest.allocation, safest.nodes
    search = _Search(problem, log_limit + SLACK)
    search.offer(np.array(start))
    lowest = search.run(
        replace(effort, time_limit_s=effort.time_limit_s - (time.monotonic() - began))
    )
    search.nodes += nodes
    return search.solution(1 - lowest / search.best_value)


class _Search:
    """Minimises the log bound, or with a limit on that, the cost.

    A free total is a fixed one with one more sensor, which costs and tells nothing.
    """

    def __init__(self, problem: Problem, log_limit: float | None) -> None:
        self.problem, self.log_limit, self.total = problem, log_limit, problem.total
        spare = int(problem.free_total)
        self.log_weights = problem.bound.log_weights
        self.distances = np.pad(problem.bound.distances, [(0, spare), (0, 0), (0, 0)])
        self.gains = np.diff(self.distances, axis=1)  # of each further measurement
        self.costs = np.pad(problem.costs / problem.costs.max(), (0, spare))
        self.sensors = np.arange(len(self.costs))
        self.most = np.array([self.total] * len(problem.costs) + [self.total - 1] * spare)
        self.cubics = PchipInterpolator(np.arange(self.total + 1), self.distances, axis=1).c
        one = np.eye(len(self.costs), dtype=int)
        self.moves = (one[:, None] - one).reshape(-1, len(one))
        self.best, self.best_value, self.nodes = self.most, math.inf, 0

    def solution(self, gap: float) -> Solution:
        found = self.problem.solution(self.best[: len(self.problem.costs)], max(0.0, gap))
        return replace(found, nodes=self.nodes)

    def run(self, effort: Effort) -> float:
        """Open the most promising box first, and return the value that nothing can go below."""
        deadline, order = time.monotonic() + effort.time_limit_s, count()
        boxes = [(-math.inf, next(order), np.zeros_like(self.most), self.most, self.best)]
        while boxes and boxes[0][0] < self.best_value - SLACK:
            if self.nodes and (self.nodes >= effort.nodes or time.monotonic() >= deadline):
                return boxes[0][0]
            lowest, _, low, high, near = heapq.heappop(boxes)
            self.nodes += 1
            # What the other sensors must take, or cannot, narrows each one's range.
            low, high = (
                np.maximum(low, self.total - high.sum() + high),
                np.minimum(high, self.total - low.sum() + low),
            )
            if (low == high).all():
                self.offer(low)
                continue
            near = self._relax(low, high, near)
            lowest = max(lowest, self._prove(low, high, near))
            self.offer(rounded(near, self.total))
            if lowest < self.best_value - SLACK:
                for half in _halves(low, high, near):
                    heapq.heappush(boxes, (lowest, next(order), *half, near))
        return self.best_value

    def offer(self, counts: Array) -> None:
        """Keep an allocation if it is the best yet, and move single measurements while it helps."""
        rows = np.pad(counts, (0, len(self.sensors) - len(counts)))[None]
        rows[0, -1] += self.total - rows.sum()
        while len(rows := rows[((rows >= 0) & (rows <= self.most)).all(axis=1)]):
            values = logs = log_sum_exp(self._exponents(rows))
            if self.log_limit is not None:
                values = np.where(logs <= self.log_limit, rows @ self.costs, math.inf)
            pick = np.lexsort((logs, values))[0]
            if not values[pick] < self.best_value - SLACK:
                return
            self.best, self.best_value = rows[pick], float(values[pick])
            rows = self.best + self.moves

    def _exponents(self, counts: Array) -> Array:
        return np.asarray(self.log_weights - self.distances[self.sensors, counts].sum(axis=-2))

    def _smooth(self, counts: Array) -> tuple[float, Array, Array]:
        """Return the interpolated log bound, its slope, and each term's share of the bound."""
        piece = np.clip(counts.astype(int), 0, self.total - 1)
        a, b, c, d = self.cubics[:, piece, self.sensors]
        t = (counts - piece)[:, None]
        exponents = self.log_weights - (((a * t + b) * t + c) * t + d).sum(axis=0)
        value = float(log_sum_exp(exponents))
        shares = np.exp(exponents - value)
        return value, -((3 * a * t + 2 * b) * t + c) @ shares, shares

    def _relax(self, low: Array, high: Array, near: Array) -> Array:
        """Return real counts of least bound, among those no dearer than the best if cost counts."""
        ones = np.ones(len(low))
        constraints = [{"type": "eq", "fun": lambda n: n.sum() - self.total, "jac": lambda n: ones}]
        if self.log_limit is not None:
            constraints.append(
                {
                    "type": "ineq",
                    "fun": lambda n: self.best_value - self.costs @ n,
                    "jac": lambda n: -self.costs,
                }
            )
        found = minimize(
            lambda counts: self._smooth(counts)[:2],
            np.clip(near, low, high).astype(float),
            jac=True,
            method="SLSQP",
            bounds=np.column_stack([low, high]),
            constraints=constraints,
            options={"ftol": 1e-8, "maxiter": 60},
        )
        return np.asarray(np.clip(np.nan_to_num(found.x), low, high))

    def _prove(self, low: Array, high: Array, near: Array) -> float:
        """Return a value that no allocation in the box goes below."""
        shares = self._smooth(near)[2]
        entropy = -float(shares @ np.log(np.maximum(shares, 1e-300)))
        steps = np.arange(self.total)
        owner, step = np.nonzero((steps >= low[:, None]) & (steps < high[:, None]))
        gains, costs = self.gains[owner, step] @ shares, self.costs[owner]
        start, left = float(shares @ self._exponents(low)) + entropy, self.total - low.sum()

        def take(prices: Array) -> tuple[float, float]:
            """The cost and log bound with the cheapest further measurements, in any order."""
            taken = np.argpartition(prices, left - 1)[:left]
            return self.costs @ low + costs[taken].sum(), start - gains[taken].sum()

        if self.log_limit is None:
            return float(take(-gains)[1])
        return _least_cost(take, costs, gains, self.log_limit)


def _least_cost(
    take: Callable[[Array], tuple[float, float]], costs: Array, gains: Array, log_limit: float
) -> float:
    """Put a price on the limit. Every price gives a lower bound; close in on the highest."""
    cheap, safe = take(costs), take(-gains)
    if safe[1] > log_limit:
        return math.inf
    lowest = cheap[0]
    while cheap[1] > log_limit:
        price = max(0.0, (safe[0] - cheap[0]) / (cheap[1] - safe[1]))
        cost, log = between = take(costs - price * gains)
        lowest = max(lowest, cost + price * (log - log_limit))
        if not safe[1] < log < cheap[1]:
            break
        cheap, safe = (between, safe) if log > log_limit else (cheap, between)
    return float(lowest)


def _halves(low: Array, high: Array, near: Array) -> tuple[tuple[Array, Array], ...]:
    """Cut where the relaxed count is farthest from whole, or else across the widest range."""
    fraction = np.abs(near - np.rint(near))
    sensor = int(np.argmax(fraction if fraction.max() > 1e-4 else high - low))
    below, above = high.copy(), low.copy()
    below[sensor] = min(int(near[sensor]), high[sensor] - 1)
    above[sensor] = below[sensor] + 1
    return (low, below), (above, high)
