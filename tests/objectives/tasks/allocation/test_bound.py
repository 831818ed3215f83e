from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import multivariate_normal

from objectives.tasks.allocation.autoregression import (
    Autoregression,
    approximate_terms,
    exact_terms,
)
from objectives.tasks.allocation.bound import Bound, Case
from tests.objectives.tasks.allocation.models import dense, random_case

seeds = st.integers(0, 10**6).map(np.random.default_rng)
allocations = st.lists(st.integers(0, 9), min_size=1, max_size=3).filter(any)


@pytest.mark.parametrize(
    ("phi", "count", "exact", "approximate"),
    [
        (0.2, 15, (1.5131, 9.3011), (1.5032, 10.6984)),
        (0.5, 5, (0.8236, 1.6846), (0.7420, 1.8634)),
        (0.8, 15, (3.1193, 0.9104), (-4.3950, 1.1111)),
    ],
)
def test_the_terms_for_unit_innovations_and_a_noise_of_a_tenth(phi, count, exact, approximate):
    model = phi, np.array(1 / (1 - phi**2)), np.array(0.1)
    assert [term[count] for term in exact_terms(*model, count)] == pytest.approx(exact, abs=5e-5)
    assert approximate_terms(*model, count) == pytest.approx(approximate, abs=5e-5)


@given(seeds, allocations, st.integers(2, 4))
def test_the_bound_equals_eq_6_on_dense_matrices(rng, allocation, classes):
    case, expected = random_case(rng, len(allocation), classes, phis=(0, 0.999)), 0
    for i, j in combinations(range(classes), 2):
        (mean_i, cov_i), (mean_j, cov_j) = dense(case, allocation, i), dense(case, allocation, j)
        half, apart = (cov_i + cov_j) / 2, mean_i - mean_j
        log_dets = np.linalg.slogdet([half, cov_i, cov_j]).logabsdet
        psi = apart @ np.linalg.solve(half, apart) / 8 + log_dets @ [1 / 2, -1 / 4, -1 / 4]
        expected += np.sqrt(case.priors[i] * case.priors[j]) * np.exp(-psi)
    assert Bound([case], 9).log(allocation) == pytest.approx(np.log(expected), abs=1e-8)


@given(seeds, st.integers(1, 9))
def test_the_likelihood_equals_the_dense_gaussian(rng, count):
    case, columns = random_case(rng, 1, 3), rng.normal(size=(2, count))
    found = case.sensors[0].log_likelihoods(columns, np.array([0]), count)[:, 0]
    expected = [
        multivariate_normal(*dense(case, [count], c)).logpdf(columns.ravel()) for c in (0, 1, 2)
    ]
    assert found - count * np.log(2 * np.pi) == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(12))
def test_the_error_on_draws_from_the_model_stays_under_the_bound(seed):
    rng, draws = np.random.default_rng(seed), 4000
    case, allocation = random_case(rng, 2, 2 + seed % 3, apart=0.8), rng.integers(1, 8, 2)
    error = 0
    for label, prior in enumerate(case.priors):
        runs = rng.multivariate_normal(*dense(case, allocation, label), draws)
        evidence = np.log(case.priors)[:, None]
        parts = np.split(runs, [2 * allocation[0]], axis=1)
        for model, count, part in zip(case.sensors, allocation, parts, strict=True):
            columns = part.reshape(draws, 2, count).transpose(1, 0, 2).reshape(2, -1)
            evidence = evidence + model.log_likelihoods(columns, np.arange(draws) * count, count)
        error += prior * np.mean(evidence.argmax(axis=0) != label)
    bound = np.exp(Bound([case], 8).log(allocation))
    assert 0 < error <= bound + 3 * np.sqrt(error / draws)


def test_a_bound_too_small_for_a_float_keeps_its_logarithm():
    log = Bound([random_case(np.random.default_rng(0), 2, 3, apart=100)], 200).log([100, 100])
    assert -np.inf < log < -1000


def test_cases_add_by_their_weights():
    cases = [random_case(np.random.default_rng(seed), 2, 3) for seed in (0, 1)]
    each = [np.exp(Bound([case], 5).log([2, 3])) for case in cases]
    mixed = [Case(c.sensors, c.priors, w) for c, w in zip(cases, (0.2, 0.8), strict=True)]
    assert np.exp(Bound(mixed, 5).log([2, 3])) == pytest.approx(0.2 * each[0] + 0.8 * each[1])


@pytest.mark.parametrize("phi", [0.5, 0.9])
def test_fitting_finds_the_model_that_made_the_data(phi):
    rng = np.random.default_rng(0)
    made = Autoregression(phi=phi, mean=[[0], [3]], drift=[[1], [4]], noise=[[0.5], [1]])
    runs = [rng.multivariate_normal(*dense(Case([made], None), [50], c), 600) for c in (0, 1)]
    rows = np.arange(60_000)
    found = Autoregression.fit(np.reshape(runs, (1, -1)), rows // 30_000, rows // 50, 2)
    assert found.phi == pytest.approx(phi, abs=0.03)
    for name in ("mean", "drift", "noise"):
        np.testing.assert_allclose(getattr(found, name), getattr(made, name), rtol=0.15, atol=0.1)


@pytest.mark.parametrize(
    "column",
    [np.zeros(200), np.full(200, 3e10), 1 + 1e-7 * (np.arange(200) % 2), np.arange(200) // 50],
    ids=["zero", "constant", "nearly constant", "correlation of 1"],
)
def test_degenerate_features_give_finite_results(column):
    columns, rows = np.float32([column]), np.arange(200)
    model = Autoregression.fit(columns, rows // 100, rows // 50, 2)
    bound = Bound([Case([model], np.array([0.5, 0.5]))], 200)
    assert np.isfinite([bound.log([200]), bound.approximate_log(np.array([7.5]))]).all()
    assert np.isfinite(model.log_likelihoods(columns, rows[:5], 50)).all()


@pytest.mark.parametrize("seed", range(5))
def test_white_features_are_fitted_as_uncorrelated(seed):
    columns, rows = np.random.default_rng(seed).normal(size=(4, 400)), np.arange(400)
    assert Autoregression.fit(columns, rows // 200, rows // 50, 2).phi < 0.1
