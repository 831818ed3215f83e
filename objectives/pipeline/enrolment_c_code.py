"""The C of a model that adapts to its wearer."""

import zlib

import numpy as np

from objectives.c.program import Program
from objectives.classifiers.c_code import classifier_statements
from objectives.pipeline.c_code import name_columns
from objectives.pipeline.enrolment import Enrolment
from objectives.pipeline.model import FittedModel
from objectives.signals.windows import microseconds


def wearers_function(c: Program, model: FittedModel, features: str, window_s: float) -> str:
    """Define `int NAME(state, confidences)`, which classifies `features`, and the public calls."""
    enrolment, classifier = model.enrolment, model.model
    assert enrolment
    ballots, inputs = model.ballots, enrolment.means.shape[1]
    gathers = not np.array_equal(ballots, [np.arange(ballots.shape[1])])
    shown = name_columns(c, model)
    stem, ctype = c.name("model"), "int16_t" if c.integer else "float"
    linear = getattr(classifier, "layer", classifier)
    tables = {classifier.adapts: (ctype, getattr(linear, classifier.adapts))}
    if enrolment.precision is not None:
        tables["biases"] = "int32_t" if c.integer else "float", vars(linear)["biases"]

    # The classifier's own C reads these tables from the state, which starts as a copy of them.
    fitted, moved = {}, {}
    for name, (kind, values) in tables.items():
        labels = [c.classes, c.inputs][: values.ndim]
        fitted[name] = c.table(f"fitted_{name}", values, "Before enrolment.", kind, labels=labels)
        moved[name] = c.field(kind, f"wearers_{name}", *values.shape)
        c.in_state[f"{stem}_{name}"] = moved[name]
    body = classifier_statements(c, classifier, stem)
    c.inputs = shown
    precision = enrolment.precision
    if precision is not None and precision.ndim > 1:
        precision = precision[np.tril_indices(inputs)]
    dtype = np.int16 if c.integer else np.float32
    c.render(
        Enrolment.__module__,
        "functions",
        name := c.name("classify_for_wearer"),
        model=model,
        stem=stem,
        body=body,
        features=features,
        gathers=gathers,
        fitted=fitted,
        moved=moved,
        means=enrolment.means.astype(dtype),
        precision=None if precision is None else precision.astype(dtype),
        identity=zlib.crc32(model.model_dump_json().encode()),
        window_us=microseconds(window_s),
    )
    c.starters.append(f"{c.prefix}_forget(state);")
    c.calls += [f"{c.prefix}_{verb}" for verb in ("enrol", "save", "restore", "forget")]
    return name
