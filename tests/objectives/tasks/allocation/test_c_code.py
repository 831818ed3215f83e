import numpy as np
import pytest

from objectives.evaluation.feature_source import CountSource
from objectives.features import ecg
from objectives.recordings.reading import read_dataset
from objectives.records import read_toml
from objectives.tasks.allocation.space import design_with
from tests.needs import ROOT, shared
from tests.objectives.tasks.allocation.test_allocation import BY_STATE, DATASET, MATRIX, study
from tests.parity import TOLERANCE, assert_modelled, assert_parity, counts_of, extreme_counts
from tests.synthetic import pinned, planned


def assert_measures_alike(fitted, counts, said):
    source = CountSource(counts)
    columns = [sensor.measurements(source, fitted.slots(source)) for sensor in fitted.sensors]
    expected = [
        (columns[sensor], run * fitted.total + slot)
        for run, state in enumerate([-1, *said.decided[:-1]])
        for slot, sensor in enumerate(np.repeat(range(len(columns)), fitted.allocations[state]))
    ]
    for (own, slot), (_, _, values) in zip(expected, said.traces[: len(expected)], strict=True):
        assert (abs(values - own[:, slot]) <= TOLERANCE * abs(own).max(axis=1, initial=1)).all()


def assert_decides_alike(fitted, dataset, seconds):
    recordings = counts_of(fitted, dataset, 3)
    parity = assert_parity(fitted, [*recordings, *extreme_counts(fitted, seconds)], sanitize=True)
    assert parity.decisions > 20
    for counts, said in zip(recordings, parity.said, strict=False):
        assert said.confidence == pytest.approx(fitted.decide(counts).confidences.max(0), abs=2e-3)
        assert_measures_alike(fitted, counts, said)
    return parity.said[0], recordings[0]


@pytest.mark.parametrize(
    ("settings", "allocations"),
    [
        ({}, [(2, 3, 1)]),
        ({"transitions": MATRIX, "average_axes": False}, BY_STATE),
        ({"free_total": True, "space": {"window_s": 1.37}}, [(0, 2, 1)]),
    ],
)
def test_the_c_decides_as_python_and_each_sensor_sleeps_outside_its_turn(settings, allocations):
    plan, task = study(**settings)
    fitted = task.fit(design_with(plan.space, allocations))
    said, counts = assert_decides_alike(fitted, DATASET, 30)
    taken = np.mean([fitted.allocations[state] for state in [-1, *said.decided[:-1]]], axis=0)
    awake = [1 - said.slept[each] / len(counts[each]) for each in fitted.inputs]
    assert awake == pytest.approx(taken / fitted.total, abs=0.02)
    assert_modelled(fitted, counts)


def test_the_c_decides_as_python_on_real_recordings():
    file = read_toml(ROOT / "studies/allocation.toml")
    dataset = read_dataset(shared("data/wrist_exercise.zip"), **file.pop("data"))
    plan, task = planned(dataset, **file | {"options": {"total": 6}})
    assert_decides_alike(task.fit(design_with(plan.space, [(2, 2, 2)])), dataset, 40)


@pytest.mark.parametrize(
    ("features", "window_s"),
    [
        *((feature.name, 3) for feature in ecg.FEATURES),
        *(("+".join(feature.name for feature in ecg.FEATURES), s) for s in (0.05, 0.5, 6)),
    ],
)
def test_ecg_features_serve_classification_and_agree_in_c(features, window_s):
    settings = {"sensors": "ecg", "axes": "x", "rate_hz": 64, "window_s": window_s}
    task, design = pinned(DATASET, features=features, **settings)
    fitted = task.fit(design)
    recordings = [*counts_of(fitted, DATASET, 1), *extreme_counts(fitted, 10)]
    parity = assert_parity(fitted, recordings, sanitize="+" in features)
    assert parity.values > 100
    assert parity.jumps == 0
    if window_s == 6:
        assert_modelled(fitted, recordings[0])
