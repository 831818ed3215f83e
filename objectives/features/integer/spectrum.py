"""The shape of the spectrum. A frequency is in fixed point, with `TOP` for half the rate."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from objectives.c.integer import (
    LARGEST,
    LOG1P,
    ONE,
    SUMMING,
    TIMES,
    WIDE_ROOT,
    bit_length,
    log1p,
    ratio,
    ratio_demand,
    root,
    root_demand,
    times,
    whole,
    wide_root,
)
from objectives.features import cepstrum, mel
from objectives.features.base import TURN, Feature, Frames, Shape, Step
from objectives.features.integer.fft import POWER, exponent, power
from objectives.features.integer.moments import (
    RATIO_BITS,
    each_sample,
    fine_bits,
    fine_mean,
    products,
    sums,
)
from objectives.features.spectrum import ROLLOFF_SHARE, bins
from objectives.power.demand import NO_OPS, Demand, Ops
from objectives.records import Array

TOP_BITS = 14
TOP = 1 << TOP_BITS
SHARE_BITS = 16
_COSINE = TURN + Ops(move=1, whole_add=1, folded=2) + SUMMING


def bin_bits(shape: Shape) -> int:
    return bins(shape).bit_length() - 1


def spare_bits(shape: Shape) -> int:
    """Those that must go for the first moment of the magnitudes to fit 31 bits."""
    return max(0, math.ceil(1.5 * bin_bits(shape)) - 15)


def per_sample(shape: Shape) -> int:
    """The logarithm of 1 over the samples."""
    return -round(ONE * math.log2(shape.samples))


@cache
def mel_places(shape: Shape) -> Array:
    return whole(256 * mel.places(shape))


@cache
def mfcc_cosines(shape: Shape) -> Array:
    return whole(TOP * mel.cosines(shape))


@cache
def cepstrum_cosines(shape: Shape) -> Array:
    return whole(TOP * 2 * bins(shape) * cepstrum.cosines(bins(shape)).T)


def _numbers(frames: Frames) -> Array:
    return np.arange(1, bins(frames.shape) + 1)


def _centroid(frames: Frames) -> Array:
    magnitudes, spare = frames[MAGNITUDES], spare_bits(frames.shape)
    moment = magnitudes @ _numbers(frames) >> spare
    return ratio(moment, sums(magnitudes), TOP_BITS - bin_bits(frames.shape) + spare)


def _bandwidth(frames: Frames) -> Array:
    distances = np.abs(_numbers(frames) * (TOP // bins(frames.shape)) - frames[CENTROID][:, None])
    terms = frames[MAGNITUDES] * distances >> TOP_BITS
    return ratio(root(products(terms, terms)), root(frames[TOTAL_POWER]), TOP_BITS)


def _rolloff(frames: Frames) -> Array:
    limit = times(frames[TOTAL_POWER], ROLLOFF_SHARE / 2)[:, None] * 2
    return sums(np.cumsum(power(frames), axis=1) < limit) * (TOP // bins(frames.shape))


def _octaves(frames: Frames) -> Array:
    edges = [bins(frames.shape) >> shift for shift in (4, 3, 2, 1, 0)]
    return np.column_stack([sums(power(frames)[:, edges[i] : edges[i + 1]]) for i in range(4)])


def _levels(frames: Frames, powers: Array) -> Array:
    """The logarithm of 1 + the power for each sample."""
    return log1p(powers, 2 * ONE * exponent(frames) + per_sample(frames.shape))


def _fluctuation(frames: Frames) -> Array:
    magnitudes = frames[MAGNITUDES]
    total = sums(magnitudes)
    deviation = wide_root(bins(frames.shape) * products(magnitudes, magnitudes) - total**2)
    return ratio(total, np.maximum(deviation, (total >> 10) + 1), RATIO_BITS)


def _components(frames: Frames) -> Array:
    """In units of 1/`ONE`."""
    level = frames[LEVEL][:, None]
    length = bit_length(level)
    scaled = frames[MAGNITUDES] * ((1 << 29) // np.maximum(level << 22 - length >> 7, 1))
    halvings = np.clip(2 + length - exponent(frames) - fine_bits(frames.shape), -23, 31)
    return np.asarray(np.minimum(scaled * (level > 0) << 23 >> halvings + 23, LARGEST))


def _log_mel(frames: Frames) -> Array:
    places, bands = mel_places(frames.shape), np.arange(1, mel.bands(frames.shape) + 1)
    below, upper = places[:, None] >> 8, power(frames) * (places & 255) >> 8
    # Floats hold these sums exactly, and are far quicker.
    totals = (power(frames) - upper) @ (1.0 * (below == bands)) + upper @ (
        1.0 * (below + 1 == bands)
    )
    return _levels(frames, whole(totals))


def _transformed(logarithms: Array, cosines: Array, dropped: int) -> Array:
    return np.asarray(whole((logarithms >> 2) @ cosines.T.astype(np.float64)) >> dropped)


def _cepstrum(frames: Frames) -> Array:
    logarithms = log1p(power(frames), 2 * ONE * exponent(frames))
    return _transformed(logarithms, cepstrum_cosines(frames.shape), 12 + bin_bits(frames.shape))


def _each_bin(each: Demand, *then: Demand, bytes_each: int = 0) -> Callable[[Shape], Demand]:
    """`bytes_each` is the RAM for each bin's result."""
    turn, after = each + Demand(TURN), sum(then, Demand(Ops(move=4)))
    return lambda s: turn.repeated(bins(s)) + after + Demand(NO_OPS, bytes_each * bins(s))


