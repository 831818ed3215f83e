"""Build C for a Cortex-M4F, and read what was built."""

import re
import shutil
import subprocess
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from objectives.errors import UserError

TARGET = ("-mcpu=cortex-m4", "-mthumb", "-mfpu=fpv4-sp-d16", "-mfloat-abi=hard")
FLAGS = (
    "-std=c99",
    "-O2",
    "-fno-math-errno",
    "-ffunction-sections",
    "-fdata-sections",
    "-fno-tree-loop-distribute-patterns",
)
_LINKING = ("-nostartfiles", "--specs=nano.specs", "-Wl,--gc-sections")
_INSTALL = "apt-get install gcc-arm-none-eabi libnewlib-arm-none-eabi"
_LISTED = re.compile(r"^ *([0-9a-f]+):\t([a-z][\w.]*)\t?(.*)$", re.MULTILINE)


class Symbol(NamedTuple):
    address: int
    size: int


class Instruction(NamedTuple):
    address: int
    mnemonic: str
    operands: str


@dataclass(frozen=True)
class Image:
    """A linked program. Flash holds its code, its constants and its variables' first values."""

    segments: dict[int, bytes]  # by address, with zeroed variables
    symbols: dict[str, Symbol]
    instructions: list[Instruction]
    flash_bytes: int
    ram_bytes: int


def require_tools() -> None:
    steps = []
    if not (shutil.which("arm-none-eabi-gcc") and shutil.which("arm-none-eabi-objdump")):
        steps.append(f"the Arm GNU toolchain with newlib (on Debian: {_INSTALL})")
    if not (find_spec("unicorn") and find_spec("elftools")):
        steps.append("the emulator (in wattfront's clone: pip install '.[measure]')")
    if steps:
        raise UserError(f"measuring needs more than is installed. Install {' and '.join(steps)}.")


def compile_object(source: Path, folder: Path, flags: Sequence[str] = ()) -> Path:
    built = folder / f"{source.stem}.o"
    _run("gcc", *TARGET, *FLAGS, *flags, "-c", source.absolute(), "-o", built)
    return built


def link(objects: Sequence[Path], kept: Iterable[str]) -> Image:
    """Link the named functions and variables, with only what they use."""
    from elftools.elf.elffile import ELFFile

    path, names = objects[0].with_suffix(".elf"), list(kept)
    roots = [f"-Wl,-e,{names[0]}", *(f"-Wl,--require-defined,{name}" for name in names)]
    _run("gcc", *TARGET, *_LINKING, *roots, *objects, "-lm", "-o", path)
    with path.open("rb") as file:
        elf = ELFFile(file)
        placed = [section for section in elf.iter_sections() if section["sh_flags"] & 2]
        return Image(
            segments={s["sh_addr"]: s.data() for s in placed if s["sh_size"]},
            symbols={
                symbol.name: Symbol(symbol["st_value"], symbol["st_size"])
                for symbol in elf.get_section_by_name(".symtab").iter_symbols()
                if symbol["st_size"]
            },
            instructions=[
                Instruction(int(address, 16), mnemonic, operands)
                for address, mnemonic, operands in _LISTED.findall(
                    _run("objdump", "-d", "--no-show-raw-insn", path)
                )
            ],
            flash_bytes=sum(s["sh_size"] for s in placed if s["sh_type"] != "SHT_NOBITS"),
            ram_bytes=sum(s["sh_size"] for s in placed if s["sh_flags"] & 1),
        )


def _run(tool: str, *arguments: object) -> str:
    command = [f"arm-none-eabi-{tool}", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, errors="replace", check=False)
    if done.returncode:
        if re.search(r"math\.h: No such|nano\.specs", done.stderr):
            raise UserError(f"the Arm toolchain lacks newlib. On Debian: {_INSTALL}")
        said = "\n".join(done.stderr.splitlines()[:12])
        raise UserError(f"the C does not build. Mend it, or export the design again.\n{said}")
    return done.stdout
