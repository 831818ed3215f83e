"""A small study of alarms on synthetic recordings."""

from dataclasses import replace

import numpy as np

from objectives import from_arrays
from tests.synthetic import CHANNELS, planned

RATE_HZ = 25
SIMPLE = {
    "sensors": "acc",
    "axes": "x+z+magnitude",
    "rate_hz": 25,
    "bits": 12,
    "trigger": "peak",
    "peak_threshold": 1.8,
    "period_s": 0.5,
    "window_s": 0.5,
    "before_s": 1,
    "after_s": 1,
    "segments": 1,
    "features": "mean+log_std",
    "angles": True,
    "classifier": "lda",
    "hold_off_s": 2,
}
STUDY = {
    "task": "alarm",
    "options": {"false_alarms_per_day": 1000},
    "space": SIMPLE
    | {"after_s": [1, 1.5], "segments": [1, 2], "classifier": ["lda", "tree"], "tree_depth": 3},
}


def wrist(rng, happenings, apart_s=8):
    """Return samples, and a label for each. Only a fall turns the wrist, and a knock rings on."""
    count = apart_s * RATE_HZ
    samples, labels = [], []
    for name in happenings:
        piece, own = rng.normal([0, 0, 1], 0.1, (count, 3)), ["null"] * count
        at = int(rng.integers(2.5 * RATE_HZ, 3.5 * RATE_HZ))
        if name == "fall":
            piece[at : at + 2 * RATE_HZ] += rng.uniform(0.3, 1) * np.array([1, 0, -1])
        elif name == "knock":
            piece[at : at + RATE_HZ, 0] += rng.normal(0, 0.5, RATE_HZ)
        piece[at : at + 2] += rng.normal(0, 0.4, 3) + np.array([0, 0, rng.uniform(2, 2.6)])
        if name != "clap":
            own[at - 10 : at + 15] = [name] * 25
        turning = np.gradient(piece, axis=0) * 200
        samples.append(np.hstack([piece, turning]))
        labels += own
    return np.vstack(samples), labels


def dataset(happenings=("clap", "fall", "clap") * 4, subjects=6, seed=0):
    rng = np.random.default_rng(seed)
    recordings, labels = zip(*(wrist(rng, happenings) for _ in range(subjects)), strict=True)
    people = [f"s{index}" for index in range(subjects)]
    return from_arrays(recordings, labels, channels=CHANNELS, rate_hz=RATE_HZ, subjects=people)


def pinned(data=None, options=(), tables=(), **space):
    """Return a task and its only design. A key of the simple design that is None is left out."""
    space = {key: value for key, value in (SIMPLE | space).items() if value is not None}
    options = STUDY["options"] | dict(options)
    plan, task = planned(
        data or dataset(), task="alarm", options=options, space=space, **dict(tables)
    )
    return task, next(plan.space.designs())


def relabelled(data, spans_of):
    return replace(
        data, recordings=tuple(replace(r, spans=tuple(spans_of(r))) for r in data.recordings)
    )