def _work(code_bytes: int, **ops: float) -> Demand:
    return Demand(Ops(**ops), 0, code_bytes)


def _log_mel_demand(shape: Shape) -> Demand:
    bands = mel.bands(shape)
    sharing = _each_bin(_work(180 + 2 * bins(shape), move=5, whole_add=9, whole_multiply=2))(shape)
    return sharing + (LOG1P + Demand(TURN * 2)).repeated(bands) + Demand(NO_OPS, 4 * (bands + 3))


def _mfcc_demand(shape: Shape) -> Demand:
    count = mel.coefficients(shape)
    terms = mel.bands(shape) * count
    return Demand(_COSINE * terms + Ops(move=6, whole_add=4) * count, 4 * count, 90 + 2 * terms)


def _cepstrum_demand(shape: Shape) -> Demand:
    each = LOG1P + Demand(_COSINE * cepstrum.COEFFICIENTS + Ops(move=2))
    return _each_bin(each, bytes_each=4)(shape) + _work(
        130 + 2 * cepstrum.COEFFICIENTS * bins(shape)
    )


MAGNITUDES = Step(
    "magnitude_spectrum",
    lambda f: root(power(f)),
    _each_bin(root_demand() + _work(24, move=1)),
    (POWER,),
)
TOTAL_POWER = Step(
    "total_power", lambda f: sums(power(f)), _each_bin(_work(24, whole_add=1)), (POWER,)
)
OCTAVES = Step(
    "octaves",
    _octaves,
    _each_bin(_work(80, whole_add=1), _work(0, move=20, whole_add=16, branch=8)),
    (POWER,),
)
LEVEL = Step(
    "level", lambda f: fine_mean(f, np.abs(f.samples)), each_sample(Ops(whole_add=3), 32, TIMES)
)
CENTROID = Feature(
    "centroid",
    _centroid,
    _each_bin(_work(72, whole_add=4, whole_multiply=1), ratio_demand(10)),
    (MAGNITUDES,),
)
LOG_MEL = Feature("log_mel", _log_mel, _log_mel_demand, (POWER,), mel.bands)
MFCC = Feature(
    "mfcc",
    lambda f: _transformed(f[LOG_MEL], mfcc_cosines(f.shape), 12),
    _mfcc_demand,
    (LOG_MEL,),
    mel.coefficients,
)

FEATURES = (
    CENTROID,
    LOG_MEL,
    Feature(
        "bandwidth",
        _bandwidth,
        _each_bin(
            _work(80, whole_add=6, whole_multiply=2),
            root_demand().repeated(2),
            ratio_demand(TOP_BITS),
        ),
        (CENTROID, TOTAL_POWER),
    ),
    Feature(
        "rolloff",
        _rolloff,
        _each_bin(_work(56, move=1, whole_add=2, branch=1), TIMES),
        (TOTAL_POWER,),
    ),
    Feature(
        "band_energies",
        lambda f: _levels(f, f[OCTAVES]),
        lambda _: (LOG1P + Demand(TURN * 2 + Ops(move=4), 32, 60)).repeated(4),
        (OCTAVES,),
        lambda _: 4,
    ),
    Feature(
        "band_energy_ratio",
        lambda f: ratio(f[OCTAVES], f[TOTAL_POWER][:, None], SHARE_BITS),
        lambda _: (ratio_demand(SHARE_BITS) + Demand(TURN * 2, 32, 40)).repeated(4),
        (OCTAVES, TOTAL_POWER),
        lambda _: 4,
    ),
    Feature(
        "log_spectrum",
        lambda f: _levels(f, power(f)),
        _each_bin(LOG1P + _work(60, move=3, branch=1), bytes_each=4),
        (POWER,),
        bins,
    ),
    Feature(
        "spectral_fluctuation",
        _fluctuation,
        _each_bin(
            _work(96, whole_add=2, whole_multiply=1),
            _work(0, move=6, whole_add=8, wide_multiply=1),
            WIDE_ROOT,
            ratio_demand(RATIO_BITS),
        ),
        (MAGNITUDES,),
    ),
    Feature(
        "fft_components",
        _components,
        _each_bin(
            _work(160, move=2, whole_add=2, whole_multiply=1, branch=2),
            _work(0, move=8, whole_add=24, whole_divide=1, branch=12),
            bytes_each=4,
        ),
        (MAGNITUDES, LEVEL),
        bins,
    ),
    Feature("cepstrum", _cepstrum, _cepstrum_demand, (POWER,), lambda _: cepstrum.COEFFICIENTS),
    MFCC,
)
