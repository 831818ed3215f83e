"""LTE-M in power saving mode (PSM): the modem sleeps, and wakes to send one UDP datagram."""

import math
from typing import Literal

from objectives.errors import Infeasible
from objectives.power.links.base import SEND_LESS, Host, Link, Messages, Radio, Sending
from objectives.records import NonNegative, Positive

_PACKET_BYTES = 1280  # what every IPv6 network carries in one piece
_HEADER_BYTES = 48  # of IPv6 and UDP


class LteRadio(Radio):
    kind: Literal["lte-m"] = "lte-m"
    voltage_v: Positive  # at which its currents hold. At another it draws the same power.
    sleep_ua: NonNegative
    contact_s: Positive  # to wake, find the cell and connect
    contact_ua: Positive
    send_ua: Positive
    bits_per_s: Positive
    connected_ua: NonNegative  # while the network keeps an idle connection
    paging_ua: NonNegative  # while it can be reached after that
    peak_ma: Positive


class LteM(Link[LteRadio]):
    kind: Literal["lte-m"] = "lte-m"
    radio_kind = "lte-m"
    connected_s: NonNegative = 10.0  # the network's inactivity timer; 0 with release assistance
    active_s: NonNegative = 0.0  # timer T3324, for which it can be reached before it sleeps
    update_s: Positive = 86_400.0  # timer T3412, after which it reports with nothing to send

    def describe(self, radio: LteRadio) -> str:
        return "LTE-M with PSM" + (f" ({radio.part})" if radio.part else "")

    def check(self, radio: LteRadio) -> None:
        if self.update_s <= (awake_s := radio.contact_s + self.connected_s + self.active_s):
            raise ValueError(
                f"link.update_s: the modem is awake for {awake_s:g} s each time, so it would "
                "never sleep. Raise link.update_s, or lower link.connected_s or link.active_s."
            )

    def largest_payload_bytes(self, radio: LteRadio) -> float:
        return _PACKET_BYTES - _HEADER_BYTES

    def pulse_ua(self, radio: LteRadio, host: Host) -> float:
        return 1000 * radio.peak_ma

    def upkeep_ua(self, radio: LteRadio, host: Host) -> float:
        rated_ua = radio.sleep_ua + self._waking_uc(radio) / self.update_s
        return rated_ua * radio.voltage_v / host.voltage_v

    def sending(self, radio: LteRadio, host: Host, messages: Messages) -> Sending:
        size, per_s = math.ceil(messages.bits / 8), messages.per_s
        self._require_room(radio, size, messages, "use another link")
        air_s = 8 * (size + _HEADER_BYTES) / radio.bits_per_s
        awake_s = radio.contact_s + air_s + self.connected_s + self.active_s
        if per_s * awake_s > 1:
            raise Infeasible(
                f"each message keeps the LTE-M modem awake for {awake_s:.3g} s, and the design "
                f"sends so often that it would never sleep. {SEND_LESS}"
            )
        if not per_s:
            return Sending(awake_s, delay_s=radio.contact_s + air_s)
        # A message restarts the timer of updates, so it takes the place of one.
        wakings_per_s = max(0.0, per_s - 1 / self.update_s)
        rated_ua = wakings_per_s * self._waking_uc(radio) + per_s * (
            air_s * radio.send_ua + self.connected_s * radio.connected_ua
        )
        share = per_s * (radio.contact_s + air_s)
        mean_ua = rated_ua * radio.voltage_v / host.voltage_v
        return Sending(awake_s, share, mean_ua / share, radio.contact_s + air_s)

    def _waking_uc(self, radio: LteRadio) -> float:
        """Of an update. The network lets go at once after one, since no data is to come."""
        return radio.contact_s * radio.contact_ua + self.active_s * radio.paging_ua
