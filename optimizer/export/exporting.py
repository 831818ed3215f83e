"""Refit a stored trial and write its files."""

from collections.abc import Mapping
from pathlib import Path

from threadpoolctl import threadpool_limits

from objectives.c.program import DEFAULT_PREFIX, checked_prefix
from objectives.errors import Infeasible, UserError, unknown
from objectives.power.nodes import TRANSMIT, Node
from objectives.recordings.dataset import Dataset
from objectives.recordings.plan import ReadingPlan
from objectives.recordings.reading import read
from objectives.signals.levels import levels_of
from objectives.tasks.stressing import stress_table
from optimizer.definition.build import DataSource, task_of
from optimizer.definition.data_changes import refuse_other_data
from optimizer.definition.misreading import as_begun
from optimizer.definition.settings import Resources
from optimizer.export.c_folder import c_files
from optimizer.export.document import FILE_NAME, Export, Origin, to_json
from optimizer.export.refitting import at_operating_point, read_other, refit_note, rescored, task_on
from optimizer.files import write_files
from optimizer.firmware.editable import beside_edits
from optimizer.firmware.hardware import computed_inputs
from optimizer.goals import Goals
from optimizer.results.cautions import cautions, no_answer
from optimizer.results.snapshot import Results
from optimizer.storage.store import Store
from search_spaces.design import Design

FORMATS = ("json", "c", "arduino", "firmware")


def export_trial(
    store: Store,
    results: Results,
    pick: str | int,
    out: Path,
    format: str,
    subject: str | None,
    data: DataSource,
    force: bool,
    prefix: str | None,
    refit: DataSource = None,
    options: Mapping[str, float] | None = None,
) -> Export:
    """`options` replace those of the study that set the operating point."""
    trial, folder = results.pick(pick), results.folder
    limits = (results.requirement if str(pick) not in results.picks else results.goals).limits
    if format not in FORMATS:
        raise UserError(unknown("format", format, FORMATS))
    if format != "json":
        prefix = checked_prefix(DEFAULT_PREFIX if prefix is None else prefix)
    elif prefix is not None:
        raise UserError("a prefix is for C names. Give --format c, or leave out --prefix.")
    if refit is None:
        plan, dataset = store.plan, _dataset(store, folder, data)
        if dataset.fingerprint != plan.data_fingerprint:
            origin_of_data = dataset.read_from[0] if dataset.read_from else "the data"
            way_out = "Give the same data with --data. To train on these recordings, use --refit."
            refuse_other_data(store.note("data"), dataset, origin_of_data, way_out)
        task = task_of(plan, dataset, Resources().cache_mb)
    else:
        dataset = read_other(store.plan, refit, trial)
        plan, task = task_on(dataset, results, trial)
    if options:
        plan, task = at_operating_point(plan, task, options)
    study, is_anew = results, plan.data_fingerprint != store.plan.data_fingerprint
    is_anew |= plan.options != store.plan.options
    profile, design = results.profile_of(trial), trial.design
    if TRANSMIT in trial.node:
        design = Design({**design, TRANSMIT: trial.node[TRANSMIT]})
    try:
        with threadpool_limits(1):
            recogniser = task.fit(design, subject)
            if is_anew:
                for recording in dataset.recordings:
                    recogniser.acquire(dataset, recording)  # refuses a rate that is too low
                results = rescored(study, trial, plan, task)
                plan, trial = results.plan, results.pick(trial.number)
            stress = detail.stress if (detail := results.detail(trial.number)) else ()
            if prefix is not None:  # for the data sheet
                stress = stress or stress_table(task, trial.design)
        modelled = plan.solver([Node(profile=profile)]).solve(recogniser.workload).figures
    except Infeasible as reason:
        raise UserError(
            f"refitted, trial {trial.number} cannot run: {reason}. Pick another."
        ) from None
    if broken := Goals((), limits).shortfall(modelled):
        raise UserError(
            f"refitted on all the data, trial {trial.number} has {broken}. Pick another, "
            f"or take it as it is with --pick {trial.number} and no limits."
        )
    note = None if refit is None else refit_note(study, trial, task, recogniser, out)
    origin = Origin(
        study=plan.name,
        task=plan.task,
        trial=trial.number,
        subject=subject,
        design=dict(design),
        stages=trial.stages,
        scores={name: value for name, value in trial.figures.items() if name not in modelled},
        test_scores=dict(trial.test),
        # How lucky the choice was cannot be told in other folds.
        expected=None if is_anew else trial.expected,
        lead=results.lead,
        expected_lead=None if is_anew else results.expected(trial),
        baseline=trial.baselines.get(plan.lead),
        is_search=study.is_search,
        no_answer=no_answer(results, trial),
        cautions=(*cautions(results, trial), *computed_inputs(recogniser.inputs, dataset)),
        modelled=modelled,
        folds=plan.folds,
        profile=profile,
        node=dict(trial.node),
        data=plan.data,
        data_fingerprint=plan.data_fingerprint,
        versions=plan.versions,
        prefix=prefix,
        options=plan.options,
        scoring=plan.scoring,
        wear=plan.wear,
        day=plan.day,
        is_rescored=is_anew,
        model_version=plan.model_version,
        sensors=dataset.sensors,
        levels=levels_of(dataset, recogniser.inputs),
        stress=stress,
        refit=note,
    )
    files = {FILE_NAME: to_json(origin, recogniser)}
    if prefix is not None:
        files |= c_files(origin, recogniser, dataset, prefix, format)
    placed = beside_edits({out / name: content for name, content in files.items()})
    write_files(placed, force=force, way_out="Give another --out, or --force.")
    return Export(origin, recogniser)


def _dataset(store: Store, folder: Path, data: DataSource) -> Dataset:
    if isinstance(data, Dataset):
        return as_begun(data, store.plan)
    places = [Path(data)] if data else [folder / path for path in store.note("data_paths") or ()]
    if not (found := [path for path in places if path.exists()]):
        where = f", and {places[-1]} is not there" if places else ""
        raise UserError(
            f"exporting trains the design again, so it needs the study's data{where}. Give "
            "--data PATH."
        )
    return read(found[0], ReadingPlan.parse(store.plan.data, store.path))
