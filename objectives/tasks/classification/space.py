"""The dimensions of a classification study."""

from collections.abc import Sequence

from objectives.classifiers.registry import CLASSIFIERS
from objectives.features.registry import FEATURES, expand
from objectives.recordings.dataset import Sensor
from objectives.tasks.ground import Ground
from objectives.tasks.sensing import SensorSpace
from objectives.tasks.space_table import SpaceTable, one_of, positive, values_of, whole
from search_spaces import presets
from search_spaces.dimensions import Choice, Dimension, When
from search_spaces.space import Space


def classification_space(table: SpaceTable, ground: Ground) -> Space:
    sensors = SensorSpace(table, ground)
    windows = window_dimension(table, ground)
    return Space(
        (
            *sensors.dimensions(),
            windows,
            _period_dimension(table, ground, max(values_of(windows))),
            *sensors.per_sensor("features", feature_dimension, shared=True),
            *classifier_dimensions(table),
        )
    )


def window_dimension(table: SpaceTable, ground: Ground) -> Choice:
    longest_s = max(recording.duration_s for recording in ground.split.search.recordings)

    def too_long(window_s: float) -> str | None:
        if window_s <= longest_s + 1e-9:
            return None
        return f"no recording or block lasts over {longest_s:g} s. Shorten {window_s:g} to that."

    return table.choice("window_s", presets.WINDOWS_S, positive, too_long)


def _period_dimension(table: SpaceTable, ground: Ground, longest_window_s: float) -> Choice:
    """Where no label changes, sleep would cost no recognition, so the period is held."""
    dataset, max_delay_s = ground.dataset, ground.scoring.max_delay_s

    def sleeps_for_free(period_s: float) -> str | None:
        if dataset.clips or dataset.labels_change or period_s <= max_delay_s:
            return None
        return (
            f"no label changes inside a recording, so the period is at most max_delay_s, "
            f"{max_delay_s:g} s. Shorten {period_s:g} s, or raise scoring.max_delay_s."
        )

    def bad_overlap(overlap: object) -> str | None:
        if not isinstance(overlap, int | float) or not 0 <= overlap < 1:
            return f"{overlap!r} is not a share from 0 to below 1. For sleep, give period_s."
        return sleeps_for_free(longest_window_s * (1 - overlap))

    if table.has("overlap"):
        if table.has("period_s") or dataset.clips:
            raise table.error(
                "overlap", "the period is already set, as it is for clips. Remove it."
            )
        return table.choice("overlap", (), bad_overlap)
    preset = (presets.CLIP_PERIOD_S,) if dataset.clips else presets.PERIODS_S
    periods = table.choice("period_s", preset, positive, sleeps_for_free)
    if dataset.clips and periods.size > 1:
        raise table.error("period_s", "on clips, sleep would be free. Pin it to one value.")
    return periods


def feature_dimension(
    table: SpaceTable, sensors: Sequence[Sensor], when: Sequence[When]
) -> Dimension:
    def unsuited(item: str) -> str | None:
        for feature in (FEATURES[name] for name in expand([item])):
            for sensor in sensors:
                if feature.kinds and sensor.kind not in feature.kinds:
                    return f"{item} does not suit {sensor.name}. Put it under its sensor's table."
        return None

    known = one_of("feature", [*FEATURES, *presets.FEATURE_SETS])
    kinds = {sensor.kind for sensor in sensors}
    special = [name for name, f in FEATURES.items() if f.kinds and kinds <= set(f.kinds)]
    return table.subset("features", (*special, *presets.FEATURES), known, unsuited, when=when)


def classifier_dimensions(table: SpaceTable, when: Sequence[When] = ()) -> list[Choice]:
    """The classifier, and the sizes of each one that it may be."""
    known = one_of("classifier", CLASSIFIERS)
    chosen = table.choice("classifier", presets.CLASSIFIERS, known, when=when)
    sizes = [
        (name, table.choice(key, preset, whole(), when=[When(chosen.name, (name,))]))
        for name, classifier in CLASSIFIERS.items()
        for key, preset in classifier.sizes.items()
    ]
    return [chosen, *(dimension for name, dimension in sizes if name in chosen.values)]
