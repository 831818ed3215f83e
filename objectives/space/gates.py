"""The dimensions of the gates: which one, and a table of settings for each."""

from collections.abc import Sequence
from typing import Any

from objectives.pipeline.sensors import MICROPHONE, range_of
from objectives.recordings.dataset import Sensor
from objectives.space.sensors import SensorSpace
from objectives.space.table import SpaceTable, one_of, positive, within
from objectives.waking.gate import GATES
from objectives.waking.gate_vote import VOTES
from search_spaces import presets
from search_spaces.dimensions import Dimension, When

_SENSOR_KINDS = {"tilt": "accelerometer", "rms_ratio": MICROPHONE}


def gate_dimensions(sensors: SensorSpace) -> list[Dimension]:
    table = sensors.table
    chosen = table.choice("gate", ("none",), one_of("gate", ("none", *GATES)))
    dimensions: list[Dimension] = [chosen] if table.has("gate") else []
    for kind in GATES:
        if kind in chosen.values:
            dimensions += _settings(sensors, kind, (When(chosen.name, (kind,)),))
        elif table.has(f"{kind}_gate") and not table.has("gate"):
            raise table.error(f"{kind}_gate", f'no gate is chosen. Add gate = "{kind}" to [space].')
        else:
            table.nested(f"{kind}_gate").ignore()
    return dimensions


def _settings(sensors: SensorSpace, kind: str, when: Sequence[When]) -> list[Dimension]:
    table, dataset = sensors.table.nested(f"{kind}_gate"), sensors.context.dataset
    keys = ("sensor", "reference") if kind == "rms_ratio" else ("sensor",)
    wanted = _SENSOR_KINDS.get(kind)
    suited = [
        sensor.name
        for sensor in dataset.sensors
        if wanted in (None, sensor.kind) and (kind != "tilt" or len(sensor.axes) > 1)
    ]
    if len(suited) < len(keys):
        needs = "two microphones" if kind == "rms_ratio" else "an accelerometer with several axes"
        raise sensors.table.error(
            "gate", f"{kind} needs {needs}, which the data lacks. Remove {kind} from space.gate."
        )
    dimensions: list[Dimension] = []
    listening = []
    for key in keys:
        known = one_of(f"sensor for the {kind} gate", suited)
        named = table.choice(key, suited[:1], known, sensors.unpriced, when=when)
        if named.size > 1:
            raise table.error(
                key,
                "the gate's other settings depend on this sensor, so it cannot be searched. Name "
                "one sensor.",
            )
        suited.remove(name := str(named.values[0]))
        listening.append(dataset.sensor(name))
        sensors.chips.gates.append((name, when[0]))
        dimensions.append(named)
    first = listening[0]
    window_s = presets.SOUND_GATE_WINDOW_S if first.kind == MICROPHONE else presets.GATE_WINDOW_S
    return [
        *dimensions,
        table.choice("axis", first.axes, one_of("axis", first.axes), when=when),
        sensors.rates(table, listening, when),
        table.choice("window_s", (window_s,), positive, when=when),
        _thresholds(sensors, table, kind, first, when),
        *([table.choice("vote", VOTES, one_of("vote", VOTES), when=when)] * table.has("vote")),
    ]


def _thresholds(
    sensors: SensorSpace, table: SpaceTable, kind: str, sensor: Sensor, when: Sequence[When]
) -> Dimension:
    def no_angle(degrees: Any) -> str | None:
        fine = type(degrees) in (int, float) and -90 < degrees < 90
        return (
            None if fine else f"{degrees!r} is not an angle between -90 and 90 degrees. Give one."
        )

    if kind == "tilt":
        return table.choice("threshold", presets.TILTS_DEG, no_angle, when=when)
    if kind == "rms_ratio":
        return table.choice("threshold", presets.RMS_RATIOS, positive, when=when)
    low, high = range_of(sensors.context, sensor)
    half_range = (high - low) / 2
    preset = [float(f"{share * half_range:.2g}") for share in presets.AMPLITUDE_SHARES]
    reachable = within(0, half_range, f"{sensor.unit}, the most that {sensor.name} can give")
    return table.choice("threshold", preset, reachable, when=when)
