import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import TypeAdapter
from sklearn.datasets import make_classification
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import ExtraTreesClassifier, RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import f1_score
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier, NearestCentroid
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import QuantileTransformer, StandardScaler
from sklearn.tree import DecisionTreeClassifier

from objectives.classifiers import adam, descent, logistic
from objectives.classifiers.registry import CLASSIFIERS, AnyClassifier
from objectives.features.binning import BINS, cut_into_bins
from objectives.features.training import Examples, Training


def problem(seed, rows=1200):
    table, labels = make_classification(
        2 * rows,
        8,
        n_informative=6,
        n_redundant=0,
        n_classes=4,
        weights=[0.4, 0.3, 0.2],
        random_state=seed,
    )
    table = (table * np.logspace(-1, 3, 8) + 50).astype(np.float32)
    return table[:rows], labels[:rows], table[rows:], labels[rows:]


def fitted(name, table, labels, classes=4, **sizes):
    presets = {key: values[0] for key, values in CLASSIFIERS[name].sizes.items()}
    return CLASSIFIERS[name].fit(Training.of(table.T, labels, classes), presets | sizes)


@pytest.mark.parametrize(
    ("name", "sizes", "oracle"),
    [
        ("naive_bayes", {}, GaussianNB(var_smoothing=0)),
        ("lda", {}, LinearDiscriminantAnalysis("lsqr")),
        *(
            ("lda", {"lda_shrinkage": s}, LinearDiscriminantAnalysis("lsqr", shrinkage=s))
            for s in (0.01, 0.5, 1)
        ),
        ("knn", {"knn_neighbours": 5, "knn_instances": 9999}, KNeighborsClassifier(5)),
    ],
)
def test_probabilities_agree_with_scikit_learn(name, sizes, oracle):
    train, labels, test, _ = problem(0)
    expected = make_pipeline(StandardScaler(), oracle).fit(train, labels).predict_proba(test)
    ours = fitted(name, train, labels, **sizes).confidences(test.T)
    np.testing.assert_allclose(ours.T, expected, atol=2e-4)


@pytest.mark.parametrize("kept", [(0, 1, 2, 3), (1, 3)])
def test_logistic_regression_reaches_scikit_learns_optimum(kept):
    train, labels, test, _ = problem(0)
    train, labels = train[own := np.isin(labels, kept)], labels[own]
    oracle = LogisticRegression(C=1 / logistic.PENALTY, solver="newton-cholesky", tol=1e-6)
    expected = make_pipeline(StandardScaler(), oracle).fit(train, labels).predict_proba(test)
    ours = fitted("logistic", train, labels).confidences(test.T)
    np.testing.assert_allclose(ours[list(kept)].T, expected, atol=0.005)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_the_perceptron_takes_the_steps_of_scikit_learns():
    train, labels, _, _ = problem(0, rows=640)
    rows = StandardScaler().fit_transform(train)
    first, last = adam.initial_layers(8, 16, 4)
    adam.train(first, last, rows, labels, 64, np.full(50, 0.01), 0.1)
    steps = {"batch_size": 64, "learning_rate_init": 0.01, "max_iter": 5, "shuffle": False}
    theirs = MLPClassifier((16,), alpha=0.1, random_state=0, **steps).fit(rows, labels)
    for ours, weights, biases in zip((first, last), theirs.coefs_, theirs.intercepts_, strict=True):
        np.testing.assert_allclose(ours, np.vstack([weights, biases]), atol=1e-3)


def test_the_perceptron_never_names_a_class_that_it_did_not_see():
    train, labels, test, truth = problem(0)
    own, tested = np.isin(labels, (1, 3)), np.isin(truth, (1, 3))
    said = fitted("mlp", train[own], labels[own], mlp_units=16).confidences(test.T)
    assert said[[0, 2]].max() < 1e-30
    assert np.mean(said.argmax(axis=0)[tested] == truth[tested]) > 0.85


def test_the_perceptrons_few_steps_lose_little_against_a_long_training():
    train, labels, test, truth = problem(0)
    patient = MLPClassifier((32,), learning_rate_init=0.003, tol=1e-3, max_iter=500, random_state=0)
    theirs = make_pipeline(StandardScaler(), patient).fit(train, labels).score(test, truth)
    ours, linear = (
        np.mean(fitted(name, train, labels, mlp_units=32).confidences(test.T).argmax(0) == truth)
        for name in ("mlp", "logistic")
    )
    assert ours > max(theirs - 0.02, linear + 0.1)


@pytest.mark.parametrize("name", ["logistic", "mlp"])
def test_training_repeats_exactly_and_keeps_a_class_of_one_row(name):
    train, labels, _, _ = problem(5, rows=2 * descent.MOST_ROWS)
    labels[7] = 4
    first, second = (fitted(name, train, labels, classes=5) for _ in range(2))
    assert first.model_dump() == second.model_dump()
    assert first.biases[4] > -100


def test_nearest_centre_agrees_with_scikit_learn():
    train, labels, test, _ = problem(1)
    expected = make_pipeline(StandardScaler(), NearestCentroid()).fit(train, labels).predict(test)
    assert (fitted("nearest_centre", train, labels).confidences(test.T).argmax(0) == expected).all()


