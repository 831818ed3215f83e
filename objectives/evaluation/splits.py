"""Folds and the locked share. Recordings are cut apart first, so no window is on both sides."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
from pydantic import Field

from objectives.errors import UserError
from objectives.recordings.dataset import Dataset, Recording
from objectives.recordings.notes import listed
from objectives.recordings.plan import Names
from objectives.records import Array, NonNegative, Settings
from objectives.signals.overlap import linked_recordings

Scheme = Literal["auto", "subjects", "sources", "recordings", "blocks", "user_adapted", "personal"]
_ENOUGH_GROUPS = 3  # of a class: one to lock, one to train on and one to score
_BLOCK_GAP_S = 5.0
_BLOCK_NAME = re.compile(r"(.*) from [\d.e+-]+ s")
_DEALS = 50
_MOST_GROUPS = 32
_OUTER_FOLDS = 5


class Scoring(Settings):
    """The [scoring] table of a study file."""

    scheme: Scheme = "auto"
    folds: int = Field(default=5, ge=2, le=100)
    test_share: float = Field(default=0.2, ge=0, le=0.5)
    split_seed: int = Field(default=0, ge=0)
    outer_fold: int | None = Field(default=None, ge=1, le=100)  # to lock away, in a validation
    never_lock: Names = ()  # groups that have helped to choose a design before
    max_delay_s: NonNegative = 3.0
    sample_hours: NonNegative | None = None  # that a trial uses of a large set; 0 for all
    confirm_hours: NonNegative | None = None  # likewise, for the locked score and the export
    bout_s: float = Field(default=30.0, ge=1)  # of the joined bouts that memory is scored on


@dataclass(frozen=True)
class Fold:
    """Fit on the recordings of the `train` shards, and score on those of the `test` shard.

    A shard is a numbered set of recordings that always lie on the same side of a fold.
    """

    train: tuple[int, ...]
    test: int


@dataclass(frozen=True, eq=False)
class Partition:
    """Recordings in the order of their shards, each with the name of its group, and their folds.

    The folds are in the order of the shards that they score.
    """

    name: str
    recordings: tuple[Recording, ...]
    groups: tuple[str, ...]
    shards: Array
    folds: tuple[Fold, ...]
    copies: int = 1  # so many recordings in a row are one, worn in different ways

    @classmethod
    def whole(cls, name: str, recordings: Sequence[Recording]) -> "Partition":
        """Everything in shard 0, on which an export is fitted and its workload is counted."""
        groups = tuple(recording.name for recording in recordings)
        return cls(
            name, tuple(recordings), groups, np.zeros(len(groups), dtype=int), (Fold((0,), 0),)
        )

    def replacing(self, name: str, by: Sequence[Sequence[Recording]]) -> "Partition":
        """Replace each recording by its own list of others, which keep its group and its fold."""
        original = np.repeat(np.arange(len(by)), [*map(len, by)])
        return replace(
            self,
            name=f"{self.name}, {name}",
            recordings=tuple(each for own in by for each in own),
            groups=tuple(self.groups[index] for index in original),
            shards=self.shards[original],
        )

    @cached_property
    def group_indices(self) -> Array:
        """Of each recording."""
        return np.asarray(np.unique(self.groups, return_inverse=True)[1])

    @cached_property
    def group_numbers(self) -> Array:
        """Of each recording. Many groups share numbers, which keeps what a trial stores small."""
        return self.group_indices % _MOST_GROUPS

    @property
    def scored(self) -> Array:
        """Whether each recording is scored by some fold."""
        return np.isin(self.shards, [fold.test for fold in self.folds])


@dataclass(frozen=True, eq=False)
class Split:
    """`search` lacks the locked recordings. `locked` trains on all of `search` and scores them."""

    scheme: Scheme
    description: str
    search: Partition
    locked: Partition | None
    notices: tuple[str, ...]
    flaws: tuple[str, ...] = ()  # those of the notices for which no new study is begun


def split(dataset: Dataset, scoring: Scoring, *, joins_copies: bool = True) -> Split:
    """Deal whole groups into folds by their labels' durations and the split's own seed alone.

    With `joins_copies`, groups that share samples count as one.
    """
    _check_classes(dataset)
    scheme = _automatic(dataset) if scoring.scheme == "auto" else scoring.scheme
    within_subjects = scheme in ("user_adapted", "personal")
    if (within_subjects or scheme == "subjects") and not dataset.subjects:
        raise UserError(
            f"scoring.scheme: {scheme!r} needs subjects, and the data names none. Add a subject "
            "column, or put {subject} in data.pattern."
        )
    unit, members = _groups(dataset, scheme, scoring.folds, within_subjects)
    if (
        joins_copies
        and len(members := _joined(members, dataset)) < 2
        and linked_recordings(dataset)
    ):
        unit += " that share no samples"
    if len(members) < 2:
        raise UserError(f"scoring.scheme: folds need two or more {unit}. Choose another scheme.")
    names, seconds = list(members), _seconds(members, within_subjects)
    rng = np.random.default_rng(scoring.split_seed)
    pairs = ((name, recording) for name in names for recording in members[name])
    is_known = np.isin(names, list(groups_among(pairs, scoring.never_lock)))
    if scoring.outer_fold is None:
        is_locked = _lock(seconds, scoring.test_share, rng, np.ones(len(names), dtype=bool))
        if (is_locked & is_known).any():
            others = _lock(seconds, scoring.test_share, rng, ~is_known)
            is_locked = others if others.any() else is_locked
    else:
        is_locked = _outer_fold(seconds, scoring, rng)
    folds = min(scoring.folds, int((~is_locked).sum()))
    fold_of = np.full(len(names), -1)
    fold_of[~is_locked] = _deal(seconds[~is_locked], np.ones(folds), rng)

    notices, flaws = [], []
    if not is_locked.any():
        why = "test_share is 0" if not scoring.test_share else f"too few {unit} hold every class"
        notices.append(
            f"Nothing is locked away, since {why}. No held-out test checks the search's f1, which "
            "is optimistic."
        )
    if spent := [names[index] for index in np.flatnonzero(is_locked & is_known)]:
        notices.append(
            f"The locked scores are optimistic: {listed(spent)} had been used in an earlier "
            f"search, and the other {unit} could not be locked in their place. Record more {unit}."
        )
    if scoring.never_lock and not is_known.any():
        notices.append(
            f"Judging by their names, none of these {unit} was used in an earlier search. If some "
            "were used and then renamed, list their new names as never_lock under [scoring]."
        )
    for label in dataset.classes:
        holders = [any(s.label == label for r in members[n] for s in r.spans) for n in names]
        if len(set(fold_of[np.array(holders) & ~is_locked])) < 2:
            flaws.append(
                f"Class {label!r} lies in one fold only, so the model that is tested on this "
                f"class was never trained on it. Record it for more {unit}, or add it to ignore "
                "under [data]."
            )
    search, locked = _sides(members, fold_of, personal=scheme == "personal")
    manner = {"user_adapted": "user-adapted, ", "personal": "a model for each subject, "}
    description = (
        f"{manner.get(scheme, '')}{len(set(fold_of) - {-1})} folds of whole {unit}; "
        f"{is_locked.sum()} of {len(names)} {unit} locked away"
    )
    return Split(scheme, description, search, locked, (*notices, *flaws), tuple(flaws))


def groups_among(members: Iterable[tuple[str, Recording]], known: Collection[str]) -> set[str]:
    """Return the groups that share a recording with any of these groups of another split."""
    names = set(known)
    cut_up = {block[1] for name in names if (block := _BLOCK_NAME.fullmatch(name))}
    return {
        group
        for group, each in members
        if names & {group, each.name, each.subject, each.source}
        or (each.name in cut_up and not _BLOCK_NAME.fullmatch(group))
    }


def outer_folds(dataset: Dataset, scoring: Scoring) -> int:
    """Return how many shares a nested cross-validation locks away in turn."""
    everything = split(dataset, scoring.model_copy(update={"test_share": 0})).search
    return _outer_count(len(set(everything.groups)), scoring)


def _outer_count(groups: int, scoring: Scoring) -> int:
    if groups < 3:
        raise UserError(
            f"nested folds need three groups or more, and there are {groups}. Add recordings, or "
            "choose another scoring.scheme."
        )
    return min(groups, 100, round(1 / scoring.test_share) if scoring.test_share else _OUTER_FOLDS)


def _outer_fold(seconds: Array, scoring: Scoring, rng: np.random.Generator) -> Array:
    count = _outer_count(len(seconds), scoring)
    if (fold := scoring.outer_fold or 1) > count:
        raise UserError(
            f"scoring.outer_fold: there are only {count} outer folds. Give a number from 1 to "
            f"{count}."
        )
    return np.asarray(_deal(seconds, np.ones(count), rng) == fold - 1)


def _check_classes(dataset: Dataset) -> None:
    if len(dataset.classes) < 2:
        found = f"one class only, {dataset.classes[0]!r}" if dataset.classes else "no labels"
        raise UserError(
            f"the data has {found}, and recognition needs two classes or more. Add a label "
            "column, put {label} in data.pattern, or add recordings of another class."
        )


Members = dict[str, list[Recording]]


def _automatic(dataset: Dataset) -> Scheme:
    if len(dataset.subjects) > 1:
        return "subjects"
    if len({recording.source for recording in dataset.recordings}) > 1:
        return "sources"
    enough = _spread(_by(dataset, "name"), within_subjects=False)
    return "recordings" if dataset.clips or enough else "blocks"


def _groups(
    dataset: Dataset, scheme: Scheme, folds: int, within_subjects: bool
) -> tuple[str, Members]:
    if scheme == "subjects":
        return "subjects", _by(dataset, "subject")
    has_sources = any(recording.source for recording in dataset.recordings)
    if scheme == "sources" and not has_sources:
        raise UserError("scoring.scheme: the data names no sources. Add {source} to the pattern.")
    unit, key = (
        ("sources", "source") if has_sources and scheme != "recordings" else ("recordings", "name")
    )
    members = _by(dataset, key)
    if scheme == "blocks" and dataset.clips:
        raise UserError("scoring.scheme: clips cannot be cut into blocks. Choose 'recordings'.")
    if scheme != "blocks" and (not within_subjects or dataset.clips or _spread(members, True)):
        return unit, members
    for finer in (1, 2, 4):
        members = _blocks(dataset, finer * (folds + 1))
        if _spread(members, within_subjects):
            break
    return "blocks of time", members


def _by(dataset: Dataset, key: str) -> Members:
    members: Members = {}
    for recording in dataset.recordings:
        if recording.spans:
            members.setdefault(getattr(recording, key) or recording.name, []).append(recording)
    return members


def _joined(members: Members, dataset: Dataset) -> Members:
    """Make one group of those that share samples, lest a model be scored on what it has learnt."""
    together: dict[str, tuple[str, ...]] = {name: (name,) for name in members}
    places, holders = {name: place for place, name in enumerate(members)}, defaultdict(set)
    for name, recordings in members.items():
        for recording in recordings:
            holders[recording.name].add(name)
    for linked in linked_recordings(dataset):
        names = {name for each in linked for holder in holders[each] for name in together[holder]}
        together |= dict.fromkeys(names, tuple(sorted(names, key=places.__getitem__)))
    return {
        listed(names, 2).replace(", ", " + ") if names[1:] else first: [
            each for name in names for each in members[name]
        ]
        for first, names in together.items()
        if first == names[0]
    }


def _blocks(dataset: Dataset, count: int) -> Members:
    """Cut each recording into about `count` blocks, leaving a gap after each."""
    members: Members = {}
    for stretches in _by(dataset, "name").values():
        wanted_s = sum(stretch.duration_s for stretch in stretches) / count
        for stretch in stretches:
            pieces = max(1, round(stretch.duration_s / wanted_s))
            block_s = stretch.duration_s / pieces
            gap_s = min(_BLOCK_GAP_S, block_s / 10)
            for index in range(pieces):
                block = stretch.cut(index * block_s, (index + 1) * block_s - gap_s)
                if block.spans and block.duration_s > 0:
                    members.setdefault(f"{block.name} from {block.start_s:g} s", []).append(block)
    return members


def _seconds(members: Members, within_subjects: bool) -> Array:
    """Return the time that each group has of each class, or of each subject's class."""
    cells: dict[tuple[str | None, str], Array] = {}
    for index, recordings in enumerate(members.values()):
        for recording in recordings:
            for span in recording.spans:
                cell = recording.subject if within_subjects else None, span.label
                if cell not in cells:
                    cells[cell] = np.zeros(len(members))
                cells[cell][index] += max(span.end_s - span.start_s, 1e-9)
    return np.column_stack(list(cells.values()))


