"""Where a design's power goes, and which changes of its node would save most."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass

from objectives.errors import Infeasible, UserError
from objectives.pipeline.summary import DEFAULT_SUMMARY_S, Summary
from objectives.power.node import idle_ua, price
from objectives.power.nodes import TRANSMIT
from objectives.power.profile import Profile, shipped_profiles, with_keys
from objectives.power.workload import Workload
from objectives.space.nodes import Board
from optimizer.results.snapshot import Results
from optimizer.trial import Trial

_LEAST_SHARE = 0.02  # of the power, for a saving to be worth a word
_READABLE = "anyone in range can read it, and nothing can be sent back"
# Each is a change in words, its keys, whether it sends summaries, and what it gives up.
_CHANGES: tuple[tuple[str, dict[str, object], bool, str], ...] = (
    ("SPI in place of I²C", {"bus.kind": "spi"}, False, "it takes two more pins"),
    (
        "a connection event every 4 s",
        {"link.kind": "connected", "link.interval_s": 4},
        False,
        "phones may refuse an interval over 2 s",
    ),
    ("a beacon every 10 s", {"link.kind": "beacon", "link.interval_s": 10}, False, _READABLE),
    ("a summary every hour", {}, True, "it tells how long each class lasted, but not when"),
    (
        "an hourly summary in a beacon every minute",
        {"link.kind": "beacon", "link.interval_s": 60},
        True,
        f"it tells only how long each class lasted; {_READABLE}",
    ),
)


@dataclass(frozen=True)
class Saving:
    change: str
    saved_uw: float
    latency_s: float  # with the change
    gives_up: str


def power_by_use(figures: Mapping[str, float]) -> dict[str, float]:
    """Return the µW of each sensor, the link and so on, for all that draw any."""
    return {
        name.removesuffix("_uw").replace("sensor_", "sensor ", 1): power_uw
        for name, power_uw in figures.items()
        if name.endswith("_uw") and not name.endswith("power_uw") and power_uw > 0
    }


def floor_uw(results: Results) -> float:
    """What the thriftiest of the study's nodes draws with nothing to recognise."""
    profiles = [node.profile for node in results.plan.nodes] or [results.plan.profile]
    return min(idle_ua(profile) * profile.battery.voltage_v for profile in profiles)


def savings(results: Results, trial: Trial) -> list[Saving]:
    """Return the changes that the study did not search, the largest saving first."""
    profile, power_uw = results.profile_of(trial), trial.figures["power_uw"]
    if results.workload is None or not profile.models_chips:
        return []
    workload, day = results.workload(trial.number), results.plan.solver().day
    workload = workload.on_day(day) if day else workload
    workload = workload.of_changes() if trial.node.get(TRANSMIT) == "changes" else workload
    found = []
    for change, other, work, gives_up in _candidates(results, profile, workload):
        with suppress(Infeasible):
            figures = price(work, other)
            found.append(
                Saving(change, power_uw - figures["power_uw"], figures["latency_s"], gives_up)
            )
    worthwhile = (each for each in found if each.saved_uw >= _LEAST_SHARE * power_uw)
    return sorted(worthwhile, key=lambda each: -each.saved_uw)


def _candidates(
    results: Results, profile: Profile, workload: Workload
) -> Iterator[tuple[str, Profile, Workload, str]]:
    searched = [node.choices.items() for node in results.plan.nodes]
    sums_up = workload.gives_labels and not workload.summary_s
    for change, keys, summary, gives_up in _CHANGES:
        was_searched = not summary and any(keys.items() <= each for each in searched)
        is_soldered = "bus.kind" in keys and Board(profile).is_bought
        if was_searched or is_soldered or (summary and not sums_up):
            continue
        with suppress(UserError, Infeasible):
            work = workload
            if summary:
                work = Summary.of(results.plan.classes, work.period_s, DEFAULT_SUMMARY_S).sent_by(
                    work
                )
            yield change, with_keys(profile, keys), work, gives_up
    tried = {node.profile.name for node in results.plan.nodes}
    for board in (Board.load(name) for name in shipped_profiles() if name not in tried):
        other = board.profile
        same_radio = other.radio and profile.radio and other.radio.kind == profile.radio.kind
        if board.chooses_accelerometer and (same_radio or not profile.uplink.sends):
            parts = {"processor": other.processor, "radio": other.radio if same_radio else None}
            gives_up = "it needs another board, and a port of the firmware"
            yield (
                f"the processor of {other.name}",
                profile.model_copy(update=parts),
                workload,
                gives_up,
            )
