"""A model before it is fitted: how it is trained, and what it will ask of the node."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple, Self

import numpy as np

from objectives.c.integer import PREFIX
from objectives.classifiers.base import Classifier, Sizes
from objectives.classifiers.integer.registry import integer_version
from objectives.classifiers.registry import CLASSIFIERS
from objectives.components import name_of
from objectives.errors import Infeasible
from objectives.evaluation.cross_validation import Shards
from objectives.evaluation.feature_store import FeatureStore, LabelledWindows
from objectives.features.base import TURN
from objectives.features.branch import Branch
from objectives.features.training import Examples, Training
from objectives.pipeline.enrolment import Enrolment, enrolment_demand
from objectives.pipeline.model import FittedModel
from objectives.pipeline.voting import ballots_of, votes_of
from objectives.power.demand import Demand, Ops, typical
from objectives.reduction.integer import MOST_INPUTS, IntegerProjection
from objectives.reduction.projection import Projection
from objectives.reduction.selection import select
from search_spaces.design import Design

_TRAINING_VOTES = 4  # of a window's voting frames; more add little but time
_PLANNING = Ops(move=3, whole_add=2, branch=3)  # for each further window, whenever a frame ends


class Load(NamedTuple):
    """What a model asks of the node for one decision."""

    features: Demand  # up to the classifier's inputs
    classifier: Demand
    values: float  # that go from the one to the other
    heard: Mapping[str, float]  # the sensors that it uses, each with its share of the folds


class Overlap(NamedTuple):
    """How the windows of a branch with frames, or behind a gate, overlap on the device."""

    windows: int = 0  # the most that are being pooled at once
    fresh_share: float = 1.0  # of their frames; the rest were computed for an earlier window


@dataclass(frozen=True, eq=False)
class ModelSpec:
    """A size of 0 means that its stage is left out."""

    branches: tuple[Branch, ...]
    classifier: type[Classifier]
    sizes: Sizes
    classes: int
    overlaps: Mapping[str, Overlap]  # by sensor
    selection: str = "none"
    selection_size: int = 0
    projection: str = "none"
    projection_size: int = 0
    enrols: bool = False

    @classmethod
    def of(
        cls,
        design: Design,
        branches: tuple[Branch, ...],
        classes: int,
        overlaps: Mapping[str, Overlap] | None = None,
        prefix: str = "",
    ) -> Self:
        """The keys of the classifier and its sizes start with `prefix`."""
        if len(votes := {votes_of(branch) for branch in branches} - {1}) > 1:
            counts = " and ".join(map(str, sorted(votes)))
            raise Infeasible(
                "sensors that share a classifier must vote over the same number of frames, but "
                f"these have {counts}"
            )
        if branches[0].integer and sum(branch.width for branch in branches) > MOST_INPUTS:
            raise Infeasible(f"integer arithmetic allows at most {MOST_INPUTS} feature columns")
        classifier = CLASSIFIERS[name := design[f"{prefix}classifier"]]
        projection = design.get("projection", "none")
        return cls(
            branches,
            integer_version(name) if branches[0].integer else classifier,
            {key: design[prefix + key] for key in classifier.sizes if prefix + key in design},
            classes,
            overlaps or {branch.input.sensor: Overlap() for branch in branches},
            design.get("selection", "none"),
            design.get("selection_size", 0),
            projection,
            classes - 1 if projection == "lda" else design.get("projection_size", 0),
        )

    @property
    def integer(self) -> bool:
        return self.branches[0].integer

    @property
    def _projector(self) -> type[Projection | IntegerProjection]:
        return IntegerProjection if self.integer else Projection

    @property
    def votes(self) -> int:
        return max(map(votes_of, self.branches))

    @property
    def inputs(self) -> int:
        """The most that are left after the selection."""
        width = sum(branch.width // votes_of(branch) for branch in self.branches)
        return min(width, self.selection_size or width)

    def describe_reduction(self) -> list[str]:
        method = self.selection.replace("_", " ")
        selection = [f"up to {self.selection_size} by {method}"] * bool(self.selection_size)
        projection = f"{self.projection.upper()} to {self.projection_size}"
        return selection + [projection] * bool(self.projection_size)

    def describe_classifier(self) -> str:
        name = name_of(self.classifier).removeprefix(PREFIX)
        sizes = ", ".join(f"{k.removeprefix(f'{name}_')} {n}" for k, n in self.sizes.items() if n)
        return name + (f" ({sizes})" if sizes else "") + " in integers" * self.integer

    def fit(self, store: FeatureStore, windows: LabelledWindows, shards: Shards) -> FittedModel:
        """Fit on the windows of these shards, once however often a trial asks."""

        def make() -> FittedModel:
            examples = store.shared((self, windows), lambda: self._examples(store, windows))
            return self._fit(examples.training(shards))

        return store.shared((self, windows, shards), make)

    def _examples(self, store: FeatureStore, windows: LabelledWindows) -> Examples:
        """Return a row for each window or, where frames vote, for a few of its ballots."""
        table, votes = store.table(self.branches, windows.grid), self.votes
        keys = [(key, i, windows.key, votes) for key, width in table.blocks for i in range(width)]
        if votes == 1:
            columns = table.columns.take(windows.rows, axis=1)
            return Examples(
                columns, windows.labels, windows.shards, self.classes, keys, store.cache
            )
        count = min(votes, _TRAINING_VOTES)
        ballots = ballots_of(self.branches)[(2 * np.arange(count) + 1) * votes // (2 * count)]
        columns = table.columns[ballots.T[:, None, :], windows.rows[:, None]]
        return Examples(
            columns.reshape(len(columns), -1),
            np.repeat(windows.labels, count),
            np.repeat(windows.shards, count),
            self.classes,
            [keys[each] for each in ballots[0]],
            store.cache,
        )

    def _fit(self, training: Training) -> FittedModel:
        selected = projection = None
        if self.selection_size:
            selected = select(training, self.selection, self.selection_size)
            training = training.keeping(selected)
        if self.projection_size:
            outputs = min(self.projection_size, len(training.examples.columns))
            projection = self._projector.fit(training, self.projection, outputs)
            training = Training.of(
                projection.apply(training.columns), training.labels, self.classes
            )
        enrolment, model = None, self.classifier.fit(training, self.sizes)
        if self.enrols:
            enrolment, model = Enrolment.fit(model, training, self.sizes)
        # Its fields are checked already, and a tree's check is slow enough to show in a profile.
        return FittedModel.model_construct(
            branches=self.branches,
            selected=selected,
            projection=projection,
            model=model,
            enrolment=enrolment,
        )

    def foreseen(self) -> tuple[Load, Load]:
        """Return the load to expect, and a lower bound."""
        inputs = self.inputs
        size = min(inputs, self.projection_size or inputs), self.classes, *self.sizes.items()
        model, least = _foreseen(self.classifier, *size)
        if not self.selection_size:
            expected = self._load(self.branches, inputs, model)
            if least == model:
                return expected, expected
            if self.votes == 1:
                return expected, Load(expected.features, least, expected.values, expected.heard)
            return expected, self._load(self.branches, inputs, least)
        every = -(-sum(len(branch.blocks) for branch in self.branches) // inputs)
        some = [branch.keeping(branch.blocks[::every]) for branch in self.branches]
        least = self.classifier.least(1, self.classes, self.sizes)
        return self._load(some, inputs, model), Load(Demand(), least, 1, {})

    def load(self, model: FittedModel) -> Load:
        if model.selected is None and self.votes == 1 and not self.enrols:
            return self._unselected._replace(classifier=model.model.demand())
        inputs = self.inputs if model.selected is None else len(model.selected)
        return self._load(model.pruned().branches, inputs, model.model.demand())

    @cached_property
    def _unselected(self) -> Load:
        """What all folds have in common where nothing is selected."""
        return self._load(self.branches, self.inputs, Demand())

    def _load(self, branches: Sequence[Branch], inputs: int, model: Demand) -> Load:
        votes, outputs = max(map(votes_of, branches)), min(inputs, self.projection_size or inputs)
        demands = []
        for branch in branches:
            windows, fresh_share = self.overlaps[branch.input.sensor]
            demands.append(branch.demand(fresh_share))
            if windows:
                frames = branch.framing.count if branch.framing else 1
                planning = _PLANNING * ((windows - 1) * (frames * fresh_share + 1))
                demands.append(Demand(planning, windows * (8 + branch.pool_bytes), 30 * windows))
        if self.selection_size or votes > 1:
            gathering = (TURN + Ops(move=3, whole_add=1)) * (inputs * votes)
            demands.append(Demand(gathering, 4 * inputs, 40 + 3 * inputs))
        if self.projection_size:
            demands.append(self._projector.expected(inputs, outputs).repeated(votes))
        if votes > 1:
            adding = Ops(whole_add=1) if self.integer else Ops(add=1)
            counting = (TURN + adding + Ops(move=2, whole_multiply=1)) * (
                self.classes * (votes + 1)
            )
            model = model.repeated(votes) + Demand(counting, 8 * self.classes, 120)
        if self.enrols:
            model += enrolment_demand(self.classifier, outputs, self.classes)
        heard = {branch.input.sensor: 1.0 for branch in branches}
        return Load(sum(demands[1:], demands[0]), model, outputs * votes, heard)


@lru_cache(maxsize=1 << 12)
def _foreseen(
    classifier: type[Classifier], inputs: int, classes: int, *sizes: tuple[str, float]
) -> tuple[Demand, Demand]:
    size = inputs, classes, dict(sizes)
    return classifier.expected(*size), classifier.least(*size)


def typical_load(loads: Sequence[Load]) -> Load:
    """Stand for the models of all folds. A sensor that any of them hears is paid in full."""
    features = [load.features for load in loads]
    heard = {name for load in loads for name in load.heard}
    return Load(
        features[0] if len(set(features)) == 1 else typical(features),
        typical(load.classifier for load in loads),
        sum(load.values for load in loads) / len(loads),
        dict.fromkeys(sorted(heard), 1.0),
    )
