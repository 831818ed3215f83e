"""What the search of the node and waking on doubt gain, in the default space over five splits."""

from statistics import fmean

import numpy as np

from optimizer import open_study
from tests.benchmarks import Row
from tests.benchmarks.splits import first, folder, locked_f1, results_on, usual_trials

SPLITS = range(5)
# The node that every study had before it was searched.
FIXED_NODE = """\
extends = "nrf52840"
sensors.accelerometer.part = "lis3dh"
bus.kind = "i2c"
link.interval_s = 1
"""


def best_within(results, budget_uw):
    within = [trial for trial in results.front if trial.figures["power_uw"] <= budget_uw]
    return max(within, key=lambda trial: trial.figures["f1"], default=None)


def least_power_uw(studies, score_of, wanted):
    """The least budget at which the best designs within it reach a score, on average."""
    for budget_uw in sorted(t.figures["power_uw"] for each in studies for t in each.front):
        trials = [best_within(results, budget_uw) for results in studies]
        if all(trials) and fmean(map(score_of, studies, trials)) >= wanted:
            return budget_uw
    return np.inf


def thrifty_rows(name, studies, wanted):
    power_uw = least_power_uw(studies, lambda _, trial: trial.expected.f1, wanted)
    reached = fmean(best_within(results, 26).expected.f1 for results in studies)
    result = f"{power_uw:.1f} µW; within 26 µW it is {reached:.3f}"
    yield Row(f"{name}: power for an expected F1 of {wanted}", result, "26 µW", power_uw <= 26)
    for pick in "recommended", "knee", "best":
        trials = [results.picks[pick] for results in studies]
        found = [
            (t.figures["f1"], t.expected.f1, locked_f1(results, name, t), t.figures["power_uw"])
            for results, t in zip(studies, trials, strict=True)
        ]
        result = "{:.3f}, {:.3f}, {:.3f} at {:.0f} µW".format(*np.mean(found, axis=0))
        yield Row(f"{name}, {pick}: f1, expected_f1 and test_f1", result)


def waking_rows(name, studies, wanted):
    (board := folder() / "fixed.toml").write_text(FIXED_NODE)
    fixed = [first(open_study(each.folder)._results(board), len(each.stored)) for each in studies]
    own = dict(zip((each.folder for each in studies), studies, strict=True))
    known = {}

    def locked(results, trial):
        if (key := (results.folder, trial.number)) not in known:
            known[key] = locked_f1(own[results.folder], name, trial)
        return known[key]

    powers = [least_power_uw(each, locked, wanted) for each in (studies, fixed)]
    result = "{:.0f} µW, or {:.0f} µW on the fixed node".format(*powers)
    yield Row(f"{name}: power for a test_f1 of {wanted}", result)
    doubting = [sum(t.design.get("wake") == "doubt" for t in each.front) for each in studies]
    yield Row(f"{name}: front designs that wake on doubt, by split", str(doubting))


def run():
    for name, expected, locked in (("demo", 0.85, 0.9), ("hapt", 0.87, 0.94)):
        studies = [results_on(name, seed, usual_trials(name)) for seed in SPLITS]
        yield from thrifty_rows(name, studies, expected)
        yield from waking_rows(name, studies, locked)
