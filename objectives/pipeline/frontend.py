"""From a design's sensors to its feature columns: a branch for each sensor."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np

from objectives.errors import Infeasible
from objectives.evaluation.context import Context
from objectives.evaluation.feature_source import FeatureSource
from objectives.features.branch import Branch
from objectives.features.framing import Framing, samples_in
from objectives.features.integer.registry import require_integer
from objectives.features.registry import FEATURES, expand
from objectives.pipeline.arithmetic import in_integers
from objectives.pipeline.guides import guided
from objectives.pipeline.sensors import describe_input, inputs_of
from objectives.power.demand import Demand
from objectives.records import Array
from objectives.signals.acquisition import Input
from objectives.signals.windows import Grid, duration_of, window_samples
from search_spaces.design import Design
from search_spaces.presets import GRID, SPLIT, SPREAD

if TYPE_CHECKING:
    from objectives.c.program import Program
    from objectives.c.stream import Stream


class BranchCode(NamedTuple):
    """`function(state, back, out)` writes a frame's columns, which belong at `offset`."""

    branch: Branch
    stream: "Stream"
    function: str
    offset: int


@dataclass(frozen=True)
class Frontend:
    """The branches' windows end together, and their columns follow one another."""

    branches: tuple[Branch, ...]

    @classmethod
    def of(cls, design: Design, context: Context, whole: Design | None = None) -> Self:
        branches = tuple(_branch(design, *each) for each in inputs_of(context, design, whole))
        return cls(guided(branches, context.dataset, design.get("gate", "none") != "none"))

    @property
    def inputs(self) -> tuple[Input, ...]:
        return tuple(dict.fromkeys(branch.input for branch in self.branches))

    @property
    def window_s(self) -> float:
        return max(branch.window_s for branch in self.branches)

    @property
    def integer(self) -> bool:
        return self.branches[0].integer

    @property
    def width(self) -> int:
        return sum(branch.width for branch in self.branches)

    def columns(self, source: FeatureSource, grid: Grid, rows: Array) -> Array:
        """Return float32 (inputs, rows) for some windows of a grid that trials share."""
        return source.table(self.branches, grid).columns.take(rows, axis=1)

    def columns_at(self, source: FeatureSource, recording: Array, end_us: Array) -> Array:
        """The same for windows that end at any times."""
        blocks: list[Array] = []
        for branch in self.branches:
            blocks += source.computed(branch, branch.blocks, recording, end_us).values()
        return np.concatenate(blocks)

    def demand(self) -> Demand:
        return sum((branch.demand() for branch in self.branches), Demand())

    def describe(self) -> list[str]:
        return [describe_input(branch.input, branch.channels) for branch in self.branches]

    def c_code(self, c: "Program", sleep: Callable[[Branch], str]) -> list[BranchCode]:
        """Define each branch's stream and function. `sleep` words when its sensor may sleep."""
        from objectives.features.c_code import features_function  # a search needs no templates

        codes, offset = [], 0
        for branch in self.branches:
            stream = c.stream(branch.input, branch.shape.samples, sleep=sleep(branch))
            if branch.guide:
                stream.guide = c.stream(branch.guide, branch.guide_samples), branch.guide_samples
            codes.append(BranchCode(branch, stream, features_function(c, stream, branch), offset))
            offset += branch.width
        return codes


def _branch(design: Design, source: Input, channels: tuple[str, ...]) -> Branch:
    name = source.sensor
    window_s, framing = _frames(design, source)
    features, taper = expand(design.of(name, "features")), design.of(name, "taper", "none")
    branch = Branch(source, channels, window_s, features, framing, taper)
    if branch.shape.samples < 2:
        raise Infeasible(f"a window holds fewer than two samples of {name}")
    for feature in features:
        if (kinds := FEATURES[feature].kinds) and source.kind not in kinds:
            raise Infeasible(f"{feature} does not suit {name}")
    if not branch.width:
        lacking = "frames" if any(FEATURES[each].summary for each in features) else "channels"
        raise Infeasible(f"the features need more {lacking} of {name}")
    if not in_integers(design):
        return branch
    frames = framing.count if framing else 1
    require_integer(source, channels, features, branch.shape.samples, frames)
    return replace(branch, integer=True)


def _frames(design: Design, source: Input) -> tuple[float, Framing | None]:
    """Return a sensor's window and its frames. Frames at a given spacing set the window."""
    name, rate_hz = source.sensor, source.rate_hz
    count, samples = design.of(name, "frames", 1), design.of(name, "frame_samples", SPLIT)
    if count == 1 and samples == SPLIT:
        return design.of(name, "window_s"), None
    if count == 1:
        return duration_of(samples, rate_hz), Framing(1, samples, samples)
    pooling, spacing = design.of(name, "pooling", "mean"), design.of(name, "frame_spacing", SPREAD)
    if samples != SPLIT and spacing not in (GRID, SPREAD):
        framing = Framing(count, samples, max(1, round(spacing * samples)), pooling)
        return duration_of(framing.span, rate_hz), framing
    window_s = design.of(name, "window_s")
    whole = window_samples(window_s, rate_hz)
    is_grid = samples != SPLIT and spacing == GRID
    samples = whole // count if samples == SPLIT else samples
    if samples < 2 or whole // samples < 2:
        raise Infeasible(
            f"a {window_s:g} s window of {name} at {rate_hz:g} Hz is too short to split into frames"
        )
    count = min(count, whole // samples)
    framing = Framing(count, samples, (whole - samples) // (count - 1), pooling)
    if not is_grid:
        return window_s, framing
    framing = framing.on_grid(samples_in(design["period_s"], rate_hz))
    return duration_of(framing.span, rate_hz), framing
