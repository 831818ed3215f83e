"""A hardware profile: the currents and timings of one node, with their sources."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, PlainValidator, SerializeAsAny, model_validator

from objectives.errors import UserError, unknown
from objectives.power.battery import Battery
from objectives.power.catalogue import BOARDS, changed, nested, resolved
from objectives.power.catalogue import shipped_profiles as shipped_profiles
from objectives.power.chips import BusKind, Chip
from objectives.power.cores import Computing
from objectives.power.entries import RADIOS
from objectives.power.entries import Source as Source
from objectives.power.links.base import Host, Link, Radio
from objectives.power.links.none import MessagesOnly
from objectives.power.links.registry import LINKS, link_of, radio_of
from objectives.power.port import Port
from objectives.records import NonNegative, Positive, Settings

DEFAULT_PROFILE = "nrf52840"
_MESSAGES_ONLY = MessagesOnly()


class Processor(Computing):
    clock_mhz: Positive
    active_ua: NonNegative
    sleep_ua: NonNegative
    ram_bytes: int = Field(gt=0)
    flash_bytes: int = Field(gt=0)
    dc_dc: bool = True
    linear_factor: Positive = 1.0  # of active_ua, without DC/DC
    waking_s: NonNegative = 0.0  # from sleep to the first instruction, at the running current
    waking_cycles: NonNegative = 0.0  # of the interrupt, the driver and going back to sleep

    @property
    def running_ua(self) -> float:
        return self.active_ua if self.dc_dc else self.active_ua * self.linear_factor


class Acquisition(Settings):
    cycles_per_sample: NonNegative = 0.0  # of the processor, for each axis
    converter_ua: NonNegative = 0.0  # paid once while any sensor samples
    converter_ua_per_khz: NonNegative = 0.0  # for each axis


class Bus(Settings):
    """The currents are what a transfer adds, with the pull-ups of I²C."""

    kind: BusKind = "i2c"  # for every chip that has it
    i2c_hz: Positive = 400e3
    i2c_ua: NonNegative
    spi_hz: Positive = 8e6
    spi_ua: NonNegative

    def byte(self, kind: BusKind) -> tuple[float, float]:
        """Return how long a byte takes, and the current meanwhile."""
        return (9 / self.i2c_hz, self.i2c_ua) if kind == "i2c" else (8 / self.spi_hz, self.spi_ua)


class Board(Settings):
    floor_ua: NonNegative = 0.0  # of all but the processor and the parts: regulators, leaks
    soldered: tuple[str, ...] = ()  # parts that are there whether a design uses them or not


class Profile(Settings):
    format: int = Field(default=1, ge=1)
    name: str
    description: str = ""
    add_noise: bool = True  # false where the recordings were made with these very chips
    battery: Battery
    processor: Processor
    board: Board | None = None
    port: Port | None = None
    acquisition: Acquisition = Acquisition()
    bus: Bus | None = None
    radio: SerializeAsAny[Annotated[Radio, PlainValidator(radio_of)]] | None = None
    link: SerializeAsAny[Annotated[Link[Any], PlainValidator(link_of)]] | None = None
    sensors: dict[str, Chip]  # by a sensor's name, or else by its kind
    parts: dict[str, dict[str, Chip]] = Field(default_factory=dict)  # by name, and then by kind
    sources: dict[str, Source] = Field(default_factory=dict)  # by dotted key; the longest counts

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if self.uplink.sends:
            self._check_radio()
            self.uplink.check(self.radio)
        for part in self.board.soldered if self.board else ():
            if not self.chips_of(part):
                raise ValueError(f"board.soldered: {unknown('part', part, self.parts)}")
        return self

    def _check_radio(self) -> None:
        link, radio = self.uplink, self.radio
        if radio and radio.kind == link.radio_kind:
            return
        if not (self.link or radio):
            raise ValueError('radio: this key is needed. Add it, or set link.kind = "none".')
        entries = (RADIOS.entry(name).figures for name in RADIOS.names())
        parts = " or ".join(each["part"] for each in entries if each["kind"] == link.radio_kind)
        get = f"set radio.part to {parts}" if parts else "add a [radio] table"
        if not radio:
            raise ValueError(f'link.kind: this board has no radio. Set it to "none", or {get}.')
        kinds = (k for k, each in LINKS.items() if each.sends and each.radio_kind == radio.kind)
        raise ValueError(
            f"link.kind: a radio of the kind {radio.kind} does not support a {link.kind} link. "
            f"Set link.kind to {' or '.join(kinds)}" + (f", or {get}." if parts else ".")
        )

    @property
    def uplink(self) -> Link[Any]:
        """The link. Without a [link] table, each message has the air to itself."""
        return self.link or _MESSAGES_ONLY

    @property
    def link_in_words(self) -> str:
        return self.uplink.describe(self.radio)

    @property
    def host(self) -> Host:
        return Host(self.processor.running_ua, self.processor.dc_dc, self.battery.voltage_v)

    @property
    def models_chips(self) -> bool:
        """Whether sensors share real chips, and run only at those chips' rates.

        Format 1 keeps the simpler model that it was made for, which interpolates between rates
        and gives each sensor a chip of its own.
        """
        return self.format >= 2

    def chip(self, sensor: str, kind: str, part: str = "") -> Chip | None:
        """Return the figures of a sensor: on the given part, or else on the board's own."""
        own = self.sensors.get(sensor) or self.sensors.get(kind)
        if not part or (own and own.part == part):
            return own
        return self.parts.get(part, {}).get(kind)

    def chips_of(self, part: str) -> list[Chip]:
        """Return the sensors in a part, the board's own first."""
        own = [chip for chip in self.sensors.values() if chip.part == part]
        return [*own, *self.parts.get(part, {}).values()]

    def with_parts(self, chosen: Iterable[str] = ()) -> Self:
        """Drop the catalogue, but for these parts and those of the board."""
        kept = {*chosen, *(chip.part for chip in self.sensors.values())}
        kept |= set(self.board.soldered if self.board else ())
        parts = {
            name: {k: c for k, c in kinds.items() if c != self.sensors.get(k) or len(kinds) > 1}
            for name, kinds in self.parts.items()
            if name in kept
        }
        parts = {name: kinds for name, kinds in parts.items() if kinds}
        dropped = tuple(f"parts.{name}." for name in self.parts if name not in parts)
        sources = {k: v for k, v in self.sources.items() if not f"{k}.".startswith(dropped)}
        return self.model_copy(update={"parts": parts, "sources": sources})


def load_profile(name: str | Path = DEFAULT_PROFILE, folder: Path = Path()) -> Profile:
    """Load a shipped profile by its name, or a TOML file by its path from `folder`."""
    if name in shipped_profiles():
        path = BOARDS / f"{name}.toml"
    elif (path := folder / name).suffix.lower() != ".toml" and not path.is_file():
        raise UserError(f"{unknown('profile', name, shipped_profiles())} Or name a .toml file.")
    return Profile.parse(resolved(path), path)


def with_keys(profile: Profile, keys: Mapping[str, Any], origin: str = "the study") -> Profile:
    """Return the profile with dotted keys changed, as a file that extends it would change them.

    `origin` begins any complaint, and becomes the source of the new figures.

    >>> with_keys(load_profile(), {"link.kind": "beacon", "link.interval_s": 2}).link_in_words
    'Bluetooth LE, a beacon every 2 s'
    """
    table = profile.model_dump(mode="json", exclude_none=True)
    return Profile.parse(changed(table, nested(keys, origin), origin, origin), origin)
