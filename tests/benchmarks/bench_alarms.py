"""Alarms: the falls beside a short script, another kind of event, and the time that a search takes.

`studies/falls.toml` runs as it stands on five splits. Its recommended and best designs are scored
on the locked people, at that rate and at two others, to which they are moved as by `export`. The
script, `impact_trigger.py`, runs unchanged: five deals of five folds, with nothing locked. It pads
each recording, and so counts false alarms over all 2.9 h of null, where a design watches less. The
study's `[wear]` was added after one person had failed on the locked side of the first five splits.
So it is also run on five fresh splits, and without that table.

The sneezes are ESC-10 (Piczak 2015; commit 553c8f1 of github.com/karolpiczak/ESC-10), in the folder
that `WATTFRONT_ESC10` names: 40 clips that hold a sneeze, and 360 of nine other sounds. The study
has the default space and 100 trials. The baseline is a random forest on the MFCC statistics of
each second, on the same splits, with its threshold set in the same way.
"""

import os
import re
import subprocess
import sys
import tempfile
import time
from functools import cache
from pathlib import Path

import numpy as np
from scipy import fft, signal
from sklearn.ensemble import RandomForestClassifier
from sklearn.model_selection import PredefinedSplit, cross_val_predict

from objectives import read_dataset
from objectives.evaluation.splits import Scoring, split
from objectives.records import read_toml
from optimizer import run_study
from optimizer.definition.build import task_of
from optimizer.demo import write_demo
from optimizer.export.refitting import at_operating_point
from tests.benchmarks import Row
from tests.benchmarks.splits import folder
from tests.needs import ROOT, SHARED

FALLS = SHARED / "data/falls.zip"
STUDY = read_toml(ROOT / "studies/falls.toml")
RATES = (24, 120, 480)
SPLITS = range(5)
SNEEZE = "Person sneeze"


def run():
    yield from falls()
    yield from falls("falls on fresh splits", range(5, 10))
    yield from falls("falls without wear", wear={})
    yield from script()
    yield from sneezes()
    yield from speed()


def locked_scores(name, study, dataset, rates, splits=SPLITS):
    """Return, by pick and rate, each split's locked sensitivity, rate and hours, and the power."""
    found = {}
    for seed in splits:
        own = study | {"scoring": study.get("scoring", {}) | {"split_seed": seed}}
        results = run_study(
            own, data=dataset, out=folder() / f"{name.replace(' ', '-')}-{seed}", jobs=1
        )._results()
        task = task_of(results.plan, dataset, 1000)
        for pick in ("recommended", "best"):
            trial = results.pick(pick)
            for rate in rates:
                moved = at_operating_point(results.plan, task, {"false_alarms_per_day": rate})[1]
                setup = moved.setup(trial.design)
                scores = moved.judge(setup, moved.cross_validate(setup, moved.locked)).scores()
                row = [scores[key] for key in ("sensitivity", "false_alarms_per_day", "null_hours")]
                row += [trial.figures["power_uw"], results.expected(trial).value]
                found.setdefault((pick, rate), []).append(row)
    return found


def in_words(rows):
    sensitivity, rate, hours, power_uw, expected = np.mean(rows, axis=0)
    each = ", ".join(f"{row[0]:.2f}" for row in rows)
    return (
        f"{sensitivity:.3f} ({each}) at {rate:.0f} a day, in {hours:.2f} h a split; "
        f"modelled {power_uw:.1f} µW; the study expected {expected:.3f}"
    )


def falls(name="falls", splits=SPLITS, **tables):
    dataset = read_dataset(FALLS, **STUDY["data"])
    for (pick, rate), rows in locked_scores(name, STUDY | tables, dataset, RATES, splits).items():
        sensitivity, gave = np.mean(rows, axis=0)[:2]
        target = ("0.87, within 180 a day", sensitivity >= 0.87 and gave <= 180) * (rate == 120)
        yield Row(f"{name}, {pick}, locked, {rate} a day", in_words(rows), *target)


