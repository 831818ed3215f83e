"""A sample of a large set, whose weights make it stand for the whole.

The recordings are cut into cells of a minute. Each group's cells of each class are a stratum, from
which cells are drawn at even steps, and at least one. All the cells of a rare class are kept.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from objectives.evaluation.splits import Partition, Scoring, Split
from objectives.recordings.dataset import Dataset, Recording, Span
from objectives.records import Array

_CELL_S = 60
_LEAD_S = 15  # before a stretch, so that its first windows are full and a smoother has settled
_RARE_SHARE = 0.1  # of a sample, that the rare classes may take
_SEARCH_HOURS, _SEARCH_VALUES = 12, 6e7  # the sample's default size is the lesser
_CONFIRMING = 8  # times the search's sample
_WORTH_IT = 2  # times the sample, from which on data is sampled at all


def sample_hours(dataset: Dataset, scoring: Scoring) -> tuple[float, float]:
    """Return the hours that a trial uses, and those that confirm a design. Infinite means all."""
    values_per_hour = 3600 * sum(dataset.rate_hz(s.name) * len(s.axes) for s in dataset.sensors)
    usual = min(_SEARCH_HOURS, _SEARCH_VALUES / values_per_hour)
    search = usual if scoring.sample_hours is None else scoring.sample_hours or math.inf
    confirm = scoring.confirm_hours
    confirm = _CONFIRMING * max(search, usual) if confirm is None else confirm or math.inf
    return search, max(search, confirm)


def sample_in_words(whole: Split, search: Partition, larger: Split) -> str:
    def share(sample: Partition, of: Partition) -> str:
        own_h, all_h = (
            sum(
                span.end_s - span.start_s
                for r, is_in in zip(p.recordings, p.scored, strict=True)
                if is_in
                for span in r.spans
            )
            / 3600
            for p in (sample, of)
        )
        return f"all {all_h:,.1f} h" if own_h > 0.999 * all_h else f"{own_h:,.1f} of {all_h:,.1f} h"

    text = (
        f"Of the labelled time, trials use {share(search, whole.search)}. This sample is drawn "
        "from every group and class, and weighted to represent all the data. The front's designs "
        "are then trained on " + share(larger.search, whole.search)
    )
    if larger.locked and whole.locked:
        text += f", and scored on {share(larger.locked, whole.locked)} of the locked groups"
    return f"{text}. To change that, set scoring.sample_hours and scoring.confirm_hours."


def sampled(partition: Partition, hours: float, scoring: Scoring, *, clips: bool) -> Partition:
    """Return about so many hours of a partition, or itself if it is not much longer.

    What is only scored, as the locked groups are, gets as many hours again.
    """
    is_trained = np.isin(
        partition.shards, [shard for fold in partition.folds for shard in fold.train]
    )
    stretches: dict[int, Sequence[Recording]] = {}
    for side in map(np.flatnonzero, (is_trained, ~is_trained)):
        own = {int(index): partition.recordings[index] for index in side}
        if sum(each.duration_s for each in own.values()) > _WORTH_IT * 3600 * hours:
            weights = _weights(own, partition.groups, 3600 * hours, scoring.split_seed, clips=clips)
            tail_s = scoring.max_delay_s + 1
            stretches |= {i: [*_stretches(own[i], weights[i], tail_s)] for i in own}
    if not stretches:
        return partition
    kept = [stretches.get(index, [each]) for index, each in enumerate(partition.recordings)]
    return partition.replacing(f"{hours:g} h", kept)


def _weights(
    recordings: Mapping[int, Recording],
    groups: Sequence[str],
    wanted_s: float,
    seed: int,
    *,
    clips: bool,
) -> dict[int, Array]:
    """Return, for each cell of each recording, the cells that it stands for. Most have 0."""
    seconds = Counter[str]()
    for span in (span for each in recordings.values() for span in each.spans):
        seconds.update({span.label: span.end_s - span.start_s})
    rank = {label: place for place, (label, _) in enumerate(seconds.most_common())}
    strata: dict[tuple[str, int], list[tuple[int, int]]] = defaultdict(list)
    weights, class_s = {}, Counter[int]()
    for index, recording in recordings.items():
        count = 1 if clips else max(1, round(recording.duration_s / _CELL_S))
        cell_s, weights[index] = recording.duration_s / count, np.zeros(count)
        rarest = np.full(count, -1)  # of the classes in each cell, by rank
        for span in recording.spans:
            cells = rarest[int(span.start_s / cell_s) : math.ceil(span.end_s / cell_s - 1e-9)]
            np.maximum(cells, rank[span.label], out=cells)
        for cell, label in enumerate(rarest.tolist()):
            strata[groups[index], label].append((index, cell))
            class_s.update({label: cell_s})
    by_size = sorted(class_s.keys() - {-1}, key=class_s.__getitem__)
    taken_s = np.cumsum([class_s[label] for label in by_size])
    rare = {label for label, s in zip(by_size, taken_s, strict=True) if s <= _RARE_SHARE * wanted_s}
    rng, share = np.random.default_rng(seed), wanted_s / class_s.total()
    for (_, label), cells_of in strata.items():
        size = len(cells_of)
        count = size if label in rare else max(1, round(share * size))
        for place in ((np.arange(count) + rng.random()) * size / count).astype(int).tolist():
            weights[cells_of[place][0]][cells_of[place][1]] = size / count
    return weights


def _stretches(recording: Recording, weights: Array, tail_s: float) -> Iterator[Recording]:
    """Cells in a row that weigh the same make one stretch. Only they keep their labels."""
    edges_s = np.linspace(0, recording.duration_s, len(weights) + 1).tolist()
    changes = [0, *(np.flatnonzero(np.diff(weights)) + 1).tolist(), len(weights)]
    for first, end in pairwise(changes):
        if weight := float(weights[first]):
            start_s, end_s = edges_s[first], edges_s[end]
            spans = tuple(
                Span(max(span.start_s, start_s), min(span.end_s, end_s), span.label)
                for span in recording.spans
                if span.start_s < end_s and span.end_s > start_s
            )
            counted_s = recording.start_s + start_s, recording.start_s + end_s
            own = replace(recording, spans=spans, weight=weight, counted_s=counted_s)
            yield own.cut(max(0, math.floor(start_s) - _LEAD_S), end_s + tail_s)