def _spread(members: Members, within_subjects: bool) -> bool:
    return bool(((_seconds(members, within_subjects) > 0).sum(axis=0) >= _ENOUGH_GROUPS).all())


def _deal(seconds: Array, sizes: Array, rng: np.random.Generator) -> Array:
    """Give each group, in random order, to the pile that most lacks what the group holds."""
    shares = seconds / np.maximum(seconds.sum(axis=0), 1e-12)
    held = np.zeros((len(sizes), seconds.shape[1]))
    piles = np.empty(len(seconds), dtype=int)
    for group in rng.permutation(len(seconds)):
        fullness = (held + shares[group] / 2) @ shares[group] / sizes
        piles[group] = np.argmin(fullness + 1e-9 * held.sum(axis=1) / sizes)
        held[piles[group]] += shares[group]
    return piles


def _lock(seconds: Array, share: float, rng: np.random.Generator, free: Array) -> Array:
    """Take the first deal of the `free` groups that leaves every class on both sides.

    The search needs each class twice.
    """
    for _ in range(_DEALS if share and free.any() else 0):
        own, locked = min(share / float(free.mean()), 1 - 1e-9), free.copy()
        locked[free] = _deal(seconds[free], np.array([1 - own, own]), rng) == 1
        if seconds[locked].any(axis=0).all() and ((seconds[~locked] > 0).sum(axis=0) >= 2).all():
            return np.asarray(locked)
    return np.zeros(len(seconds), dtype=bool)


