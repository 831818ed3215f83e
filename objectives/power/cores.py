"""What each operation takes on each core. The figures are in `cores.toml`."""

from dataclasses import asdict
from pathlib import Path
from typing import Any, Literal, get_args

from pydantic import model_validator

from objectives.errors import unknown
from objectives.power.demand import KIN, OPERATIONS, Ops
from objectives.records import Record, Settings, read_toml

CoreName = Literal["cortex-m4f", "cortex-m33", "cortex-m0plus", "rv32imc"]
DEFAULT_CORE: CoreName = "cortex-m4f"


class Core(Record):
    title: str
    fpu: bool
    source: str
    instructions: Ops
    cycles: Ops
    routine_bytes: Ops = Ops()  # of the library's routine for an operation, and of longer code

    def library_bytes(self, ops: Ops) -> int:
        """The flash of the routines that these operations call."""
        return 0 if self.fpu else round(ops.used().dot(self.routine_bytes))


_TABLES = read_toml(Path(__file__).with_suffix(".toml"))
CORES: dict[str, Core] = {name: Core(**_TABLES[name]) for name in get_args(CoreName)}


class Computing(Settings):
    """A processor names its core, or gives the cycles of each operation, or corrects some."""

    core: CoreName | None = None
    cycles: Ops

    @model_validator(mode="before")
    @classmethod
    def _price_every_operation(cls, table: Any) -> Any:
        if not (isinstance(table, dict) and isinstance(own := table.get("cycles", {}), dict)):
            return table
        if (core := table.get("core")) not in (None, *CORES):
            raise ValueError(f"core: {unknown('core', core, CORES)}")
        if strange := [name for name in own if name not in OPERATIONS]:
            raise ValueError(f"cycles: {unknown('operation', strange[0], OPERATIONS)}")
        if core:
            cycles = asdict(CORES[core].cycles) | own
        else:
            given = {"folded": 0} | own
            cycles = {name: given.get(name, given.get(KIN.get(name))) for name in OPERATIONS}
        unpriced = [name for name in OPERATIONS if not _is_count(cycles[name])]
        if unpriced := [name for name in unpriced if name in own or name not in KIN]:
            fix = "" if own else "name a core, or "
            raise ValueError(
                f"{fix}give the number of cycles (0 or more) for these operations: "
                f"{', '.join(unpriced)}."
            )
        return table | {"cycles": cycles}

    @property
    def fpu(self) -> bool:
        """With no core named, the cycles price floats as they are."""
        return self.core is None or CORES[self.core].fpu

    def library_bytes(self, ops: Ops) -> int:
        return CORES[self.core].library_bytes(ops) if self.core else 0


def _is_count(value: object) -> bool:
    return isinstance(value, int | float) and value >= 0
