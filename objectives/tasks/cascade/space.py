"""The dimensions of both stages, which are searched together."""

from objectives.evaluation.context import Context
from objectives.space.arithmetic import arithmetic_dimensions
from objectives.space.frames import window_dimension
from objectives.space.models import (
    ModelSensors,
    classifier_dimensions,
    feature_dimension,
    reduction_dimensions,
)
from objectives.space.sensors import free_sleep
from objectives.space.table import SpaceTable, positive
from objectives.tasks.cascade.setup import DETECTOR
from objectives.tasks.transitions.observations import SCALARS
from objectives.tasks.transitions.space import Preset, detector_dimensions, require_transitions
from search_spaces.design import Design
from search_spaces.space import Space

# A first stage has to be cheap, and quick enough for the label to be in time.
QUICK = Preset(
    features=SCALARS,
    frame_samples=(2, 5, 10),
    windows_s=(2.0, 3.0, 4.0, 6.0),
    holds=(0.25, 0.5),
    noises=(3 / 800, 10 / 800, 30 / 800),
)
DETECTIONS_PER_TRANSITION = (1.0, 2.0, 3.0, 4.0, 6.0, 8.0)
LONGEST_SLEEPS_S = (4.0, 8.0, 16.0, 32.0, 64.0)
_IN_VAIN = {
    "smoother": "the classifier wakes after a change of activity, so earlier decisions say little "
    "about the new one",
    "period_s overlap gate": "the detector and longest_sleep_s say when the classifier runs",
    "frames frame_samples frame_spacing pooling taper skip_s": (
        "the classifier takes one window, with no frames, each time it wakes. The detector's "
        "frames are set under [space.detector]"
    ),
    "fusion": "the second stage has one classifier, which sees the features of all its sensors",
    "transmit summary_s": "the node sends its decision each time the classifier wakes",
}


def cascade_space(table: SpaceTable, context: Context) -> Space:
    require_transitions(context)
    table.refuse(_IN_VAIN)
    first, sensors = table.nested(DETECTOR), ModelSensors(table, context)
    return Space(
        (
            *detector_dimensions(first, context, QUICK, sensors.chips),
            first.choice("detections_per_transition", DETECTIONS_PER_TRANSITION, positive),
            table.choice("longest_sleep_s", LONGEST_SLEEPS_S, positive, free_sleep(context)),
            *sensors.dimensions(),
            window_dimension(table, context),
            *sensors.per_sensor("features", feature_dimension, shared=True),
            *reduction_dimensions(sensors, sound_projections=False),
            *classifier_dimensions(table, sensors),
            *arithmetic_dimensions(table, context),
        )
    )


def full_designs(space: Space) -> dict[str, Design]:
    """Each classifier with every sensor, channel and feature, and the middle of all else.

    Some classifiers lead only with many features at once, which a random start rarely has.
    """
    genes, (classifiers, locus) = space.alleles // 2, space.loci["classifier"]
    designs = {}
    for name in classifiers.options():
        genes[locus] = classifiers.encode(name)
        designs[f"{name} with everything"] = space.decode(genes)
    return designs
