"""Make recordings agree where some phones log accelerations with the opposite sign."""

import csv
from collections.abc import Mapping, Sequence

from objectives.recordings.execute.placing import form_of
from objectives.recordings.notes import Notes
from objectives.recordings.parse.files import File
from objectives.recordings.parse.table import Table
from objectives.recordings.plan import ReadingPlan, SensorKeys, TablePlan


def is_flipped(table: Table, files: Mapping[str, File]) -> bool:
    """Whether a file beside the table shows that it comes from such a phone."""
    form, file = form_of(table), files.get(table.name)
    if not (form and form.flipped_if and file and table.keys.rules > 2):
        return False
    for name, cells in form.flipped_if.items():
        text = beside.read().decode("utf-8-sig", "replace") if (beside := file.beside(name)) else ""
        row = next(csv.DictReader(text.lower().splitlines()), {})
        if not all((row.get(key) or "") in words for key, words in cells.items()):
            return False
    return True


def _accelerometers(plan: TablePlan) -> dict[str, SensorKeys]:
    return {name: keys for name, keys in plan.sensors.items() if keys.kind == "accelerometer"}


def settle_signs(
    tables: Sequence[Table],
    planned: Sequence[Table],
    files: Mapping[str, File],
    plan: ReadingPlan,
    notes: Notes,
) -> None:
    """Negate the accelerations of the tables whose phone disagrees with the reference.

    The reference is what the study has read before, or else a phone that is not flipped.
    """
    tables = [t for t in tables if (form := form_of(t)) and form.flipped_if and plan.rules > 2]
    for table in tables:
        table.plan = table.plan.updated(flipped=is_flipped(table, files))
    if not tables or any(keys.signs for each in plan.files for keys in each.sensors.values()):
        return  # the user tells the phones apart
    forms = [table.plan.form for table in tables]
    earlier = [*plan.proposed, *(table.plan for table in planned)]
    earlier = [each for each in earlier if _accelerometers(each) and each.form in forms]
    references = earlier or [table.plan for table in tables]
    keeps_flipped = all(each.flipped != each.negate for each in references)
    for table in tables:
        own = _accelerometers(table.plan)
        if own and table.plan.flipped != keeps_flipped:
            table.plan = table.plan.updated(negate=True)
            notes.tell(
                "the acceleration is negated, since this phone records it with the opposite sign "
                "to the other recordings.",
                table.name,
            )
        for name, keys in own.items():
            signs = next((s for each in earlier if (s := each.sensor_keys(name).signs)), (1,))
            if not keys.signs:
                table.plan = table.plan.updated(sensors={name: {"signs": signs}})
            if keeps_flipped and not earlier and not keys.derived_from:
                notes.ask(
                    f"sensors.{name}.signs",
                    [([1], "as they are written"), ([-1], "as a chip gives them")],
                    f"This phone gives {name} with the opposite sign to a chip's.",
                    table.name,
                )
