"""The dimensions of a cheap stage that wakes the design's own classifier."""

from functools import partial

from objectives.pipeline.guides import feels_gravity
from objectives.pipeline.wiring import chip_of, shared_chip, wiring_of
from objectives.recordings.dataset import Sensor
from objectives.space.models import ModelSensors, classifier_dimensions, feature_dimension
from objectives.space.smoothers import refused_size
from objectives.space.table import SpaceTable, one_of, positive, values_of, within
from objectives.waking.cheap_stage import CHEAP
from objectives.waking.registry import ALWAYS, POLICIES
from search_spaces import presets
from search_spaces.dimensions import Dimension, When

_COSTLIER = 10  # times the accelerometer's least current, for waking to be worth a search


def wake_dimensions(sensors: ModelSensors) -> list[Dimension]:
    table, context = sensors.table, sensors.context
    suited = [
        s for s in context.dataset.sensors if feels_gravity(s) and not sensors.unpriced(s.name)
    ]
    costlier = [
        s
        for s in sensors.sensors
        if suited and _least_ua(sensors, s) > _COSTLIER * _least_ua(sensors, suited[0])
    ]
    lacking = (
        (
            context.dataset.clips
            and "a clip is scored on its first decision, before the costly stage can be woken"
        )
        or (
            not context.profile.models_chips
            and f"profile {context.profile.name} is a format 1 profile, which cannot model a "
            "cheap stage"
        )
        or (not suited and "the cheap stage needs an accelerometer, which the data lacks")
    )
    # A file that names its features or a gate has a design in mind, and gets no second stage.
    is_usual = any(each in sensors.sensors for each in suited[:1]) and sensors.has_preset_features
    is_usual = is_usual and bool(costlier) and not (lacking or table.has("gate"))

    def unsuited(name: str) -> str | None:
        return f"{lacking}. Remove the key." if lacking and name != ALWAYS else None

    when = sensors.when_on(costlier) if costlier else ()
    preset = (ALWAYS, *(POLICIES.shipped if is_usual else ()))
    chosen = table.choice(
        "wake", preset, one_of("wake policy", (ALWAYS, *POLICIES)), unsuited, when=when
    )
    if not (names := tuple(name for name in values_of(chosen) if name != ALWAYS)):
        for key in (
            "wake_budget",
            *(key for each in POLICIES.shipped.values() for key in each.sizes),
        ):
            if table.has(key) and not table.has("wake"):
                raise table.error(
                    key,
                    'it has no effect unless a cheap stage wakes a costly one. Add wake = "doubt" '
                    "to [space].",
                )
        if CHEAP not in context.sensor_names:
            table.nested(CHEAP).ignore()
        return []
    woken = (When(chosen.name, names),)
    sizes = (
        table.choice(
            key,
            usual,
            partial(refused_size, POLICIES[name], key),
            when=[When(chosen.name, (name,))],
        )
        for name in names
        for key, usual in POLICIES[name].sizes.items()
    )
    budget = table.choice("wake_budget", presets.WAKE_BUDGETS, within(0.005, 1), when=woken)
    return [chosen, *sizes, budget, *_cheap_dimensions(table.nested(CHEAP), sensors, suited, woken)]


def _least_ua(sensors: ModelSensors, sensor: Sensor) -> float:
    """A computed channel needs every sensor that it is computed from."""
    profile = sensors.context.profile
    chips = (profile.chip(sensor.name, kind) for kind in sensor.derived_from or (sensor.kind,))
    return max(min(mode.current_ua[0] for mode in chip.modes) for chip in chips if chip)


def _cheap_dimensions(
    table: SpaceTable, sensors: ModelSensors, suited: list[Sensor], when: tuple[When, ...]
) -> list[Dimension]:
    context, names = sensors.context, [each.name for each in suited]
    named = table.choice("sensor", names[:1], one_of("accelerometer", names), when=when)
    if named.size > 1:
        raise table.error(
            "sensor",
            "the cheap stage's other settings depend on this sensor, so it cannot be searched. "
            "Name one sensor.",
        )
    sensor, profile = context.dataset.sensor(str(named.values[0])), context.profile
    host = wiring_of(context.dataset.sensors).hosts.get(sensor.name)
    own = sensors.chips.parts_of(sensor) or (chip_of(context, sensor).part,)
    shared = shared_chip(profile, sensor.name, host) if host else None
    parts = dict.fromkeys(filter(None, (*own, shared.part if shared else "")))
    usual = {
        "features": list(map(list, presets.CHEAP_FEATURES)),
        "classifier": "lda",
        "lda_shrinkage": 0.01,
    }
    table.set_defaults({"axes": "+".join(sensor.axes), **usual})
    dimensions: list[Dimension] = [
        named,
        *(
            [table.choice("part", tuple(parts), sensors.chips.is_part(sensor), when=when)]
            if parts
            else []
        ),
        table.choice("rate_hz", presets.CHEAP_RATES_HZ, positive, when=when),
        sensors.axes(table, [sensor], when),
        feature_dimension(table, [sensor], when),
        *classifier_dimensions(table, sensors, when),
    ]
    return dimensions
