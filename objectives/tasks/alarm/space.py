"""The dimensions of an alarm study, and the designs that its search begins with."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from objectives.evaluation.context import Context
from objectives.features.framing import POOLINGS
from objectives.features.taper import TAPERS
from objectives.pipeline.sensors import MICROPHONE, range_of
from objectives.recordings.dataset import Sensor
from objectives.signals.channels import ACCELEROMETER
from objectives.space.arithmetic import arithmetic_dimensions
from objectives.space.frames import window_dimension
from objectives.space.models import ModelSensors, classifier_dimensions, feature_dimension
from objectives.space.sensors import SensorSpace
from objectives.space.table import SpaceTable, one_of, positive, values_of, whole, within
from objectives.space.transmit import transmit_dimensions
from objectives.tasks.alarm.raising import AT_ONCE, MOST_AMONG, confirmation
from objectives.waking.trigger import TRIGGERS
from search_spaces.design import Design
from search_spaces.dimensions import Dimension, When
from search_spaces.nearest import nearest
from search_spaces.space import Space

_MOTION: dict[str, tuple[float, ...]] = {
    "window_s": (0.25, 0.5, 1.0, 2.0),
    "before_s": (0, 0.5, 1.0, 1.5, 2.0),
    "after_s": (0, 0.5, 1.0, 1.5, 2.0, 2.5),
    "segments": (1, 2, 3),
    "period_s": (0.25, 0.5, 1.0),
}
_SOUND: dict[str, tuple[float, ...]] = {
    "window_s": (0.1, 0.25, 0.5, 1.0),
    "before_s": (0, 0.25),
    "after_s": (0, 0.25, 0.5, 1.0),
    "segments": (1, 2),
    "period_s": (0.25, 0.5),
}
_FRAMES = {
    "frame_samples": ((128, 256, 512), whole(2, 1 << 16)),
    "frames": ((4, 8, 16, 32), whole(1, 4096)),
    "pooling": (("mean", "mean_std"), one_of("pooling", POOLINGS[:2])),
    "taper": (("hann",), one_of("window function", TAPERS)),
}
_PLAIN_FEATURES = ("mean", "log_std", "minimum", "maximum")
_FEATURES = (*_PLAIN_FEATURES, "log_diff_rms", "skewness", "kurtosis", "correlation", "direction")
_CLASSIFIERS = ("extra_trees", "forest", "tree", "lda", "logistic")
_CONFIRMATIONS = (AT_ONCE, "2 of 2", "2 of 3", "3 of 4")
_HOLD_OFFS_S = (1, 2, 5)
_SHARES_OF_PEAK = (0.1, 0.2, 0.35, 0.5, 0.7)  # of the way to the height that 19 in 20 events reach
_IN_VAIN = {
    "smoother": "confirm and hold_off_s take its place",
    "gate wake": "the trigger wakes the classifier",
    "fusion selection projection": "one classifier takes the features of all segments",
    "overlap skip_s frame_spacing": "the trigger places the segments, and the frames are spread "
    "over each segment",
}


class _Sensors(ModelSensors):
    def axes(self, table: SpaceTable, sensors: Sequence[Sensor], when: Sequence[When]) -> Dimension:
        """A segment cannot be told by another sensor which way is up."""
        knows_up = all(sensor.kind == ACCELEROMETER for sensor in sensors)
        return (ModelSensors if knows_up else SensorSpace).axes(self, table, sensors, when)


def alarm_space(table: SpaceTable, context: Context, kinds: Sequence[str]) -> Space:
    table.refuse(_IN_VAIN)
    sensors = _Sensors(table, context)
    preset = _SOUND if sensors.is_sound else _MOTION
    trigger = table.choice("trigger", TRIGGERS, one_of("trigger", TRIGGERS))

    def thresholds(own: SpaceTable, group: Sequence[Sensor], when: Sequence[When]) -> Dimension:
        usual = () if own.has("peak_threshold") else _thresholds(context, group[0], kinds)
        when = (*when, When("trigger", ("peak",)))
        return own.choice("peak_threshold", usual, within(1e-9, 1e9), when=when)

    def side(seconds: Any) -> str | None:
        return None if seconds == 0 else positive(seconds)

    def confirmable(text: Any) -> str | None:
        fix = f'Write it as "2 of 3", with at most {MOST_AMONG} periods.'
        return None if confirmation(text) else (f"{text!r} is not a confirmation rule. {fix}")

    # A single impact has no second peak to confirm it, unless the file says so.
    confirms = [] if table.has("confirm") else [When("trigger", ("period",))]
    confirm = table.choice("confirm", _CONFIRMATIONS, confirmable, when=confirms)
    turns = any(s.kind == ACCELEROMETER and len(s.axes) == 3 for s in sensors.sensors)
    angles = table.choice("angles", (True, False) if turns else (False,), _yes_or_no)
    has_peaks, has_periods = (kind in trigger.values for kind in TRIGGERS)
    if not has_peaks:
        table.refuse({"peak_threshold": 'only trigger = "peak" has a threshold'})
    return Space(
        (
            *sensors.dimensions(),
            trigger,
            *(sensors.per_sensor("peak_threshold", thresholds) if has_peaks else ()),
            table.choice("period_s", preset["period_s"], positive),
            window_dimension(table, context, preset["window_s"]),
            *(table.choice(key, preset[key], side) for key in ("before_s", "after_s")),
            table.choice("segments", preset["segments"], whole(1, 8)),
            *_frame_dimensions(sensors),
            *sensors.per_sensor(
                "features", partial(feature_dimension, usual=_FEATURES), shared=True
            ),
            *[angles] * (turns or table.has("angles")),
            *classifier_dimensions(table, sensors, searched=_CLASSIFIERS),
            *[confirm] * (has_periods or not confirms),
            table.choice("hold_off_s", _HOLD_OFFS_S, positive),
            *arithmetic_dimensions(table, context),
            *transmit_dimensions(table, ("alarms", "summary")),
        )
    )


def _yes_or_no(value: Any) -> str | None:
    return None if isinstance(value, bool) else f"{value!r} is neither true nor false. Give one."


def _frame_dimensions(sensors: SensorSpace) -> list[Dimension]:
    return [
        table.choice(key, preset, validator, when=when)
        for key, (preset, validator) in _FRAMES.items()
        for table, group, when in sensors.groups(key, shared=True)
        if table.has(key) or group[0].kind == MICROPHONE
    ]


def _thresholds(context: Context, sensor: Sensor, kinds: Sequence[str]) -> list[float]:
    """Go from what the sensor reads at rest towards the peaks of the search's own events."""
    low, high = range_of(context, sensor)
    peaks, rests = [], []
    for recording in context.split.search.recordings:
        signal = recording.signals[sensor.name]
        heights = np.linalg.norm(np.clip(signal.samples, low, high) - (low + high) / 2, axis=1)
        rests.append(np.median(heights))
        for span in (span for span in recording.spans if span.label in kinds):
            first, last = (int(s * signal.rate_hz) for s in (span.start_s, span.end_s))
            peaks.append(heights[first : last + 1].max(initial=0))
    rest, peak = float(np.quantile(rests, 0.1)), float(np.quantile(peaks or [high], 0.05))
    levels = (rest + share * max(peak - rest, 0) for share in _SHARES_OF_PEAK)
    return [max(float(f"{level:.3g}"), 1e-9) for level in levels]


