"""Cut what each wearer gives at enrolment apart from what they are scored on."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from objectives.evaluation.splits import Partition
from objectives.recordings.dataset import Recording, Span

_ONE_TAKE = 3  # times the enrolment, which a class's only recording must hold to give it

Piece = tuple[int, Span]  # of the recording with this index


@dataclass
class Gift:
    """What one wearer enrols with, and which of their labelled time is therefore not scored."""

    pieces: list[Piece] = field(default_factory=list)
    spent: set[tuple[str, str]] = field(default_factory=set)  # recordings' names, with a class
    same_take: list[str] = field(default_factory=list)  # classes that have no other recording
    left_out: list[str] = field(default_factory=list)

    def add(
        self, label: str, spans: list[Piece], names: Sequence[str], enrol_s: float, clips: bool
    ) -> None:
        """Take a class's first seconds, and keep its last recording for scoring."""
        last = names[spans[-1][0]]
        if others := [each for each in spans if names[each[0]] != last]:
            pieces = list(_first_seconds(others, enrol_s))
            self.spent |= {(names[index], label) for index, _ in pieces}
            self.pieces += pieces
        elif not clips and sum(s.end_s - s.start_s for _, s in spans) >= _ONE_TAKE * enrol_s:
            self.pieces += _first_seconds(spans, enrol_s)
            self.same_take.append(label)
        else:
            self.left_out.append(label)


def _first_seconds(spans: list[Piece], left_s: float) -> Iterator[Piece]:
    for index, span in spans:
        if left_s > 1e-6:
            yield index, replace(span, end_s=min(span.end_s, span.start_s + left_s))
            left_s -= span.end_s - span.start_s


def gifts_of(recordings: Sequence[Recording], enrol_s: float, clips: bool) -> dict[str, Gift]:
    """Return each subject's. It follows from the labels alone, so all designs have the same."""
    spans: dict[tuple[str, str], list[Piece]] = {}
    for index, recording in enumerate(recordings):
        for span in recording.spans:
            if (end_s := min(span.end_s, recording.duration_s)) > span.start_s:
                own = spans.setdefault((recording.subject or "", span.label), [])
                own.append((index, replace(span, end_s=end_s)))
    gifts, names = dict[str, Gift](), [recording.name for recording in recordings]
    for (subject, label), own in spans.items():
        gifts.setdefault(subject, Gift()).add(label, own, names, enrol_s, clips)
    return gifts


def set_aside(partition: Partition, enrol_s: float, clips: bool) -> tuple[Partition, Partition]:
    """Return the held-out recordings as two partitions: those to enrol with, and those to score.

    The scored ones keep `enrol_s` away from every enrolled sample, and no window is longer.
    """
    firsts = np.flatnonzero(partition.scored)[:: partition.copies].tolist()
    originals = [partition.recordings[index] for index in firsts]
    gifts = gifts_of(originals, enrol_s, clips)
    taken: dict[int, list[Span]] = {}
    for index, span in (piece for gift in gifts.values() for piece in gift.pieces):
        taken.setdefault(index, []).append(span)

    given: list[tuple[int, Recording]] = []
    scored: list[tuple[int, Recording]] = []
    for place, (first, original) in enumerate(zip(firsts, originals, strict=True)):
        spent = gifts.get(original.subject or "", Gift()).spent
        kept = tuple(s for s in original.spans if (original.name, s.label) not in spent)
        copies = [(i, partition.recordings[i]) for i in range(first, first + partition.copies)]
        spans = sorted(taken.get(place, []), key=lambda span: span.start_s)
        for span in spans:
            cut = [(i, replace(r, spans=(span,)).cut(span.start_s, span.end_s)) for i, r in copies]
            given += cut if cut[0][1].duration_s else []
        starts_s = [0.0, *(span.end_s + enrol_s for span in spans)]
        ends_s = [*(span.start_s - enrol_s for span in spans), original.duration_s]
        for start_s, end_s in zip(starts_s, ends_s, strict=True):
            cut = [(i, replace(r, spans=kept).cut(start_s, max(start_s, end_s))) for i, r in copies]
            scored += cut if cut[0][1].spans and cut[0][1].duration_s else []

    def of(name: str, members: list[tuple[int, Recording]]) -> Partition:
        return replace(
            partition,
            name=f"{partition.name}, {name} {enrol_s} s",
            recordings=tuple(recording for _, recording in members),
            groups=tuple(partition.groups[index] for index, _ in members),
            shards=partition.shards[[index for index, _ in members]],
        )

    return of("the first", given), of("after", scored)
