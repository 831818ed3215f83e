"""The installed components that a space names, so that a study can say which it needs."""

from collections.abc import Iterable
from typing import Any

from objectives.classifiers.registry import CLASSIFIERS
from objectives.components import Registry, UnavailableComponent
from objectives.features.registry import FEATURES, expand
from objectives.fusion.registry import RULES
from objectives.metrics.scores import SCORES
from objectives.signals.channels import CHANNELS
from objectives.smoothing.registry import SMOOTHERS
from objectives.space.table import values_of
from objectives.waking.registry import POLICIES
from search_spaces.space import Space

# By the last word of the dimensions that choose among them.
REGISTRIES: dict[str, Registry[Any]] = {
    "axes": CHANNELS,
    "features": FEATURES,
    "classifier": CLASSIFIERS,
    "fusion": RULES,
    "smoother": SMOOTHERS,
    "score": SCORES,
    "wake": POLICIES,
}


def installed_components(space: Space, figures: Iterable[str] = ()) -> dict[str, str]:
    """Return the package of each installed component, under a key such as `classifier.svm`."""
    scores = {f"score.{name}": package for name in figures if (package := SCORES.package_of(name))}
    return scores | {
        f"{key}.{name}": package
        for dimension in space.dimensions
        for key, registry in REGISTRIES.items()
        if dimension.name.endswith(key)
        for name in expand(values_of(dimension))
        if (package := registry.package_of(name))
    }


def require_components(packages: dict[str, str]) -> None:
    """Load what `installed_components` gave, or say what to install."""
    for entry, package in packages.items():
        key, _, name = entry.partition(".")
        registry = REGISTRIES.get(key)
        if registry is None or name not in registry:
            raise UnavailableComponent(
                f"this study needs the {registry.what if registry else key} {name!r}, which is "
                f"not installed. Install the package {package!r}."
            )
        registry[name]
