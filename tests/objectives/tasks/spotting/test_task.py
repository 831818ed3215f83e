import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from objectives import from_arrays
from objectives.cache import Cache
from objectives.errors import Infeasible, UserError
from objectives.metrics.confusion import macro_f1
from objectives.recordings.dataset import Signal, Span
from objectives.tasks.spotting.fitted import FittedSpotting
from objectives.tasks.spotting.rules import RULES
from tests.objectives.tasks.spotting import example
from tests.objectives.tasks.spotting.designs import alone_and_fused, pinned, workshop
from tests.synthetic import activities, planned, wattfront, write_csv_files

RULE_NAMES = ["comp", "logistic", "threshold", "class"]


def changed(dataset, change):
    return replace(dataset, recordings=tuple(map(change, dataset.recordings)))


def with_noise(recording, stretches):
    signals = {n: Signal(s.samples.copy(), s.rate_hz) for n, s in recording.signals.items()}
    rng = np.random.default_rng(list(recording.name.encode()))
    for signal in signals.values():
        for start_s, end_s in stretches:
            part = signal.samples[round(start_s * signal.rate_hz) : round(end_s * signal.rate_hz)]
            part[:] = rng.normal(0, 0.5, part.shape)
    return replace(recording, signals=signals)


def noisy_subjects(subjects):
    return changed(workshop(), lambda r: with_noise(r, [(0, 999)] * (r.subject in subjects)))


def noisy_null(margin_s):
    def change(recording):
        null = [span for span in recording.spans if span.label == "null"]
        return with_noise(recording, [(s.start_s + margin_s, s.end_s - margin_s) for s in null])

    return changed(workshop(), change)


def test_fusion_cuts_insertions_with_no_training_on_null():
    *alone, comp, logistic = alone_and_fused().values()
    for fused in (comp, logistic):
        assert fused["insertion"] < min(each["insertion"] for each in alone) / 2
        assert fused["f1"] > max(each["f1"] for each in alone) + 0.1
        assert fused["event_recall"] > 0.95


@pytest.mark.parametrize("rule", RULE_NAMES)
def test_only_null_as_a_class_trains_the_recognisers_on_null(rule):
    fitted = [pinned(data, null=rule) for data in (workshop(), noisy_null(0))]
    first, second = (task.fit(design).model_dump()["models"] for task, design in fitted)
    assert (first == second) == (rule != "class")


@pytest.mark.parametrize("rule", ["logistic", "threshold"])
@pytest.mark.parametrize("source", ["gestures", "all"])
def test_thresholds_see_null_windows_only_if_asked_to(rule, source):
    data = workshop(), noisy_null(0.2)  # a window's first frame may begin up to a hop before it
    fitted = [pinned(each, null=rule, thresholds_from=source) for each in data]
    first, second = (task.fit(design).rule.model_dump() for task, design in fitted)
    assert (first == second) == (source == "gestures")


@pytest.mark.parametrize("rule", RULE_NAMES)
def test_the_search_cannot_see_the_locked_groups(rule):
    task, design = pinned(null=rule)
    locked = set(workshop().subjects) - set(task.context.split.search.groups)
    other, _ = pinned(noisy_subjects(locked), null=rule)
    assert other.inspect(design).locked.scores != task.inspect(design).locked.scores
    assert other.evaluate(design) == task.evaluate(design)


def test_thresholds_come_from_scores_on_unseen_gestures():
    """On noise, a large model knows its own examples and no others."""
    task, design = pinned(noisy_subjects(workshop().subjects), null="threshold", hmm_states=8)
    scores, labels = task.setup(design).out_of_fold_scores(task.context.whole(), (0,))
    assert (scores.argmax(axis=1) == labels)[:, labels != task.null].mean() < 0.3


def test_a_score_does_not_depend_on_earlier_trials():
    plan, task = planned(workshop(), **example.STUDY)
    _, forgetful = planned(workshop(), **example.STUDY)
    forgetful.context = replace(forgetful.context, cache=Cache(0))
    designs = list(plan.space.designs())[::5]
    shared = [task.evaluate(design) for design in designs]
    assert shared[-4:] == [forgetful.evaluate(design) for design in designs[-4:]]


