"""From a study file and its data to a plan and a task, and from a stored plan back to its task."""

from dataclasses import replace
from importlib.metadata import version
from pathlib import Path

from objectives.cache import Cache
from objectives.errors import UserError
from objectives.evaluation.context import KEPT_MODEL_VERSIONS, Context
from objectives.evaluation.day import shares_of
from objectives.power.profile import Profile
from objectives.power.warnings import warnings_of
from objectives.recordings.dataset import RAW, Dataset, Sensor
from objectives.recordings.reading import questions_of, read
from objectives.recordings.survey import OnFile
from objectives.signals import health
from objectives.space.chips import chosen_parts
from objectives.space.components import installed_components, require_components
from objectives.space.nodes import Board, NodeSpace
from objectives.space.table import SpaceTable
from objectives.tasks.base import Task
from objectives.tasks.registry import task_type
from optimizer.definition.changes import asked_of
from optimizer.definition.misreading import as_begun
from optimizer.definition.own_designs import own_designs, space_of
from optimizer.definition.plan import Plan
from optimizer.definition.study_file import Request
from optimizer.goals import Goals

DataSource = str | Path | Dataset | None
_LIBRARIES = ("wattfront", "optuna", "numpy", "scipy", "numba", "scikit-learn")


def load_data(
    request: Request,
    data: DataSource,
    plan: Plan | None = None,
    on_file: OnFile = lambda done, total: None,
) -> tuple[Dataset, Path | None]:
    """Return the recordings, and their path if they have one. `data` overrides the file's path.

    A stored study's `plan` has them read by the rules that it was begun with.
    """
    if isinstance(data, Dataset):
        return _answered(as_begun(data, plan) if plan else data, request), None
    settings = request.file.data
    if plan and "rules" in plan.data:
        settings = settings.model_copy(update={"rules": plan.data["rules"]})
    if data is None and settings.path is None:
        raise UserError(f"{request.origin} names no data. Give --data PATH, or path under [data].")
    path = Path(data) if data is not None else request.folder / str(settings.path)
    if not path.exists():
        raise UserError(f"{path}: no such file or folder. Say where the data is with --data PATH.")
    return _answered(read(path, settings, on_file=on_file), request), path


def _answered(dataset: Dataset, request: Request) -> Dataset:
    if request.is_strict and (questions := questions_of(dataset)):
        fix = f"Set these keys under [data] in {request.origin}, or leave out --strict."
        raise UserError("\n".join([*map(str, questions), fix]))
    return dataset


def make_plan(
    request: Request, dataset: Dataset, never_lock: tuple[str, ...] = ()
) -> tuple[Plan, Task]:
    """`never_lock` stands in for the file's, and is no part of what the user asked for."""
    file = request.file
    scoring = file.scoring.model_copy(update={"never_lock": never_lock or file.scoring.never_lock})
    boards = [Board.load(name, request.folder) for name in file.profiles]
    profile, table = boards[0].profile, SpaceTable(file.space)
    try:
        shares_of(file.day, dataset.classes)
        file.wear.check(dataset.sensors)
        kind = task_type(file.task)
        options = kind.Options.parse(file.options, "options")
        cache = Cache(file.resources.cache_mb * 1e6)
        context = Context(dataset, profile, scoring, cache, wear=file.wear, day=file.day)
        limits = kind(context, options).default_limits(table) | file.limits
        context = replace(context, objectives=file.objectives or kind.objectives, limits=limits)
        # A sensor may have that name, and then the table is its own.
        listed = {} if "node" in context.sensor_names else table.whole("node")
        nodes = NodeSpace.of(boards, listed, "latency_s" in context.asked)
        context = replace(context, nodes=nodes.nodes, parts=nodes.parts)
        goals = Goals.of(kind(context, options).figures, context.objectives, limits)
        task = kind(context := replace(context, lead=goals.lead.name), options)
        space = task.space(table)
        if context.split.flaws:
            raise UserError(context.split.flaws[0])
        designs, filled = own_designs(file.designs, file.space, task)
        own = space_of(list(designs.values()))
        components = installed_components(space, context.asked) | installed_components(own)
        require_components(components)
        chips = chosen_parts(space) | chosen_parts(own)
        told = (each for each in dataset.notices if each not in dataset.warnings)
        notices = (
            *told,
            *context.split.notices,
            *table.close(),
            *filled,
            *dict.fromkeys(each for node in nodes.nodes for each in warnings_of(node.profile)),
        )
    except UserError as error:
        raise UserError(f"{request.origin}: {error}") from None
    plan = Plan(
        name=request.name,
        task=file.task,
        options=task.options.model_dump(mode="json"),
        space=space,
        profile=profile.with_parts(chips),
        scoring=scoring.model_copy(update={"scheme": context.split.scheme}),
        search=file.search,
        figures=task.figures,
        objectives=tuple(objective.name for objective in goals.objectives),
        limits=limits,
        data=dict(dataset.settings)
        or file.data.model_dump(mode="json", exclude={"path"}, exclude_unset=True),
        data_fingerprint=dataset.fingerprint,
        classes=dataset.classes,
        clips=dataset.clips,
        folds=context.split.description,
        notices=notices,
        versions={name: version(name) for name in _LIBRARIES},
        asked=asked_of(request),
        model_version=context.model_version,
        parts=components,
        wear=file.wear,
        nodes=tuple(
            node.model_copy(update={"profile": node.profile.with_parts(chips)})
            for node in nodes.nodes
        ),
        day=file.day,
        lead=goals.lead.name,
        warnings=tuple(data_warnings(dataset, profile)),
        designs={name: dict(design) for name, design in designs.items()},
        searched=tuple(sorted(set(context.split.search.groups))),
    )
    return plan, task


def task_of(plan: Plan, dataset: Dataset, cache_mb: float) -> Task:
    if dataset.fingerprint != plan.data_fingerprint:
        raise UserError(
            "the samples, labels or subjects differ from those that this study was run on. "
            "Give the same data. To train on these recordings, export with --refit."
        )
    if plan.model_version not in KEPT_MODEL_VERSIONS:
        raise UserError(
            f"this study uses version {plan.model_version} of the scoring and power model, which "
            "this release lacks. Trials from two versions cannot be compared. Continue with "
            f"wattfront {plan.versions.get('wattfront')}, which began it, or give another --out."
        )
    require_components(plan.parts)
    kind = task_type(plan.task)
    context = Context(
        dataset,
        plan.profile,
        plan.scoring,
        Cache(cache_mb * 1e6),
        plan.model_version,
        plan.wear,
        plan.objectives,
        plan.limits,
        plan.lead,
        plan.nodes,
        day=plan.day,
    )
    return kind(context, kind.Options.parse(plan.options, "the stored study"))


def data_warnings(dataset: Dataset, profile: Profile) -> list[str]:
    """Say what in the recordings may spoil a study on this node."""
    ranges = {s.name: ends for s in dataset.sensors if (ends := _range(s, profile))}
    return health.warnings_of(dataset, ranges)


def _range(sensor: Sensor, profile: Profile) -> tuple[float, float] | None:
    chip = profile.chip(sensor.name, (*sensor.derived_from, sensor.kind)[0])
    if sensor.range or sensor.unit == RAW or not chip or not chip.range:
        return sensor.range
    return -chip.range, chip.range
