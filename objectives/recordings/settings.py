"""The [data] table of a study file."""

from pydantic import Field

from objectives.records import Positive, Settings


class SensorSettings(Settings):
    kind: str | None = None
    unit: str | None = None
    range: tuple[float, float] | None = None


class DataSettings(Settings):
    path: str | None = None
    pattern: str | None = None
    rate_hz: Positive | None = None
    clips: bool = False
    labels: str | None = None
    rename: dict[str, str] = Field(default_factory=dict)
    ignore: tuple[str, ...] = ()
    sensors: dict[str, SensorSettings] = Field(default_factory=dict)
