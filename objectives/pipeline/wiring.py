"""Which chip gives a sensor's samples in a design."""

from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

from objectives.errors import Infeasible, UserError
from objectives.evaluation.context import Context
from objectives.power.chips import ACCELEROMETER, GYROSCOPE, Chip
from objectives.power.profile import Profile
from objectives.power.workload import Sampling, Workload
from objectives.recordings.dataset import Sensor
from objectives.recordings.names import meaning_of

_TURNING_ON = ("sensors", ".sensor", ".reference")  # the ends of the keys that name sensors


def names_in(items: Sequence[str]) -> tuple[str, ...]:
    """Undo the bundling of a subset's items, such as `x+y`."""
    return tuple(dict.fromkeys(name for item in items for name in item.split("+")))


def hosts_among(kinds: Mapping[str, str]) -> dict[str, str]:
    """Return the gyroscope that sits with each accelerometer, from sensors' kinds by name."""
    accelerometers, gyroscopes = (
        {name: _place(name) for name, kind in kinds.items() if kind == wanted}
        for wanted in (ACCELEROMETER, GYROSCOPE)
    )
    lone, hosts = len(accelerometers) == len(gyroscopes) == 1, {}
    for gyroscope, there in gyroscopes.items():
        for name, place in accelerometers.items():
            if name not in hosts and (place == there or (lone and not (place and there))):
                hosts[name] = gyroscope
                break
    return hosts


def _place(name: str) -> tuple[str, ...]:
    meaning = meaning_of(name)
    return (*meaning.place, *meaning.number)


class Wiring:
    """The real sensors behind the data's, and which of them may share a chip."""

    def __init__(self, sensors: Sequence[Sensor]) -> None:
        def real(kind: str) -> str:
            names = [s.name for s in sensors if s.kind == kind and not s.derived_from]
            return names[0] if len(names) == 1 else kind

        # A computed channel takes the names of the data's own sensors, so that a chip is paid once.
        self.behind = {
            s.name: {real(kind): kind for kind in s.derived_from} or {s.name: s.kind}
            for s in sensors
        }
        self.hosts = hosts_among({n: k for each in self.behind.values() for n, k in each.items()})

    def real(self, items: Iterable[str]) -> set[str]:
        """Return the real sensors that these items of a design turn on."""
        return {real for item in items for name in item.split("+") for real in self.behind[name]}

    def turned_on(self, design: Mapping[str, Any]) -> set[str]:
        """By any stage: the recogniser, its gate or its detector."""
        values = (design[key] for key in design if key.endswith(_TURNING_ON))
        return self.real(i for v in values for i in (v if isinstance(v, tuple) else (v,)))


wiring_of = lru_cache(maxsize=16)(Wiring)


def chip_of(context: Context, sensor: Sensor, part: str = "") -> Chip:
    """A computed channel takes its settings from the first sensor that it is computed from."""
    chip = context.profile.chip(sensor.name, (*sensor.derived_from, sensor.kind)[0], part)
    if chip is None and part:
        raise Infeasible(f"profile {context.profile.name} has no {part} for {sensor.name}")
    if chip is None:
        raise UserError(
            f"profile {context.profile.name} has no figures for {sensor.name}. Write a profile "
            f"that extends it with a [sensors.{sensor.name}] table."
        )
    return chip


def shared_chip(profile: Profile, name: str, host: str, host_part: str = "") -> Chip | None:
    """Return the accelerometer in a gyroscope's chip, if it has one."""
    gyroscope = profile.chip(host, GYROSCOPE, host_part) if profile.models_chips else None
    if gyroscope is None or not gyroscope.part:
        return None
    return profile.chip(name, ACCELEROMETER, gyroscope.part)


def fitted(context: Context, sensor: Sensor, design: Mapping[str, Any]) -> tuple[Chip, str]:
    """Return a sensor's chip in a design, and the gyroscope that it shares that with, if any."""
    if not context.profile.models_chips:
        return chip_of(context, sensor), ""
    wiring = wiring_of(context.dataset.sensors)
    name = next(iter(wiring.behind[sensor.name]))
    host = wiring.hosts.get(name)
    if host and (host in wiring.behind[sensor.name] or host in wiring.turned_on(design)):
        chip = shared_chip(context.profile, name, host, design.get(f"{host}.part", ""))
        if chip:
            return chip, host
    return chip_of(context, sensor, design.get(f"{name}.part", "")), ""


def refitted(
    workload: Workload, profile: Profile, hosts: Mapping[str, str], keys: Container[str]
) -> Workload:
    """Move a stored workload to another board's chips. A part that `keys` chose stays."""
    on = {use.host or use.sensor: use.part for use in workload.sampling if not use.apart}

    def chosen(name: str) -> str:
        return on.get(name, "") if f"{name}.part" in keys else ""

    def moved(use: Sampling) -> Sampling:
        if not profile.models_chips:
            return replace(use, part="", host="")
        host = use.host or hosts.get(use.sensor, "")
        own = profile.chip(use.sensor, use.kind, use.part if "cheap.part" in keys else "")
        shared = shared_chip(profile, use.sensor, host, chosen(host)) if host else None
        if use.apart and own and own != shared:
            return replace(use, part=own.part)
        if host in on and (chip := shared_chip(profile, use.sensor, host, chosen(host))):
            return replace(use, part=chip.part, host=host)
        chip = profile.chip(use.sensor, use.kind, chosen(use.sensor))
        return replace(use, part=chip.part if chip else use.part, host="")

    busiest = workload.busiest and refitted(workload.busiest, profile, hosts, keys)
    return replace(workload, sampling=tuple(map(moved, workload.sampling)), busiest=busiest)
