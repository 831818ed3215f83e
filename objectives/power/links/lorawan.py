"""LoRaWAN class A in the EU868 band: an unconfirmed uplink, and two windows that hear nothing."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from objectives.errors import Infeasible
from objectives.power.chips import interpolate
from objectives.power.links.base import (
    SEND_LESS,
    Host,
    Link,
    Messages,
    Radio,
    Sending,
    require_within,
)
from objectives.records import NonNegative, Positive

# These are as in Semtech's stack, LoRa Basics Modem 4.8.0.
_BANDWIDTH_HZ = 125_000
_FRAME_BYTES = 13  # around the payload: the headers, the port and the integrity code
_LARGEST_PAYLOAD_BYTES = {7: 242, 8: 242, 9: 115, 10: 51, 11: 51, 12: 51}
_WINDOW_SYMBOLS, _LEAST_WINDOW_S = 6, 0.016  # until a listener knows that no packet is coming
_SECOND_WINDOW_AFTER_S = 2.0

SpreadingFactor = Annotated[int, Field(ge=7, le=12)]


def symbol_s(spreading_factor: int) -> float:
    return (1 << spreading_factor) / _BANDWIDTH_HZ


def air_time_s(spreading_factor: int, payload_bytes: int) -> float:
    """Semtech's formula, for a preamble of 8 symbols, a header, a CRC and a coding rate of 4/5.

    >>> round(air_time_s(12, 12), 3)
    1.483
    """
    bits = 8 * (payload_bytes + _FRAME_BYTES) - 4 * spreading_factor + 28 + 16
    # A symbol of over 16 ms carries two bits less, so that a drifting crystal does no harm.
    bits_a_symbol = spreading_factor - 2 * (symbol_s(spreading_factor) > 0.016)
    symbols = 8 + 4.25 + 8 + 5 * math.ceil(bits / (4 * bits_a_symbol))
    return symbols * symbol_s(spreading_factor)


class LoraRadio(Radio):
    kind: Literal["lora"] = "lora"
    tx_dbm: tuple[float, ...] = Field(min_length=1)
    send_ua: tuple[Positive, ...]  # at each of tx_dbm
    receive_ua: Positive
    sleep_ua: NonNegative = 0.0
    ramp_s: NonNegative = 0.0  # before the uplink and each window, at the receiving current
    event_s: NonNegative = 0.0  # of the processor, for each uplink with its windows

    @model_validator(mode="after")
    def _check_table(self) -> Self:
        if len(self.send_ua) != len(self.tx_dbm) or list(self.tx_dbm) != sorted(set(self.tx_dbm)):
            raise ValueError("list tx_dbm in rising order, and give one send_ua for each.")
        return self


class Lorawan(Link[LoraRadio]):
    kind: Literal["lorawan"] = "lorawan"
    radio_kind = "lora"
    spreading_factor: SpreadingFactor = 9
    rx2_spreading_factor: SpreadingFactor = 12
    tx_dbm: float = 14.0
    duty_cycle: float = Field(default=0.01, gt=0, le=1)  # the share of time that it may send for

    def describe(self, radio: LoraRadio) -> str:
        chip = f"{radio.part}, " if radio.part else ""
        return f"LoRaWAN ({chip}SF{self.spreading_factor}, {self.tx_dbm:g} dBm)"

    def check(self, radio: LoraRadio) -> None:
        require_within("tx_dbm", self.tx_dbm, radio.tx_dbm[0], radio.tx_dbm[-1], "radio.tx_dbm")

    def largest_payload_bytes(self, radio: LoraRadio) -> float:
        return _LARGEST_PAYLOAD_BYTES[self.spreading_factor]

    def pulse_ua(self, radio: LoraRadio, host: Host) -> float:
        return interpolate(self.tx_dbm, radio.tx_dbm, radio.send_ua)

    def upkeep_ua(self, radio: LoraRadio, host: Host) -> float:
        return radio.sleep_ua

    def sending(self, radio: LoraRadio, host: Host, messages: Messages) -> Sending:
        size, lower = math.ceil(messages.bits / 8), "lower link.spreading_factor"
        other_way = lower if self.spreading_factor > 8 else "use another link"
        self._require_room(radio, size, messages, other_way)
        air_s = air_time_s(self.spreading_factor, size)
        first_s, second_s = (
            radio.ramp_s + max(_WINDOW_SYMBOLS * symbol_s(each), _LEAST_WINDOW_S)
            for each in (self.spreading_factor, self.rx2_spreading_factor)
        )
        pace_s = max(air_s / self.duty_cycle, air_s + _SECOND_WINDOW_AFTER_S + second_s)
        if messages.per_s * pace_s > 1 + 1e-9:
            raise Infeasible(
                f"the design sends more often than once in {pace_s:.4g} s, which is the most that "
                f"{self.describe(radio)} allows at a duty cycle of {100 * self.duty_cycle:g}%. "
                + SEND_LESS
            )
        listening_s = radio.ramp_s + first_s + second_s
        on_s = air_s + listening_s
        charge_uc = (
            air_s * self.pulse_ua(radio, host)
            + listening_s * radio.receive_ua
            + radio.event_s * host.running_ua
        )
        # A message that comes soon after another waits until the link may send again.
        delay_s = air_s + max(0.0, pace_s - messages.gap_s)
        return Sending(pace_s, on_s * messages.per_s, charge_uc / on_s, delay_s)
