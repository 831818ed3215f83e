"""What the richer space is worth, on the demo and on HAPT.

Each F1 is the `test_f1` of the design with the best `f1`, as the mean over five splits. The old
space is the first release's, priced by the present model. For the least power, each split takes
its best `f1` under one cap on power, and the cap is raised until their mean `test_f1` is the old
space's.

MiniRocket is aeon's, with 2,000 kernels and a ridge classifier. It gets both sensors at 26 Hz, with
4 s every 2 s, and is scored by the same rules. It needs `pip install aeon`.
"""

import time
from functools import partial
from importlib.util import find_spec
from statistics import fmean, geometric_mean

import numpy as np
from sklearn.neural_network import MLPClassifier

from objectives.classifiers import mlp
from objectives.classifiers.descent import one_thread
from objectives.evaluation.predictions import Predictions
from objectives.features.training import Training
from objectives.signals.windows import cut_windows
from optimizer.definition.build import make_plan
from optimizer.definition.study_file import read_request
from search_spaces import Design, presets
from tests.benchmarks import Row
from tests.benchmarks.splits import THRIFTY, locked_f1, ready, results_on, task_for

SPLITS = range(5)
TARGETS = {"demo": (0.875, 0.90), "hapt": (0.90, 0.975)}
OLD = {
    "axes": ["x", "y", "z", "magnitude"],
    "features": list(presets.FEATURES[: presets.FEATURES.index("band_energies") + 1]),
    "classifier": ["nearest_centre", "naive_bayes", "lda", "tree", "knn", "forest"],
    **{"lda_shrinkage": 0, "selection": "none", "smoother": "none"},
}


def _best(studies):
    return [results.picks["best"] for results in studies]


def _mean_f1(studies, name, trials):
    return fmean(locked_f1(results, name, t) for results, t in zip(studies, trials, strict=True))


def _least_power(studies, name, wanted):
    """Return the first mean `test_f1` that reaches `wanted`, with the designs' mean power."""
    fronts = [
        [(trial.figures["power_uw"], locked_f1(results, name, trial)) for trial in results.front]
        for results in studies
    ]
    for cap_uw in sorted(power_uw for front in fronts for power_uw, _ in front):
        chosen = [max((each for each in front if each[0] <= cap_uw), default=0) for front in fronts]
        if all(chosen) and (f1 := fmean(f1 for _, f1 in chosen)) >= wanted:
            return f1, geometric_mean(power_uw for power_uw, _ in chosen)
    return None


def minirocket_f1(results, name):
    from aeon.classification.convolution_based import MiniRocketClassifier

    task = task_for(results, name)
    setup = task.setup(task.initial_designs(results.plan.space)["Many features and LDA"])
    store, branches = task.locked, setup.specs[0].branches
    (fold,), labelled = store.partition.folds, store.labelled(setup.timing)

    def windows(rows):
        grid = labelled.grid
        cut = []
        for branch in branches:
            ends = store.ends(branch.input, grid.recording[rows], grid.end_us[rows])
            counts = map(partial(store.counts, branch.input), branch.input.axes)
            cut += [cut_windows(each, ends, branch.shape.samples) for each in counts]
        return np.stack(cut, axis=1)

    own = np.isin(labelled.shards, fold.train)
    training = windows(labelled.rows[own])
    scale = training.std(axis=(0, 2), keepdims=True)
    model = MiniRocketClassifier(n_kernels=2000, random_state=0)
    model.fit(training / scale, labelled.labels[own])
    decided = model.predict(windows(store.deciding(labelled.grid, fold.test)) / scale)
    confidences = np.eye(len(store.classes))[decided].T
    segments = store.regular_segments(setup.timing)
    return Predictions.of(store.classes, segments, decided, confidences).scores()["f1"]


