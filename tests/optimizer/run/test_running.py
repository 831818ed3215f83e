import pytest
import tomlkit

from objectives import UserError
from objectives.tasks.classification.task import Classification
from optimizer import open_study, run_study
from tests.synthetic import SMALL_SPACE, activities, wattfront, write_csv_files

DATASET = activities()
TINY_SPACE = SMALL_SPACE | {
    "sensors": "acc",
    "axes": "z",
    "bits": 8,
    "rate_hz": 25,
    "features": "std",
}


def run(folder, trials, jobs=1, **study):
    return run_study(
        {"space": SMALL_SPACE} | study, data=DATASET, out=folder, trials=trials, jobs=jobs
    )


def test_resuming_and_more_workers_give_the_same_trials(tmp_path):
    straight = run(tmp_path / "straight", 90).trials()
    for trials, jobs in [(13, 1), (70, 2), (90, 1), (90, 1), (5, 1)]:
        resumed = run(tmp_path / "resumed", trials, jobs)
    assert resumed.trials() == straight
    assert len({trial.design for trial in straight}) == 90


@pytest.mark.parametrize("sampler", ["nsga2", "random", "exhaustive"])
def test_a_small_space_is_used_up_once(tmp_path, sampler):
    study = run(
        tmp_path, 99, space=TINY_SPACE, search={"sampler": sampler, "population": 4, "batch": 3}
    )
    assert len({trial.design for trial in study.trials()}) == len(study.trials()) == 16
    assert not study.status()["improving"]


def test_more_trials_are_advised_only_while_designs_are_left(tmp_path):
    write_csv_files(DATASET, tmp_path / "data")
    data = {"path": "data", "pattern": "{subject}/*.csv"}
    (path := tmp_path / "study.toml").write_text(tomlkit.dumps({"data": data, "space": TINY_SPACE}))
    for trials, is_advised in (8, True), (16, False), (99, False):
        ran = wattfront("run", path, "--out", tmp_path / "run", "--trials", trials, "--jobs", 1)
        assert (ran.code, "more --trials" in ran.err) == (0, is_advised)


def test_any_figure_can_be_an_objective_or_a_limit(tmp_path):
    limits = {"max_power_uw": 40, "min_accuracy": 0.6, "max_sensor_gyro_uw": 0}
    study = run(tmp_path, 40, objectives=["auc", "flash_bytes", "battery_hours"], limits=limits)
    assert all(trial.figures["power_uw"] < 40.1 for trial in study.trials())
    assert all(trial.figures["accuracy"] >= 0.6 for trial in study.front())
    within = [t.figures["auc"] for t in study.trials() if t.figures["accuracy"] >= 0.6]
    assert study.pick("best").figures["auc"] == max(within)


def test_a_failed_trial_is_recorded_and_the_study_goes_on(tmp_path, monkeypatch):
    evaluate = Classification.evaluate
    monkeypatch.setattr(
        Classification,
        "evaluate",
        lambda task, d: 1 / 0 if d["window_s"] == 1 else evaluate(task, d),
    )
    study = run(tmp_path / "some", 30)
    assert {trial.failure for trial in study.trials()} == {
        None,
        "ZeroDivisionError: division by zero",
    }
    assert study.front()
    with pytest.raises(UserError, match="all 9 trials failed:\n  9 failed with: ZeroDivisionError"):
        run(tmp_path / "all", 9, space=SMALL_SPACE | {"window_s": 1})


def test_only_the_front_and_the_recommendation_have_a_locked_score(finished):
    tested = [trial for trial in open_study(finished.folder).trials() if trial.test]
    assert {t.number for t in tested} == {
        t.number for t in (*finished.front(), finished.pick("recommended"))
    }


def test_the_seed_changes_the_search_and_not_the_split(tmp_path):
    first, second = (
        run(tmp_path / str(seed), 16, space=TINY_SPACE, search={"seed": seed}).trials()
        for seed in (0, 1)
    )
    assert [t.design for t in first] != [t.design for t in second]
    assert {t.design: t.figures for t in first} == {t.design: t.figures for t in second}


def test_a_changed_study_is_refused(tmp_path):
    run(tmp_path, 3)
    with pytest.raises(UserError, match=r"space.window_s was \[1, 2\], and is now 2"):
        run(tmp_path, 6, space=SMALL_SPACE | {"window_s": 2})
    with pytest.raises(UserError, match="differ"):
        run_study({"space": SMALL_SPACE}, data=activities(seed=1), out=tmp_path)
