"""A score is a promise about unseen people."""

from dataclasses import replace

import numpy as np
import pytest

from objectives import from_arrays
from objectives.cache import Cache
from objectives.classifiers.nearest_centre import NearestCentre
from objectives.classifiers.registry import CLASSIFIERS
from objectives.evaluation import context
from objectives.evaluation.splits import Partition
from objectives.fusion.registry import RULES
from objectives.pipeline import model_spec
from objectives.pipeline.familiarity import Familiarity
from objectives.recordings.dataset import Signal
from objectives.reduction.selection import select
from objectives.signals.wear import Wear
from objectives.smoothing.registry import SMOOTHERS
from objectives.tasks.deciding import DecidingTask
from objectives.tasks.spotting.rules import RULES as NULL_RULES
from objectives.waking.cheap_stage import CheapSpec
from tests.examples import TASK_NAMES, example
from tests.objectives.tasks.classification import example as sound
from tests.objectives.waking.example import doubting
from tests.synthetic import activities, pinned, planned

FIXED_DESIGNS = [
    {"classifier": "knn", "knn_neighbours": 1, "knn_instances": 512},
    {"classifier": "tree", "tree_depth": 10},
    {"classifier": "forest", "forest_trees": 8, "forest_depth": 10},
]


def offsets_only(seed):
    """Labels are arbitrary, so only knowing a recording's own offset tells its label."""
    rng = np.random.default_rng(seed)
    arrays = [rng.uniform(-2, 2, 3) + rng.normal(0, 0.02, (500, 3)) for _ in range(60)]
    return from_arrays(arrays, list("abc") * 20, channels=["acc_x", "acc_y", "acc_z"], rate_hz=25)


def impose(task, split, **changes):
    vars(task.context)["_splits"] = (replace(split, **changes),) * 2


def scatter_windows(task, rng):
    """Make the mistake: cut recordings into single windows, and deal those out at random."""
    made = task.context.split
    windows = [r.cut(t, t + 2) for r in task.context.dataset.recordings for t in range(19)]
    windows = [windows[index] for index in rng.permutation(len(windows))]
    shards = np.sort(rng.integers(6, size=len(windows)))  # shard 0 is the locked one

    def side(of, kept):
        recordings = tuple(w for w, keep in zip(windows, kept, strict=True) if keep)
        return Partition(
            of.name, recordings, tuple(r.name for r in recordings), shards[kept], of.folds
        )

    impose(task, made, search=side(made.search, shards > 0), locked=side(made.locked, shards >= 0))


def assert_at_chance(space, spoil=lambda task, rng: None):
    scores = []
    for seed in range(8):
        task, design = pinned(offsets_only(seed), {"split_seed": seed}, **space)
        spoil(task, np.random.default_rng(seed))
        detail = task.inspect(design)
        scores.append([detail.search.scores["f1"], detail.locked.scores["f1"]])
    assert np.mean(scores, axis=0) == pytest.approx([1 / 3, 1 / 3], abs=0.1), "not at chance"


@pytest.mark.parametrize("space", FIXED_DESIGNS)
def test_offsets_alone_score_at_chance(space):
    assert_at_chance(space)


@pytest.mark.parametrize("name", SMOOTHERS.shipped)
def test_offsets_alone_score_at_chance_when_smoothed(name):
    assert_at_chance(FIXED_DESIGNS[0] | {"smoother": name})


@pytest.mark.parametrize("space", FIXED_DESIGNS)
def test_the_same_test_fails_when_windows_are_split_at_random(space):
    with pytest.raises(AssertionError, match="not at chance"):
        assert_at_chance(space, scatter_windows)


def with_noise_for(dataset, subjects):
    def noisy(recording):
        rng = np.random.default_rng(0)
        signals = {
            name: Signal(rng.normal(0, 2, s.samples.shape).astype(np.float32), s.rate_hz)
            for name, s in recording.signals.items()
        }
        return replace(recording, signals=signals)

    changed = (noisy(r) if r.subject in subjects else r for r in dataset.recordings)
    return replace(dataset, recordings=tuple(changed))


def changed(case, subjects):
    """Give these subjects noise for signals and other classes for labels, in the same split."""
    task, _ = case()
    dataset, split = task.context.dataset, task.context.split
    following = dict(zip(dataset.classes, np.roll(dataset.classes, 1).tolist(), strict=True))
    by_name = {}
    for recording in with_noise_for(dataset, subjects).recordings:
        spans = tuple(replace(span, label=following[span.label]) for span in recording.spans)
        own = recording.subject in subjects
        by_name[recording.name] = replace(recording, spans=spans) if own else recording

    def within(partition):
        return replace(partition, recordings=tuple(by_name[r.name] for r in partition.recordings))

    dataset = replace(dataset, recordings=tuple(by_name.values()))
    task.context = replace(task.context, dataset=dataset, cache=Cache())
    impose(task, split, search=within(split.search), locked=within(split.locked))
    return task


def of_task(name, options=(), **space):
    def case():
        study, dataset = example(name)
        study = study | {
            "space": study["space"] | space,
            "options": study.get("options", {}) | dict(options),
        }
        plan, task = planned(dataset, **study)
        return task, next(plan.space.designs())

    return case


def of_motion(folds=5, **space):
    return lambda: pinned(activities(), {"folds": folds}, **space)


def of_sound(name):
    return lambda: sound.heard(**sound.DESIGNS[name])


def worn(case):
    def worn_case():
        task, design = case()
        wear = Wear(tilt_deg=30, turns=["-x y z"])
        task.context = replace(task.context, wear=wear, cache=Cache())
        return task, design

    return worn_case


