"""Every feature that a study can name."""

from collections.abc import Iterable
from functools import lru_cache

from objectives.components import Registry
from objectives.features import (
    cepstrum,
    components,
    correlation,
    crossings,
    dynamics,
    ecg,
    fluctuation,
    mel,
    moments,
    order,
    peaks,
    spectrum,
    texture,
)
from objectives.features.base import Feature
from search_spaces.presets import FEATURE_SETS

_FAMILIES = (
    moments,
    order,
    crossings,
    peaks,
    dynamics,
    correlation,
    spectrum,
    fluctuation,
    components,
    cepstrum,
    mel,
    texture,
    ecg,
)

FEATURES: Registry[Feature] = Registry(
    "feature",
    "wattfront.features",
    Feature,
    (feature for family in _FAMILIES for feature in family.FEATURES),
)
FAMILY_OF: dict[str, str] = {
    feature.name: family.__name__.rpartition(".")[2]
    for family in _FAMILIES
    for feature in family.FEATURES
}


def expand(items: Iterable[str]) -> tuple[str, ...]:
    """Return each feature of these features, named sets and bundles such as `mean+std` once."""
    return _expanded(tuple(items))


@lru_cache(maxsize=1 << 12)
def _expanded(items: tuple[str, ...]) -> tuple[str, ...]:
    names = [name for item in items for name in item.split("+")]
    return tuple(dict.fromkeys(each for name in names for each in FEATURE_SETS.get(name, (name,))))
