"""The C of a fitted alarm."""

from collections.abc import Hashable
from typing import NamedTuple

from objectives.c.program import Program
from objectives.c.stream import Stream
from objectives.classifiers.c_code import classifier_function
from objectives.features.c_code import features_function, window_function
from objectives.signals.channels import UNIT_BITS
from objectives.signals.windows import microseconds
from objectives.tasks.alarm.alarms import NO_EVENT
from objectives.tasks.alarm.fitted import FittedAlarm
from objectives.tasks.alarm.raising import level_of
from objectives.tasks.alarm.segments import Segment, frame_of
from objectives.waking.trigger import Trigger


class _Code(NamedTuple):
    """`function(state, back, out)` writes a segment's columns, which belong at `offset`."""

    segment: Segment
    stream: Stream
    function: str
    back: str
    offset: int


def c_code(fitted: FittedAlarm, c: Program) -> str:
    trigger, segments = fitted.trigger, fitted.segments
    sleep = "never, since the trigger needs the history" if trigger.kind == "peak" else ""
    streams = {i: c.stream(i, kept, sleep=sleep) for i, kept in segments.kept(trigger).items()}
    frames: dict[Hashable, str] = {}
    functions = {}
    for branch in dict.fromkeys(segments.frontend.branches):
        stream, frame = streams[branch.input], frame_of(branch)
        frames[frame] = frames.get(frame) or features_function(c, stream, branch)
        functions[branch] = window_function(c, stream, branch, frames[frame])
    codes, offset = [], 0
    for each in segments.segments:
        back = _back(trigger, each)
        codes.append(_Code(each, streams[each.input], functions[each.branch], back, offset))
        offset += each.branch.width
    c.classes = [*(fitted.classes[event] for event in fitted.events), NO_EVENT]
    c.inputs = segments.column_names()
    classify = classifier_function(c, fitted.model, segments.width)
    c.classes = fitted.classes
    ending = ", or to end a summary" * bool(fitted.summary)
    c.notes.append(f"It decides only to raise an alarm{ending}. The label is the kind of event.")
    features = c.render(__name__, "features", segments, codes, offset, 1 << UNIT_BITS)
    stream = streams[trigger.input]
    level = f"{fitted.threshold}u" if c.integer else level_of(fitted.threshold)
    stages = trigger.c_code(c, stream), trigger.c_position(stream), features, classify
    return c.render(__name__, "steps", fitted, *stages, level, microseconds(trigger.first_s))


def _back(trigger: Trigger, segment: Segment) -> str:
    """Return an expression for how long before its sensor's newest sample a segment ends."""
    ratio, age = trigger.ratio(segment.input), "age"
    if ratio != 1:
        wide = "(uint64_t)" * (trigger.oldest * ratio.numerator >= 2**32)
        age = f"(uint32_t)({wide}age * {ratio.numerator}u / {ratio.denominator}u)"
    return f"{age} {'-' if segment.end > 0 else '+'} {abs(segment.end)}u"
