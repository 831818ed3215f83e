"""The paper's solver (section V): real counts on the approximate bound, then rounding."""

import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

from objectives.records import Array
from objectives.tasks.allocation.problem import Problem, Solution, rounded


def least_error(problem: Problem) -> Solution:
    """Solve eq. 10."""
    return problem.solution(_solve(problem, problem.bound.approximate_log), None)


def least_cost(problem: Problem, log_limit: float, *, relative: bool = False) -> Solution:
    """Solve eq. 12. A `relative` limit is a multiple of equal allocation's bound.

    The answer may break the limit, since the bound is approximate and the counts are rounded.
    """
    bound, equal = problem.bound, np.array(problem.equal)
    aim = log_limit + (bound.approximate_log(equal) if relative else 0)
    if not math.isfinite(aim):  # one class is certain, and any allocation will do
        counts = _solve(problem, lambda counts: float(problem.costs @ counts / problem.costs.max()))
    else:
        counts = _solve(
            problem,
            lambda counts: float(problem.costs @ counts / problem.costs.max()),
            lambda counts: aim - bound.approximate_log(counts),
        )
    return problem.solution(counts, None, log_limit + (float(bound.log(equal)) if relative else 0))


def _solve(
    problem: Problem, loss: Callable[[Array], float], *not_negative: Callable[[Array], float]
) -> Array:
    total, start = problem.total, np.array(problem.equal, dtype=float)
    if not math.isfinite(loss(start)):
        return np.array(problem.equal)
    constraints = [
        {"type": "ineq" if problem.free_total else "eq", "fun": lambda n: total - n.sum()},
        *({"type": "ineq", "fun": each} for each in not_negative),
    ]
    counts = minimize(
        loss,
        start,
        method="SLSQP",
        bounds=[(0, total)] * len(start),
        constraints=constraints,
        options={"ftol": 1e-9, "maxiter": 200},
    ).x
    used = min(total, max(1, math.ceil(counts.sum() - 1e-6))) if problem.free_total else total
    return rounded(counts, used)
