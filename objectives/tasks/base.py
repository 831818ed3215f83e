"""What a task is. Search, storage, workers, report and export know tasks only through this."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Generic, Protocol, TypeVar

from objectives.errors import Infeasible, UserError
from objectives.evaluation.context import Context
from objectives.evaluation.cross_validation import HeldOut, Shards, cross_validate
from objectives.evaluation.decisions import Decisions
from objectives.evaluation.feature_store import FeatureStore
from objectives.evaluation.scorecard import Judgement, Scorecard
from objectives.evaluation.thinning import Thinning, curve_of
from objectives.figures import RECOGNITION, Figure
from objectives.metrics.by_group import HeldOutCounts
from objectives.metrics.detail import Detail, Plot, ScoreDetail
from objectives.metrics.learning_curve import LearningCurve
from objectives.metrics.scores import SCORES, TIME_ERROR, Score, score_named
from objectives.pipeline.recogniser import Recogniser
from objectives.power.chips import Chip
from objectives.power.node import cost_figures, price
from objectives.power.nodes import WORST_POWER
from objectives.power.workload import Workload
from objectives.records import Settings
from objectives.space.table import SpaceTable
from search_spaces.design import Design
from search_spaces.space import Space


@dataclass(frozen=True)
class Estimate:
    """What is known before training: a workload to rank by, and a lower bound to refuse by."""

    expected: Workload
    least: Workload
    effort_s: float = 0.0  # about how long its trial takes; with 0, the search pays no heed to it


@dataclass(frozen=True)
class Evaluation:
    scores: dict[str, float]  # every figure of the task that `price` does not give
    workload: Workload
    held_out: HeldOutCounts | None = None


class Trainable(Protocol):
    def fit(self, store: FeatureStore, shards: Shards) -> Any:
        """Return a recogniser that has learnt from these shards, and from no other."""


S = TypeVar("S", bound=Trainable)
R = TypeVar("R", bound=Recogniser)


class TaskOf(ABC, Generic[S, R]):
    """A task's setup `S` fits recognisers `R`, which say when to decide. The task judges them.

    Methods that take a design raise `Infeasible` if it cannot run.

    A stored study keeps its space. So read a dimension that an earlier release lacked with
    `design.get`, and a default that means what that release did.
    """

    Options: ClassVar[type[Settings]] = Settings  # the study file's [options] table
    Fitted: ClassVar[type[Recogniser]]
    objectives: ClassVar[tuple[str, ...]] = ("f1", "power_uw")
    scores: ClassVar[tuple[Figure, ...]] = RECOGNITION
    judges_instants: ClassVar[bool] = True  # whether `scoring.max_delay_s` applies
    names_classes: ClassVar[bool] = True  # whether its decisions name the data's labels
    operating_options: ClassVar[tuple[str, ...]] = ()  # that an export may change, with no search

    def __init__(self, context: Context, options: Settings) -> None:
        self.context = context
        self.options = options

    @property
    def figures(self) -> tuple[Figure, ...]:
        components = (score.figure for score in self._score_components.values())
        costs = cost_figures(self.context.sensor_names, self.context.profile)
        return (*self.scores, *components, *costs, *[WORST_POWER] * bool(self.context.nodes))

    @cached_property
    def _score_components(self) -> dict[str, Score]:
        """The shipped ones that suit the data, and the others that the study names."""
        context = self.context
        if not self.names_classes or context.model_version < 3:
            return {}
        if context.dataset.clips and TIME_ERROR.name in context.asked:
            raise UserError(
                f"{TIME_ERROR.name} needs continuous recordings, and these are clips. "
                "Choose another score, such as worst_recall."
            )
        usual = (
            name for name in SCORES.shipped if not context.dataset.clips or name != TIME_ERROR.name
        )
        own = {figure.name for figure in self.scores}
        names = (name for name in (*usual, *context.asked) if name not in own)
        found = (score_named(name, context.dataset.classes) for name in names)
        return {score.name: score for score in found if score}

    @cached_property
    def scorecard(self) -> Scorecard:
        lead = next(figure for figure in self.figures if figure.name == self.context.lead)
        return Scorecard(self._score_components, lead)

    def price(self, workload: Workload) -> dict[str, float]:
        """On the profile as it is. `context.solver` finds the study's best node for a workload."""
        return price(workload, self.context.profile, self.context.sensor_names)

    @classmethod
    def signal_settings(cls, chip: Chip, space: Space) -> Mapping[str, object]:
        """What of a chip shapes the scores. Trials can be repriced where none of it differs."""
        startups = {mode.bits: (mode.startup_s, mode.startup_samples) for mode in chip.modes}
        timing = {"start-up": startups} if cls.wakes_sensors(space) else {}
        return {"range": chip.range, "filtered": chip.filtered, **timing}

    @classmethod
    def wakes_sensors(cls, space: Space) -> bool:
        """Whether a design may wake a sensor unforeseen, and so have to wait for its start-up."""
        return False

    @classmethod
    def implied_options(cls, design: Design, fitted: R) -> dict[str, Any]:
        """Return the options that `judge` needs, for an export of format 1, which holds none."""
        return {}

    @abstractmethod
    def space(self, table: SpaceTable) -> Space:
        """Build the space from the study file's [space] table and the presets."""

    @abstractmethod
    def cost(self, design: Design) -> Estimate:
        """Foresee the workload without touching the recordings."""

    @abstractmethod
    def setup(self, design: Design) -> S:
        """Return the stages that a design stands for."""

    @abstractmethod
    def judge(self, setup: S, held_out: HeldOut[R]) -> Judgement:
        """Set the held-out decisions against the truth."""

    @abstractmethod
    def workload(self, setup: S, held_out: HeldOut[R]) -> Workload:
        """Count what the folds' recognisers asked of the node."""

    @abstractmethod
    def describe(self, design: Design) -> tuple[str, ...]:
        """Name the design's stages in order, each in a few words."""

    def default_limits(self, table: SpaceTable) -> dict[str, float]:
        """Return the [limits] that a new study has unless its file gives the same key."""
        return {}

    def initial_designs(self, space: Space) -> Mapping[str, Design]:
        """Name designs of the space that every search tries first and the report marks."""
        return {}

    def affinity(self, design: Design) -> Hashable:
        """Equal for designs that share work, so that they can go to one worker."""
        return None

    def plots(self, setup: S, held_out: HeldOut[R]) -> tuple[Plot, ...]:
        """Draw what only this task has to show of a front design."""
        return ()

    @property
    def locked(self) -> FeatureStore | None:
        """The locked groups, if there are any that this task can be scored on."""
        return self.context.locked

    def with_familiarity_check(self, setup: S) -> S:
        """Return the setup that also fits the check of familiarity, where the task has one."""
        return setup

    def with_check_and_calibration(self, setup: S, searched: HeldOut[R] | None = None) -> S:
        """Return the setup that also fits what no label depends on, and so no trial needs.

        It may learn from the search's folds, `searched`. So score it on the locked groups only.
        """
        return setup

    def predict(self, fitted: R, store: FeatureStore, shard: int) -> Decisions:
        return fitted.predict(store, shard)

    def cross_validate(self, setup: S, store: FeatureStore) -> HeldOut[R]:
        return self.held_out(store, setup.fit)

    def held_out(self, store: FeatureStore, fit: Callable[[FeatureStore, Shards], R]) -> HeldOut[R]:
        """Fit each fold, and decide on what it holds out. Judge that by the result's own store."""
        return cross_validate(store, fit, self.predict)

    def try_on(self, store: FeatureStore, fitted: Sequence[R]) -> HeldOut[R]:
        """Score each fold of a store by a recogniser that was fitted elsewhere."""
        each = iter(fitted)
        return self.held_out(store, lambda *_: next(each))

    def evaluate(self, design: Design) -> Evaluation:
        """Score in the folds of `context.search`, which lacks the locked groups."""
        setup = self.setup(design)
        held_out = self.cross_validate(setup, self.context.search)
        judged, partition = self.judge(setup, held_out), held_out.store.partition
        return Evaluation(
            self.scorecard.scores(judged, partition),
            self.workload(setup, held_out),
            self.scorecard.held_out(judged, partition),
        )

    def learning_curve(self, design: Design) -> LearningCurve:
        """Score in the search's folds again, with less and less to learn from."""
        setup, store = self.setup(design), self.context.search

        def score_with(thinned: Thinning) -> float | None:
            try:
                held_out = self.held_out(store, lambda _, shards: setup.fit(store, thinned(shards)))
            except (Infeasible, UserError):
                return None
            scores = self.scorecard.scores(self.judge(setup, held_out), held_out.store.partition)
            return scores[self.context.lead]

        return curve_of(store.partition, score_with)

    def inspect(self, design: Design) -> Detail:
        """Score a front design in full, in the folds and on the locked groups."""
        setup = self.setup(design)

        def detail(setup: S, held_out: HeldOut[R]) -> ScoreDetail:
            return self.scorecard.detail(self.judge(setup, held_out), held_out.store.partition)

        searched, locked = self.cross_validate(setup, self.context.confirming), None
        if self.locked:
            completed = self.with_check_and_calibration(setup, searched)
            locked = detail(completed, self.cross_validate(completed, self.locked))
        return Detail(
            search=detail(setup, searched),
            locked=locked,
            pictures=self.plots(setup, searched),
            baseline=self.scorecard.baseline(self.judge(setup, searched), searched.store.partition),
        )

    def fit(self, design: Design, subject: str | None = None) -> R:
        """Fit on all the data, or on all of one subject's, for export."""
        store = self.context.whole(subject)
        setup = self.with_check_and_calibration(self.setup(design))
        whole = self.cross_validate(setup, store)
        return whole.fitted[0].for_export(self.workload(setup, whole))


Task = TaskOf[Any, Any]
