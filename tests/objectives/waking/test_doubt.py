"""A gyroscope that is woken by a cheap stage's doubt. All data here is synthetic."""

import json
from dataclasses import replace

import numpy as np
import optuna
import pytest
from hypothesis import given
from hypothesis import strategies as st

from objectives import UserError
from objectives.smoothing.forward import Forward
from objectives.waking.doubt import Doubt
from objectives.waking.policy import MOST_DEBT, ONE_WAKE, WakePolicy, woken_by
from optimizer import check_component, run_study
from optimizer.run import loop
from optimizer.workers.jobs import evaluate
from tests.integer_parity import assert_same_bits
from tests.objectives.tasks.classification import example as sound
from tests.objectives.waking.example import CHEAP, SPACE, dataset, doubting
from tests.parity import assert_modelled, assert_parity, counts_of, extreme_counts
from tests.synthetic import planned, wattfront


@given(st.integers(0, 999), st.integers(2, 8))
def test_the_belief_is_that_of_the_forward_smoother(seed, classes):
    said = np.random.default_rng(seed).dirichlet(np.full(classes, 0.3), 40).T
    beliefs = Forward(keep=0.8).smoothed(said, np.arange(40) == 0)
    policy, memory = Doubt(threshold=0.9), [0] * classes
    for confidences, belief in zip(said.T, beliefs.T, strict=True):
        wants = policy.wants(memory, np.rint(confidences * 65535).astype(int).tolist())
        assert np.array(memory) / 65536 == pytest.approx(belief, abs=0.005)
        assert wants == (belief.max() < 0.9) or abs(belief.max() - 0.9) < 0.005


@given(st.integers(0, 999), st.integers(2, 8), st.integers(1, ONE_WAKE), st.integers(1, 4))
def test_the_compiled_loop_wakes_as_that_of_any_policy(seed, classes, budget, lag):
    rng, policy = np.random.default_rng(seed), Doubt(threshold=0.9)
    said = np.rint(65535 * rng.dirichlet(np.full(classes, 0.3), (2, 80))).astype(np.int64)
    course = said, rng.random(80) < 0.1, budget, lag
    assert policy._woken(*course).tolist() == WakePolicy._woken(policy, *course).tolist()


@given(st.integers(1, ONE_WAKE), st.integers(1, 4))
def test_motion_that_is_never_understood_wakes_no_more_than_the_budget(budget, lag):
    unsure = np.full((3, 2000), 1 / 3)
    woken = woken_by(Doubt(threshold=0.9), budget, lag, unsure, unsure, np.arange(2000) == 0)
    assert not woken[:lag].any()
    assert woken.sum() == pytest.approx(2000 * budget / ONE_WAKE, abs=MOST_DEBT / ONE_WAKE + 1)


def test_it_wakes_where_the_accelerometer_cannot_tell_and_scores_as_the_gyroscope_does():
    task, design = doubting(smoother="forward", forward_keep=0.8)
    ours = evaluate(task, design).figures
    always = evaluate(*doubting(wake="always", smoother="forward", forward_keep=0.8)).figures
    never = evaluate(*doubting(wake="always", sensors="acc", rate_hz=25, bits=12)).figures
    assert never["f1"] + 0.1 < ours["f1"] > always["f1"] - 0.1
    assert ours["power_uw"] < 0.6 * always["power_uw"] < 0.6 * ours["worst_power_uw"]
    timeline, by_class = task.inspect(design).pictures
    shares = dict(zip(by_class.traces[0].x, by_class.traces[0].y, strict=True))
    assert shares["lie"] < 30 < min(shares["sit"], shares["stand"])
    assert [trace.name for trace in timeline.traces] == ["Asleep", "Woken"]


def test_the_gyroscope_is_paid_for_its_wakes_and_their_start_up():
    task, design = doubting()
    setup = task.setup(design)
    share = task.cross_validate(setup, task.context.search).decisions.woken.mean()
    chips = [task.context.profile.chip("gyro", "gyroscope"), task.context.profile.parts["lis2dw12"]]
    mode, cheap = chips[0].mode(16), chips[1]["accelerometer"]
    on = share * (2 + mode.startup_at(26)) / 3
    cheap_on = (2 + cheap.mode(12).startup_at(12.5)) / 3
    wanted_ua = on * mode.current_at(26) + (1 - on) * chips[0].sleep_ua
    wanted_ua += cheap_on * cheap.mode(12).current_at(12.5) + (1 - cheap_on) * cheap.sleep_ua
    figures = evaluate(task, design).figures
    assert figures["sensor_acc_uw"] + figures["sensor_gyro_uw"] == pytest.approx(
        3 * wanted_ua, 0.01
    )


def test_the_worst_case_follows_the_budget():
    whole, quarter = (evaluate(*doubting(wake_budget=b)).figures for b in (1, 0.25))
    assert quarter["power_uw"] <= quarter["worst_power_uw"] < 0.4 * whole["worst_power_uw"]


@pytest.mark.parametrize(("period_s", "lag"), [(3, 1), (2, 2), (1, 3)])
def test_a_wish_is_met_only_after_the_start_up_and_a_whole_window(period_s, lag):
    task, design = doubting(period_s=period_s)
    assert task.setup(design).cheap.lag == lag


def test_on_recordings_of_one_label_the_belief_is_carried_across_joined_bouts():
    whole = dataset()
    pieces = [
        replace(recording.cut(span.start_s, span.end_s), name=f"{recording.name} {index}")
        for recording in whole.recordings
        for index, span in enumerate(recording.spans)
    ]
    task, design = doubting(data=replace(whole, recordings=tuple(pieces)))
    made = task.cross_validate(task.setup(design), task.context.search).decisions
    firsts = np.unique(made.recording, return_index=True)[1]
    assert made.woken[firsts].any()  # which a stage that began afresh could not be


