"""The mean of a frame's local maxima, and of its local minima."""

from objectives.compiled import compiled
from objectives.features.base import Feature
from objectives.features.moments import MEAN, whole_sum
from objectives.power.demand import Ops
from objectives.records import Array


@compiled
def _mean_of_peaks(samples: Array, means: Array, sign: float) -> Array:
    """A peak is above the sample before and not below the next. With none, give the mean."""
    result = means.copy()
    for row in range(len(samples)):
        frame, total, count = samples[row], 0.0, 0
        for i in range(len(frame) - 2):
            here = frame[i + 1]
            peak = (sign * (here - frame[i]) > 0) & (sign * (here - frame[i + 2]) >= 0)
            total += here * peak
            count += peak
        if count:
            result[row] = total / count
    return result


def _mean_of(name: str, sign: float) -> Feature:
    scan = whole_sum(name, Ops(move=2.5, add=0.7, branch=1.5), Ops(move=2, divide=1, branch=1), 90)
    return Feature(name, lambda f: _mean_of_peaks(f.samples, f[MEAN], sign), scan, (MEAN,))


FEATURES = (_mean_of("mean_of_maxima", 1.0), _mean_of("mean_of_minima", -1.0))
