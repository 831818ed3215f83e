"""A study that starts from an earlier one, or with the user's own designs."""

import shutil

import numpy as np
import optuna
import pytest
from hypothesis import given
from hypothesis import strategies as st

from objectives import UserError
from optimizer import open_study, run_study
from optimizer.definition.study_file import read_request
from optimizer.run.study import prepare
from optimizer.search.earlier import with_earlier
from optimizer.search.history import History
from optimizer.search.problem import Problem
from optimizer.storage.store import Store
from search_spaces.nearest import nearest
from tests.optimizer.storage.test_stored_studies import STORED, unpacked
from tests.synthetic import SMALL_SPACE, activities, planned, wattfront

MORE = activities(subjects=8)
SIMPLE = {"sensors": "acc", "axes": "x+y+z", "rate_hz": 25, "bits": 12, "period_s": 1}
OWN = [
    {"name": "<b>Ann's</b>", **SIMPLE, "window_s": 3, "features": "mean+rms", "classifier": "knn"},
    {"name": "poor", **SIMPLE, "window_s": 1, "features": "mean", "classifier": "lda"},
]
FILE = {"space": SMALL_SPACE, "designs": OWN, "search": {"batch": 8}}


@pytest.fixture(scope="module")
def started(finished, tmp_path_factory):
    out = tmp_path_factory.mktemp("started")
    return run_study(FILE, data=MORE, out=out, trials=48, jobs=1, start_from=finished)


def test_the_earlier_front_comes_first_and_its_people_are_not_locked(finished, started):
    front = {trial.design for trial in finished.front()}
    assert {trial.design for trial in started.trials()[2 : 2 + len(front)]} == front
    searched = finished._store.detail(finished.pick().number).search.by_group
    locked = started._store.detail(0).locked.by_group
    assert locked
    assert not set(locked) & set(searched)


def test_it_resumes_alike_with_other_jobs_even_when_the_earlier_study_is_gone(
    finished, started, tmp_path
):
    earlier = shutil.copytree(finished.folder, tmp_path / "earlier")
    known = {"data": MORE, "out": tmp_path / "new", "start_from": earlier}
    assert len(run_study(FILE, trials=1, jobs=1, **known).trials()) == len(OWN)
    run_study(FILE, trials=35, jobs=1, **known)
    shutil.rmtree(earlier)
    again = run_study(FILE, trials=48, jobs=2, **known)
    assert [(t.design, t.figures) for t in again.trials()] == [
        (t.design, t.figures) for t in started.trials()
    ]


def test_the_earlier_scores_are_moved_by_what_the_same_designs_gained(finished, tmp_path):
    request = read_request({"space": SMALL_SPACE})
    *_, plan, task = prepare(request, MORE, Store(tmp_path), finished.folder)
    problem = Problem.of_plan(task, plan)
    then = {trial.design: trial.figures["f1"] for trial in finished.trials() if not trial.failure}
    assert {plan.space.decode(row): each["f1"] for row, each in problem.earlier} == then

    history = History(plan.goals, len(plan.space.alleles))
    history.extend([(row, {"f1": e["f1"] - 0.1, "power_uw": 9}) for row, e in problem.earlier[:8]])
    known = with_earlier(problem, history, 8).results
    assert -known[:-8, 0] == pytest.approx([each["f1"] - 0.1 for _, each in problem.earlier])
    assert np.isnan(known[:-8, 1]).all()  # they are priced anew, for this node


def test_the_expected_score_allows_for_the_earlier_searchs_luck(started):
    brought = started._plan.start.optimism["f1"]
    chosen = [trial for trial in started.front() if trial.number >= len(OWN)]
    assert brought > 0
    assert all(t.expected.value <= t.figures["f1"] - brought + 1e-6 for t in chosen)


@pytest.mark.parametrize(("name", "case"), [each for each in STORED if each[1] == "classification"])
def test_a_study_starts_from_a_released_one(tmp_path, name, case):
    folder, expected, _ = unpacked(name, case, tmp_path)
    file = {"space": expected["file"].get("space", {})}
    *_, plan, task = prepare(read_request(file), MORE, Store(tmp_path / "new"), folder / "study")
    old = open_study(folder / "study")
    first = Problem.of_plan(task, plan).earlier_front
    assert {d["features"] for d in first} == {t.design["features"] for t in old.front()}
    searched = old._store.detail(old.pick().number).search.by_group
    assert set(searched) <= set(plan.searched)


