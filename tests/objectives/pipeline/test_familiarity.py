"""The check of familiarity: its distance, its threshold, what it changes, and its C."""

import csv
import io
import json
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from objectives import UserError, from_arrays
from objectives.evaluation.feature_source import CountSource
from objectives.pipeline.familiarity import Watch, _inner_folds
from objectives.pipeline.library import library_of
from objectives.signals.acquisition import Input
from optimizer import load_export, run_study
from optimizer.workers.jobs import evaluate
from tests.examples import example
from tests.objectives.tasks.classification import example as sound
from tests.parity import assert_modelled, assert_parity, counts_of, extreme_counts
from tests.synthetic import CHANNELS, activities, pinned, planned, wattfront, write_csv_files

PEOPLE = activities(subjects=10)


def with_options(options, dataset=PEOPLE, **space):
    task, design = pinned(dataset, **space)
    return type(task)(task.context, task.Options(**options)), design


def held(samples):
    arrays = [np.tile(np.append(samples, [0, 0, 0]), (250, 1))]
    units = {"acc": {"unit": "g"}, "gyro": {"unit": "deg/s"}}
    return from_arrays(arrays, ["sit"], channels=CHANNELS, rate_hz=25, sensors=units)


def decided_on(fitted, dataset):
    return fitted.decide(fitted.acquire(dataset, dataset.recordings[0]))


