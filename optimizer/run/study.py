"""Run a study, or go on with it: search, score the front on the locked groups, and report."""

from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path

from objectives.errors import UserError
from objectives.recordings.dataset import Dataset
from objectives.tasks.base import Task
from optimizer.definition.build import DataSource, load_data, make_plan, task_of
from optimizer.definition.changes import refuse_changes, way_on
from optimizer.definition.data_changes import outline_of, refuse_other_data
from optimizer.definition.misreading import misreading_notice
from optimizer.definition.plan import Plan
from optimizer.definition.study_file import Request
from optimizer.files import path_from
from optimizer.results.picks import none_within
from optimizer.results.snapshot import Results
from optimizer.run.day import reprice_for_day, with_day
from optimizer.run.needs import Needs
from optimizer.run.progress import Progress
from optimizer.run.start import earlier_study, never_locking, refuse_other_start, started_from
from optimizer.run.stopping import Interrupted, Stop
from optimizer.run.study_run import StudyRun
from optimizer.search.problem import Problem
from optimizer.search.proposer import Proposer
from optimizer.storage.run import Run
from optimizer.storage.store import Store
from optimizer.workers.dispatcher import Dispatcher, Engine
from optimizer.workers.engines import Scheduler, open_engine


def prepare(
    request: Request,
    data: DataSource,
    store: Store,
    start_from: str | Path | None = None,
    progress: Progress | None = None,
) -> tuple[Dataset, Path | None, Plan, Task]:
    """Do all that may refuse a run, and write nothing."""
    store.check_writable()
    progress = progress or Progress()
    progress.step("Reading the recordings")
    if not store.exists():
        earlier = None if start_from is None else earlier_study(Path(start_from), request)
        dataset, data_path = load_data(request, data, None, progress.on_file)
        progress.step("Planning the study")
        plan, task = make_plan(request, dataset, never_locking(request, earlier) if earlier else ())
        if earlier:
            plan = started_from(plan, earlier, task.context.split.search)
        Proposer(Problem.of_plan(task, plan), plan.search).propose(0)
        return dataset, data_path, plan, task
    plan, folder = store.plan, store.path.parent
    if start_from is not None:
        refuse_other_start(plan, Path(start_from), folder)
    refuse_changes(request, plan, folder)
    plan = with_day(plan, request.file.day)
    plan.solver()  # which refuses a wrong day
    store.check_optuna()
    dataset, data_path = load_data(request, data, plan, progress.on_file)
    progress.step("Comparing the recordings with the stored study's")
    if dataset.fingerprint != plan.data_fingerprint:
        way_out = "Give the same data and [data] table, or start a new study with another --out. "
        origin = data_path or "the data"
        refuse_other_data(store.note("data"), dataset, origin, way_out + way_on(folder))
    return dataset, data_path, plan, task_of(plan, dataset, request.file.resources.cache_mb)


def run_in(
    request: Request,
    data: DataSource,
    store: Store,
    scheduler: Scheduler,
    stop: Stop,
    progress: Progress,
    report: Callable[[Results], object],
    start_from: str | Path | None = None,
) -> tuple[Dataset, Results]:
    """Begin or resume the study of a store, and return its recordings and results."""
    resumed, folder = store.exists(), store.path.parent
    dataset, data_path, plan, task = prepare(request, data, store, start_from, progress)
    if scheduler is None and (shortage := Needs.of(task, plan, request.file.resources).shortage()):
        raise UserError(shortage)
    progress.step("Opening the study")
    if notice := misreading_notice(dataset):
        progress.notice(notice)
    folder.mkdir(parents=True, exist_ok=True)
    with store.lock():
        if not resumed:
            store.create(plan, {"data": outline_of(dataset)})
        elif plan.day != store.plan.day:
            store.align_optuna()
            reprice_for_day(store, plan)
            store.set_note("run", None)  # so that the report is written again
            progress.notice("The stored trials' modelled power was recomputed for the new [day].")
        if data_path is not None:
            paths = [path_from(folder, data_path), str(data_path.resolve())]
            store.set_note("data_paths", paths)
        return dataset, _run(request, store, task, scheduler, stop, progress, report)


def _run(
    request: Request,
    store: Store,
    task: Task,
    scheduler: Scheduler,
    stop: Stop,
    progress: Progress,
    report: Callable[[Results], object],
) -> Results:
    search, resources = request.file.search, request.file.resources
    last, folder = store.last_run(), store.path.parent
    total = (search if "trials" in search.model_fields_set else store.plan.search).trials
    total = max(total, len(store.plan.designs))
    run = Run(total=total, patience=search.patience, trials_per_s=last and last.trials_per_s)
    notices = store.align_optuna(reserved=total)
    for notice in notices:
        progress.notice(notice)
    store.add([], run)
    study_run = StudyRun(store, task, run, resources.trial_timeout_s, progress)

    def start() -> Engine:
        after_crash = last is not None and last.state == "running"
        opened = open_engine(task, resources, scheduler, folder, after_crash, progress.notice)
        engine = engines.enter_context(opened)
        if not engine.workers():
            progress.notice("Waiting for workers to join the scheduler.")
        return engine

    try:
        with ExitStack() as engines:
            stop.deferred, dispatcher = True, Dispatcher(start)
            study_run.search(dispatcher, stop)
            if stop.signal is None:
                dispatcher.recall()
                study_run.inspect(dispatcher, stop)
        stop.deferred = False
        if stop.signal is not None:
            raise Interrupted(stop.signal)
        progress.step("Writing the report")
        for notice in store.align_optuna():
            if notice not in notices:
                progress.notice(notice)
        reported = last and last.state == "finished" and (folder / "report.html").exists()
        results = study_run.results()
        if study_run.changed or not reported:
            report(results)
    except BaseException:
        # Whatever stopped the run says more than a failure to note that would.
        with suppress(UserError):
            store.add([], study_run.run.model_copy(update={"state": "stopped"}))
            store.align_optuna()
        raise
    study_run.update(state="finished" if study_run.complete else "stopped")
    store.add([], study_run.run)
    if study_run.done and not study_run.front:
        raise UserError(_why_no_front(store))
    return results


def _why_no_front(store: Store) -> str:
    trials = store.trials()
    if scored := [trial for trial in trials if not trial.failure]:
        return none_within(scored, store.plan.goals)
    reasons = Counter(trial.failure for trial in trials).most_common(3)
    lines = [f"  {count} failed with: {reason}" for reason, count in reasons]
    return "\n".join(
        [
            f"all {len(trials)} trials failed:",
            *lines,
            "Fix the causes listed above, then start a new study with another --out.",
        ]
    )
