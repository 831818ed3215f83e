"""The dimensions of the features and the model, which tasks share."""

from collections.abc import Sequence

from objectives.classifiers.registry import CLASSIFIERS
from objectives.features.registry import FEATURES, expand
from objectives.pipeline.guides import guides_of
from objectives.pipeline.sensors import MICROPHONE
from objectives.recordings.dataset import Sensor
from objectives.reduction.projection import PROJECTIONS
from objectives.reduction.selection import SELECTIONS
from objectives.signals import channels
from objectives.space.sensors import SensorSpace
from objectives.space.table import SpaceTable, Validator, one_of, values_of, whole
from search_spaces import presets
from search_spaces.dimensions import Choice, Dimension, When


class ModelSensors(SensorSpace):
    """Sensors whose windows end together and feed a classifier, so that one can guide another."""

    @property
    def is_sound(self) -> bool:
        return any(sensor.kind == MICROPHONE for sensor in self.sensors)

    @property
    def is_rich(self) -> bool:
        """Whether the features are the many of the preset for motion, which want selection."""
        return self.has_preset_features and not self.is_sound

    @property
    def has_preset_features(self) -> bool:
        """Whether the search chooses among many features, which want selection or shrinkage.

        A file that names its own features gets neither unless it asks, so a pinned design is one.
        """
        tables = self.table, *(self.table.nested(sensor.name) for sensor in self.sensors)
        return not any(table.has("features") for table in tables)

    def axes(self, table: SpaceTable, sensors: Sequence[Sensor], when: Sequence[When]) -> Dimension:
        def check(sensor: Sensor) -> Validator:
            guided = bool(guides_of(sensor, self.sensors))
            return lambda name: channels.unsuited(
                name, sensor.name, sensor.kind, sensor.axes, guided
            )

        first = sensors[0]
        upright = () if first.derived_from else presets.UPRIGHT_CHANNELS.get(first.kind, ())
        names = *first.axes, channels.MAGNITUDE.name, *upright
        offered = [name for name in names if not check(first)(name)]
        return table.subset("axes", offered, *map(check, sensors), when=when)


def feature_dimension(
    table: SpaceTable,
    sensors: Sequence[Sensor],
    when: Sequence[When],
    usual: Sequence[str] = presets.FEATURES,
) -> Dimension:
    """`usual` is searched for any sensor but a microphone, with the features of its own kind."""

    def unsuited(item: str) -> str | None:
        for feature in (FEATURES[name] for name in expand([item])):
            for sensor in sensors:
                if feature.kinds and sensor.kind not in feature.kinds:
                    return (
                        f"{item} does not suit {sensor.name}. List it only under [space.SENSOR], "
                        "for a sensor that it suits."
                    )
        return None

    known = one_of("feature", [*FEATURES, *presets.FEATURE_SETS])
    kinds = {sensor.kind for sensor in sensors}
    if kinds == {MICROPHONE}:
        return table.subset("features", presets.SOUND_FEATURES, known, unsuited, when=when)
    special = [name for name, f in FEATURES.shipped.items() if f.kinds and kinds <= set(f.kinds)]
    return table.subset("features", (*special, *usual), known, unsuited, when=when)


def _share(value: object) -> str | None:
    fine = isinstance(value, int | float) and not isinstance(value, bool) and 0 <= value <= 1
    return None if fine else f"{value!r} is not a share from 0 to 1. Give one."


def classifier_dimensions(
    table: SpaceTable,
    sensors: ModelSensors,
    when: Sequence[When] = (),
    searched: Sequence[str] = presets.CLASSIFIERS,
) -> list[Choice]:
    """The classifier, and the sizes of each one that it may be."""
    known = one_of("classifier", CLASSIFIERS)
    chosen = table.choice("classifier", searched, known, when=when)
    dimensions = [chosen]
    for name in dict.fromkeys([*CLASSIFIERS.shipped, *values_of(chosen)]):
        for key, usual in CLASSIFIERS[name].sizes.items():
            preset = presets.SOUND_SIZES.get(key, usual) if sensors.is_sound else usual
            valid = _share if isinstance(usual[0], float) else whole()
            size = table.choice(key, preset, valid, when=[When(chosen.name, (name,))])
            wanted = key != "lda_shrinkage" or sensors.has_preset_features or table.has(key)
            dimensions += [size] if wanted and name in chosen.values else []
    return dimensions


def reduction_dimensions(sensors: ModelSensors, sound_projections: bool = True) -> list[Choice]:
    table, classes = sensors.table, len(sensors.context.dataset.classes)
    selections = presets.SELECTIONS * sensors.is_rich
    projections = presets.SOUND_PROJECTIONS * (sensors.is_sound and sound_projections)
    dimensions = []
    for key, names, preset, sized, sizes in (
        ("selection", SELECTIONS, selections, SELECTIONS[1:], presets.SELECTION_SIZES),
        ("projection", PROJECTIONS, projections, ("pca",), (classes - 1,)),
    ):
        method = table.choice(key, preset or names[:1], one_of(key, names))
        usual = presets.STEPWISE_SIZES if "stepwise" in method.values else sizes
        size = table.choice(f"{key}_size", usual, whole(), when=[When(key, sized)])
        has_size = bool(set(sized) & set(method.values))
        if table.has(f"{key}_size") and not (table.has(key) or has_size):
            raise table.error(
                f"{key}_size", f'it needs {key} = "{sized[0]}". Add that key, or remove this one.'
            )
        dimensions += [method] if preset or table.has(key) else []
        dimensions += [size] if has_size else []
    return dimensions