SELECTED = {"selection": "mutual_information", "selection_size": 2, "features": "mean+std+iqr+mad"}
REJECTING = "cascade", "spotting", "allocation"
FUSED = {"sensors": "acc+gyro", "bits": 8}
# Each gives a task and a design.
CASES = {
    **{name: of_task(name) for name in TASK_NAMES if name != "classification"},
    **{name: of_motion(classifier=name) for name in CLASSIFIERS.shipped},
    **{f"{name} fusion": of_motion(**FUSED, fusion=name) for name in ("features", *RULES.shipped)},
    **{
        f"{name} fusion in two folds": of_motion(2, **FUSED, fusion=name)
        for name, rule in RULES.shipped.items()
        if rule.trained
    },
    **{f"{name} smoother": of_motion(smoother=name) for name in SMOOTHERS.shipped},
    "selection": of_motion(**SELECTED | {"selection_size": 6}),
    "doubt": doubting,
    "forward selection": of_motion(**SELECTED | {"selection": "correlation"}),
    **{name: of_sound(name) for name in ("fft and lda", "votes", "selected votes", "tilt gate")},
    **{f"null by {name}": of_task("spotting", null=name) for name in NULL_RULES},
    "worn": worn(of_motion()),
    "a worn cascade": worn(of_task("cascade")),
    "rejection": of_task("classification", {"reject": True}, rate_hz=25),
    **{f"{name} that rejects": of_task(name, {"reject": True}) for name in REJECTING},
    "a reduced cascade": of_task("cascade", **SELECTED, projection="pca"),
    "estimated transitions": of_task("allocation", {"transitions": "estimated"}),
}


def assert_no_leak(case):
    """Nothing that a fold fits may change with the groups that it, or the lock, holds out."""
    task, design = case()
    dataset, partition = task.context.dataset, task.context.split.search
    held_out = set(np.array(partition.groups)[partition.shards == partition.folds[0].test])
    locked = set(dataset.subjects) - set(partition.groups)

    def fitted(task, store, completed=lambda setup: setup):
        setup = completed(task.setup(design))
        return [each.model_dump() for each in task.cross_validate(setup, store).fitted]

    other = changed(case, held_out)
    before, after = (fitted(each, each.context.search) for each in (task, other))
    assert after[0] == before[0], "a fold learns from what it is scored on"
    assert after[1:] != before[1:], "the changed groups were never learnt from"

    other = changed(case, locked)
    assert other.evaluate(design) == task.evaluate(design), "the search sees the locked groups"
    completed = [
        fitted(each, each.context.locked, each.with_check_and_calibration) for each in (task, other)
    ]
    assert completed[0] == completed[1], "a front design learns from what it is scored on"
    assert other.inspect(design).locked.scores != task.inspect(design).locked.scores


@pytest.mark.parametrize("name", CASES)
def test_nothing_is_fitted_on_what_it_is_scored_on(name):
    assert_no_leak(CASES[name])


def everything(training):
    return training.examples.training(tuple(set(training.examples.cell_shards.tolist())))


def leak_scaling(patch):
    def fit(training, sizes, honest=NearestCentre.fit):
        scales = honest(everything(training), sizes).scales
        return honest(training, sizes).model_copy(update={"scales": scales})

    patch.setattr(NearestCentre, "fit", fit)


def leak_selection(patch):
    patch.setattr(model_spec, "select", lambda training, *how: select(everything(training), *how))


def leak_fused_classifiers(patch):
    def fit(spec, store, windows, shards, honest=model_spec.ModelSpec.fit):
        return honest(spec, store, windows, tuple(np.unique(windows.shards).tolist()))

    patch.setattr(model_spec.ModelSpec, "fit", fit)


def leak_turned_copies(patch):
    def as_worn(partition, *how, honest=context.as_worn):
        made = honest(partition, *how)
        return replace(made, recordings=made.recordings[1:] + made.recordings[:1])

    patch.setattr(context, "as_worn", as_worn)


def leak_threshold(patch):
    def fit(watches, store, windows, shards, share, honest=Familiarity.fit):
        limit = honest(watches, store, windows, tuple(np.unique(windows.shards)), share).limit
        return honest(watches, store, windows, shards, share).model_copy(update={"limit": limit})

    patch.setattr(Familiarity, "fit", fit)


def leak_calibration(patch):
    def completed(task, setup, searched=None, honest=DecidingTask.with_check_and_calibration):
        return honest(task, setup, task.cross_validate(setup, task.locked))

    patch.setattr(DecidingTask, "with_check_and_calibration", completed)


def leak_cheap_stage(patch):
    def fit(spec, store, windows, shards, honest=CheapSpec.fit):
        return honest(spec, store, windows, tuple(np.unique(windows.shards).tolist()))

    patch.setattr(CheapSpec, "fit", fit)


def leak_cheap_calibration(patch):
    def fit(spec, store, windows, shards, honest=CheapSpec.fit):
        everyone = honest(spec, store, windows, tuple(np.unique(windows.shards).tolist()))
        made = honest(spec, store, windows, shards)
        return made.model_copy(update={"calibration": everyone.calibration})

    patch.setattr(CheapSpec, "fit", fit)


@pytest.mark.parametrize(
    ("name", "leak"),
    [
        ("doubt", leak_cheap_stage),
        ("doubt", leak_cheap_calibration),
        ("rejection", leak_threshold),
        ("lda", leak_threshold),
        ("lda", leak_calibration),
        ("worn", leak_turned_copies),
        ("nearest_centre", leak_scaling),
        ("selection", leak_selection),
        ("borda_count fusion", leak_fused_classifiers),
    ],
)
def test_the_same_test_finds_a_leak_made_on_purpose(name, leak, monkeypatch):
    leak(monkeypatch)
    with pytest.raises(AssertionError, match="learns from what it is scored on"):
        assert_no_leak(CASES[name])
