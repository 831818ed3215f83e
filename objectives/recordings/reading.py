"""Read a folder, zip or file of recordings: parse, propose what the plan lacks, and execute it."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from objectives.errors import UserError, unknown
from objectives.recordings import limits, parsed_cache
from objectives.recordings.dataset import Dataset, Sensor, Signal
from objectives.recordings.doubts import misreading
from objectives.recordings.execute import assembly, labelling
from objectives.recordings.execute.gravity import gravity_added
from objectives.recordings.execute.sensors import converted, readings_of, with_all_of
from objectives.recordings.execute.sessions import Session, join
from objectives.recordings.execute.tracks import Track, checked_tracks, tracks_of
from objectives.recordings.notes import Notes
from objectives.recordings.parse import unpacker
from objectives.recordings.parse.decoding import line_blocks
from objectives.recordings.parse.files import File, on_disk, open_files
from objectives.recordings.parse.registry import why_not_read
from objectives.recordings.parse.table import NotARecording
from objectives.recordings.patterns import place, shared_folders
from objectives.recordings.plan import ROLES, Question, ReadingPlan
from objectives.recordings.planning import planned_tables, written_plan
from objectives.recordings.propose import choice, hapt
from objectives.recordings.propose.clocks import question_clock
from objectives.recordings.propose.columns import Found
from objectives.recordings.propose.files import date_order, question_subjects
from objectives.recordings.propose.labels import with_counting
from objectives.recordings.propose.units import UnitFinder
from objectives.recordings.survey import OnFile, Survey, survey

IN_PATHS = frozenset({"sensor", "subject", "label"})


def read_dataset(path: str | Path, **settings: Any) -> Dataset:
    """Read recordings from files, and return a `Dataset`.

    Its `settings` hold the whole reading plan, and so read the same files again with no guess.

    Parameters
    ----------
    path
        A folder, zip or file.
    settings
        Any keys of a study file's [data] table, such as `pattern` and `rate_hz`.
    """
    return read(Path(path), ReadingPlan.parse(settings, "read_dataset"))


def read(
    path: Path,
    plan: ReadingPlan,
    *,
    to_write_down: bool = False,
    on_file: OnFile = lambda done, total: None,
) -> Dataset:
    """With `to_write_down`, the data is kept in the cache for the plan that was found."""
    with opened(path, plan) as inside, ExitStack() as drafts:
        beside = labels_beside(path, inside, plan)
        files = [*inside, *beside]
        alone = sum(not file.hidden for file in files) <= 2  # perhaps with its labels
        parsed = [file for file in files if not why_not_read(file, plan, alone=alone)]
        for file in parsed:
            limits.check_size(file.name, file.size, limits.FILE_BYTES)
        digest = parsed_cache.digest_of(path, files, parsed)
        if to_write_down or not (dataset := digest and digest.load(plan)):
            notes, draft, on_batch = Notes(is_strict=plan.is_legacy), None, None
            if plan.rules > 2 and sum(file.unpacked_size for file in parsed) > limits.LARGE_BYTES:
                draft = drafts.enter_context(closing(parsed_cache.Draft()))
                on_batch = partial(_put_on_disk, draft=draft)
            found, full = parse(path, inside, beside, plan, notes, on_batch, on_file)
            dataset = assemble(found, full, notes)
            if digest and to_write_down:
                digest.save(
                    ReadingPlan.parse(dataset.settings, "data"), _unexplained(dataset), draft
                )
            elif digest:
                digest.save(plan, dataset, draft)
    object.__setattr__(dataset, "read_from", (path, plan.model_dump(exclude_defaults=True)))
    return dataset


def _put_on_disk(
    found: Survey, plan: ReadingPlan, notes: Notes, *, draft: parsed_cache.Draft
) -> None:
    tracks = _lay_out(found, plan, notes)
    stretches = [each for track in tracks for each in track.timeline.stretches.values()]
    if arrays := [signal.samples for each in stretches for _, signal in each]:
        mapped = iter(draft.mapped(arrays))
        for each in stretches:
            each[:] = [(start_s, Signal(next(mapped), own.rate_hz)) for start_s, own in each]
    done = sum(found.files[name].size for name in {table.name for table in found.planned})
    draft.check_room(done / (done + sum(file.size for file in found.waiting.values())))


def _lay_out(
    found: Survey,
    plan: ReadingPlan,
    notes: Notes,
    in_paths: Collection[str] = IN_PATHS,
    *,
    is_new: bool = False,
    is_labelled: bool = True,
) -> list[Track]:
    """Plan the tables that wait, and turn them into tracks."""
    wanted = set(in_paths) - {role for role in ROLES if getattr(plan.columns, role)}
    tables = planned_tables(found, plan, wanted, notes, is_new=is_new, is_labelled=is_labelled)
    found.tracks += (tracks := tracks_of(tables, notes))
    return tracks


def questions_of(dataset: Dataset) -> list[Question]:
    """Return what its files leave open."""
    return [Question(**each) for each in dataset.settings.get("questions", ())]


def _unexplained(dataset: Dataset) -> Dataset:
    said = set(dataset.explanations)
    told = dataset.notices, dataset.warnings
    return dataset.with_notices(*([text for text in each if text not in said] for each in told))


@contextmanager
def opened(path: Path, plan: ReadingPlan) -> Iterator[list[File]]:
    try:
        # Values that overflow or are missing are dealt with where they matter.
        with open_files(path, inner_zips=not plan.is_legacy) as files, np.errstate(all="ignore"):
            yield files
    finally:
        unpacker.stop()


def labels_beside(path: Path, files: Sequence[File], plan: ReadingPlan) -> list[File]:
    """A table of labels may lie next to the data, as it must where the data is one file."""
    names = [file.name for file in files]
    if not plan.labels or place(plan.labels, names, shared_folders(names)):
        return []
    outside = path.parent / plan.labels
    return [on_disk(plan.labels, outside)] if outside.is_file() else []


def first_lines(path: Path, name: str, count: int) -> list[str]:
    """Return the start of one of the data's files, if it is text."""
    with opened(path, ReadingPlan()) as files, suppress(UserError, NotARecording, StopIteration):
        text = next(line_blocks(next(f for f in files if f.name == name), None, Notes()))
        return [line.decode() for line in islice(filter(None, text.split(b"\n", 99)), count)]
    return []


