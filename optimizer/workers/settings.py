"""The [resources] table of a study file. Nothing in it changes a score."""

from pydantic import Field

from objectives.records import NonNegative, Settings


class Resources(Settings):
    jobs: int | None = Field(default=None, ge=1)  # all cores, if not set
    cache_mb: NonNegative = 1000  # for each worker
