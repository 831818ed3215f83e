"""Whether a new recording's values are of the size that a design was fitted on."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from objectives.recordings.dataset import RAW, Dataset, Recording, Sensor
from objectives.recordings.notes import listed
from objectives.recordings.units import FACTORS, unit_named
from objectives.recordings.values import spread_rows
from objectives.signals.acquisition import Input

Levels = Mapping[str, tuple[float, float]]  # each sensor's least and greatest in any recording
_FAR = 3  # times; the nearest units of one kind, ft/s² and m/s², are 3.3 apart
_WITH_GRAVITY_G, _LEAST_G = 0.9, 0.7  # only a long fall has an RMS much under 1 g
_MOVING_G = 0.05
# A body that moves turns by a hundred deg/s or so for each g, which is two in rad/s.
_LEAST_DEG_S_PER_G = 12


def levels_of(dataset: Dataset, inputs: Sequence[Input]) -> dict[str, tuple[float, float]]:
    found = {
        name: [_level(dataset.sensor(name), each) for each in dataset.recordings]
        for name in dict.fromkeys(source.sensor for source in inputs)
    }
    return {name: (min(levels), max(levels)) for name, levels in found.items()}


def _level(sensor: Sensor, recording: Recording) -> float:
    """The RMS length of the samples."""
    rows = spread_rows(recording.signals[sensor.name].samples)
    return float(np.sqrt(np.square(rows.astype(float) - sensor_zero(sensor)).sum(axis=1).mean()))


def sensor_zero(sensor: Sensor) -> float:
    """Raw counts often have their zero in the middle of the range."""
    return sum(sensor.range) / 2 if sensor.unit == RAW and sensor.range else 0.0


def doubts_about_units(dataset: Dataset, inputs: Sequence[Input], levels: Levels) -> Iterator[str]:
    """Without a sensor's `levels`, only its range is known."""
    for source in {source.sensor: source for source in inputs}.values():
        sensor = dataset.sensor(source.sensor)
        low, high = levels.get(sensor.name, (0.0, (source.high - source.low) / 2 / _FAR))
        wrong = [r for r in dataset.recordings if _looks_wrong(dataset, r, sensor, low, high)]
        if wrong:
            level, names = _level(sensor, wrong[0]), list(dict.fromkeys(r.name for r in wrong))
            where = f" in {listed(names)}" if len(wrong) < len(dataset.recordings) else ""
            known = f"the study's recordings have {low:.3g} to {high:.3g}"
            known = known if sensor.name in levels else f"its range ends at {source.high:g}"
            yield (
                f"the units of {sensor.name} look wrong{where}: its RMS is {level:.3g} "
                f"{sensor.unit}, and {known}. {_way_out(dataset, sensor, level, low, high)}"
            )


def _looks_wrong(
    dataset: Dataset, recording: Recording, sensor: Sensor, low: float, high: float
) -> bool:
    """Stillness and silence are no mistake, but gravity and the Earth's field never cease."""
    level = _level(sensor, recording)
    if level > high * _FAR:
        return True
    if sensor.unit == "g":
        return len(sensor.axes) == 3 and low > _WITH_GRAVITY_G and level < _LEAST_G
    if sensor.kind != "gyroscope" or sensor.unit == RAW:
        return level < low / _FAR and low > high / _FAR
    if (moving_g := _movement_g(dataset, recording)) is None:
        return level < low / _FAR
    return moving_g > _MOVING_G and level < min(_LEAST_DEG_S_PER_G * moving_g, high / _FAR**2)


def _movement_g(dataset: Dataset, recording: Recording) -> float | None:
    """The usual deviation of the acceleration within a second, if that was recorded."""
    name = next((sensor.name for sensor in dataset.sensors if sensor.unit == "g"), None)
    if name is None:
        return None
    signal = recording.signals[name]
    size, samples = max(2, round(signal.rate_hz)), signal.samples
    blocks = samples[: len(samples) // size * size].reshape(-1, size, samples.shape[1])
    return float(np.median(np.sqrt(spread_rows(blocks).var(axis=1).sum(axis=1)).tolist() or 0))


def _way_out(dataset: Dataset, sensor: Sensor, level: float, low: float, high: float) -> str:
    factors = FACTORS.get(sensor.kind, {}) if sensor.unit != RAW else {}
    if not factors or not level:
        return "Check the sensor, and that it is set up as it was for the study."
    given = dataset.settings.get("sensors", {}).get(sensor.name, {}).get("unit")
    read_in = unit_named(given or "", sensor.kind) or sensor.unit
    written = level / factors.get(read_in, 1.0)
    fitting = [u for u in factors if u != read_in and low / 2 < written * factors[u] < high * 2]
    fitting.sort(key=lambda unit: abs(np.log(written * factors[unit] / (low or high))))
    guess = " or ".join([*fitting[:1], "raw counts"])
    fix = f"They were read as {read_in}, and may be in {guess}. If so, convert them to {read_in}."
    if sensor.unit == "g" and level < low:
        return (
            f"{fix} Or the device may have removed gravity from the signal, and the design needs "
            "gravity."
        )
    return fix
