"""Build C for a core, and read what was built."""

import re
import shutil
import subprocess
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from objectives.errors import UserError
from objectives.power.cores import DEFAULT_CORE
from optimizer.export.targets import FLAGS, Target, target_of

_LINKING = ("-nostartfiles", "-Wl,--gc-sections")
GLOBAL_POINTER = "__global_pointer$"  # from which RISC-V code reaches its variables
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
    core: str


def require_tools(core: str = DEFAULT_CORE) -> None:
    steps, tools = [], target_of(core).toolchain
    if not (shutil.which(f"{tools.prefix}gcc") and shutil.which(f"{tools.prefix}objdump")):
        steps.append(f"{tools.title} (on Debian: apt-get install {tools.packages})")
    if not (find_spec("unicorn") and find_spec("elftools")):
        steps.append("the emulator (pip install unicorn pyelftools)")
    if steps:
        raise UserError(f"measuring needs more than is installed. Install {' and '.join(steps)}.")


def compile_object(
    source: Path, folder: Path, flags: Sequence[str] = (), *, core: str = DEFAULT_CORE
) -> Path:
    built = folder / f"{source.stem}.o"
    _gcc(target_of(core), *FLAGS, *flags, "-c", source.absolute(), "-o", built)
    return built


def link(objects: Sequence[Path], kept: Iterable[str], *, core: str = DEFAULT_CORE) -> Image:
    """Link the named functions and variables, with only what they use."""
    from elftools.elf.elffile import ELFFile

    path, names = objects[0].with_suffix(".elf"), list(kept)
    roots = [f"-Wl,-e,{names[0]}", *(f"-Wl,--require-defined,{name}" for name in names)]
    target = target_of(core)
    _gcc(target, *_LINKING, *target.toolchain.linking, *roots, *objects, "-lm", "-o", path)
    with path.open("rb") as file:
        elf = ELFFile(file)
        placed = [section for section in elf.iter_sections() if section["sh_flags"] & 2]
        placed = [section for section in placed if section.name not in (".stack", ".heap")]
        return Image(
            segments={s["sh_addr"]: s.data() for s in placed if s["sh_size"]},
            symbols={
                symbol.name: Symbol(symbol["st_value"], symbol["st_size"])
                for symbol in elf.get_section_by_name(".symtab").iter_symbols()
                if symbol["st_size"] or symbol.name == GLOBAL_POINTER
            },
            instructions=[
                Instruction(int(address, 16), mnemonic, operands)
                for address, mnemonic, operands in _LISTED.findall(
                    _run(target, "objdump", "-d", "--no-show-raw-insn", path)
                )
            ],
            flash_bytes=sum(s["sh_size"] for s in placed if s["sh_type"] != "SHT_NOBITS"),
            ram_bytes=sum(s["sh_size"] for s in placed if s["sh_flags"] & 1),
            core=core,
        )


def _gcc(target: Target, *arguments: object) -> None:
    _run(target, "gcc", *target.flags, *target.toolchain.compiling, *arguments)


def _run(target: Target, tool: str, *arguments: object) -> str:
    tools = target.toolchain
    command = [tools.prefix + tool, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, errors="replace", check=False)
    if done.returncode:
        if re.search(r"(math|stdint)\.h: No such|(nano|picolibc)\.specs", done.stderr):
            raise UserError(f"install {tools.title}. On Debian: apt-get install {tools.packages}")
        said = "\n".join(done.stderr.splitlines()[:12])
        raise UserError(
            f"the C does not build. Fix the errors below, or export the design again.\n{said}"
        )
    return done.stdout
