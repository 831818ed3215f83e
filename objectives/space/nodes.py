"""The choice of the node: the boards of a study, [space.node], and what is searched by default."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from objectives.errors import UserError
from objectives.power.chips import ACCELEROMETER
from objectives.power.nodes import Choices, Node
from objectives.power.profile import Profile, load_profile, shipped_profiles, with_keys
from objectives.records import dotted, read_toml

_MOST_COMBINATIONS = 32  # of the user's own; each is priced for every design
_INTERVALS_S = (1, 2)  # Apple's guidelines allow at most 2 s between connection events
_QUICK_INTERVALS_S = (0.1, 0.25, 0.5)  # which cost more, and so only latency calls for
_OF_THE_SIGNAL = ("sensors", "parts", "add_noise")
_OF_THE_FILE = ("format", "name", "description", "extends", "sources")
_OF_ANY_PART = ("range", "filtered")


@dataclass(frozen=True)
class Board:
    """A profile, with the dotted keys that the user's own file sets."""

    profile: Profile
    set_keys: frozenset[str] = frozenset()

    @classmethod
    def load(cls, name: str | Path, folder: Path = Path()) -> Self:
        profile = load_profile(name, folder)
        own = {} if name in shipped_profiles() else read_toml(folder / name)
        return cls(profile, frozenset(key for key, _ in dotted(own)))

    @property
    def is_bought(self) -> bool:
        return bool(self.profile.board and self.profile.board.soldered)

    @property
    def chooses_accelerometer(self) -> bool:
        """Whether it is still to be made, and its file names no accelerometer."""
        profile = self.profile
        named = any(
            (key := each.split("."))[0] == "sensors"
            and key[-1] not in _OF_ANY_PART
            and key[1] == ACCELEROMETER
            for each in self.set_keys
        )
        own = profile.sensors.get(ACCELEROMETER)
        return profile.models_chips and bool(own and own.part) and not (named or self.is_bought)

    def parts(self, kind: str) -> list[str]:
        """Return the chips that a sensor of this kind may be on, the board's own first."""
        own = self.profile.sensors.get(kind)
        is_open = kind == ACCELEROMETER and self.chooses_accelerometer
        others = (name for name, kinds in self.profile.parts.items() if set(kinds) == {kind})
        return [*([own.part] if own and own.part else []), *(others if is_open else ())]


@dataclass(frozen=True)
class NodeSpace:
    nodes: tuple[Node, ...]
    parts: dict[str, tuple[str, ...]]  # the chips to search by default, by the kind of sensor

    @classmethod
    def of(cls, boards: Sequence[Board], table: Any, minds_latency: bool) -> Self:
        """`table` is [space.node]. Scores are measured with the first board's figures of a chip."""
        first, listed = boards[0].profile, _listed(table)
        if len(boards) > 1:
            _check_alike([board.profile for board in boards])
        parts = {
            k: tuple(dict.fromkeys(p for b in boards for p in b.parts(k))) for k in first.sensors
        }
        parts = {kind: names for kind, names in parts.items() if len(names) > 1}
        for kind in first.sensors:  # a chip changes the score, so it is a dimension of the design
            parts |= {kind: names} if (names := listed.pop(f"sensors.{kind}.part", None)) else {}
        _check_keys(listed)
        nodes = []
        for board, choices, profile in _combinations(boards, listed):
            bound = _parts_on(board, first) if len(boards) > 1 else None
            named = {"profile": profile.name} if len(boards) > 1 else {}
            usual = _usual(board, profile, {*board.set_keys, *listed}, minds_latency)
            for values in itertools.product(*usual.values()):
                own = dict(zip(usual, values, strict=True))
                # The link should not be slower than the decisions, unless the board's own is.
                interval_s = own.get("link.interval_s", 0)
                nodes.append(
                    Node(
                        profile=with_keys(profile, own, "the choice of node") if own else profile,
                        choices=named | choices | own,
                        least_period_s=interval_s * (interval_s > profile.uplink.wait_s),
                        parts=bound,
                    )
                )
        return cls(tuple(nodes), parts)


