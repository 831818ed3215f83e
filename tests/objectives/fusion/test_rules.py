import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import confusion_matrix

from objectives.fusion.base import outputs_of, ranks
from objectives.fusion.registry import RULES

# Stäger 2006, appendix B.3, with its two misprinted rows recomputed.
EXAMPLE = outputs_of([[[0.35], [0.41], [0.10], [0.14]], [[0.40], [0.15], [0.45], [0]]])


@pytest.mark.parametrize(
    ("name", "scores", "winner"),
    [
        ("highest_rank", [2, 3, 3, 1], 3),
        ("borda_count", [4, 4, 3, 1], 2),
        ("average_all_ranks", [0.75, 0.56, 0.55, 0.14], 1),
        ("average_best_rank", [0, 0.56, 0.55, 0], 2),
    ],
)
def test_the_example_of_the_thesis(name, scores, winner):
    rule = RULES[name]()
    assert rule.scores(EXAMPLE)[:, 0] == pytest.approx(scores)
    assert rule.confidences(EXAMPLE).argmax() + 1 == winner


def drawn(seed, skills=(2, 1), classes=4, rows=300):
    rng = np.random.default_rng(seed)
    labels = rng.integers(classes, size=rows)
    truth = labels == np.arange(classes)[:, None]
    weights = [np.exp(skill * truth + rng.normal(size=truth.shape)) for skill in skills]
    return outputs_of([each / each.sum(axis=0) for each in weights]), labels


@pytest.mark.parametrize("name", RULES)
@given(st.integers(0, 999), st.integers(2, 4), st.integers(2, 6))
def test_every_rule_gives_shares_and_follows_classifiers_that_agree(name, seed, count, classes):
    outputs, labels = drawn(seed, [3] * count, classes)
    confidences = RULES[name].fit(outputs, labels).confidences(outputs)
    np.testing.assert_allclose(confidences.sum(axis=0), 1)
    agreed = (outputs.argmax(axis=1) == outputs[0].argmax(axis=0)).all(axis=0)
    assert (confidences.argmax(axis=0) == outputs[0].argmax(axis=0))[agreed].mean() > 0.98


@pytest.mark.parametrize("name", RULES)
def test_every_rule_is_finite_on_flat_outputs_and_an_unseen_class(name):
    flat = outputs_of(np.full((2, 3, 5), 1 / 3))
    rule = RULES[name].fit(flat, np.zeros(5, dtype=int))
    assert np.isfinite(rule.confidences(flat)).all()
    assert rule.confidences(flat[:, :, :0]).shape == (3, 0)


def test_logistic_regression_agrees_with_scikit_learn():
    outputs, labels = drawn(0)
    scores = RULES["logistic_regression"].fit(outputs, labels).scores(outputs)
    for label in range(4):
        terms = np.c_[np.ones(300), ranks(outputs)[:, label].T - 1.5]
        oracle = LogisticRegression(fit_intercept=False, tol=1e-9).fit(terms, labels == label)
        np.testing.assert_allclose(scores[label], oracle.decision_function(terms), atol=1e-3)


def test_the_probability_matrix_decides_by_eq_b26():
    outputs, labels = drawn(1)
    first, second = outputs.argmax(axis=1)
    counts = [confusion_matrix(labels, said) + 1 / 4 for said in (first, second)]
    of_first, of_second = (each / each.sum(axis=0) for each in counts)
    expected = np.where(of_first[second, first] > of_second[first, second], second, first)
    decided = RULES["probability_matrix"].fit(outputs, labels).confidences(outputs).argmax(axis=0)
    assert (first != second).sum() > 50
    np.testing.assert_array_equal(decided, expected)
