"""The dimensions that all tasks have: sensors, axes, rate and resolution."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from objectives.evaluation.context import Context
from objectives.features.registry import FEATURES
from objectives.pipeline.sensors import MICROPHONE
from objectives.pipeline.wiring import chip_of, names_in
from objectives.recordings.dataset import RAW, Sensor
from objectives.signals.channels import MAGNITUDE, unsuited
from objectives.space.chips import ChipSpace
from objectives.space.table import SpaceTable, Validator, one_of, values_of
from search_spaces.dimensions import Dimension, When

# Makes a dimension from a table, for the sensors that will share it.
Maker = Callable[[SpaceTable, Sequence[Sensor], tuple[When, ...]], Dimension]
_KINDS_APART = {
    MICROPHONE,
    *(kind for feature in FEATURES.shipped.values() for kind in feature.kinds),
}


class SensorSpace:
    """Builds the dimensions that choose sensors and set each one up.

    A key under [space.NAME] is that sensor's own dimension. A key directly under [space] is one
    dimension, shared by the sensors that have none of their own.
    """

    def __init__(self, table: SpaceTable, context: Context, chips: ChipSpace | None = None) -> None:
        """Stages that read the same sensors share their `chips`."""
        self.table, self.context = table, context
        self.chips = chips or ChipSpace(table, context)
        self.chips.stages.append(self)
        names = context.sensor_names
        validators = one_of("sensor", names), self.unpriced, self._flat_lead
        self.chosen = table.subset("sensors", names, *validators)
        self.sensors = [context.dataset.sensor(name) for name in names_in(values_of(self.chosen))]
        for name in set(names) - {sensor.name for sensor in self.sensors}:
            table.nested(name).ignore()  # left in the file for a sensor that is not searched

    def dimensions(self) -> list[Dimension]:
        return [
            self.chosen,
            *(self.chips.parts() if self.chips.table is self.table else ()),
            *self.per_sensor("axes", self.axes),
            *self.per_sensor("rate_hz", self._rates),
            *self.per_sensor("bits", self._bits),
        ]

    def per_sensor(self, key: str, make: Maker, *, shared: bool = False) -> list[Dimension]:
        return [make(*group) for group in self.groups(key, shared=shared)]

    def groups(
        self, key: str, *, shared: bool = False
    ) -> list[tuple[SpaceTable, Sequence[Sensor], tuple[When, ...]]]:
        """Return, for each dimension of this key: its table, its sensors, and when they are on.

        `shared` says whether sensors share the preset, where the file has no such key. A kind
        of sensor with features of its own never does, since its presets differ.
        """
        given = self.table.has(key)
        own = [
            sensor
            for sensor in self.sensors
            if self.table.nested(sensor.name).has(key)
            or not (given or (shared and sensor.kind not in _KINDS_APART))
        ]
        others = [sensor for sensor in self.sensors if sensor not in own]
        groups = [(self.table.nested(s.name), [s]) for s in own] + [(self.table, others)]
        return [(table, sensors, self.when_on(sensors)) for table, sensors in groups if sensors]

    def rates(
        self, table: SpaceTable, sensors: Sequence[Sensor], when: Sequence[When]
    ) -> Dimension:
        """One rate for these sensors, in a table of the caller's."""
        return self._rates(table, sensors, when)

    def when_on(self, sensors: Sequence[Sensor]) -> tuple[When, ...]:
        names = {sensor.name for sensor in sensors}
        items = tuple(item for item in values_of(self.chosen) if names & set(item.split("+")))
        return (When(self.chosen.name, items),)

    def unpriced(self, name: str) -> str | None:
        sensor, profile = self.context.dataset.sensor(name), self.context.profile
        for kind in sensor.derived_from or (sensor.kind,):
            if profile.chip(name, kind) is None:
                return (
                    f"profile {profile.name} has no figures for {name}, so its power cannot be "
                    f"modelled. Write a profile that extends it with a [sensors.{kind}] table."
                )
        if sensor.range is None and (sensor.unit == RAW or not chip_of(self.context, sensor).range):
            return (
                f"the range of {name} is unknown. Set range = [low, high] in [data.sensors.{name}]."
            )
        return None

    def _flat_lead(self, name: str) -> str | None:
        dataset = self.context.dataset
        for recording in dataset.recordings if dataset.sensor(name).kind == "ecg" else ():
            if not np.ptp(recording.signals[name].samples, axis=0).all():
                return (
                    f"{name} is flat in {recording.name}, as when a lead is off. "
                    "Remove that recording, or leave the sensor out of space.sensors."
                )
        return None

    def axes(self, table: SpaceTable, sensors: Sequence[Sensor], when: Sequence[When]) -> Dimension:
        checks = [partial(unsuited, sensor=s.name, kind=s.kind, axes=s.axes) for s in sensors]
        offered = [name for name in (*sensors[0].axes, MAGNITUDE.name) if not checks[0](name)]
        return table.subset("axes", offered, *checks, when=when)

    def _rates(
        self, table: SpaceTable, sensors: Sequence[Sensor], when: Sequence[When]
    ) -> Dimension:
        return self.chips.rates(table, sensors, when)

    def _bits(
        self, table: SpaceTable, sensors: Sequence[Sensor], when: Sequence[When]
    ) -> Dimension:
        return self.chips.bits(table, sensors, when)


def free_sleep(context: Context) -> Validator:
    """Where labels seldom change, rare decisions would cost nothing, so the period is held."""
    dataset, max_delay_s = context.dataset, context.scoring.max_delay_s

    def validator(period_s: float) -> str | None:
        if dataset.clips or not dataset.mostly_one_label or period_s <= max_delay_s:
            return None
        return (
            "most labelled time lies in recordings of one label each, so the period may not "
            f"exceed max_delay_s, which is {max_delay_s:g} s. A longer sleep would save power "
            f"without any loss of score on such data. Shorten the period of {period_s:g} s, or "
            "raise scoring.max_delay_s."
        )

    return validator
