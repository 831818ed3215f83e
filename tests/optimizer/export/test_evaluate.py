"""An export on new recordings: its scores against scikit-learn's and the study's, and warnings."""

import json
import shutil
import warnings
from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from sklearn import metrics

from objectives import UserError, from_arrays
from objectives.evaluation.feature_store import FeatureStore
from objectives.recordings.dataset import Signal
from optimizer import evaluate_export, load_export, open_study, run_study
from tests.examples import TASK_NAMES, example
from tests.optimizer.storage.test_stored_studies import STORED, unpacked
from tests.synthetic import CHANNELS, activities, planned, wattfront, write_csv_files

SPACE = {
    "sensors": "acc+gyro",
    "axes": "x+y+z",
    "rate_hz": 25,
    "window_s": 1,
    "period_s": 1,
    "features": "mean+std",
    "fusion": "features",
    "classifier": "lda",
}
SIZES = {"calm": 0.1, "lively": 0.12, "wild": 0.15}


def clips(seed, sizes=SIZES):
    """Classes that overlap, in unequal numbers, so that every score has something to say."""
    rng = np.random.default_rng(seed)
    labels = rng.choice(list(sizes), 150).tolist()
    arrays = [rng.normal([0, 0, 1, 0, 0, 0], sizes[label], (30, 6)) for label in labels]
    subjects = rng.integers(5, size=len(labels))
    return from_arrays(arrays, labels, channels=CHANNELS, rate_hz=25, subjects=subjects, clips=True)


def exported(folder, study, data):
    return run_study(study, data=data, out=folder, trials=1, jobs=1).export(folder / "export")


@pytest.fixture(scope="module")
def of_clips(tmp_path_factory):
    return exported(tmp_path_factory.mktemp("clips"), {"space": SPACE}, clips(0))


@pytest.fixture(scope="module")
def export(recordings, tmp_path_factory):
    """Of files whose units the study inferred, with a class that it renamed."""
    folder = tmp_path_factory.mktemp("files")
    data = {"pattern": "{subject}/*.csv", "rename": {"run": "hurry"}}
    exported(folder, {"space": SPACE, "data": data, "scoring": {"max_delay_s": 1}}, recordings)
    return folder / "export"


def quietly(export, data):
    with warnings.catch_warnings(action="ignore"):
        return export.predict(data)


def said(export, data):
    first = {d.recording: d.label for d in reversed(quietly(export, data))}
    return np.array([[r.spans[0].label, first[r.name], r.subject] for r in data.recordings]).T


def test_the_scores_of_clips_are_scikit_learns(of_clips):
    data = clips(1)
    found, (true, decided, subjects) = evaluate_export(of_clips, data), said(of_clips, data)
    assert 0.5 < found["f1"] < 0.95
    assert found["f1"] == pytest.approx(metrics.f1_score(true, decided, average="macro"))
    assert found["accuracy"] == pytest.approx(metrics.accuracy_score(true, decided))
    balanced = metrics.balanced_accuracy_score(true, decided)
    assert found["normalised_accuracy"] == pytest.approx(balanced)
    rows = [
        [c[k] for c in found["classes"].values()] for k in ("precision", "recall", "f1", "support")
    ]
    assert rows == pytest.approx(np.array(metrics.precision_recall_fscore_support(true, decided)))
    matrix = [[row[name] for name in SIZES] for row in found["confusion"].values()]
    assert matrix == metrics.confusion_matrix(true, decided).tolist()
    assert list(found["subjects"]) == list("01234")
    for name, scores in found["subjects"].items():
        own = true[subjects == name], decided[subjects == name]
        assert scores["f1"] == pytest.approx(metrics.f1_score(*own, average="macro"))
    assert (found["absent"], found["unknown"], found["warnings"]) == ([], {}, [])


