"""A sensor chip: its modes, and how its samples reach the processor."""

import math
from functools import cache
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from objectives.records import NonNegative, Positive, Settings

BusKind = Literal["i2c", "spi"]
ACCELEROMETER, GYROSCOPE = "accelerometer", "gyroscope"
_BY_DMA = ("microphone", "ecg")
_DMA_SAMPLES = 256


class Mode(Settings):
    """A sensor at one resolution. `step` and the noise are in the unit of its kind."""

    bits: int = Field(ge=2, le=16)
    name: str = ""
    rates_hz: tuple[Positive, ...] = Field(min_length=1)
    current_ua: tuple[Positive, ...]
    startup_s: NonNegative = 0.0
    startup_samples: NonNegative = 0.0
    step: Positive | None = None  # of one count; else the counts span the chip's range
    fifo_bits: int | None = Field(default=None, ge=2, le=16)  # where its FIFO keeps fewer
    noise_rms: NonNegative = 0.0
    noise_density: NonNegative = 0.0  # for each √Hz, up to half the rate

    @model_validator(mode="after")
    def _check_table(self) -> Self:
        if len(self.current_ua) != len(self.rates_hz):
            raise ValueError(
                "current_ua and rates_hz differ in length. Give one current for each rate."
            )
        if list(self.rates_hz) != sorted(set(self.rates_hz)):
            raise ValueError("list rates_hz in rising order.")
        return self

    def rate_for(self, rate_hz: float) -> float:
        """Return the slowest rate on offer that is this fast, or else the fastest."""
        for offered_hz in self.rates_hz:
            if offered_hz >= rate_hz * (1 - 1e-9):
                break
        return offered_hz

    def startup_at(self, rate_hz: float) -> float:
        return self.startup_s + self.startup_samples / rate_hz

    def current_at(self, rate_hz: float) -> float:
        return interpolate(rate_hz, self.rates_hz, self.current_ua)

    def noise_at(self, rate_hz: float) -> float:
        bandwidth_hz = self.rate_for(rate_hz) / 2
        return math.hypot(self.noise_rms, self.noise_density * math.sqrt(bandwidth_hz))


@cache
def interpolate(x: float, xs: tuple[float, ...], ys: tuple[float, ...]) -> float:
    return float(np.interp(x, xs, ys))


class Chip(Settings):
    """The figures of a sensor. `range` is its full scale, in the unit of its kind.

    Where one part is both accelerometer and gyroscope, the gyroscope's currents include the other.
    """

    part: str = ""
    range: Positive | None = None
    filtered: bool = False  # whether lower rates are filtered first, or plainly decimated
    sleep_ua: NonNegative = 0.0
    capture_ua: NonNegative = 0.0  # drawn by the node while this sensor records
    axes_per_chip: int | None = Field(default=None, gt=0)
    max_samples: int | None = Field(default=None, gt=0)  # of a frame
    buses: tuple[BusKind, ...] | None = None  # an empty list means DMA
    fifo_samples: int | None = Field(default=None, gt=0, le=1 << 20)  # or those of a DMA buffer
    sample_bytes: int = Field(default=6, gt=0, le=1024)  # on the bus, whichever axes are used
    wakes_slowly: bool = False  # whether the processor must sleep once more before each read
    modes: tuple[Mode, ...] = Field(min_length=1)

    def mode(self, bits: int) -> Mode | None:
        """Return the coarsest mode that gives this many bits."""
        found = None
        for mode in self.modes:
            if mode.bits >= bits and (found is None or mode.bits < found.bits):
                found = mode
        return found

    @property
    def rates_hz(self) -> list[float]:
        return sorted({rate_hz for mode in self.modes for rate_hz in mode.rates_hz})

    @property
    def bits(self) -> list[int]:
        return sorted({mode.bits for mode in self.modes})

    def bus(self, kind: str, preferred: BusKind) -> BusKind | None:
        """Return the bus that it is read over, or None for DMA."""
        if self.buses is None:
            return None if kind in _BY_DMA else preferred
        return preferred if preferred in self.buses else next(iter(self.buses), None)

    def threshold(self, by_dma: bool, sharers: int = 1) -> int:
        """How many samples wake the processor. A FIFO keeps an eighth free for a late one."""
        if by_dma:
            return self.fifo_samples or _DMA_SAMPLES
        return max(1, (self.fifo_samples or 1) * 7 // 8 // sharers)
