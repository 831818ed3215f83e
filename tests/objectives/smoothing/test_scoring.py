"""Memory is scored on a stream in which the activity changes, and steadiness has its price."""

from itertools import pairwise
from typing import Literal

import numpy as np
import pytest

from objectives import from_arrays
from objectives.errors import UserError
from objectives.evaluation.decision_order import DecisionOrder, _alternating
from objectives.evaluation.feature_store import FeatureStore
from objectives.power.demand import Demand
from objectives.smoothing.base import Smoother
from objectives.smoothing.registry import SMOOTHERS
from optimizer.workers.jobs import evaluate
from tests.synthetic import activities, pinned, planned


class Endless(Smoother):
    kind: Literal["endless"] = "endless"

    def smoothed(self, confidences, restarts):
        pieces = np.split(confidences, np.flatnonzero(restarts)[1:], axis=1)
        sums = np.hstack([piece.cumsum(axis=1) for piece in pieces])
        return sums / sums.sum(axis=0)

    def delay(self, classes):
        return 0

    def demand(self, classes):
        return Demand()


def one_label_each(seconds=90, **more):
    """A window alone is often wrong about the level that tells the classes apart."""
    rng = np.random.default_rng(0)
    levels = np.tile([-0.03, 0, 0.03], 6)
    return from_arrays(
        [level + rng.normal(0, 0.15, (25 * seconds, 3)) for level in levels],
        list("abc") * 6,
        channels=["acc_x", "acc_y", "acc_z"],
        rate_hz=25,
        subjects=[f"s{index // 3}" for index in range(18)],
        **more,
    )


def figures(dataset, scoring=None, **space):
    return evaluate(*pinned(dataset, scoring, **{"window_s": 1} | space)).figures


def as_recorded(monkeypatch):
    monkeypatch.setattr(
        FeatureStore, "decision_order", lambda _, each, time_s: DecisionOrder.as_recorded(each)
    )


def test_endless_memory_scores_worse_than_none_and_only_since_bouts_are_joined(monkeypatch):
    def scores():
        with SMOOTHERS.including(Endless):
            names = "none", "endless", "forward"
            return [figures(one_label_each(), smoother=name)["f1"] for name in names]

    none, endless, forward = scores()
    assert endless < none - 0.1 < none + 0.03 < forward
    as_recorded(monkeypatch)
    none_alone, endless_alone, _ = scores()
    assert none_alone == none < endless_alone - 0.1


def test_shorter_bouts_make_memory_dearer():
    space = {"smoother": "average", "average_keep": 0.75}
    short, long = (figures(one_label_each(), {"bout_s": s}, **space)["f1"] for s in (5, 45))
    assert short < long - 0.1


@pytest.mark.parametrize("seed", range(40))
def test_as_few_bouts_as_possible_follow_one_of_their_own_class(seed):
    rng = np.random.default_rng(seed)
    labels = rng.choice(4, rng.integers(1, 30), p=rng.dirichlet(np.ones(4)))
    order = _alternating(labels, rng)
    assert sorted(order) == list(range(len(labels)))
    unavoidable = max(0, 2 * np.bincount(labels).max() - len(labels) - 1)
    assert (np.diff(labels[order]) == 0).sum() == unavoidable


def test_the_stream_holds_every_decision_and_changes_class_with_each_bout():
    task, design = pinned(one_label_each())
    store = task.context.search
    made = task.cross_validate(task.setup(design), store).decisions
    sequence = store.decision_order(made.recording, made.time_s)
    labels = store.truth.label_at(made.recording, made.time_s)[sequence.order]
    assert sorted(sequence.order) == list(range(len(made.time_s)))
    assert sequence.restarts.sum() == len(store.partition.folds)
    joins = np.flatnonzero((np.diff(labels) != 0) | sequence.restarts[1:])
    assert set(np.diff(joins)) <= {28, 29, 30, 31}


@pytest.mark.usefixtures("in_phase")
def test_changes_are_those_that_a_device_would_show():
    dataset = activities()
    task, design = pinned(dataset, smoother="majority")
    held_out = task.cross_validate(task.setup(design), store := task.context.search)
    pairs = []
    for recording, shard in zip(store.partition.recordings, store.shards, strict=True):
        fitted = held_out.fitted[[fold.test for fold in store.partition.folds].index(shard)]
        pairs += pairwise(fitted.decide(fitted.acquire(dataset, recording)).decided)
    expected = 3600 * np.mean([before != after for before, after in pairs])
    assert task.evaluate(design).scores["changes_per_hour"] == pytest.approx(expected, rel=0.02)


def test_only_changes_are_paid_for_and_a_smoother_makes_fewer():
    always, changing, steady = (
        figures(one_label_each(), **space)
        for space in (
            {"transmit": "decisions"},
            {"transmit": "changes"},
            {"transmit": "changes", "smoother": "forward"},
        )
    )
    assert changing["f1"] == always["f1"]
    assert 120 * 0.8 < steady["changes_per_hour"] < 0.7 * changing["changes_per_hour"]
    for each in changing, steady:
        share = each["changes_per_hour"] / 3600
        assert each["radio_uw"] == pytest.approx(share * always["radio_uw"])


def test_the_delay_counts_in_the_latency_and_in_the_score():
    def both(max_delay_s):
        each = {"none": {}, "majority": {"majority_votes": 7}}
        scoring = {"max_delay_s": max_delay_s}
        return [figures(activities(), scoring, smoother=k, **v) for k, v in each.items()]

    none, late = both(0)
    assert late["latency_s"] == pytest.approx(none["latency_s"] + 3, abs=0.01)
    assert late["f1"] < none["f1"] - 0.1
    none, in_time = both(6)
    assert in_time["f1"] > none["f1"] - 0.02


def test_steadiness_can_be_an_objective_or_a_limit():
    goals = {"objectives": ["f1", "changes_per_hour"], "limits": {"max_changes_per_hour": 300}}
    plan, _ = planned(activities(), **goals)
    assert plan.goals.shortfall({"changes_per_hour": 400})
    assert plan.goals.losses({"f1": 0.5, "changes_per_hour": 400}) == [-0.5, 400]


@pytest.mark.parametrize(
    ("space", "words"),
    [
        ({"smoother": "mayority"}, "space.smoother: .*majority"),
        ({"majority_votes": 1}, "space.majority_votes: 1 should be greater than or equal to 2"),
        ({"majority_votes": 2.5}, "space.majority_votes: 2.5 should be a valid integer"),
        ({"forward_keep": [0.5, 1]}, "space.forward_keep: 1 should be less than"),
        ({"average_keep": "0.5"}, "space.average_keep: '0.5' should be a valid number"),
    ],
)
def test_a_bad_smoother_is_refused(space, words):
    with pytest.raises(UserError, match=words):
        planned(activities(), space=space)


def test_clips_have_no_smoother():
    clips = one_label_each(4, clips=True)
    assert "smoother" not in planned(clips)[0].space.loci
    with pytest.raises(UserError, match="first decision"):
        planned(clips, space={"smoother": "forward"})