def test_an_absent_class_is_not_in_the_mean_and_an_unknown_one_is_reported_apart(of_clips):
    data = clips(2, {"calm": 0.1, "lively": 0.13, "frantic": 0.17})
    found, (true, decided, _) = evaluate_export(of_clips, data), said(of_clips, data)
    known = true != "frantic"
    f1 = metrics.f1_score(true[known], decided[known], labels=["calm", "lively"], average="macro")
    assert "wild" in decided[known]
    assert (found["f1"], found["absent"]) == (pytest.approx(f1), ["wild"])
    ((name, frantic),) = found["unknown"].items()
    assert (name, frantic["support"]) == ("frantic", (~known).sum())
    assert frantic["decided"]["wild"] == pytest.approx(np.mean(decided[~known] == "wild"))


def test_the_unfamiliar_shares_are_those_of_predict(of_clips):
    data = clips(3, {"calm": 0.1, "wild": 0.19, "frantic": 0.4})
    found = evaluate_export(of_clips, data)
    true, _, subjects = said(of_clips, data)
    first = {d.recording: not d.familiar for d in reversed(quietly(of_clips, data))}
    flagged, known = np.array([first[r.name] for r in data.recordings]), true != "frantic"
    assert found["unfamiliar"] == pytest.approx(flagged[known].mean())
    for name, row in (found["classes"] | found["unknown"]).items():
        assert row["unfamiliar"] == pytest.approx(flagged[true == name].mean())
    for name, row in found["subjects"].items():
        assert row["unfamiliar"] == pytest.approx(flagged[known & (subjects == name)].mean())
    assert flagged[true == "calm"].mean() < 0.2 < 0.9 < flagged[~known].mean()


def test_a_design_with_memory_is_tried_on_data_of_unknown_classes_alone(tmp_path):
    made = exported(tmp_path, {"space": SPACE | {"smoother": "forward"}}, activities())
    still = np.random.default_rng(0).normal([0, 0, 1, 0, 0, 0], [0.15] * 3 + [14] * 3, (500, 6))
    found = evaluate_export(made, from_arrays([still], ["doze"], channels=CHANNELS, rate_hz=25))
    assert (found["f1"], found["absent"]) == (None, ["run", "sit", "walk"])
    assert found["unknown"]["doze"]["support"] == pytest.approx(20)
    assert found["unknown"]["doze"]["decided"]["sit"] > 0.9


@pytest.mark.usefixtures("in_phase")
@pytest.mark.parametrize("name", TASK_NAMES)
def test_the_same_decisions_get_the_studys_own_scores(name, tmp_path, monkeypatch):
    """The model that the study scored on its locked groups, as an export, on those groups."""
    study, dataset = example(name)
    study = study | {"space": SPACE} if name == "classification" else study
    study = study | {"scoring": study.get("scoring", {}) | {"max_delay_s": 2.5}}
    made, (_, task) = exported(tmp_path, study, dataset), planned(dataset, **study)
    (trial,) = open_study(tmp_path).trials()
    monkeypatch.setattr(FeatureStore, "adds_noise", False)  # as `evaluate` adds none
    scores, setup = task.inspect(trial.design).locked.scores, task.setup(trial.design)
    (fitted,) = task.cross_validate(task.with_check_and_calibration(setup), task.locked).fitted
    partition = task.locked.partition
    locked = tuple(np.array(partition.recordings)[partition.scored])

    found = evaluate_export(replace(made, _recogniser=fitted), replace(dataset, recordings=locked))
    # These are fitted on the training side, which an export no longer has.
    lost = {"error_bound", "log10_error_bound", "saving", "even_f1"}
    expected = {key: score for key, score in scores.items() if key not in lost}
    assert {key: found[key] for key in expected} == pytest.approx(expected)
    assert found["unknown"] == {}
    assert found["f1"] > 0


@pytest.mark.parametrize(("name", "case"), STORED)
def test_an_export_of_an_earlier_release_is_scored_too(tmp_path, name, case):
    folder, _, data = unpacked(name, case, tmp_path)
    found = evaluate_export(folder / "export", data)
    assert found["f1"] > found["study"]["f1"] - 0.15
    warnings = " ".join(found["warnings"])
    assert "fitted on these" in warnings
    assert ("the defaults were used" in warnings) == (name == "format1.tar.xz")


