"""The screened sampler's steps, each against an independent computation."""

from collections import Counter

import moocore
import numpy as np
import optuna
import pytest
from optuna.distributions import CategoricalDistribution
from scipy.stats import chi2_contingency
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel, WhiteKernel

from objectives.figures import Figure
from optimizer.goals import Goals
from optimizer.search.acquisition import Acquisition
from optimizer.search.breeding import breed, dominance
from optimizer.search.history import History
from optimizer.search.selection import Generation, Selection
from optimizer.search.surrogate import Kernel, Surrogate, coordinates
from search_spaces.dimensions import Allotment, Choice, Subset, When
from search_spaces.space import Space


def history_of(results, objectives, genes=None):
    """The columns after the objectives are figures that must be at most 0."""
    names = "abcdef"[: len(results[0])]
    limits = {f"max_{name}": 0 for name in names[objectives:]}
    goals = Goals.of([Figure(name, name, False) for name in names], names[:objectives], limits)
    genes = np.zeros((len(results), 1), dtype=np.int16) if genes is None else genes
    history = History(goals, genes.shape[1])
    history.extend(
        [(g, dict(zip(names, r, strict=True))) for g, r in zip(genes, results, strict=True)]
    )
    return history


def test_children_bred_in_bulk_are_distributed_as_optunas_are():
    space = Space(tuple(Choice(name, (0, 1, 2, 3)) for name in "012"))
    parents = np.repeat(np.arange(4, dtype=np.int16), 3).reshape(4, 3)
    history = history_of([[0, 1, -1], [1, 0, -1], [2, 2, -1], [0, 0, 1]], 2, parents)
    selection, rng, count = Selection(2, 4, np.asarray), np.random.default_rng(0), 3000
    trials = selection.contenders(history, np.arange(4), 4)
    for trial in trials:
        trial.params = dict(zip("012", parents[trial.number].tolist(), strict=True))
    generation = Generation(selection.study, trials, 4)
    genes = dict.fromkeys("012", CategoricalDistribution(range(4)))
    theirs = space.random(rng, count)
    for child in theirs:
        inherited = generation.sample_relative(selection.study, trials[0], genes)
        child[list(map(int, inherited))] = list(inherited.values())

    def agreement(beats, mutation_share):
        ours = breed(space, parents, beats, 10 * count, mutation_share, selection.study, rng)
        tallies = [np.bincount(rows @ [16, 4, 1], minlength=64) for rows in (ours, theirs)]
        return chi2_contingency(tallies).pvalue

    beats = dominance(history.results, 2)
    assert agreement(beats, 1 / 3) > 0.01
    assert max(agreement(beats.T, 1 / 3), agreement(beats, 1 / 2)) < 1e-6


@pytest.mark.parametrize(("objectives", "slack"), [(1, 1), (2, 1), (3, 1), (2, -1.5)])
def test_the_elite_is_the_one_that_optuna_picks_from_all_trials(objectives, slack):
    results = np.random.default_rng(0).normal(size=(120, objectives + 1))
    results[:, -1] -= slack
    history, trials = history_of(results, objectives), []
    for number, row in enumerate(history.results):
        trials.append(optuna.trial.create_trial(values=row[:-1].tolist()))
        trials[-1].number = number
        trials[-1].set_constraint("limit", row[-1])
    selection = Selection(objectives, 20, np.asarray)
    expected = sorted(trial.number for trial in Generation(selection.study, trials, 20).elite)
    assert selection.best(history, selection.living(history), 20).tolist() == expected


def test_the_archive_stays_small_and_keeps_the_front():
    results = np.random.default_rng(0).normal(size=(3000, 2))
    living = Selection(2, 50, np.asarray).living(history_of(results, 2))
    assert len(living) < 512
    assert set(np.flatnonzero(moocore.is_nondominated(results))) <= set(living)


