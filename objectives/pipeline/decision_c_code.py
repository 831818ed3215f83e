"""The C of the last stage."""

import numpy as np

from objectives.c.program import Program
from objectives.pipeline.decision import Decider
from objectives.pipeline.familiarity import Familiarity
from objectives.smoothing.c_code import smoothing_statements


def decision_statements(
    c: Program, decider: Decider, features: str, classify: str, classes: int
) -> str:
    """Return statements that fill in `decision` from `int classify(features, confidences)`."""
    smoothing = decider.smoother and smoothing_statements(c, decider.smoother, classes)
    arguments = (
        decider,
        features,
        classify,
        smoothing,
        familiar_call(c, decider.familiarity),
        classes,
    )
    return c.render(Decider.__module__, "decide", *arguments)


def familiar_call(c: Program, familiarity: Familiarity | None) -> str:
    """Return the expression that checks the newest samples, or nothing if there is no check."""
    if not familiarity:
        return ""
    weights = familiarity.weights[np.tril_indices(len(familiarity.weights))]
    c.render(Familiarity.__module__, "check", name := c.name("is_familiar"), familiarity, weights)
    return f"{name}(state)"
