"""The last stage on real recordings: steadiness, unfamiliar input, calibration and their cost."""

import time
from dataclasses import replace

import numpy as np

from objectives import from_arrays, read_dataset
from objectives.evaluation.decision_order import DecisionOrder
from objectives.pipeline.calibration import Calibration
from optimizer.measuring.measurement import measure
from optimizer.workers.jobs import evaluate, inspect, stress
from search_spaces import Design
from tests.benchmarks import Row
from tests.benchmarks.splits import ready, results_on, task_for, usual_trials
from tests.needs import shared
from tests.synthetic import CHANNELS, planned

TRIALS, SPLITS = 400, range(5)


def run():
    demo, knee = ready("demo")[1], results_on("demo", 0, usual_trials("demo")).picks["knee"]
    yield Row("The demo's default export", knee.summary)
    for rows in steadiness, unfamiliar, costs:
        yield from rows(demo, knee.design)
    for name in "demo", "hapt":
        studies = [results_on(name, seed, TRIALS) for seed in SPLITS]
        yield from calibration(name, studies)
        yield slowdown(name, studies[0])


def steadiness(demo, design):
    _, task = planned(demo)
    plain = {key: value for key, value in design.items() if not key.endswith(("_keep", "_votes"))}
    each = {"none": {}, "majority": {"majority_votes": 3}}
    each |= {"average": {"average_keep": 0.6}, "forward": {"forward_keep": 0.8}}
    for name, sizes in each.items():
        setup = task.setup(Design(plain | {"smoother": name} | sizes))
        held_out = task.cross_validate(setup, task.context.search)
        scores, made = task.judge(setup, held_out).scores(), held_out.decisions
        sequence = held_out.store.decision_order(made.recording, made.time_s)
        within = np.diff(made.recording[sequence.order], prepend=-1) != 0
        inside = DecisionOrder(sequence.order, within).changing(made.decided, np.ones(len(within)))
        result = f"{scores['changes_per_hour']:.0f} ({inside:.1%} of decisions within a bout)"
        yield Row(f"changes_per_hour, smoother {name}", f"{result}; f1 {scores['f1']:.3f}")


def flagged(fitted, dataset):
    made = (fitted.decide(fitted.acquire(dataset, each)) for each in dataset.recordings)
    return float(np.mean(~np.concatenate([each.familiar for each in made])))


def motionless(accelerations_g, noise):
    """Synthetic: 20 s of each, with noise of this many times 3 mg and 0.1 deg/s."""
    rng, scales = np.random.default_rng(0), np.repeat([0.003, 0.1], 3) * noise
    arrays = [np.append(g, [0, 0, 0]) + rng.normal(0, scales, (1000, 6)) for g in accelerations_g]
    units = {"acc": {"unit": "g"}, "gyro": {"unit": "deg/s"}}
    return from_arrays(arrays, ["-"] * len(arrays), channels=CHANNELS, rate_hz=50, sensors=units)


def other_motions():
    names = {"wrist_wide_range": {"name": "acc", "kind": "accelerometer", "unit": "m/s2"}}
    names |= {"wrist_gyro": {"name": "gyro"}}
    path = shared("data/wrist_exercise.zip")
    return read_dataset(path, pattern="s{subject}_{label}.edf", sensors=names)


