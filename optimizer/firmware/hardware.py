"""The chips behind a design's inputs, set up as the power model assumed."""

import math
import tomllib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache
from pathlib import Path

from objectives.c import text
from objectives.power.chips import ACCELEROMETER, GYROSCOPE, Chip
from objectives.power.profile import Profile
from objectives.recordings.dataset import Dataset, Sensor
from objectives.records import Settings
from objectives.signals.acquisition import Input

DRIVERS = Path(__file__).parent / "drivers"
_UNITS = {ACCELEROMETER: "g", GYROSCOPE: "deg/s"}
_XYZ = ("x", "y", "z")
_REGISTER = 1 << 15
_NEARLY = 0.96  # 12.5 Hz stands for 13, and 3.998 g for 4


class Abilities(Settings):
    rates_hz: tuple[float, ...]
    modes: dict[int, str]  # by their bits
    steps: dict[int, float]  # of the register, by the range
    startup_samples: tuple[int, ...] = ()  # for each rate


class Driver(Settings):
    addresses: tuple[int, ...]
    fifo_samples: int
    widest_ratio: float = math.inf
    header: str = "registers"  # that it shares with other drivers
    to_fill_in: str = ""  # a C file that the user must complete
    sensors: dict[str, Abilities]


@cache
def drivers() -> dict[str, Driver]:
    tables = tomllib.loads((DRIVERS / "drivers.toml").read_text(encoding="utf-8"))
    return {name: Driver.model_validate(table, strict=False) for name, table in tables.items()}


@dataclass(frozen=True)
class Setting:
    rate_hz: float
    range: float
    bits: int
    mode: str
    startup_samples: int


