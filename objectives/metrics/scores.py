"""Scores that are components: each is a formula over a confusion matrix."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import partial

import numpy as np

from objectives.components import Registry
from objectives.errors import UserError, unknown
from objectives.figures import Figure
from objectives.records import Array

_MINUTES_A_DAY = 1440


@dataclass(frozen=True)
class Score:
    """A score that a study can have as an objective or a limit.

    Parameters
    ----------
    name
        Its key in a study file, in small letters, digits and underscores.
    compute
        `compute(confusion, classes)` gives the score, of shape (...). `confusion` has the shape
        (..., classes, classes + 1) and holds seconds, or clips. Its rows are the true classes. Its
        columns are the decided ones, and the last is for no decision. A row may be all 0.
        `classes` are the names, in that order.
    title
        How reports name it, with any unit in brackets: "Missed walking (min a day)".
    higher_is_better
        False for an error.
    scale
        The difference that matters as much as 1 does in F1. A loss of 0.005 times this is
        taken as negligible.
    per_group
        Whether it is computed for each subject, or other group, and then averaged. Otherwise it
        is computed once, from all groups together.
    """

    name: str
    compute: Callable[[Array, Sequence[str]], Array]
    _: KW_ONLY
    title: str = ""
    higher_is_better: bool = True
    scale: float = 1.0
    per_group: bool = False

    def __post_init__(self) -> None:
        if not self.scale > 0:
            raise UserError(
                f"the score {self.name!r} has a scale of {self.scale}. Give it a scale above 0."
            )

    @property
    def figure(self) -> Figure:
        title = self.title or self.name.replace("_", " ").capitalize()
        return Figure(self.name, title, self.higher_is_better, scale=self.scale)

    def terms(self, confusions: Array, classes: Sequence[str]) -> Array:
        """From a matrix for each group to (groups, terms), whose sums `of_terms` takes."""
        if not self.per_group:
            return confusions.reshape(len(confusions), -1)
        scored = confusions.any(axis=(1, 2))
        values = np.zeros(len(confusions))
        values[scored] = self.compute(confusions[scored], classes)
        return np.column_stack([values, scored])

    def of_terms(self, sums: Array, classes: Sequence[str]) -> Array:
        """From (..., terms) to the score (...)."""
        if self.per_group:
            return weighted_mean(sums)
        with np.errstate(invalid="ignore", divide="ignore"):
            return np.asarray(
                self.compute(sums.reshape(*sums.shape[:-1], len(classes), -1), classes)
            )

    def of(self, confusions: Array, classes: Sequence[str]) -> float:
        return float(self.of_terms(self.terms(confusions, classes).sum(axis=0), classes))


def weighted_mean(sums: Array) -> Array:
    """From (..., 2), a weighted sum and the sum of its weights. NaN where that is 0."""
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.asarray(sums[..., 0] / sums[..., 1])


def _shares(confusion: Array, whole: Array, otherwise: float) -> Array:
    hits = np.diagonal(confusion, axis1=-2, axis2=-1)
    return np.asarray(np.divide(hits, whole, out=np.full(whole.shape, otherwise), where=whole > 0))


def _worst_recall(confusion: Array, classes: Sequence[str]) -> Array:
    return np.asarray(_shares(confusion, confusion.sum(axis=-1), 1.0).min(axis=-1))


def _time_error(confusion: Array, classes: Sequence[str]) -> Array:
    true, decided = confusion.sum(axis=-1), confusion.sum(axis=-2)[..., :-1]
    return np.asarray(np.abs(decided - true).mean(axis=-1) / true.sum(axis=-1) * _MINUTES_A_DAY)


def _recall(name: str, confusion: Array, classes: Sequence[str]) -> Array:
    return _shares(confusion, confusion.sum(axis=-1), 0.0)[..., classes.index(name)]


def _precision(name: str, confusion: Array, classes: Sequence[str]) -> Array:
    return _shares(confusion, confusion.sum(axis=-2)[..., :-1], 0.0)[..., classes.index(name)]


WORST_RECALL = Score("worst_recall", _worst_recall)
TIME_ERROR = Score(
    "time_error_min_per_day",
    _time_error,
    title="Time error (min a day)",
    higher_is_better=False,
    scale=200,  # so that a minute a day is negligible
    per_group=True,
)
SCORES: Registry[Score] = Registry("score", "wattfront.scores", Score, [WORST_RECALL, TIME_ERROR])
_OF_A_CLASS = {"recall": _recall, "precision": _precision}


def score_named(name: str, classes: Sequence[str]) -> Score | None:
    """Return the score of the registry, or that of one class such as `recall.sitting`."""
    if name in SCORES:
        return SCORES[name]
    kind, dot, label = name.partition(".")
    if not (dot and kind in _OF_A_CLASS):
        return None
    if label not in classes:
        raise UserError(f"{name}: {unknown('class', label, classes)}")
    return Score(name, partial(_OF_A_CLASS[kind], label), title=f"{kind.capitalize()} of {label}")


def combining(lead: str, classes: Sequence[str]) -> Callable[[Array], Array]:
    """Return what turns sums of the lead score's terms (..., terms) into the score (...)."""
    score = score_named(lead, classes)
    return partial(score.of_terms, classes=classes) if score else weighted_mean