def rewritten(folder, change):
    """Write one new subject's recording, and return its file."""
    (path,) = write_csv_files(activities(1, seed=9), folder).glob("*/*.csv")
    change(pl.read_csv(path)).write_csv(path)
    return path


def test_files_are_read_with_the_studys_keys(export, tmp_path):
    path = rewritten(tmp_path, lambda table: table.with_columns(pl.col("label").str.to_titlecase()))
    ran = wattfront("evaluate", export, tmp_path, "--json")
    found = json.loads(ran.out)
    assert (list(found["classes"]), list(found["subjects"])) == (["hurry", "sit", "walk"], ["s0"])
    assert found["classes"]["sit"]["support"] == pytest.approx(22)
    assert found["f1"] > 0.7
    assert "Warning" not in ran.err

    alone = wattfront("evaluate", export, path)  # which the study's pattern does not match
    assert f"{found['f1']:.3f}" in alone.out.splitlines()[1]
    assert "data.pattern does not fit" in alone.err


def test_the_data_may_lack_what_the_study_renamed(export, tmp_path):
    rewritten(tmp_path, lambda table: table.with_columns(pl.col("label").replace("run", "swim")))
    out = wattfront("evaluate", export, tmp_path).out
    assert "so not in the mean: hurry." in out
    assert "swim" in out.partition("Unknown class")[2]


def test_data_with_no_labels_is_refused_unless_a_pattern_gives_some(export, tmp_path):
    path = rewritten(tmp_path / "old", lambda table: table.drop("label").head(300))
    ran = wattfront("evaluate", export, tmp_path / "old")
    assert (ran.code, ran.out) == (2, "")
    assert "has no labels, so there is nothing to score" in ran.err
    (tmp_path / "new").mkdir()
    shutil.copy(path, tmp_path / "new" / "ann-sit.csv")
    found = evaluate_export(export, tmp_path / "new", pattern="{subject}-{label}.csv")
    assert (list(found["classes"]), list(found["subjects"])) == (["sit"], ["ann"])
    assert found["auc"] is None  # of one class


def test_a_missing_sensor_and_a_recording_too_short_are_refused(export, tmp_path):
    rewritten(tmp_path / "a", lambda table: table.drop("^gyro.*$"))
    with pytest.raises(UserError, match="the design needs gyro"):
        evaluate_export(export, tmp_path / "a")
    rewritten(tmp_path / "b", lambda table: table.slice(30, 10))
    with pytest.raises(UserError, match="Give longer recordings"):
        evaluate_export(export, tmp_path / "b")


def test_a_device_may_log_only_the_sensor_that_its_design_uses(recordings, tmp_path):
    data = {"pattern": "{subject}/*.csv", "sensors": {"gyro": {"unit": "deg/s"}}}
    made = exported(tmp_path, {"space": SPACE | {"sensors": "acc"}, "data": data}, recordings)
    rewritten(tmp_path / "new", lambda table: table.drop("^gyro.*$"))
    assert list(evaluate_export(made, tmp_path / "new")["subjects"]) == ["s0"]


def test_a_sensor_that_the_selection_dropped_need_not_be_recorded(tmp_path):
    def without_gyro(data, keep_noise):
        def changed(recording):
            noise = np.random.default_rng(0).normal(0, 9, recording.signals["gyro"].samples.shape)
            gyro = {"gyro": Signal(noise.astype(np.float32), 25)} if keep_noise else {}
            return replace(recording, signals={"acc": recording.signals["acc"], **gyro})

        sensors = data.sensors[: 1 + keep_noise]
        return replace(data, sensors=sensors, recordings=tuple(map(changed, data.recordings)))

    space = SPACE | {"selection": "mutual_information", "selection_size": 2}
    made = exported(tmp_path, {"space": space}, without_gyro(activities(), True))
    scores = [evaluate_export(made, without_gyro(activities(2, seed=9), k))["f1"] for k in (0, 1)]
    assert scores[0] == scores[1] > 0.6


