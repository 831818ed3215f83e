"""What comes after a first study: more people, wrong labels, and a wearer who enrols.

More people: the earlier study lacks the two people whom the fresh study locks away. So the fresh
study and the one that starts from the earlier one have the same folds, and their scores compare.
The shortfall is the largest gap between the F1 of a design of the fresh front and the best F1
found at no more than 1.05 times its power.
"""

import os
from dataclasses import replace
from pathlib import Path
from statistics import median

import numpy as np

from objectives import read_dataset
from objectives.evaluation.splits import Scoring, split
from optimizer import run_study
from optimizer.definition.build import make_plan
from optimizer.definition.study_file import read_request
from optimizer.results.weak_spots import weak_spots
from search_spaces.design import Design
from tests.benchmarks import Row
from tests.benchmarks.splits import folder, ready, results_on

SPLITS = range(5)


def earlier_study(seed):
    dataset = ready("demo")[1]
    first = split(dataset, Scoring(split_seed=seed)).search.groups
    kept = tuple(each for each in dataset.recordings if each.subject in first)
    return results_on("demo", seed, 600, "eight", replace(dataset, recordings=kept))


def shortfall(front, trials):
    def best_within(power_uw):
        return max(
            (t.figures["f1"] for t in trials if t.figures["power_uw"] <= power_uw), default=0
        )

    return max(t.figures["f1"] - best_within(1.05 * t.figures["power_uw"]) for t in front)


def started_study(seed, trials=100):
    study, dataset = ready("demo")
    return run_study(
        study | {"scoring": {"split_seed": seed}},
        data=dataset,
        out=folder() / f"demo-started-{seed}",
        trials=trials,
        start_from=earlier_study(seed).folder,
    )._results()


def mislabelled(dataset, seed, share=0.05):
    """Return the data set with some recordings given another class, and their names."""
    rng, recordings = np.random.default_rng(seed), list(dataset.recordings)
    chosen = rng.choice(len(recordings), round(share * len(recordings)), replace=False)
    for index in chosen:
        (span,) = recordings[index].spans
        wrong = str(rng.choice([name for name in dataset.classes if name != span.label]))
        recordings[index] = replace(recordings[index], spans=(replace(span, label=wrong),))
    return replace(dataset, recordings=tuple(recordings)), {recordings[i].name for i in chosen}


def barbell(**keys):
    """Gym exercises on a wrist sensor, as listed in `public_sets.toml`."""
    if root := os.environ.get("WATTFRONT_PUBLIC_SETS"):
        path = Path(root, "daveebbelaar+tracking-barbell-exercises/PythonCode/data")
        return read_dataset(path, pattern="{subject}-{label}-*", **keys)
    return None


def enrolment_row(name, dataset, least):
    """The default space's slow accelerometer, with each classifier that adapts.

    The barbell set has too few people with every class to lock any, so its folds are scored.
    """
    scores = {"lda": [], "nearest_centre": [], "naive_bayes": []}
    for seed in SPLITS:
        file = {"options": {"enrol_s": 10}, "scoring": {"split_seed": seed}}
        plan, task = make_plan(read_request(file), dataset)
        thrifty = task.initial_designs(plan.space)["One slow accelerometer and LDA"]
        for classifier, found in scores.items():
            setup = task.setup(Design({**thrifty, "classifier": classifier}))
            locked = task.judge(
                setup, task.cross_validate(setup, task.locked or task.context.search)
            ).scores()
            found.append((locked["unenrolled_f1"], locked["f1"]))
    means = {classifier: np.mean(found, axis=0) for classifier, found in scores.items()}
    gain = np.mean([after - before for before, after in means.values()])
    each = "; ".join(f"{key} {before:.3f} to {after:.3f}" for key, (before, after) in means.items())
    measure = f"{name}: F1 that enrolment gains"
    return Row(measure, f"{gain:+.3f} ({each})", f"at least {least}", gain >= least)


def enrolment_rows():
    """The demo has each exercise once with each arm, so its other recording is the other arm."""
    demo = ready("demo")[1]
    one_arm = tuple(each for each in demo.recordings if "arm0" in each.name)
    yield enrolment_row("demo", demo, 0.03)
    yield enrolment_row("demo, one arm and recording", replace(demo, recordings=one_arm), 0.03)
    yield enrolment_row("hapt", ready("hapt")[1], 0)
    if dataset := barbell(ignore=["rest"]):  # too few people rest
        yield enrolment_row("barbell", dataset, 0)


def run():
    yield from enrolment_rows()
    fresh = [results_on("demo", seed, 600) for seed in SPLITS]
    gaps = [shortfall(fresh[seed].front, started_study(seed).scored) for seed in SPLITS]
    afresh = median(shortfall(each.front, each.scored[:100]) for each in fresh)
    result = f"{median(gaps):.3f}; {afresh:.3f} when started afresh"
    yield Row(
        "Shortfall after 100 trials from an earlier study", result, "0.01", median(gaps) <= 0.01
    )

    counts = np.zeros(3, dtype=int)
    for seed in range(3):
        dataset, wrong = mislabelled(ready("demo")[1], seed)
        spots = weak_spots(results_on("demo", seed, 100, "mislabelled", dataset))
        named = {each.recording for each in spots.doubtful}
        counts += len(named & wrong), len(wrong), len(named - wrong)
    result = "{} of {}, and {} others".format(*counts)
    yield Row(
        "Wrong labels named, in three studies", result, "four in five", counts[0] >= 0.8 * counts[1]
    )
