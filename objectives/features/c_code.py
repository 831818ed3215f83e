"""The C of a branch's features. A step's C is the macro of its name, in its family's template."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby

from objectives.c.program import Program
from objectives.c.stream import Stream
from objectives.c.templates import c_code_of
from objectives.features.base import Feature, Shape, Step, steps_of
from objectives.features.branch import Block, Branch, Pool
from objectives.features.framing import Framing


@dataclass(eq=False)
class Frame:
    """What a step's macro is given, as `f`. In its C, the frame is `const int32_t x[f.n]`.

    The macro declares a variable of the step's name: a float, or an array for a wider feature.
    The variables of the steps that it needs are in scope. A pairwise one has `x` and `y`.
    """

    c: Program
    name: str
    shape: Shape
    branch: Branch | None = None
    kept: dict[str, str] = field(default_factory=dict)
    _scratch: dict[str, str] = field(default_factory=dict)

    @property
    def n(self) -> int:
        return self.shape.samples

    def scratch(self, ctype: str, word: str, size: int) -> str:
        """Return an array in the state, which all channels use in turn."""
        if word not in self._scratch:
            self._scratch[word] = self.c.field(ctype, f"{self.name}_{word}", size)
        return self._scratch[word]

    def of_pair(self, ctype: str, variable: str) -> tuple[str, str]:
        """Return what a variable of a needed step held for each of the two channels."""
        self.kept[variable] = ctype
        return f"{variable}_by_channel[first]", f"{variable}_by_channel[second]"

    def statements(self, wanted: Sequence[Step]) -> str:
        """Return the C of these steps and all that they need, each once."""
        lines = [self.statement(step) for step in steps_of(wanted)]
        return _without_unused("\n".join(lines), wanted)

    def statement(self, step: Step) -> str:
        """A step such as `percentile_20` may share the macro `percentile(f, 20)` with its kin."""
        module = getattr(step.compute, "func", step.compute).__module__
        numbered = re.fullmatch(r"(.+?)((?:_\d+)+)", step.name)
        with c_code_of(f"the feature {step.name!r}"):
            if numbered and not hasattr(self.c.macros(module), step.name):
                numbers = map(int, numbered[2].split("_")[1:])
                return self.c.render(module, numbered[1], self, *numbers)
            return self.c.render(module, step.name, self)


@dataclass(frozen=True)
class _Run:
    """Neighbouring channels, or pairs, that have the same features and so share a loop."""

    places: list[tuple[int, ...]]
    statements: str
    results: list[tuple[str, int]]
    in_pair: bool

    @property
    def reads_samples(self) -> bool:
        """A pair's features may need no more than what each channel's steps found."""
        return bool(re.search(r"\b[xy]\b", self.statements))


def features_function(
    c: Program, stream: Stream, branch: Branch, blocks: Sequence[Block] | None = None
) -> str:
    """Define `void NAME(state, uint32_t back, float *out)` and return its name.

    It writes the columns of `blocks` (all of the branch's, or some in the same order) for the
    frame that ends `back` samples before the stream's newest.
    """
    frame = Frame(c, stream.name, branch.shape, branch)
    numbered = (*branch.input.axes, *branch.computed)
    wanted: dict[tuple[str, ...], list[Feature]] = {(name,): [] for name in branch.channels}
    for name, channels in branch.blocks if blocks is None else blocks:
        wanted.setdefault(channels, []).append(branch.by_name[name])
    paired = {channels: features for channels, features in wanted.items() if len(channels) == 2}
    of_pairs = steps_of(feature for features in paired.values() for feature in features)
    for_pairs = [step for step in of_pairs if not _pairwise(step)]

    def runs(size: int) -> list[_Run]:
        def likeness(channels: tuple[str, ...]) -> tuple[list[Feature], bool]:
            return wanted[channels], any(channels[0] in pair for pair in paired)

        found = []
        members = (channels for channels in wanted if len(channels) == size)
        for (features, in_pair), run in groupby(members, likeness):
            steps = steps_of([*features, *(for_pairs if in_pair else ())])
            statements = [frame.statement(s) for s in steps if _pairwise(s) == (size == 2)]
            if size == 1 and in_pair:
                statements += [f"{name}_by_channel[channel] = {name};" for name in frame.kept]
            places = [tuple(map(numbered.index, channels)) for channels in run]
            results = [(feature.name, feature.width(frame.shape)) for feature in features]
            found += (
                [_Run(places, _without_unused("\n".join(statements), features), results, in_pair)]
                if steps
                else []
            )
        return found

    pairs = runs(2)  # first, since they say what the channels must keep
    name = c.name(f"{stream.name}_features")
    c.render(__name__, "function", name, stream, frame, runs(1), pairs, numbered)
    return name


@dataclass(frozen=True)
class Pooler:
    """What the macros that pool a window's frames are given, as `f`."""

    name: str
    framing: Framing
    shape: Shape  # of a frame
    pools: list[Pool]

    def summary(self, c: Program, feature: Feature, when: str) -> str:
        return summary_statements(c, feature, when, self.shape, self.framing.count)


def window_function(c: Program, stream: Stream, branch: Branch, features: str) -> str:
    """Extend a frame's `features_function` to a whole window that the stream keeps."""
    if not branch.framing:
        return features
    pooler = Pooler(stream.name, branch.framing, branch.shape, branch.pools)
    name = c.name(f"{stream.name}_window")
    c.render(Framing.__module__, "kept_window", name, pooler, features)
    return name


def summary_statements(c: Program, feature: Feature, when: str, shape: Shape, frames: int) -> str:
    """Return the C of the macro `NAME_add` or `NAME_finish`, as `when` says."""
    assert feature.summary
    with c_code_of(f"the feature {feature.name!r}"):
        return c.render(feature.summary.compute.__module__, f"{feature.name}_{when}", shape, frames)


def by_second(pairs: Sequence[tuple[int, ...]]) -> list[tuple[int, ...]]:
    """Number the pairs, and order them so that each second channel is read only once."""
    return sorted(((*pair, number) for number, pair in enumerate(pairs)), key=lambda row: row[1])


def _pairwise(step: Step) -> bool:
    return bool(getattr(step, "pairwise", False))


def _without_unused(statements: str, wanted: Sequence[Step]) -> str:
    """Drop each constant that nothing reads, such as `mean` where only its parts are needed."""
    for line, name in reversed(re.findall(r"^(const float (\w+) = .*;)$", statements, re.M)):
        unread = len(re.findall(rf"\b{name}\b", statements)) == 1
        if (
            unread
            and "(" not in line.replace("(float)", "")
            and all(name != s.name for s in wanted)
        ):
            statements = statements.replace(f"{line}\n", "")
    return statements
