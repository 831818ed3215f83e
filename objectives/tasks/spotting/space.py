"""The dimensions of a spotting study, and the designs among them that are nearest to Ward's."""

from collections.abc import Mapping, Sequence
from typing import Any

from objectives.evaluation.context import Context
from objectives.features.registry import FEATURES, expand
from objectives.recordings.dataset import Sensor
from objectives.signals.channels import MAGNITUDE
from objectives.space.arithmetic import arithmetic_dimensions
from objectives.space.sensors import SensorSpace, free_sleep
from objectives.space.table import (
    SpaceTable,
    Validator,
    one_of,
    positive,
    values_of,
    whole,
)
from objectives.tasks.spotting.rules import COMPARING, RULES, THRESHOLDED
from objectives.tasks.spotting.setup import BOTH, RECOGNISERS
from search_spaces.design import Design
from search_spaces.dimensions import Choice, Dimension, When
from search_spaces.presets import FEATURE_SETS
from search_spaces.space import Space

_NULL_RULES = ("comp", "logistic", "threshold", "class")
_WINDOWS_S = (1.0, 1.5, 2.0, 3.0)
_JUMPS_S = (0.25, 0.5, 1.0, 2.0)
_FRAMES_S = (0.1, 0.25, 0.5, 1.0)
_HOPS_S = (0.025, 0.125, 0.25, 0.5)
_FEATURES = {
    "lda": ("mean", "log_spectrum"),
    "hmm": ("mean", "variance", "peak_count", "mean_of_maxima"),
}
_STATES = (1, 2, 3, 4, 6)
_MIXTURES = (1, 2, 3)
_FEW_SAMPLES = 4  # a preset frame or hop with fewer, of the fastest sensor, is left out
_EITHER = (*RECOGNISERS, BOTH)
_IN_VAIN = {
    "smoother": "a gesture lasts about one window, so a smoother would wipe it out",
    "classifier fusion selection projection": (
        "the keys recognisers and null choose the models, and the rule that joins them"
    ),
    "features": "each recogniser has its own features, set by lda_features and hmm_features",
    "period_s overlap gate": "the sensors never sleep, and a decision comes every jump_s",
    "frames frame_samples frame_spacing pooling taper skip_s": (
        "each recogniser has its own frames, as in lda_frame_s and lda_hop_s"
    ),
    "transmit summary_s": "the node sends a decision every jump_s",
}


def spotting_space(table: SpaceTable, context: Context) -> Space:
    table.refuse(_IN_VAIN)
    sensors = SensorSpace(table, context)
    rules, recognisers = _method(table, context)
    longest_s = max(recording.duration_s for recording in context.split.search.recordings)
    windows = table.choice(
        "window_s", _WINDOWS_S, positive, _at_most(longest_s, "the longest recording or block")
    )
    in_window = _at_most(max(values_of(windows)), "the longest window_s")

    def feeds(own: SpaceTable, _: Sequence[Sensor], when: Sequence[When]) -> Dimension:
        both = When(recognisers.name, (BOTH,))
        return own.choice("feeds", _EITHER, one_of("recogniser", _EITHER), when=[*when, both])

    for name in context.sensor_names:
        table.nested(name).has("feeds")  # may be left in the file for a sensor that is not searched
    fed = sensors.per_sensor("feeds", feeds)
    sources = ("gestures", "all")
    thresholds = table.choice(
        "thresholds_from", sources, one_of("value", sources), when=[When(rules.name, THRESHOLDED)]
    )
    dimensions = [
        *sensors.dimensions(),
        recognisers,
        *(fed if BOTH in recognisers.values else []),
        windows,
        table.choice("jump_s", _JUMPS_S, positive, in_window, free_sleep(context)),
        rules,
        *([thresholds] if set(THRESHOLDED) & set(rules.values) else []),
    ]
    fastest_hz = max(context.dataset.rate_hz(sensor.name) for sensor in sensors.sensors)
    for name in RECOGNISERS:
        own = _recogniser(table, name, sensors.sensors, fastest_hz, in_window)
        dimensions += own if {name, BOTH} & set(recognisers.values) else []
    return Space((*dimensions, *arithmetic_dimensions(table, context)))


