"""The C of a fitted cascade."""

from objectives.c.program import Program
from objectives.pipeline.c_code import model_function
from objectives.pipeline.decision_c_code import decision_statements
from objectives.signals.windows import window_samples
from objectives.tasks.cascade.fitted import FittedCascade
from objectives.tasks.transitions.c_code import define_detect
from objectives.waking.c_code import WHEN_WOKEN


def c_code(fitted: FittedCascade, c: Program) -> str:
    detector, awake_s = fitted.detector, fitted.schedule.awake_us / 1e6
    name = f"{detector.input.sensor}_watch"
    watching = c.stream(detector.input, detector.frame_samples, sleep="never", name=name)
    codes = fitted.frontend.c_code(c, lambda branch: WHEN_WOKEN * (branch.input != detector.input))
    woken = [
        (stream, window_samples(awake_s, branch.input.rate_hz) - branch.shape.samples)
        for branch, stream, *_ in codes
        if branch.input != detector.input
    ]
    define_detect(c, watching, detector, fitted.threshold)
    features, classes = (
        c.field(c.value_type, "features", fitted.frontend.width),
        len(fitted.classes),
    )
    classify = model_function(c, fitted, classes)
    return c.render(
        fitted.schedule.__module__,
        "steps",
        schedule=fitted.schedule,
        woken=woken,
        codes=codes,
        features=features,
        decide=decision_statements(c, fitted.decider, features, classify, classes),
    )
