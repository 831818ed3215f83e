"""The task, from a study's tables to its scores and its export."""

from dataclasses import replace

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from objectives import from_arrays
from objectives.errors import Infeasible, UserError
from objectives.evaluation.feature_source import CountSource
from objectives.metrics.confusion import macro_f1
from objectives.recordings.dataset import RAW, Signal
from objectives.tasks.transitions.detector import Detector
from objectives.tasks.transitions.scan import Scan
from tests.objectives.tasks.transitions.example import STUDY
from tests.synthetic import activities, planned

ONE = {
    "sensors": "acc",
    "axes": "x+z",
    "rate_hz": 25,
    "bits": 12,
    "noise": 0.03,
    "feature": "maximum",
    "frame_samples": 5,
    "window_s": 6,
    "hold": 0.5,
}


def pinned(dataset, scoring=None, **space):
    plan, task = planned(dataset, task="transitions", space=ONE | space, scoring=scoring or {})
    return task, next(plan.space.designs())


def levels(labels, subjects=5, rate_hz=25):
    """Ten seconds for each label, at a level of its own. Capitals change the level alone."""
    rng = np.random.default_rng([*map(ord, labels)])
    values = np.repeat([ord(label) % 7 / 4 for label in labels], 10 * rate_hz)[:, None]
    arrays = [values + rng.normal(0, 0.01, (len(values), 3)) for _ in range(subjects)]
    names = [np.repeat(list(labels.lower()), 10 * rate_hz).tolist()] * subjects
    people, channels = [f"s{i}" for i in range(subjects)], ["acc_x", "acc_y", "acc_z"]
    return from_arrays(arrays, names, channels=channels, rate_hz=rate_hz, subjects=people)


def test_boyds_example_has_a_complexity_of_201():
    space = {"axes": "x", "feature": "minimum", "rate_hz": 100, "frame_samples": 20}
    task, design = pinned(levels("abab", rate_hz=100), window_s=18, **space)
    assert task.evaluate(design).scores["complexity"] == 201


def test_boyds_grid_has_3584_designs_less_the_rates_not_recorded():
    study = {"task": "transitions", "options": {"preset": "boyd"}}
    assert planned(levels("abab", rate_hz=100), **study)[0].space.size == 3584
    plan, _ = planned(levels("abab", rate_hz=50), **study)
    assert plan.space.size == 3584 * 3 // 4
    assert any("leaves out 100" in notice for notice in plan.notices)


@pytest.mark.parametrize("statistic", ["difference", "ratio"])
def test_clean_steps_are_found_where_they_are_and_a_delay_later(statistic):
    dataset = levels("abcab")
    task, design = pinned(dataset, statistic=statistic)
    scores, fitted = task.evaluate(design).scores, task.fit(design)
    assert [scores[name] for name in ("f1", "strict_f1", "auc", "delay_s")] == [1, 1, 1, 6]
    decisions = fitted.decide(fitted.acquire(dataset, dataset.recordings[0]))
    assert decisions.position_s.tolist() == [10, 20, 30, 40]
    assert decisions.time_s.tolist() == [16, 26, 36, 46]


def test_a_step_that_changes_no_label_is_a_false_alarm():
    task, design = pinned(levels("bcbBbcb"), {"test_share": 0}, feature="mean")
    scores = task.evaluate(design).scores
    assert (scores["precision"], scores["recall"]) == pytest.approx((4 / 6, 1))
    assert (scores["f1"], scores["reverse_f1"]) == pytest.approx((0.8, 0.2))
    assert scores["false_alarms_per_hour"] == pytest.approx(2 * 3600 / 70)


def test_the_even_clock_has_about_the_best_interval():
    """All subjects are alike here, so what fits the training side fits the others."""

    def f_at(interval_s):
        near = np.abs(np.arange(interval_s / 2, 90, interval_s)[:, None] - [10, 40, 50, 70]) <= 1
        hits, false = near.any(axis=0).sum(), (~near.any(axis=1)).sum()
        return 2 * hits / (hits + 4 + false)

    task, design = pinned(levels("abbbabbaa"))
    even_f1 = task.evaluate(design).scores["even_f1"]
    assert f_at(2) < even_f1 <= max(f_at(interval_s) for interval_s in np.arange(1, 90, 0.01)) < 1


@pytest.mark.parametrize("feature", ["variance", "dct"])
@pytest.mark.usefixtures("noiseless")
def test_the_scores_are_the_same_in_g_and_in_mg(feature):
    dataset = activities()
    acc = replace(dataset.sensor("acc"), unit=RAW, range=(-4096, 4096))
    recordings = tuple(
        replace(r, signals={"acc": Signal(r.signals["acc"].samples * 1000, 25)})
        for r in dataset.recordings
    )
    in_mg = replace(dataset, sensors=(acc,), recordings=recordings)
    found = []
    for data, noise in ((dataset, 0.03), (in_mg, 30)):
        task, design = pinned(data, feature=feature, noise=noise)
        found.append(Scan(Detector.of(design, task.context), task.context.search).statistic())
    assert found[1] == pytest.approx(found[0], abs=0.05)


