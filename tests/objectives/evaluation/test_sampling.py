"""A sample of a large set stands for the whole, and workers get no more than it."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

from objectives import from_arrays
from objectives.evaluation.context import Context
from objectives.evaluation.sampling import sampled
from objectives.evaluation.splits import Scoring
from objectives.metrics.truth import Truth
from objectives.power.profile import DEFAULT_PROFILE, load_profile
from objectives.space.table import SpaceTable
from objectives.tasks.classification.task import Classification, ClassificationOptions
from optimizer import run_study

RATE_HZ, HOURS = 12.5, 3
SIZES = {"sit": 0.02, "stand": 0.024, "walk": 0.3, "fall": 1.0}


@pytest.fixture(scope="module")
def dataset():
    """Synthetic days, in which two classes are hard to tell apart and one is rare."""
    rng, takes, labels = np.random.default_rng(0), [], []
    for _ in range(8):
        bouts = rng.choice([*SIZES][:3], HOURS * 40, p=[0.7, 0.25, 0.05])
        own = np.repeat(bouts, int(90 * RATE_HZ)).astype("U5")
        own[(at := rng.integers(1000, len(own) - 1000)) : at + 50] = "fall"
        sizes = np.select([own == name for name in SIZES], [*SIZES.values()])
        takes.append(rng.normal(size=(len(own), 3)) * sizes[:, None] + [0, 0, 1])
        labels.append(own)
    channels = ["acc_x", "acc_y", "acc_z"]
    return from_arrays(takes, labels, channels=channels, rate_hz=RATE_HZ, subjects=range(8))


def context_of(dataset, version=3, **keys):
    return Context(dataset, load_profile(DEFAULT_PROFILE), Scoring(**keys), model_version=version)


def seconds(partition, classes):
    return Truth(partition.recordings, classes).seconds(
        np.ones(len(partition.shards)), len(classes)
    )


def test_the_sample_has_every_group_and_class_and_all_rare_events(dataset):
    whole, sample = (context_of(dataset, sample_hours=h).split.search for h in (0, 2))

    def held(partition):
        pairs = zip(partition.groups, partition.shards.tolist(), partition.recordings, strict=True)
        return {(group, shard, s.label) for group, shard, each in pairs for s in each.spans}

    def falls(partition):
        spans = ((r, s) for r in partition.recordings for s in r.spans if s.label == "fall")
        return sorted((r.name, round(r.start_s + s.start_s, 3), r.weight) for r, s in spans)

    assert held(sample) == held(whole)
    assert falls(sample) == falls(whole)
    assert 2 < sum(each.duration_s for each in sample.recordings) / 3600 < 3.5


def test_weighted_times_are_unbiased(dataset):
    ratios = []
    for seed in range(20):
        keys = {"split_seed": seed, "test_share": 0}
        whole, sample = (context_of(dataset, sample_hours=h, **keys).split.search for h in (0, 1))
        ratios.append(seconds(sample, dataset.classes) / seconds(whole, dataset.classes))
    np.testing.assert_allclose(np.mean(ratios, axis=0), 1, atol=0.06)


def test_scores_and_costs_on_the_sample_are_those_on_everything(dataset):
    task = Classification(
        context_of(dataset, sample_hours=0, test_share=0), ClassificationOptions()
    )
    setup = task.setup(next(iter(task.initial_designs(task.space(SpaceTable(SPACE))).values())))
    whole = task.cross_validate(setup, task.context.search)

    def figures(held_out):
        scores = task.judge(setup, held_out).scores()
        return 1 - scores["accuracy"], scores["changes_per_hour"]

    def on_a_sample(seed):
        """So small that it holds far too much of the rarer classes."""
        sample = sampled(whole.store.partition, 0.5, Scoring(split_seed=seed), clips=False)
        return figures(
            task.try_on(task.context.store_of(replace(sample, name=f"{seed}")), whole.fitted)
        )

    np.testing.assert_allclose(
        np.mean([*map(on_a_sample, range(40))], axis=0), figures(whole), rtol=0.08
    )


SPACE = {
    "rate_hz": 12.5,
    "window_s": 4,
    "period_s": 2,
    "classifier": "lda",
    "smoother": "none",
    "wake": "always",
}


def test_small_sets_and_stored_studies_of_earlier_releases_are_not_sampled(dataset):
    for context in context_of(dataset), context_of(dataset, 2, sample_hours=1):
        assert {each.weight for each in context.split.search.recordings} == {1}
        assert context.confirming is context.search


def test_workers_get_only_the_samples_that_they_score(dataset):
    context = context_of(dataset, sample_hours=0.5, confirm_hours=1)
    sent = pickle.dumps(context, protocol=5)
    assert len(sent) < 0.4 * dataset.size_bytes
    there = pickle.loads(sent)
    assert (there.dataset.classes, there.dataset.rate_hz("acc")) == (dataset.classes, RATE_HZ)


def test_a_study_confirms_on_more_and_says_what_it_sampled(dataset, tmp_path):
    study = {"scoring": {"sample_hours": 1, "confirm_hours": 0}, "space": SPACE}
    one, two = (
        run_study(study, data=dataset, out=tmp_path / f"{n}", trials=6, jobs=n) for n in (1, 2)
    )
    assert [t.figures for t in one._results().stored] == [t.figures for t in two._results().stored]
    report = (tmp_path / "2/report.html").read_text()
    assert "trials use 1." in report
    assert "then trained on all 18.0 h, and scored on all 6.0 h" in report


def test_a_sample_keeps_each_person_on_their_side_of_every_fold(dataset):
    def sides(partition):
        pairs = zip(partition.recordings, partition.shards.tolist(), strict=True)
        return {(each.subject, shard) for each, shard in pairs}, partition.folds

    whole = context_of(dataset, sample_hours=0).split
    context = context_of(dataset, sample_hours=1, confirm_hours=2)
    for split in context.split, context.confirming_split:
        assert len(split.locked.recordings) > len(whole.locked.recordings)  # it was cut up
        assert sides(split.search) == sides(whole.search)
        assert sides(split.locked) == sides(whole.locked)
