"""Find the plan that was written down for a table, and put the user's keys over it."""

from collections.abc import Iterator, Sequence

from objectives.recordings.execute.sensors import checked_units
from objectives.recordings.names import kind_named, meaning_of, same_name
from objectives.recordings.notes import Notes
from objectives.recordings.parse.table import Table
from objectives.recordings.patterns import matching
from objectives.recordings.plan import NONE, ROLES, ReadingPlan, TablePlan

_VALUES = {"axes", "offset", "scale", "signs", "held", "idle_zeros", "time", "time_unit", "use"}


def plans_for(table: Table, *, is_new: bool = False) -> Iterator[TablePlan]:
    """Yield those that fit. A new recording need have only the columns of samples and times."""
    for plan in table.keys.proposed:
        fits = plan.header == table.header
        if is_new and not fits and all(column.named for column in table.columns):
            used = {*plan.columns.sensor, plan.columns.time}
            used |= {name for keys in plan.sensors.values() for name in (*keys.columns, keys.time)}
            needed = {
                same_name(each) for each in plan.header if {each, each.partition(" [")[0]} & used
            }
            own = {same_name(each) for each in table.header if meaning_of(each).role not in ROLES}
            fits = bool(plan.sensors) and needed <= own <= {*map(same_name, plan.header)}
        if fits and plan.match:
            fits = bool(matching(plan.match, [table.name]))
        elif fits and is_new:
            fits = not _is_one_of_several(plan, table.keys)
        if fits:
            yield plan


def _is_one_of_several(plan: TablePlan, keys: ReadingPlan) -> bool:
    """Whether files with these columns were found to differ in unit or sign, as two phones do.

    A new file may then be of either kind. Where the user's own patterns tell them apart, they hold.
    """

    def scaling(each: TablePlan) -> object:
        return {name: (own.unit, own.signs) for name, own in each.sensors.items()}

    return not keys.files and any(
        other.match
        and "*" not in "".join(other.match)
        and other.sensors
        and scaling(other) != scaling(plan)
        for other in keys.proposed
        if (other.header, other.sensor) == (plan.header, plan.sensor)
    )


def unfit_keys(table: Table, plan: TablePlan) -> list[str]:
    """Name the keys that the plan lacks, or for which the user has since chosen other columns."""
    user, used = table.keys, {name for keys in plan.sensors.values() for name in keys.columns}
    used |= {getattr(plan.columns, role) for role in ("time", *ROLES)}
    checks = {
        key: getattr(user, key) in (None, getattr(plan, key) or off)
        for key, off in (("window_axes", 0), ("captures", False))
    }
    checks["form"] = user.form in (None, plan.form or NONE)
    checks["time_unit"] = not plan.columns.time or plan.time_unit is not None
    for role in ("time", *ROLES):
        name = getattr(user.columns, role)
        if name == NONE or (name and table.find(name)):
            checks[f"columns.{role}"] = getattr(plan.columns, role) == table.key_of(name)
    for role in ("sensor", "counter", "classes"):
        if names := [*filter(None, map(table.key_of, getattr(user.columns, role)))]:
            checks[f"columns.{role}"] = names == [*getattr(plan.columns, role)]
    checks["columns.ignore"] = not any(
        name in plan.sensors or (table.key_of(name) or name) in used for name in user.columns.ignore
    )
    of_file = meaning_of(table.fields.get("sensor", "")).sensor
    for name, given in user.sensors.items():
        columns = tuple(map(table.key_of, given.columns))
        if columns and all(columns) and of_file in ("", meaning_of(name).sensor):
            checks[f"sensors.{name}.columns"] = plan.sensor_keys(name).columns == columns
    for name, keys in plan.sensors.items():
        given = user.sensor_keys(name)
        checks[f"sensors.{name}.kind"] = not given.kind or kind_named(given.kind) == keys.kind
        checks[f"sensors.{name}.unit"] = bool(keys.unit) or (keys.use is False and not given.use)
    return [key for key, fits in checks.items() if not fits]


def with_user_keys(table: Table, plan: TablePlan, *, with_units: bool) -> TablePlan:
    """Put in the user's keys that choose no columns."""
    user = table.keys
    wanted = _VALUES | {"derived_from"} | ({"unit"} if with_units else set())
    sensors = {
        name: user.sensor_keys(name).model_dump(include=wanted, exclude_defaults=True)
        for name in plan.sensors
    }
    for name, keys in plan.sensors.items():
        if (unit := sensors[name].get("unit")) and keys.unit and {*unit} != {*keys.unit}:
            is_stated = f"sensors.{name}.unit" not in plan.guessed
            if is_stated and checked_units(name, keys.kind or name, unit) != [keys.unit[0]]:
                told = f"{name} is read in {unit[0]}, as the study says, and not in {keys.unit[0]}."
                table.notes.tell(told, table.name)
    clock = table.find(plan.columns.time or "")
    is_in_ticks = with_units and clock and not clock.is_date
    return plan.updated(
        sensors=sensors, time_unit=(is_in_ticks and user.time_unit) or plan.time_unit
    )


def settle_stated_rates(tables: Sequence[Table], plan: ReadingPlan, notes: Notes) -> None:
    """Beside files of other rates, a binary format's own rate gives way only to [[data.files]]."""
    are_alike = len({table.rate_hz for table in tables}) == 1
    for table in tables:
        stated_hz, keys = table.rate_hz, table.keys
        if stated_hz and keys.rate_hz not in (None, stated_hz):
            if keys.keys_win and (table.head or are_alike or keys.rate_hz != plan.rate_hz):
                table.rate_hz, told = (
                    keys.rate_hz,
                    f"but is read at {keys.rate_hz:g} Hz as the study says",
                )
            else:
                told = "which is used. To use another rate, set rate_hz under [[data.files]]"
            notes.tell(f"states {stated_hz:g} Hz, {told}.", table.name)
