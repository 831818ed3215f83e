"""A fitted design: plain data that decides as the device will."""

from abc import abstractmethod
from collections.abc import Sequence
from importlib import import_module
from typing import TYPE_CHECKING, Any, ClassVar, Self, cast

import numpy as np

from objectives.c.integer import Arithmetic
from objectives.errors import UserError
from objectives.evaluation.decisions import Decisions
from objectives.evaluation.feature_source import Counts, CountSource, FeatureSource
from objectives.pipeline.frontend import Frontend
from objectives.pipeline.summary import Summary
from objectives.power.demand import Demand
from objectives.power.workload import Workload
from objectives.recordings.dataset import Dataset, Recording
from objectives.records import Array, Record
from objectives.signals.acquisition import Input, fast_enough, resample

if TYPE_CHECKING:
    from objectives.c.program import Program


_UNCOUNTED = Workload(0, 0, (), Demand(), Demand())


class Recogniser(Record):
    """A fitted design. The same object is scored in the folds, predicts, and writes the C."""

    why_silent: ClassVar[str] = "It may be shorter than the design's window."

    classes: tuple[str, ...]
    workload: Workload

    @classmethod
    def of_fold(cls, **fields: Any) -> Self:
        """Make one without checks, which would slow every fold, and as yet without a workload."""
        return cast(Self, cls.model_construct(workload=_UNCOUNTED, **fields))

    def for_export(self, workload: Workload) -> Self:
        return type(self)(**dict(self.pruned()) | {"workload": workload})

    def pruned(self) -> Self:
        """Return one that decides the same, without what no decision needs."""
        return self

    @property
    def frontend(self) -> Frontend:
        """What feeds its model, where a design chooses the features."""
        return Frontend(())

    @property
    @abstractmethod
    def inputs(self) -> tuple[Input, ...]: ...

    @property
    def arithmetic(self) -> Arithmetic:
        return "float"

    @property
    def summary(self) -> Summary | None:
        """What its C packs, if it sends summaries in place of decisions."""
        return None

    @abstractmethod
    def predict(self, source: FeatureSource, shard: int) -> Decisions:
        """Decide on the recordings of one shard, as a device that starts with each of them."""

    def decide(self, counts: Counts) -> Decisions:
        """Return every decision that these samples complete."""
        if self.arithmetic == "integer":  # whose C holds counts within their bits
            tops = {each: 1 << (each.bits - 1) for each in counts}
            counts = {each: np.clip(counts[each], -top, top - 1) for each, top in tops.items()}
        return self.predict(CountSource(counts), 0)

    def enrolled(self, pieces: Sequence[tuple[Counts, int]]) -> tuple[Self, Array]:
        """Adapt to a wearer's stretches, each with its class. Also count each class's windows."""
        raise UserError(
            "this design cannot enrol a wearer. Run a classification study with enrol_s under "
            "[options], and export from that."
        )

    def c_code(self, c: "Program") -> str:
        """Return the C of `start` and `step`, as `c_code` in the task's `c_code.py` writes it."""
        package = type(self).__module__.rpartition(".")[0]
        return str(import_module(f"{package}.c_code").c_code(self, c))

    def acquire(self, dataset: Dataset, recording: Recording) -> Counts:
        """Return a recording as the design's sensors would have given it."""
        counts = {}
        for wanted in self.inputs:
            sensor = next((s for s in dataset.sensors if s.name == wanted.sensor), None)
            if sensor is None or not set(wanted.axes) <= set(sensor.axes):
                has = ", ".join(f"{s.name} ({' '.join(s.axes)})" for s in dataset.sensors)
                raise UserError(
                    f"{recording.name}: the design needs {wanted.sensor} "
                    f"({' '.join(wanted.axes)}), but the recording has {has}. Record the missing "
                    "channels, or rename the columns if they are there under other names."
                )
            signal = recording.signals[sensor.name]
            if sensor.unit != wanted.unit or not fast_enough(signal.rate_hz, wanted.rate_hz):
                raise UserError(
                    f"{recording.name}: {sensor.name} is in {sensor.unit} at {signal.rate_hz:g} Hz."
                    f" Record it in {wanted.unit} at {wanted.rate_hz:g} Hz or more."
                )
            axes = [sensor.axes.index(axis) for axis in wanted.axes]
            values = [resample(signal, axis, wanted.rate_hz, wanted.filtered) for axis in axes]
            counts[wanted] = wanted.quantise(np.column_stack(values))
        return counts
