"""An input on the device: a ring of its newest samples, and the exact clock of `windows.py`."""

from dataclasses import dataclass, field
from fractions import Fraction
from typing import Protocol

from objectives.c.templates import c_code_of
from objectives.signals.acquisition import Input
from objectives.signals.channels import DIFFERENCE, Channel, origin_of


class Renderer(Protocol):
    """What a stream needs of its program."""

    PREFIX: str

    def render(self, module: str, macro: str, *arguments: object) -> str: ...


@dataclass(eq=False)
class Stream:
    """Get one from `Program.stream`. Methods return C, in which `state` must be in scope."""

    c: Renderer
    source: Input
    name: str
    keep: int = 0
    sleep_note: str = ""
    continuous: bool = False  # whether samples are needed beyond the `keep` before each step
    hooks: list[str] = field(default_factory=list)
    guide: "tuple[Stream, int] | None" = (
        None  # the samples that say which way is up, if not its own
    )

    @property
    def constant(self) -> str:
        """The start of the names of this input's constants in the header."""
        return f"{self.c.PREFIX}_{self.name.upper()}"

    @property
    def clock(self) -> str:
        """Has `.due`, the samples until the next step, and `.idle`, how many to leave out next."""
        return f"state->{self.name}_clock"

    @property
    def samples_per_us(self) -> Fraction:
        return Fraction(round(self.source.rate_hz * 1000), 10**9)

    def each_sample(self, function: str) -> str:
        """Have `function(state, const int16_t *sample)` called after each sample is stored.

        No sample is then left out, unless the task says so with `sleep` or `wake`.
        """
        self.hooks.append(function)
        self.continuous = True
        return ""

    def sleep(self) -> str:
        """Return a statement that leaves out all samples until `wake`."""
        return f"{self.clock}.idle = {self.c.PREFIX}_UNTIL_WOKEN;"

    def wake(self, after_samples: int | str = 0) -> str:
        """Return a statement that leaves out this many samples from now, and takes the rest."""
        return f"{self.clock}.idle = {after_samples};"

    def place(self, axis: str) -> int:
        return self.source.axes.index(axis)

    def read(self, channel: str, samples: int | str, into: str, back: int | str = 0) -> str:
        """Return a statement that copies a channel into `int32_t into[samples]`, oldest first.

        The samples end `back` before the newest. `channel` is a name, never C.
        """
        origin, differenced = origin_of(channel, self.source.axes)
        if differenced:
            plain = self.read(channel.removesuffix(DIFFERENCE), samples, into, back)
            return f"{plain}\n{self.c.render(Channel.__module__, 'difference', samples, into)}"
        if isinstance(origin, str):
            return self.read_axis(self.place(origin), samples, into, back)
        with c_code_of(f"the channel {channel!r}"):
            return self.c.render(origin.compute.__module__, channel, self, samples, into, back)

    def read_axis(self, axis: int | str, samples: int | str, into: str, back: int | str = 0) -> str:
        """As `read`, for an axis whose number is a C expression."""
        return self.c.render(__name__, "read_axis", self, axis, samples, into, back)
