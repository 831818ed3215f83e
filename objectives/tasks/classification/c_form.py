"""The C of a fitted classification design."""

from objectives.c.classifiers import classifier_function
from objectives.c.features import features_function
from objectives.c.program import Program
from objectives.recordings.windows import microseconds
from objectives.tasks.classification.fitted import FittedClassification


def c_form(fitted: FittedClassification, c: Program) -> str:
    rest_s = fitted.period_s - fitted.window_s
    sleep = f"for {rest_s:g} s after each decision, less its start-up" if rest_s > 0 else "never"
    calls, width = [], 0
    for branch in fitted.branches:
        stream = c.stream(branch.input, branch.shape.samples, sleep=sleep)
        calls.append((features_function(c, stream, branch), width))
        width += branch.width
    return c.render(
        __name__,
        "steps",
        calls=calls,
        features=c.field("float", "features", width),
        classify=classifier_function(c, fitted.model, width),
        window_us=microseconds(fitted.window_s),
        period_us=microseconds(fitted.period_s),
    )