def unfamiliar(demo, design):
    _, task = planned(demo)
    fitted = task.fit(design)
    downs = np.random.default_rng(0).normal(size=(200, 3))
    downs /= np.linalg.norm(downs, axis=1, keepdims=True)
    dead = [[0, 0, 0], [99, 99, 99], [-99, -99, -99]]
    for name, dataset, least in (
        ("lying still, 200 orientations (synthetic)", motionless(downs, 1), 0.95),
        ("a dead sensor, at zero or a rail (synthetic)", motionless(dead, 0), 1),
        ("walking, running and cycling", other_motions(), 0.8),
    ):
        share = flagged(fitted, dataset)
        yield Row(f"Flagged: {name}", f"{share:.1%}", f"at least {least:.0%}", share >= least)
    tasks = (planned(demo, scoring={"split_seed": seed})[1] for seed in SPLITS)
    shares = [each.inspect(design).locked.scores["unfamiliar"] for each in tasks]
    result = f"{np.mean(shares):.1%} ({min(shares):.1%} to {max(shares):.1%})"
    yield Row("Flagged: locked people, five splits", result, "at most 10%", np.mean(shares) <= 0.1)
    shares = []
    for label in demo.classes:
        left_out, rest = (
            tuple(r for r in demo.recordings if (r.spans[0].label == label) == wanted)
            for wanted in (True, False)
        )
        _, task = planned(replace(demo, recordings=rest), options={"calibration": False})
        shares.append(flagged(task.fit(design), replace(demo, recordings=left_out)))
    result = f"{np.mean(shares):.0%} ({min(shares):.0%} to {max(shares):.0%})"
    yield Row("Flagged: each exercise, when left out of training", result)


def costs(demo, design):
    def taken(**options):
        _, task = planned(demo, options=options)
        fitted = task.fit(design)
        found = measure(fitted, fitted.acquire(demo, demo.recordings[0]))
        power_uw = task.price(fitted.workload)["power_uw"]
        return np.array([found.instructions, found.flash_bytes, found.ram_bytes, power_uw])

    words = "{:.0f} instructions, {:.0f} B of flash, {:.0f} B of RAM, {:.2f} µW modelled"
    whole = taken()
    yield Row("A decision on an emulated Cortex-M4F", words.format(*whole))
    for option in ("familiarity", "calibration"):
        yield Row(f"Of that, {option}", words.format(*whole - taken(**{option: False})))


def calibration(name, studies):
    picks = "recommended", "knee", "best"
    errors = [[_errors(task_for(each, name), each.picks[p]) for p in picks] for each in studies]
    for pick, (after, before) in zip(picks, np.transpose(errors, (1, 2, 0)), strict=True):
        result = f"{after.mean():.3f} ({after.min():.3f} to {after.max():.3f})"
        result += f"; uncalibrated {before.mean():.3f}"
        measure = f"Calibration error on locked subjects, {name}, {pick}"
        yield Row(measure, result, "0.05", after.mean() <= 0.05)


def _errors(task, trial):
    """Return the calibration error on the locked subjects, with calibration and without."""
    setup = task.setup(trial.design)
    same = replace(setup.decider, calibration=Calibration(power=1, floor=1e-30))
    setup = replace(setup, decider=same)
    plain = task.judge(setup, task.cross_validate(setup, task.locked)).scores()
    return task.inspect(trial.design).locked.scores["calibration_error"], plain["calibration_error"]


def slowdown(name, results):
    """Replay a study's work with and without the check, the calibration and the stress tables.

    Both sides take each job in turn, with a cache each. The sampler and the report, which both
    would share, are left out, so a whole study is slowed less.
    """
    bare = {"familiarity": False, "calibration": False}
    tasks = [planned(ready(name)[1], options=options)[1] for options in (bare, {})]
    seconds = np.zeros(2)
    jobs = [(evaluate, trial) for trial in results.trials if not trial.failure]
    jobs += [(inspect, trial) for trial in results.front]
    jobs += [(stress, trial) for trial in {t.number: t for t in results.picks.values()}.values()]
    for turn, (work, trial) in enumerate(jobs):
        for side in [1] if work is stress else [turn % 2, 1 - turn % 2]:
            began = time.process_time()
            work(tasks[side], trial.design)
            seconds[side] += time.process_time() - began
    more = seconds[1] / seconds[0] - 1
    result = f"{more:.1%} more than {seconds[0]:.0f} s"
    return Row(f"CPU time of a default study, {name}", result, "15%", more <= 0.15)
