"""The expected score and the recommendation, on made-up results whose truth is known."""

import json
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from sklearn.metrics import f1_score

from objectives.figures import F1
from objectives.metrics.by_group import HeldOutCounts, f1_counts, f1_of
from objectives.metrics.learning_curve import LearningCurve
from optimizer import open_study, run_study
from optimizer.results.cautions import cautions
from optimizer.results.expectation import Expectation
from optimizer.results.more_data import more_data
from optimizer.results.shortlist import shortlist
from optimizer.trial import Trial
from search_spaces import Design
from tests.optimizer.results.test_picks import GOALS, trials_at
from tests.optimizer.storage.test_stored_studies import unpacked
from tests.synthetic import SMALL_SPACE, activities, wattfront


def counts_of(accuracy, rng, groups=8, each=20):
    """Of two even classes, where each decision is right by chance."""
    hits = rng.binomial(each, accuracy, (groups, 2))
    claimed = hits + each - hits[:, ::-1]
    return np.stack([hits, np.full_like(hits, each), claimed], axis=1).astype(float)


def answer_of(designs):
    """Each design is its counts and its power."""
    trials = [
        Trial(number, Design({}), {"f1": float(f1_of(counts.sum(axis=0))), "power_uw": power_uw})
        for number, (counts, power_uw) in enumerate(designs)
    ]
    held_out = [HeldOutCounts(counts) for counts, _ in designs]
    return trials, Expectation(
        trials, GOALS, lambda numbers: {n: held_out[n] for n in numbers}, trials[:32]
    )


def best_of(accuracies, rng):
    trials, answer = answer_of([(counts_of(each, rng), 10) for each in accuracies])
    best = max(trials, key=lambda trial: trial.figures["f1"])
    return best, answer.of(best)


def test_f1_from_counts_by_group_is_scikit_learns():
    rng = np.random.default_rng(0)
    group, true, claimed = rng.integers(4, size=300), *rng.integers(3, size=(2, 300))
    claimed[:20] = 3  # no decision
    matrices = np.zeros((4, 3, 4))
    np.add.at(matrices, (group, true, claimed), 1)
    some = group > 0
    theirs = f1_score(true[some], claimed[some], labels=[0, 1, 2], average="macro")
    assert f1_of(f1_counts(matrices, [0, 1, 2])[1:].sum(axis=0)) == pytest.approx(theirs)


def test_among_designs_that_guess_the_best_is_expected_to_be_at_chance():
    found = [best_of([0.5] * 200, np.random.default_rng(seed)) for seed in range(10)]
    assert np.mean([best.figures["f1"] for best, _ in found]) > 0.56
    assert np.mean([expected.f1 for _, expected in found]) == pytest.approx(0.5, abs=0.015)
    assert sum(expected.low < 0.5 < expected.high for _, expected in found) >= 9


def test_a_design_that_is_truly_the_best_loses_little():
    best, expected = best_of([0.99, *np.linspace(0.4, 0.9, 200)[::-1]], np.random.default_rng(0))
    assert expected.f1 == pytest.approx(best.figures["f1"], abs=0.005)
    best, expected = best_of([0.5] * 200 + [0.9], np.random.default_rng(0))
    assert expected.f1 == pytest.approx(best.figures["f1"], abs=0.005)


def test_designs_that_were_bred_on_noise_are_expected_to_be_at_chance():
    def bred(rng):
        """Each child guesses anew for one group, and keeps the rest of its parent's luck."""
        designs = [counts_of(0.5, rng) for _ in range(32)]
        for _ in range(24):
            child = max(designs, key=lambda counts: f1_of(counts.sum(axis=0))).copy()
            child[rng.integers(8)] = counts_of(0.5, rng)[0]
            designs.append(child)
        trials, answer = answer_of([(counts, 10) for counts in designs])
        best = max(trials, key=lambda trial: trial.figures["f1"])
        return best.figures["f1"], answer.of(best).f1

    f1, expected = np.mean([bred(np.random.default_rng(seed)) for seed in range(10)], axis=0)
    assert f1 > 0.58
    assert expected == pytest.approx(0.5, abs=0.02)


