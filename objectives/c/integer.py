"""The integer number format, and its routines. Each gives just what its C beside it does.

- A feature is a whole number up to `LARGEST` in size. So float32 holds it exactly, and columns
  are cached, selected and learnt from as in any design.
- A logarithm or a score is to base 2, in units of 1/`ONE`.
- A confidence is in units of 1/`CERTAIN`. Python hands it on as that share of 1.

The functions here take and give int64.
"""

from functools import cache
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from objectives.errors import Infeasible
from objectives.power.demand import Demand, Ops, routine
from objectives.records import Array

Arithmetic = Literal["float", "integer"]
ARITHMETICS: tuple[str, ...] = get_args(Arithmetic)
PREFIX = "integer_"  # before a fitted component's kind, it gives that of its integer version

LARGEST = (1 << 23) - 1
ONE = 1 << 12
CERTAIN = 65_535
MOST_SCORE = (1 << 30) - 1  # so that the difference of two fits 32 bits
SCORE_PER_NAT = ONE / np.log(2)

# Both over one octave, in units of 1/32,768. Between the entries they are good to 2 in 10,000.
LOGARITHMS = np.rint(32_768 * np.log2(1 + np.arange(33) / 32)).astype(np.int64)
HALVINGS = np.rint(32_768 * 0.5 ** (np.arange(33) / 32)).astype(np.int64)


def lacking(component: str) -> Infeasible:
    return Infeasible(f"{component} has no integer version")


def whole(values: ArrayLike) -> Array:
    return np.asarray(np.rint(values), dtype=np.int64)


def fixed_point(confidences: Array) -> Array:
    return whole(confidences * np.float64(CERTAIN))


def bit_length(values: Array) -> Array:
    high = values >> 32
    return np.asarray(np.frexp(np.where(high, high, values))[1] + 32 * (high > 0), dtype=np.int64)


def factor_of(number: float) -> int:
    return round(number * 2**32)


def times(values: Array, number: float) -> Array:
    """Multiply by a constant and round, with no division. The result is below 2^30."""
    return np.asarray((values * factor_of(number) + (1 << 31)) >> 32)


def root(values: Array) -> Array:
    """Rounded down, of values below 2^32."""
    return np.asarray(np.sqrt(values), dtype=np.int64)


def wide_root(values: Array) -> Array:
    """The leading 16 bits of the root of values below 2^62."""
    dropped = np.maximum(bit_length(values) - 31, 0) >> 1
    return np.asarray(root(values >> 2 * dropped) << dropped)


def ratio(numerator: Array, denominator: Array, bits: int) -> Array:
    """Divide, in units of 1/2^bits. Round towards 0, and stop at `LARGEST`. Over 0 it is 0."""
    size = np.minimum((np.abs(numerator) << bits) // np.maximum(denominator, 1), LARGEST)
    return np.asarray(np.sign(numerator) * size * (denominator > 0))


def log2(values: Array) -> Array:
    """Of values from 1 to 2^32 - 1."""
    length = bit_length(values)
    leading = values << (32 - length)
    place, rest = (leading >> 26) & 31, (leading >> 16) & 1023
    low, high = LOGARITHMS[place], LOGARITHMS[place + 1]
    return np.asarray((length - 1) * ONE + ((low * 1024 + (high - low) * rest + 4096) >> 13))


def halved(halvings: Array) -> Array:
    """Return 32,768 halved this often, which is in units of 1/`ONE`."""
    place, rest = (halvings >> 7) & 31, halvings & 127
    high, low = HALVINGS[place], HALVINGS[place + 1]
    return np.asarray((high - ((high - low) * rest >> 7)) >> np.minimum(halvings >> 12, 16))


def log1p(values: Array, offset: Array) -> Array:
    """Return the logarithm of 1 + value * scale, where `offset` is that of the scale."""
    logarithm = log2(np.maximum(values, 1)) + offset
    total = np.maximum(logarithm, 0) + log2(32_768 + halved(np.abs(logarithm))) - 15 * ONE
    return np.asarray(total * (values > 0))


def softmax(scores: Array) -> Array:
    """From scores of shape (classes, rows) to confidences, as shares of 1."""
    odds = halved(scores.max(axis=0) - scores)
    return np.asarray((odds * ((CERTAIN << 15) // odds.sum(axis=0)) >> 15) / CERTAIN)


SUMMING = Ops(whole_multiply=1, whole_add=2, folded=1)  # a product, into a `split_sum`
TIMES = Demand(Ops(move=4, whole_add=3, whole_multiply=1, wide_multiply=1), 0, 28)
LOG2 = Demand(Ops(move=6, whole_add=17, whole_multiply=1, branch=6, folded=6)) + routine(
    "log2", 180
)
HALVED = Demand(Ops(move=5, whole_add=7, whole_multiply=1, branch=1)) + routine("halved", 130)
LOG1P = (
    LOG2.repeated(2) + HALVED + Demand(Ops(move=6, whole_add=6, branch=2)) + routine("log1p", 64)
)


@cache
def root_demand(bits: int = 16) -> Demand:
    """`bits` are the root's."""
    ops = Ops(move=1, whole_add=2, whole_multiply=1, branch=1.5) * bits + Ops(move=4)
    return Demand(ops, 0, 8) + routine("root", 32)


WIDE_ROOT = root_demand() + Demand(Ops(move=6, whole_add=18, branch=4)) + routine("wide_root", 72)


@cache
def ratio_demand(bits: int) -> Demand:
    ops = Ops(whole_add=3, branch=2) * bits + Ops(move=8, whole_add=6, whole_divide=0.5, branch=4)
    return Demand(ops, 0, 12) + routine("ratio", 100)


@cache
def highest_demand(count: int) -> Demand:
    return Demand(Ops(move=3, whole_add=1, branch=2) * count, flash_bytes=48)


@cache
def softmax_demand(count: int) -> Demand:
    ops = Ops(move=6, whole_add=4, whole_multiply=1, branch=4) * count + Ops(whole_divide=1)
    looking_up = HALVED.repeated(0.6 * count)  # a score far below the highest needs none
    return Demand(ops) + looking_up + highest_demand(count) + routine("softmax", 130)