def _listed(table: Any) -> dict[str, tuple[Any, ...]]:
    if not isinstance(table, Mapping):
        raise UserError("space.node: should be a table. Write [space.node].")
    listed = {}
    for key, given in dotted(table):
        values = given if isinstance(given, list | tuple) else [given]
        if not values or not all(isinstance(each, str | int | float) for each in values):
            raise UserError(f"space.node.{key}: give a number or a name, or a list of them.")
        listed[key] = tuple(dict.fromkeys(values))
    return listed


def _check_keys(listed: Mapping[str, Sequence[Any]]) -> None:
    for key in listed:
        if key.partition(".")[0] in _OF_THE_SIGNAL:
            raise UserError(
                f"space.node.{key}: this key changes the signal and therefore the scores, so it "
                "cannot be searched under [space.node]. Set it in a profile, or list chips as "
                "part under [space.SENSOR]."
            )
        if key.partition(".")[0] in _OF_THE_FILE:
            raise UserError(
                f"space.node.{key}: to search several boards, give the study's top-level key "
                "profile a list of them."
            )
    if (count := math.prod(map(len, listed.values()))) > _MOST_COMBINATIONS:
        raise UserError(
            f"space.node: its lists make {count} combinations, and the limit is "
            f"{_MOST_COMBINATIONS}. Give fewer values."
        )


def _check_alike(profiles: Sequence[Profile]) -> None:
    for profile in profiles:
        if not profile.models_chips:
            raise UserError(
                f"profile: {profile.name} is a format 1 profile, which cannot be listed with "
                "other profiles. Give it alone, or remove it from the list."
            )
        if profile.add_noise != profiles[0].add_noise:
            raise UserError(
                "profile: the boards differ in add_noise. Give it the same value in every profile."
            )
    if len({profile.name for profile in profiles}) < len(profiles):
        raise UserError(
            "profile: two boards have the same name. Give each profile a different name."
        )


def _combinations(
    boards: Sequence[Board], listed: Mapping[str, Sequence[Any]]
) -> Iterator[tuple[Board, Choices, Profile]]:
    """Leave out values that don't go together, but refuse one that goes with nothing."""
    errors: dict[object, UserError] = {}
    used: set[object] = set()
    for board, values in itertools.product(boards, itertools.product(*listed.values())):
        choices = dict(zip(listed, values, strict=True))
        items = (board.profile.name, *choices.items())
        try:
            profile = with_keys(board.profile, choices, "space.node") if choices else board.profile
        except UserError as error:
            errors = dict.fromkeys(items, error) | errors
        else:
            used.update(items)
            yield board, choices, profile
    for item in errors.keys() - used:
        raise errors[item]


def _usual(
    board: Board, profile: Profile, set_keys: set[str], minds_latency: bool
) -> dict[str, Sequence[Any]]:
    """Return the values of the keys that are searched by default, the board's own first."""
    usual: dict[str, Sequence[Any]] = {}
    is_wired = any(key.startswith(("port.i2c", "port.spi")) for key in set_keys)
    if profile.bus and not (board.is_bought or is_wired):
        usual["bus.kind"] = (profile.bus.kind, "i2c", "spi")
    if profile.link and profile.link.kind == "connected":
        quick = _QUICK_INTERVALS_S * minds_latency
        usual["link.interval_s"] = (profile.link.wait_s, *_INTERVALS_S, *quick)
    return {key: tuple(dict.fromkeys(usual[key])) for key in usual if key not in set_keys}


def _parts_on(board: Board, first: Profile) -> tuple[str, ...]:
    """A design's scores hold on another board only with chips that are set up alike."""
    profile = board.profile
    own = {chip.part for chip in profile.sensors.values()}
    return tuple(
        part
        for part in sorted(own | set(profile.parts) if board.chooses_accelerometer else own)
        if all(chip in first.chips_of(part) for chip in profile.chips_of(part))
    )
