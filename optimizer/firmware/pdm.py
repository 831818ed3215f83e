"""The nRF52840's PDM microphone: which inputs it can give, and the filter for lower rates."""

import numpy as np

from objectives.c import text
from objectives.power.port import Port
from optimizer.firmware.hardware import Device

RATE_HZ = 16_000  # of the peripheral
BLOCK_SAMPLES = 64
BLOCK_US = BLOCK_SAMPLES * 10**6 // RATE_HZ
_RATES_HZ = (2000, 4000, 8000, RATE_HZ)
_DELAY_SAMPLES = 4  # at the lower rate, as in the filter that a study simulates


def can_drive(port: Port, chip: Device) -> bool:
    return bool(port.name == "nrf52840" and port.microphone and chip.uses) and all(
        use.source.kind == "microphone"
        and len(use.chip_axes) == 1
        and use.span == (-1, 1)
        and use.setting.rate_hz in _RATES_HZ
        for use in chip.uses
    )


def strides(chip: Device) -> list[int]:
    """Return by how much the chip's settings lower the rate."""
    return sorted({round(RATE_HZ / use.setting.rate_hz) for use in chip.uses} - {1})


def taps(stride: int) -> str:
    """Return the low-pass filter before keeping every `stride`th sample, in units of 1/32768."""
    from scipy.signal import firwin  # slow to import

    exact = firwin(2 * _DELAY_SAMPLES * stride + 1, 1 / stride, window=("kaiser", 5.0))
    return text.initialiser(np.rint(exact * 32768).astype(int))
