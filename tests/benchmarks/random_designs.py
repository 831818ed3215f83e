"""Random designs of the ready studies, fitted on their public recordings."""

import re
from dataclasses import dataclass, replace
from functools import cache
from importlib import import_module

import numpy as np

from objectives.classifiers.registry import CLASSIFIERS
from objectives.errors import Infeasible
from objectives.features.framing import POOLINGS
from objectives.features.integer.registry import INTEGER_FEATURES
from objectives.features.taper import TAPERS
from objectives.pipeline.recogniser import Recogniser
from objectives.records import read_toml
from objectives.reduction.projection import PROJECTIONS
from objectives.reduction.selection import SELECTIONS
from optimizer.definition.build import load_data, make_plan
from optimizer.definition.study_file import read_request
from tests.needs import ROOT, shared

# Fitting is most of the time, and a few subjects give models of the same form.
MOST_SUBJECTS = 6


@dataclass(frozen=True)
class Drawn:
    study: str
    task: str
    stages: tuple[str, ...]
    recogniser: Recogniser
    dataset: object
    subject: str | None

    @property
    def margins(self):
        example = import_module(f"tests.objectives.tasks.{self.task}.example")
        return getattr(example, "margins", None)

    def __str__(self):
        return f"{self.study}: {'; '.join(self.stages)}"


def ready_studies():
    """Return the studies by task. Each names its data in the command at its top."""
    by_task = {}
    for path in sorted((ROOT / "studies").glob("*.toml")):
        if _data_of(path.stem) and path.stem != "collar":  # whose space is a part of hapt's
            by_task.setdefault(read_request(path).file.task, []).append(path.stem)
    return by_task


def _data_of(name):
    found = re.search(r"--data (\S+\.zip)", (ROOT / "studies" / f"{name}.toml").read_text("utf-8"))
    return found and found[1]


@cache
def public_study(name, most_subjects=None):
    """Return the plan and the task of a ready study."""
    request = read_request(ROOT / "studies" / f"{name}.toml")
    dataset = load_data(request, shared(f"data/{_data_of(name)}"))[0]
    kept = {None, *dataset.subjects[:most_subjects]}
    recordings = tuple(recording for recording in dataset.recordings if recording.subject in kept)
    return make_plan(request, replace(dataset, recordings=recordings))


def random_designs(count, seed, tasks=None):
    """Yield feasible designs, taking the tasks in turn and each task's studies in turn."""
    studies = [each for task, each in ready_studies().items() if not tasks or task in tasks]
    for index in range(count):
        names = studies[index % len(studies)]
        name = names[index // len(studies) % len(names)]
        rng = np.random.default_rng([seed, index])
        yield _feasible(name, *public_study(name, MOST_SUBJECTS), rng)


def random_integer_designs(count, seed, gates=("none", "amplitude", "tilt")):
    """Yield integer designs that use every component. Each fourth is of sound, not motion."""
    for index in range(count):
        name = "kitchen" if index % 4 == 3 else "hapt"
        yield _feasible(name, *_integer_study(name, gates), np.random.default_rng([seed, index]))


@cache
def _integer_study(name, gates):
    rng = np.random.default_rng(0)

    def some(names, most):
        return [rng.choice(names, rng.integers(1, most + 1), False).tolist() for _ in range(200)]

    features = [each.name for each in INTEGER_FEATURES.shipped.values() if not each.kinds]
    tables = read_toml(ROOT / "studies" / f"{name}.toml")
    space = tables.setdefault("space", {})
    space |= {"arithmetic": "integer", "classifier": list(CLASSIFIERS.shipped)}
    if name == "kitchen":
        space["mic"] |= {"features": some(features, 4), "bits": [8, 12, 16]}
    else:
        axes = ["x", "y", "z", "magnitude", "x_diff", "magnitude_diff"]
        space |= {
            "features": some(features, 8),
            "acc": {"axes": some([*axes, "vertical", "horizontal", "vertical_diff"], 3)},
            "gyro": {"axes": some([*axes, "vertical", "horizontal"], 3)},
            "period_s": [1, 2, 3],
            "frames": [1, 3],
            "pooling": list(POOLINGS),
            "taper": list(TAPERS),
            "selection": list(SELECTIONS),
            "projection": list(PROJECTIONS),
            "gate": list(gates),
        }
    return make_plan(read_request(tables), public_study(name, MOST_SUBJECTS)[1].context.dataset)


def _feasible(name, plan, task, rng):
    dataset = task.context.dataset
    subject = dataset.subjects[0] if task.context.split.scheme == "personal" else None
    for _ in range(1000):
        design = plan.space.decode(plan.space.random(rng, 1)[0])
        try:
            task.price(task.cost(design).least)
            recogniser = task.fit(design, subject)
            task.price(recogniser.workload)
        except Infeasible:
            continue
        return Drawn(name, plan.task, task.describe(design), recogniser, dataset, subject)
    raise AssertionError(f"{name} gave no feasible design")
