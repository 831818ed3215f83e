"""A gyroscope feels no gravity, so the accelerometer beside it tells it which way is up."""

from collections.abc import Sequence
from dataclasses import replace

from objectives.errors import Infeasible
from objectives.features.branch import Branch
from objectives.recordings.dataset import Dataset, Sensor
from objectives.recordings.names import meaning_of
from objectives.signals.channels import ACCELEROMETER


def feels_gravity(sensor: Sensor) -> bool:
    """Acceleration that a phone has computed has had gravity taken out."""
    return sensor.kind == ACCELEROMETER and not sensor.derived_from


def guides_of(sensor: Sensor, others: Sequence[Sensor]) -> list[str]:
    """Name the accelerometers that have this sensor's axes, and are worn where it is."""
    here = meaning_of(sensor.name).place
    return [
        other.name
        for other in others
        if feels_gravity(other) and other.axes == sensor.axes
        if not here or meaning_of(other.name).place in (here, "", None)
    ]


def guided(branches: tuple[Branch, ...], dataset: Dataset, gated: bool) -> tuple[Branch, ...]:
    """Give a guide to each branch that needs one. It must hold the same stretch of time."""

    def with_guide(branch: Branch) -> Branch:
        name = branch.input.sensor
        names = guides_of(dataset.sensor(name), dataset.sensors)
        for other in (each for each in branches if each.input.sensor in names):
            whole = other.input.axes == branch.input.axes and other.window_s >= branch.window_s
            if whole and not (gated or other.framing or branch.framing):
                return replace(branch, guide=other.input)
        raise Infeasible(
            f"to find which way is up, {name} needs all three axes of an accelerometer in the "
            "same place, with a window at least as long, and with no frames or gate"
        )

    return tuple(with_guide(each) if each.needs_guide else each for each in branches)
