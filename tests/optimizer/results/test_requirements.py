"""Lead scores, requirements and cautions, through the commands. All data here is synthetic."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest

from objectives import UserError
from optimizer import evaluate_export, open_study, run_study, validate_study
from optimizer.results.failures import by_cause
from tests.examples import example
from tests.needs import ROOT
from tests.optimizer.storage.test_stored_studies import unpacked
from tests.synthetic import SMALL_SPACE, activities, pinned, planned, wattfront, write_csv_files

TIME_ERROR = "time_error_min_per_day"


def words(text):
    return " ".join(text.split())


def rows_of(folder, *flags):
    return json.loads(wattfront("front", folder, "--json", *flags).out)


def recommended(folder, *flags):
    return next(row for row in rows_of(folder, *flags) if "recommended" in row["picks"])


@pytest.mark.parametrize(
    ("task", "lead"),
    [
        ("classification", TIME_ERROR),
        ("classification", "worst_recall"),
        ("classification", "auc"),
        ("transitions", "strict_f1"),
        ("spotting", "serious_error"),
        ("allocation", "error"),
    ],
)
def test_the_first_score_among_the_objectives_leads(tmp_path, task, lead):
    file, dataset = example(task)
    file = file | {"objectives": ["power_uw", lead]}
    for trials in (4, 8):
        study = run_study(file, data=dataset, out=tmp_path, trials=trials, jobs=1)
    row, results = recommended(tmp_path), study._results()
    assert row[f"expected_{lead}_low"] <= row[f"expected_{lead}"] <= row[f"expected_{lead}_high"]
    searched, expected, baseline = (
        results.lead.sign * row[kind + lead] for kind in ("", "expected_", "baseline_")
    )
    assert baseline < expected <= searched + 0.01 * results.lead.scale
    assert {f"test_{lead}", "f1", "test_f1", "expected_f1"} <= set(row)
    detail = results.details[row["trial"]]
    assert detail.stress[0].score == pytest.approx(row[lead])
    assert detail.learning_curve.scores[-1] == pytest.approx(row[lead])
    assert study.figures()["Front"].layout.yaxis.title.text == results.lead.heading
    export = study.export(tmp_path / "c", pick="recommended", format="c")
    sheet = (tmp_path / "c/DATASHEET.md").read_text(encoding="utf-8")
    assert f"is **{results.lead.amount(row[f'expected_{lead}'])}**" in sheet
    assert evaluate_export(export, dataset)[lead] >= 0


def test_nested_cross_validation_pools_the_lead_score(tmp_path):
    file = {"space": SMALL_SPACE, "objectives": [TIME_ERROR, "power_uw"]}
    file["scoring"] = {"test_share": 0.34}
    found = validate_study(file, data=activities(), out=tmp_path, trials=2, jobs=1)
    by_fold = [open_study(each).pick("best").test[TIME_ERROR] for each in tmp_path.glob("fold-*")]
    assert found["picks"]["best"][TIME_ERROR] == pytest.approx(np.mean(by_fold), abs=1e-4)


def test_the_time_error_of_a_trial_is_a_mean_over_all_its_people():
    """There are more of them than a trial keeps apart."""
    task, design = pinned(activities(subjects=45, seconds=4), features="mean")
    matrices = np.array(list(task.inspect(design).search.by_subject.values()))
    gaps = np.abs(matrices.sum(axis=2) - matrices.sum(axis=1)[:, :-1]).mean(axis=1)
    assert len(matrices) > 32
    assert task.evaluate(design).scores[TIME_ERROR] == pytest.approx(
        np.mean(gaps / matrices.sum(axis=(1, 2))) * 1440, rel=1e-3
    )


def test_a_limit_on_one_class_holds_for_the_front(tmp_path):
    limits = {"min_recall": {"walk": 0.8}, "min_precision": {"run": 0.8}}
    file = {"space": SMALL_SPACE, "limits": limits}
    for trials in (12, 24):
        study = run_study(file, data=activities(), out=tmp_path, trials=trials, jobs=1)
    assert any(trial.figures["recall.walk"] < 0.8 for trial in study.trials())
    for trial in study.front():
        matrix = np.sum(list(study._store.detail(trial.number).search.by_group.values()), axis=0)
        recall, precision = matrix[2, 2] / matrix[2].sum(), matrix[0, 0] / matrix[:, 0].sum()
        assert trial.figures["recall.walk"] == pytest.approx(recall, abs=1e-3)
        assert min(recall, precision) > 0.799


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"limits": {"min_recall": {"wlak": 0.8}}}, "wlak.*walk"),
        ({"limits": {"min_recall": 0.8}}, r"min_recall\.CLASS"),
        ({"limits": {"min_time_error_min_per_day": 5}}, "max_time_error_min_per_day"),
        ({"objectives": ["worst_recal", "power_uw"]}, "worst_recall"),
    ],
)
def test_a_wrong_score_is_named(tables, message):
    with pytest.raises(UserError, match=message):
        planned(activities(), space=SMALL_SPACE, **tables)


def test_a_budget_gives_the_best_design_within_it(finished, tmp_path):
    front = rows_of(finished.folder)
    budget_uw = front[len(front) // 2]["power_uw"] + 1e-6
    flags = "--max-power", f"{budget_uw}uW"
    row = recommended(finished.folder, *flags)
    assert row["f1"] > max(r["f1"] for r in front if r["power_uw"] <= budget_uw) - 0.005
    assert row["power_uw"] <= budget_uw
    printed = words(wattfront("front", finished.folder, *flags).out)
    assert f"Recommended: trial {row['trial']}," in printed
    assert "No requirement" not in printed
    assert "No requirement was given" in wattfront("front", finished.folder).out
    exported = wattfront("export", finished.folder, "--max-power", "1W", "--out", tmp_path)
    assert exported.out.startswith(
        f"Trial {recommended(finished.folder, '--max-power', '1W')['trial']}:"
    )


def test_an_expected_score_gives_the_cheapest_design_that_reaches_it(finished):
    front = rows_of(finished.folder)
    wanted = round(front[len(front) // 2]["expected_f1"], 3)
    first = next(row for row in front if round(row["expected_f1"], 3) >= wanted)
    assert recommended(finished.folder, "--min-expected", wanted)["trial"] == first["trial"]
    assert finished.pick(min_expected=wanted).number == first["trial"]
    refused = wattfront("front", finished.folder, "--min-expected", 1.5)
    assert refused.code == 2
    assert "The nearest is trial" in refused.err


def test_min_f1_goes_by_the_search_and_warns_of_a_lower_expected_score(finished, tmp_path):
    row = max(rows_of(finished.folder), key=lambda row: row["f1"] - row["expected_f1"])
    flags = "--pick", "cheapest", "--min-f1", row["f1"], "--out", tmp_path
    ran = wattfront("export", finished.folder, *flags)
    assert ran.out.startswith(f"Trial {row['trial']}:")
    assert f"but expect {row['expected_f1']:.3f}" in ran.err


def test_the_table_fits_100_columns_and_the_recommendation_comes_last(finished):
    *lines, last = wattfront("front", finished.folder).out.splitlines()
    assert max(map(len, lines)) <= 100
    assert sum(" Hz, " in line and "µW" in line for line in lines) == len(finished.front())
    assert last.startswith("Next: wattfront export")


def test_a_long_latency_is_told_with_the_limit_that_binds_it(finished, tmp_path):
    printed = words(wattfront("front", finished.folder).out)
    latency_s = finished.pick("recommended").figures["latency_s"]
    assert f"up to {latency_s:.3g} s to report what happened" in printed
    assert "max_latency_s" in printed
    file = {"space": SMALL_SPACE, "limits": {"max_latency_s": 9}}
    run_study(file, data=activities(), out=tmp_path, trials=2, jobs=1)
    assert "max_latency_s" not in wattfront("front", tmp_path).out


def shuffled(dataset):
    rng, recordings = np.random.default_rng(0), []
    for each in dataset.recordings:
        labels = rng.permutation([span.label for span in each.spans]).tolist()
        spans = (replace(s, label=label) for s, label in zip(each.spans, labels, strict=True))
        recordings.append(replace(each, spans=tuple(spans)))
    return replace(dataset, recordings=tuple(recordings))


def test_where_nothing_can_be_learnt_that_is_said_first(finished, tmp_path):
    study = run_study(
        {"space": SMALL_SPACE}, data=shuffled(activities(10)), out=tmp_path, trials=24, jobs=1
    )
    study.export(tmp_path / "c", format="c")
    assert wattfront("front", tmp_path).out.startswith("Warning: There is no answer here.")
    for name, later in (("report.html", "We recommend"), ("c/DATASHEET.md", "Task:")):
        text = (tmp_path / name).read_text(encoding="utf-8")
        assert text.index("There is no answer") < text.index("Likely causes") < text.index(later)
    assert "no answer" not in wattfront("front", finished.folder).out


def test_the_baseline_is_the_best_constant_answer_in_new_and_stored_studies(finished, tmp_path):
    stored = unpacked("format2.tar.xz", "classification", tmp_path)[0] / "study"
    for folder in (finished.folder, stored):
        # Of three even classes, one has a recall of 1 and a precision of a third.
        assert rows_of(folder)[0]["baseline_f1"] == pytest.approx(0.5 / 3, abs=1e-3)


def test_a_run_of_one_design_passes_on_the_warnings_and_claims_no_search(tmp_path):
    dataset = activities()
    for recording in dataset.recordings:
        recording.signals["acc"].samples[:, 0] = 0
    write_csv_files(dataset, tmp_path / "data")
    (study := tmp_path / "one.toml").write_text(
        'data = { path = "data", pattern = "{subject}/*.csv" }\n[space]\nsensors = "acc"\n'
        'axes = "y+z"\nrate_hz = 25\nbits = 8\nwindow_s = 2\nperiod_s = 1\nfeatures = "std"\n'
        'classifier = "lda"\nsmoother = "none"\n'
    )
    warnings = json.loads(wattfront("check", study, "--json").out)["warnings"]
    ran = wattfront("run", study, "--out", tmp_path, "--jobs", 1)
    wattfront("export", tmp_path, "--format", "c", "--out", tmp_path / "c")
    report = (tmp_path / "report.html").read_text(encoding="utf-8").partition("<script")[0]
    assert warnings
    assert all(f"Warning: {each}" in ran.err for each in warnings)
    assert warnings[0].partition("'")[0] in report
    said = ran.out + report + (tmp_path / "c/DATASHEET.md").read_text(encoding="utf-8")
    assert not re.findall("the search|[Ww]e recommend|Recommended|optimistic|best trade-off", said)


def test_repricing_counts_each_reason_for_which_designs_are_lost(finished, tmp_path):
    # In a gap, so that no design gets under it by sending in another way.
    needs = np.sort([trial.figures["ram_bytes"] for trial in finished.trials()])[10:-10]
    ram_bytes = needs[np.diff(needs).argmax()]
    lost = sum(trial.figures["ram_bytes"] > ram_bytes for trial in finished.trials())
    (board := tmp_path / "small.toml").write_text(
        f'extends = "nrf52840"\nprocessor.ram_bytes = {int(ram_bytes)}'
    )
    assert (
        f": {lost} because RAM needs" in wattfront("front", finished.folder, "--profile", board).err
    )
    reasons = ["no lis3dh", "RAM needs 9", "no lis2dh", "RAM needs 1.5e+03"]
    assert by_cause(reasons) == [
        ("RAM needs 9, or the like", 2),
        ("no lis3dh", 1),
        ("no lis2dh", 1),
    ]


def test_the_optimizer_spells_out_f1_only_in_the_template_of_a_study_file():
    spelt = [p.name for p in (ROOT / "optimizer").rglob("*.py") if b'"f1"' in p.read_bytes()]
    assert spelt == ["init.py"]
