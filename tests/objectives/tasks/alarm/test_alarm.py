"""The alarm task: its operating point, its figures, and what its user is told."""

from dataclasses import replace

import numpy as np
import pytest

from objectives import UserError, from_arrays
from objectives.evaluation.feature_source import CountSource
from objectives.recordings.dataset import Span
from objectives.tasks.alarm import setup as fitting
from objectives.tasks.alarm.rates import remarks
from optimizer import run_study
from optimizer.results.cautions import no_answer
from tests.objectives.tasks.alarm.example import RATE_HZ, STUDY, dataset, pinned, relabelled, wrist
from tests.parity import counts_of
from tests.synthetic import CHANNELS, planned

EVERY_PERIOD = {"trigger": "period", "peak_threshold": None, "confirm": "1 of 1"}
MEMORISING = {"classifier": "extra_trees", "extra_trees_trees": 8, "extra_trees_depth": 12}


def at_random(seed, subjects=6):
    """Events of 1 s that lie anywhere in their 20 s, whatever the signal does."""
    rng = np.random.default_rng(seed)

    def spans(recording):
        at_s = 0.0
        for start_s in np.arange(0, recording.duration_s, 20):
            begins_s = start_s + rng.uniform(3, 16)
            yield from (Span(at_s, begins_s, "null"), Span(begins_s, at_s := begins_s + 1, "fall"))
        yield Span(at_s, recording.duration_s, "null")

    return relabelled(dataset(("clap",) * 40, subjects, seed), spans)


def test_falls_are_found_at_the_rate_that_is_asked_for():
    task, design = pinned()
    scores = task.evaluate(design).scores
    assert (scores["events"], scores["sensitivity"] > 0.9) == (20, True)
    assert scores["false_alarms_per_day"] <= 1000
    # A fall's label starts 0.4 s before its peak. The segments end 1.24 s after, and then a period.
    assert 1.6 < scores["delay_s"] < 0.5 + 1.24 + 0.5
    # Each of 5 recordings loses 3 s around each fall, and what its segments need at both ends.
    assert scores["null_hours"] * 3600 / 5 == pytest.approx(96 - 12 - 2.7, abs=0.3)


def test_an_alarm_that_is_ready_too_late_finds_nothing():
    task, design = pinned(tables={"scoring": {"max_delay_s": 0.5}})
    assert task.evaluate(design).scores["sensitivity"] == 0


def chance_and_rate(asked):
    found = []
    for seed in range(3):
        options, tables = {"false_alarms_per_day": asked}, {"scoring": {"test_share": 0}}
        task, design = pinned(
            at_random(seed), options, tables, **EVERY_PERIOD, **MEMORISING, hold_off_s=0.5
        )
        scores = task.evaluate(design).scores
        found.append([scores["sensitivity"], scores["false_alarms_per_day"]])
    return np.mean(found, axis=0)


def test_events_at_random_are_found_by_chance_alone_and_the_rate_holds():
    sensitivity, rate = chance_and_rate(4000)
    assert rate == pytest.approx(4000, rel=0.25)
    # An event and its tolerance last 3 s. Alarms come in runs, which finds a little less.
    assert sensitivity == pytest.approx(1 - np.exp(-3 * rate / 86_400), abs=0.05)


def test_the_same_test_fails_if_a_threshold_is_set_on_what_the_model_learnt_from(monkeypatch):
    monkeypatch.setattr(fitting, "_without", lambda train, held: train)
    assert chance_and_rate(4000)[1] > 2 * 4000


def test_a_study_of_random_events_has_no_answer(tmp_path):
    study = STUDY | {
        "options": {"false_alarms_per_day": 2000},
        "limits": {"max_false_alarms_per_day": 1e4, "min_sensitivity": 0},
    }
    results = run_study(study, data=at_random(0), out=tmp_path, trials=4, jobs=1)._results()
    assert "no answer" in no_answer(results, results.recommendation.trial)


def test_always_firing_breaks_the_limit_and_never_firing_finds_nothing():
    task, design = pinned(**EVERY_PERIOD)
    setup, store = task.setup(design), task.context.search
    fitted, limit = task.cross_validate(setup, store).fitted, task.context.limits

    def scores(**changes):
        changed = [each.model_copy(update=changes) for each in fitted]
        return task.judge(setup, task.try_on(store, changed)).scores()

    sure = fitted[0].model.model_copy(update={"biases": np.array([1e6, 0], dtype=np.float32)})
    always, never = scores(model=sure), scores(threshold=65_535)
    assert always["sensitivity"] == 1
    assert always["false_alarms_per_day"] > 10 * limit["max_false_alarms_per_day"]
    assert (never["sensitivity"], never["false_alarms_per_day"], never["f1"]) == (0, 0, 0)
    assert task.inspect(design).baseline.constant == 0


