"""Call the functions of a linked program on an emulated Cortex-M4F, and count what they do."""

from array import array
from dataclasses import dataclass
from typing import Any

import numpy as np
import unicorn
from unicorn import arm_const

from objectives.errors import UserError
from objectives.records import Array
from optimizer.export.measuring.timing import REFILL_CYCLES, cycles_of
from optimizer.export.measuring.toolchain import Image

_PAGE = 4096
_RETURN = 0x1000_0000  # where a called function returns to
_STACK_TOP, _STACK_BYTES = 0x2010_0000, 1 << 18
_GIVEN = 0x6000_0000
_UNTOUCHED = b"\xa5"
_PATIENCE_S = 300  # for one call, after which it is taken to loop for ever
_ARGUMENTS = [getattr(arm_const, f"UC_ARM_REG_R{number}") for number in range(4)]


@dataclass(frozen=True)
class Work:
    instructions: int
    cycles: int
    by_address: Array  # how often each of the image's instructions ran


class Emulator:
    def __init__(self, image: Image, *, counting: bool = True) -> None:
        self.image = image
        self._core = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB | unicorn.UC_MODE_MCLASS)
        self._core.ctl_set_cpu_model(arm_const.UC_CPU_ARM_CORTEX_M4)
        start = min(image.segments) // _PAGE * _PAGE
        self._map(start, max(at + len(content) for at, content in image.segments.items()) - start)
        for address, content in image.segments.items():
            self._core.mem_write(address, content)
        self._map(_RETURN, 1)
        self._map(_STACK_TOP - _STACK_BYTES, _STACK_BYTES)
        self._core.mem_write(_STACK_TOP - _STACK_BYTES, _UNTOUCHED * _STACK_BYTES)
        self._free = _GIVEN
        self._addresses = np.array([each.address for each in image.instructions])
        self._cycles = np.array([cycles_of(each) for each in image.instructions])
        self._blocks = array("Q")  # each run of instructions without a jump, as start and size
        if counting:
            note = self._blocks.append

            def ran(core: Any, start: int, size: int, _: None) -> None:
                note(start << 16 | size)

            self._core.hook_add(unicorn.UC_HOOK_BLOCK, ran)

    def _map(self, start: int, size: int) -> int:
        size = (size // _PAGE + 1) * _PAGE
        self._core.mem_map(start, size)
        return size

    def give(self, content: bytes) -> int:
        """Put bytes into memory, and return their address."""
        address = self._free
        self._free += self._map(address, len(content))
        self._core.mem_write(address, content)
        return address

    def read(self, address: int, size: int) -> bytes:
        return bytes(self._core.mem_read(address, size))

    def call(self, function: str, *arguments: int) -> int:
        """Call with up to four whole numbers or addresses, and return the signed result."""
        for register, argument in zip(_ARGUMENTS, arguments, strict=False):
            self._core.reg_write(register, argument)
        self._core.reg_write(arm_const.UC_ARM_REG_SP, _STACK_TOP)
        self._core.reg_write(arm_const.UC_ARM_REG_LR, _RETURN | 1)
        try:
            start = self.image.symbols[function].address | 1
            self._core.emu_start(start, _RETURN, timeout=_PATIENCE_S * 10**6)
            fault = self._core.reg_read(arm_const.UC_ARM_REG_PC) != _RETURN and "it never returned"
        except unicorn.UcError as error:
            fault = str(error)
        if fault:
            raise UserError(f"{function} failed in the emulator: {fault}. Export the design again.")
        return int(np.uint32(self._core.reg_read(arm_const.UC_ARM_REG_R0)).view(np.int32))

    def work(self) -> Work:
        """Return what has run since this was last asked."""
        blocks = np.array(self._blocks, dtype=np.int64)
        del self._blocks[:]
        starts, ends = blocks >> 16, (blocks >> 16) + (blocks & 0xFFFF)
        edges = [
            np.bincount(np.searchsorted(self._addresses, each), minlength=len(self._addresses) + 1)
            for each in (starts, ends)
        ]
        runs = np.cumsum(edges[0] - edges[1])[:-1]
        jumps = int((starts[1:] != ends[:-1]).sum())
        return Work(int(runs.sum()), int(runs @ self._cycles) + REFILL_CYCLES * jumps, runs)

    @property
    def stack_bytes(self) -> int:
        """The deepest that any call has written."""
        return len(self.read(_STACK_TOP - _STACK_BYTES, _STACK_BYTES).lstrip(_UNTOUCHED))
