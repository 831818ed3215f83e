"""The [resources] table of a study file. It may change between the runs of a study."""

from pydantic import Field

from objectives.records import NonNegative, Positive, Settings


class Resources(Settings):
    jobs: int | None = Field(default=None, ge=1)  # all cores, if not set
    cache_mb: NonNegative = 1000  # for each worker
    trial_timeout_s: Positive = 3600
    trial_memory_mb: Positive | None = None  # beyond what its worker held when it began
