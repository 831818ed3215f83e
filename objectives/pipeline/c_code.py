"""The C of fitted models. Each function defines `int NAME(features, confidences)` and names it."""

import numpy as np

from objectives.c.program import Program
from objectives.c.templates import c_code_of
from objectives.classifiers.c_code import classifier_function
from objectives.components import name_of
from objectives.fusion import base as fusion
from objectives.fusion import integer
from objectives.pipeline.column_names import column_names
from objectives.pipeline.ensemble import Ensemble
from objectives.pipeline.model import FittedModel


def ensemble_function(c: Program, ensemble: Ensemble, classes: int) -> str:
    if (rule := ensemble.rule) is None:
        return model_function(c, ensemble.experts[0], classes)
    calls, offset = [], 0
    for expert in ensemble.experts:
        hint = f"{c.streams[expert.branches[0].input].name}_model"
        calls.append((model_function(c, expert, classes, hint), offset))
        offset += expert.frontend.width
    with c_code_of(f"the fusion rule {name_of(type(rule))!r}"):
        module = (integer if c.integer else fusion).__name__
        c.render(module, "function", fuse := c.name("fuse"), rule, len(calls), classes)
    c.render(__name__, "fused", name := c.name("classify_and_fuse"), calls, fuse, classes)
    return name


def name_columns(c: Program, model: FittedModel) -> list[str]:
    """Name the classifier's inputs for the comments, and return the names of the projection's."""
    shown: list[str] = np.array(column_names(model.branches), dtype=object)[
        model.ballots[0]
    ].tolist()
    outputs = range(len(model.projection.weights)) if model.projection else ()
    c.inputs = [f"projected[{at}]" for at in outputs] or shown
    for branch in model.branches:
        if branch.kept and (kept := ", ".join(dict(branch.kept))):
            c.selected.append(f"Of {branch.input.sensor}, the selection kept only: {kept}.")
    return shown


def model_function(c: Program, model: FittedModel, classes: int, hint: str = "model") -> str:
    ballots, projection = model.ballots, model.projection
    shown = name_columns(c, model)
    classify = classifier_function(c, model.model, len(c.inputs), hint)
    c.inputs = shown
    gathers = not np.array_equal(ballots, [np.arange(ballots.shape[1])])
    if not (gathers or projection):
        return classify
    name = c.name(f"{hint}_reduced")
    c.render(__name__, "model", name, classify, ballots, gathers, projection, classes)
    return name
