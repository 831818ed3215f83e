"""Each texture feature against a plain form of its formula, and its integer version against it."""

import numpy as np
import pytest
import pywt
from hypothesis import given, settings
from hypothesis import strategies as st

from objectives.features.branch import Branch
from objectives.features.framing import Framing
from objectives.features.registry import expand
from tests.objectives.features.test_sound import MIC, ORACLES, log_mel, magnitudes


def ln(values):
    return np.log(np.add(values, 0.01)) - np.log(0.01)


def groups(frames, count):
    return np.array([[g.mean() for g in np.split(log_mel(x), count)] for x in frames])


def octaves(frame):
    numbers, top = np.arange(1, len(frame) // 2 + 1), len(frame) // 2
    tops = top / np.array([np.inf, 16, 8, 4, 2, 1])
    return [(numbers > tops[i]) & (numbers <= tops[i + 1]) for i in range(5)]


def mfcc_change(frames):
    mfcc = np.array([ORACLES["mfcc"](x) for x in frames])
    return ln(np.abs(mfcc[1:] - mfcc[:-1]).mean(axis=0))


def band_modulation(frames):
    sizes = []
    for level in range(1, min(6, int(np.log2(len(frames)))) + 1):
        whole = groups(frames[: len(frames) >> level << level], 4)
        details = pywt.wavedec(whole, "haar", level=level, axis=0)[1]
        sizes += list(np.abs(details).mean(axis=0) * 2 ** (1 - level / 2))
    return ln(sizes)


def spectral_roughness(frames):
    levels = np.log1p(np.mean([magnitudes(x) for x in frames], axis=0) ** 2 / len(frames[0]))
    bends = np.r_[np.nan, np.convolve(levels, [1, -2, 1], "valid"), np.nan]
    return ln([np.nanmean(np.abs(bends[each])) for each in octaves(frames[0])])


def band_peakiness(frames):
    def of(x):
        bands = [magnitudes(x)[each] / np.sqrt(len(x)) for each in octaves(x)]
        return [np.log((1 + np.mean(band**2)) / (1 + band.mean() ** 2)) for band in bands]

    return np.mean([of(x) for x in frames], axis=0)


TEXTURE = {
    "mfcc_change": mfcc_change,
    "band_modulation": band_modulation,
    "band_crest": lambda frames: groups(frames, 8).max(axis=0) - groups(frames, 8).mean(axis=0),
    "spectral_roughness": spectral_roughness,
    "band_peakiness": band_peakiness,
}


def sound(count, samples, size, seed):
    """Noise and a tone, each with a loudness of its own in each frame."""
    rng = np.random.default_rng(seed)
    tone = np.sin(np.arange(samples) * rng.uniform(0.1, 3)) * rng.random((count, 1))
    noise = rng.normal(0, 0.3, (count, samples)) * rng.random((count, 1)) ** rng.uniform(0, 2)
    return np.rint(size * (tone + noise))


def computed(name, frames, integer=False):
    count, samples = frames.shape
    branch = Branch(MIC, ("x",), 1.0, (name,), Framing(count, samples, samples), integer=integer)
    counts, ends = frames.ravel().astype(np.int16), np.array([frames.size])
    (columns,) = branch.compute(branch.blocks, lambda _: counts, ends).values()
    assert len(columns) == branch.width
    return columns[:, 0].astype(float)


def test_every_texture_feature_has_an_oracle():
    assert set(expand(["texture"])) == set(TEXTURE)


@pytest.mark.parametrize("name", TEXTURE)
@settings(max_examples=8)
@given(
    st.integers(2, 70), st.sampled_from([64, 512]), st.sampled_from([20, 9000]), st.integers(0, 99)
)
def test_agrees_with_the_formula(name, count, samples, size, seed):
    frames = sound(count, samples, size, seed)
    np.testing.assert_allclose(computed(name, frames), TEXTURE[name](frames), atol=2e-3)


@pytest.mark.parametrize("name", TEXTURE)
@pytest.mark.parametrize("size", [20, 9000])
def test_the_integer_version_is_the_float_one_to_base_2_in_parts_of_4096(name, size):
    for seed in range(4):
        frames = sound(70, 256, size, seed)
        in_nats = computed(name, frames, integer=True) * np.log(2) / 4096
        np.testing.assert_allclose(in_nats, computed(name, frames), atol=0.05)


@pytest.mark.parametrize("framing", [None, Framing(1, 64, 64), Framing(3, 64, 64, "vote")])
def test_a_summary_is_left_out_unless_frames_are_taken_together(framing):
    branch = Branch(MIC, ("x",), 1.0, expand(["texture"]), framing)
    assert branch.blocks == [("band_peakiness", ("x",))]
    with pytest.raises(ValueError, match="needs several frames"):
        Branch(MIC, ("x",), 1.0, (), framing, kept=(("band_crest", ("x",)),))
