from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from objectives import UserError, from_arrays
from objectives.evaluation.splits import Scoring, split
from tests.synthetic import activities


def takes(labels, seconds=30, **groups):
    arrays = [np.zeros((seconds * 10, 1))] * len(labels)
    return from_arrays(arrays, labels, channels=["acc_x"], rate_hz=10, **groups)


def sides_of(side, fold):
    pairs = list(zip(side.recordings, side.shards, strict=True))
    return [r for r, p in pairs if p in fold.train], [r for r, p in pairs if p == fold.test]


def all_folds(made):
    return [sides_of(side, fold) for side in (made.search, made.locked) for fold in side.folds]


@pytest.mark.parametrize("seed", range(5))
def test_subjects_stay_whole_and_a_fifth_is_locked(seed):
    made = split(activities(subjects=10, seconds=3), Scoring(split_seed=seed))
    assert made.description == "5 folds of whole subjects; 2 of 10 subjects locked away"
    for train, test in all_folds(made):
        assert {r.subject for r in train}.isdisjoint(r.subject for r in test)
    assert all_folds(made)[-1][0] == list(made.search.recordings)


@pytest.mark.parametrize(
    ("dataset", "scheme"),
    [
        (takes(list("ab") * 5, sources=[i // 2 for i in range(10)]), "sources"),
        (takes(list("ab") * 5), "recordings"),
        (takes(list("ab") * 5, subjects=["only"] * 10), "recordings"),
        (takes(list("ab")), "blocks"),
    ],
)
def test_the_scheme_follows_the_data(dataset, scheme):
    made = split(dataset, Scoring())
    assert made.scheme == scheme
    for recordings in all_folds(made)[-1]:
        assert {span.label for r in recordings for span in r.spans} == {"a", "b"}


@pytest.mark.parametrize("scheme", ["blocks", "user_adapted", "personal"])
def test_blocks_on_two_sides_have_a_gap_between_them(scheme):
    made = split(activities(subjects=2), Scoring(scheme=scheme))
    for train, test in all_folds(made):
        for a, b in product(train, test):
            first, second = sorted((a, b), key=lambda r: r.start_s)
            assert a.name != b.name or first.start_s + first.duration_s < second.start_s - 0.2
        if scheme != "blocks":
            assert {r.subject for r in test} <= {r.subject for r in train}
            assert len({r.subject for r in train}) == (1 if scheme == "personal" else 2)


def test_where_a_class_cannot_be_on_both_sides_nothing_is_locked():
    made = split(takes(list("ababc"), subjects=list("pqrss")), Scoring())
    assert made.locked is None
    assert "f1, which is optimistic" in made.notices[0]
    assert "Class 'c'" in made.notices[1]


def test_stretches_of_one_recording_stay_together():
    dataset = takes(list("ab") * 8)
    halves = [r.cut(*half) for r in dataset.recordings for half in [(0, 10), (20, 30)]]
    for train, test in all_folds(split(replace(dataset, recordings=tuple(halves)), Scoring())):
        assert {r.name for r in train}.isdisjoint(r.name for r in test)


def test_a_scheme_that_the_data_cannot_give_is_refused():
    with pytest.raises(UserError, match="needs subjects"):
        split(takes(list("abab")), Scoring(scheme="personal"))
