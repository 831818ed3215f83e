"""The other tasks in integers: their C gives Python's bits, and both are near the float version."""

import json
from functools import cache

import numpy as np
import pytest

from objectives import UserError
from objectives.c.integer import ONE, SCORE_PER_NAT
from objectives.errors import Infeasible
from objectives.evaluation.feature_source import CountSource
from objectives.tasks.allocation.space import design_with
from objectives.tasks.transitions.scan import Scan
from tests.integer_parity import assert_same_bits, hard_counts
from tests.objectives.tasks.allocation import example as allocation
from tests.objectives.tasks.allocation import test_allocation
from tests.objectives.tasks.cascade import test_cascade
from tests.objectives.tasks.spotting import designs
from tests.objectives.tasks.spotting.test_c_code import SPACES
from tests.objectives.tasks.transitions import test_transitions
from tests.parity import assert_modelled, counts_of
from tests.synthetic import activities, planned

DETECTORS = {
    "mean": {"feature": "mean", "axes": "x+y+z", "rate_hz": 13},
    "minimum": {"feature": "minimum", "axes": "magnitude", "bits": 8, "statistic": "ratio"},
    "maximum": {"feature": "maximum", "frame_samples": 1, "noise": 1e-5},
    "variance": {"feature": "variance", "sensors": "gyro", "bits": 16, "noise": 5},
}
ALLOCATIONS = {
    "by state": ({"transitions": test_allocation.MATRIX}, test_allocation.BY_STATE),
    "a long turn": ({"total": 20, "average_axes": True}, [(18, 1, 1)]),
}
MOTION = activities(subjects=4)


@cache
def fitted(name, arithmetic="integer"):
    """Return a recogniser that has been through JSON, and the data that it learnt from."""
    if name in DETECTORS:
        data, made = (
            MOTION,
            test_transitions.pinned(MOTION, **DETECTORS[name], arithmetic=arithmetic),
        )
    elif name == "cascade":
        data, made = MOTION, test_cascade.pinned(MOTION, arithmetic=arithmetic)
    elif name in ALLOCATIONS:
        options, counts = ALLOCATIONS[name]
        space = {"window_s": 1, "arithmetic": arithmetic}
        plan, task = test_allocation.study(space=space, calibration=False, **options)
        data, made = test_allocation.DATASET, (task, design_with(plan.space, counts))
    else:
        space = {"jump_s": 0.5} | SPACES[name] | {"arithmetic": arithmetic}
        data, made = designs.workshop(), designs.pinned(**space)
    recogniser = made[0].fit(made[1])
    return type(recogniser).parse(json.loads(recogniser.model_dump_json()), "the export"), data


@pytest.mark.parametrize("name", [*DETECTORS, "cascade", *SPACES, *ALLOCATIONS])
def test_the_c_gives_pythons_bits_at_the_modelled_cost(name):
    recogniser, data = fitted(name)
    seconds, hard_s = (30, 2.5) if name in SPACES else (100, 12)
    real = recogniser.acquire(data, data.recordings[0].cut(0, seconds))
    assert assert_same_bits(recogniser, [real, *hard_counts(recogniser, hard_s)]) > 2
    measured_s = {"cascade": 100, "by state": 180, "a long turn": 41}.get(name, seconds / 5)
    assert_modelled(recogniser, recogniser.acquire(data, data.recordings[0].cut(0, measured_s)))


@pytest.mark.parametrize("machine", ["avr", "cortex-m0plus"])
@pytest.mark.parametrize(
    "name", ["cascade", "by state", "one sensor for both, on clocks that never meet"]
)
def test_so_it_does_on_small_cores(name, machine):
    recogniser, data = fitted(name)
    counts = recogniser.acquire(data, data.recordings[0].cut(0, 40))
    assert assert_same_bits(recogniser, [counts], machine) > 2