def parse(
    path: Path,
    files: Sequence[File],
    beside: Sequence[File],
    plan: ReadingPlan,
    notes: Notes,
    on_batch: Callable[..., None] | None = None,
    on_file: OnFile = lambda done, total: None,
) -> tuple[Survey, ReadingPlan]:
    """Return the tables, and the plan with what is known of a published set and of its dates."""
    roots, labels = shared_folders(file.name for file in files if not file.hidden), []
    if (folder := hapt.hapt_folder(files)) is not None and not plan.labels:
        plan = hapt.hapt_keys(folder.removeprefix(roots[-1]), plan, notes)
        table, used = hapt.hapt_labels(files, folder)
        files, labels = [file for file in files if file.name not in used], [table]

    def surveyed() -> Survey:
        batch = partial(on_batch, plan=plan, notes=notes) if on_batch else None
        return survey(
            path,
            files,
            plan,
            notes,
            roots,
            beside,
            find_labels=not labels,
            on_batch=batch,
            on_file=on_file,
        )

    found = surveyed()
    if not plan.date_format and plan.rules > 2:
        diaries = {f.name: f.clock for f in found.label_files if f.clock and f.clock.is_date}
        dates = [(each.date_order, name) for name, each in diaries.items() if each.date_order]
        if order := date_order([*found.dates, *dates], bool(diaries), notes):
            plan, found = plan.model_copy(update={"date_format": order}), Survey()
            notes.forget_repairs()
            found = surveyed()
    found.label_files += labels
    return found, plan


