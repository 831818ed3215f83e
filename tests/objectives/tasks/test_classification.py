from dataclasses import replace

import numpy as np
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.metrics import f1_score

from objectives import UserError, from_arrays
from objectives.cache import Cache
from objectives.errors import Infeasible
from objectives.metrics.confusion import macro_f1
from tests.synthetic import activities, pinned, planned


@pytest.fixture(scope="module")
def dataset():
    return activities()


@pytest.mark.usefixtures("in_phase")
def test_f1_equals_a_plain_computation_with_scikit_learn(dataset):
    task, design = pinned(dataset)
    side, windows = task.context.split.search, []
    for recording in side.recordings:
        counts = np.rint(recording.signals["acc"].samples * 512.0)
        ends_s = np.arange(2, 73)
        cut = np.array([counts[25 * (end - 2) : 25 * end] for end in ends_s])
        instants_s = np.arange(0.05, 72, 0.1)
        labels = np.full(len(instants_s), "", dtype="U8")
        for span in recording.spans:
            labels[(instants_s > span.start_s) & (instants_s < span.end_s)] = span.label
        nearest = np.abs(instants_s[:, None] - (ends_s - 1)).argmin(axis=1)
        windows.append(
            (np.c_[cut.mean(1), cut.std(1)], labels[10 * (ends_s - 1) - 1], labels, nearest)
        )
    truth, decided = [], []
    for shard, (table, _, labels, nearest) in zip(side.shards, windows, strict=True):
        others = [w for w, p in zip(windows, side.shards, strict=True) if p != shard]
        x, y = (np.concatenate([w[i] for w in others]) for i in (0, 1))
        model = LinearDiscriminantAnalysis().fit(x[y != ""], y[y != ""])
        truth += list(labels[labels != ""])
        decided += list(model.predict(table)[nearest][labels != ""])
    expected = f1_score(truth, decided, average="macro")
    assert 0.6 < expected < 0.99
    assert task.evaluate(design).scores["f1"] == pytest.approx(expected, abs=1e-6)


def test_every_design_answers_for_the_same_time_and_long_sleep_pays(dataset):
    sheets = [
        task.inspect(design).search
        for task, design in (
            pinned(dataset, window_s=w, period_s=p) for w, p in [(2, 1), (6, 3), (2, 16)]
        )
    ]
    matrices = [np.sum(list(sheet.by_group.values()), axis=0) for sheet in sheets]
    for sheet, matrix in zip(sheets, matrices, strict=True):
        np.testing.assert_allclose(matrix.sum(axis=1), 5 * 2 * 11, atol=0.01)
        # The matrices are stored in whole milliseconds.
        assert macro_f1(matrix) == pytest.approx(sheet.scores["f1"], abs=5e-5)
    assert sheets[2].scores["f1"] < sheets[0].scores["f1"] - 0.2


def test_scores_do_not_depend_on_the_cache_and_cost_bounds_the_evaluation(dataset):
    plan, task = planned(dataset, space={"window_s": [1, 2], "period_s": [1, 4], "forest_trees": 4})
    small = Cache(200_000)
    forgetful = type(task)(replace(task.context, cache=small), task.options)
    evaluated = 0
    for genes in plan.space.random(np.random.default_rng(0), 40):
        design = plan.space.decode(genes)
        try:
            least = task.price(task.cost(design).least)
        except Infeasible:
            continue
        evaluation = task.evaluate(design)
        assert forgetful.evaluate(design) == evaluation
        assert small.used_bytes <= 200_000
        for figure in ("power_uw", "latency_s", "ram_bytes", "flash_bytes"):
            assert least[figure] <= task.price(evaluation.workload)[figure] * (1 + 1e-12)
        evaluated += 1
    assert evaluated > 20


def single_labels(clips):
    arrays = [np.zeros((100, 1))] * 8
    return from_arrays(arrays, list("ab") * 4, channels=["acc_x"], rate_hz=25, clips=clips)


@pytest.mark.parametrize(("clips", "periods_s"), [(True, (1,)), (False, (0.5, 1, 2, 3))])
def test_sleep_is_never_free(clips, periods_s):
    plan, _ = planned(single_labels(clips))
    assert plan.space.loci["period_s"][0].values == periods_s
    with pytest.raises(UserError, match="period_s"):
        planned(single_labels(clips), space={"period_s": [1, 8]})


def test_lists_are_searched_and_values_are_pinned(dataset):
    space = {
        "sensors": "acc + gyro",
        "rate_hz": [10, 25],
        "window_s": 2,
        "overlap": 0.5,
        "features": [["mean"], ["mean", "std"]],
        "classifier": "lda",
        "smoother": "none",
        "fusion": "features",
        "acc": {"axes": ["x+y", "magnitude"], "bits": 8},
        "gyro": {"axes": "z", "rate_hz": 12.5},
    }
    plan, task = planned(dataset, space=space)
    assert plan.space.size == 2 * 2 * 3
    assert task.describe(list(plan.space.designs())[-1]) == (
        "acc x+y+magnitude at 25 Hz, 8 bits (lsm6dso)",
        "gyro z at 12.5 Hz, 16 bits (lsm6dso)",
        "2 s every 1 s",
        "mean, std",
        "lda",
    )


def test_a_presets_rate_above_the_recordings_is_dropped_with_a_notice(dataset):
    plan, _ = planned(dataset, space={"sensors": "acc", "acc": {"part": "lis3dh"}})
    assert plan.space.loci["acc.rate_hz"][0].values == (1, 10, 25)
    assert "acc.rate_hz leaves out 50, 100, 200, 400: acc was recorded at 25 Hz." in plan.notices