@pytest.mark.parametrize("name", DETECTORS)
def test_a_detectors_statistic_is_the_float_one_but_for_a_factor(name):
    (ours, data), (exact, _) = fitted(name), fitted(name, "float")
    source, pane = CountSource(counts_of(ours, data, 1)[0]), ours.detector.pane_frames
    found, expected = (Scan(e.detector, source).statistic()[2 * pane :] for e in (ours, exact))
    unit = 2**-20 if name == "minimum" else pane / 2 / SCORE_PER_NAT
    assert (found * unit - expected).std() < 0.02 * expected.std()


@pytest.mark.parametrize("name", SPACES)
def test_spotting_scores_and_decides_as_its_float_form(name):
    (ours, data), (exact, _) = fitted(name), fitted(name, "float")
    (counts,) = counts_of(ours, data, 1)
    found, expected = (
        e.scores(CountSource(counts), 0)[2][:, ours.models[0].known] for e in (ours, exact)
    )
    found = found * ONE / SCORE_PER_NAT
    # Only the differences between classes count, and only near the best.
    found, expected = (np.maximum(e - e.max(axis=1, keepdims=True), -10) for e in (found, expected))
    assert np.abs(found - expected).mean() < 0.05
    assert (ours.decide(counts).decided == exact.decide(counts).decided).mean() > 0.95


@pytest.mark.parametrize("name", ALLOCATIONS)
def test_an_allocation_is_about_as_confident_as_its_float_form(name):
    """On the same features, since rounding can tip the selection between two that are alike."""
    ours, data = fitted(name)
    sensors = tuple(each.model_copy(update={"filters": None}) for each in ours.sensors)
    exact = ours.model_copy(update={"sensors": sensors})
    found, expected = (
        np.hstack([each.decide(counts).confidences for counts in counts_of(each, data)])
        for each in (ours, exact)
    )
    assert expected.max(axis=0).min() < 0.95
    assert np.abs(found - expected).mean() < 0.003


def test_a_transform_is_refused_untried():
    task, design = test_transitions.pinned(MOTION, feature="fft", arithmetic="integer")
    with pytest.raises(Infeasible, match="the detector's fft has no integer version"):
        task.cost(design)


@pytest.mark.parametrize(
    ("name", "place", "value"),
    [
        ("cascade", ("detector", "integer"), False),
        ("by state", ("sensors", 0, "filters"), None),
        ("by state", ("sensors", 0, "filters", "gains", 0, 0, 0), 40_000),
        ("mean", ("detector", "feature"), "fft"),
        ("comp", ("stages", 0, "branches", 0, "integer"), False),
        ("comp", ("models", 0, "means", 0, 0), 20_000),
        ("comp", ("models", 1, "moves", 0, 0, 1), 32_768),
    ],
)
def test_an_export_that_mixes_the_formats_or_passes_their_types_is_refused(name, place, value):
    recogniser, _ = fitted(name)
    table = exported = recogniser.model_dump(mode="json")
    for key in place[:-1]:
        table = table[key]
    table[place[-1]] = value
    with pytest.raises(UserError, match="fit"):
        type(recogniser).parse(exported, "the export")


@pytest.mark.parametrize("task", ["transitions", "cascade", "spotting", "allocation"])
def test_each_key_of_classification_is_taken_or_explained(task):
    data = {"spotting": designs.workshop, "allocation": allocation.dataset}.get(
        task, lambda: MOTION
    )()
    keys = {"smoother": "none", "classifier": "lda", "fusion": "features", "transmit": "decisions"}
    keys |= {"frames": 1, "period_s": 1, "gate": "none", "selection": "none", "summary_s": 60}
    explained = set()
    for key, value in keys.items():
        try:
            planned(data, task=task, space={key: value})
        except UserError as error:
            explained.add(
                key if f"{key}: it does not apply to this task: " in str(error) else error
            )
    assert {"smoother", "transmit"} <= explained <= set(keys)
