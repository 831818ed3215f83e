"""Kitchen sounds: the search against two baselines on the same splits, and its speed.

`studies/kitchen.toml` runs as it stands on two workers, timed from reading the data to the written
report, beside as many trials of the plain script on HAPT.

Both baselines use only NumPy, SciPy and scikit-learn, and give each whole clip one row. The simple
one is LDA on the mean log spectrum of 24 frames of 64 samples. The usual one is a forest of 100
trees on the mean and deviation of 20 MFCC from 40 bands, with frames of 512 every 256 samples.
An interval is the middle 95% of the F1 when the sources are drawn again.
"""

import tempfile
import time
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import dct, rfft
from scipy.signal import get_window
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import RandomForestClassifier

from objectives.evaluation.predictions import Predictions
from objectives.metrics.truth import Segments
from optimizer import run_study
from optimizer.definition.build import load_data, make_plan
from optimizer.definition.study_file import read_request
from optimizer.report.intervals import Resampled
from tests.benchmarks import Row
from tests.benchmarks.yardstick import plain_trials
from tests.needs import ROOT, shared

STUDY = ROOT / "studies/kitchen.toml"


def run(trials=1000, jobs=2, timed=True):
    data, request = shared("data/kitchen.zip"), read_request(STUDY)
    dataset = load_data(request, data)[0]
    task = make_plan(request, dataset)[1]
    sides = task.context.split.search, task.context.split.locked
    for name, model in {
        "simple": (_log_spectrum, LinearDiscriminantAnalysis()),
        "MFCC": (mfcc, RandomForestClassifier(100, random_state=0)),
    }.items():
        sheets = (baseline(task.context, side, *model) for side in sides)
        yield Row(f"{name} baseline", _summary(*sheets))

    def summary(trial):
        detail = task.inspect(trial.design)
        power = f"modelled {trial.figures['power_uw']:.0f} µW"
        return f"{_summary(detail.search, detail.locked)}, {power}: {trial.summary}"

    with tempfile.TemporaryDirectory() as scratch:
        began = time.perf_counter()
        study = run_study(STUDY, data=data, out=Path(scratch, "a"), trials=trials, jobs=jobs)
        speed = trials / (time.perf_counter() - began)
        best = study.pick("best")
        yield Row(f"best of {trials}", summary(best), "f1 0.42", best.figures["f1"] >= 0.42)
        yield Row(f"knee of {trials}", summary(study.pick("knee")))
        if timed:
            plain = trials / plain_trials()[trials - 1]["seconds"]
            target = f"twice the plain script's {plain:.1f}"
            yield Row("trials a second", f"{speed:.1f}", target, speed >= 2 * plain)


def _log_spectrum(samples):
    starts = np.linspace(0, len(samples) - 64, 24).astype(int)
    return np.log(np.abs(rfft(sliding_window_view(samples, 64)[starts])) + 1e-6).mean(axis=0)


def log_mel(samples):
    power = np.abs(rfft(sliding_window_view(samples, 512)[::256] * get_window("hann", 512))) ** 2
    edges_hz = 700 * np.expm1(np.linspace(0, np.log1p(8000 / 700), 42))
    bands = [
        np.interp(np.linspace(0, 8000, 257), edges_hz[i : i + 3], [0, 1, 0]) for i in range(40)
    ]
    return np.log(power @ np.transpose(bands) + 1e-10)


def mfcc(samples):
    coefficients = dct(log_mel(samples), norm="ortho")[:, :20]
    return np.append(coefficients.mean(axis=0), coefficients.std(axis=0))


def baseline(context, side, features, model):
    """Return the scores in the folds of a side: the search's, or the locked sources."""
    classes = context.dataset.classes
    rows = np.array([features(each.signals["mic"].samples[:, 0]) for each in side.recordings])
    labels = np.array([classes.index(each.spans[0].label) for each in side.recordings])
    confidences = np.zeros((len(rows), len(classes)))
    for fold in side.folds:
        train, test = np.isin(side.shards, fold.train), side.shards == fold.test
        confidences[test] = model.fit(rows[train], labels[train]).predict_proba(rows[test])
    clips = np.flatnonzero(side.scored)
    pieces = Segments(clips, 0.0 * clips, np.ones(len(clips)), labels[clips], clips)
    return Predictions.of(classes, pieces, confidences.argmax(axis=1), confidences.T).detail(side)


def _summary(search, locked):
    def scored(sheet):
        low, high = Resampled({0: sheet}).interval(0)
        return f"{sheet.scores['f1']:.3f} ({low:.2f} to {high:.2f})"

    return f"f1 {scored(search)}, test_f1 {scored(locked)}"
