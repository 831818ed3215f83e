"""An alarm's export: its threshold, its rate on new recordings, and its summaries."""

import json
import runpy
from dataclasses import replace

import numpy as np
import pytest

from objectives import UserError
from objectives.recordings.dataset import Span
from optimizer import evaluate_export, load_export, run_study
from optimizer.export.vectors import vectors_of
from tests.objectives.tasks.alarm.example import SIMPLE, STUDY, dataset, pinned, relabelled
from tests.parity import counts_of, run_c
from tests.synthetic import SMALL_SPACE, activities, wattfront, write_csv_files


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """Half of these claps turn the wrist as a fall does, so the threshold matters."""

    def spans(recording):
        return (replace(s, label="null") if s.start_s > 48 else s for s in recording.spans)

    folder = tmp_path_factory.mktemp("alarm")
    data = write_csv_files(relabelled(dataset(), spans), folder / "data")
    study = STUDY | {
        "space": SIMPLE,
        "options": {"false_alarms_per_day": 500},
        "data": {"pattern": "{subject}/*.csv"},
    }
    run_study(
        study | {"limits": {"max_false_alarms_per_day": 5000, "min_sensitivity": 0}},
        data=data,
        out=folder / "run",
        jobs=1,
    )
    assert wattfront("export", folder / "run", "--out", folder / "plain").code == 0
    return folder


def test_an_export_moves_the_threshold_and_is_scored_there(finished):
    flags = "--false-alarms-per-day", 3000, "--format", "c"
    ran = wattfront("export", finished / "run", "--out", finished / "eager", *flags)
    assert "against a target of 3000" in ran.err
    plain, eager = (load_export(finished / name) for name in ("plain", "eager"))
    assert eager._recogniser.threshold < plain._recogniser.threshold
    assert eager._recogniser.model.model_dump() == plain._recogniser.model.model_dump()
    assert eager._origin.scores["sensitivity"] > plain._origin.scores["sensitivity"] + 0.3
    assert eager._origin.expected_lead is None
    assert "another operating point" in (finished / "eager" / "DATASHEET.md").read_text()
    ran = wattfront(
        "export", finished / "run", "--out", finished / "bad", "--false-alarms-per-day", -1
    )
    assert (ran.code, "false_alarms_per_day" in ran.err) == (2, True)


def test_another_task_has_no_rate_to_move(tmp_path):
    study = run_study({"space": SMALL_SPACE}, data=activities(), out=tmp_path, trials=1, jobs=1)
    with pytest.raises(UserError, match="--false-alarms-per-day does not apply"):
        study.export(tmp_path / "out", false_alarms_per_day=3)


def test_recordings_with_no_event_give_the_rate_of_false_alarms(finished, tmp_path):
    field = relabelled(dataset(("fall", "clap") * 5, subjects=2, seed=7), lambda _: ())
    write_csv_files(field, tmp_path)
    ran = wattfront("evaluate", finished / "plain", tmp_path)
    assert (ran.code, "--unlabelled" in ran.err) == (2, True)
    ran = wattfront("evaluate", finished / "plain", tmp_path, "--unlabelled", "null", "--json")
    found, alarms = json.loads(ran.out), load_export(finished / "plain").predict(field)
    assert (found["sensitivity"], found["delay_s"], found["events"]) == (None, None, 0)
    assert found["false_alarms"] == len(alarms) > 0
    assert found["false_alarms_per_day"] == pytest.approx(len(alarms) * 24 / found["null_hours"])
    assert "cannot show a rate of 500" in found["remarks"][1]
    assert evaluate_export(finished / "plain", field, unlabelled="null")["false_alarms"] == len(
        alarms
    )
    assert (
        "h of null"
        in wattfront("evaluate", finished / "plain", tmp_path, "--unlabelled", "null").out
    )
    assert wattfront("evaluate", finished / "plain", tmp_path, "--unlabelled", "nul").code == 2


@pytest.mark.parametrize(
    "damage",
    [
        lambda alarm: alarm["trigger"].update(before=1),
        lambda alarm: alarm["segments"].update(angles=[[0, 9]]),
        lambda alarm: alarm.update(events=[5]),
        lambda alarm: alarm["raising"].update(among=40),
        lambda alarm: alarm["segments"]["segments"].pop(),
    ],
)
def test_a_recogniser_whose_fields_do_not_fit_is_refused(finished, damage):
    alarm = load_export(finished / "plain")._recogniser
    fields = alarm.model_dump(mode="json")
    type(alarm).parse(fields, "whole")
    damage(fields)
    with pytest.raises(UserError, match="damaged"):
        type(alarm).parse(fields, "damaged")


def test_a_summary_counts_the_alarms_and_changes_no_score(tmp_path):
    data, space = dataset(), SIMPLE | {"transmit": "summary", "summary_s": 30}
    study = run_study(STUDY | {"space": space}, data=data, out=tmp_path, jobs=1)
    task, design = pinned(data)
    assert task.evaluate(design).scores.items() <= study.trials()[0].figures.items()
    alarm = study.export(tmp_path / "c", format="c")._recogniser
    counts = counts_of(alarm, data, 1)
    (said,), made = run_c(alarm, counts), alarm.decide(counts[0])
    assert (said.time_us, said.decided) == (
        np.rint(made.time_s * 1e6).tolist(),
        made.decided.tolist(),
    )
    decode = runpy.run_path(str(tmp_path / "c/decoders/har_summary.py"))["decode"]
    sent = [
        decode(bytes(each.astype(int).tolist())) for each in said.further["summary"] if len(each)
    ]
    falls = np.histogram(
        made.time_s[made.decided == 0], alarm.trigger.first_s - 0.25 + np.arange(4) * 30
    )[0]
    assert [each["alarms"] for each in sent] == [{"fall": n, "null": 0} for n in falls]
    assert falls.sum() == 4


def test_the_self_test_holds_an_alarm_though_no_event_lies_amid_its_label(finished):
    def before_any_event(_):
        return [Span(0, 1, "fall")]

    alarm = load_export(finished / "plain")._recogniser
    assert len(vectors_of(alarm, relabelled(dataset(), before_any_event))[1].time_s) > 0
