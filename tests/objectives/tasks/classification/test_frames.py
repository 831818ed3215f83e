from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import get_window
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from objectives.errors import Infeasible
from objectives.features.framing import Framing
from objectives.recordings.dataset import Dataset, Recording, Span
from tests.objectives.tasks.classification.example import (
    ACC,
    BOTH,
    DESIGNS,
    MIC,
    RATE_HZ,
    dataset,
    heard,
    signal,
)
from tests.synthetic import features_of


def columns_of(**mic):
    task, design = heard(mic={"features": "rms+maximum", "skip_s": 0.5, **mic})
    fitted = task.fit(design)
    counts = fitted.acquire(dataset(), dataset().recordings[0])
    return fitted, counts, counts[fitted.inputs[0]][:, 0].astype(float)


@pytest.mark.parametrize("pooling", ["mean", "mean_std", "vote"])
def test_frames_lie_and_are_pooled_as_worked_out_by_hand(pooling):
    fitted, counts, samples = columns_of(pooling=pooling)
    time_s, columns = features_of(fitted, counts)
    assert time_s[:2] == pytest.approx([0.612, 1.612])  # 0.5 s, then 7 frames' lengths
    frames = np.array([samples[start : start + 64] for start in 6000 + 192 * np.arange(3)])
    pool = {"mean": lambda v: [v.mean()], "mean_std": lambda v: [v.mean(), v.std()], "vote": list}
    each = np.sqrt((frames**2).mean(axis=1)), frames.max(axis=1)
    assert columns[:, 1] == pytest.approx([x for v in each for x in pool[pooling](v)], rel=1e-5)


def test_spread_frames_reach_over_the_window_and_never_overlap():
    def framing(**mic):
        task, design = heard(mic={"frame_spacing": "spread", "window_s": 0.5, **mic})
        found = task.setup(design).branches[0].framing
        return found.count, found.samples, found.span

    assert framing(frames=5) == (5, 64, 2000)
    assert framing(frames=999) == (31, 64, 1984)
    assert framing(frames=4, frame_samples="split", frame_spacing=None) == (4, 500, 2000)


@pytest.mark.parametrize(
    ("frames", "laid"), [(2, (2, 12_000)), (4, (4, 4000)), (10, (10, 1000)), (999, (199, 80))]
)
def test_frames_on_the_grid_are_in_step_with_the_period_and_set_the_window(frames, laid):
    task, design = heard(mic={"frame_spacing": "grid", "window_s": 3.99, "frames": frames})
    (branch,) = task.setup(design).branches
    assert (branch.framing.count, branch.framing.hop) == laid
    assert branch.window_s == branch.framing.span / RATE_HZ


