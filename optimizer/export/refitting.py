"""Score a study's design anew, on other recordings or at another operating point."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from objectives.errors import UserError
from objectives.evaluation.splits import groups_among
from objectives.pipeline.recogniser import Recogniser
from objectives.power.workload import Workload
from objectives.recordings.dataset import Dataset
from objectives.recordings.plan import ReadingPlan
from objectives.recordings.reading import read
from objectives.recordings.rereading import read_further, with_study_classes
from objectives.records import dotted
from objectives.space.sensors import free_sleep
from objectives.tasks.base import Task
from optimizer.definition.build import task_of
from optimizer.definition.data_changes import differences, outline_of
from optimizer.definition.misreading import as_begun
from optimizer.definition.plan import Plan
from optimizer.definition.settings import Resources
from optimizer.export.document import Refit, read_export
from optimizer.goals import Goals
from optimizer.results.searched import searched_groups
from optimizer.results.snapshot import Results
from optimizer.trial import Trial
from search_spaces.design import Design


def read_other(plan: Plan, data: str | Path | Dataset, trial: Trial) -> Dataset:
    """Read with the study's [data] keys or else, where they don't fit, with those that do."""
    if isinstance(data, Dataset):
        return as_begun(data, plan)
    if not (path := Path(data)).exists():
        raise UserError(f"{path}: no such file or folder. Give --refit the new recordings.")
    settings = ReadingPlan.parse(plan.data, "the stored study")
    try:
        return read(path, settings)
    except UserError:
        dataset = read_further(path, settings, None, _words_of(trial.design))
        return with_study_classes(dataset, settings, plan.classes)


def task_on(dataset: Dataset, results: Results, trial: Trial) -> tuple[Plan, Task]:
    """Return the study's plan and task as they would be on these recordings."""
    plan = results.plan
    if dataset.fingerprint != plan.data_fingerprint:
        _refuse_unsuited(dataset, results, trial)
        scoring = {"scheme": plan.asked.get("scoring.scheme", "auto"), "outer_fold": None}
        scoring["never_lock"] = searched_groups(results)
        changes = {"data_fingerprint": dataset.fingerprint, "classes": dataset.classes}
        plan = plan.model_copy(
            update={
                **changes,
                "scoring": plan.scoring.model_copy(update=scoring),
                "data": dict(dataset.settings) or plan.data,
            }
        )
    task = task_of(plan, dataset, Resources().cache_mb)
    if plan is not results.plan and task.context.split.flaws:
        raise UserError(task.context.split.flaws[0])
    return plan, task


def at_operating_point(plan: Plan, task: Task, options: Mapping[str, float]) -> tuple[Plan, Task]:
    """Return them with other values of the options that need no new search."""
    for name in options:
        if name not in task.operating_options:
            flag = f"--{name.replace('_', '-')}"
            raise UserError(f"{flag} does not apply to the task {plan.task!r}. Leave it out.")
    moved = task.Options.parse(plan.options | dict(options), "export")
    plan = plan.model_copy(update={"options": moved.model_dump(mode="json")})
    return plan, type(task)(task.context, moved)


def _words_of(design: Design) -> set[str]:
    """Among them is the name of every sensor that it uses."""
    items = (item for v in design.values() for item in (v if isinstance(v, tuple) else (v,)))
    return {word for item in items for word in re.split("[+=]", str(item))}


def _refuse_unsuited(dataset: Dataset, results: Results, trial: Trial) -> None:
    plan, fix = results.plan, "or run a new study with --start-from"
    then, now = (results.note("data") or {}).get("facts", {}), outline_of(dataset)["facts"]
    for key in (f"sensor {word}" for word in sorted(_words_of(trial.design))):
        needed, found = (each.get(key, "").partition(" at ")[0] for each in (then, now))
        if needed and needed != found:
            raise UserError(
                f"trial {trial.number} needs the {key}, a {needed}. The new recordings have "
                f"{found or now['sensors']}. Rename or record it, {fix}."
            )
    if dataset.clips != plan.clips:
        kinds = "continuous recordings", "clips"
        raise UserError(
            f"the study was of {kinds[plan.clips]}, and these are {kinds[dataset.clips]}. "
            f"Give {kinds[plan.clips]}, {fix}."
        )
    named = {name.partition(".")[2] for name in (*plan.objectives, *plan.limits)}
    for _, value in dotted(plan.options):
        named |= set(map(str, value if isinstance(value, list) else [value]))
    if lost := sorted(named & set(plan.classes) - set(dataset.classes)):
        raise UserError(
            f"the study's options or limits name the class {lost[0]!r}, which the new recordings "
            f"lack. Add recordings of it, {fix}."
        )


