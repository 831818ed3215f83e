"""The radio and its Bluetooth LE link: what the link's events cost, and what messages add."""

import math
from collections.abc import Mapping
from typing import Literal, Self

from pydantic import Field, model_validator

from objectives.errors import Infeasible
from objectives.power.chips import interpolate
from objectives.power.links.base import Host, Link, Messages, Radio, Sending, require_within
from objectives.records import NonNegative, Positive

# From the Bluetooth Core Specification, volume 6, part B, for the 1M PHY.
_EMPTY_PACKET_BYTES = 10  # preamble, access address, header and CRC
_ADDRESS_BYTES = 6
_MOST_ADVERT_BYTES = 31
_ADVERT_HEAD_BYTES = 7  # of those: the flags, and the head of a maker's own data
_ADVERT_CHANNELS = 3
_TURNAROUND_S = 150e-6
_JITTER_S = 32e-6  # listened for on top of the drift
_ADDRESS_S = 40e-6  # until a listener knows that no packet is coming
_INTERVALS_S = {"connected": (0.0075, 32.0), "connectable": (0.02, 10485), "beacon": (0.02, 10485)}


class BluetoothRadio(Radio):
    kind: Literal["bluetooth"] = "bluetooth"
    send_ua: NonNegative  # at 0 dBm
    bits_per_s: Positive
    payload_bytes: int = Field(default=244, gt=0)
    overhead_bytes: NonNegative = 0.0  # of each packet
    overhead_s: NonNegative = 0.0  # of each packet
    receive_ua: NonNegative | None = None  # else as much as sending
    ramp_s: NonNegative = 0.0  # before it can send or listen
    event_s: NonNegative = 0.0  # of the processor: the crystal's start and the stack's work
    drift_ppm: NonNegative = 0.0  # for which a connection listens early
    linear_factor: Positive = 1.0  # of its currents, without DC/DC
    tx_dbm: tuple[float, ...] = Field(default=(0.0,), min_length=1)
    tx_factor: tuple[Positive, ...] = (1.0,)  # of send_ua, at each of tx_dbm

    @model_validator(mode="after")
    def _check_table(self) -> Self:
        if len(self.tx_factor) != len(self.tx_dbm) or list(self.tx_dbm) != sorted(set(self.tx_dbm)):
            raise ValueError("list tx_dbm in rising order, and give one tx_factor for each.")
        return self

    def packets(self, bits: float) -> int:
        return math.ceil(bits / (8 * self.payload_bytes))

    def air_time_s(self, bits: float) -> float:
        """Of one message that has the air to itself."""
        packets = self.packets(bits)
        return (
            bits + packets * 8 * self.overhead_bytes
        ) / self.bits_per_s + packets * self.overhead_s

    def require_time(self, messages: Messages) -> None:
        """Refuse messages that come faster than they can be sent."""
        needed_s = max(messages.per_s * messages.gap_s, 1) * self.air_time_s(messages.bits)
        if needed_s > messages.gap_s:
            raise Infeasible(
                f"the radio needs {needed_s:g} s to send each period's data, but has only "
                f"{messages.gap_s:g} s"
            )


class BluetoothKeys(Link[BluetoothRadio]):
    radio_kind = "bluetooth"
    interval_s: Positive = 1.0  # between connection events or adverts
    advert_bytes: int = Field(default=20, ge=0, le=_MOST_ADVERT_BYTES)
    tx_dbm: float = 0.0