def test_f1_is_over_the_gestures_with_false_alarms_counted_and_the_bars_are_whole():
    task, design = pinned(null="comp")
    detail = task.inspect(design)
    sheet, null = detail.search, task.null
    assert sheet.scores == task.evaluate(design).scores
    assert set(sheet.scores) == {figure.name for figure in task.figures if not figure.modelled}
    matrix = np.sum(list(sheet.by_group.values()), axis=0)
    searched_s = sum(each.duration_s for each in task.context.split.search.recordings)
    assert matrix.sum() == pytest.approx(searched_s)
    assert null not in sheet.counted
    assert macro_f1(matrix, sheet.counted) == pytest.approx(sheet.scores["f1"], abs=1e-4)
    false_alarms = matrix[null, list(sheet.counted)].sum() / searched_s
    assert sheet.scores["insertion"] + sheet.scores["overfill"] == pytest.approx(false_alarms)
    [plot] = detail.pictures
    insertions = next(trace for trace in plot.traces if trace.name == "Insertion")
    assert insertions.x == (
        "LDA alone",
        "HMM alone",
        "With null by logistic regression",
        "With null as a class",
        "This design: null by COMP",
    )
    assert insertions.y[-1] == pytest.approx(100 * sheet.scores["insertion"], abs=0.01)
    np.testing.assert_allclose(np.sum([t.y for t in plot.traces], axis=0), 100, atol=0.05)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.usefixtures("noiseless")
def test_a_stored_recogniser_decides_as_the_study_did(rule):
    task, design = pinned(null=rule, jump_s=0.7)
    context, setup = task.context, task.setup(design)
    scored = task.judge(setup, task.cross_validate(setup, context.locked))
    rest, _ = pinned(replace(workshop(), recordings=context.split.search.recordings), null=rule)
    fitted = FittedSpotting.parse(json.loads(rest.fit(design).model_dump_json()), "export")
    counts = fitted.acquire(workshop(), context.split.locked.recordings[0])
    made = fitted.decide(counts)
    np.testing.assert_array_equal(made.decided[scored.segments.decision], scored.decided)
    for seconds in (0, 1, 9):
        early = fitted.decide({k: v[: int(seconds * k.rate_hz)] for k, v in counts.items()})
        np.testing.assert_allclose(early.confidences, made.confidences[:, made.time_s <= seconds])


def test_an_export_whose_fields_do_not_fit_is_refused():
    task, design = pinned(null="comp")
    stored = task.fit(design).model_dump(mode="json")
    for damage in ({"models": stored["models"][::-1]}, {"null": 9}, {"classes": ["a", "b"]}):
        with pytest.raises(UserError, match="do not fit"):
            FittedSpotting.parse(stored | damage, "export")


@pytest.mark.parametrize("scheme", ["personal", "user_adapted", "blocks"])
def test_other_schemes_score_and_fit(scheme):
    task, design = pinned(workshop(2, 6), {"scheme": scheme, "folds": 2}, null="logistic")
    assert task.evaluate(design).scores["f1"] > 0.7
    assert task.fit(design, "s0" if scheme == "personal" else None).rule.kind == "logistic"


def test_a_sensor_that_feeds_both_recognisers_is_paid_once():
    def figures(recognisers):
        space = {"acc": {"rate_hz": 25}, "lda_frame_s": 1, "recognisers": recognisers}
        task, design = pinned(sensors="acc", null="class", **space)
        design = type(design)({**design, "acc.feeds": "both"})
        return task.price(task.cost(design).expected)

    one, both = figures("hmm"), figures("both")
    assert [both[k] for k in ("sensor_acc_uw", "acquisition_uw")] == pytest.approx(
        [one["sensor_acc_uw"], one["acquisition_uw"]]
    )
    assert both["classifier_uw"] > one["classifier_uw"]


def test_wards_own_design_is_tried_first():
    plan, task = planned(workshop(), task="spotting")
    design = task.initial_designs(plan.space)["Ward, COMP"]
    keys = "mic.feeds", "acc.feeds", "lda_frame_s", "hmm_hop_s", "window_s", "jump_s", "null"
    assert [design[key] for key in keys] == ["lda", "hmm", 0.1, 0.025, 2, 2, "comp"]


@pytest.mark.parametrize(
    ("values", "reason"),
    [
        ({"recognisers": "hmm"}, "needs both"),
        ({"jump_s": 3}, "unseen"),
        ({"hmm_hop_s": 1}, "from hmm_hop_s to window_s"),
        ({"mic.feeds": "hmm"}, "no sensor feeds the lda"),
        ({"acc.feeds": "both"}, "fewer than two samples of acc"),
        ({"lda_frame_s": 2}, "2048 inputs"),
    ],
)
def test_a_design_that_cannot_run_is_refused_before_training(values, reason):
    task, design = pinned(null="comp")
    with pytest.raises(Infeasible, match=reason):
        task.cost(type(design)({**design, **values}))


def relabelled(**names):
    def change(recording):
        spans = (replace(span, label=names.get(span.label, span.label)) for span in recording.spans)
        return replace(recording, spans=tuple(spans))

    return changed(workshop(), change)


def of_one_label_each():
    pieces = (r.cut(s.start_s, s.end_s) for r in workshop().recordings for s in r.spans)
    return replace(workshop(), recordings=tuple(pieces))


