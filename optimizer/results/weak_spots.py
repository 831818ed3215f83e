"""What to record next: the people, classes and stretches that fail most, and doubtful labels."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from objectives.metrics.confusion import class_f1, macro_f1
from objectives.metrics.detail import Detail, Mistake, ScoreDetail
from objectives.recordings.notes import listed
from optimizer.results.snapshot import Results

_GOOD = 0.05  # of F1 behind the best design, at most
_HARDLY_EVER = 0.2  # the most of a doubtful stretch that any good design decides as labelled
_NEARLY_RIGHT = 0.95  # a score from which there is nothing to mend
_MOST_SHOWN = 10


@dataclass(frozen=True)
class Weak:
    """A person or a class, with its F1 and its commonest mistake."""

    name: str
    score: float
    label: str
    decided: str  # empty for a miss
    share: float  # of that label's time


@dataclass(frozen=True)
class Stretch:
    recording: str
    start_s: float
    end_s: float
    label: str
    decided: str
    right: float  # the share that was decided as the label says

    @classmethod
    def of(cls, mistake: Mistake, classes: tuple[str, ...]) -> Self:
        names = classes[mistake.label], (*classes, "")[mistake.decided]
        return cls(mistake.recording, mistake.start_s, mistake.end_s, *names, mistake.right)


@dataclass(frozen=True)
class WeakSpots:
    """Each list has the worst first. All but `doubtful` are of the recommended design."""

    people: tuple[Weak, ...] = ()
    classes: tuple[Weak, ...] = ()
    stretches: tuple[Stretch, ...] | None = None  # None, if the study did not keep them
    doubtful: tuple[Stretch, ...] = ()  # where every good design disagrees with the label

    def sentences(self) -> Iterator[str]:
        if self.classes:
            worst, people = self.classes[0], [each.name for each in self.people[:2]]
            yield (
                f"Record next: more of {worst.label}, of which {worst.share:.0%} is "
                + (f"taken for {worst.decided}" if worst.decided else "missed")
                + f", and more people like {' and '.join(people)}" * bool(people)
                + "."
            )
        if self.doubtful:
            places = [f"{each.recording} at {each.start_s:.0f} s" for each in self.doubtful]
            yield (
                "Every good design predicts another class in these stretches. Check their labels, "
                f"unless the scores are low anyway: {listed(places)}."
            )


def weak_spots(results: Results) -> WeakSpots:
    """The folds and the locked groups together hold every recording out once."""
    if not results.front or not (
        detail := results.details.get(results.recommendation.trial.number)
    ):
        return WeakSpots()
    names, counted = detail.search.classes, detail.search.counted
    matrix = np.sum([each for side in _sides(detail) for each in side.by_group.values()], axis=0)
    subjects: dict[str, np.ndarray] = {}
    for side in _sides(detail):
        for name, own in side.by_subject.items():
            subjects[name] = subjects.get(name, 0) + np.array(own)
    people = [
        _weak(name, macro_f1(own, counted), own, names)
        for name, own in subjects.items()
        if own[list(counted)].any() and len(subjects) > 1
    ]
    rows, scores = np.eye(len(matrix))[:, :, None], class_f1(matrix)
    classes = [
        _weak(names[i], float(scores[i]), matrix * rows[i], names)
        for i in counted
        if matrix[i].any()
    ]
    mistakes, doubtful = _mistakes(detail), _doubtful(results)
    if detail.search.mistakes is None:
        return WeakSpots(_worst(people), _worst(classes))
    others = [each for place, each in mistakes.items() if place not in doubtful]
    others.sort(key=lambda each: (1 - each.right) * (each.start_s - each.end_s))
    return WeakSpots(
        _worst(people),
        _worst(classes),
        tuple(Stretch.of(each, names) for each in others[:_MOST_SHOWN]),
        tuple(Stretch.of(each, names) for each in doubtful.values()),
    )


def _sides(detail: Detail) -> list[ScoreDetail]:
    return [side for side in (detail.search, detail.locked) if side]


def _weak(name: str, score: float, matrix: np.ndarray, classes: tuple[str, ...]) -> Weak:
    wrong = matrix * (1 - np.eye(*matrix.shape))
    label, decided = np.unravel_index(wrong.argmax(), wrong.shape)
    share = float(wrong[label, decided] / (matrix[label].sum() or 1))
    return Weak(name, score, classes[label], (*classes, "")[decided], share)


def _worst(found: list[Weak]) -> tuple[Weak, ...]:
    failing = (each for each in found if each.score < _NEARLY_RIGHT and each.share)
    return tuple(sorted(failing, key=lambda each: each.score)[:_MOST_SHOWN])


def _mistakes(detail: Detail) -> dict[tuple[str, float], Mistake]:
    return {(m.recording, m.start_s): m for side in _sides(detail) for m in side.mistakes or ()}


def _doubtful(results: Results) -> dict[tuple[str, float], Mistake]:
    """Return the stretches that every good design takes for another class."""
    goals, details = results.goals, results.details
    merits = {t.number: goals.merit(t.figures) for t in results.front if t.number in details}
    least = max(merits.values()) - _GOOD * results.lead.scale
    good = [
        number for number in sorted(merits, key=lambda n: -merits[n]) if merits[number] >= least
    ]
    said = [_mistakes(details[number]) for number in good]
    doubtful = {}
    for place, mistake in said[0].items():
        answers = [each[place] for each in said if place in each]
        if len(answers) == len(said) and all(each.right <= _HARDLY_EVER for each in answers):
            ((decided, _),) = Counter(each.decided for each in answers).most_common(1)
            if decided >= 0:  # a miss says nothing about the label
                doubtful[place] = mistake._replace(decided=decided)
    return doubtful