VARIANTS = {
    "on two chips": {},
    "on one chip": {"cheap": {"part": "lsm6dso"}},
    "on one stream": {"cheap": {"part": "lsm6dso", "rate_hz": 26}},
    "overlapping and bounded": {"period_s": 0.75, "wake_budget": 0.25, "transmit": "changes"},
    "in integers": {"arithmetic": "integer", "smoother": "forward", "forward_keep": 0.8},
    "with frames": {"gyro": {"frames": 2, "frame_samples": 16, "pooling": "mean"}, "period_s": 1},
    "with a vertical": {"axes": "x+y+z+vertical", "study": {"wear": {"tilt_deg": 10}}},
    "fused": {"sensors": [["acc", "gyro"]], "fusion": "borda_count"},
}


@pytest.mark.parametrize("name", VARIANTS)
def test_the_c_wakes_and_decides_as_python_does(name):
    task, design = doubting(**VARIANTS[name])
    fitted = task.fit(design)
    fitted = type(fitted).parse(json.loads(fitted.model_dump_json()), "the export")
    counts = counts_of(fitted, dataset(), 2)
    assert 0.05 < fitted.decide(counts[0]).woken.mean() < 0.8
    assert fitted.decide(counts[0]).familiar is not None
    if fitted.arithmetic == "integer":
        assert assert_same_bits(fitted, [*counts, *extreme_counts(fitted, 20)]) > 100
    else:
        parity = assert_parity(fitted, [*counts, *extreme_counts(fitted, 20)], sanitize=True)
        assert parity.close_calls == 0
    if name in ("on two chips", "in integers"):
        assert_modelled(fitted, counts[0])


def test_an_accelerometer_wakes_a_microphone():
    cheap = {"part": "lis3dh", "rate_hz": 10, "features": "mean"}
    task, design = sound.heard(wake="doubt", doubt_threshold=0.98, wake_budget=1, cheap=cheap)
    fitted = task.fit(design)
    counts = counts_of(fitted, sound.dataset(), 1)
    assert 0 < fitted.decide(counts[0]).woken.mean() < 1
    assert assert_parity(fitted, counts).close_calls == 0


def test_the_policy_keeps_the_contract():
    assert set(check_component(Doubt).values()) == {"passed"}


def test_it_is_searched_by_default_only_where_a_sensor_costs_more():
    def wakes(**space):
        found = planned(dataset(), space=space)[0].space.loci.get("wake")
        return found and found[0].values

    assert wakes() == ("always", "doubt")
    assert wakes(sensors="acc") is wakes(features="mean") is wakes(wake="always") is None
    with pytest.raises(UserError, match="no effect unless a cheap stage wakes"):
        wakes(sensors="acc", wake_budget=0.5)


def test_a_day_weights_the_wakes_as_recordings_with_that_mix_would():
    task, design = doubting()
    made = task.cross_validate(task.setup(design), task.context.search).decisions
    labels = task.context.search.truth.label_at(made.recording, made.time_s)
    share = np.dot(
        [20 / 24, 3 / 24, 1 / 24], [made.woken[labels == each].mean() for each in range(3)]
    )
    usual = evaluate(task, design).figures
    daily = evaluate(*doubting(study={"day": {"lie": 20, "sit": 3, "stand": 1}})).figures
    assert daily["f1"] == usual["f1"]
    assert daily["worst_power_uw"] == pytest.approx(usual["worst_power_uw"], rel=0.001)
    ratio = daily["sensor_gyro_uw"] / usual["sensor_gyro_uw"]
    assert ratio == pytest.approx(share / made.woken.mean(), rel=0.03)
    assert ratio < 0.8


@pytest.mark.parametrize(
    ("day", "message"),
    [({"sitt": 24}, "day: .*sitt.*sit"), ({"sit": 9}, "add up to 9"), ({"sit": -1}, "day.sit")],
)
def test_a_wrong_day_is_named(day, message):
    with pytest.raises(UserError, match=message):
        doubting(study={"day": day})


def test_a_changed_day_reprices_a_study_with_no_training(tmp_path, monkeypatch):
    def run(out, **tables):
        file = {"space": SPACE | {"cheap": CHEAP, "doubt_threshold": [0.8, 0.95]}, **tables}
        return run_study(file, data=dataset(), out=tmp_path / out, jobs=1)

    day = {"lie": 20, "sit": 4}
    before = run("study").trials()
    assert "recordings' mix" in " ".join(wattfront("front", tmp_path / "study").out.split())
    fresh = run("fresh", day=day).trials()
    monkeypatch.setattr(loop, "evaluate", None)  # so that any new trial fails
    study = run("study", day=day)
    assert [t.figures for t in study.trials()] == [pytest.approx(t.figures) for t in fresh]
    assert study.trials()[0].figures["power_uw"] < 0.8 * before[0].figures["power_uw"]
    assert "the hours under [day]" in (study.folder / "report.html").read_text(encoding="utf-8")
    theirs = optuna.load_study(study_name=None, storage=f"sqlite:///{study.folder}/study.db").trials
    assert [each.values[1] for each in theirs] == [t.figures["power_uw"] for t in study.trials()]
    export = study.export(tmp_path / "firmware", pick="best", format="firmware")
    wanted_uw = study.pick("best").figures["power_uw"]
    assert export._origin.modelled["power_uw"] == pytest.approx(wanted_uw, rel=0.25)
    assert [t.figures for t in run("study").trials()] == [pytest.approx(t.figures) for t in before]
