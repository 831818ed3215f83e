"""The C of a smoother: the macro `smooth` in the template beside its class, or a parent's."""

from objectives.c.program import Program
from objectives.c.templates import c_code_of
from objectives.components import name_of
from objectives.smoothing.base import Smoother


def smoothing_statements(c: Program, smoother: Smoother, classes: int) -> str:
    """Return statements that steady `float *confidences` in place.

    They may read `int label`, the model's, and `bool fresh`, which says to forget the past.
    """
    owner = next(kind for kind in type(smoother).__mro__ if "smoothed" in vars(kind))
    with c_code_of(f"the smoother {name_of(type(smoother))!r}"):
        return c.render(owner.__module__, "smooth", smoother, classes)
