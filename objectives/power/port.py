"""The [port] table of a profile: what exported firmware must know of a board.

None of it moves a score or a price.
"""

import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from objectives.records import Settings

_FLASH = range(1 << 20)
_RAM = range(0x2000_0000, 0x2004_0000)
_PAGE_BYTES = 4096


def pin_number(pin: str) -> int:
    """Count the pins through both ports.

    >>> pin_number("P0.07"), pin_number("P1.08")
    (7, 40)
    """
    found = re.fullmatch(r"P([01])\.([0-9]{1,2})", pin)
    if not found or int(found[2]) >= (32, 16)[int(found[1])]:
        raise ValueError(
            f'{pin!r:.60} is not a pin. Give a pin from "P0.00" to "P0.31", or from "P1.00" to '
            '"P1.15".'
        )
    return 32 * int(found[1]) + int(found[2])


def _checked(pin: str) -> str:
    pin_number(pin)
    return pin


Pin = Annotated[str, AfterValidator(_checked)]
Identifier = Annotated[str, Field(pattern=r"^[A-Za-z_][A-Za-z0-9_]*$")]


class I2c(Settings):
    scl: Pin
    sda: Pin


class Spi(Settings):
    sck: Pin
    mosi: Pin
    miso: Pin


class Uart(Settings):
    tx: Pin
    rx: Pin


class Fitted(Settings):
    """A sensor that is on the board, on an I²C bus of the board's own."""

    part: str
    address: int = Field(ge=0x08, le=0x77)
    i2c: I2c
    interrupt: Pin | None = None
    power: tuple[Pin, ...] = ()  # raised in this order
    power_s: float = Field(default=0.0, ge=0, le=1)  # waited after each
    arduino_wire: Identifier = "Wire"
    zephyr_node: Identifier | None = None  # its label in the board's devicetree


class FlashChip(Settings):
    """A serial flash memory, which the firmware only puts to sleep."""

    select: Pin
    sck: Pin
    mosi: Pin


class Microphone(Settings):
    clock: Pin
    data: Pin
    power: Pin | None = None


class Memory(Settings):
    """What a bootloader leaves to the application. The ends are the first addresses beyond."""

    flash_start: int = _FLASH.start
    flash_end: int = _FLASH.stop
    ram_start: int = _RAM.start
    ram_end: int = _RAM.stop

    @model_validator(mode="after")
    def _check_bounds(self) -> Self:
        for name, start, end, whole, step in (
            ("flash", self.flash_start, self.flash_end, _FLASH, _PAGE_BYTES),
            ("ram", self.ram_start, self.ram_end, _RAM, 8),
        ):
            if not whole.start <= start < end <= whole.stop or start % step or end % step:
                raise ValueError(
                    f"give {name}_start below {name}_end, both multiples of {step} from "
                    f"{whole.start:#x} to {whole.stop:#x}."
                )
        return self


class Port(Settings):
    """`i2c`, `spi`, `selects` and `interrupts` are for the chips that a user wires up."""

    name: Literal["nrf52840", "portable"] = "portable"
    board: str = "your board"
    crystal: bool = True  # of 32.768 kHz
    memory: Memory = Memory()
    image: Literal["hex", "bin", "uf2"] = "hex"
    flashing: str = ""  # a sentence for the data sheet
    i2c: I2c | None = None
    spi: Spi | None = None
    uart: Uart | None = None
    selects: tuple[Pin, ...] = ()  # one for each chip on SPI
    interrupts: tuple[Pin, ...] = ()  # one for each chip; a timer serves those beyond
    fitted: Fitted | None = None
    flash_chip: FlashChip | None = None
    microphone: Microphone | None = None
    held_high: tuple[Pin, ...] = ()  # to keep the rest of the board off
    held_low: tuple[Pin, ...] = ()

    @model_validator(mode="after")
    def _check_pins(self) -> Self:
        for key in ("i2c", "spi", "uart") if self.name != "portable" else ():
            if getattr(self, key) is None:
                raise ValueError(f'{key}: the port "{self.name}" needs these pins. Add them.')
        return self