def rescored(results: Results, trial: Trial, plan: Plan, task: Task) -> Results:
    """Return a study of this one design, in new folds. Its node stays as it was chosen."""
    evaluation, detail = task.evaluate(trial.design), task.inspect(trial.design)
    split = task.context.split
    scoring = plan.scoring.model_copy(update={"scheme": split.scheme})
    # A limit on a score would hide the design, and is warned of instead.
    changes = {"scoring": scoring, "folds": split.description, "limits": {}, "start": None}
    costs = {f.name: trial.figures[f.name] for f in plan.figures if f.modelled}
    anew = Trial(
        trial.number,
        trial.design,
        evaluation.scores | costs,
        task.describe(trial.design),
        test=detail.locked.scores if detail.locked else {},
        node=trial.node,
    )
    held_out = {trial.number: evaluation.held_out} if evaluation.held_out else {}
    return Results(
        results.folder,
        plan.model_copy(update=changes),
        [anew],
        lambda _: detail,
        held_out=lambda _: held_out,
    )


def refit_note(
    results: Results, trial: Trial, task: Task, recogniser: Recogniser, out: Path
) -> Refit:
    """`results` are the study's own, and `trial` has the new scores."""
    plan, dataset, split = results.plan, task.context.dataset, task.context.split
    everyone = split.locked or split.search
    chose = groups_among(
        zip(everyone.groups, everyone.recordings, strict=True), searched_groups(results)
    )
    note = Refit(
        study_data=plan.data_fingerprint,
        chose=tuple(sorted(chose)),
        others=tuple(sorted(set(everyone.groups) - chose)),
    )
    if dataset.fingerprint == plan.data_fingerprint:
        return note
    outline, before = results.note("data"), results.pick(trial.number)
    changes = list(differences(outline, outline_of(dataset))) if outline else []
    lead = results.lead
    scores = (lead.amount(each.figures[lead.name]) for each in (before, trial))
    changes.append("{} in the folds: was {}, and is now {}".format(lead.label, *scores))
    on_scores = tuple(limit for limit in plan.goals.limits if not limit.figure.modelled)
    broken = Goals((), on_scores).shortfall(trial.figures)
    warnings = [
        *split.notices,
        *dataset.warnings,
        broken and f"On these recordings it has {broken}.",
        free_sleep(task.context)(trial.design.get("period_s", 0))
        and "Most of these recordings hold one label each, so the score does not show how "
        "late this design's long period makes it notice a change of activity.",
    ]
    against, interface = _interface_changes(results, trial, task, recogniser, out)
    return note.model_copy(
        update={
            "changes": tuple(changes),
            "against": against,
            "interface": tuple(interface),
            "warnings": tuple(filter(None, warnings)),
        }
    )


def _interface_changes(
    results: Results, trial: Trial, task: Task, recogniser: Recogniser, out: Path
) -> tuple[str, Iterator[str]]:
    """Compare with the export that this one replaces, or else with the study's models."""
    with suppress(UserError):
        earlier = read_export(out)[1]
        then, now = (
            {"classes": ", ".join(each.classes), "inputs": _inputs(each)}
            for each in (earlier, recogniser)
        )
        return "the export that it replaces", _changed(then, now)
    assert results.workload
    then = {"inputs": _sampled(results.workload(trial.number))}
    now = {"inputs": _sampled(recogniser.workload)}
    if task.names_classes:
        then["classes"] = ", ".join(results.plan.classes)
        now["classes"] = ", ".join(task.context.dataset.classes)
    return "the study's models", _changed(then, now)


def _changed(then: dict[str, str], now: dict[str, str]) -> Iterator[str]:
    return (f"its {k} were {then[k]}, and are now {now[k]}" for k in then if then[k] != now[k])


def _inputs(recogniser: Recogniser) -> str:
    return " and ".join(
        f"{i.sensor} ({' '.join(i.axes)}) at {i.rate_hz:g} Hz, {i.bits} bits up to {i.high:g}"
        for i in recogniser.inputs
    )


def _sampled(workload: Workload) -> str:
    uses = (f"{s.sensor} ({len(s.axes)} axes) at {s.rate_hz:g} Hz" for s in workload.sampling)
    return " and ".join(sorted(set(uses)))