def _sides(members: Members, fold_of: Array, personal: bool) -> tuple[Partition, Partition | None]:
    """Make a shard for each fold of each model's owner. The locked groups are fold -1."""
    placed = [
        ((recording.subject or "" if personal else "", int(fold)), group, recording)
        for (group, recordings), fold in zip(members.items(), fold_of, strict=True)
        for recording in recordings
    ]
    placed.sort(key=lambda item: item[0])
    shard_of = {place: shard for shard, place in enumerate(dict.fromkeys(p for p, _, _ in placed))}

    def partition(name: str, locked: bool) -> Partition:
        folds = []
        for (owner, fold), shard in shard_of.items():
            train = [p for (o, f), p in shard_of.items() if o == owner and f not in (fold, -1)]
            if not train:
                raise UserError(
                    f"scoring.scheme: {owner or 'the data'} has too few recordings to split into "
                    "a training set and a test set. Add recordings, or choose another scheme."
                )
            if (fold == -1) == locked:
                folds.append(Fold(tuple(train), shard))
        places, groups, recordings = zip(
            *(p for p in placed if locked or p[0][1] >= 0), strict=True
        )
        return Partition(
            name, recordings, groups, np.array([shard_of[p] for p in places]), tuple(folds)
        )

    return partition("search", False), partition("locked", True) if (fold_of < 0).any() else None
