"""What the node model asks of a link, whatever its radio."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, Generic, NamedTuple, TypeVar

from objectives.errors import Infeasible
from objectives.records import Settings

SEND_LESS = 'Send a summary, with transmit = "summary" under [space], or raise its summary_s'


class Radio(Settings):
    """The [radio] table of a profile."""

    kind: str
    part: str = ""


R = TypeVar("R", bound=Radio)


@dataclass(frozen=True)
class Host:
    """The processor that runs the link's stack, and its supply."""

    running_ua: float
    dc_dc: bool
    voltage_v: float


class Messages(NamedTuple):
    """What a design sends."""

    bits: float  # of each
    per_s: float  # on average
    gap_s: float  # the least time from one to the next
    summaries: bool = False


class Sending(NamedTuple):
    """What messages add to a link's upkeep."""

    pace_s: float = 0.0  # the link could send one this often
    share: float = 0.0  # of all time, in which the radio is on for them
    current_ua: float = 0.0  # meanwhile
    delay_s: float = 0.0  # the longest that one takes, beyond the link's `wait_s`


class Link(Settings, ABC, Generic[R]):
    """The [link] table of a profile."""

    kind: str
    radio_kind: ClassVar[str]
    sends: ClassVar[bool] = True

    @property
    def wait_s(self) -> float:
        """The longest that a message waits for an event of the link."""
        return 0.0

    @abstractmethod
    def describe(self, radio: R) -> str:
        """Name the link in plain words that can follow "The link is"."""

    def check(self, radio: R) -> None:
        """Raise `ValueError`, naming the key, if a setting is out of this radio's reach."""

    def ignored_keys(self) -> Mapping[str, str]:
        """Return the dotted keys of [link] and [radio] that change nothing, each with why."""
        return {}

    @abstractmethod
    def largest_payload_bytes(self, radio: R) -> float:
        """Of one message. Infinite where the link splits long ones."""

    @abstractmethod
    def pulse_ua(self, radio: R, host: Host) -> float:
        """Return the highest current that the radio draws."""

    @abstractmethod
    def upkeep_ua(self, radio: R, host: Host) -> float:
        """Return the mean current while there is nothing to send."""

    @abstractmethod
    def sending(self, radio: R, host: Host, messages: Messages) -> Sending:
        """Price messages. Raise `Infeasible`, saying what to do, if the link cannot carry them."""

    def _require_room(self, radio: R, size: int, messages: Messages, other_way: str) -> None:
        """Refuse a message of `size` bytes that is over the largest payload."""
        if size > (most := self.largest_payload_bytes(radio)):
            shorter = "Use fewer classes" if messages.summaries else "Send decisions or a summary"
            raise Infeasible(
                f"a message has {size} bytes, but {self.describe(radio)} carries at most "
                f"{most:g}. {shorter}, or {other_way}"
            )


def require_within(key: str, value: float, least: float, most: float, who: str) -> None:
    if not least <= value <= most:
        raise ValueError(
            f"link.{key}: {who} allows {least:g} to {most:g}, not {value:g}. Give a value in that "
            "range."
        )