def test_a_design_that_overshoots_the_rate_or_never_fires_is_not_on_the_front(tmp_path):
    study = run_study(STUDY, data=dataset(), out=tmp_path, trials=4, jobs=1)
    goals, figures = study._results().goals, study.front()[-1].figures
    assert goals.lead.name == "sensitivity"
    assert not goals.excess(figures)
    assert goals.excess(figures | {"false_alarms_per_day": 1500})
    assert goals.excess(figures | {"false_alarms_per_day": 0, "sensitivity": 0})


def test_an_event_is_learnt_from_its_peak_wherever_its_label_lies():
    """So a recording that is merely said to hold one teaches the same."""
    rng = np.random.default_rng(0)
    names = ["fall", "null", "null"] * 18
    clips = [wrist(rng, [name if name == "fall" else "clap"])[0] for name in names]
    people = [f"s{index // 9}" for index in range(len(names))]
    data = from_arrays(clips, names, channels=CHANNELS, rate_hz=RATE_HZ, subjects=people)

    def around_the_middle(recording):
        return (
            replace(s, start_s=2.4, end_s=3.6) if s.label == "fall" else s for s in recording.spans
        )

    (whole, design), (exact, _) = pinned(data), pinned(relabelled(data, around_the_middle))
    assert whole.fit(design).model.model_dump() == exact.fit(design).model.model_dump()
    scores = whole.evaluate(design).scores
    assert scores["sensitivity"] > 0.9
    assert 1.24 <= scores["delay_s"] < 1.24 + 0.5  # from the trigger, since the label doesn't say


def test_each_kind_has_its_figures_and_its_limits():
    tables = {"limits": {"min_sensitivity": {"knock": 0.5}}}
    task, design = pinned(dataset(("clap", "fall", "knock", "fall") * 3), tables=tables)
    scores = task.evaluate(design).scores
    assert {figure.name for figure in task.figures if not figure.modelled} == set(scores)
    fall, knock = scores["sensitivity.fall"], scores["sensitivity.knock"]
    assert min(fall, knock) > 0.7
    assert scores["sensitivity"] == pytest.approx((2 * fall + knock) / 3)
    each = (scores[f"false_alarms_per_day.{kind}"] for kind in ("fall", "knock"))
    assert scores["false_alarms_per_day"] == pytest.approx(sum(each))


def test_unlabelled_time_is_not_null():
    def first_half(recording):
        return (s for s in recording.spans if s.label == "fall" or s.end_s < 48)

    whole, half = (
        task.evaluate(design).scores
        for task, design in (pinned(), pinned(relabelled(dataset(), first_half)))
    )
    assert half["events"] == whole["events"]
    assert half["null_hours"] < 0.5 * whole["null_hours"]


def test_the_day_weights_the_false_alarms_and_the_report_says_where_they_came_from():
    """Some claps are just like falls, and those are in a kind of null of their own."""

    def spans(recording):
        return (replace(s, label="sport") if s.start_s > 40 else s for s in recording.spans)

    data, options = relabelled(dataset(), spans), {"events": ["fall"], "false_alarms_per_day": 500}
    found = []
    for sport in (12, 0.5):
        task, design = pinned(data, options, {"day": {"sport": sport, "null": 24 - sport}})
        found.insert(0, task.evaluate(design).scores)
    assert found[0]["sensitivity"] > found[1]["sensitivity"] + 0.3
    assert found[0]["false_alarms"] > 2 * found[1]["false_alarms"]
    plots = {plot.title: plot.traces for plot in task.inspect(design).pictures}
    assert plots["False alarms in each kind of null"][0].y[-1] == "sport"
    assert set(plots["The recordings with the most false alarms"][0].y) <= {
        r.name for r in data.recordings
    }
    assert sum(title.startswith(("Missed", "The most confident", "Delay")) for title in plots) == 3
    line, _, point = plots["Sensitivity against false alarms, in the folds"]
    assert point.y[0] == pytest.approx(found[0]["sensitivity"])
    assert list(line.y) == sorted(line.y)
    assert line.y[0] <= point.y[0] < line.y[-1]


@pytest.mark.parametrize("scoring", [{"folds": 2}, {"scheme": "blocks"}, {"scheme": "personal"}])
def test_a_threshold_is_found_however_the_folds_are_made(scoring):
    data = dataset(("clap", "fall", "clap") * 12, subjects=4 if "folds" in scoring else 1)
    task, design = pinned(data, tables={"scoring": scoring})
    assert task.evaluate(design).scores["sensitivity"] > 0.8
    alarm = task.fit(design)
    assert 10 <= len(alarm.decide(counts_of(alarm, data)[0]).decided) <= 16


