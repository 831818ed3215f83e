"""Transitions on HAPT: the best F, and how much cheaper a design is that comes within 5% of it.

`studies/transitions.toml` runs as it stands, for node power. It runs again with Boyd's complexity
as the cost, in the same space and on his grid. All use the same seed and split.
"""

import tempfile
from pathlib import Path

from objectives.records import read_toml
from optimizer import run_study
from tests.benchmarks import Row
from tests.needs import ROOT, shared

SHOWN = ("f1", "strict_f1", "even_f1", "precision", "recall", "auc")


def run(trials=400, jobs=2):
    for preset, cost in (("wide", "power_uw"), ("wide", "complexity"), ("boyd", "complexity")):
        study = read_toml(ROOT / "studies/transitions.toml")
        study["objectives"], study["options"]["preset"] = ["f1", cost], preset
        with tempfile.TemporaryDirectory() as scratch:
            data, out = shared("data/hapt.zip"), Path(scratch, "run")
            front = run_study(study, data=data, out=out, trials=trials, jobs=jobs).front()
        best = max(front, key=lambda trial: trial.figures["f1"])
        target = ("F 0.80", best.figures["f1"] >= 0.8) if cost == "power_uw" else ()
        yield Row(f"best of {trials}, {preset}, by {cost}", _summary(best), *target)
        near = [trial for trial in front if trial.figures["f1"] >= 0.95 * best.figures["f1"]]
        cheap = min(near, key=lambda trial: trial.figures[cost])
        times = best.figures[cost] / cheap.figures[cost]
        yield Row("cheapest within 5% of its F", f"{times:.1f} times cheaper: {_summary(cheap)}")


def _summary(trial):
    figures = trial.figures
    return (
        ", ".join(f"{name} {figures[name]:.3f}" for name in SHOWN)
        + f", test_f1 {trial.test['f1']:.3f}, {figures['false_alarms_per_hour']:.0f} false an hour"
        + f", delay {figures['delay_s']:.1f} s, complexity {figures['complexity']:.0f}"
        + f", modelled {figures['power_uw']:.1f} µW: {trial.summary}"
    )
