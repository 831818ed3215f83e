"""Parse the files of some data, and sort them into recordings, label files and the rest."""

from collections.abc import Callable, Sequence
from contextlib import closing, nullcontext
from dataclasses import dataclass, field
from functools import partial
from pathlib import PurePosixPath

from objectives.errors import UserError
from objectives.recordings import limits
from objectives.recordings.execute.label_tables import LabelFile, label_file
from objectives.recordings.execute.lookup import plans_for
from objectives.recordings.execute.tracks import Track
from objectives.recordings.notes import Notes, listed
from objectives.recordings.parse.ahead import Ahead
from objectives.recordings.parse.files import File
from objectives.recordings.parse.registry import (
    is_last_resort,
    is_part_of_record,
    why_not_read,
)
from objectives.recordings.parse.table import NotARecording, Table
from objectives.recordings.patterns import Placed, as_meant, matching, place
from objectives.recordings.plan import ReadingPlan
from objectives.recordings.propose.columns import Found
from objectives.recordings.propose.labels import NAME_HINT, label_plan

_LABEL_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".labels")
_NO_MATCH = "no match for the pattern"
_FEW_FILES = 200
_SMALL_BYTES = 10**6
OnFile = Callable[[int, int], None]  # is told how many files are done, of how many


@dataclass
class Survey:
    tables: list[Table] = field(default_factory=list)  # that are yet to be planned
    label_files: list[LabelFile] = field(default_factory=list)
    lists: dict[str, list[Table]] = field(default_factory=dict)  # those of by_row
    roots: Sequence[str] = ("",)  # the folders that hold everything
    pattern: str | None = None  # the study's, as it is meant
    files: dict[str, File] = field(default_factory=dict)
    waiting: dict[str, File] = field(default_factory=dict)  # that are yet to be parsed
    column_bytes: int = 0  # of `tables`
    dates: list[tuple[tuple[str, int], str]] = field(default_factory=list)  # orders, with files
    # What has come of the earlier tables: those, the channels of the newly planned, and samples.
    planned: list[Table] = field(default_factory=list)
    fresh: Found = field(default_factory=dict)
    tracks: list[Track] = field(default_factory=list)


def survey(
    origin: object,
    files: Sequence[File],
    plan: ReadingPlan,
    notes: Notes,
    roots: Sequence[str] = ("",),
    beside: Sequence[File] = (),
    *,
    find_labels: bool = True,
    on_batch: Callable[[Survey], None] | None = None,
    on_file: OnFile = lambda done, total: None,
) -> Survey:
    """`origin` names the data in messages, and `beside` are label files outside it.

    `on_batch` takes the tables away whenever they have grown large.
    """
    names = [file.name for file in files if not file.hidden]
    every, left_out = [*names, *(file.name for file in beside)], skipped(plan, names, roots)
    keys, labels = plan.for_files(every), _label_files(origin, every, roots, plan)
    lists = {n: role for role, own in plan.by_row.items() for n in matching(own, names, roots)}
    pattern = plan.pattern and (
        plan.pattern if plan.is_legacy else as_meant(plan.pattern, names, roots)
    )
    found = Survey(roots=roots, pattern=pattern, files={file.name: file for file in files})
    wanted = place(pattern, names, roots).keys() if pattern else set(names)
    stems = {PurePosixPath(name).stem for name in wanted} if len(wanted) < len(names) else ()
    are_few = len(names) - len(wanted) <= _FEW_FILES and (
        plan.is_legacy or not _says_all(pattern or "")
    )
    last = {file.name for file in files if is_last_resort(file, plan)}
    whys = {
        file.name: why_not_read(file, plan, alone=len(names) == 1) for file in (*beside, *files)
    }
    # What labels there are must be known before the first batch is planned.
    order = [
        *beside,
        *sorted(files, key=lambda f: (f.name in last, bool(on_batch) and f.name not in labels)),
    ]
    found.waiting = {
        file.name: file
        for file in order
        if file.name in wanted and file.name not in left_out and not whys[file.name]
        if not is_part_of_record(file, plan)
    }
    total, has_others = len(found.waiting), False
    with closing(Ahead([*found.waiting.values()], keys, one_by_one=bool(on_batch))) as parser:
        for file in order:
            name, tables = file.name, partial(_tables, file, parser, notes)
            on_file(total - len(found.waiting), total)
            found.waiting.pop(name, None)
            if name in left_out or whys[name]:
                notes.skipped[name] = whys[name] or "named in skip"
            elif is_part_of_record(file, plan):
                continue
            elif name in lists:
                found.lists.setdefault(lists[name], []).extend(tables())
            elif name in labels:
                found.label_files += _read_labels(tables(), labels[name], notes)
            elif name in last and has_others:
                notes.skipped[name] = "beside other formats, these are read only by a pattern"
            elif name in wanted:
                # Without its labels, a set would be scored on other ground truth.
                is_vital = NAME_HINT.search(PurePosixPath(name).name)
                with nullcontext() if is_vital else notes.setting_aside(name):
                    _sort(tables(), found, notes, find_labels=not labels)
                has_others |= name not in last and bool(found.tables)
            else:
                notes.skipped[name] = _NO_MATCH
                is_likely = NAME_HINT.search(name) or PurePosixPath(name).stem in stems
                is_worth_it = is_likely or (are_few and file.size < _SMALL_BYTES)
                if find_labels and not labels and file.suffix in _LABEL_SUFFIXES and is_worth_it:
                    _look_for_labels(file, parser, found, notes)
            if on_batch and found.column_bytes > limits.BATCH_BYTES:
                on_batch(found)
    notes.check_most_are_read(len(every_table := [*found.planned, *found.tables]))
    if not every_table:
        notes.skipped |= {file.name: "labels, with no samples" for file in found.label_files}
        raise _nothing_found(origin, names, plan, notes)
    if labels and not found.label_files:
        reasons = listed([f"{name} ({notes.skipped.get(name, 'no labels')})" for name in labels])
        raise UserError(f"data.labels names {reasons}. Name a table of clips or intervals.")
    for role in plan.by_row.keys() - found.lists.keys():
        raise UserError(f"data.by_row.{role}: no table in {origin} matches it. Check the name.")
    if not labels and len(found.label_files) == 1:
        name = found.label_files[0].name.removeprefix(roots[-1])
        holds_samples = any(table.name == found.label_files[0].name for table in every_table)
        notes.infer("labels", value=None if holds_samples or set(name) & set("{*\\") else name)
    return found


