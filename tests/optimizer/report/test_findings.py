import numpy as np
import pytest
from scipy import stats
from sklearn.metrics import f1_score

from objectives.figures import F1
from objectives.metrics.confusion import confusion
from objectives.metrics.detail import ScoreDetail
from objectives.power.sources import figures_by_source
from optimizer.quantities import format_life
from optimizer.report import findings
from optimizer.report.facets import Facet, Group, facets
from optimizer.report.intervals import Resampled
from optimizer.report.page import write_report
from optimizer.report.study_charts import hypervolumes
from optimizer.results.picks import scaled_losses
from optimizer.results.snapshot import Results
from optimizer.trial import Trial
from search_spaces import Design
from tests.optimizer.report.large import enlarged

RNG = np.random.default_rng(0)
TRUTH = RNG.integers(3, size=(20, 40))
SAID = np.where(RNG.random(TRUTH.shape) < RNG.uniform(0.4, 1, (20, 1)), TRUTH, 0)


def sheet(decided):
    by_group = {
        f"g{i}": confusion(truth, said, np.ones(40), 3).tolist()
        for i, (truth, said) in enumerate(zip(TRUTH, decided, strict=True))
    }
    return ScoreDetail(
        scores={}, classes=tuple("abc"), counted=(0, 1, 2), by_group=by_group, by_subject={}
    )


def test_intervals_agree_with_scipys_bootstrap_of_whole_groups():
    def score(groups):
        return f1_score(TRUTH[groups].ravel(), SAID[groups].ravel(), average="macro")

    expected = stats.bootstrap(
        [np.arange(20)], score, n_resamples=600, method="percentile", random_state=1
    )
    assert Resampled({0: sheet(SAID)}).interval(0) == pytest.approx(
        tuple(expected.confidence_interval), abs=0.012
    )


def test_designs_are_compared_group_by_group():
    always_better, one_better = SAID.copy(), SAID.copy()
    always_better[:, :6], one_better[0] = TRUTH[:, :6], TRUTH[0]
    resampled = Resampled({0: sheet(SAID), 1: sheet(always_better), 2: sheet(one_better)})
    assert resampled.interval(1)[0] < resampled.interval(0)[1]
    assert (resampled.alike(0, 1), resampled.alike(0, 2), resampled.alike(0, 9)) == (
        False,
        True,
        None,
    )


def test_savings_and_steps_by_hand(finished):
    points = [(0.86, 20, ["mean"]), (0.88, 50, ["std"]), (0.9, 100, ["mean", "std"])]
    trials = [
        Trial(
            n,
            Design({"features": features}),
            {"f1": f1, "power_uw": uw, "battery_hours": 24_000 / uw},
        )
        for n, (f1, uw, features) in enumerate(points)
    ]
    results = Results(finished.folder, finished._plan, trials, lambda number: None)
    assert findings.savings(results) == [
        "Giving up 0.010 in F1 saves next to nothing among the designs tried.",
        "Giving up 0.030 in F1 saves 50% of the power: trial 1 reaches 0.880 at 50 µW, "
        "and lasts 20 days instead of 10 days.",
        "Giving up 0.050 in F1 saves 80% of the power: trial 0 reaches 0.860 at 20 µW, "
        "and lasts 50 days instead of 10 days.",
        "This rests on 3 trials, too few to rely on.",
    ]
    first = findings.steps(results.plan.space, results.front, Resampled({}), F1)[0]
    assert (first.changes, first.gain, first.power_share) == (
        "features +std −mean",
        pytest.approx(0.02),
        1.5,
    )


def test_facets_agree_with_a_data_frame(finished):
    table = finished.table()
    assert table.filter("front")["trial"].to_list() == sorted(t.number for t in finished.front())
    facet = next(facet for facet in facets(finished._results()) if facet.title == "sensor set")
    for group in facet.groups:
        rows = table.filter(table["sensors"] == group.name)
        assert (group.trials, group.best.figures["f1"]) == (len(rows), rows["f1"].max())
        scarce = findings.facet_sentence(facet, F1).partition("Too few")[2]
        assert (f" {group.name} (" in scarce) == (len(rows) < 10)


def test_a_rare_value_is_doubted_but_its_lead_is_not_hidden():
    def group(name, trials, f1):
        return Group(name, trials, [Trial(0, Design({}), {"f1": f1, "power_uw": 20})])

    groups = [group("fft", 7, 0.9), group("mean", 573, 0.8), group("dct", 20, 0.4)]
    assert findings.facet_sentence(Facet("feature", True, 600, groups, []), F1) == (
        "The best F1 found is 0.900 at 20 µW with fft; 0.800 at 20 µW with mean. "
        "Too few trials to judge designs with fft (7), dct (20)."
    )


def test_short_battery_lives_can_be_told_apart():
    lives = [format_life(hours) for hours in (1.54, 49.3, 55.6, 99.7, 187.2, 770, 30_000)]
    assert lives == [f"{n} hours" for n in (1.5, 49, 56, 99.7, 187)] + ["32 days", "3.4 years"]


def test_hypervolume_agrees_with_counting_on_a_grid(finished):
    results = finished._results()
    losses, grid = scaled_losses(results.within, results.plan.goals), np.linspace(0, 1.1, 500)

    def counted(trials):
        return np.any([np.outer(grid >= a, grid >= b) for a, b in losses[:trials]], axis=0).sum()

    counts, shares = hypervolumes(results)
    assert shares[::13] == pytest.approx([counted(n) / counted(80) for n in counts[::13]], abs=0.01)


def test_each_figure_stands_under_its_own_source(finished):
    by_key = {
        key: (source.grade, figures)
        for key, source, figures in figures_by_source(finished._plan.profile)
    }
    assert by_key["radio.drift_ppm"] == ("quoted", ["drift_ppm = 42"])
    assert "bits_per_s = 1e+06" in by_key["radio"][1]


def test_the_report_of_50_000_trials_is_under_15_mb(finished, tmp_path):
    results = enlarged(finished, 50_000, tmp_path / "large")
    assert len(results.front) > 500
    assert write_report(results).stat().st_size < 15e6
