"""Give every table its plan: the one that is written down for it, or else a proposed one."""

from collections.abc import Sequence
from typing import Any

from objectives.errors import UserError
from objectives.recordings.execute import lookup, placing, shaping
from objectives.recordings.notes import Notes
from objectives.recordings.parse.table import Table
from objectives.recordings.plan import ReadingPlan, TableKeys, TablePlan, merged, nested, values_of
from objectives.recordings.propose import files, shapes
from objectives.recordings.propose.columns import Found, plan_tables, unknown_columns
from objectives.recordings.propose.signs import is_flipped, settle_signs
from objectives.recordings.survey import Survey

_SHAPE: Any = {
    "form": True,
    "window_axes": True,
    "captures": True,
    "columns": {"classes", "sensor"},
}
_SHAPE_KEYS = {"form", "window_axes", "captures", "columns.classes", "columns.sensor"}


def planned_tables(
    found: Survey,
    plan: ReadingPlan,
    wanted: set[str],
    notes: Notes,
    *,
    is_new: bool,
    is_labelled: bool,
) -> list[Table]:
    """Plan the tables that wait, and return one for each recording's file or sensor.

    `wanted` are the fields to look for in the paths. `is_new` data is not the study's own.
    """
    tables, pattern, root = found.tables, found.pattern, found.roots[-1]
    is_first = not found.planned and not any(next(lookup.plans_for(t), None) for t in tables)
    found.tables, found.column_bytes = [], 0
    with notes.proposing():
        if is_first and not found.lists and plan.rules > 2:
            found.lists = files.row_lists(tables, notes)
            tables = [t for t in tables if not any(t in each for each in found.lists.values())]
        pattern = pattern or (files.axis_pattern(tables, root, wanted, notes) if is_first else None)
    if "{axis}" in (pattern or ""):
        tables = shaping.join_axes(placing.placed(tables, found.roots, pattern, notes))
    lookup.settle_stated_rates(tables, plan, notes)
    fresh = [table for table in tables if not _follow_shape(table, is_new=is_new)]
    _loosen(fresh if is_new else (), plan)
    with notes.proposing():
        shapes.reshape(fresh, notes)
        placing.add_by_row(tables, found.lists)
        if wanted and not pattern and not found.planned and (len(fresh) == len(tables) or is_new):
            pattern = files.guessed_pattern(
                tables, found.label_files, root, wanted, notes, found.waiting
            )
        found.pattern, tables = pattern, placing.placed(tables, found.roots, pattern, notes)
        tables = [t for t in tables if t.columns and placing.place_sheet(t, plan.sheets, notes)]
        if not tables and not found.planned:
            raise UserError(f"no column is left to read. {' '.join(notes.notices())}")
        parts: dict[Table, bool] = {}  # and whether each is fresh
        unshaped = set(fresh)
        for table in tables:
            placing.name_sensor(table)
            if is_fresh := table in unshaped:
                shapes.find_sensor_columns(table, notes)
            parts |= dict.fromkeys(shaping.by_sensor(table), is_fresh)
    is_part = is_new or bool(found.planned or found.waiting)  # so it may lack what a key names
    complaints = [] if is_new or found.planned else [*unknown_columns([*parts])]
    for complaint in complaints if is_part else ():
        notes.warn(f"In the first files, {complaint}")
    is_checked = is_part or not complaints
    late = [
        t
        for t in parts
        if not parts[t] and not (is_checked and _follow(t, found, notes, is_new=is_new))
    ]
    _loosen(late if is_new else (), plan)
    unplanned = {*late, *(table for table, is_fresh in parts.items() if is_fresh)}
    planned, channels = [t for t in parts if t not in unplanned and t.plan.sensors], Found()
    if unplanned:
        with notes.proposing():
            shapes.describe(late, notes)
            earlier = [table for table in found.planned if table.plan.sensors]
            gives = {key for file in found.label_files for key in file.gives}
            own = [table for table in parts if table in unplanned]
            channels = plan_tables(
                own, [*earlier, *planned], gives, notes, is_new=is_part, is_labelled=is_labelled
            )
            settle_signs([*channels], [*earlier, *planned], found.files, plan, notes)
    if is_new and plan.proposed and channels:
        notes.tell(
            "its columns or its device may differ from those of the study's files, so a new "
            "reading plan is inferred for it.",
            *(table.name for table in channels),
        )
    kept = {*planned, *channels}
    for name in {t.name for t in parts if t not in unplanned} - {table.name for table in kept}:
        notes.skipped.setdefault(name, "no samples of a known sensor")
    # Tables with the same columns stay together, which sets the order of a file's recordings.
    ranks = {key: rank for rank, key in enumerate(dict.fromkeys(map(_selector, parts)))}
    found.planned += (ordered := sorted(parts, key=lambda table: ranks[_selector(table)]))
    found.fresh |= channels
    for table in parts.keys() - kept:
        table.columns = []
    return [table for table in ordered if table in kept]