def _says_all(pattern: str) -> bool:
    """Whether paths leave nothing for a table of labels or subjects to say."""
    return "{label}" in pattern and ("{subject}" in pattern or "{source}" in pattern)


def skipped(plan: ReadingPlan, names: Sequence[str], roots: Sequence[str]) -> set[str]:
    """The first release counted a bare name at the top only."""
    return matching([f"./{each}" if plan.is_legacy else each for each in plan.skip], names, roots)


def _label_files(
    origin: object, names: Sequence[str], roots: Sequence[str], plan: ReadingPlan
) -> dict[str, Placed]:
    if not plan.labels:
        return {}
    if plan.labels in names:
        return {plan.labels: Placed({}, "")}
    if placed := place(plan.labels, names, roots):
        return placed
    raise UserError(
        f"data.labels: no file in or beside {origin} matches {plan.labels!r}. Check the name."
    )


def _tables(file: File, parser: Ahead, notes: Notes) -> list[Table]:
    try:
        return parser.tables(file)
    except NotARecording as reason:
        notes.skipped[file.name] = str(reason)
        return []


def _as_labels(table: Table, notes: Notes, *, insisted: bool) -> LabelFile | None:
    plan = next(plans_for(table), None)
    if not plan or (insisted and (table.keys.label_table or not plan.label_table)):
        plan = label_plan(table, insisted=insisted)
    if not plan or not plan.label_table:
        return None
    table.plan = plan
    notes.absorb(table.notes)
    return label_file(table)


def _read_labels(tables: Sequence[Table], placed: Placed, notes: Notes) -> list[LabelFile]:
    for table in tables:
        table.fields = placed.fields
    return [each for t in tables if (each := _as_labels(t, notes, insisted=len(tables) == 1))]


def _sort(tables: Sequence[Table], found: Survey, notes: Notes, *, find_labels: bool) -> None:
    for table in tables:
        if (labels := _as_labels(table, notes if find_labels else Notes(), insisted=False)) is None:
            found.tables.append(table)
            found.column_bytes += sum(column.values.nbytes for column in table.columns)
            found.dates += [(c.date_order, table.name) for c in table.columns if c.date_order]
        elif find_labels:
            found.label_files.append(labels)
            with notes.proposing():
                notes.tell("taken as a table of labels.", table.name)
        else:
            notes.skipped[table.name] = "labels other than those that data.labels names"


def _look_for_labels(file: File, parser: Ahead, found: Survey, notes: Notes) -> None:
    others = Survey()
    try:
        _sort(_tables(file, parser, Notes()), others, notes, find_labels=True)
    except UserError:
        if NAME_HINT.search(file.name):
            raise
    if others.label_files:
        found.label_files += others.label_files
        del notes.skipped[file.name]


def _nothing_found(
    origin: object, names: Sequence[str], plan: ReadingPlan, notes: Notes
) -> UserError:
    if plan.pattern and _NO_MATCH in notes.skipped.values():
        cause = (
            f"no file that matches {plan.pattern!r} is a recording; the files there are "
            f"{listed(names)}"
        )
        return UserError(f"{origin}: {cause}. Check the path and pattern.")
    reasons = listed([f"{listed(at, 2)} ({why})" for why, at in notes.skipped_by_reason().items()])
    return UserError(
        f"{origin} holds no recording{'; skipped ' * bool(reasons)}{reasons}. Give a folder, zip "
        "or file of samples. To use a file of labels, name it with labels under [data]."
    )