def test_most_of_the_luck_that_a_long_search_hands_down_is_taken_off():
    def bred(rng):
        """The first designs truly differ. No child is better than the best of them."""
        designs = [counts_of(each, rng, each=50) for each in np.linspace(0.3, 0.8, 32)]
        parent = designs[-1]
        for _ in range(600):
            child = parent.copy()
            child[rng.integers(8)] = counts_of(0.8, rng, each=50)[0]
            if rng.random() < 0.5:
                child[rng.integers(8, size=4)] = counts_of(0.8, rng, 4, 50)
            designs.append(child)
            parent = max(parent, child, key=lambda counts: f1_of(counts.sum(axis=0)))
        trials, answer = answer_of([(counts, 10) for counts in designs])
        best = max(trials, key=lambda trial: trial.figures["f1"])
        return best.figures["f1"], answer.of(best).f1

    f1, expected = np.mean([bred(np.random.default_rng(seed)) for seed in range(10)], axis=0)
    assert f1 > 0.85
    assert 0.78 < expected < (0.8 + f1) / 2


def test_costlier_designs_are_no_rivals():
    rng = np.random.default_rng(0)
    trials, answer = answer_of([(counts_of(0.5, rng), 10 + place) for place in range(200)])
    assert answer.of(trials[0]).f1 == pytest.approx(trials[0].figures["f1"], abs=0.005)


def test_a_constant_answer_is_not_perfect_on_people_who_lack_a_class():
    rare = np.array([40, 30, 20, 0, 0, 0, 0, 0])
    true = np.column_stack([100 - rare, rare])
    counts = np.stack([true * [1, 0], true, np.tile([100, 0], (8, 1))], axis=1).astype(float)
    (trial,), answer = answer_of([(counts, 10)])
    assert trial.figures["f1"] == pytest.approx(0.47, abs=0.005)
    assert 0.37 < answer.of(trial).low < answer.of(trial).high <= 0.5


def test_a_long_front_is_cut_to_a_few_that_differ_and_keeps_the_picks():
    front = trials_at([(0.5 + place / 500, 10 * 1.02**place) for place in range(200)])
    shown = [trial.number for trial in shortlist(front, GOALS, [front[0], front[77], front[-1]])]
    assert len(shown) <= 12
    assert {0, 77, 199} < set(shown)
    assert min(np.diff(shown)) >= 20


def test_a_learning_curve_is_extended_by_its_law():
    groups = (2, 4, 6)
    curve = LearningCurve(groups=groups, scores=tuple(0.9 - 0.6 / count for count in groups))
    assert curve.gain_from_doubling(10, F1) == pytest.approx(0.6 / 10 - 0.6 / 20)
    assert LearningCurve(groups=groups, scores=(0.8, 0.79, 0.78)).gain_from_doubling(10, F1) == 0


@pytest.mark.parametrize(("low", "advice"), [(0.85, "Not for this design"), (0.4, "Yes: with 6")])
def test_more_people_are_advised_on_a_flat_curve_if_the_score_is_vague(
    finished, monkeypatch, low, advice
):
    results, interval = finished._results(), SimpleNamespace(low=low, high=0.95)
    monkeypatch.setattr(LearningCurve, "gain_from_doubling", lambda *_: 0)
    monkeypatch.setattr(type(results), "expected", lambda *_: interval)
    assert advice in more_data(results)