@pytest.mark.parametrize(
    ("name", "sizes", "oracle"),
    [
        ("tree", {"tree_depth": 4}, DecisionTreeClassifier(max_depth=4)),
        ("tree", {"tree_depth": 8}, DecisionTreeClassifier(max_depth=8)),
        (
            "forest",
            {"forest_trees": 16, "forest_depth": 8},
            RandomForestClassifier(16, max_depth=8),
        ),
    ],
)
def test_trees_score_within_a_hundredth_of_scikit_learn(name, sizes, oracle):
    gaps = []
    for seed in range(10):
        train, labels, test, truth = problem(seed)
        theirs = (
            oracle.set_params(criterion="entropy", random_state=0).fit(train, labels).predict(test)
        )
        ours = fitted(name, train, labels, **sizes).confidences(test.T).argmax(axis=0)
        gaps.append(np.subtract(*(f1_score(truth, p, average="macro") for p in (ours, theirs))))
    assert abs(np.mean(gaps)) < 0.01


def test_extra_trees_score_as_scikit_learns_do_on_ranks():
    """Cuts are drawn among bins of equal counts, and so evenly over ranks."""
    gaps, trees = [], ExtraTreesClassifier(32, max_depth=10, criterion="entropy", random_state=0)
    for seed in range(6):
        train, labels, test, truth = problem(seed)
        theirs = make_pipeline(QuantileTransformer(), trees).fit(train, labels).predict(test)
        model = fitted("extra_trees", train, labels, extra_trees_trees=32, extra_trees_depth=10)
        ours = model.confidences(test.T).argmax(axis=0)
        gaps.append(np.subtract(*(f1_score(truth, p, average="macro") for p in (ours, theirs))))
    assert abs(np.mean(gaps)) < 0.01


def test_a_tree_equals_scikit_learns_where_bins_lose_nothing():
    train, labels, _, _ = problem(2)
    train = np.rint(StandardScaler().fit_transform(train) * 5).astype(np.float32)
    oracle = DecisionTreeClassifier(criterion="entropy", max_depth=4).fit(train, labels)
    ours = fitted("tree", train, labels, tree_depth=4).confidences(train.T)
    np.testing.assert_allclose(ours.T, oracle.predict_proba(train), atol=0.006)


@pytest.mark.parametrize("name", CLASSIFIERS)
@pytest.mark.parametrize(
    "kind", ["constant", "two rows", "repeated", "huge", "one class", "ordinary"]
)
def test_contract(name, kind):
    table, labels, _, _ = problem(3, rows=100)
    table, labels = {
        "constant": (np.full_like(table, 7.3), labels),
        "two rows": (table[:2], np.array([0, 3])),
        "repeated": (table[:, [0, 0, 1, 1]], labels),
        "huge": (table * 1e10, labels),
        "one class": (table, np.full_like(labels, 2)),
        "ordinary": (table, labels),
    }[kind]
    model = fitted(name, table, labels, classes=5)
    confidences = model.confidences(table.T)
    np.testing.assert_allclose(confidences.sum(axis=0), 1)
    assert set(confidences.argmax(axis=0)) <= set(labels)
    assert model.confidences(table[:0].T).shape == (5, 0)

    stored = TypeAdapter(AnyClassifier).validate_json(model.model_dump_json())
    np.testing.assert_array_equal(stored.confidences(table.T), confidences)
    least = model.least(table.shape[1], 5, {key: each[0] for key, each in model.sizes.items()})
    for operation in least.ops.__slots__:
        assert getattr(least.ops, operation) <= getattr(model.demand().ops, operation)
    assert least.flash_bytes <= model.demand().flash_bytes
    assert least.ram_bytes <= model.demand().ram_bytes


def test_knn_keeps_its_limit_and_every_class():
    train, labels, _, _ = problem(4)
    assert np.bincount(fitted("knn", train, labels, knn_instances=32).labels).tolist() == [8] * 4


@given(st.integers(0, 999))
def test_sums_by_shard_equal_those_of_the_training_rows(seed):
    rng = np.random.default_rng(seed)
    shards, labels = np.divmod(np.sort(rng.integers(12, size=150)), 3)
    columns = (rng.normal(size=(4, 150)) + 1000 * shards).astype(np.float32)
    training = Examples(columns, labels, shards, 3).training((0, 2, 3))
    by_class = [columns[:, (shards != 1) & (labels == c)].astype(float) for c in range(3)]
    np.testing.assert_allclose(training.moments.means, [rows.mean(axis=1) for rows in by_class])
    np.testing.assert_allclose(training.moments.variances, [r.var(axis=1) for r in by_class], 1e-6)
    np.testing.assert_allclose(
        training.within, sum(np.cov(r, ddof=0) * r.shape[1] for r in by_class), 1e-6
    )


@given(st.lists(st.floats(-1e6, 1e6, width=32), min_size=1, max_size=400))
def test_codes_count_the_edges_below(values):
    values = np.array(values, dtype=np.float32)
    bins = cut_into_bins(values)
    assert bins.codes.tolist() == np.searchsorted(bins.edges, values).tolist()
    if len(set(values)) <= BINS:
        assert len(set(bins.codes)) == len(set(values))