def test_a_refusal_to_resume_offers_to_start_from_the_study(finished, recordings):
    file = {"data": {"pattern": "{subject}/*.csv"}, "space": SMALL_SPACE}
    for study, data in ((file, MORE), (file | {"designs": OWN}, recordings)):
        with pytest.raises(UserError, match=f"--start-from {finished.folder}"):
            run_study(study, data=data, out=finished.folder)
    with pytest.raises(UserError, match="another --out"):
        run_study(file, data=recordings, out=finished.folder, start_from=finished)


SPACES = [
    planned(MORE, space=space)[0].space
    for space in ({}, SMALL_SPACE, {"rate_hz": [5, 20], "features": [["mean"], ["std", "rms"]]})
]


@given(st.sampled_from(SPACES), st.sampled_from(SPACES), st.integers(0, 999))
def test_any_design_is_carried_into_a_space_and_stays_itself_in_its_own(source, target, seed):
    design = source.decode(source.random(np.random.default_rng(seed), 1)[0])
    carried = nearest(target, design)
    assert target.decode(target.encode(carried)) == carried
    assert carried["sensors"] == design["sensors"]
    assert nearest(source, design) == design


def test_own_designs_are_scored_as_given_with_a_locked_score_and_can_be_picked(started, tmp_path):
    outside, poor = started.trials()[:2]
    assert (outside.design["classifier"], outside.design["window_s"]) == ("knn", 3)
    assert poor.number not in [trial.number for trial in started.front()]
    assert all("f1" in trial.test for trial in (outside, poor))
    assert {t.design["classifier"] for t in started.trials()[2:]} <= set(SMALL_SPACE["classifier"])
    assert started.export(tmp_path, pick="<b>Ann's</b>").trial == 0
    storage = f"sqlite:///{started.folder / 'study.db'}"
    assert len(optuna.load_study(study_name=None, storage=storage).trials) == 48


def test_the_terminal_and_the_report_say_what_the_search_gains(started):
    poor, out = started.pick("poor"), wattfront("front", started.folder).out
    rivals = [t for t in started.front() if t.figures["power_uw"] <= poor.figures["power_uw"]]
    best = max(rivals, key=lambda trial: trial.expected.value)
    gain = f"trial {best.number} is expected to gain {best.expected.value - poor.figures['f1']:.3f}"
    assert gain in " ".join(out.split())
    assert "yours, “poor”" in out
    assert max(map(len, out.splitlines()[:-1])) <= 100
    page = (started.folder / "report.html").read_text()
    assert gain in page
    assert "<b>Ann" not in page


def test_an_own_design_is_scored_beyond_the_limits_and_displaces_no_other(tmp_path):
    space = SIMPLE | {"window_s": 1, "features": "std", "classifier": "lda", "smoother": "none"}
    mine = {"name": "mine", "classifier": "forest", "forest_trees": 8, "forest_depth": 8}
    file = {"space": space, "designs": [mine], "limits": {"max_flash_bytes": 4500}}
    study = run_study(file, data=MORE, out=tmp_path, trials=2, jobs=1)
    own, searched = study.trials()
    assert own.design["features"] == ("std",)  # as the study pins it
    assert own.figures["flash_bytes"] > 4500
    assert own.test
    assert searched.design["classifier"] == "lda"
    assert "breaks a limit" in " ".join(wattfront("front", tmp_path).out.split())


@pytest.mark.parametrize(
    ("designs", "message"),
    [
        ([{"window_s": 2}], "number 1 needs a name"),
        ([{"name": "best"}], "is reserved for picking a trial"),
        ([{"name": "a", "window_s": [1, 2]}], "'a': window_s: give one value"),
        ([{"name": "a", "windows_s": 2}], "'a'.*window_s"),
        ([{"name": "a", "rate_hz": 900}], "'a': rate_hz"),
        ([{"name": "a", "window_s": 0.001}], "'a' cannot run"),
        ([OWN[1], OWN[1] | {"name": "b"}], "are the same"),
        ({"name": "a"}, "two brackets"),
    ],
)
def test_a_mistake_in_a_design_is_named(designs, message):
    with pytest.raises(UserError, match=message):
        planned(MORE, designs=designs)


def test_keys_that_a_design_leaves_open_are_told():
    plan, _ = planned(MORE, designs=[{"name": "a", "sensors": "acc", "classifier": "lda"}])
    assert any("'a' leaves some keys open" in n and "window_s = 3" in n for n in plan.notices)