def _method(table: SpaceTable, context: Context) -> tuple[Choice, Choice]:
    """The rule for null and the recognisers, each narrowed by what the file says of the other."""
    named = table.choice("recognisers", _EITHER, one_of("recogniser", _EITHER))

    def unsuited(rule: str) -> str | None:
        if rule in COMPARING and BOTH not in named.values:
            return f"{rule} compares two recognisers. Add 'both' to space.recognisers."
        if rule in (*COMPARING, *THRESHOLDED) and len(context.dataset.classes) < 3:
            return (
                f"{rule} compares gestures with each other, but the data has only one gesture. "
                "Set space.null to 'class'."
            )
        return None

    rules = table.choice("null", _NULL_RULES, one_of("rule", RULES), unsuited)
    return rules, Choice(named.name, (BOTH,)) if set(rules.values) <= set(COMPARING) else named


def _recogniser(
    table: SpaceTable, name: str, sensors: Sequence[Sensor], rate_hz: float, in_window: Validator
) -> list[Dimension]:
    when = [When("recognisers", (name, BOTH))]

    def times(key: str, preset: Sequence[float], limit: Validator) -> Choice:
        enough = [each for each in preset if each * rate_hz >= _FEW_SAMPLES] or preset[-1:]
        fitting = [each for each in enough if not limit(each)] or preset
        return table.choice(f"{name}_{key}", fitting, positive, _too_fine, limit, when=when)

    def unsuited(item: str) -> str | None:
        for kinds in (FEATURES[feature].kinds for feature in expand([item])):
            if kinds and not any(sensor.kind in kinds for sensor in sensors):
                return f"{item} needs a sensor of the kind {' or '.join(kinds)}. Leave it out."
        return None

    frames = times("frame_s", _FRAMES_S, in_window)
    hops = times("hop_s", _HOPS_S, _at_most(max(values_of(frames)), f"the longest {name}_frame_s"))
    known = one_of("feature", [*FEATURES, *FEATURE_SETS])
    features = table.subset(f"{name}_features", _FEATURES[name], known, unsuited, when=when)
    if name == "lda":
        return [frames, hops, features]
    states = table.choice("hmm_states", _STATES, whole(1, 32), when=when)
    mixtures = table.choice("hmm_mixtures", _MIXTURES, whole(1, 16), when=when)
    return [frames, hops, features, states, mixtures]


def _at_most(limit_s: float, what: str) -> Validator:
    def validator(seconds: float) -> str | None:
        fits = seconds <= limit_s + 1e-9
        return (
            None
            if fits
            else (f"{what} is {limit_s:g} s. Replace {seconds:g} with {limit_s:g} or less.")
        )

    return validator


def _too_fine(seconds: float) -> str | None:
    return None if seconds >= 0.001 else f"{seconds:g} s is under a millisecond. Lengthen it."


def ward_designs(space: Space, context: Context) -> dict[str, Design]:
    """Every sensor at its best, with the paper's times. Sound goes to LDA and the rest to HMMs."""
    kinds = {sensor.name: sensor.kind for sensor in context.dataset.sensors}
    wanted: dict[str, Any] = {
        "recognisers": BOTH,
        "feeds": BOTH,
        "window_s": 2,
        "jump_s": 2,
        "thresholds_from": "gestures",
        "hmm_states": 3,  # the paper tailors both to each class, and prints neither
        "hmm_mixtures": 2,
        **{f"{name}_frame_s": 0.1 for name in RECOGNISERS},
        **{f"{name}_hop_s": 0.025 for name in RECOGNISERS},
    }
    if "microphone" in kinds.values():
        wanted |= {f"{n}.feeds": "lda" if k == "microphone" else "hmm" for n, k in kinds.items()}
    designs = {}
    for rule, title in (("comp", "Ward, COMP"), ("logistic", "Ward, logistic regression")):
        values = {d.name: _nearest(d, wanted | {"null": rule}) for d in space.dimensions}
        if values["null"] == rule:
            designs[title] = space.decode(space.encode(Design(values)))
    return designs


def _nearest(dimension: Dimension, wanted: Mapping[str, Any]) -> Any:
    if not isinstance(dimension, Choice):
        return tuple(item for item in dimension.items if item != MAGNITUDE.name) or dimension.items
    values: Sequence[Any] = dimension.values
    value = wanted.get(dimension.name, wanted.get(dimension.name.rpartition(".")[2]))
    if isinstance(values[0], tuple):
        return max(values, key=len)
    if isinstance(values[0], str):
        return value if value in values else values[0]
    return max(values) if value is None else min(values, key=lambda each: abs(each - value))
