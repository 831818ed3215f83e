"""Gesture spotting: the search on the public gestures, and each rule for null at its best.

`studies/spotting.toml` runs as it stands on two workers, timed from reading the data to the written
report. That search spends most of its trials on the rule that wins. So it is run again for each
rule with `null` pinned, on the same seed and split, and the designs with the highest `f1` are set
side by side. Ward's finding on insertions is checked on a synthetic stream of sound and motion.
"""

import tempfile
import time
from pathlib import Path

from objectives.records import read_toml
from optimizer import run_study
from tests.benchmarks import Row
from tests.needs import ROOT, shared
from tests.objectives.tasks.spotting.designs import alone_and_fused

STUDY = ROOT / "studies/spotting.toml"
SHOWN = ("event_f1", "insertion", "deletion", "substitution", "serious_error")


def run(trials=150, trials_a_rule=100, jobs=2):
    scores = alone_and_fused()
    limit = min(scores[name]["insertion"] for name in list(scores)[:2]) / 2
    for place, (name, each) in enumerate(scores.items()):
        target = (f"under {limit:.1%}", each["insertion"] < limit) if place >= 2 else ()
        result = f"{each['insertion']:.1%} of the time, f1 {each['f1']:.3f}"
        yield Row(f"synthetic insertions, {name}", result, *target)

    with tempfile.TemporaryDirectory() as scratch:

        def search(study, name, trials):
            data, out = shared("data/gestures.zip"), Path(scratch, name)
            return run_study(study, data=data, out=out, trials=trials, jobs=jobs)

        began = time.perf_counter()
        whole = search(STUDY, "all", trials)
        seconds, best = time.perf_counter() - began, whole.pick("best")
        yield Row(f"{trials} trials", f"{seconds:.0f} s", "under 600 s", seconds < 600)
        yield Row("best design", _summary(best), "f1 0.78", best.figures["f1"] >= 0.78)
        yield Row("knee", _summary(whole.pick("knee")))
        for rule in ("comp", "logistic", "threshold", "class"):
            study = read_toml(STUDY)
            study["space"]["null"] = rule
            best = search(study, rule, trials_a_rule).pick("best")
            source = best.design.get("thresholds_from")
            rule_used = f"{rule}, thresholds from {source}" if source else rule
            yield Row(f"best of {trials_a_rule} with null = {rule_used}", _summary(best))


def _summary(trial):
    figures = trial.figures
    return (
        f"f1 {figures['f1']:.3f}, test_f1 {trial.test['f1']:.3f}, "
        + ", ".join(f"{name} {figures[name]:.3f}" for name in SHOWN)
        + f", modelled {figures['power_uw']:.0f} µW: {trial.summary}"
    )
