"""The texture of a sound. Levels, and the logarithms of their changes, are in units of 1/`ONE`."""

from dataclasses import replace

import numpy as np

from objectives.c.integer import (
    LARGEST,
    LOG1P,
    LOG2,
    ONE,
    SCORE_PER_NAT,
    TIMES,
    log1p,
    log2,
    times,
    whole,
)
from objectives.features import mel, texture
from objectives.features.base import TURN, Feature, Frames, Shape
from objectives.features.integer.fft import exponent, power
from objectives.features.integer.moments import fine_bits
from objectives.features.integer.spectrum import LOG_MEL, MAGNITUDES, MFCC, bin_bits, per_sample
from objectives.features.spectrum import bins
from objectives.features.texture import OCTAVES, crest_groups, modulation_groups, time_scales
from objectives.power.demand import Demand, Ops
from objectives.records import Array

FLOOR = round(texture.FLOOR * SCORE_PER_NAT)
LOG_OF_FLOOR = int(log2(np.array(FLOOR)))


def magnitude_bits(shape: Shape) -> int:
    """The doublings of a magnitude in counts with which a full-scale one just fits a feature."""
    return fine_bits(shape) + 2 - bin_bits(shape)


def square_offset(shape: Shape) -> int:
    """The logarithm of what turns the square of such a magnitude into the power for each sample."""
    return per_sample(shape) - 2 * ONE * magnitude_bits(shape)


def octave_bits(shape: Shape) -> Array:
    return whole(np.log2(texture.octave_sizes(shape)))


def _logarithm(levels: Array) -> Array:
    return np.asarray(log2(levels + FLOOR) - LOG_OF_FLOOR)


def _grouped(frames: Frames, groups: int) -> Array:
    levels = frames[LOG_MEL].reshape(len(frames.samples), groups, -1)
    return times(levels.sum(axis=2), 1 / levels.shape[2])


def _magnitudes(frames: Frames) -> Array:
    """On one scale for all frames, so that they can be summed."""
    doublings = exponent(frames) + magnitude_bits(frames.shape)
    up, down = np.maximum(doublings, 0), np.maximum(-doublings, 0)
    return np.asarray(np.minimum((frames[MAGNITUDES] << up) + (1 << down >> 1) >> down, LARGEST))


def _mean(series: Array) -> Array:
    return times(series.sum(axis=2), 1 / series.shape[2])


def _change(series: Array, shape: Shape) -> Array:
    return _logarithm(_mean(np.abs(np.diff(whole(series)))))


def _modulation(series: Array, shape: Shape) -> Array:
    series, sizes = whole(series), []
    for _ in range(time_scales(series.shape[2])):
        first, second = series[:, :, :-1:2], series[:, :, 1::2]
        sizes.append(np.abs(first - second).sum(axis=2) // second.shape[2])
        series = first + second >> 1
    return _logarithm(np.concatenate(sizes))


def _crest(series: Array, shape: Shape) -> Array:
    return np.asarray(whole(series.max(axis=2)) - _mean(whole(series)))


def _roughness(series: Array, shape: Shape) -> Array:
    means = _mean(whole(series))
    levels = log1p(means, log2(np.maximum(means, 1)) + square_offset(shape))  # of their squares
    sums, counts = texture.bends(levels, shape)
    return _logarithm(sums // counts)


def _peakiness(frames: Frames) -> Array:
    shape, edges = frames.shape, texture.octave_edges(frames.shape)
    powers, sizes = (texture.octave_sums(e.T, edges).T for e in (power(frames), frames[MAGNITUDES]))
    offset = ONE * (2 * exponent(frames) - octave_bits(shape)) + per_sample(shape)
    peakiness = log1p(powers, offset) - log1p(sizes**2 >> octave_bits(shape), offset)
    return np.asarray(peakiness * (octave_bits(shape) > 0))


_LOGARITHM = LOG2 + Demand(TURN + Ops(move=2, whole_add=2))


def _grouping_demand(shape: Shape, groups: int) -> Demand:
    summing = Demand((TURN + Ops(whole_add=1)) * mel.bands(shape), 4 * groups, 50)
    return summing + (TIMES + Demand(TURN + Ops(move=3))).repeated(groups)


def _change_demand(shape: Shape, frames: int) -> Demand:
    each = Demand((TURN + Ops(move=5, whole_add=7, branch=2)) * frames, 0, 150)
    return (each + TIMES + _LOGARITHM).repeated(mel.coefficients(shape))


def _modulation_demand(shape: Shape, frames: int) -> Demand:
    scales = time_scales(frames)
    pairs = sum(frames >> scale + 1 for scale in range(scales))
    ops = (TURN + Ops(move=3, whole_add=5, branch=2)) * frames
    ops += Ops(move=5, whole_add=11, branch=3) * pairs + Ops(whole_divide=1) * scales
    return (Demand(ops, 0, 220) + _LOGARITHM.repeated(scales)).repeated(modulation_groups(shape))


def _crest_demand(shape: Shape, frames: int) -> Demand:
    ops = (TURN + Ops(move=5, whole_add=5, branch=1)) * frames + TURN + Ops(move=2, whole_add=1)
    return (Demand(ops, 0, 130) + TIMES).repeated(crest_groups(shape))


def _roughness_demand(shape: Shape, frames: int) -> Demand:
    ops = (TURN + Ops(move=3, whole_add=3)) * frames + TURN * 2 + Ops(move=5, whole_add=6)
    each = Demand(ops, 0, 240) + TIMES + LOG2 + LOG1P
    return each.repeated(bins(shape)) + _LOGARITHM.repeated(OCTAVES)


def _peakiness_demand(shape: Shape) -> Demand:
    each = LOG1P.repeated(2) + Demand(TURN + Ops(move=14, whole_add=16, wide_multiply=1, branch=4))
    summing = Demand((TURN + Ops(whole_add=1)) * (2 * bins(shape)), 4 * OCTAVES, 200)
    return summing + each.repeated(texture.wide_octaves(shape))


FEATURES = (
    Feature(
        "mfcc_change",
        lambda f: f[MFCC],
        texture.copying_demand,
        (MFCC,),
        mel.coefficients,
        summary=replace(texture.CHANGE, compute=_change, demand=_change_demand),
    ),
    Feature(
        "band_modulation",
        lambda f: _grouped(f, modulation_groups(f.shape)),
        lambda shape: _grouping_demand(shape, modulation_groups(shape)),
        (LOG_MEL,),
        modulation_groups,
        summary=replace(texture.MODULATION, compute=_modulation, demand=_modulation_demand),
    ),
    Feature(
        "band_crest",
        lambda f: _grouped(f, crest_groups(f.shape)),
        lambda shape: _grouping_demand(shape, crest_groups(shape)),
        (LOG_MEL,),
        crest_groups,
        summary=replace(texture.CREST, compute=_crest, demand=_crest_demand),
    ),
    Feature(
        "spectral_roughness",
        _magnitudes,
        lambda s: Demand(
            (TURN * 2 + Ops(move=2, whole_add=4, branch=1)) * bins(s), 4 * bins(s), 100
        ),
        (MAGNITUDES,),
        bins,
        summary=replace(texture.ROUGHNESS, compute=_roughness, demand=_roughness_demand),
    ),
    Feature("band_peakiness", _peakiness, _peakiness_demand, (MAGNITUDES,), lambda _: OCTAVES),
)
