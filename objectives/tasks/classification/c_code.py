"""The C of a fitted classification design."""

from dataclasses import dataclass

from objectives.c.program import Program
from objectives.c.stream import Stream
from objectives.features.branch import Branch
from objectives.features.c_code import Pooler
from objectives.features.framing import Framing
from objectives.pipeline.c_code import ensemble_function
from objectives.pipeline.decision import Decider
from objectives.pipeline.decision_c_code import decision_statements
from objectives.pipeline.enrolment_c_code import wearers_function
from objectives.signals.windows import microseconds
from objectives.tasks.classification.fitted import FittedClassification
from objectives.tasks.classification.setup import overlap_of
from objectives.waking import gate_vote
from objectives.waking.c_code import WHEN_WOKEN, define_staged


@dataclass(frozen=True)
class Framer(Pooler):
    """A branch whose frames are computed as they end, and pooled in a slot for each window."""

    stream: Stream
    features: str
    slots: int
    offset: int  # among the features
    sleeps: bool

    def samples_in(self, duration_us: int) -> str:
        """Return an expression for how many samples fall due in this time from the present step."""
        rate = self.stream.samples_per_us
        whole, part = divmod(duration_us * rate.numerator, rate.denominator)
        carry = f" + ({self.stream.clock}.fraction >= {rate.denominator - part}u)" if part else ""
        return f"{whole}u{carry}"


def c_code(fitted: FittedClassification, c: Program) -> str:
    gate, awake_s = fitted.gate, fitted.skip_s + fitted.window_s
    if fitted.transmit in ("features", "raw"):
        sent = {"raw": "raw samples"}.get(fitted.transmit, fitted.transmit)
        c.notes.append(
            f"The modelled node sends {sent}. This code is the whole chain, the receiver's part "
            "too, so it takes more than the model says."
        )
    codes, framers, cheap = [], [], fitted.cheap
    # The cheap stage comes first, so that its stream has the sensor's plain name.
    first = cheap and cheap.model.frontend.c_code(c, lambda each: _sleep_note(each, fitted))[0]
    for code in fitted.frontend.c_code(c, lambda branch: _sleep_note(branch, fitted)):
        branch, kept = code.branch, code.branch.shape.samples
        if not (gate or branch.framing):
            codes.append(code)
            continue
        framer = Framer(
            code.stream.name,
            branch.framing or Framing(1, kept, kept),
            branch.shape,
            branch.pools,
            code.stream,
            code.function,
            overlap_of(
                branch, fitted.period_s, awake_s if gate else None, cheap.lag if cheap else 0
            ).windows,
            code.offset,
            sleeps=not (gate and branch.input in gate.inputs)
            and not (first and first.stream is code.stream),
        )
        c.render("objectives.features.framing", "framer", framer)
        framers.append(framer)
    features = c.field(
        c.value_type, "features", max(fitted.frontend.width, first.branch.width if first else 0)
    )
    given, ending, period_us = features, "", microseconds(fitted.period_s)
    if (model := fitted.experts[0]).enrolment:
        given, classify = "state", wearers_function(c, model, features, fitted.window_s)
    else:
        classify = ensemble_function(c, fitted, len(fitted.classes))
    if cheap and first:
        arguments = codes, framers, features, classify, period_us, len(fitted.classes)
        sleepers, given, classify = define_staged(c, cheap, first, *arguments), "state", "staged"
    if gate and gate.votes:
        ending = c.render(gate_vote.__name__, "vote", classify, len(fitted.classes))
        given, classify = f"state, {features}", "vote"
    decide = decision_statements(c, fitted.decider, given, classify, len(fitted.classes))
    mark = c.render(Decider.__module__, "mark_change") if fitted.transmit == "changes" else ""
    if summary := fitted.summary:
        mark = c.render(summary.__module__, "count", summary)
    if gate:
        timing = microseconds(gate.block_s), microseconds(awake_s), period_us
        check = gate.c_code(c, period_us)
        skip = c.render(Decider.__module__, "skip", fitted.decider) + f"\n{ending}".rstrip()
        steps = framers, features, decide, skip, mark, check, fitted.resting
        return c.render(gate.__module__, "gated_steps", *steps, *timing)
    first_us = microseconds(fitted.skip_s) + microseconds(fitted.window_s)
    if cheap:
        return c.render(
            cheap.__module__, "steps", cheap, sleepers, framers, decide, mark, first_us, period_us
        )
    return c.render(__name__, "steps", codes, framers, features, decide, mark, first_us, period_us)


def _sleep_note(branch: Branch, fitted: FittedClassification) -> str:
    if fitted.cheap and branch.input not in fitted.cheap.model.frontend.inputs:
        return WHEN_WOKEN
    if fitted.gate or branch.framing:
        return ""
    rest_s = fitted.period_s - branch.window_s
    return f"for {rest_s:g} s after each decision, less its start-up" if rest_s > 0 else "never"