@given(st.integers(2, 99), st.integers(2, 300), st.integers(0, 3000), st.integers(1, 999))
def test_the_grid_keeps_within_the_window_and_never_adds_work(count, samples, gap, period):
    spread, period = Framing(count, samples, samples + gap), Fraction(20 * period)
    moved = spread.on_grid(period)
    assert 2 <= moved.count <= count
    assert moved.span <= spread.span
    assert moved.hop >= samples
    if moved != spread:
        windows = [set(moved.ends(np.array([n * int(period)])).tolist()) for n in range(200)]
        fresh = len(windows[-1] - set().union(*windows[:-1]))
        assert fresh == min(moved.count, max(1, period // moved.hop))


def test_frames_on_the_grid_cost_a_fraction_of_spread_ones():
    def power_uw(spacing):
        task, design = heard(mic={"frame_spacing": spacing, "window_s": 4, "frames": 20})
        return task.price(task.cost(design).expected)["sensor_mic_uw"] - 3 * 12  # less its sleep

    assert power_uw("grid") == pytest.approx(power_uw("spread") * 5 / 20)


@pytest.mark.parametrize("taper", ["hann", "hamming"])
def test_a_window_function_shapes_the_spectrum_and_nothing_else(taper):
    fitted, counts, samples = columns_of(features="rms+fft_components", taper=taper)
    frames = np.array([samples[start : start + 64] for start in 2000 + 192 * np.arange(3)])
    centred = frames - frames.mean(axis=1, keepdims=True)
    spectra = np.abs(np.fft.rfft(centred * get_window(taper, 64)))[:, 1:]
    expected = np.c_[np.sqrt((frames**2).mean(1)), spectra / np.abs(frames).mean(1, keepdims=True)]
    assert features_of(fitted, counts)[1][:, 0] == pytest.approx(expected.mean(axis=0), rel=1e-4)


def test_voting_frames_agree_with_scikit_learn():
    task, design = heard(mic={"features": "rms+zero_crossings", "pooling": "vote"})
    setup, store = task.setup(design), task.context.whole()
    windows = store.labelled(setup.timing)
    columns = store.table(setup.branches, windows.grid).columns
    rows = columns.reshape(2, 3, -1).T  # windows, frames, features
    oracle = LinearDiscriminantAnalysis()
    oracle.fit(rows[windows.rows].reshape(-1, 2), np.repeat(windows.labels, 3))
    votes = np.array([np.bincount(oracle.predict(frames), minlength=3) for frames in rows])
    decided = setup.fit(store, (0,)).confidences(columns).argmax(axis=0)
    assert (votes.max(axis=1) == 2).any()
    np.testing.assert_array_equal(votes[np.arange(len(rows)), decided], votes.max(axis=1))


@pytest.mark.parametrize(
    ("spacing", "on_s"), [(3, 0.02 + 3 * 0.016 + 2 * 0.02), (2, 0.1), (0.5, 0.052)]
)
def test_the_microphone_sleeps_only_in_gaps_longer_than_its_20_ms_of_start_up(spacing, on_s):
    task, design = heard(mic={"frame_spacing": spacing})
    sensor_uw = task.price(task.cost(design).expected)["sensor_mic_uw"]
    assert sensor_uw == pytest.approx(3 * (185 * on_s + 12 * (1 - on_s)))


@pytest.mark.parametrize(("period_s", "frames_a_period"), [(1, 3), (0.4, 1), (0.8, 2), (0.5, 3)])
def test_a_frame_that_several_windows_share_is_paid_once(period_s, frames_a_period):
    task, design = heard(mic={"frame_spacing": 25}, period_s=period_s)  # 0.4 s apart
    work = task.cost(design).expected
    assert work.features.ops.butterfly == pytest.approx(frames_a_period * 16 * 5)
    on_share = frames_a_period * (0.02 + 0.016) / period_s
    assert task.price(work)["sensor_mic_uw"] == pytest.approx(3 * (12 + (185 - 12) * on_share))


@pytest.mark.usefixtures("noiseless", "in_phase")
def test_a_microphone_at_8_khz_and_an_accelerometer_at_10_hz_stay_aligned_for_an_hour():
    """Both sensors show the time in seconds, so a window's maximum is that of its last sample."""

    def clock(rate_hz):
        return signal(np.repeat(np.arange(3600, dtype=np.float32), rate_hz), rate_hz)

    sensors = (
        replace(MIC, range=(-(2**15), 2**15)),
        replace(ACC, axes=("x",), range=(-(2**12), 2**12)),  # a count is 2 at 12 bits
    )
    spans = tuple(
        Span(start_s, start_s + 60, "ab"[start_s // 60 % 2]) for start_s in range(0, 3600, 60)
    )
    hour = Dataset(sensors, (Recording("hour", {"mic": clock(8000), "acc": clock(10)}, spans),))
    mic = {"rate_hz": 8000, "features": "maximum", "pooling": "vote"}
    acc = {"axes": "x", "features": "maximum", "bits": 12, "part": "lis2dw12"}
    task, design = heard(hour, **BOTH, mic=mic, acc=acc, period_s=0.700_03)
    fitted = task.fit(design)
    time_s, columns = features_of(fitted, fitted.acquire(hour, hour.recordings[0]))
    ready_us = 1_000_000 + 700_030 * np.arange(5142)
    np.testing.assert_allclose(time_s * 1e6, ready_us)
    np.testing.assert_array_equal(columns[2], (ready_us - 125) // 10**6)
    np.testing.assert_array_equal(columns[3], np.rint((ready_us - 100_000) // 10**6 / 2))
    studied = fitted.features(task.context.whole(), 0)[2]
    np.testing.assert_array_equal(studied, columns)


def clips(seconds, silent=()):
    rng = np.random.default_rng(0)

    def clip(index, duration_s):
        loudness = 0 if index in silent else [0.01, 0.1][index % 2]
        samples = signal(rng.normal(0, loudness, int(duration_s * RATE_HZ)), RATE_HZ)
        return Recording(str(index), {"mic": samples}, (Span(0, duration_s, "ab"[index % 2]),))

    return Dataset((MIC,), tuple(clip(*each) for each in enumerate(seconds)), clips=True)


def matrix_of(data, **settings):
    task, design = heard(data, study={"scoring": {"test_share": 0}}, **settings)
    return np.sum(list(task.inspect(design).search.by_group.values()), axis=0).tolist()


def test_a_clip_that_is_too_short_is_a_miss():
    mic = {"features": "rms", "skip_s": 0.5}
    assert matrix_of(clips([0.612] * 18 + [0.6, 0.001]), mic=mic) == [[9, 0, 1], [0, 9, 1]]


@pytest.mark.parametrize("name", ["every sound feature", "fft and lda"])
def test_silent_clips_are_scored(name):
    matrix = matrix_of(clips([1] * 20, silent=range(20)), **DESIGNS[name])
    assert np.sum(matrix, axis=1).tolist() == [10, 10]
    task, design = heard(clips([1] * 20, silent=[0, 1, 2]), **DESIGNS[name])
    assert np.isfinite(list(task.evaluate(design).scores.values())).all()


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"mic": {"frame_samples": 8000}}, "a frame of mic lasts 2 s, and the period only 1 s"),
        ({"mic": {"features": "band_crest", "pooling": "vote"}}, "need more frames of mic"),
        ({"mic": {"frames": 999, "frame_spacing": 9}}, "no recording lasts that long"),
        ({"mic": {"frame_spacing": "spread", "window_s": 0.02}}, "too short to split into frames"),
        ({"mic": {"frame_samples": 512, "frames": 8}, "study": {"profile": "eth"}}, "computing"),
        (
            {"mic": {"frame_samples": 512, "features": "fft_components", "pooling": "vote"}}
            | {"study": {"profile": "eth"}},
            r"RAM needs \d+ bytes, but the node has only 10240",
        ),
        (
            {**BOTH, "mic": {"pooling": "vote"}, "acc": {"frames": 2, "pooling": "vote"}},
            "same number of frames, but these have 2 and 3",
        ),
    ],
)
def test_what_cannot_run_is_infeasible_with_its_reason(settings, reason):
    task, design = heard(**settings)
    with pytest.raises(Infeasible, match=reason):
        task.price(task.cost(design).least)
