import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import find_peaks, periodogram

from objectives.features.base import Frames
from objectives.features.registry import FEATURES


def compute(name, frame):
    return FEATURES[name].columns(Frames(np.array([frame], dtype=np.float32), 1.0))[:, 0]


@given(st.lists(st.integers(-999, 999), min_size=2, max_size=80, unique=True))
def test_peaks_and_spectrum_agree_with_scipy(frame):
    assert compute("peak_count", frame) == len(find_peaks(frame)[0])
    size = 1 << (len(frame) - 1).bit_length()
    density = periodogram(np.array(frame, float), nfft=size, return_onesided=False)[1]
    expected = np.log1p(density[1 : size // 2 + 1])
    np.testing.assert_allclose(compute("log_spectrum", frame), expected, atol=1e-3)


def test_a_flat_top_is_one_peak():
    assert compute("peak_count", [0, 5, 5, 5, 0]) == 1
