"""The C of a design whose classifier is woken by a cheap one."""

from collections.abc import Sequence
from typing import Any

from objectives.c.program import Program
from objectives.c.templates import c_code_of
from objectives.components import name_of
from objectives.pipeline.c_code import model_function
from objectives.pipeline.frontend import BranchCode
from objectives.waking.cheap_stage import CheapStage
from objectives.waking.policy import MOST_DEBT, ONE_WAKE

WHEN_WOKEN = "until the idle count is no longer UNTIL_WOKEN; it then covers the start-up"


def define_staged(
    c: Program,
    stage: CheapStage,
    cheap: BranchCode,
    codes: Sequence[BranchCode],
    framers: Sequence[Any],
    features: str,
    classify: str,
    period_us: int,
    classes: int,
) -> list[tuple[Any, list[int]]]:
    """Define `int staged(state, confidences)`, and return the `sleepers` of the macro `steps`.

    `codes` and `framers` give the costly stage's `features`, and `classify` is its function.
    """
    with c_code_of(f"the wake policy {name_of(type(stage.policy))!r}"):
        wants = c.render(type(stage.policy).__module__, "wants", stage.policy, classes)
    cheaply = model_function(c, stage.model, classes, "cheap")
    arguments = stage, wants, cheap, codes, framers, features, classify, cheaply, period_us, classes
    c.render(CheapStage.__module__, "staged", *arguments, ONE_WAKE, MOST_DEBT)
    ahead_us = [period_us * (1 + index) for index in range(stage.lag)]
    return [
        (stream, [max(0, int(each * stream.samples_per_us) - stream.keep) for each in ahead_us])
        for stream in (code.stream for code in codes)
        if stream is not cheap.stream
    ]
