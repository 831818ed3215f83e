"""The statistic, its features and its peaks, against dense and brute-force forms."""

import numpy as np
import pytest
import pywt
from hypothesis import given
from hypothesis import strategies as st
from scipy.fft import dct, rfft
from scipy.stats import multivariate_normal

from objectives.tasks.transitions.likelihood import (
    LARGEST_OBSERVATION,
    LONGEST_PANE,
    compare,
    log_likelihoods,
    peak_frames,
)
from objectives.tasks.transitions.observations import Observer


def dense(rows, floor):
    covariance = np.atleast_2d(np.cov(rows.T, bias=True)) + floor * np.eye(rows.shape[1])
    return np.sum(multivariate_normal(rows.mean(axis=0), covariance).logpdf(rows))


def statistic(rows, pane, floor, name):
    parts = (log_likelihoods(rows.astype(np.int32), span, floor) for span in (pane, 2 * pane))
    return compare(*parts, pane, name)[2 * pane - 1 :]


def with_a_change(seed, width, count=40):
    rng = np.random.default_rng(seed)
    rows = rng.normal(0, 30, (count, width)) @ rng.normal(size=(width, width))
    rows[count // 2 :] = 3 * rows[count // 2 :] + 500
    return np.rint(rows)


@given(st.integers(0, 99), st.integers(1, 6), st.integers(1, 12), st.sampled_from([1.0, 256.0]))
def test_the_statistic_equals_scipys_dense_log_likelihoods(seed, width, pane, floor):
    """Also where a pane has fewer frames than dimensions, and only the floor keeps it regular."""
    rows = with_a_change(seed, width)
    windows = [rows[end - 2 * pane : end] for end in range(2 * pane, len(rows) + 1)]
    panes = np.array([dense(each[:pane], floor) + dense(each[pane:], floor) for each in windows])
    whole = np.array([dense(each, floor) for each in windows])
    assert statistic(rows, pane, floor, "difference") == pytest.approx(panes - whole, abs=1e-6)
    assert statistic(rows, pane, floor, "ratio") == pytest.approx(whole / panes, rel=1e-8)


def test_the_difference_has_no_unit_and_the_ratio_has():
    rows = with_a_change(0, 3)
    for name, same in (("difference", True), ("ratio", False)):
        scaled = statistic(rows * 100, 8, 4.0 * 100**2, name)
        assert np.allclose(statistic(rows, 8, 4.0, name), scaled) == same


def test_the_largest_observations_overflow_no_sum():
    signs = np.random.default_rng(0).choice([-1, 1], (2 * LONGEST_PANE, 2), p=[0.01, 0.99])
    rows = (signs * LARGEST_OBSERVATION).astype(np.int32)
    assert log_likelihoods(rows, len(rows), 256.0)[-1] == pytest.approx(dense(rows, 256.0))


@pytest.mark.parametrize("samples", [5, 10])
@pytest.mark.parametrize(
    ("feature", "reference"),
    [
        ("mean", np.mean),
        ("minimum", np.min),
        ("maximum", np.max),
        ("variance", np.var),
        ("fft", lambda x: np.abs(rfft(x, norm="ortho"))),
        ("dct", lambda x: dct(x, norm="ortho")),
        ("haar", lambda x: pywt.dwt(x, "haar", "periodization")[0]),
        ("daubechies", lambda x: pywt.dwt(x, "db2", "periodization")[0]),
    ],
)
def test_each_feature_equals_its_librarys(feature, reference, samples):
    frames = np.random.default_rng(0).integers(-500, 500, (4, samples)).astype(np.float32)
    observer = Observer(feature, samples)
    expected = np.array([reference(frame.astype(float)) for frame in frames])
    assert observer(frames) == pytest.approx(expected.reshape(4, observer.width), 1e-6, 1e-3)


def peaks(values, hold):
    return peak_frames(np.array(values, np.float32), np.arange(len(values)), 0, hold).tolist()


def test_a_peak_must_rise_and_then_stand():
    assert peaks([0, 5, 4, 6, 5, 4, 3, 2, 1, 2, 1, 1, 9, 0], 2) == [3, 9]
    assert peaks([7] * 10, 2) == []


@given(st.lists(st.integers(0, 9), max_size=60), st.integers(1, 6), st.integers(0, 60))
def test_peaks_are_causal_apart_and_include_each_strict_maximum(values, hold, cut):
    found = peaks(values, hold)
    assert peaks(values[:cut], hold) == [peak for peak in found if peak + hold < cut]
    assert all(np.diff(found) > hold)
    for at in range(1, len(values) - hold):
        before, after = values[max(0, at - hold) : at], values[at + 1 : at + hold + 1]
        if values[at] > max(before) and values[at] >= max(after):
            assert at in found
        if values[at] < max(after):
            assert at not in found


def test_a_peak_does_not_reach_into_the_next_recording():
    values = np.array([0, 1, 9, 0, 0, 0, 0, 0], np.float32)
    assert len(peak_frames(values, np.array([0, 1, 2, 3, 0, 1, 2, 3]), 0, 2)) == 0
