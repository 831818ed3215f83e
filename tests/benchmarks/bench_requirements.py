"""Whether the recommendation meets a requirement, and whether a lead score other than F1 holds.

Each figure is a mean over splits, in the default space.
"""

from statistics import geometric_mean

import numpy as np

from objectives.metrics.scores import SCORES, TIME_ERROR
from optimizer import run_study
from optimizer.goals import Requirement
from optimizer.results.cautions import no_answer
from tests.benchmarks import Row
from tests.benchmarks.bench_answer import shuffled
from tests.benchmarks.splits import folder, locked_f1, ready, results_on, usual_trials
from tests.needs import ROOT, SHARED

SPLITS = range(5)
BUDGETS_UW = 30, 100, 1000


def _mean_locked(name, studies, pick):
    trials = [results.picks[pick] for results in studies]
    scores = [locked_f1(r, name, trial) for r, trial in zip(studies, trials, strict=True)]
    return np.mean(scores), geometric_mean(trial.figures["power_uw"] for trial in trials)


def budget_rows(name):
    studies = [results_on(name, seed, usual_trials(name)) for seed in SPLITS]
    for budget_uw in (*BUDGETS_UW, None):
        bounds, rival = ({"max_power_uw": budget_uw}, "best") if budget_uw else ({}, "knee")
        within = [each.requiring(Requirement.of(each.plan.figures, bounds)) for each in studies]
        ours, theirs = (_mean_locked(name, within, pick) for pick in ("recommended", rival))
        budget = f"{budget_uw} µW" if budget_uw else "no budget"
        yield Row(
            f"{name}, {budget}: test_f1 against the {rival}",
            "{:.3f} at {:.0f} µW, against {:.3f} at {:.0f} µW".format(*ours, *theirs),
            "at most 0.01 less",
            ours[0] >= theirs[0] - 0.01,
        )


def ready_rows():
    """Each ready study on its own split. Its first comment names its recordings."""
    for path in sorted((ROOT / "studies").glob("*.toml")):
        if "--data " not in (text := path.read_text(encoding="utf-8")):
            continue
        data = SHARED / "data" / text.partition("--data ")[2].split()[0]
        out = folder() / f"{path.stem}-ready"
        results = run_study(path, data=data, out=out)._results()
        chosen, best, lead = results.picks["recommended"], results.picks["best"], results.lead
        near = (
            t for t in results.front if chosen.figures["power_uw"] > t.figures["power_uw"] * 2 / 3
        )
        merit = results.goals.merit
        given_up = max(merit(t.figures) for t in near) - merit(chosen.figures)
        warned = no_answer(results, chosen)
        scores = (
            f"{lead.number(t.test.get(lead.name, np.nan))} at {t.figures['power_uw']:.0f} µW"
            for t in (chosen, best)
        )
        yield Row(
            f"{path.name}: locked {lead.label}, recommended and best",
            f"{', '.join(scores)}; gives up {lead.number(given_up)} for under a third of the power"
            + "; warns of no answer" * bool(warned),
            "at most 0.05, and no warning",
            given_up <= 0.05 * lead.scale and not warned,
        )


def lead_rows(trials=200):
    for name in (TIME_ERROR.name, "balanced_error"):
        if name not in SCORES:
            yield Row(f"hapt, led by {name}", "needs `pip install ./docs/example-components`")
            continue
        objectives, score = [name, "power_uw"], SCORES[name]
        studies = [results_on("hapt", seed, trials, name, objectives=objectives) for seed in SPLITS]
        for pick in "recommended", "best":
            picks = [results.picks[pick] for results in studies]
            found = [
                (t.figures[name], t.expectations[name].value, t.test[name], t.baselines[name])
                for t in picks
            ]
            result = ", ".join(map(score.figure.number, np.mean(found, axis=0)))
            yield Row(f"hapt, {name} of the {pick}: search, expected, locked, baseline", result)


def warning_rows(trials=100, splits=10):
    warned = 0
    for seed in range(splits):
        noise = shuffled(ready("demo")[1], np.random.default_rng(seed))
        results = results_on("demo", seed, trials, "shuffled", noise)
        warned += "There is no answer" in (no_answer(results, results.picks["best"]) or "")
    measure = f"demo with shuffled labels, {trials} trials: warned of no answer"
    yield Row(measure, f"{warned} of {splits} splits", "9", warned >= 9)


def run():
    for name in "demo", "hapt":
        yield from budget_rows(name)
    yield from ready_rows()
    yield from warning_rows()
    yield from lead_rows()
