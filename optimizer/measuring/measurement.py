"""What an export takes for each period, with the model's figures beside it."""

import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from objectives.c.program import Program
from objectives.errors import UserError
from objectives.evaluation.feature_source import Counts
from objectives.pipeline.library import library_of
from objectives.pipeline.recogniser import Recogniser
from objectives.power.cores import CORES, DEFAULT_CORE
from objectives.power.workload import Workload, operations
from objectives.signals.windows import microseconds
from optimizer.measuring.toolchain import Image, compile_object, link, require_tools

if TYPE_CHECKING:
    from optimizer.measuring.emulator import Emulator, Work

STATE = "measured_state"


@dataclass(frozen=True)
class Measurement:
    """Work is the mean for one period, which in a classifier is one decision."""

    core: str
    period_s: float
    periods: int  # that were measured
    decisions: int  # that were made in them
    instructions: float
    modelled_instructions: float
    cycles: float  # estimated, as `timing.conversion` says
    modelled_cycles: float
    flash_bytes: int
    modelled_flash_bytes: int
    ram_bytes: int  # the state, the C library's variables and the stack
    modelled_ram_bytes: int
    stack_bytes: int
    notes: tuple[str, ...]
    by_function: dict[str, float] = field(repr=False)  # instructions, after inlining


def build(c: Program, source: Path, folder: Path, core: str = DEFAULT_CORE) -> Image:
    """Link the streaming interface and one state, as firmware would."""
    (folder / "one-state.c").write_text(f'#include "{c.prefix}.h"\n{c.state} {STATE};\n')
    include = [f"-iquote{source.absolute().parent}"]
    sources = source, folder / "one-state.c"
    objects = [compile_object(path, folder, include, core=core) for path in sources]
    each = [f"{verb}_{s.name}" for s in c.streams.values() for verb in ("push", "idle")]
    functions = [f"{c.prefix}_{name}" for name in ("init", "decide", *each)]
    return link(objects, [*functions, *c.calls, STATE], core=core)


def measure(recogniser: Recogniser, counts: Counts, core: str = DEFAULT_CORE) -> Measurement:
    """Measure a recogniser's C code on these samples."""
    require_tools(core)
    library = library_of(recogniser)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for name, content in library.files.items():
            (folder / name).write_text(content, encoding="utf-8")
        image = build(library.program, folder / f"{library.program.prefix}.c", folder, core)
    return measure_image(image, library.program, recogniser.workload, counts)


def measure_image(image: Image, c: Program, workload: Workload, counts: Counts) -> Measurement:
    """Only whole periods count, from the first step at which the windows have filled."""
    from optimizer.measuring.emulator import Emulator

    emulator, period_us = Emulator(image), microseconds(workload.period_s)
    steps, decided_us = _steps(emulator, c, counts)
    filled_us = min(microseconds(workload.wait_s) - period_us, max(steps, default=0) // 2)
    first_us = min((time_us for time_us in steps if time_us >= filled_us), default=0)
    if (periods := (max(steps, default=0) - first_us) // period_us) < 1:
        needed_s = workload.wait_s + 2 * workload.period_s
        raise UserError(f"the recording is too short to measure on. Give {needed_s:g} s or more.")
    counted = [work for at, work in steps.items() if 0 < at - first_us <= periods * period_us]
    runs = np.sum([work.by_address for work in counted], axis=0) / periods
    addresses = np.array([instruction.address for instruction in image.instructions])
    by_function = {
        name: float(runs[(start & ~1 <= addresses) & (addresses < (start & ~1) + size)].sum())
        for name, (start, size) in image.symbols.items()
    }
    memory = workload.features + workload.classifier
    core, ops = CORES[image.core], operations(workload)
    return Measurement(
        core=image.core,
        period_s=workload.period_s,
        periods=periods,
        decisions=sum(0 < at - first_us <= periods * period_us for at in decided_us),
        instructions=sum(work.instructions for work in counted) / periods,
        modelled_instructions=ops.dot(core.instructions),
        cycles=sum(work.cycles for work in counted) / periods,
        modelled_cycles=ops.dot(core.cycles),
        flash_bytes=image.flash_bytes,
        modelled_flash_bytes=memory.flash_bytes + core.library_bytes(ops),
        ram_bytes=image.ram_bytes + emulator.stack_bytes,
        modelled_ram_bytes=memory.ram_bytes,
        stack_bytes=emulator.stack_bytes,
        notes=tuple(c.notes),
        by_function={name: count for name, count in by_function.items() if count},
    )


def _steps(emulator: "Emulator", c: Program, counts: Counts) -> "tuple[dict[int, Work], list[int]]":
    """Feed the samples in bursts. Return the work up to each step, and the steps that decide."""
    state, decision = emulator.image.symbols[STATE].address, emulator.give(bytes(1 << 18))
    given = {each: emulator.give(counts[each].astype("<i2").tobytes()) for each in c.streams}
    taken = dict.fromkeys(c.streams, 0)

    def next_step_us() -> int:
        return int.from_bytes(emulator.read(state, 8), "little")

    emulator.call(f"{c.prefix}_init", state)
    emulator.work()
    steps: dict[int, Work] = {}
    decided_us = []
    while True:
        time_us = next_step_us()
        for each, stream in c.streams.items():
            samples = given[each] + 2 * len(each.axes) * taken[each]
            left = len(counts[each]) - taken[each]
            taken[each] += emulator.call(f"{c.prefix}_push_{stream.name}", state, samples, left)
        while emulator.call(f"{c.prefix}_decide", state, decision) & 0xFF:
            decided_us.append(time_us)
        if next_step_us() == time_us:
            return steps, decided_us
        steps[time_us] = emulator.work()