def test_the_segments_lie_around_the_trigger_and_the_angle_is_between_their_means():
    task, design = pinned(features="mean", axes="x+y+z")
    alarm = task.fit(design)
    counts = counts_of(alarm, task.context.dataset)[0]
    (samples,), source = counts.values(), CountSource(counts)
    fired, columns = (
        alarm.trigger.triggers(source),
        alarm.segments.table(source, alarm.trigger).columns,
    )
    assert len(fired.age) == 12
    for position_us, column in zip(fired.position_us, columns.T, strict=True):
        end = position_us * RATE_HZ // 10**6
        assert np.linalg.norm(samples[end - 12 : end + 12].astype(float), axis=1).argmax() == 11
        means = np.array(
            [samples[end + a : end + b].mean(0) for a, b in ((-31, -6), (-6, 6), (6, 31))]
        )
        units = means / np.linalg.norm(means, axis=1, keepdims=True)
        assert column[:9] == pytest.approx(means.ravel(), abs=1e-3)
        assert column[9:] / 2**14 == pytest.approx(
            (units @ units.T)[np.triu_indices(3, 1)], abs=2e-3
        )


@pytest.mark.parametrize(
    ("study", "said"),
    [
        ({"options": {"events": ["fal"]}}, "options.events: unknown class 'fal'"),
        ({"options": {"events": ["fall", "null"]}}, 'set unlabelled = "null"'),
        ({"options": {"false_alarms_per_day": 0}}, "false_alarms_per_day"),
        ({"options": {"tolerance_s": 50}}, "all null time is within options.tolerance_s"),
        ({"space": {"confirm": "3 of 2"}}, "space.confirm: '3 of 2' is not a confirmation"),
        ({"space": {"before_s": -1}}, "space.before_s"),
        ({"space": {"angles": "yes"}}, "neither true nor false"),
        ({"space": {"trigger": "period", "peak_threshold": 2}}, "space.peak_threshold"),
        ({"space": {"smoother": "forward"}}, "does not apply"),
        ({"space": {"transmit": "raw"}}, "space.transmit"),
    ],
)
def test_a_mistake_in_the_study_is_named(study, said):
    with pytest.raises(UserError, match=said):
        planned(dataset(subjects=4), task="alarm", **study)


def test_a_rate_that_the_recordings_cannot_show_is_told_before_the_search():
    plan, _ = planned(dataset(), task="alarm", options={"false_alarms_per_day": 1})
    (notice,) = (each for each in plan.notices if "cannot show" in each)
    assert "0.12 h of null" in notice
    assert "at least 72 h" in notice


def test_segments_that_outlast_the_recordings_of_null_win_nothing():
    """They could raise no false alarm, and so would take the lowest threshold."""
    rng, names = np.random.default_rng(0), ["fall", "null", "null"] * 18
    clips = [wrist(rng, ["fall"])[0] for _ in names]
    clips = [
        clip if name == "fall" else clip[:110] for clip, name in zip(clips, names, strict=True)
    ]
    people = [f"s{index // 9}" for index in range(len(names))]
    data = from_arrays(clips, names, channels=CHANNELS, rate_hz=RATE_HZ, subjects=people)
    task, design = pinned(data, before_s=2, after_s=2)
    scores = task.evaluate(design).scores
    assert (scores["sensitivity"], scores["false_alarms"]) == (1, 0)
    assert scores["null_hours"] < task.context.limits["min_null_hours"]


def test_turned_copies_add_no_events_no_hours_and_no_certainty():
    plain, worn = (
        task.evaluate(design).scores
        for task, design in (pinned(), pinned(tables={"wear": {"turns": ["x -y z"]}}))
    )
    for name in ("events", "null_hours", "sensitivity_low", "false_alarms_high"):
        assert worn[name] == pytest.approx(plain[name], rel=0.1)
    task, design = pinned(tables={"wear": {"turns": ["x -y z"]}})
    assert 0.9 < max(task.inspect(design).pictures[0].traces[0].y) <= 1


def test_a_few_samples_raise_nothing():
    task, design = pinned()
    alarm = task.fit(design)
    for count in (0, 3):
        assert not len(alarm.decide({alarm.inputs[0]: np.zeros((count, 3), np.int16)}).decided)


def test_repeats_are_told_beside_the_counts():
    task, design = pinned(dataset())
    scores, options = task.evaluate(design).scores, {"false_alarms_per_day": 24}
    assert "3 alarms for events that" in remarks(options, {**scores, "repeats": 3}, "the folds")[0]
    assert "already found" not in remarks(options, {**scores, "repeats": 0}, "the folds")[0]
