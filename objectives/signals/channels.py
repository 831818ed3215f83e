"""What features are taken of: a sensor's axes, and the channels that are computed from them.

A channel is computed frame by frame and in whole counts, so it keeps no state and needs no sample
that the device slept through. Its C is the macro of its name in the template beside its module.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from objectives.compiled import compiled
from objectives.components import Registry
from objectives.errors import unknown
from objectives.power.demand import Demand, Ops, routine
from objectives.records import Array
from objectives.signals.acquisition import Input
from objectives.signals.windows import cut_windows

ACCELEROMETER = "accelerometer"
DIFFERENCE = "_diff"  # ends the name of any channel's first difference, as in `x_diff`
UNIT_BITS = 14  # a unit vector's length is 1 << UNIT_BITS
MOST_SUMMED = 65_535  # of a frame's newest samples give its direction; their sums fit 32 bits
_LOW, _HIGH = -32_768, 32_767


@dataclass(frozen=True, eq=False)
class Channel:
    """Computed from every axis of a sensor that has several.

    `compute` turns the axes' frames into its own. All are whole counts as float32, of shape
    (frames, samples), and none is below -32,768 or above the longest magnitude.
    `demand(samples, axes)` is the device's work for a frame, beyond copying one axis.
    An `upright` one is also given the result of `find_up`, after the axes.
    """

    name: str
    compute: Callable[..., Array]
    demand: Callable[[int, int], Demand]
    kinds: tuple[str, ...] = ()  # the kinds of sensor that it suits; empty for all
    axes: int = 0  # how many the sensor must have; 0 for two or more
    integer: bool = False  # whether its C has no float in an integer export, but for roots
    upright: bool = False

    def suits(self, kind: str, axes: Sequence[str]) -> bool:
        return kind in (self.kinds or [kind]) and 1 < len(axes) == (self.axes or len(axes))


def _magnitude(axes: Sequence[Array]) -> Array:
    return _lengths(tuple(axes))


@compiled
def _lengths(axes: tuple[Array, ...]) -> Array:
    lengths, squares = np.empty_like(axes[0]), np.empty(axes[0].shape[1])
    for row in range(len(lengths)):
        squares[:] = 0
        for axis in axes:
            for i in range(len(squares)):
                squares[i] += np.float64(axis[row, i]) * axis[row, i]
        for i in range(len(squares)):
            lengths[row, i] = np.rint(np.sqrt(squares[i]))
    return lengths


def find_up(source: Input, counts_of: Callable[[str], Array], ends: Array, samples: int) -> Array:
    """Return the direction of each frame's mean, as int32 (3, frames); 0 where it has none."""
    if len(ends) and ends.min() < samples:
        raise IndexError("a window lies outside its recording")
    axes = (np.ascontiguousarray(counts_of(axis)) for axis in source.axes)
    sums = np.array([_sums(counts, ends, min(samples, MOST_SUMMED)) for counts in axes])
    sizes = np.abs(sums)
    sizes //= 1 + (np.bitwise_or.reduce(sizes) >> 15)  # so that each fits 16 bits
    length = np.maximum(np.rint(np.sqrt((sizes**2).sum(axis=0))).astype(np.int64), 1)
    return np.asarray(np.sign(sums) * ((sizes << UNIT_BITS) // length), dtype=np.int32)


@compiled
def _sums(counts: Array, ends: Array, samples: int) -> Array:
    sums = np.empty(len(ends), dtype=np.int64)
    for row in range(len(ends)):
        frame, total = counts[ends[row] - samples : ends[row]], 0
        for i in range(len(frame)):
            total += frame[i]
        sums[row] = total
    return sums


@compiled
def _weighed(axes: tuple[Array, ...], weights: Array) -> Array:
    """Sum the axes with each frame's fixed-point weights, to the nearest 16-bit count."""
    result, sums = np.empty_like(axes[0]), np.empty(axes[0].shape[1], dtype=np.int32)
    for row in range(len(result)):
        sums[:] = 1 << (UNIT_BITS - 1)
        for place in range(len(axes)):
            frame, weight = axes[place][row], weights[place, row]
            for i in range(len(sums)):
                sums[i] += np.int32(frame[i]) * weight
        for i in range(len(sums)):
            result[row, i] = min(max(np.int32(sums[i] >> UNIT_BITS), _LOW), _HIGH)
    return result


def _vertical(axes: Sequence[Array], up: Array) -> Array:
    return _weighed(tuple(axes), np.ascontiguousarray(up))


def _horizontal(axes: Sequence[Array], up: Array) -> Array:
    """The length of the cross product. Pythagoras would magnify the vertical's rounding."""
    turns = (1, 2), (2, 0), (0, 1)
    return _magnitude([_weighed((axes[a], axes[b]), np.array([up[b], -up[a]])) for a, b in turns])


def _difference(frames: Array) -> Array:
    """A frame's first sample has none before it, and so has 0."""
    steps = np.zeros_like(frames)
    np.subtract(frames[:, 1:], frames[:, :-1], out=steps[:, 1:])
    return np.asarray(np.clip(steps, _LOW, _HIGH, out=steps))


def _length_ops(axes: int) -> Ops:
    return Ops(move=axes + 1, convert=2, whole_add=2, whole_multiply=axes + 1, root=1, branch=1)


def _each_sample(ops: Ops, code_bytes: int) -> Callable[[int, int], Demand]:
    return lambda samples, axes: Demand(ops * samples, 0, code_bytes)


_ALONG = Ops(move=4, whole_add=6, whole_multiply=3, branch=1)
_ACROSS = Ops(move=4, whole_add=16, whole_multiply=6, branch=3) + _length_ops(3)
_UPRIGHT: dict[str, Any] = {"kinds": (ACCELEROMETER, "gyroscope"), "axes": 3}
_UPRIGHT |= {"integer": True, "upright": True}

MAGNITUDE = Channel(
    "magnitude",
    _magnitude,
    lambda samples, axes: Demand(_length_ops(axes) * samples, 0, 200),
    integer=True,
)
# Each sample's projection on the accelerometer's mean, and the length of what is left.
VERTICAL = Channel("vertical", _vertical, _each_sample(_ALONG, 180), **_UPRIGHT)
HORIZONTAL = Channel("horizontal", _horizontal, _each_sample(_ACROSS, 300), **_UPRIGHT)

CHANNELS: Registry[Channel] = Registry(
    "channel", "wattfront.channels", Channel, (MAGNITUDE, VERTICAL, HORIZONTAL)
)


def origin_of(channel: str, axes: Sequence[str]) -> tuple[str | Channel, bool]:
    """Return the axis or the channel that a name stands for, and whether it is differenced.

    An axis keeps its name, even where the data calls it `vertical`.
    """
    base = channel if channel in axes else channel.removesuffix(DIFFERENCE)
    return base if base in axes else CHANNELS[base], base != channel


def axes_for(channels: Iterable[str], axes: Sequence[str]) -> tuple[str, ...]:
    """Return those of a sensor's axes that must be read to give these channels."""
    origins = {origin_of(channel, axes)[0] for channel in channels}
    return tuple(axis for axis in axes if axis in origins or not origins <= set(axes))


@lru_cache(maxsize=1 << 12)
def any_upright(channels: tuple[str, ...], axes: tuple[str, ...]) -> bool:
    origins = (origin_of(channel, axes)[0] for channel in channels)
    return any(isinstance(origin, Channel) and origin.upright for origin in origins)


def unsuited(
    channel: str, sensor: str, kind: str, axes: Sequence[str], guided: bool = False
) -> str | None:
    """Say why a sensor cannot give a channel. It is `guided` if another can tell it what is up."""
    base = channel if channel in axes else channel.removesuffix(DIFFERENCE)
    if base in axes:
        return None
    if base not in CHANNELS:
        known = [*axes, *(name for name, each in CHANNELS.items() if each.suits(kind, axes))]
        return unknown("axis", base, known)
    if not (derived := CHANNELS[base]).suits(kind, axes):
        needs = (
            f"{derived.axes or 'two or more'} axes of one {' or '.join(derived.kinds) or 'sensor'}"
        )
        return f"{base} needs {needs}, which {sensor} is not. Put it under another sensor's table."
    if derived.upright and kind != ACCELEROMETER and not guided:
        return (
            f"{base} of {sensor} needs an accelerometer that is switched on in the same place. "
            f"Remove {base} from the channels."
        )
    return None


def cut_channels(
    source: Input,
    channels: Iterable[str],
    counts_of: Callable[[str], Array],
    ends: Array,
    samples: int,
    up: Array | None = None,
) -> dict[str, Array]:
    """Return each channel's frames that end before `ends`, given the counts of each axis.

    `up` is another sensor's `find_up`, for one that cannot find its own.
    """
    origins = {channel: origin_of(channel, source.axes) for channel in channels}
    needed = axes_for(origins, source.axes)
    axes = [cut_windows(counts_of(axis), ends, samples) for axis in needed]
    if up is None and any_upright(tuple(origins), source.axes):
        up = find_up(source, counts_of, ends, samples)

    def frames_of(origin: str | Channel) -> Array:
        if isinstance(origin, str):
            return axes[needed.index(origin)]
        return origin.compute(axes, up) if origin.upright else origin.compute(axes)

    frames = {origin: frames_of(origin) for origin in {origin for origin, _ in origins.values()}}
    return {
        channel: _difference(frames[origin]) if differenced else frames[origin]
        for channel, (origin, differenced) in origins.items()
    }


@lru_cache(maxsize=1 << 12)
def channels_demand(
    channels: tuple[str, ...], axes: tuple[str, ...], samples: int, guide_samples: int = 0
) -> Demand:
    """The work of computing one frame of each, beyond copying it."""
    finding = Ops(move=3, whole_add=6, branch=2) * (guide_samples or samples) + _length_ops(3)
    finding += Ops(move=24, whole_add=16, whole_divide=6, branch=6)
    differencing = Demand(Ops(move=3, whole_add=3, branch=1) * samples, 0, 24)
    demand = Demand()
    for origin, differenced in (origin_of(channel, axes) for channel in channels):
        if isinstance(origin, Channel):
            demand += origin.demand(samples, len(axes))
        if isinstance(origin, Channel) and origin.upright:
            demand += Demand(finding) + routine("up", 300, 24)
        if differenced:
            demand += differencing + routine("difference", 48)
    return demand
