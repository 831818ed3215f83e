"""The ways to build a node that change no score, and the best of them for a workload."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from pydantic import Field

from objectives.errors import Infeasible
from objectives.figures import Figure
from objectives.power.chips import BusKind
from objectives.power.node import cost_figures, price
from objectives.power.profile import Profile
from objectives.power.sensing import Sensing, sensing
from objectives.power.workload import Workload
from objectives.records import Record

Choices = dict[str, bool | int | float | str]  # by dotted key, such as "bus.kind"
TRANSMIT = "transmit"
_MOST_KEPT = 1 << 12
WORST_POWER = Figure("worst_power_uw", "Modelled power when woken most (µW)", False, modelled=True)


class Node(Record):
    """A board with one value for each key that is searched."""

    profile: Profile
    choices: Choices = Field(default_factory=dict)
    least_period_s: float = 0.0  # a design that decides more often does not get it
    parts: tuple[str, ...] | None = None  # the only chips that it can have, if it is so bound

    def suits(self, workload: Workload) -> bool:
        has_chips = self.parts is None or all(use.part in self.parts for use in workload.sampling)
        return has_chips and (workload.summary_s or workload.period_s) >= self.least_period_s


class Priced(NamedTuple):
    figures: dict[str, float]
    choices: Choices  # those of the node, and what it transmits if that was left open


@dataclass(frozen=True)
class Solver:
    """Finds the node within the `limits` that does best on the first modelled objective."""

    nodes: Sequence[Node]
    sensors: Sequence[str] = ()  # those that get a figure, used or not
    objectives: Sequence[str] = ()
    limits: Mapping[str, float] = field(default_factory=dict)  # as in a study file
    day: Sequence[float] = ()  # each class's share of the wearer's day, if that is known

    def solve(self, workload: Workload) -> Priced:
        """If none is within the limits, take the nearest. Raise `Infeasible` if none can run it."""
        workload = workload.on_day(self.day) if self.day else workload
        ways: list[tuple[Workload, Choices]] = [(workload, {})]
        if workload.changes is not None:
            ways = [
                (workload, {TRANSMIT: "decisions"}),
                (workload.of_changes(), {TRANSMIT: "changes"}),
            ]
        found, reasons = [], []
        for place, node in enumerate(self.nodes):
            for way, sent in ways if node.suits(workload) else ():
                try:
                    found.append(Priced(self._price(way, place), node.choices | sent))
                except Infeasible as error:
                    reasons.append(str(error))
        if not found:
            raise Infeasible(reasons[0] if reasons else "no board of the study has these chips")
        return min(found, key=self._rank)

    def _price(self, workload: Workload, place: int) -> dict[str, float]:
        profile, busiest = self.nodes[place].profile, workload.busiest
        figures = price(workload, profile, self.sensors, self._sensing(workload, place))
        worst = price(busiest, profile, (), self._sensing(busiest, place)) if busiest else figures
        return figures | {WORST_POWER.name: max(figures["power_uw"], worst["power_uw"])}

    def _sensing(self, workload: Workload, place: int) -> Sensing:
        """This is half of the pricing, and most designs of a search sample as an earlier one."""
        key = place, workload.sampling, workload.in_turn
        if (sensed := self._sensed.get(key)) is None:
            if len(self._sensed) >= _MOST_KEPT:
                self._sensed.clear()
            sensed = self._sensed[key] = sensing(workload, self.nodes[place].profile)
        return sensed

    @cached_property
    def _sensed(self) -> dict[Hashable, Sensing]:
        return {}

    def _rank(self, priced: Priced) -> tuple[float, ...]:
        figures = priced.figures
        over = (
            (figures[key[4:]] - bound) / (abs(bound) or 1) * (1 if key[:3] == "max" else -1)
            for key, bound in self.limits.items()
            if key[4:] in figures
        )
        losses = (-sign * figures[name] for name, sign in self._signs.items())
        return sum(max(0.0, each) for each in over), *losses

    @cached_property
    def _signs(self) -> dict[str, int]:
        known = {each.name: each.sign for each in cost_figures(self.sensors, self.nodes[0].profile)}
        names = (*self.objectives, "power_uw", "battery_hours", "latency_s")
        return {name: known[name] for name in names if name in known}


def node_with(nodes: Sequence[Node], choices: Mapping[str, object]) -> Node:
    """Return the node that a `Priced` names."""
    own = {key: value for key, value in choices.items() if key != TRANSMIT}
    return next(node for node in nodes if node.choices == own)


def describe_node(
    profile: Profile, choices: Mapping[str, object], design: Mapping[str, object]
) -> str:
    """Name the board, its bus and its link, and any other key that was chosen."""
    told = {"profile", "bus.kind", "link.kind", "link.interval_s", "battery.cell", TRANSMIT}
    words = [
        profile.name,
        profile.bus and _describe_bus(profile, profile.bus.kind, design),
        profile.link and profile.link_in_words,
        TRANSMIT in choices and profile.uplink.sends and f"sends {choices[TRANSMIT]}",
        *(f"{key} = {value}" for key, value in choices.items() if key not in told),
    ]
    return "; ".join(each for each in words if isinstance(each, str))


def _describe_bus(profile: Profile, bus: BusKind, design: Mapping[str, object]) -> str:
    """A chip that lacks the node's bus is priced and wired on its own."""
    names = {"i2c": "I²C", "spi": "SPI"}
    chosen = (str(value) for key, value in design.items() if key.endswith(".part"))
    chips = [chip for part in chosen for chip in profile.chips_of(part)] or profile.sensors.values()
    others = {c.part: names[c.buses[0]] for c in chips if c.buses and bus not in c.buses}
    return names[bus] + "".join(f", but {own} for the {part}" for part, own in others.items())
