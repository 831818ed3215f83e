"""The dimensions of a classification study."""

from typing import get_args

from objectives.evaluation.context import Context
from objectives.fusion.registry import FEATURE_FUSION, RULES
from objectives.space.arithmetic import arithmetic_dimensions
from objectives.space.frames import FrameSpace
from objectives.space.gates import gate_dimensions
from objectives.space.models import (
    ModelSensors,
    classifier_dimensions,
    feature_dimension,
    reduction_dimensions,
)
from objectives.space.sensors import SensorSpace, free_sleep
from objectives.space.smoothers import smoother_dimensions
from objectives.space.table import SpaceTable, one_of, positive, values_of
from objectives.space.transmit import transmit_dimensions
from objectives.space.waking import wake_dimensions
from objectives.tasks.classification.fitted import Transmit
from search_spaces import presets
from search_spaces.dimensions import Choice, When
from search_spaces.space import Space

TRANSMITS = get_args(Transmit)


def classification_space(table: SpaceTable, context: Context) -> Space:
    sensors = ModelSensors(table, context)
    framing = FrameSpace(sensors)
    if table.has("overlap") and not framing.always_windowed:
        raise table.error(
            "overlap",
            "it cannot be used when frames of a fixed length set the window. Give period_s "
            "instead.",
        )
    longest_s = max((s for each in framing.windows for s in values_of(each)), default=0.0)
    fusion = _fusion_dimension(sensors)
    gates = gate_dimensions(sensors)  # first, since a gate has a say in the chips
    return Space(
        (
            *sensors.dimensions(),
            *framing.frames,
            *framing.windows,
            _period_dimension(table, context, longest_s),
            *sensors.per_sensor("features", feature_dimension, shared=True),
            *reduction_dimensions(sensors),
            *([fusion] if fusion else []),
            *_classifiers(sensors, fusion),
            *smoother_dimensions(table, context),
            *gates,
            *wake_dimensions(sensors),
            *arithmetic_dimensions(table, context),
            *transmit_dimensions(table, TRANSMITS),
        )
    )


def _fusion_dimension(sensors: SensorSpace) -> Choice | None:
    preset, chosen = (FEATURE_FUSION, *RULES.shipped), sensors.chosen
    known = one_of("fusion", (FEATURE_FUSION, *RULES))
    items = values_of(chosen)
    several = When(chosen.name, items, count=2)
    fusion = sensors.table.choice("fusion", preset, known, when=[several])
    if any(map(several.holds, chosen.values if isinstance(chosen, Choice) else [items])):
        return fusion
    if sensors.table.has("fusion") and FEATURE_FUSION not in fusion.values:
        raise sensors.table.error(
            "fusion",
            "a fusion rule combines two or more items of space.sensors. List at least two there, "
            "or remove this key.",
        )
    return None


def _classifiers(sensors: ModelSensors, fusion: Choice | None) -> list[Choice]:
    """Under a fusion rule, a sensor whose table names a classifier has that one."""
    table, chosen = sensors.table, sensors.chosen
    rules = tuple(name for name in (values_of(fusion) if fusion else ()) if name in RULES)
    own, dimensions = set(), []
    for sensor in sensors.sensors:
        if (nested := table.nested(sensor.name)).has("classifier"):
            if not rules:
                raise nested.error(
                    "classifier",
                    "only a fusion rule gives a sensor a classifier of its own. "
                    "Move the key to [space], or list a rule in space.fusion.",
                )
            when = (*sensors.when_on([sensor]), When("fusion", rules))
            dimensions += classifier_dimensions(nested, sensors, when)
            own.add(sensor.name)
    always_ruled = (
        fusion
        and FEATURE_FUSION not in fusion.values
        and isinstance(chosen, Choice)
        and all(fusion.when[0].holds(value) for value in chosen.values)
    )
    all_own = all(own & set(item.split("+")) for item in values_of(chosen))
    shared = classifier_dimensions(table, sensors)
    return dimensions if always_ruled and all_own else [*shared, *dimensions]


def _period_dimension(table: SpaceTable, context: Context, longest_window_s: float) -> Choice:
    dataset, sleeps_for_free = context.dataset, free_sleep(context)

    def bad_overlap(overlap: object) -> str | None:
        if not isinstance(overlap, int | float) or not 0 <= overlap < 1:
            return (
                f"{overlap!r} is not a share from 0 to below 1. To sleep between windows, give "
                "period_s instead."
            )
        return sleeps_for_free(longest_window_s * (1 - overlap))

    if table.has("overlap"):
        if table.has("period_s") or dataset.clips:
            raise table.error(
                "overlap",
                "the period is already set, by period_s or because the recordings are clips. "
                "Remove overlap.",
            )
        return table.choice("overlap", (), bad_overlap)
    preset = (presets.CLIP_PERIOD_S,) if dataset.clips else presets.PERIODS_S
    periods = table.choice("period_s", preset, positive, sleeps_for_free)
    if dataset.clips and periods.size > 1:
        raise table.error(
            "period_s",
            "it cannot be searched on clips, where a longer period saves power and never lowers "
            "the score. Give one value.",
        )
    return periods
