"""A study with every default filled in. It is stored, and a resumed study runs from that copy."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from pydantic import Field, model_validator

from objectives.evaluation.day import shares_of
from objectives.evaluation.splits import Scoring
from objectives.figures import F1, Figure
from objectives.power.nodes import Node, Solver, node_with
from objectives.power.profile import Profile
from objectives.records import Record
from objectives.signals.wear import Wear
from optimizer.definition.settings import SearchSettings
from optimizer.goals import Goals
from search_spaces.design import Design
from search_spaces.space import Space

FORMAT = 3


class EarlierTrial(NamedTuple):
    genes: tuple[int, ...]
    scores: dict[str, float]


class Start(Record):
    """What a study took over from an earlier one, as genes of its own space."""

    name: str
    folder: str
    data_fingerprint: str
    front: tuple[tuple[int, ...], ...]
    trials: tuple[EarlierTrial, ...]
    optimism: dict[str, float]  # by score: the luck that its front brings to these folds


class Plan(Record):
    format: int = FORMAT
    name: str
    task: str
    options: dict[str, Any]
    space: Space
    profile: Profile
    scoring: Scoring
    search: SearchSettings
    figures: tuple[Figure, ...]
    objectives: tuple[str, ...]
    limits: dict[str, float]
    data: dict[str, Any]  # the [data] table with what reading inferred, and without its path
    data_fingerprint: str
    classes: tuple[str, ...]
    clips: bool
    folds: str  # in words
    notices: tuple[str, ...]
    versions: dict[str, str]
    asked: dict[str, Any]  # what the user set, by dotted key, to tell changes from new defaults
    model_version: int = 1  # of how designs are scored and priced
    # The package of each installed component. Stored studies have it under this name.
    parts: dict[str, str] = Field(default_factory=dict)
    wear: Wear = Wear()
    nodes: tuple[Node, ...] = ()  # to choose among; formats 1 and 2 have only the profile
    day: dict[str, float] = Field(default_factory=dict)
    lead: str = F1.name  # as it is in every study of formats 1 and 2
    warnings: tuple[str, ...] = ()  # about the recordings
    searched: tuple[str, ...] = ()  # the groups in the folds; formats 1 and 2 lack them
    designs: dict[str, dict[str, Any]] = Field(default_factory=dict)  # the user's own, by name
    start: Start | None = None

    @model_validator(mode="before")
    @classmethod
    def _keep_rules_of_reading(cls, content: Any) -> Any:
        if (
            isinstance(content, dict)
            and content.get("format") in (1, 2)
            and isinstance(content.get("data"), dict)
        ):
            return content | {"data": {"rules": content["format"]} | content["data"]}
        return content

    def profile_with(self, choices: Mapping[str, object]) -> Profile:
        """Return the node that was chosen for a trial."""
        return node_with(self.nodes, choices).profile if self.nodes else self.profile

    def solver(self, nodes: Sequence[Node] = ()) -> Solver:
        """Price on the study's own nodes, or on these."""
        nodes = nodes or self.nodes or (Node(profile=self.profile),)
        sensors = [
            f.name[len("sensor_") : -3] for f in self.figures if f.name.startswith("sensor_")
        ]
        return Solver(
            nodes, sensors, self.objectives, self.limits, shares_of(self.day, self.classes)
        )

    @cached_property
    def own_designs(self) -> dict[str, Design]:
        """They are the first trials, in this order."""
        return {name: Design(values) for name, values in self.designs.items()}

    @cached_property
    def goals(self) -> Goals:
        return Goals.of(self.figures, self.objectives, self.limits, self.lead)
