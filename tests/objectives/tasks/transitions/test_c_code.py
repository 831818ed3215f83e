"""The detector's C against its Python."""

import numpy as np
import pytest

from objectives.evaluation.feature_source import CountSource
from objectives.tasks.transitions.scan import Scan
from tests.objectives.tasks.transitions.example import margins
from tests.objectives.tasks.transitions.test_transitions import pinned
from tests.parity import assert_modelled, assert_parity, counts_of, extreme_counts, run_c
from tests.synthetic import activities


@pytest.mark.parametrize(
    "space",
    [
        {"feature": "mean", "axes": "x+y+z", "rate_hz": 13},
        {"feature": "minimum", "axes": "magnitude", "bits": 8, "statistic": "ratio"},
        {"feature": "maximum", "axes": "z+magnitude", "frame_samples": 1, "hold": 0.125},
        {"feature": "variance", "sensors": "gyro", "bits": 16, "noise": 5},
        {"feature": "fft", "frame_samples": 10},
        {"feature": "dct", "frame_samples": 20, "window_s": 8},
        {"feature": "haar", "frame_samples": 2},
        {"feature": "daubechies"},
    ],
    ids=lambda space: space["feature"],
)
def test_the_c_detects_as_python_does_at_the_modelled_cost(space):
    dataset = activities()
    task, design = pinned(dataset, **space)
    fitted = task.fit(design)
    real = counts_of(fitted, dataset, 3)
    recordings = [*real, *extreme_counts(fitted, seconds=20)]
    parity = assert_parity(fitted, recordings, margins=margins, sanitize=True)
    assert parity.decisions >= 6
    assert parity.close_calls == 0
    first = 2 * fitted.detector.pane_frames - 1
    for counts, said in zip(real, parity.said, strict=False):
        expected = Scan(fitted.detector, CountSource(counts)).statistic()[first:]
        assert said.traced("statistic")[0, first:] == pytest.approx(expected, rel=1e-3, abs=2e-2)
    assert_modelled(fitted, real[0])


@pytest.mark.parametrize("feature", ["variance", "haar"])
def test_the_statistic_has_not_drifted_by_one_bit_after_a_week(feature):
    task, design = pinned(
        activities(), axes="x", feature=feature, rate_hz=1, frame_samples=4, window_s=24
    )
    fitted, rng = task.fit(design), np.random.default_rng(0)
    quiet = rng.integers(1900, 2000, (120, 1))
    stream = np.vstack([quiet, rng.integers(-2048, 2048, (7 * 86400, 1)), quiet])
    (said,) = run_c(fitted, [{fitted.detector.input: stream.astype(np.int16)}])
    statistic = said.traced("statistic")[0]
    assert len(set(statistic[6:30])) > 10
    assert statistic[-24:].tolist() == statistic[6:30].tolist()
