"""The C of a fitted spotting design."""

from dataclasses import dataclass

from objectives.c.program import Program
from objectives.classifiers.base import NEVER
from objectives.pipeline.decision_c_code import familiar_call
from objectives.signals.windows import microseconds
from objectives.tasks.spotting.fitted import FittedSpotting
from objectives.tasks.spotting.integer import UNKNOWN
from objectives.tasks.spotting.stage import ticks


@dataclass(frozen=True)
class _Timer:
    """Falls due after `first_us`, and then every `every_us`. `left` counts down in ticks."""

    left: str
    first_us: int
    every_us: int
    call: str


def c_code(fitted: FittedSpotting, c: Program) -> str:
    codes = [stage.frontend.c_code(c, lambda _: "never") for stage in fitted.stages]
    features = c.field(c.value_type, "features", max(stage.width for stage in fitted.stages))
    timers, never = [], UNKNOWN if c.integer else NEVER
    for stage, model, own in zip(fitted.stages, fitted.models, codes, strict=True):
        frames, form = stage.frames_in(fitted.window_s), c.macros(type(model).__module__)
        c.render(__name__, "recogniser", stage.name, model, form, frames, own, features, never)
        timers.append(_timer(c, f"{stage.name}_frame", stage.frame_s, stage.hop_s))
    window = _timer(c, "window", fitted.window_s, fitted.jump_s)
    tick_us, bits = ticks(fitted.stages, fitted.window_s, fitted.jump_s)
    rule = c.macros(type(fitted.rule).__module__)
    familiar = familiar_call(c, fitted.decider.familiarity)
    return c.render(__name__, "steps", fitted, rule, familiar, timers, window, tick_us, bits)


def _timer(c: Program, call: str, first_s: float, every_s: float) -> _Timer:
    left = c.field("uint32_t", f"{call}_ticks")
    return _Timer(left, microseconds(first_s), microseconds(every_s), call)