def space_rows(name):
    thrifty = [results_on(name, seed, 200, "thrifty", space=THRIFTY) for seed in SPLITS]
    whole = [results_on(name, seed, 400) for seed in SPLITS]
    spaces = {"one slow accelerometer, 200 trials": thrifty, "default space, 400 trials": whole}
    for (space, studies), target in zip(spaces.items(), TARGETS[name], strict=True):
        f1 = _mean_f1(studies, name, _best(studies))
        power_uw = geometric_mean(trial.figures["power_uw"] for trial in _best(studies))
        yield Row(f"{name}, {space}", f"{f1:.3f} at {power_uw:.0f} µW", str(target), f1 >= target)
    for pick in ("knee", "recommended"):
        trials = [results.picks[pick] for results in whole]
        power_uw = geometric_mean(trial.figures["power_uw"] for trial in trials)
        yield Row(
            f"{name}, its {pick}", f"{_mean_f1(whole, name, trials):.3f} at {power_uw:.0f} µW"
        )

    old = [results_on(name, seed, 400, "old", space=OLD) for seed in SPLITS]
    old_f1 = _mean_f1(old, name, _best(old))
    old_uw = geometric_mean(trial.figures["power_uw"] for trial in _best(old))
    yield Row(f"{name}, old space, 400 trials", f"{old_f1:.3f} at {old_uw:.0f} µW")
    f1, power_uw = _least_power(whole, name, old_f1) or (0, np.inf)
    result = f"{f1:.3f} at {power_uw:.0f} µW, {power_uw / old_uw:.2f} of the power"
    yield Row(f"{name}, the new space reaches that", result, "0.1", power_uw <= old_uw / 10)

    if find_spec("aeon"):
        yield Row(f"{name}, MiniRocket", f"{fmean(minirocket_f1(r, name) for r in whole):.3f}")


def gain_row(name):
    """Add one group to the usual statistics, in the folds of splits that no target uses."""
    usual = ("mean", "std", "minimum", "maximum", "skewness", "kurtosis", "correlation")
    axes, groups = ("x", "y", "z", "magnitude"), presets.FEATURES[len(OLD["features"]) :]
    variants = {"usual": (axes, usual), "channels": ((*axes, "vertical", "horizontal"), usual)}
    variants |= {group: (axes, (*usual, group)) for group in groups}
    variants |= {"all": (variants["channels"][0], (*usual, *groups))}
    scores, (study, dataset) = {key: [] for key in variants}, ready(name)
    for seed in range(20, 23):
        request = read_request(study | {"space": THRIFTY, "scoring": {"split_seed": seed}})
        plan, task = make_plan(request, dataset)
        plain = dict(next(iter(task.initial_designs(plan.space).values())))
        for key, (channels, features) in variants.items():
            design = Design(plain | {"acc.axes": channels, "features": features})
            scores[key].append(task.evaluate(design).scores["f1"])
    base = fmean(scores.pop("usual"))
    gains = ", ".join(f"{key} {fmean(found) - base:+.3f}" for key, found in scores.items())
    return Row(f"{name}, gains over LDA on the usual statistics ({base:.3f})", gains)


def trainer_row(rows=4096, inputs=100, units=16):
    """Both take the same number of steps, on synthetic rows."""
    rng = np.random.default_rng(0)
    table, labels = rng.normal(size=(rows, inputs)).astype(np.float32), rng.integers(6, size=rows)
    theirs = MLPClassifier((units,), batch_size=mlp.BATCH_ROWS)
    epochs, training = mlp.STEPS * mlp.BATCH_ROWS // rows, Training.of(table.T, labels, 6)

    def seconds(fit):
        fit()
        began = time.process_time()
        fit()
        return time.process_time() - began

    with one_thread():
        ours_s = seconds(lambda: mlp.Mlp.fit(training, {"mlp_units": units}))
        theirs_s = seconds(
            lambda: [theirs.partial_fit(table, labels, classes=range(6)) for _ in range(epochs)]
        )
    return Row(
        "Training a perceptron, against scikit-learn", f"{theirs_s / ours_s:.1f} times as fast"
    )


def run():
    for name in TARGETS:
        yield from space_rows(name)
        yield gain_row(name)
    yield trainer_row()
