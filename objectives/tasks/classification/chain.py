"""A design as the stages that it stands for."""

from dataclasses import dataclass
from typing import Self

from objectives.classifiers.base import Classifier, Sizes
from objectives.classifiers.registry import CLASSIFIERS
from objectives.errors import Infeasible
from objectives.features.branch import Branch
from objectives.features.registry import expand
from objectives.power.demand import Demand
from objectives.power.streaming import STREAMING
from objectives.power.workload import Workload
from objectives.tasks.ground import Ground
from objectives.tasks.sensing import describe_input, inputs_of, sampling_of
from search_spaces.design import Design


@dataclass(frozen=True)
class Chain:
    branches: tuple[Branch, ...]
    window_s: float
    period_s: float
    classifier: type[Classifier]
    sizes: Sizes

    @classmethod
    def of(cls, design: Design, ground: Ground) -> Self:
        window_s, classifier = design["window_s"], CLASSIFIERS[design["classifier"]]
        branches = tuple(
            Branch(source, channels, window_s, expand(design.of(source.sensor, "features")))
            for source, channels in inputs_of(ground, design)
        )
        for branch in branches:
            if branch.shape.samples < 2:
                raise Infeasible(f"a window holds under two samples of {branch.input.sensor}")
            if not branch.width:
                raise Infeasible(f"the features need more channels of {branch.input.sensor}")
        period_s = design.get("period_s") or window_s * (1 - design["overlap"])
        sizes = {key: design[key] for key in classifier.sizes}
        return cls(branches, window_s, period_s, classifier, sizes)

    @property
    def width(self) -> int:
        return sum(branch.width for branch in self.branches)

    def workload(self, ground: Ground, classifier: Demand) -> Workload:
        sampling = tuple(
            use
            for branch in self.branches
            for use in sampling_of(ground, branch.input, branch.window_s, 1 / self.period_s)
        )
        features = sum((branch.demand() for branch in self.branches), STREAMING)
        return Workload(
            self.period_s, self.window_s + self.period_s, sampling, features, classifier
        )


def describe(design: Design, ground: Ground) -> tuple[str, ...]:
    chain = Chain.of(design, ground)
    features = {
        b.input.sensor: ", ".join(design.of(b.input.sensor, "features")) for b in chain.branches
    }
    shared = set(features.values())
    sizes = ", ".join(f"{key.partition('_')[2]} {size}" for key, size in chain.sizes.items())
    return (
        *(describe_input(branch.input, branch.channels) for branch in chain.branches),
        f"{chain.window_s:g} s every {chain.period_s:g} s",
        *(shared if len(shared) == 1 else (f"{name}: {each}" for name, each in features.items())),
        design["classifier"] + (f" ({sizes})" if sizes else ""),
    )
