"""How few evaluations the screened sampler needs. These are counts, so load does not change them.

The table: `hapt_designs.npz` has every design of the plain script's space, scored. The shortfall
is the largest gap between the F1 of a design of the true front and the best F1 found at no more
than 1.05 times its power. Seeds 0 to 10, with the default settings, and 100 to 149 to show how
lucky those are. Optuna's GPSampler is slow, so it gets seeds 0 to 2 and at most 300 evaluations.
It needs `pip install torch`.

The demo: its recordings, the whole default space and real evaluations, seeds 0 to 4. The
hypervolume is that of F1 from 0 and of power up to 10 mW, as a share of that box. It is given
with power on a log scale from 1 µW, and on a linear one, where the best F1 is nearly all.
"""

import tempfile
import time
from functools import cache
from importlib.util import find_spec
from itertools import islice
from pathlib import Path
from statistics import median

import moocore
import numpy as np
import optuna
from joblib import Parallel, delayed
from optuna.samplers import GPSampler

from optimizer.definition.build import load_data, make_plan
from optimizer.definition.settings import SearchSettings
from optimizer.definition.study_file import read_request
from optimizer.demo import write_demo
from optimizer.search.problem import Problem
from optimizer.workers.jobs import evaluate
from search_spaces.dimensions import Subset
from tests.benchmarks import Row
from tests.needs import SHARED
from tests.optimizer.search.driving import trials_of
from tests.optimizer.search.table import SPACE, Table

MOST_UW = 10_000
TABLE = SHARED / "baselines/hapt_designs.npz"


@cache
def evaluations_on_the_table(sampler, seeds=range(11)):
    table = Table(TABLE)
    settings = (SearchSettings(sampler=sampler, seed=seed) for seed in seeds)
    return sorted(table.evaluations_to(0.01, each, most=4000) for each in settings)


def gp_evaluations(table, seed, most=300):
    study = optuna.create_study(directions=["maximize", "minimize"], sampler=GPSampler(seed=seed))

    def ask(trial, dimension):
        if isinstance(dimension, Subset):
            items = dimension.items
            return tuple(item for item in items if trial.suggest_int(item, 0, 1)) or items[:1]
        if dimension.numeric:
            return dimension.values[trial.suggest_int(dimension.name, 0, dimension.size - 1)]
        return trial.suggest_categorical(dimension.name, dimension.values)

    def results():
        while True:
            trial = study.ask()
            figures = table.figures({each.name: ask(trial, each) for each in SPACE.dimensions})
            study.tell(trial, [figures["f1"], np.log(figures["power_uw"])])
            yield figures

    return table.count_to(0.01, results(), most)


def gp_row():
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    table, began = Table(TABLE), time.process_time()
    counts = sorted(gp_evaluations(table, seed) for seed in range(3))
    each_s = (time.process_time() - began) / sum(min(count, 300) for count in counts)
    result = f"median {median(counts):g} ({counts[0]:g} to {counts[-1]:g}), {each_s:.2f} s for each"
    return Row("Evaluations to a shortfall of 0.01, Optuna's GPSampler", result)


def hypervolumes(study, sampler, trials, seed):
    request = read_request(study)
    plan, task = make_plan(request, load_data(request, None)[0])
    problem = Problem.of(task, plan.space, plan.goals)
    settings = SearchSettings(sampler=sampler, seed=seed)
    run = trials_of(problem, settings, lambda design: evaluate(task, design).figures)
    f1, power_uw = np.array([(f["f1"], f["power_uw"]) for *_, f in islice(run, trials) if f]).T
    return [
        moocore.hypervolume(np.column_stack([-f1, share]), ref=[0, 1])
        for share in (np.log(power_uw) / np.log(MOST_UW), power_uw / MOST_UW)
    ]


def run(screened_trials=300, plain_trials=1500, seeds=5):
    for sampler, most in [("screened", 250), ("nsga2", None)]:
        counts = evaluations_on_the_table(sampler)
        yield Row(
            f"Evaluations to a shortfall of 0.01, {sampler}",
            f"median {median(counts):g} ({counts[0]:g} to {counts[-1]:g})",
            f"at most {most}" if most else "",
            most and median(counts) <= most,
        )
    counts = evaluations_on_the_table("screened", range(100, 150))
    result = f"median {median(counts):g} ({counts[0]:g} to {counts[-1]:g})"
    yield Row("The same for screened, on 50 further seeds", result)
    if find_spec("torch"):
        yield gp_row()
    with tempfile.TemporaryDirectory() as folder, Parallel(n_jobs=-1) as parallel:
        study = write_demo(Path(folder))
        screened, plain = (
            np.median(parallel(delayed(hypervolumes)(study, *side, s) for s in range(seeds)), 0)
            for side in [("screened", screened_trials), ("nsga2", plain_trials)]
        )
    for scale, ours, theirs in zip(("log", "linear"), screened, plain, strict=True):
        yield Row(
            f"Demo hypervolume, {scale} power, {screened_trials} screened trials",
            f"{ours:.4f}",
            f"at least {theirs:.4f}, that of {plain_trials} nsga2 trials",
            ours >= theirs,
        )
