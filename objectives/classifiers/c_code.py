"""The C of a classifier: the macro `classify` in the template beside its class, or a parent's."""

from objectives.c.program import Program
from objectives.c.templates import c_code_of
from objectives.classifiers.base import Classifier
from objectives.components import name_of


def classifier_function(c: Program, model: Classifier, inputs: int, hint: str = "model") -> str:
    """Define `int NAME(const float *features, float *confidences)` and return its name.

    It writes `model.confidences`, and returns the first class with the highest.
    """
    stem = c.name(hint)
    name = c.name(f"{stem}_classify")
    c.render(__name__, "function", name, classifier_statements(c, model, stem), inputs)
    return name


def classifier_statements(c: Program, model: Classifier, stem: str) -> str:
    """Return that function's body. The names of its tables start with `stem`."""
    owner = next(kind for kind in type(model).__mro__ if "confidences" in vars(kind))
    with c_code_of(f"the classifier {name_of(type(model))!r}"):
        return c.render(owner.__module__, "classify", model, stem)
