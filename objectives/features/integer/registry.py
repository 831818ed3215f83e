"""The features that have an integer version, by the names of their float versions."""

from collections.abc import Sequence
from dataclasses import replace

from objectives.c.integer import lacking, root_demand
from objectives.components import Registry
from objectives.errors import Infeasible
from objectives.features.base import Feature
from objectives.features.integer import (
    correlation,
    dynamics,
    ecg,
    moments,
    order,
    pooling,
    spectrum,
    texture,
)
from objectives.power.demand import Demand
from objectives.signals.acquisition import Input
from objectives.signals.channels import Channel, origin_of

MOST_SAMPLES = 1 << 14  # of a frame, so that its sum fits 32 bits and its indices 16

INTEGER_FEATURES: Registry[Feature] = Registry(
    "integer version of the feature",
    "wattfront.integer_features",
    Feature,
    (
        feature
        for family in (moments, order, dynamics, correlation, spectrum, texture, ecg)
        for feature in family.FEATURES
    ),
)


def require_integer(
    source: Input, channels: Sequence[str], features: Sequence[str], samples: int, frames: int
) -> None:
    """Refuse a branch that has no integer version, or that could overflow it."""
    for name in features:
        if name not in INTEGER_FEATURES:
            raise lacking(f"the feature {name}")
    for origin, _ in (origin_of(channel, source.axes) for channel in channels):
        if isinstance(origin, Channel) and not (origin.integer and len(source.axes) <= 3):
            raise lacking(f"the channel {origin.name} of {len(source.axes)} axes")
    if samples > MOST_SAMPLES or frames > pooling.MOST_FRAMES:
        raise Infeasible(
            f"integer arithmetic allows at most {MOST_SAMPLES} samples in a frame, and "
            f"{pooling.MOST_FRAMES} frames in a window"
        )


def whole_roots(demand: Demand) -> Demand:
    """The channels count their roots as float ones."""
    if not (roots := demand.ops.root):
        return demand
    rest = replace(demand, ops=replace(demand.ops, root=0, convert=0))
    return rest + root_demand().repeated(roots)
