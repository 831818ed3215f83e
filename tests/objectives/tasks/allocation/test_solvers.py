import math
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from objectives.errors import UserError
from objectives.tasks.allocation import relaxation
from objectives.tasks.allocation.bound import Bound, Case
from objectives.tasks.allocation.branch_and_bound import Effort, least_cost, least_error
from objectives.tasks.allocation.problem import Problem, equal_allocation, saving
from tests.objectives.tasks.allocation.models import random_case, random_problem

PAPER_COSTS = np.array([0.585, 0.776, 1.0])


def everything(problem):
    """Return the log bound and the cost of every allocation."""
    rows = np.array(list(product(range(problem.total + 1), repeat=len(problem.costs))))
    least = 1 if problem.free_total else problem.total
    rows = rows[(rows.sum(axis=1) >= least) & (rows.sum(axis=1) <= problem.total)]
    return problem.bound.log(rows), rows @ problem.costs


@st.composite
def problems(draw):
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    size = rng.integers(1, 5), rng.integers(2, 6), int(rng.integers(1, 13))
    apart = rng.choice([0, 0.3, 1, 10])
    problem = random_problem(rng, *size, draw(st.booleans()), apart=apart, phis=(0, 0.999))
    tied = np.ceil(problem.costs * 4)
    return Problem(problem.bound, tied, problem.free_total) if rng.random() < 0.3 else problem


@given(problems())
def test_least_error_equals_brute_force(problem):
    found = least_error(problem)
    assert found.log_bound == pytest.approx(everything(problem)[0].min(), abs=1e-7)
    assert found.gap == 0


@given(problems(), st.sampled_from([0.01, 0.7, 0.95, 1, 1.1, 3, 1e9]))
def test_least_cost_equals_brute_force(problem, ratio):
    logs, costs = everything(problem)
    allowed = logs <= problem.bound.log(problem.equal) + math.log(ratio) + 1e-9
    found = least_cost(problem, math.log(ratio), relative=True)
    assert (found.within_limit, found.gap) == (allowed.any(), 0)
    assert 0 < sum(found.allocation) <= problem.total
    assert problem.free_total or sum(found.allocation) == problem.total
    if allowed.any():
        assert found.cost == pytest.approx(costs[allowed].min())
    else:
        assert found.log_bound == pytest.approx(logs.min(), abs=1e-7)


@pytest.mark.parametrize("effort", [Effort(nodes=1), Effort(time_limit_s=0)])
def test_a_solver_that_is_cut_short_proves_its_gap(effort):
    gaps = []
    for seed in range(6):
        problem = random_problem(np.random.default_rng(seed), 4, 6, 14)
        logs, costs = everything(problem)
        safe, cheap = least_error(problem, effort), least_cost(problem, 0, effort, relative=True)
        assert safe.nodes == cheap.nodes == 1
        assert safe.log_bound + math.log1p(-safe.gap) <= logs.min() + 1e-9
        allowed = logs <= problem.bound.log(problem.equal) + 1e-9
        assert cheap.cost * (1 - cheap.gap) <= costs[allowed].min() + 1e-9
        gaps.append([safe.gap, cheap.gap])
    assert (np.max(gaps, axis=0) > 0).all()


@pytest.mark.parametrize("free_total", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_the_relaxation_is_near_the_optimum_when_correlation_is_weak(seed, free_total):
    problem = random_problem(np.random.default_rng(seed), 3, 4, 60, free_total, phis=(0, 0.05))
    rough, exact = relaxation.least_error(problem), least_error(problem)
    assert sum(rough.allocation) == 60
    assert exact.log_bound <= rough.log_bound < exact.log_bound + 0.1
    rough = relaxation.least_cost(problem, 0, relative=True)
    assert rough.cost == pytest.approx(least_cost(problem, 0, relative=True).cost, rel=0.03)
    assert not relaxation.least_cost(problem, exact.log_bound - 5).within_limit


def test_when_one_class_is_certain_the_cheapest_sensor_does():
    sensors = random_case(np.random.default_rng(0), 3, 2).sensors
    problem = Problem(Bound([Case(sensors, np.array([1.0, 0.0]))], 9), PAPER_COSTS)
    assert least_error(problem).allocation == (9, 0, 0)
    assert relaxation.least_cost(problem, 0, relative=True).allocation == (9, 0, 0)


def test_the_papers_shares_save_19_4_percent():
    assert saving(PAPER_COSTS, (48, 9, 3), 60) == pytest.approx(0.194, abs=5e-4)
    assert saving(PAPER_COSTS, (60, 0, 0), 60) == pytest.approx(0.257, abs=5e-4)


def test_equal_allocation_gives_the_rest_to_the_cheapest():
    assert equal_allocation(np.array([3.0, 1, 2]), 8) == (2, 3, 3)


@pytest.mark.parametrize("cost", [0, -1, math.nan])
def test_a_cost_must_be_positive(cost):
    bound = Bound([random_case(np.random.default_rng(0), 2, 2)], 4)
    with pytest.raises(UserError, match=r"sensor 2 costs .* above 0"):
        Problem(bound, np.array([1, cost]))