@pytest.mark.parametrize(
    ("data", "study", "message"),
    [
        (lambda: relabelled(null="rest"), {}, "no null.*hammer, rest.*null_label.*unlabelled"),
        (workshop, {"options": {"null_label": "nul"}}, "null_label: unknown.*mean 'null'"),
        (lambda: relabelled(saw="NULL"), {}, "both mean null"),
        (workshop, {"space": {"recognisers": "lda", "null": "comp"}}, "space.null: comp compares"),
        (workshop, {"space": {"window_s": 1, "jump_s": 2}}, "space.jump_s: the longest window_s"),
        (workshop, {"space": {"hmm_frame_s": 0.1, "hmm_hop_s": 0.2}}, "space.hmm_hop_s: the long"),
        (
            of_one_label_each,
            {"space": {"window_s": 4, "jump_s": 4}},
            "may not exceed max_delay_s, which is 3 s",
        ),
        (workshop, {"space": {"hmm_states": 0}}, "space.hmm_states"),
        (workshop, {"space": {"mic": {"feeds": "fft"}}}, "space.mic.feeds: unknown"),
    ],
)
def test_mistakes_get_a_clear_message(data, study, message):
    with pytest.raises(UserError, match=message):
        planned(data(), task="spotting", **study)


def test_clips_and_overlapping_labels_get_a_clear_message():
    clips = changed(workshop(), lambda r: replace(r, spans=r.spans[1:2]))
    with pytest.raises(UserError, match="needs continuous recordings"):
        planned(replace(clips, clips=True), task="spotting")
    with pytest.raises(UserError, match=r"take0: the labels 'saw' and 'null' overlap at 3 s"):
        changed(workshop(), lambda r: replace(r, spans=(Span(0, 4, "saw"), Span(3, 9, "null"))))


def test_a_lone_gesture_is_spotted_by_training_on_null():
    lone = relabelled(**dict.fromkeys(["drill", "file", "hammer", "sand"], "null"))
    plan, task = planned(lone, **example.STUDY)
    assert any("leaves out comp, logistic, threshold" in notice for notice in plan.notices)
    assert task.evaluate(next(plan.space.designs())).scores["f1"] > 0.6


def test_from_files_to_predictions_with_a_time_error_as_the_objective(tmp_path):
    data, out = write_csv_files(activities(), tmp_path / "data"), tmp_path / "out"
    (study := tmp_path / "study.toml").write_text(
        'task = "spotting"\nobjectives = ["serious_error", "power_uw"]\n'
        'data.pattern = "{subject}/*.csv"\noptions.null_label = "sit"\n'
    )
    assert (
        wattfront("run", study, "--data", data, "--out", out, "--trials", 8, "--jobs", 1).code == 0
    )
    best = min(json.loads(wattfront("front", out, "--json").out), key=lambda t: t["serious_error"])
    assert best["test_serious_error"] < 0.3
    exported = wattfront("export", out, "--pick", best["trial"], "--out", tmp_path / "export")
    assert exported.code == 0
    lines = wattfront("predict", tmp_path / "export", data / "s0/take0.csv").out.splitlines()
    assert {line.split(",")[1] for line in lines[1:]} == {"sit", "walk", "run"}


def ragged(rng):
    """Recordings too short for a window, rare and brief gestures, gaps and a dead axis."""
    arrays, labels = [], []
    for runs in [14, 14, 14, *rng.integers(1, 6, 3)]:
        names = rng.choice(["null", "a", "b", "rare", None], runs, p=[0.3, 0.3, 0.25, 0.05, 0.1])
        labels.append(np.repeat(names, rng.choice([3, 20, 60], runs)))
        arrays.append(rng.normal(0, [1, 0], (len(labels[-1]), 2)))
    return from_arrays(arrays, labels, channels=["acc_x", "acc_y"], rate_hz=25)


@settings(max_examples=25)
@given(st.integers(0, 9999))
@pytest.mark.filterwarnings("error")
def test_any_design_on_ragged_data_is_scored_or_refused(seed):
    rng = np.random.default_rng(seed)
    scoring = {"max_delay_s": float(rng.choice([0, 3])), "folds": 2, "scheme": "recordings"}
    try:
        plan, task = planned(ragged(rng), task="spotting", scoring=scoring)
    except UserError as error:
        assume("lies in one fold only" not in str(error))
        raise
    for genes in plan.space.random(rng, 6):
        design = plan.space.decode(genes)
        try:
            scores = task.evaluate(design).scores
        except Infeasible:
            continue
        shares = (score / (1440 if "min_per_day" in name else 1) for name, score in scores.items())
        assert all(0 <= share <= 1 + 1e-9 for share in shares)
        assert task.inspect(design).search.scores == scores
        FittedSpotting.parse(json.loads(task.fit(design).model_dump_json()), "export")