def assemble(
    found: Survey,
    plan: ReadingPlan,
    notes: Notes,
    in_paths: Collection[str] = IN_PATHS,
    *,
    needed: Collection[str] | None = None,
    is_labelled: bool = True,
) -> Dataset:
    """Make a Dataset of tables. `in_paths` are the fields to look for if there is no pattern.

    For data other than a study's own, `needed` are the only sensors that must be there.
    """
    if found.tables:
        _lay_out(found, plan, notes, in_paths, is_new=needed is not None, is_labelled=is_labelled)
    tracks = checked_tracks(found.tracks, found.planned, notes)
    sessions, tracks, sensors = _with_sensors(tracks, found.fresh, plan, notes, needed, is_labelled)
    if is_labelled:
        labels = labelling.labels_of(
            sessions, found.label_files, notes, instants=bool(plan.instant_s)
        )
        with notes.proposing():
            labels = with_counting(labels, plan, notes)
        labelling.apply_labels(sessions, labels, plan.instant_s, notes)
        made = assembly.labelled_recordings(sessions, sensors, plan, notes)
        if plan.rules > 2 and needed is None:
            question_subjects(made, notes)
    else:
        made = assembly.recordings(sessions, sensors, notes)
        made = [replace(each, spans=(), subject=None, source=None) for each in made]
    described = gravity_added(made, sensors, plan, notes, is_new=needed is not None)
    settings = written_plan([*dict.fromkeys(track.table for track in tracks)], found, plan, notes)
    kept = [session for session in sessions if session.name not in notes.refused]
    dataset = Dataset(
        tuple(described),
        tuple(made),
        plan.clips,
        repairs=notes.repairs(),
        skipped=dict(
            sorted((notes.skipped | {n: str(e) for n, e in notes.refused.items()}).items())
        ),
        settings=settings,
        repaired=notes.repaired(),
        logged={s.name: [each.round(3).tolist() for each in s.logged] for s in kept if s.logged},
        explanations=tuple(notes.explanations()),
        details=tuple(notes.details()),
        setups={
            s.name: {k: s.fields[k] for k in ("form", "device") if k in s.fields} for s in kept
        },
    )
    questions = map(str, questions_of(dataset))
    warnings = (*misreading(dataset, found.planned, notes), *questions, *notes.warnings())
    return dataset.with_notices((*notes.notices(), *warnings), warnings)


def _with_sensors(
    tracks: list[Track],
    fresh: Found,
    plan: ReadingPlan,
    notes: Notes,
    needed: Collection[str] | None,
    is_labelled: bool,
) -> tuple[list[Session], list[Track], dict[str, Sensor]]:
    """Choose the sensors, keep the recordings that have them all, and convert their samples."""
    sessions, readings = join(tracks, notes), readings_of(tracks)
    notes.check_most_are_read(len(sessions))
    for key in (
        plan.sensors.keys() - {plan.sensor_key(name) for name in readings} if needed is None else ()
    ):
        raise UserError(f"data.sensors: {unknown('sensor', key, readings)}")
    if needed:
        needed = {*needed, *filter(None, (keys.add_gravity for keys in plan.sensors.values()))}
    settled = [
        name
        for name, own in readings.items()
        if any(each.table not in fresh for each in own)
        and (needed is None or (plan.sensor_keys(name).name or name) in needed)
    ]
    with notes.proposing():
        names = choice.chosen_sensors(sessions, readings, settled, plan, notes)
    sessions = with_all_of(sessions, names, notes)
    kept = {session.name for session in sessions}
    tracks = [track for track in tracks if track.recording in kept]
    every = readings_of(tracks)
    readings = {name: every[name] for name in names}
    if own := [track for track in tracks if track.table in fresh]:
        with notes.proposing():
            UnitFinder(fresh, sessions, notes, is_new=not is_labelled).apply(readings)
            choice.question_kinds(readings, notes)
            question_clock(own, notes)
    for table in {track.table for track in own}:
        unused = (name for name, keys in table.plan.sensors.items() if not keys.unit)
        table.plan = table.plan.updated(sensors={name: {"use": False} for name in unused})
    return sessions, tracks, converted(readings, plan, notes)
