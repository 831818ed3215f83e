"""The scores that are components, against scikit-learn and plain loops."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import precision_score, recall_score

from objectives import Score
from objectives.metrics.scores import SCORES, TIME_ERROR, WORST_RECALL, score_named
from optimizer import check_component

CLASSES = ("lie", "sit", "walk")
# A group, the true class, the decided one (3 for none), and the seconds.
STRETCHES = st.lists(
    st.tuples(st.integers(0, 3), st.integers(0, 2), st.integers(0, 3), st.floats(0.1, 100)),
    min_size=1,
    max_size=40,
)


def matrices_of(stretches):
    matrices = np.zeros((4, 3, 4))
    for *cell, seconds in stretches:
        matrices[tuple(cell)] += seconds
    return matrices


@given(STRETCHES)
def test_recalls_and_precisions_are_scikit_learns(stretches):
    _, true, decided, seconds = map(list, zip(*stretches, strict=True))
    how = {"labels": [0, 1, 2], "average": None, "sample_weight": seconds, "zero_division": 0}
    matrices, recalls = matrices_of(stretches), recall_score(true, decided, **how)
    assert WORST_RECALL.of(matrices, CLASSES) == pytest.approx(recalls[sorted(set(true))].min())
    for kind, theirs in (("recall", recalls), ("precision", precision_score(true, decided, **how))):
        ours = [score_named(f"{kind}.{name}", CLASSES).of(matrices, CLASSES) for name in CLASSES]
        assert ours == pytest.approx(theirs)


@given(STRETCHES)
def test_the_time_error_is_that_of_plain_loops(stretches):
    errors = []
    for group in {each[0] for each in stretches}:
        own = [each for each in stretches if each[0] == group]
        gaps_s = [
            abs(sum(s * ((said == label) - (true == label)) for _, true, said, s in own))
            for label in range(3)
        ]
        errors.append(sum(gaps_s) / 3 / sum(each[3] for each in own) * 24 * 60)
    assert TIME_ERROR.of(matrices_of(stretches), CLASSES) == pytest.approx(
        np.mean(errors), abs=1e-9
    )


@pytest.mark.parametrize("name", SCORES.shipped)
def test_a_shipped_score_keeps_the_contract(name):
    assert set(check_component(SCORES[name]).values()) == {"passed"}


@pytest.mark.parametrize(
    ("score", "check"),
    [
        (
            Score("one", lambda confusion, _: confusion[..., 0, 0] / confusion[..., 0, :].sum(-1)),
            "finite",
        ),
        (Score("flat", lambda confusion, _: confusion[..., 0, 0] / confusion.sum()), "shapes"),
        (replace(WORST_RECALL, name="upside_down", higher_is_better=False), "direction"),
    ],
)
def test_a_faulty_score_is_caught(score, check):
    with pytest.raises(AssertionError, match=f"check of {check}"):
        check_component(score)
