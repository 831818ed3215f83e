"""The dimensions of an allocation study. Only the allocation is searched."""

from collections.abc import Sequence

from objectives.evaluation.context import Context
from objectives.features import ecg
from objectives.recordings.dataset import Sensor
from objectives.signals.channels import MAGNITUDE
from objectives.space.arithmetic import arithmetic_dimensions
from objectives.space.models import feature_dimension
from objectives.space.sensors import SensorSpace
from objectives.space.table import SpaceTable, positive
from objectives.tasks.allocation.bound import Allocation
from objectives.tasks.allocation.options import AllocationOptions
from search_spaces.design import Design
from search_spaces.dimensions import Allotment, Choice, Dimension, When
from search_spaces.space import Space

_WINDOW_S = 3.0
# None of these depends on the posture, which differs more between people than between classes.
_OF_MOTION = ("log_std", "log_diff_rms", "autocorrelations", "band_energies", "centroid")
_IN_VAIN = {
    "classifier fusion selection projection": (
        "the bound on the error holds only for this task's built-in model and feature selection"
    ),
    "smoother": "earlier decisions are already taken into account through options.transitions",
    "period_s overlap gate": "a decision comes after each run of options.total windows",
    "frames frame_samples frame_spacing pooling taper skip_s": "a measurement is one plain window",
    "transmit summary_s": "each run sends its decision",
}


def allocation_space(table: SpaceTable, context: Context, options: AllocationOptions) -> Space:
    table.refuse(_IN_VAIN)
    sensors = SensorSpace(table, context)
    names = tuple(sensor.name for sensor in sensors.sensors)
    if len(names) < 2 and not options.free_total:
        raise table.error(
            "sensors",
            f"{names[0]} alone leaves nothing to allocate. Add a sensor, or set "
            "options.free_total = true.",
        )
    sensors.chosen = _pinned(sensors.chosen, table)  # which says what chips they are on
    settings = [
        *sensors.dimensions(),
        table.choice("window_s", (_WINDOW_S,), positive),
        *sensors.per_sensor("features", _features),
        *(arithmetic_dimensions(table, context) if table.has("arithmetic") else ()),
    ]
    return Space(
        (
            *(_pinned(dimension, table) for dimension in settings),
            *(
                Allotment(key, names, options.total, options.free_total)
                for key in allocation_keys(context, options)
            ),
        )
    )


def _features(table: SpaceTable, sensors: Sequence[Sensor], when: Sequence[When]) -> Dimension:
    if table.has("features"):
        return feature_dimension(table, sensors, when)
    of_ecg = tuple(feature.name for feature in ecg.FEATURES)
    return table.subset("features", of_ecg if sensors[0].kind == "ecg" else _OF_MOTION)


def _pinned(dimension: Dimension, table: SpaceTable) -> Choice:
    """Take all of a list of names, and the highest rate or resolution on offer."""
    sensor, _, key = dimension.name.rpartition(".")
    named = (table.nested(sensor) if sensor else table).has(key)
    if not isinstance(dimension, Choice):
        items = tuple(item for item in dimension.items if named or item != MAGNITUDE.name)
        return Choice(dimension.name, (items,))
    if named and dimension.size > 1:
        raise table.error(dimension.name, "only the allocation is searched. Give one value.")
    return Choice(dimension.name, dimension.values[-1:])


def allocation_keys(context: Context, options: AllocationOptions) -> list[str]:
    """With equal priors all states are alike, and share one allocation."""
    if options.transitions == "equal":
        return ["allocation"]
    return [f"allocation.{name}" for name in context.dataset.classes]


def allocations_of(
    design: Design, context: Context, options: AllocationOptions
) -> list[Allocation]:
    """Return the allocation of each class as a state, then the first run's: the first class's."""
    each = [Allotment.counts(design[key]) for key in allocation_keys(context, options)]
    return each * (len(context.dataset.classes) // len(each)) + each[:1]


def design_with(space: Space, allocations: Sequence[Allocation]) -> Design:
    """Return the design that has these allocations, one for each of its keys."""
    allotments = [each for each in space.dimensions if isinstance(each, Allotment)]
    chosen = {d.name: d.value(counts) for d, counts in zip(allotments, allocations, strict=True)}
    return Design({**next(space.designs()), **chosen})