@dataclass(frozen=True)
class Use:
    """An input on its chip. The register is 16 bits, left-aligned, and spans `span`."""

    source: Input
    channel: int
    chip_axes: tuple[str, ...]
    span: tuple[float, float]
    setting: Setting

    @property
    def places(self) -> list[int]:
        return [self.chip_axes.index(axis) for axis in self.source.axes]

    @property
    def register_step(self) -> float:
        return (self.span[1] - self.span[0]) / (2 * _REGISTER)

    @property
    def conversion(self) -> tuple[int, int, int]:
        """Return (times, plus, over): a count is (register × times + plus) / over, rounded."""
        source = self.source
        ratio = Fraction(self.register_step / source.step)
        ratio = ratio.limit_denominator(max(1, int(_REGISTER / 2 / max(ratio, Fraction(1, 2)))))
        offset = (sum(self.span) - source.low - source.high) / 2 / source.step
        if not math.isclose(offset, round(offset), abs_tol=1e-6):  # it needs fractions of a count
            finer = max(1, _REGISTER // 2 // max(ratio.numerator, ratio.denominator))
            over = ratio.denominator * finer
            return ratio.numerator * finer, round(offset * over), over
        return ratio.numerator, round(offset) * ratio.denominator, ratio.denominator


@dataclass(frozen=True)
class Device:
    """One chip. Where several of its `uses` of a channel are on, the last one's setting serves."""

    name: str
    part: str
    driver: str  # its name in C
    supported: bool  # or else the driver is the user's to write
    address: int
    spi: bool
    threshold: int  # samples of all its sensors together
    uses: tuple[Use, ...]
    block_us: int = 0  # where samples come by DMA in blocks, and a crystal times them

    @property
    def to_fill_in(self) -> str:
        """The stem of a C file that the user must complete, if there is one."""
        return drivers()[self.part.lower()].to_fill_in if self.supported else self.driver

    @property
    def title(self) -> str:
        return f"{self.name} ({self.part})" if self.part else self.name


def devices_of(inputs: Sequence[Input], dataset: Dataset, profile: Profile) -> list[Device]:
    by_chip: dict[str, list[Input]] = {}
    for source in inputs:
        computed = dataset.sensor(source.sensor).derived_from
        by_chip.setdefault(source.sensor if computed else source.host or source.sensor, []).append(
            source
        )
    devices: list[Device] = []
    for sources in by_chip.values():
        devices.append(_device(sources, dataset, profile, devices))
    return devices


def computed_inputs(inputs: Sequence[Input], dataset: Dataset) -> list[str]:
    """Return a warning for each input that is not what a chip's registers hold."""
    return [
        f"Your firmware must compute {sensor.name} as the recording device did, from the "
        f"{' and the '.join(sensor.derived_from)}. Don't push plain readings in its place. The "
        "export has no driver for it until you write one, and the modelled power leaves out "
        "that computing."
        for sensor in map(dataset.sensor, dict.fromkeys(source.sensor for source in inputs))
        if sensor.derived_from
    ]


def _device(
    sources: list[Input], dataset: Dataset, profile: Profile, earlier: list[Device]
) -> Device:
    sensors = {source.sensor: dataset.sensor(source.sensor) for source in sources}
    chips = {s.sensor: _chip(s, sensors[s.sensor], profile) for s in sources}
    chip = chips[sources[0].sensor]
    driver = drivers().get(part := chip.part.lower())
    if driver and not all(_can_drive(driver, s, sensors[s.sensor]) for s in sources):
        driver = None
    slowest_hz = max(s.rate_hz for s in sources) / driver.widest_ratio if driver else 0.0
    uses: list[Use] = []
    for source in sorted(sources, key=lambda each: (each.rate_hz, each.bits)):
        before = [use.source for use in uses if use.source.sensor == source.sensor]
        covering = replace(source, bits=max(each.bits for each in (source, *before)))
        use = _use(covering, sensors[source.sensor], chips[source.sensor], driver, slowest_hz)
        uses.append(replace(use, source=source))
    bus = chip.bus(sources[0].kind, profile.bus.kind if profile.bus else "i2c")
    threshold = chip.threshold(bus is None)
    if driver:
        highest = driver.fifo_samples * 7 // 8
        threshold = min(threshold, highest) if chip.fifo_samples else highest
    taken = Counter(device.address for device in earlier)
    return Device(
        name="+".join(sensors),
        part=chip.part,
        driver=text.identifier(part if driver else f"own {len(earlier) + 1} {sources[0].sensor}"),
        supported=driver is not None,
        address=min(driver.addresses, key=taken.__getitem__, default=0) if driver else 0,
        spi=bus == "spi",
        threshold=min(threshold, 0xFFFF),
        uses=tuple(uses),
    )


def _chip(source: Input, sensor: Sensor, profile: Profile) -> Chip:
    kinds = (*sensor.derived_from, sensor.kind)
    found = (profile.chip(sensor.name, kind, part) for part in (source.part, "") for kind in kinds)
    return next(chip for chip in found if chip)


def _can_drive(driver: Driver, source: Input, sensor: Sensor) -> bool:
    """Samples in raw units, or computed ones, do not say what the registers held."""
    able = driver.sensors.get(source.kind)
    return (
        able is not None
        and source.unit == _UNITS[source.kind]
        and not sensor.derived_from
        and (set(sensor.axes) <= set(_XYZ) or len(sensor.axes) == len(_XYZ))
        and source.rate_hz <= able.rates_hz[-1]
        and source.bits <= max(able.modes)
    )


def _use(source: Input, sensor: Sensor, chip: Chip, driver: Driver | None, least_hz: float) -> Use:
    mode = chip.mode(source.bits) or chip.modes[-1]
    reach = max(abs(source.low), abs(source.high))
    if driver:
        able = driver.sensors[source.kind]
        wanted_hz = max(source.rate_hz * (1 - 1e-9), least_hz * _NEARLY)
        rate_hz = next(rate_hz for rate_hz in able.rates_hz if rate_hz >= wanted_hz)
        bits = min(bits for bits in able.modes if bits >= source.bits)
        full_scale = next((r for r in able.steps if r >= reach * _NEARLY), max(able.steps))
        span = -_REGISTER * able.steps[full_scale], _REGISTER * able.steps[full_scale]
        fewest = dict(zip(able.rates_hz, able.startup_samples, strict=False)).get(rate_hz, 0)
        setting = Setting(rate_hz, full_scale, bits, able.modes[bits], fewest)
    else:
        rate_hz = source.rate_hz if source.filtered else mode.rate_for(source.rate_hz)
        span = source.low, source.high
        nominal = reach if sensor.range else chip.range or reach
        setting = Setting(rate_hz, nominal, mode.bits, mode.name, 0)
    # The samples that are ready before the start-up is over.
    startup_samples = math.floor(mode.startup_at(rate_hz) * rate_hz + 1e-9)
    return Use(
        source,
        channel=int(source.kind == GYROSCOPE),
        chip_axes=_XYZ if driver and set(sensor.axes) <= set(_XYZ) else sensor.axes,
        span=span,
        setting=replace(setting, startup_samples=max(startup_samples, setting.startup_samples)),
    )
