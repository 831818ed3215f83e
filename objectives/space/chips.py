"""The choice of chips, and the rates and resolutions that follow from it."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any, NamedTuple, Protocol

from objectives.errors import unknown
from objectives.evaluation.context import Context
from objectives.pipeline.wiring import chip_of, shared_chip, wiring_of
from objectives.power.chips import Chip
from objectives.recordings.dataset import RAW, Sensor
from objectives.signals.acquisition import fast_enough
from objectives.space.table import SpaceTable, Validator, positive, values_of, whole, within
from search_spaces.dimensions import Choice, Dimension, Narrowing, When
from search_spaces.space import Space


class Stage(Protocol):
    chosen: Dimension  # the sensors that it turns on


class _Case(NamedTuple):
    """A sensor is on this chip if the conditions hold, and those of no earlier case do."""

    when: tuple[When, ...]
    chip: Chip


class ChipSpace:
    """Tell it of every stage and gate that turns sensors on, before any dimension is made."""

    def __init__(self, table: SpaceTable, context: Context) -> None:
        self.table, self.context = table, context
        self.stages: list[Stage] = []
        self.gates: list[tuple[str, When]] = []  # a sensor's name, and when it listens
        self._wiring = wiring_of(context.dataset.sensors)
        self._notices: set[str] = set()

    def parts(self) -> list[Choice]:
        """Return a dimension for each sensor that has a choice of parts."""
        dimensions = []
        for name, named in self._named.items():
            cases = self._cases(self.context.dataset.sensor(name))
            shared = [case for case in cases if not self._is_own(name, case)]
            allowed = [Narrowing(case.when, (case.chip.part,)) for case in shared]
            allowed += [Narrowing((), named)] * (len(shared) < len(cases))
            if shared:
                host = self._wiring.hosts[name]
                self._notice(f"A design that uses {host} takes {name} from the same chip.")
            # A gate's dimensions come later, so none of them can be this one's condition.
            on = self._on(name) if all(sensor != name for sensor, _ in self.gates) else []
            values = dict.fromkeys(part for each in reversed(allowed) for part in each.values)
            choice = Choice(f"{name}.part", tuple(values), tuple(on) if len(on) == 1 else ())
            dimensions.append(choice.narrowed(allowed))
        return dimensions

    def rates(
        self,
        table: SpaceTable,
        sensors: Sequence[Sensor],
        when: Sequence[When],
        wanted_hz: Sequence[float] = (),
    ) -> Choice:
        """Search the chips' own rates, unless the table or `wanted_hz` names others."""

        def priced(sensor: Sensor, chip: Chip) -> Validator:
            return _at_most(
                chip.rates_hz[-1],
                f"{self._name(sensor, chip)} has figures for its current only up to",
            )

        checks = within(0.001, math.inf, "Hz"), *map(self._recorded, sensors)
        offered = (lambda chip: wanted_hz) if wanted_hz else self._offered(sensors[0])
        choice = self._choice(table, "rate_hz", sensors, when, offered, checks, priced)
        if self.context.profile.models_chips:
            for sensor in sensors:
                self._notice_rates(sensor, choice)
        return choice

    def bits(
        self,
        table: SpaceTable,
        sensors: Sequence[Sensor],
        when: Sequence[When],
        finest: bool = False,
    ) -> Choice:
        def offered(chip: Chip) -> Sequence[int]:
            return chip.bits[-1:] if finest else chip.bits

        return self._choice(
            table, "bits", sensors, when, offered, (), lambda _, chip: whole(2, chip.bits[-1])
        )

    def _choice(
        self,
        table: SpaceTable,
        key: str,
        sensors: Sequence[Sensor],
        when: Sequence[When],
        offered: Callable[[Chip], Sequence[Any]],
        checks: Sequence[Validator],
        limit: Callable[[Sensor, Chip], Validator],
    ) -> Choice:
        """Each chip keeps to the values that it offers, or to those of the table that it can give.

        A dimension that several sensors share has only values that all their chips can give.
        """
        cases = self._cases(sensors[0])
        preset = sorted({value for case in cases for value in offered(case.chip)})
        limits = [limit(sensor, case.chip) for sensor in sensors for case in self._cases(sensor)]
        if len(sensors) > 1:
            return table.choice(key, preset, *checks, *limits, when=when)

        def on_no_chip(value: Any) -> str | None:
            reasons = [each(value) for each in limits]
            return reasons[-1] if all(reasons) else None

        choice = table.choice(key, preset, *checks, on_no_chip, when=when)
        # `init` writes the default into the file, where it must mean the same.
        default = {v for v in preset if not any(check(v) for check in (*checks, on_no_chip))}
        is_default, allowed = default == set(choice.values), []
        for case, too_much in zip(cases, limits, strict=True):
            values = [v for v in values_of(choice) if not is_default or v in offered(case.chip)]
            if not (kept := tuple(value for value in values if not too_much(value))):
                why = too_much(choice.values[0]) or (
                    "none of these values is available. Give a value that this chip offers."
                )
                raise table.error(key, f"on {case.chip.part}, {why}")
            allowed.append(Narrowing(case.when, kept))
        return choice.narrowed(allowed)

    @cached_property
    def _named(self) -> dict[str, tuple[str, ...]]:
        """The parts to choose among, for each sensor that may be on and has a choice."""
        named, profile = {}, self.context.profile
        for sensor in self.context.dataset.sensors:
            table = self.table.nested(sensor.name)
            usual = self._usual_parts(sensor)
            if not (table.has("part") or usual):
                continue
            if sensor.derived_from or not profile.models_chips:
                raise table.error(
                    "part",
                    f"{sensor.name} is computed from other sensors. Remove the key, or set part "
                    "for those sensors if they were recorded too."
                    if sensor.derived_from
                    else f"profile {profile.name} has no choice of parts. Remove the key, or name "
                    "a board that `wattfront profile` lists with its parts.",
                )
            if self._on(sensor.name):
                named[sensor.name] = values_of(table.choice("part", usual, self.is_part(sensor)))
        return named

    def parts_of(self, sensor: Sensor) -> tuple[str, ...]:
        """Those that the search chooses among, if it does."""
        return self._named.get(sensor.name, ())

    def _usual_parts(self, sensor: Sensor) -> tuple[str, ...]:
        """A file that pins a rate or a resolution has the board's own chip in mind."""
        profile, parts = self.context.profile, self.context.parts.get(sensor.kind, ())
        has_own = sensor.name != sensor.kind and sensor.name in profile.sensors
        if has_own or sensor.derived_from or sensor.unit == RAW:
            return ()
        for key in ("rate_hz", "bits"):
            tables = (self.table.nested(sensor.name), self.table)
            if table := next((each for each in tables if each.has(key)), None):
                values = values_of(table.choice(key, (), positive))
                chips = ((part, profile.chip(sensor.name, sensor.kind, part)) for part in parts)
                tops = {p: c.bits[-1] if key == "bits" else c.rates_hz[-1] for p, c in chips if c}
                parts = tuple(p for p in tops if len(values) > 1 and tops[p] >= max(values))
        return parts

    def is_part(self, sensor: Sensor) -> Validator:
        profile = self.context.profile
        own = profile.chip(sensor.name, sensor.kind)
        known = [name for name, kinds in profile.parts.items() if sensor.kind in kinds]
        known += [own.part] if own and own.part and own.part not in known else []
        return lambda part: None if part in known else unknown(f"{sensor.kind} part", part, known)

    def _on(self, name: str) -> list[When]:
        """Return conditions, any of which turns a real sensor on."""
        real = self._wiring.real
        chosen = (stage.chosen for stage in self.stages)
        items = ((d.name, tuple(i for i in values_of(d) if name in real([i]))) for d in chosen)
        gated = [when for sensor, when in self.gates if name in real([sensor])]
        return [When(*each) for each in items if each[1]] + gated

    def _cases(self, sensor: Sensor) -> list[_Case]:
        profile, name = self.context.profile, next(iter(self._wiring.behind[sensor.name]))
        own = [_Case(when, chip_of(self.context, sensor, part)) for when, part in self._fits(name)]
        if not (host := self._wiring.hosts.get(name)) or not (on := self._on(host)):
            return own
        chips = [(when, shared_chip(profile, name, host, part)) for when, part in self._fits(host)]
        if all(chip for _, chip in chips) and self._never_without(sensor.name, host):
            own = []
        shared = [_Case((each, *when), chip) for each in on for when, chip in chips if chip]
        return shared + own

    def _is_own(self, name: str, case: _Case) -> bool:
        return case.when[0].dimension == f"{name}.part"

    def _fits(self, name: str) -> list[tuple[tuple[When, ...], str]]:
        named = self._named.get(name, ())
        return [((When(f"{name}.part", (part,)),), part) for part in named] or [((), "")]

    def _never_without(self, name: str, host: str) -> bool:
        """Whether every design that reads this sensor also has its gyroscope on."""
        wiring, alone = self._wiring, any(sensor == name for sensor, _ in self.gates)
        for chosen in (stage.chosen for stage in self.stages):
            least: Iterable[Any] = (
                chosen.values if isinstance(chosen, Choice) else zip(chosen.items)
            )
            without = [items for items in least if host not in wiring.real(items)]
            if not without:
                return True
            needs = set(wiring.behind[name])
            alone |= any(needs <= wiring.real(items) for items in without)
        return not alone

    def _offered(self, sensor: Sensor) -> Callable[[Chip], Sequence[float]]:
        recorded_hz = int(self.context.dataset.rate_hz(sensor.name) * 1000 + 1e-6) / 1000

        def offered(chip: Chip) -> Sequence[float]:
            rates_hz = chip.rates_hz
            if self.context.profile.models_chips:
                covered = fast_enough(recorded_hz, rates_hz[0])
            else:
                near = any(0 <= 1 - rate_hz / recorded_hz < 0.05 for rate_hz in rates_hz)
                covered = near or recorded_hz >= rates_hz[-1]
            return rates_hz if covered else [*rates_hz, recorded_hz]

        return offered

    def _recorded(self, sensor: Sensor) -> Validator:
        """A recording may be a little slower than a rate that its chip offers."""
        recorded_hz = self.context.dataset.rate_hz(sensor.name)
        too_fast = _at_most(recorded_hz, f"{sensor.name} was recorded at")
        cases = self._cases(sensor) if self.context.profile.models_chips else ()
        reached = {r for case in cases for r in case.chip.rates_hz if fast_enough(recorded_hz, r)}
        return lambda rate_hz: None if rate_hz in reached else too_fast(rate_hz)

    def _notice_rates(self, sensor: Sensor, choice: Choice) -> None:
        recorded_hz = self.context.dataset.rate_hz(sensor.name)
        by_conditions = {each.when: each.values for each in choice.narrowings}
        for when, chip in self._cases(sensor):
            rates_hz: Sequence[Any] = by_conditions.get(when, choice.values)
            if lacking := [rate_hz for rate_hz in rates_hz if rate_hz not in chip.rates_hz]:
                above = (next(r for r in chip.rates_hz if r >= hz * (1 - 1e-9)) for hz in lacking)
                self._notice(
                    f"{self._name(sensor, chip)} does not offer {_listed(lacking)} Hz, so its "
                    f"power is modelled at {_listed(above)} Hz."
                )
            if faster := [rate_hz for rate_hz in rates_hz if rate_hz > recorded_hz * 1.001]:
                self._notice(
                    f"{sensor.name} was recorded at {recorded_hz:g} Hz, and is resampled to "
                    f"its chip's {_listed(faster)} Hz."
                )

    def _name(self, sensor: Sensor, chip: Chip) -> str:
        named = self.context.profile.models_chips and chip.part
        return f"{sensor.name} on {chip.part}" if named else sensor.name

    def _notice(self, text: str) -> None:
        if text not in self._notices:
            self._notices.add(text)
            self.table.notice(text)


def chosen_parts(space: Space) -> set[str]:
    return {part for d in space.dimensions if d.name.endswith(".part") for part in values_of(d)}


def _at_most(limit_hz: float, why: str) -> Validator:
    def validator(rate_hz: float) -> str | None:
        fine = rate_hz <= limit_hz * (1 + 1e-9)
        return (
            None
            if fine
            else (f"{why} {limit_hz:g} Hz. Replace {rate_hz:g} with {limit_hz:g} or less.")
        )

    return validator


def _listed(rates_hz: Iterable[float]) -> str:
    return ", ".join(f"{rate_hz:g}" for rate_hz in rates_hz)
