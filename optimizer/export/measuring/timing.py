"""From instructions to cycles, and from the model's operations to instructions."""

import re

from objectives.power.demand import Ops
from optimizer.export.measuring.toolchain import Instruction

# The instructions that one of each operation stands for, from tests/benchmarks/fit_costs.py.
INSTRUCTIONS = Ops(
    move=1.04, add=1, multiply=1.02, divide=1, root=1, log=70.1, branch=2.05, butterfly=23.1
)

REFILL_CYCLES = 2
CONVERSION = (
    "Instructions are not cycles. Cycles are estimated as 1 for most instructions, 2 for a load or "
    "a store, 1 + N for N registers, 3 for a float multiply-add, 7 for a whole division, 14 for a "
    f"float division or root, and {REFILL_CYCLES} more for each jump taken. The sources are LLVM's "
    "Cortex-M4 schedule (ARMScheduleM4.td) and table 18.1 of Arm's manual of the Cortex-M3, whose "
    "pipeline is alike (DDI 0337E). Flash wait states, stalls and pipelined loads are left out."
)

_TIMINGS = (
    (r"v(div|sqrt)", 14),
    (r"[su]div", 7),
    (r"v(n?ml[as]|fn?m[as])|ldrd|strd", 3),
    (r"v?(ldr|str)|tb[bh]", 2),
)


def cycles_of(instruction: Instruction) -> int:
    if re.match(r"v?(push|pop|ldm|stm)", instruction.mnemonic):
        return 1 + sum(map(_words, instruction.operands.partition("{")[2].split(",")))
    return next((n for pattern, n in _TIMINGS if re.match(pattern, instruction.mnemonic)), 1)


def _words(registers: str) -> int:
    """Count the words of `r4`, `s0-s3` or `d8-d9`."""
    span = re.search(r"(\d+)-[a-z](\d+)", registers)
    count = int(span[2]) - int(span[1]) + 1 if span else 1
    return count * (2 if registers.strip().startswith("d") else 1)