@pytest.mark.parametrize(
    ("columns", "factor", "warning"),
    [
        ("acc", 1, None),
        ("acc", 9.81, "units of acc look wrong.* read as g, and may be in m/s2"),
        ("acc", 1000, "may be in mg"),
        ("acc", 10**5, "may be in raw counts"),
        ("acc", 0.5, "removed gravity"),
        ("acc", 0, "units of acc look wrong.* Check the sensor"),
        ("gyro", np.pi / 180, "units of gyro look wrong.* may be in rad/s"),
        ("gyro", 1000, "may be in mdeg/s"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*is unlike all")
def test_predict_warns_when_the_units_look_wrong(export, tmp_path, columns, factor, warning):
    path = rewritten(tmp_path, lambda table: table.with_columns(pl.col(f"^{columns}.*$") * factor))
    ran = wattfront("predict", export, path)
    assert (ran.code, "Warning: the units" in ran.err) == (0, bool(warning))
    assert len(ran.out.splitlines()) > 70
    with pytest.warns(match=warning) if warning else warnings.catch_warnings(action="error"):
        load_export(export).predict(path)


def test_one_recording_with_wrong_units_among_many_is_named(of_clips):
    data = clips(1)
    odd, *others = data.recordings
    signals = {**odd.signals, "acc": Signal(odd.signals["acc"].samples * 9.81, 25)}
    data = replace(data, recordings=(*others, replace(odd, signals=signals)))
    (warning,) = evaluate_export(of_clips, data)["warnings"]
    assert f"acc look wrong in {odd.name}: " in warning


def slowed(rate_hz):
    return lambda table: table.with_columns(time_s=np.arange(len(table)) / rate_hz)


@pytest.mark.parametrize("rate_hz", [24.5, 23.75])
def test_a_slightly_slower_recording_is_resampled(export, tmp_path, rate_hz):
    path = rewritten(tmp_path, slowed(rate_hz))
    ran = wattfront("predict", export, path)
    assert f"recorded at {rate_hz} Hz, and is resampled to the design's 25 Hz" in ran.err
    times = pl.read_csv(ran.out.encode())["time_s"]
    assert times.to_list() == list(range(1, int(len(pl.read_csv(path)) / rate_hz) + 1))
    assert evaluate_export(export, tmp_path)["f1"] > 0.7


def test_a_file_with_no_clock_is_read_at_the_rate_that_is_given(export, tmp_path):
    timed = rewritten(tmp_path / "a", slowed(50))
    path = rewritten(tmp_path / "b", lambda table: table.drop("time_s"))
    assert "Give --rate" in wattfront("predict", export, path).err
    assert wattfront("predict", export, path, "--rate", 0).code == 2
    assert (
        wattfront("predict", export, path, "--rate", 50).out
        == wattfront("predict", export, timed).out
    )
    ran = wattfront("evaluate", export, tmp_path / "b", "--rate", 50)
    assert ran.out == wattfront("evaluate", export, tmp_path / "a").out != ""


def test_a_much_slower_recording_is_refused(export, tmp_path):
    ran = wattfront("predict", export, rewritten(tmp_path, slowed(23.5)))
    assert (ran.code, "at 25 Hz or more" in ran.err) == (2, True)


def test_a_device_that_lies_still_is_not_taken_for_one_with_wrong_units(export, tmp_path):
    noise = np.random.default_rng(0).normal([0, 0, 1, 0, 0, 0], [0.004] * 3 + [0.2] * 3, (500, 6))
    pl.DataFrame(noise, CHANNELS).with_columns(time_s=np.arange(500) / 25).write_csv(
        tmp_path / "a.csv"
    )
    ran = wattfront("predict", export, tmp_path / "a.csv")
    assert (ran.code, "look wrong" in ran.err) == (0, False)
    assert "Warning: 100% of the recording is unlike all that the design was trained on" in ran.err
