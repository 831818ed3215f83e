"""What a device meets that its recordings lack: another fit, and the errors of another sensor."""

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from objectives.recordings.dataset import Recording, Sensor, Signal, Span
from objectives.records import Array
from objectives.signals.wear import (
    UNTURNED,
    Wear,
    altered,
    maps_of,
    places_of,
    turn_matrix,
    wearing,
)

Change = Callable[[Recording], Recording]
_TILT_DEG = 30
# Turned round; and on the other side of the body, with the x or the y axis along the limb.
_TURNS = ("-x -y z", "-x y z", "x -y z")
# By unit. The first is the LIS3DH's typical zero-g level, and the second an estimate.
_OFFSETS = {"g": 0.04, "deg/s": 3.0}
_GAIN_ERROR = 0.03  # the MPU-6050's tolerance, for both of its sensors
_CLOCK_ERROR = 0.05  # an estimate for the RC oscillator of a sensor
_SEED = 0xFFFFFFFF  # apart from those of the tilts that are trained on


@dataclass(frozen=True)
class Condition:
    name: str
    draw: Callable[[Sequence[int]], Change]  # from a seed
    wear: Wear | None = None


AS_RECORDED = Condition("As recorded", lambda _: lambda recording: recording)


def conditions(
    recorded: Sequence[Sensor], used: Collection[str], stated: Wear, *, clips: bool = False
) -> Iterator[Condition]:
    """Yield the usual conditions and the study's own, as far as the used sensors can show them."""
    sensors = [sensor for sensor in recorded if sensor.name in used]
    yield AS_RECORDED
    tilts = [Wear(tilt_deg=each) for each in sorted({_TILT_DEG, stated.tilt_deg} - {0})]
    turns = [Wear(turns=(each,)) for each in dict.fromkeys([*_TURNS, *stated.turns])]
    for wear in (*tilts, *turns) if places_of(sensors) else ():
        if set(sensors).isdisjoint(wear.cannot_move(recorded)):
            yield Condition(_name(wear), partial(_worn, recorded, wear), wear)
    offsets = {s: _OFFSETS[s.unit] for s in sensors if s.unit in _OFFSETS}
    if sizes := " and ".join(dict.fromkeys(f"{size:g} {s.unit}" for s, size in offsets.items())):
        yield Condition(f"Offset of {sizes}", partial(_with_offsets, offsets))
    yield Condition(f"Gain error of {_GAIN_ERROR:.0%}", partial(_with_gains, sensors))
    yield Condition(
        f"Clock error of {_CLOCK_ERROR:.0%}",
        lambda _: _clip_with_slow_clock if clips else _with_slow_clock,
    )


def _name(wear: Wear) -> str:
    if wear.tilt_deg:
        return f"Tilted {wear.tilt_deg:g}°"
    (turn,) = wear.turns
    mirrors = np.linalg.det(turn_matrix(turn.rpartition(":")[2])) < 0
    return f"{'Mirrored' if mirrors else 'Turned'} ({turn})"


def _worn(sensors: Sequence[Sensor], wear: Wear, seed: Sequence[int]) -> Change:
    turn = next(iter(wear.turns), UNTURNED)
    return partial(altered, maps=wearing(sensors, turn, wear.tilt_deg, (_SEED, *seed)))


def _signs(sensor: Sensor, seed: Sequence[int]) -> Array:
    rng = np.random.default_rng((_SEED, *seed, *sensor.kind.encode()))
    return rng.choice([-1.0, 1.0], len(sensor.axes))


def _with_offsets(offsets: dict[Sensor, float], seed: Sequence[int]) -> Change:
    changes = {s: (np.eye(len(s.axes)), size * _signs(s, seed)) for s, size in offsets.items()}
    return partial(altered, maps=maps_of(changes))


def _with_gains(sensors: Sequence[Sensor], seed: Sequence[int]) -> Change:
    changes = {s: (np.diag(1 + _GAIN_ERROR * _signs(s, seed)), 0.0) for s in sensors}
    return partial(altered, maps=maps_of(changes))


def _with_slow_clock(recording: Recording) -> Recording:
    """By a slow clock everything happens sooner."""
    share = 1 - _CLOCK_ERROR
    return replace(
        recording,
        signals={n: replace(s, rate_hz=s.rate_hz / share) for n, s in recording.signals.items()},
        spans=tuple(Span(s.start_s * share, s.end_s * share, s.label) for s in recording.spans),
    )


def _clip_with_slow_clock(clip: Recording) -> Recording:
    """A device would sample on until its window is full, so the clip keeps its length."""

    def padded(signal: Signal) -> Signal:
        more = math.ceil(len(signal.samples) * _CLOCK_ERROR / (1 - _CLOCK_ERROR))
        return replace(signal, samples=np.pad(signal.samples, ((0, more), (0, 0)), "edge"))

    signals = _with_slow_clock(clip).signals
    return replace(clip, signals={name: padded(each) for name, each in signals.items()})
