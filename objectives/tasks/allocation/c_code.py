"""The C of a fitted allocation design."""

from dataclasses import dataclass

import numpy as np

from objectives.c.program import Program
from objectives.c.stream import Stream
from objectives.pipeline.decision_c_code import familiar_call
from objectives.pipeline.frontend import Frontend
from objectives.signals.windows import microseconds
from objectives.tasks.allocation import integer
from objectives.tasks.allocation.fitted import FittedAllocation, SensorModel


@dataclass(frozen=True)
class _Turn:
    sensor: SensorModel
    stream: Stream
    features: str  # the function
    earliest: int  # the first slot of a run in which any state needs it
    familiar: str  # the call of its check, if it has one


def c_code(fitted: FittedAllocation, c: Program) -> str:
    counts = np.array(fitted.allocations)
    starts = np.pad(counts.cumsum(axis=1), [(0, 0), (1, 0)])
    turns = []
    frontend = Frontend(tuple(sensor.branch for sensor in fitted.sensors))
    codes = frontend.c_code(c, lambda _: "outside its turn in each run")
    for index, (sensor, code) in enumerate(zip(fitted.sensors, codes, strict=True)):
        stream, used = code.stream, counts[:, index] > 0
        earliest = int(starts[used, index].min(initial=fitted.total))
        familiar = familiar_call(c, fitted.checks[index] if fitted.checks else None)
        turns.append(_Turn(sensor, stream, code.function, earliest, familiar))
    return c.render(
        __name__,
        "steps",
        form=c.macros(integer.__name__ if c.integer else __name__),
        turns=turns,
        decider=fitted.decider,
        total=fitted.total,
        window_us=microseconds(fitted.window_s),
        starts=c.table(
            "turn_starts",
            starts,
            "After each class, then for the first run: the slot where each sensor's turn starts, "
            "and where the last ends.",
            "int16_t",
        ),
        priors=np.array([state.priors for state in fitted.states]),
        columns=max(sensor.branch.width for sensor in fitted.sensors),
        features=max(len(sensor.groups) for sensor in fitted.sensors),
    )
