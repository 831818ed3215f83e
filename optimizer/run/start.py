"""What a new study takes over from an earlier one."""

from dataclasses import replace
from pathlib import Path
from statistics import median

import numpy as np

from objectives.errors import UserError
from objectives.evaluation.splits import Partition, groups_among
from optimizer.definition.plan import EarlierTrial, Plan, Start
from optimizer.definition.study_file import Request
from optimizer.results.searched import searched_groups
from optimizer.results.snapshot import Results
from optimizer.search.forecast import MOST_TRAINING_TRIALS
from optimizer.storage.store import FILE_NAME, Store
from optimizer.trial import Trial
from search_spaces.nearest import nearest


def earlier_study(folder: Path, request: Request) -> Results:
    earlier = Results.of(Store(folder.parent if folder.name == FILE_NAME else folder))
    if earlier.plan.task != request.file.task:
        raise UserError(
            f"{folder} is a study of the task {earlier.plan.task}, and {request.origin} of "
            f"{request.file.task}. Leave out --start-from."
        )
    if not earlier.scored:
        raise UserError(f"{folder} has no scored trial to start from. Run it first.")
    return earlier


def never_locking(request: Request, earlier: Results) -> tuple[str, ...]:
    return tuple(sorted({*request.file.scoring.never_lock, *searched_groups(earlier)}))


def started_from(plan: Plan, earlier: Results, folds: Partition) -> Plan:
    """Return the plan with the earlier front and trials, carried over to its own space."""
    # Without the earlier limits, since the new ones may be looser.
    unlimited = replace(earlier, plan=earlier.plan.model_copy(update={"limits": {}}))
    front = [*earlier.shortlist, *earlier.front]
    if earlier.plan.limits != plan.limits or not front:
        front += [*unlimited.shortlist, *unlimited.front]
    carried = {trial.design: nearest(plan.space, trial.design) for trial in front}
    designs = list(dict.fromkeys(carried.values()))
    moved = sum(not old.items() <= new.items() for old, new in carried.items())

    scores = [figure.name for figure in plan.goals.figures if not figure.modelled]
    trials = []
    for trial in _telling(earlier):
        design = nearest(plan.space, trial.design)
        if trial.design.items() <= design.items() and trial.figures.keys() >= set(scores):
            genes = tuple(plan.space.encode(design).tolist())
            trials.append(EarlierTrial(genes, {name: trial.figures[name] for name in scores}))

    pairs = zip(folds.groups, folds.recordings, strict=True)
    share = len(groups_among(pairs, searched_groups(earlier))) / len(set(folds.groups))
    start = Start(
        name=earlier.plan.name,
        folder=str(earlier.folder),
        data_fingerprint=earlier.plan.data_fingerprint,
        front=tuple(tuple(plan.space.encode(design).tolist()) for design in designs),
        trials=tuple(trials[:MOST_TRAINING_TRIALS]),
        optimism={name: share * luck for name, luck in _optimism(earlier).items()},
    )
    notices = [
        f"Started from {earlier.folder}: its front is scored first, and "
        f"the search learns from {len(start.trials)} of its trials."
        + f" To fit this study's [space], {moved} of the front's {len(carried)} designs "
        "had to change." * bool(moved)
    ]
    if share and plan.lead not in start.optimism:
        notices.append(
            f"{earlier.folder} has no expected_{plan.lead}, so this study's expected score "
            "cannot correct for the optimism of that earlier search. Rely on the locked scores "
            "instead."
        )
    if not searched_groups(earlier):
        notices.append(
            f"{earlier.folder} does not record which groups its search used, as its run never "
            "finished. If any of them are locked in this study, the locked scores are "
            "optimistic."
        )
    return plan.model_copy(update={"start": start, "notices": (*plan.notices, *notices)})


def _telling(earlier: Results) -> list[Trial]:
    """Order the trials so that any first few are half near the front, and half of any kind."""
    by_power = sorted(earlier.scored, key=lambda trial: trial.figures["power_uw"])
    merits = np.array([earlier.goals.merit(trial.figures) for trial in by_power])
    near = np.argsort(np.maximum.accumulate(merits) - merits, kind="stable")
    mixed = np.column_stack([near, np.random.default_rng(0).permutation(len(near))]).ravel()
    return [by_power[index] for index in list(dict.fromkeys(mixed))[: 4 * MOST_TRAINING_TRIALS]]


def _optimism(earlier: Results) -> dict[str, float]:
    """Return by how much the front's scores were better than was to be expected, by name."""
    gaps: dict[str, list[float]] = {}
    for trial in earlier.front:
        for name, expected in trial.expectations.items():
            gaps.setdefault(name, []).append(abs(trial.figures[name] - expected.value))
    return {name: median(each) for name, each in gaps.items()}


def refuse_other_start(plan: Plan, folder: Path, out: Path) -> None:
    """The same command resumes, even if the earlier study has since been removed."""
    store, start = Store(folder), plan.start
    if start and not store.exists():
        return
    if not start or (store.plan.name, store.plan.data_fingerprint) != (
        start.name,
        start.data_fingerprint,
    ):
        raise UserError(
            f"{out} already holds a study that did not start from {folder}. Give another --out."
        )
