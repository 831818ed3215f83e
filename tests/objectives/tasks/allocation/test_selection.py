from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import normalized_mutual_info_score as scikit_uncertainty

from objectives.tasks.allocation.selection import forward_selection, symmetrical_uncertainty

seeds = st.integers(0, 10**6).map(np.random.default_rng)


@given(seeds)
def test_symmetrical_uncertainty_agrees_with_scikit_learn(rng):
    first = rng.integers(4, size=60)
    second = first * rng.integers(2) + rng.integers(3, size=60)
    assert symmetrical_uncertainty(first, second) == pytest.approx(
        scikit_uncertainty(first, second)
    )


@pytest.mark.parametrize("seed", range(5))
def test_selection_follows_eq_37(seed):
    rng = np.random.default_rng(seed)
    labels = rng.integers(4, size=300)
    columns = rng.normal(size=(6, 4))[:, labels] + rng.normal(size=(6, 300))
    deciles = columns.argsort().argsort() // 30

    def merit(chosen):
        k, pairs = len(chosen), combinations(deciles[chosen], 2)
        with_class = np.mean([scikit_uncertainty(each, labels) for each in deciles[chosen]])
        among = np.mean([scikit_uncertainty(*pair) for pair in pairs] or 0)
        return k * with_class / np.sqrt(k + k * (k - 1) * among)

    expected = []
    while options := [[*expected, index] for index in range(6) if index not in expected]:
        if expected and max(map(merit, options)) <= merit(expected):
            break
        expected = max(options, key=merit)
    assert forward_selection(columns, labels) == expected


def test_copies_and_constants_are_left_out_and_one_feature_always_stays():
    labels = np.arange(200) % 2
    telling = labels + np.random.default_rng(0).normal(0, 0.3, 200)
    assert forward_selection(np.array([np.ones(200), telling, telling]), labels) == [1]
    assert forward_selection(np.ones((3, 200)), labels) == [0]