def test_the_surrogate_is_scikit_learns_gaussian_process():
    rng = np.random.default_rng(0)
    points, others, values = rng.random((30, 3)), rng.random((5, 3)), rng.normal(size=30)
    kernel, centred = Kernel(np.array([0.5, 2.0, 4.0]), 0.1), values - values.mean()
    shape = RBF((2 * kernel.weights) ** -0.5) + WhiteKernel(kernel.noise)
    variance = centred @ np.linalg.solve(shape(points), centred) / len(points)
    theirs = GaussianProcessRegressor(ConstantKernel(variance) * shape, optimizer=None)
    mean, deviation = theirs.fit(points, centred).predict(others, return_std=True)
    ours = Surrogate(kernel, points, values).predict(others)
    assert ours[0] == pytest.approx(mean + values.mean(), abs=1e-4)  # ours is in float32
    assert ours[1] ** 2 == pytest.approx(deviation**2 - variance * kernel.noise, abs=1e-4)
    slope = theirs.log_marginal_likelihood(theirs.kernel_.theta, eval_gradient=True)[1]
    assert kernel.slope(points, values) == pytest.approx(slope[1:] * [-0.5, -0.5, -0.5, 1])


def test_the_kernel_learns_which_genes_matter():
    points = np.random.default_rng(0).integers(2, size=(80, 12)).astype(float)
    weights = Kernel.fitted(points, points[:, 3] * points[:, 7]).weights
    assert set(np.argsort(weights)[-2:]) == {3, 7}


def test_rows_have_the_same_coordinates_exactly_where_they_mean_one_design():
    space = Space(
        (
            Subset("items", ("a", "b")),
            Choice("name", ("x", "y"), (When("items", ("b",)),)),
            Choice("size", (8, 2, 4), (When("name", ("y",)),)),
            Allotment("turns", ("p", "q"), 2, spare=True),
        )
    )
    rows = space.random(np.random.default_rng(0), 2000)
    pairs = set(zip(map(space.decode, rows), map(tuple, coordinates(space, rows)), strict=True))
    assert len(pairs) == len({point for _, point in pairs}) == space.size


@pytest.mark.parametrize("objectives", [1, 2, 3])
def test_a_gain_comes_before_a_dominated_design_and_that_before_a_broken_limit(objectives):
    known = np.hstack([1 + np.eye(objectives), np.zeros((objectives, 1))])
    candidates = np.array([[*[loss] * objectives, over] for loss, over in [(0, 1), (3, 0), (1, 0)]])
    acquisition = Acquisition(known, objectives, np.random.default_rng(0))
    assert acquisition.choose(candidates, candidates, 9).tolist() == [2, 1, 0]


def test_one_gap_gets_one_design():
    known = np.array([[0, 10], [5, 5], [10, 0]])
    candidates = np.array([[2, 7], [2.1, 7], [8, 3]])
    acquisition = Acquisition(known, 2, np.random.default_rng(0))
    assert set(acquisition.choose(candidates, candidates, 2)) == {0, 2}
    acquisition.expect(candidates[:1], candidates[:1])
    assert acquisition.choose(candidates, candidates, 1).tolist() == [2]


def test_an_uncertain_region_leaves_places_for_a_smaller_gain():
    known = np.array([[0, 10], [5, 5], [10, 0]])
    likely = np.array([*[[6, 6]] * 8, [9, 0.5]])
    optimistic = np.array([*[[2, 2]] * 8, [9, 0.5]])
    acquisition = Acquisition(known, 2, np.random.default_rng(0))
    assert acquisition.choose(likely, optimistic, 3).tolist() == [0, 8, 1]


def test_varied_subsets_have_every_size_and_favour_no_item():
    rows = Space((Subset("items", tuple("abcdefghijkl")),)).varied(np.random.default_rng(0), 4000)
    sizes = Counter(rows.sum(axis=1).tolist())
    assert sorted(sizes) == list(range(1, 13))
    assert min(sizes.values()) > 100
    assert np.ptp(rows.mean(axis=0)) < 0.05


def test_a_neighbour_differs_in_one_gene_that_applies():
    space = Space(
        (
            Choice("name", ("x", "y", "z")),
            Choice("size", (1, 2), (When("name", ("y",)),)),
            Subset("items", tuple("abcdef")),
        )
    )
    rows = np.zeros((1000, 8), dtype=np.int16)
    changed = space.neighbours(np.random.default_rng(0), rows) != rows
    assert (changed.sum(axis=1) == 1).all()
    assert changed.mean(axis=0)[:2] == pytest.approx([0.5, 0], abs=0.05)