@pytest.mark.parametrize(("bits", "samples"), [(8, 2), (12, 20), (16, 256)])
def test_the_columns_are_numpys_to_within_the_rough_logarithm(bits, samples):
    source = Input("acc", "accelerometer", "g", ("x", "y", "z"), 10.0, bits, -4, 4, False)
    top = 1 << (bits - 1)
    counts = np.random.default_rng(0).integers(top // 8, top, (samples, 3)) * [1, -1, 1]
    columns = Watch(source, samples).columns(
        CountSource({source: counts.astype(np.int16)}), np.array([0]), np.array([samples * 10**5])
    )[:9, 0]
    swing = np.abs(counts - counts.mean(axis=0)).sum(axis=0) * samples + samples**2 // 8 + 1
    roughness = np.abs(np.diff(counts, axis=0)).sum(axis=0) + samples // 8 + 1
    assert columns[0::3].tolist() == counts.sum(axis=0).tolist()
    assert columns[1::3] / 64 - 1 == pytest.approx(np.log2(swing), abs=0.11)
    assert columns[2::3] / 64 - 1 == pytest.approx(np.log2(roughness), abs=0.11)


def test_the_distance_is_scipys_mahalanobis_to_the_nearest_class():
    task, design = pinned(PEOPLE)
    check, store = task.fit(design).decider.familiarity, task.context.whole()
    windows, (watch,) = store.labelled(task.setup(design).timing), check.watches
    grid, labels = windows.grid, windows.labels
    rows = watch.columns(store, grid.recording[windows.rows], grid.end_us[windows.rows]).T
    means = np.array([rows[labels == label].mean(axis=0) for label in range(3)])
    covariance = np.cov((rows - means[labels]).T, bias=True)
    covariance += np.diag(np.square(watch.least_deviations()))
    expected = cdist(rows, means, "mahalanobis", VI=np.linalg.inv(covariance)).min(axis=1)
    assert np.sqrt(check.distances(rows.T)) / 32 == pytest.approx(expected, abs=0.08)


@pytest.mark.parametrize("share", [0.05, 0.25])
def test_the_share_that_is_set_is_flagged_of_new_people(share):
    task, design = with_options({"unfamiliar_share": share}, activities(subjects=20))
    fitted, others = task.fit(design), activities(subjects=40, seed=1)
    familiar = np.concatenate([fitted.decide(c).familiar for c in counts_of(fitted, others)])
    assert 0.6 * share < np.mean(~familiar) < 1.6 * share


def test_a_dead_or_misplaced_sensor_is_unfamiliar_and_only_rejected_on_request():
    plain, strict = (with_options({"reject": reject}) for reject in (False, True))
    for samples in [0, 0, 0], [0, 0, 1], [1, 0, 0]:
        made, rejected = (decided_on(t.fit(d), held(samples)) for t, d in (plain, strict))
        assert not made.familiar.any()
        assert (made.decided >= 0).all()
        assert (rejected.decided == -1).all()
        assert not rejected.confidences.any()


def test_the_check_costs_power_and_changes_scores_only_where_it_rejects():
    bare, checked, strict = (
        evaluate(*with_options(options)).figures
        for options in ({"familiarity": False}, {}, {"reject": True, "unfamiliar_share": 0.3})
    )
    assert (bare["f1"], bare["auc"]) == (checked["f1"], checked["auc"])
    assert bare["classifier_uw"] < checked["classifier_uw"] == strict["classifier_uw"]
    assert bare["power_uw"] < checked["power_uw"]
    assert 0.15 < checked["accuracy"] - strict["accuracy"] < 0.4
    assert strict["auc"] < checked["auc"] - 0.05


def test_a_trial_fits_no_check_and_a_front_design_does():
    task, design = pinned(PEOPLE)
    assert task.cross_validate(task.setup(design), task.context.search).decisions.familiar is None
    assert 0 <= task.inspect(design).locked.scores["unfamiliar"] < 0.2
    task, design = with_options({"familiarity": False})
    assert "familiar" not in library_of(task.fit(design)).header


def test_a_sensor_that_the_selection_drops_is_not_checked():
    space = {"selection": "mutual_information", "selection_size": 1, "features": "std"}
    task, design = pinned(PEOPLE, sensors="acc+gyro", bits=8, **space)
    fitted = task.fit(design)
    assert [watch.input for watch in fitted.decider.familiarity.watches] == list(fitted.inputs)
    assert len(fitted.inputs) == 1


def test_an_export_holds_out_subjects_or_else_stretches_of_time():
    def folds_of(dataset):
        task, design = pinned(dataset)
        store = task.context.whole()
        windows = store.labelled(task.setup(design).timing)
        recording = windows.grid.recording[windows.rows]
        return recording, windows.labels, _inner_folds(store, windows, windows.shards == 0)

    recording, _, folds = folds_of(PEOPLE)
    assert len(set(zip(recording, folds, strict=True))) == 10
    _, labels, folds = folds_of(activities(subjects=1))
    assert len(set(zip(labels, folds, strict=True))) == 3 * 5
    assert (np.diff(folds[labels == 0]) >= 0).all()


def rejecting(name):
    study, dataset = example(name)
    options = study.get("options", {}) | {"reject": True, "unfamiliar_share": 0.2}
    plan, task = planned(dataset, **study | {"options": options})
    return task, next(iter(task.initial_designs(plan.space).values()))


CASES = {
    "plain": lambda: pinned(PEOPLE, features="mean", classifier="nearest_centre"),
    "rejecting": lambda: with_options({"reject": True}, smoother="forward", transmit="changes"),
    "long, 16 bits": lambda: pinned(PEOPLE, sensors="gyro", bits=16, window_s=11, axes="x+z"),
    "two sensors": lambda: pinned(PEOPLE, sensors="acc+gyro", bits=8, classifier="tree"),
    "frames": lambda: sound.heard(**sound.DESIGNS["fft and lda"]),
    "a gate": lambda: sound.heard(**sound.DESIGNS["tilt gate"]),
    **{name: partial(rejecting, name) for name in ("cascade", "spotting", "allocation")},
}


@pytest.mark.parametrize("name", CASES)
def test_the_c_flags_the_same_windows_at_the_modelled_cost(name):
    task, design = CASES[name]()
    fitted = task.fit(design)
    recordings = [*counts_of(fitted, task.context.dataset, 2), *extreme_counts(fitted, 13)]
    parity = assert_parity(fitted, recordings, sanitize=name in ("plain", "long, 16 bits"))
    flags = np.concatenate([np.ravel(said.further.get("familiar", [])) for said in parity.said])
    assert 0 < flags.mean() < 1
    if name in ("plain", "long, 16 bits", "two sensors"):
        assert_modelled(fitted, recordings[0])


def test_a_file_whose_check_does_not_fit_is_refused():
    task, design = pinned(PEOPLE)
    fitted = task.fit(design)
    watch = fitted.decider.familiarity.watches[0]
    for change in (
        {"weights": [[1]]},
        {"centres": []},
        {"watches": [replace(watch, samples=51)]},
        {"watches": [replace(watch, samples=0)]},
        {"watches": [replace(watch, input=replace(watch.input, sensor="other"))]},
    ):
        stored = json.loads(fitted.model_dump_json())
        stored["decider"]["familiarity"] |= change
        with pytest.raises(UserError, match="familiarity does not fit"):
            type(fitted).parse(stored, "the export")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"reject": True, "familiarity": False}, "reject needs the familiarity check"),
        ({"unfamiliar_share": 5}, "unfamiliar_share: 5 is over the limit of 0.5"),
    ],
)
def test_bad_options_are_refused(options, words):
    with pytest.raises(UserError, match=words):
        planned(PEOPLE, options=options)


def test_predict_gives_the_flag_and_every_confidence(tmp_path):
    space = {"sensors": "acc", "axes": "x+y+z", "window_s": 2, "classifier": "lda"}
    study = run_study({"space": space}, data=activities(), out=tmp_path / "run", trials=1, jobs=1)
    study.export(tmp_path / "export")
    decision = load_export(tmp_path / "export").predict(activities(seed=1))[0]
    _, label, confidence, _, _ = decision
    assert decision.familiar in (True, False)
    assert decision.confidences[label] == confidence
    assert sum(decision.confidences.values()) == pytest.approx(1)
    (path,) = write_csv_files(held([1, 0, 0]), tmp_path / "still").glob("*.csv")
    rows = list(csv.reader(io.StringIO(wattfront("predict", tmp_path / "export", path).out)))
    assert rows[0] == ["time_s", "label", "confidence", "recording", "familiar"]
    assert {row[-1] for row in rows[1:]} == {"0"}
