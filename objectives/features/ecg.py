"""Features of an electrocardiogram."""

from objectives.features.base import Feature

FEATURES: tuple[Feature, ...] = ()