def initial_designs(space: Space) -> dict[str, Design]:
    """What an engineer would try first: trees on a few statistics around each peak."""
    is_sound = any(name.endswith("frame_samples") for name in space.loci)
    wishes: dict[str, Any] = {
        **{
            "sensors": values_of(space.loci["sensors"][0])[:1],
            "axes": ("x", "y", "z", "magnitude", "vertical", "horizontal"),
        },
        **{"rate_hz": 25, "bits": 16, "trigger": "peak", "period_s": 0.5, "hold_off_s": 5},
        **{"window_s": 0.5, "before_s": 1.5, "after_s": 2, "segments": 2, "angles": True},
        **{"features": _PLAIN_FEATURES, "classifier": "extra_trees"},
        **{"extra_trees_trees": 32, "extra_trees_depth": 10, "lda_shrinkage": 0.2},
    }
    if is_sound:
        wishes |= {"rate_hz": 16_000, "window_s": 0.25, "before_s": 0, "after_s": 0.5}
        wishes |= {"segments": 1, "frame_samples": 256, "frames": 16, "pooling": "mean_std"}
        wishes |= {"features": ("mfcc",), "period_s": 0.25}
    for name in (name for name in space.loci if name.endswith("peak_threshold")):
        wishes[name] = sorted(values := values_of(space.loci[name][0]))[(len(values) - 1) // 2]
    designs = {
        "Trees around each peak": nearest(space, Design(wishes)),
        "LDA around each peak": nearest(space, Design(wishes | {"classifier": "lda"})),
    }
    wanted = zip(designs.items(), ("extra_trees", "lda"), strict=True)
    return {n: d for (n, d), kind in wanted if (d["trigger"], d["classifier"]) == ("peak", kind)}
