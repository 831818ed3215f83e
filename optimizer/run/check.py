"""Read a study and its data, and say what a run would do, without running it."""

from dataclasses import replace
from typing import Any

from objectives.errors import UserError
from objectives.power.profile import Profile, load_profile
from objectives.recordings.dataset import Dataset, Sensor
from objectives.recordings.notes import listed
from objectives.recordings.reading import questions_of
from objectives.signals.health import class_seconds
from objectives.tasks.registry import task_type
from optimizer.definition.build import (
    DataSource,
    data_warnings,
    load_data,
    make_plan,
)
from optimizer.definition.plan import Plan
from optimizer.definition.study_file import Request, StudyFile, StudySource, read_request
from optimizer.run.needs import Needs
from optimizer.run.progress import Progress
from optimizer.search.problem import Problem

_QUICK_BYTES = 5 * 10**7  # of samples, which are checked too soon to speak of


def check_study(
    study: StudySource = None,
    *,
    data: DataSource = None,
    strict: bool = False,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Read a study's recordings without running it, and return what `check --json` prints.

    A mistake in the study raises `UserError`. Data that is too little for any study is described
    all the same, and `problem` says what it lacks.

    Parameters
    ----------
    study
        The path of a study file, or a mapping of the same shape. By default, every key has its
        default.
    data
        The recordings, as a path or a `Dataset`. By default they are those that the study names.
    strict
        Whether an open question about the recordings raises `UserError`.
    progress
        Is told of each step. By default nothing is shown.
    """
    request = read_request(study, strict)
    dataset, _ = load_data(request, data, None, (progress := progress or Progress()).on_file)
    return describe(request, dataset, progress)[0]


def describe(
    request: Request, dataset: Dataset, progress: Progress
) -> tuple[dict[str, Any], Plan | None]:
    """Return what `check_study` does, and the plan of a study that can run."""
    progress.step("Checking the recordings" * (dataset.size_bytes > _QUICK_BYTES))
    profile = load_profile(request.file.profiles[0], request.folder)
    (plan, needs), problem = _planned(request, dataset)
    unpriced = {s.name: kinds for s in dataset.sensors if (kinds := unpriced_kinds(s, profile))}
    pricing = [how_to_price(name, kinds[0], profile) for name, kinds in unpriced.items()]
    if pricing[2:]:
        pricing[1:] = [f"The same holds for {listed(list(unpriced)[1:], 12)}."]
    notices = [*(plan.notices if plan else dataset.notices)]
    unfit = needs and needs.shortage()
    found = {
        "recordings": len({recording.name for recording in dataset.recordings}),
        "stretches": len(dataset.recordings),
        "seconds": round(sum(recording.duration_s for recording in dataset.recordings), 3),
        "clips": dataset.clips,
        "subjects": list(dataset.subjects),
        "classes": list(dataset.classes),
        "class_seconds": {name: round(s, 3) for name, s in class_seconds(dataset).items()},
        "sensors": [
            {
                "name": sensor.name,
                "kind": sensor.kind,
                "axes": list(sensor.axes),
                "unit": sensor.unit,
                "rate_hz": dataset.rate_hz(sensor.name),
                "samples": sum(len(r.signals[sensor.name].samples) for r in dataset.recordings),
                "derived_from": list(sensor.derived_from),
                "priced": sensor.name not in unpriced,
            }
            for sensor in dataset.sensors
        ],
        "folds": plan and plan.folds,
        "designs": plan and plan.space.size,
        "repairs": dict(dataset.repairs),
        "skipped": dict(dataset.skipped),
        "notices": [*(each for each in notices if each not in dataset.warnings), *pricing],
        "warnings": list(plan.warnings) if plan else data_warnings(dataset, profile),
        "details": list(dataset.details),
        "questions": [each.model_dump(mode="json") for each in questions_of(dataset)],
        "needs": needs and needs.summary(),
        "problem": problem or unfit,
    }
    return found, plan


def _planned(
    request: Request, dataset: Dataset
) -> tuple[tuple[Plan | None, Needs | None], str | None]:
    """The data is at fault, and not the study, if the task's defaults cannot run on it either."""
    try:
        return _runnable(request, dataset), None
    except UserError as error:
        file = request.file
        task_type(file.task).Options.parse(file.options, f"{request.origin}: options")
        plain = StudyFile(task=file.task, profile=file.profile, options=file.options)
        try:
            _runnable(replace(request, file=plain), dataset)
        except UserError as other:
            if str(other) == str(error) and ": options" not in str(error):
                return (None, None), str(error).removeprefix(f"{request.origin}: ")
        raise


def _runnable(request: Request, dataset: Dataset) -> tuple[Plan, Needs]:
    plan, task = make_plan(request, dataset)
    problem = Problem.of(task, plan.space, plan.goals)
    # A sampler is slow to load and start, and is needed only to look further for a design.
    if all(map(problem.excess, problem.initial_designs.values())):
        from optimizer.search.proposer import Proposer

        Proposer(problem, plan.search).propose(0)
    return plan, Needs.of(task, plan, request.file.resources)


def unpriced_kinds(sensor: Sensor, profile: Profile) -> list[str]:
    kinds = sensor.derived_from or (sensor.kind,)
    return [kind for kind in kinds if profile.chip(sensor.name, kind) is None]


def how_to_price(name: str, kind: str, profile: Profile) -> str:
    return (
        f"{name} is not searched: profile {profile.name} has no power figures for it, so its cost "
        "cannot be modelled. To include it, write a profile with "
        f'extends = "{profile.name}" and a '
        f"[[sensors.{kind}.modes]] table of bits, rates_hz and current_ua from its data sheet."
    )