@pytest.mark.parametrize(("others", "is_named"), [(0.9, True), (0.89, False)])
def test_a_much_cheaper_design_that_is_expected_to_do_as_well_is_named(
    finished, monkeypatch, others, is_named
):
    results = finished._results()
    chosen, cheap = results.recommendation.trial, results.front[0]
    dear = replace(chosen, figures={**chosen.figures, "power_uw": 2 * cheap.figures["power_uw"]})

    def expected(_, trial):
        return SimpleNamespace(value=0.9 if trial is dear else others, low=0.9, high=0.9)

    monkeypatch.setattr(type(results), "expected", expected)
    said = " ".join(cautions(results, dear))
    assert (f"Consider --pick {cheap.number}." in said) == is_named
    assert "has no width" in said


def test_scores_on_the_same_people_are_said_to_hold_for_no_others(finished, tmp_path):
    study = {"scoring": {"scheme": "blocks"}}
    blocks = run_study(study, data=activities(), out=tmp_path, trials=1, jobs=1)
    said = [" ".join(wattfront("front", each.folder).out.split()) for each in (blocks, finished)]
    assert ["do not hold for new ones" in each for each in said] == [True, False]


def test_the_locked_groups_do_not_move_the_answer(tmp_path):
    def answer(name, dataset):
        study = run_study({"space": SMALL_SPACE}, data=dataset, out=tmp_path / name, **small)
        return study, [(trial.number, trial.expected) for trial in study._results().picks.values()]

    small, dataset, other = {"trials": 16, "jobs": 1}, activities(), activities(seed=1)
    study, first = answer("first", dataset)
    locked = study._store.detail(first[0][0]).locked.by_subject
    for mine, theirs in zip(dataset.recordings, other.recordings, strict=True):
        if mine.subject in locked:
            mine.signals.update(theirs.signals)
    changed, second = answer("second", dataset)
    assert changed.pick("best").test != study.pick("best").test
    assert second == first
    assert all(expected for _, expected in first)


def test_the_expected_score_leads_the_front_the_export_and_its_data_sheet(finished, tmp_path):
    for row in json.loads(wattfront("front", finished.folder, "--json").out):
        assert row["expected_f1_low"] <= row["expected_f1"] <= row["expected_f1_high"]
    trial = finished.pick("recommended")
    assert "f1" in trial.test
    words = "--pick", "recommended", "--format", "c", "--out", tmp_path
    assert wattfront("export", finished.folder, *words).out.startswith(
        f"Trial {trial.number}: expected_f1 {trial.expected.f1:.3f}"
    )
    assert (
        f"F1 on new people is **{trial.expected.f1:.3f}**"
        in (tmp_path / "DATASHEET.md").read_text()
    )


def test_a_study_of_the_first_release_says_that_it_has_no_expected_score(tmp_path):
    folder = unpacked("format1.tar.xz", "classification", tmp_path)[0] / "study"
    assert "begun by an earlier release" in wattfront("front", folder).err
    study = open_study(folder)
    assert study.pick("recommended") in study.front()
    assert study.pick().expected is None
    assert "begun by an earlier release" in study.report().read_text(encoding="utf-8")


def test_the_first_trials_count_whatever_the_limits_and_only_where_a_search_breeds(finished):
    results = finished._results()

    def first(**changes):
        plan = results.plan.model_copy(update=changes)
        return [trial.number for trial in replace(results, plan=plan).first]

    assert first() == first(limits={"min_f1": 0.9}) == list(range(32))
    assert first(search=results.plan.search.model_copy(update={"sampler": "exhaustive"})) == []


def test_an_open_study_keeps_its_answer_only_until_a_trial_is_added(tmp_path):
    def run(trials):
        study = {"space": SMALL_SPACE}
        return run_study(study, data=activities(), out=tmp_path, trials=trials, jobs=1)

    study = run(8)
    answer = study._results().expectations
    assert study._results().expectations is answer
    assert study.trials() == open_study(tmp_path).trials()  # with locked scores that came later
    assert "f1" in study.pick("recommended").test
    run(48)
    assert study._results().expectations is not answer
    assert study.front() == open_study(tmp_path).front()
    assert study.pick("recommended") == open_study(tmp_path).pick("recommended")
