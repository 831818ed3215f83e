"""The C of a fitted detector, which the cascade also uses."""

import math

from objectives.c.program import Program
from objectives.c.stream import Stream
from objectives.features.c_code import Frame
from objectives.tasks.transitions import integer
from objectives.tasks.transitions.detector import ROUNDING, Detector
from objectives.tasks.transitions.fitted import FittedTransitions
from objectives.tasks.transitions.likelihood import FLOOR, LARGEST_OBSERVATION, LOG_2_PI_E


def define_detect(c: Program, stream: Stream, detector: Detector, threshold: float) -> None:
    """Define `bool detect(state)`, to be called at the end of each frame."""
    frame = Frame(c, "detector", detector.observer.shape)
    scalar = detector.observer.scalar
    statements = frame.statements([scalar]) if scalar else ""
    if detector.integer:
        c.render(integer.__name__, "observe", detector, statements)
        c.render(integer.__name__, "log_likelihood", detector)
        threshold = min(math.floor(threshold), 2**31 - 1)
    else:
        c.render(__name__, "observe", detector, statements, ROUNDING, LARGEST_OBSERVATION)
        c.render(__name__, "log_likelihood", detector, FLOOR, LOG_2_PI_E)
    c.render(__name__, "detect", detector, stream, threshold)


def c_code(fitted: FittedTransitions, c: Program) -> str:
    detector = fitted.detector
    stream = c.stream(detector.input, detector.frame_samples, sleep="never")
    define_detect(c, stream, detector, fitted.threshold)
    return c.render(__name__, "steps", detector)