class Bluetooth(BluetoothKeys):
    kind: Literal["connected", "connectable", "beacon"] = "connected"

    @property
    def wait_s(self) -> float:
        return self.interval_s

    def describe(self, radio: BluetoothRadio) -> str:
        how = {"connectable": "a connectable advert", "beacon": "a beacon"}.get(
            self.kind, self.kind
        )
        return f"Bluetooth LE, {how} every {self.interval_s:g} s"

    def check(self, radio: BluetoothRadio) -> None:
        intervals_s = _INTERVALS_S[self.kind]
        require_within("interval_s", self.interval_s, *intervals_s, f"a {self.kind} link")
        require_within("tx_dbm", self.tx_dbm, radio.tx_dbm[0], radio.tx_dbm[-1], "radio.tx_dbm")

    def ignored_keys(self) -> Mapping[str, str]:
        if self.kind == "connected":
            return {"link.advert_bytes": "a connected link sends no adverts"}
        deaf = {"radio.receive_ua": "a beacon never listens"} if self.kind == "beacon" else {}
        return {
            "radio.drift_ppm": "only a connected link opens its receiver early to allow for clock "
            "drift",
            **deaf,
        }

    def largest_payload_bytes(self, radio: BluetoothRadio) -> float:
        return math.inf if self.kind == "connected" else _MOST_ADVERT_BYTES - _ADVERT_HEAD_BYTES

    def pulse_ua(self, radio: BluetoothRadio, host: Host) -> float:
        send_ua, receive_ua = self.currents_ua(radio, host.dc_dc)
        return send_ua if self.kind == "beacon" else max(send_ua, receive_ua)

    def currents_ua(self, radio: BluetoothRadio, dc_dc: bool) -> tuple[float, float]:
        """Return the radio's current while it sends, and while it listens."""
        factor = 1.0 if dc_dc else radio.linear_factor
        louder = interpolate(self.tx_dbm, radio.tx_dbm, radio.tx_factor)
        receive_ua = radio.send_ua if radio.receive_ua is None else radio.receive_ua
        return radio.send_ua * louder * factor, receive_ua * factor

    def upkeep_ua(self, radio: BluetoothRadio, host: Host) -> float:
        """The mean current of the events, with nothing to tell."""
        send_ua, receive_ua = self.currents_ua(radio, host.dc_dc)
        byte_s = 8 / radio.bits_per_s
        sending_s = _EMPTY_PACKET_BYTES * byte_s
        if self.kind == "connected":
            early_s = _JITTER_S + radio.drift_ppm * 1e-6 * self.interval_s
            listening_s = radio.ramp_s + early_s + sending_s + _TURNAROUND_S
        else:
            data_s = (_ADDRESS_BYTES + self.advert_bytes) * byte_s
            sending_s = _ADVERT_CHANNELS * (radio.ramp_s + sending_s + data_s)
            listening_s = _ADVERT_CHANNELS * (_TURNAROUND_S + _ADDRESS_S) * (self.kind != "beacon")
        event_uc = radio.event_s * host.running_ua + sending_s * send_ua + listening_s * receive_ua
        return event_uc / self.interval_s

    def sending(self, radio: BluetoothRadio, host: Host, messages: Messages) -> Sending:
        lengthening = self._on_events if self.kind == "connected" else self._in_adverts
        share = lengthening(radio, messages)
        radio.require_time(messages)
        return Sending(
            radio.air_time_s(messages.bits), share, self.currents_ua(radio, host.dc_dc)[0]
        )

    def _on_events(self, radio: BluetoothRadio, messages: Messages) -> float:
        """The share of all time by which messages lengthen a connection's events."""
        bits, per_s, byte_s = messages.bits, messages.per_s, 8 / radio.bits_per_s
        # The first packet of an event takes the place of the empty one.
        riding_per_s = min(per_s * radio.packets(bits), 1 / self.interval_s)
        spared_s = radio.overhead_s + min(_EMPTY_PACKET_BYTES, radio.overhead_bytes) * byte_s
        return max(0.0, per_s * radio.air_time_s(bits) - riding_per_s * spared_s)

    def _in_adverts(self, radio: BluetoothRadio, messages: Messages) -> float:
        """The share of all time by which messages lengthen the adverts."""
        size, byte_s = math.ceil(messages.bits / 8), 8 / radio.bits_per_s
        needed = size * messages.per_s * self.interval_s
        if messages.summaries:  # every advert repeats the newest, for whoever comes within range
            self._require_room(radio, size, messages, 'set link.kind = "connected"')
            needed = max(needed, size) + _ADVERT_HEAD_BYTES
        if needed > _MOST_ADVERT_BYTES + 1e-9:
            raise Infeasible(
                f"the link needs {needed:g} bytes in each advert, but an advert holds at most "
                f"{_MOST_ADVERT_BYTES}. Send less, or lower link.interval_s"
            )
        return _ADVERT_CHANNELS * max(0.0, needed - self.advert_bytes) * byte_s / self.interval_s
