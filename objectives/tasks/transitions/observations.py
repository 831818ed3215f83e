"""Boyd's eight features. Each turns a frame of one channel into an observation."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from objectives.features import registry
from objectives.features.base import Feature, Frames, Shape
from objectives.features.integer.moments import fine_bits
from objectives.features.integer.registry import INTEGER_FEATURES
from objectives.records import Array


def _fourier(samples: int) -> Array:
    """The cosine of each bin, then the sine of each."""
    spectrum = np.fft.rfft(np.eye(samples), axis=0, norm="ortho")
    return np.vstack([spectrum.real, spectrum.imag])


def _cosines(samples: int) -> Array:
    from scipy.fft import dct

    return np.asarray(dct(np.eye(samples), axis=0, norm="ortho"))


def _approximation(wavelet: str) -> Callable[[int], Array]:
    def rows(samples: int) -> Array:
        import pywt

        return np.asarray(pywt.dwt(np.eye(samples), wavelet, "periodization", axis=0)[0])

    return rows


_TRANSFORMS = {
    "fft": _fourier,
    "dct": _cosines,
    "haar": _approximation("haar"),
    "daubechies": _approximation("db2"),
}
SCALARS = ("mean", "minimum", "maximum", "variance")
FEATURES = (*SCALARS, *_TRANSFORMS)


@cache
def _basis(feature: str, samples: int) -> Array:
    return _TRANSFORMS[feature](samples).astype(np.float32)


@dataclass(frozen=True)
class Observer:
    """Frames are short, so each transform is a table of weights. All keep the size of noise."""

    feature: str
    samples: int
    bits: int = 0  # of a count, which only the integer version is told

    @property
    def shape(self) -> Shape:
        return Shape(self.samples, rate_hz=1, bits=self.bits)

    @property
    def scalar(self) -> Feature | None:
        features = INTEGER_FEATURES if self.bits else registry.FEATURES
        return features[self.feature] if self.feature in SCALARS else None

    @property
    def unit(self) -> float:
        """The size of an observation of 1: in counts or, for a variance, in square counts."""
        if not self.bits:
            return 1.0
        return 2.0 ** (16 * (self.degree - 1) - fine_bits(self.shape) * self.degree)

    @property
    def basis(self) -> Array:
        """A transform's weights, of shape (rows, samples)."""
        return _basis(self.feature, self.samples)

    @property
    def width(self) -> int:
        return 1 if self.scalar else len(self.basis) // (2 if self.feature == "fft" else 1)

    @property
    def degree(self) -> int:
        """The power of the samples' unit that an observation has."""
        return 2 if self.feature == "variance" else 1

    @property
    def complexity(self) -> float:
        """Boyd's eq. 8."""
        return self.samples * (math.log2(self.samples) if self.feature in ("fft", "dct") else 1)

    def __call__(self, frames: Array) -> Array:
        """From float32 (frames, samples) to (frames, width)."""
        if self.scalar:
            return self.scalar.columns(Frames(frames, rate_hz=1, bits=self.bits)).T
        weighted = frames.astype(np.float64) @ self.basis.T
        return np.asarray(np.hypot(*np.hsplit(weighted, 2)) if self.feature == "fft" else weighted)
