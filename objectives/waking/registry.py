"""Every wake policy that a study can name."""

from typing import Annotated

from objectives.components import WITH_ALL_FIELDS, Registry, stored_by_kind
from objectives.waking.doubt import Doubt
from objectives.waking.policy import WakePolicy

ALWAYS = "always"

POLICIES: Registry[type[WakePolicy]] = Registry(
    "wake policy", "wattfront.wake_policies", WakePolicy, (Doubt,)
)
AnyPolicy = Annotated[WakePolicy, stored_by_kind(POLICIES), WITH_ALL_FIELDS]
