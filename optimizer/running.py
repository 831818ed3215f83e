"""Run a study, or go on with it: search, score the front on the locked groups, and report."""

import os
from collections import Counter
from pathlib import Path

from objectives.errors import UserError
from optimizer.changes import refuse_changes
from optimizer.coordinator import Coordinator
from optimizer.front import none_within, pareto_front
from optimizer.planning import DataSource, load_data, make_plan, task_of
from optimizer.progress import Progress
from optimizer.search.problem import Problem
from optimizer.search.proposer import Proposer
from optimizer.stopping import Stop, watch_for_stop
from optimizer.storage.store import Store
from optimizer.study import Study
from optimizer.study_file import StudySource, read_request
from optimizer.trial import Trial
from optimizer.workers.jobs import inspect
from optimizer.workers.local import Workers, local_workers


class Interrupted(KeyboardInterrupt):
    """A signal stopped the run. Every finished trial is stored."""

    def __init__(self, signal: int) -> None:
        self.signal = signal


def run_study(
    study: StudySource = None,
    *,
    data: DataSource = None,
    out: str | Path | None = None,
    trials: int | None = None,
    timeout_s: float | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    sampler: str | None = None,
    progress: Progress | None = None,
) -> Study:
    """Run a study file, or a mapping of the same shape, until it has `trials` trials in all.

    `data` is a path or a `Dataset`. The study goes to the folder `out`, by default `runs/NAME`,
    and is resumed if it is there already.
    """
    progress = progress or Progress()
    search = {"trials": trials, "seed": seed, "sampler": sampler}
    request = read_request(study, search=search, resources={"jobs": jobs})
    file = request.file
    folder = Path("runs", request.name) if out is None else Path(out)
    store = Store(folder)
    dataset, data_path = load_data(request, data)
    if store.exists():
        plan = store.plan
        refuse_changes(request, plan)
        task = task_of(plan, dataset, file.resources.cache_mb)
    else:
        plan, task = make_plan(request, dataset)
    problem = Problem.of(task, plan.space, plan.goals)
    if not store.exists():
        Proposer(problem, plan.search).propose(0)  # refuses hopeless limits before anything is made
        folder.mkdir(parents=True, exist_ok=True)
        store.create(plan)
    if data_path is not None:
        store.set_note("data_paths", [os.path.relpath(data_path, folder), str(data_path.resolve())])
    total = (file.search if "trials" in file.search.model_fields_set else plan.search).trials

    earlier = store.trials()
    done, front = len(earlier), pareto_front(earlier, plan.goals)

    def stored(new: list[Trial]) -> None:
        nonlocal done, front
        done, front = done + len(new), pareto_front([*front, *new], plan.goals)
        progress.advance(done, front)

    progress.start(plan, done, total)
    with watch_for_stop(timeout_s) as stop, local_workers(task, file.resources.jobs) as workers:
        coordinator = Coordinator(Proposer(problem, plan.search), store, total)
        coordinator.run(workers, stop, stored)
        if coordinator.used_up:
            progress.notice(f"No further design within the limits was found after {done} trials.")
        elif done < total and stop.signal is None:
            progress.notice(f"Time is up at {done} of {total} trials. Run this again to go on.")
        _inspect(front, store, workers, stop)
    if stop.signal is not None:
        raise Interrupted(stop.signal)
    finished = Study(folder, dataset)
    finished.report()
    if not front and done:
        raise UserError(_why_no_front(store))
    return finished


def _inspect(front: list[Trial], store: Store, workers: Workers, stop: Stop) -> None:
    """Score the front on the locked groups, now that the search can no longer see the result."""
    detailed = store.detailed()
    lacking = [trial for trial in front if trial.number not in detailed]
    for start in range(0, len(lacking), workers.capacity):
        if stop.signal is not None:
            return
        some = lacking[start : start + workers.capacity]
        for trial, future in [(trial, workers.submit(inspect, trial.design)) for trial in some]:
            store.add_detail(trial.number, future.result())
    store.keep_details({trial.number for trial in front})


def _why_no_front(store: Store) -> str:
    trials = store.trials()
    if scored := [trial for trial in trials if not trial.failure]:
        return none_within(scored, store.plan.goals)
    reasons = Counter(trial.failure for trial in trials).most_common(3)
    lines = [f"  {count} with: {reason}" for reason, count in reasons]
    return "\n".join(
        [f"all {len(trials)} trials failed:", *lines, "Mend that, and use another --out."]
    )
