"""The dimensions of a detector, and the refusal of recordings that it cannot be scored on."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from objectives.errors import UserError
from objectives.evaluation.context import Context
from objectives.pipeline.sensors import names_in, range_of
from objectives.recordings.dataset import Sensor
from objectives.space.chips import ChipSpace
from objectives.space.sensors import SensorSpace
from objectives.space.table import SpaceTable, one_of, positive, values_of, whole, within
from objectives.tasks.transitions.likelihood import STATISTICS
from objectives.tasks.transitions.matching import changes_in
from objectives.tasks.transitions.observations import FEATURES
from search_spaces.design import Design
from search_spaces.dimensions import Choice, Dimension, Subset, When
from search_spaces.space import Space

MAX_DELAY_S = 5.0
# Of a sensor's range. Observations are counted in steps of the noise, and with less they saturate.
_LEAST_NOISE = 1e-6


@dataclass(frozen=True)
class Preset:
    features: tuple[str, ...]
    frame_samples: tuple[int, ...]
    windows_s: tuple[float, ...]
    holds: tuple[float, ...]  # shares of the window
    noises: tuple[float, ...]  # shares of the sensor's range; 1/800 of ±4 g is 0.01 g
    rates_hz: tuple[float, ...] = ()  # if given, only these, on plain axes at the finest resolution


BOYD = Preset(
    features=FEATURES,
    frame_samples=(10, 20),
    windows_s=(6.0, 8.0, 10.0, 12.0, 14.0, 16.0, 18.0, 20.0),
    holds=(0.5,),
    noises=(1 / 800,),
    rates_hz=(10.0, 20.0, 50.0, 100.0),
)
WIDE = replace(
    BOYD,
    frame_samples=(2, 5, 10, 20),
    windows_s=(2.0, 4.0, *BOYD.windows_s),
    holds=(0.125, 0.25, 0.5),
    noises=(1 / 800, 3 / 800, 10 / 800),
    rates_hz=(),
)


class _DetectorSensors(SensorSpace):
    """A detector watches one sensor at a time."""

    def __init__(
        self, table: SpaceTable, context: Context, preset: Preset, chips: ChipSpace | None
    ) -> None:
        super().__init__(table, context, chips=chips)
        self.preset = preset
        sets: Iterable[Any] = (
            zip(self.chosen.items) if isinstance(self.chosen, Subset) else self.chosen.options()
        )
        if any(len(names_in(each)) > 1 for each in sets):
            raise table.error(
                "sensors",
                "a detector watches one sensor at a time. List single sensors to try, not "
                "combinations.",
            )
        self.chosen = Choice(self.chosen.name, tuple((sensor.name,) for sensor in self.sensors))

    def dimensions(self) -> list[Dimension]:
        return [*super().dimensions(), *self.per_sensor("noise", self._noises)]

    def _noises(
        self, table: SpaceTable, sensors: Sequence[Sensor], when: Sequence[When]
    ) -> Dimension:
        ranges = [high - low for low, high in (range_of(self.context, s) for s in sensors)]
        preset = [float(f"{share * ranges[0]:.3g}") for share in self.preset.noises]
        validators = (
            within(_LEAST_NOISE * each, each, sensor.unit)
            for each, sensor in zip(ranges, sensors, strict=True)
        )
        return table.choice("noise", preset, *validators, when=when)

    def axes(self, table: SpaceTable, sensors: Sequence[Sensor], when: Sequence[When]) -> Dimension:
        if table.has("axes") or not self.preset.rates_hz:
            return super().axes(table, sensors, when)
        return table.subset("axes", sensors[0].axes, when=when)

    def _rates(
        self, table: SpaceTable, sensors: Sequence[Sensor], when: Sequence[When]
    ) -> Dimension:
        return self.chips.rates(table, sensors, when, self.preset.rates_hz)

    def _bits(
        self, table: SpaceTable, sensors: Sequence[Sensor], when: Sequence[When]
    ) -> Dimension:
        return self.chips.bits(table, sensors, when, finest=bool(self.preset.rates_hz))


def detector_dimensions(
    table: SpaceTable, context: Context, preset: Preset, chips: ChipSpace | None = None
) -> list[Dimension]:
    longest_s = max(recording.duration_s for recording in context.split.search.recordings)

    def too_long(window_s: float) -> str | None:
        if window_s < longest_s:
            return None
        return (
            f"no recording or block lasts over {longest_s:g} s. Replace {window_s:g} with less "
            f"than {longest_s:g}."
        )

    def no_share(hold: float) -> str | None:
        return (
            None
            if hold <= 1
            else (f"{hold!r} is too large, since hold is a share of the window. Give at most 1.")
        )

    return [
        *_DetectorSensors(table, context, preset, chips).dimensions(),
        table.choice("feature", preset.features, one_of("feature", FEATURES)),
        table.choice("frame_samples", preset.frame_samples, whole(1, 256)),
        table.choice("window_s", preset.windows_s, positive, too_long),
        table.choice("hold", preset.holds, positive, no_share),
        table.choice("statistic", STATISTICS[:1], one_of("statistic", STATISTICS)),
    ]


def quick_design(space: Space) -> Design | None:
    """Every channel, in a window of 4 s with the shortest hold. None if the space lacks that."""
    design = space.decode(space.alleles // 2)
    keys = "window_s", "feature", "frame_samples", "hold"
    windows_s, features, frames, holds = (values_of(space.loci[key][0]) for key in keys)
    if 4 not in windows_s:
        return None
    quick = dict(zip(keys, (4.0, features[0], min(frames), min(holds)), strict=True))
    return space.decode(space.encode(Design({**design, **quick})))


def require_transitions(context: Context) -> None:
    """A threshold needs transitions on the training side of every fold."""
    if not any(map(changes_in, context.dataset.recordings)):
        raise UserError(
            "no recording has a transition, since no label changes inside one. Record "
            'activities one after another without stopping, or set task = "classification".'
        )
    partition = context.split.search
    holding = set(
        partition.shards[np.array([bool(changes_in(r)) for r in partition.recordings])].tolist()
    )
    for fold in partition.folds:
        if holding.isdisjoint(fold.train):
            scored = partition.groups[partition.shards.tolist().index(fold.test)]
            raise UserError(
                f"the fold that scores {scored!r} has no transition in its training data to fit "
                f"the threshold on ({context.split.description}). Add recordings in which the "
                "label changes, or choose another scoring.scheme."
            )
