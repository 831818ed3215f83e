"""Every smoother that a study can name."""

from typing import Annotated

from objectives.components import WITH_ALL_FIELDS, Registry, stored_by_kind
from objectives.smoothing.average import Average
from objectives.smoothing.base import Smoother
from objectives.smoothing.forward import Forward
from objectives.smoothing.integer import INTEGER_SMOOTHERS
from objectives.smoothing.majority import Majority

NO_SMOOTHER = "none"

SMOOTHERS: Registry[type[Smoother]] = Registry(
    "smoother", "wattfront.smoothers", Smoother, (Majority, Average, Forward)
)
AnySmoother = Annotated[Smoother, stored_by_kind(SMOOTHERS, INTEGER_SMOOTHERS), WITH_ALL_FIELDS]
