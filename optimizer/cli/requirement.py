"""The flags that state a requirement, which front, report and export share."""

from typing import Annotated

import typer

from optimizer.quantities import parse_duration_s, parse_power_uw, parse_size_bytes

MaxPower = Annotated[
    str | None,
    typer.Option(help="The most modelled power that the whole node may draw, such as 500uW."),
]
MinBattery = Annotated[
    str | None,
    typer.Option(help="The shortest modelled battery life to accept, such as 30d or 1y."),
]
MinExpected = Annotated[
    float | None,
    typer.Option(
        help="The worst expected score to accept, such as 0.9. It applies to the study's lead "
        "score."
    ),
]
MaxFlash = Annotated[
    str | None, typer.Option(help="The most flash that the recogniser may use, such as 32kB.")
]
MaxRam = Annotated[
    str | None, typer.Option(help="The most RAM that the recogniser may use, such as 8kB.")
]


def limits_from(
    max_power: str | None,
    min_battery: str | None,
    min_expected: float | None,
    max_flash: str | None,
    max_ram: str | None,
) -> dict[str, float]:
    """Return the flags that were given, as the keywords of `Study.pick`."""
    asked = {
        "max_power_uw": parse_power_uw(max_power) if max_power else None,
        "min_battery_hours": parse_duration_s(min_battery, "h") / 3600 if min_battery else None,
        "min_expected": min_expected,
        "max_flash_bytes": parse_size_bytes(max_flash) if max_flash else None,
        "max_ram_bytes": parse_size_bytes(max_ram) if max_ram else None,
    }
    return {key: bound for key, bound in asked.items() if bound is not None}
