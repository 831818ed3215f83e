import pytest
from hypothesis import given
from hypothesis import strategies as st

from objectives import UserError
from objectives.figures import RECOGNITION
from objectives.power.node import cost_figures
from optimizer.goals import Goals, limits_of
from optimizer.pareto import pareto_front
from optimizer.results.picks import pick
from optimizer.trial import Trial
from search_spaces import Design

FIGURES = (*RECOGNITION, *cost_figures([]))
GOALS = Goals.of(FIGURES, ["f1", "power_uw"], {})


def trials_at(points):
    return [Trial(n, Design({}), {"f1": f1, "power_uw": uw}) for n, (f1, uw) in enumerate(points)]


@given(st.lists(st.tuples(st.integers(0, 6), st.integers(1, 6)), max_size=30))
def test_the_front_equals_brute_force(points):
    unbeaten = {
        n
        for n, p in enumerate(points)
        if not any(q != p and q[0] >= p[0] and q[1] <= p[1] for q in points)
    }
    assert {trial.number for trial in pareto_front(trials_at(points), GOALS)} == unbeaten


TRIALS = trials_at([(0.5, 10), (0.85, 20), (0.9, 200), (0.92, 1000), (0.6, 500)])


@pytest.mark.parametrize(
    ("which", "limits", "number"),
    [
        ("knee", {}, 1),
        ("best", {}, 3),
        ("cheapest", {}, 0),
        ("4", {}, 4),
        ("best", {"max_power_uw": 500}, 2),
        ("cheapest", {"min_f1": 0.9}, 2),
    ],
)
def test_picking(which, limits, number):
    assert pick(TRIALS, GOALS, which, limits_of(FIGURES, limits), None).number == number


def test_when_nothing_fits_the_nearest_is_named():
    with pytest.raises(
        UserError, match=r"nearest is trial 3, with f1 0\.92 against min_f1 = 0\.95"
    ):
        pick(TRIALS, GOALS, "knee", limits_of(FIGURES, {"min_f1": 0.95}), None)
