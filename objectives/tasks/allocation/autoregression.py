"""Features as AR(1) Gaussians seen through measurement noise (Thatte et al., eq. 1 and 4).

`drift` is the variance of the AR(1) part, σ² / (1 − φ²), and `noise` that of the white part.
"""

from collections.abc import Iterable, Iterator
from itertools import repeat
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from objectives.records import Array, Floats, Record

_LAGS = 4
_MOST_PHI = 0.999
_LEAST_NOISE = 1e-3  # of a class's own variance
_LEAST_VARIANCE = 1e-5  # of the variance over all classes


def innovations(
    deviations: Iterable[Array | float], phi: float, drift: Array, noise: Array
) -> Iterator[tuple[Array, Array]]:
    """A scalar Kalman filter. Yield what is new in each deviation from the mean, and its variance.

    These are independent, so their densities multiply to that of the whole run.
    """
    foreseen, doubt = np.zeros(drift.shape), drift
    for deviation in deviations:
        surprise, variance = deviation - foreseen, doubt + noise
        yield surprise, variance
        gain = doubt / variance
        foreseen = phi * (foreseen + gain * surprise)
        doubt = phi * phi * gain * noise + (1 - phi * phi) * drift


def exact_terms(phi: float, drift: Array, noise: Array, most: int) -> tuple[Array, Array]:
    """Return log det Σ and the sum of Σ's inverse, with a first axis for 0 to `most` values."""
    terms = np.zeros((2, most + 1, *drift.shape))
    for count, (surprise, variance) in enumerate(innovations(repeat(1.0, most), phi, drift, noise)):
        terms[:, count + 1] = np.log(variance), surprise**2 / variance
    log_det, inverse_sum = terms.cumsum(axis=1)
    return log_det, inverse_sum


def approximate_terms(phi: float, drift: Array, noise: Array, count: float) -> tuple[Array, Array]:
    """The same by the paper's eq. 23 and 26, for any real count. They fail as φ nears 1."""
    variance, square = drift + noise, phi * phi
    # The sum of (N - k) φ^2k over k, in closed form.
    pairs = square * (count - (1 - square**count) / (1 - square)) / (1 - square)
    row_sum = drift * (1 - phi**count) / (1 - phi) + noise
    return count * np.log(variance) - (drift / variance) ** 2 * pairs, count / row_sum


class Autoregression(Record):
    """One sensor's model. Arrays have the shape (classes, features), and all share `phi`."""

    phi: float = Field(ge=0, lt=1)
    mean: Floats
    drift: Floats
    noise: Floats

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.mean.ndim != 2 or not self.mean.shape == self.drift.shape == self.noise.shape:
            raise ValueError("mean, drift and noise differ in shape")
        if (self.drift < 0).any() or (self.noise <= 0).any():
            raise ValueError("a variance is not positive")
        return self

    @classmethod
    def fit(cls, columns: Array, labels: Array, stretches: Array, classes: int) -> Self:
        """Fit by moments. Rows of one stretch have one label, and follow one another in time.

        At lag l the correlation is φ^l times the drift's share of the variance, so the fall from
        lag to lag gives φ, and lag 1 then gives the share. A class with no rows gets a stand-in.
        """
        columns = columns.astype(np.float64)
        overall = columns.var(axis=1)
        # The second term keeps a constant feature's noise above the rounding of float32.
        floor = _LEAST_VARIANCE * overall + 1e-10 * (1 + columns.mean(axis=1) ** 2)
        mean = np.tile(columns.mean(axis=1), (classes, 1))
        variance = np.tile(overall + floor, (classes, 1))
        correlations = np.zeros((_LAGS, *mean.shape))
        present = np.unique(labels)
        for label in present:
            own, stretch = columns[:, labels == label], stretches[labels == label]
            mean[label], variance[label] = own.mean(axis=1), own.var(axis=1) + floor
            own = (own - mean[label, :, None]) / np.sqrt(variance[label, :, None])
            for lag in range(1, _LAGS + 1):
                if (paired := stretch[lag:] == stretch[:-lag]).any():
                    products = own[:, lag:] * own[:, :-lag]
                    correlations[lag - 1, label] = products[:, paired].mean(axis=1)
        by_lag = correlations[:, present].mean(axis=(1, 2))
        # Where the correlation is within sampling error, its fall would be noise over noise.
        clear = min(by_lag[0], by_lag[:-1].sum()) > 2 / np.sqrt(len(labels))
        fall = by_lag[1:].sum() / by_lag[:-1].sum() if clear else 0
        phi = float(np.float32(np.clip(max(fall, by_lag[0]), 1e-3, _MOST_PHI)))
        drift = variance * np.clip(correlations[0] / phi, 0, 1 - _LEAST_NOISE)
        return cls(phi=phi, mean=mean, drift=drift, noise=variance - drift)

    def log_likelihoods(self, columns: Array, first: Array, count: int) -> Array:
        """Return (classes, runs) for the runs of `count` rows from each of `first` on."""
        mean, drift, noise = (
            each[..., None].astype(np.float64) for each in (self.mean, self.drift, self.noise)
        )
        deviations = (columns[:, first + step] - mean for step in range(count))
        total = np.zeros((len(mean), len(first)))
        for surprise, variance in innovations(deviations, self.phi, drift, noise):
            total -= (surprise**2 / variance + np.log(variance)).sum(axis=1) / 2
        return total
