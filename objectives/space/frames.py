"""The dimensions that cut each sensor's signal into a window and frames."""

import math
import statistics
from collections.abc import Callable, Sequence
from typing import Any

from objectives.evaluation.context import Context
from objectives.features.framing import POOLINGS
from objectives.features.taper import TAPERS
from objectives.pipeline.sensors import MICROPHONE, chip_of
from objectives.recordings.dataset import Sensor
from objectives.space.sensors import SensorSpace
from objectives.space.table import (
    SpaceTable,
    Validator,
    one_of,
    positive,
    values_of,
    whole,
)
from search_spaces import presets
from search_spaces.dimensions import Choice, Dimension, When
from search_spaces.presets import GRID, SPLIT, SPREAD

_OVER_THE_WINDOW = (GRID, SPREAD)


def window_dimension(
    table: SpaceTable,
    context: Context,
    preset: Sequence[float] = presets.WINDOWS_S,
    when: Sequence[When] = (),
) -> Choice:
    def too_long(window_s: float) -> str | None:
        if window_s <= (longest_s := context.longest_s) + 1e-9:
            return None
        return (
            f"no recording or block lasts over {longest_s:g} s. Replace {window_s:g} with "
            f"{longest_s:g} or less."
        )

    return table.choice("window_s", preset, positive, too_long, when=when)


class FrameSpace:
    """A dimension is left out where the file is silent and its preset is the plain window."""

    def __init__(self, sensors: SensorSpace) -> None:
        self._sensors, self._ground = sensors, sensors.context
        self._of: dict[tuple[str, str], Choice] = {}  # by sensor and key
        self.frames: list[Dimension] = []
        self._add("frame_samples", _or([SPLIT], whole(2, 1 << 16)))
        self._add("frames", whole(1, 4096))
        several = {"frames": lambda count: count > 1}
        counted = {"frame_samples": lambda samples: samples != SPLIT}
        self._add("frame_spacing", _or(_OVER_THE_WINDOW, positive), several | counted)
        self._add("pooling", one_of("pooling", POOLINGS), several)
        self._add("taper", one_of("window function", TAPERS))
        self._add("skip_s", lambda skip_s: None if skip_s == 0 else positive(skip_s))
        self.always_windowed = True  # whether window_s says how long every design's window is
        self.windows = [each for each in self._windows() if each]

    def _add(
        self, key: str, validator: Validator, needs: dict[str, Callable[[Any], bool]] | None = None
    ) -> None:
        for table, group, when in self._sensors.groups(key, shared=True):
            is_sound = group[0].kind == MICROPHONE
            if not (table.has(key) or (is_sound and key in presets.SOUND_FRAMES)):
                continue
            conditions = self._conditions(group, needs or {})
            if conditions is None:
                if table.has(key):
                    raise table.error(key, _NEEDS[key])
                continue
            checks = [self._too_many(sensor) for sensor in group if key == "frame_samples"]
            preset = presets.SOUND_FRAMES.get(key, ())
            made = table.choice(key, preset, validator, *checks, when=(*when, *conditions))
            self._of |= {(sensor.name, key): made for sensor in group}
            self.frames.append(made)

    def _conditions(
        self, group: Sequence[Sensor], needs: dict[str, Callable[[Any], bool]]
    ) -> list[When] | None:
        """Say when a group's dimension applies, or None if it never does."""
        conditions = []
        for key, suits in needs.items():
            parents = {self._of.get((sensor.name, key)) for sensor in group} - {None}
            if not any(suits(value) for each in parents if each for value in each.values):
                return None
            if len(parents) == 1 and (parent := parents.pop()):
                conditions.append(When(parent.name, tuple(filter(suits, values_of(parent)))))
        return conditions

    def _too_many(self, sensor: Sensor) -> Validator:
        most = chip_of(self._ground, sensor).max_samples or math.inf

        def validator(samples: Any) -> str | None:
            if samples == SPLIT or samples <= most:
                return None
            return (
                f"a frame of {sensor.name} holds at most {most} samples. Replace {samples} with "
                f"{most} or less."
            )

        return validator

    def _values(self, sensor: Sensor, key: str, plain: object) -> tuple[Any, ...]:
        made = self._of.get((sensor.name, key))
        return made.values if made else (plain,)

    def _windows(self) -> list[Choice | None]:
        groups = self._sensors.groups("window_s", shared=True)
        return [
            self._window(table, group, when if len(groups) > 1 else ())
            for table, group, when in groups
        ]

    def _window(
        self, table: SpaceTable, group: Sequence[Sensor], when: Sequence[When]
    ) -> Choice | None:
        """Frames of a given length need a window only where several are spread over it."""
        lengths = {each for s in group for each in self._values(s, "frame_samples", SPLIT)}
        self.always_windowed &= lengths == {SPLIT}
        if SPLIT not in lengths:
            spread = [
                sensor
                for sensor in group
                if max(self._values(sensor, "frames", 1)) > 1
                and {*_OVER_THE_WINDOW} & {*self._values(sensor, "frame_spacing", SPREAD)}
            ]
            if not spread and table.has("window_s"):
                raise table.error("window_s", _NEEDS["window_s"])
            if not spread:
                return None
            if len(spread) == 1:
                spaced = (spread[0].name, "frame_spacing") in self._of
                needs: dict[str, Callable[[Any], bool]] = {"frames": lambda count: count > 1}
                needs |= {"frame_spacing": _OVER_THE_WINDOW.__contains__} if spaced else {}
                when = (*when, *(self._conditions(spread, needs) or ()))
        preset = self._sound_windows_s() if group[0].kind == MICROPHONE else presets.WINDOWS_S
        return window_dimension(table, self._ground, preset, when)

    def _sound_windows_s(self) -> list[float]:
        """On clips, reach up to the whole of the shortest one and of the typical one."""
        if not self._ground.dataset.clips:
            return list(presets.SOUND_WINDOWS_S)
        durations_s = [each.duration_s for each in self._ground.split.search.recordings]
        shortest_s, typical_s = (
            math.floor(each * 100 + 1e-6) / 100
            for each in (min(durations_s), statistics.median_low(durations_s))
        )
        shorter = (each for each in presets.SOUND_WINDOWS_S if each < typical_s)
        return sorted({*shorter, shortest_s, typical_s} - {0})


_NEEDS = {
    "pooling": "there is only one frame. Give frames above 1, or remove this key.",
    "frame_spacing": "it applies only to several frames of a fixed length. Set frames above 1, "
    "and set frame_samples to a number.",
    "window_s": (
        "the frames already set the length of the window. Remove this key, or set frames above 1 "
        f'with frame_spacing = "{GRID}".'
    ),
}


def _or(words: Sequence[str], validator: Validator) -> Validator:
    quoted = " or ".join(f'"{word}"' for word in words)

    def either(value: Any) -> str | None:
        reason = None if value in words else validator(value)
        return reason and f"{reason} Or give {quoted}."

    return either