def script():
    words = [sys.executable, SHARED / "baselines/impact_trigger.py", FALLS]
    printed = subprocess.run(words, check=True, capture_output=True, text=True).stdout
    for asked, sensitivity, gave in re.findall(r"for (\d+) .* ([\d.]+) at ([\d.]+) ", printed):
        result = f"{sensitivity} at {24 * float(gave):.0f} a day"
        yield Row(f"falls, the script, {24 * int(asked)} a day", result)


def sneezes(rate=480):
    if not (clips := os.environ.get("WATTFRONT_ESC10")):
        yield Row("sneezes", "not run: set WATTFRONT_ESC10")
        return
    dataset = read_dataset(clips, pattern="* - {label}/*-{source}-*.ogg", clips=True)
    options = {"events": [SNEEZE], "false_alarms_per_day": rate}
    study = {"task": "alarm", "options": options, "search": {"trials": 100}}
    for (pick, _), rows in locked_scores("sneezes", study, dataset, [rate]).items():
        yield Row(f"sneezes, {pick}, locked, {rate} a day", in_words(rows))
    sides = (split(dataset, Scoring(split_seed=seed)).locked for seed in SPLITS)
    sensitivity, gave = np.mean([plain_forest(each, rate) for each in sides], axis=0)
    yield Row(f"sneezes, the baseline, {rate} a day", f"{sensitivity:.3f} at {gave:.0f} a day")


@cache
def mfcc_statistics(clip):
    """Return (seconds, 40): the mean and deviation of 20 MFCC, at 16 kHz."""
    (sound,) = clip.signals.values()
    samples = signal.resample_poly(sound.samples[:, 0], 16_000, round(sound.rate_hz))
    hz, _, power = signal.spectrogram(np.resize(samples, 80_256), 16_000, "hann", 512, 256)
    edges = 700 * (np.geomspace(1, 1 + 8000 / 700, 34) - 1)
    bands = np.array([np.interp(hz, edges[at : at + 3], [0, 1, 0]) for at in range(32)])
    mfcc = fft.dct(np.log(bands @ power + 1e-12), axis=0)[:20, :310].reshape(20, 5, -1)
    return np.vstack([mfcc.mean(axis=2), mfcc.std(axis=2)]).T


def plain_forest(partition, rate):
    """A clip raises one alarm at most, if any of its seconds is above the threshold."""
    table = np.vstack([mfcc_statistics(clip) for clip in partition.recordings])
    truth = np.array([clip.spans[0].label == SNEEZE for clip in partition.recordings])
    locked, forest = partition.scored, RandomForestClassifier(100, random_state=0)
    train = table[~locked.repeat(5)], truth[~locked].repeat(5)
    folds = PredefinedSplit(partition.shards[~locked].repeat(5))
    inner = cross_val_predict(forest, *train, cv=folds, method="predict_proba")[:, 1]
    null = np.sort(inner.reshape(-1, 5).max(axis=1)[~truth[~locked]])[::-1]
    scores = forest.fit(*train).predict_proba(table[locked.repeat(5)])[:, 1]
    raised = scores.reshape(-1, 5).max(axis=1) > null[int(rate * len(null) * 5 / 86_400)]
    return raised[truth[locked]].mean(), raised[~truth[locked]].mean() * 86_400 / 5


def speed():
    """In processor time, each in one process, and with the front's scoring and the report."""
    seconds = []
    with tempfile.TemporaryDirectory() as scratch:
        demo = write_demo(Path(scratch, "demo"))
        for name, study, data, trials in (("a", demo, None, 600), ("b", STUDY, FALLS, 300)):
            began = time.process_time()
            run_study(study, data=data, out=Path(scratch, name), trials=trials, jobs=1)
            seconds.append(time.process_time() - began)
    times = seconds[1] / seconds[0]
    result = f"{seconds[1]:.0f} s against {seconds[0]:.0f} s, or {times:.1f} times"
    yield Row("300 trials on the falls, against the demo's 600", result, "5 times", times <= 5)