def _selector(table: Table) -> tuple[tuple[str, ...], str | None]:
    return table.header, table.fields.get("sensor")


def _follow_shape(table: Table, *, is_new: bool) -> bool:
    """Unfold a table as any plan for its header does. Its sensor may not be known yet."""
    plan = next(lookup.plans_for(table, is_new=is_new), None)
    if not plan or _SHAPE_KEYS & {*lookup.unfit_keys(table, plan)}:
        return False
    table.plan = _shape_of(plan)
    shaping.unfold_windows(table)
    shaping.add_columns(table)
    return True


def _shape_of(plan: TablePlan) -> TablePlan:
    return TablePlan().updated(
        **plan.model_dump(mode="json", include=_SHAPE, exclude_defaults=True)
    )


def _follow(table: Table, found: Survey, notes: Notes, *, is_new: bool) -> bool:
    wanted = table.fields.get("sensor", "").casefold(), is_flipped(table, found.files)
    plans = lookup.plans_for(table, is_new=is_new)
    plan = next((p for p in plans if ((p.sensor or "").casefold(), p.flipped) == wanted), None)
    if not plan:
        return False
    if unfit := lookup.unfit_keys(table, plan):
        notes.tell(
            f"[[data.proposed]] lacks data.{unfit[0]} or disagrees with it, so it is not used for "
            "this file. To update it, run `wattfront init` again with your keys.",
            table.name,
        )
        return False
    table.plan = lookup.with_user_keys(table, plan, with_units=table.keys.keys_win)
    return True


def _loosen(tables: Sequence[Table], plan: ReadingPlan) -> None:
    """For new files of another form, the study's keys hold unless the files state otherwise."""
    if not tables or not plan.proposed:
        return
    guesses: dict[str, Any] = {}
    for key in {key for each in plan.proposed for key in each.guessed}:
        values = [*values_of(key, [each for each in plan.proposed if key in each.guessed])]
        if values and values.count(values[0]) == len(values):
            guesses = merged(guesses, nested(key, values[0]))
    table = merged(guesses, plan.as_table) | {"keys_win": False, "proposed": ()}
    loose = ReadingPlan.parse(table, "the study")
    for each in tables:
        each.keys = loose


def written_plan(
    read: Sequence[Table], found: Survey, plan: ReadingPlan, notes: Notes
) -> dict[str, Any]:
    """Return the [data] table that reads these tables again with no guess."""
    table: dict[str, Any] = {}
    guessed = []
    for words, value in notes.guesses.items():
        if words[0] in TableKeys.model_fields and words[-1] != "range":
            guessed.append(".".join(words))
        elif value is not None:
            table = merged(table, nested(".".join(words), value))
    headers = {each.header for each in read}
    # A table that is no recording needs a plan if it could be taken for one, or is part of one.
    others = [
        each
        for each in found.planned
        if not each.plan.sensors and each.name not in notes.refused
        if each.header in headers or "sensor" in each.fields
    ]
    alike: dict[object, dict[str, list[Table]]] = {}
    for each in (*read, *others, *(file.table for file in found.label_files if file.table.header)):
        text = each.plan.updated(header=None, sensor=None, match=None).text
        alike.setdefault(_selector(each), {}).setdefault(text, []).append(each)
    entries = []
    for groups in alike.values():
        usual = max(
            groups.values(),
            key=lambda own: (bool(own[0].plan.sensors), not own[0].plan.match, len(own)),
        )
        for group in (*(each for each in groups.values() if each is not usual), usual):
            (header, sensor), own = _selector(group[0]), group[0].plan
            names = {name for each in group for name in each.plan.match or [each.name]}
            match = None if group is usual else sorted(names)
            keys = [*own.guessed, *(key for key in guessed if [*values_of(key, [own])])]
            own = own.updated(header=header, sensor=sensor, match=match, guessed=sorted({*keys}))
            entries.append(own.as_table)
    questions = {each.key: each for each in (*plan.questions, *notes.questions.values())}.values()
    still_open = [
        q.model_dump(mode="json", exclude_defaults=True)
        for q in questions
        if not plan.is_answered(q)
    ]
    return merged(
        merged(table, plan.as_table),
        {"path": None, "proposed": entries, "questions": still_open or None},
    )