def test_the_sheets_give_the_scores_and_the_cost_is_bounded():
    plan, task = planned(activities(), **STUDY)
    for genes in plan.space.random(np.random.default_rng(0), 8):
        design = plan.space.decode(genes)
        evaluation, detail = task.evaluate(design), task.inspect(design)
        assert detail.search.scores == evaluation.scores
        assert set(evaluation.scores) == {figure.name for figure in task.scores}
        for sheet in (detail.search, detail.locked):
            total = np.sum(list(sheet.by_group.values()), axis=0)
            assert macro_f1(total, sheet.counted) == pytest.approx(sheet.scores["f1"])
        least, real = task.price(task.cost(design).least), task.price(evaluation.workload)
        assert least["power_uw"] < real["power_uw"]
        assert all(trace.x for trace in detail.pictures[0].traces)


def test_the_auc_is_that_of_the_highest_peak_in_each_cell():
    task, design = pinned(activities(), axes="y", window_s=2, feature="mean")
    setup, store = task.setup(design), task.context.search
    cells, (cell, height) = setup.cells(store), setup.peaks(store)
    highest = [height[cell == i].max(initial=-9) for i in range(len(cells.line_s))]
    expected = roc_auc_score(cells.is_transition, highest)
    assert task.evaluate(design).scores["auc"] == pytest.approx(expected)


@pytest.mark.usefixtures("noiseless")
def test_the_export_finds_the_peaks_that_were_scored():
    dataset = activities()
    task, design = pinned(dataset, rate_hz=13, feature="fft")
    fitted, store = task.fit(design), task.context.search
    scored = Scan(fitted.detector, store).peaks()
    alone = Scan(
        fitted.detector, CountSource(fitted.acquire(dataset, store.partition.recordings[2]))
    ).peaks()
    assert alone.height.tolist() == scored.height[scored.recording == 2].tolist()
    assert alone.ready_us.tolist() == scored.ready_us[scored.recording == 2].tolist()


@pytest.mark.usefixtures("noiseless")
def test_a_constant_signal_scores_nothing():
    dataset = levels("abab")
    still = {"acc": Signal(np.ones((1000, 3), np.float32), 25)}
    dataset = replace(
        dataset, recordings=tuple(replace(r, signals=still) for r in dataset.recordings)
    )
    task, design = pinned(dataset, feature="dct")
    assert task.inspect(design).search.scores["f1"] == 0
    fitted = task.fit(design)
    assert not len(fitted.decide(fitted.acquire(dataset, dataset.recordings[0])).time_s)


@pytest.mark.parametrize("task", ["transitions", "cascade"])
def test_recordings_without_transitions_are_refused(task):
    plain = [levels(label, subjects=3) for label in "ab"]
    dataset = replace(plain[0], recordings=plain[0].recordings + plain[1].recordings)
    with pytest.raises(UserError, match=r"no recording has a transition.*classification"):
        planned(dataset, task=task)
    dataset = replace(dataset, recordings=(*dataset.recordings, levels("ab").recordings[0]))
    with pytest.raises(UserError, match="scores 's0' has no transition in its training data"):
        planned(dataset, task=task, scoring={"test_share": 0})


@pytest.mark.parametrize(
    ("space", "message"),
    [
        ({"sensors": "acc+gyro"}, "space.sensors: a detector watches one sensor"),
        ({"feature": "wavelet"}, "space.feature: unknown feature"),
        ({"window_s": 100}, "space.window_s: no recording or block lasts over 72 s"),
        ({"hold": 2}, "space.hold: 2 is too large, since hold is a share"),
        ({"noise": 1e-7}, "space.noise: 1e-07 is under 8e-06 g"),
        ({"noise": 10}, "space.noise: 10 is over 8 g"),
        ({"noise": 0}, "space.noise: 0 is not a number above 0"),
    ],
)
def test_a_bad_key_is_named(space, message):
    with pytest.raises(UserError, match=message):
        pinned(activities(), **space)


def test_a_window_without_two_frames_cannot_run():
    task, design = pinned(activities(), rate_hz=1, frame_samples=20)
    with pytest.raises(Infeasible, match="window must hold 2 to"):
        task.cost(design)


@pytest.mark.parametrize(
    ("study", "limits"),
    [
        ({}, {"max_delay_s": 5}),
        ({"limits": {"max_power_uw": 99}}, {"max_delay_s": 5, "max_power_uw": 99}),
        ({"limits": {"max_delay_s": 30}}, {"max_delay_s": 30}),
        ({"space": {"window_s": 8}}, {}),
        ({"options": {"preset": "boyd"}}, {}),
    ],
)
def test_the_delay_is_limited_unless_the_file_chose_it(study, limits):
    assert planned(activities(), task="transitions", **study)[0].limits == limits


def test_the_first_design_is_within_the_limit():
    plan, task = planned(activities(), task="transitions")
    (design,) = task.initial_designs(plan.space).values()
    assert 2 <= task.evaluate(design).scores["delay_s"] < plan.limits["max_delay_s"]
