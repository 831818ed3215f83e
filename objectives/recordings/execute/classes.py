"""From labels as they were typed to the study's classes, and one spelling of each subject."""

import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache

from objectives.errors import UserError, unknown
from objectives.recordings.dataset import Recording, Span
from objectives.recordings.notes import Notes, listed
from objectives.recordings.plan import ReadingPlan


def with_classes(
    recordings: Sequence[Recording], settings: ReadingPlan, notes: Notes
) -> list[Recording]:
    seconds: Counter[str] = Counter()
    for span in (span for recording in recordings for span in recording.spans):
        seconds.update({span.label: span.end_s - span.start_s})
    spelt = _one_spelling(seconds, folded, "class", notes)
    labels = {folded(label): label for label in spelt.values()}
    renamed = {_known("rename", old, labels): new for old, new in settings.rename.items()}
    labels |= {folded(label): label for label in renamed.values()}
    ignored = {_known("ignore", label, labels) for label in settings.ignore}

    def class_of(label: str) -> str | None:
        name = renamed.get(folded(label), spelt[label])
        return None if {folded(label), folded(name)} & ignored else labels[folded(name)]

    people = Counter(recording.subject for recording in recordings if recording.subject)
    subjects = _one_spelling(people, lambda name: name.casefold().lstrip("0"), "subject", notes)
    made = [
        replace(
            recording,
            spans=_merged(recording, class_of, settings.unlabelled),
            subject=subjects.get(recording.subject or ""),
        )
        for recording in recordings
    ]
    labelled = {recording.name for recording in recordings if recording.spans}
    if labelled and not settings.unlabelled:
        for name in dict.fromkeys(r.name for r in recordings if r.name not in labelled):
            notes.tell("has no labels, so it is not scored.", name)
    return made


@lru_cache(maxsize=4096)
def folded(label: str) -> str:
    plain = unicodedata.normalize("NFKC", label).casefold()
    return " ".join(plain.replace("_", " ").split()).removesuffix(".")


def _known(key: str, label: str, labels: Mapping[str, str]) -> str:
    if folded(label) not in labels:
        raise UserError(f"data.{key}: {unknown('class', label, sorted(labels.values()))}")
    return folded(label)


def _one_spelling(
    weights: Counter[str], fold: Callable[[str], str], what: str, notes: Notes
) -> dict[str, str]:
    """Map each name to the commonest of those that differ from it only in spelling."""
    alike: dict[str, list[str]] = {}
    for name in sorted(weights, key=lambda name: (round(weights[name], 6), name), reverse=True):
        alike.setdefault(fold(name), []).append(name)
    for names in alike.values():
        if len(names) > 1:
            notes.tell(f"{listed([repr(n) for n in names])} are taken as one {what}, {names[0]!r}.")
    return {name: names[0] for names in alike.values() for name in names}


def _merged(
    recording: Recording, class_of: Callable[[str], str | None], unlabelled: str | None
) -> tuple[Span, ...]:
    def pieces() -> Iterable[tuple[float, float, str | None]]:
        at_s = 0.0
        for span in recording.spans:
            yield at_s, span.start_s, unlabelled
            yield span.start_s, span.end_s, class_of(span.label)
            at_s = span.end_s
        yield at_s, recording.duration_s, unlabelled

    spans: list[Span] = []
    last: str | None = None
    for start_s, end_s, label in pieces():
        if end_s - start_s > 1e-6:
            if label is not None:
                spans.append(Span(spans.pop().start_s if label == last else start_s, end_s, label))
            last = label
    return tuple(spans)
