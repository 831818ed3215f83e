"""Sets in which some recordings are slower than the rest."""

import numpy as np
import pytest

from objectives import UserError, read_dataset
from tests.objectives.recordings.saved import ACC, HEADER, TIMES, rows, save, text, told


def take(times_s, label="sit"):
    samples = np.resize(ACC, (len(times_s), 3))
    return text(HEADER, rows(times_s, samples, [label] * len(times_s)))


def beside_usual_ones(folder, odd, **keys):
    files = {f"{n}.csv": take(TIMES) for n in range(30)} | {"odd.csv": odd}
    return read_dataset(save(folder, files), **keys)


def test_a_much_slower_recording_is_set_aside_unless_the_key_keeps_it(tmp_path):
    dataset = beside_usual_ones(tmp_path, take(TIMES * 5))
    assert (dataset.rate_hz("acc"), list(dataset.skipped)) == (25, ["odd.csv"])
    assert "min_rate_hz = 0" in dataset.warnings[0]
    for keys in {"min_rate_hz": 0}, {"min_rate_hz": 4}, {"rules": 1}:
        assert read_dataset(tmp_path, **keys).rate_hz("acc") == 5
    with pytest.raises(UserError, match="no recording is sampled at 50 Hz"):
        read_dataset(tmp_path, min_rate_hz=50)


def test_the_only_recording_of_a_class_is_kept_however_slow(tmp_path):
    assert beside_usual_ones(tmp_path, take(TIMES * 5, "walk")).rate_hz("acc") == 5


def test_a_much_slower_stretch_is_dropped(tmp_path):
    dataset = beside_usual_ones(tmp_path, take(np.r_[TIMES, 20 + TIMES * 2.5]))
    assert (dataset.rate_hz("acc"), dataset.repairs["slow_rows"]) == (25, 100)
    assert (len(dataset.recordings), dataset.skipped) == (31, {})


def test_a_clock_that_jitters_a_little_slow_is_resampled_and_an_even_one_is_not(tmp_path):
    slow = TIMES * 1.08
    dataset = beside_usual_ones(tmp_path, take(slow + np.resize([0, 0.01, 0, -0.01, 0], 100)))
    signal = dataset.recordings[-1].signals["acc"]
    assert dataset.rate_hz("acc") == 25
    assert signal.duration_s == pytest.approx(4.32, abs=0.05)
    np.testing.assert_allclose(signal.samples[54], ACC[50], atol=0.03)
    assert told(dataset, "odd.csv", "resampled", "min_rate_hz")
    assert beside_usual_ones(tmp_path, take(slow)).rate_hz("acc") == pytest.approx(25 / 1.08)
