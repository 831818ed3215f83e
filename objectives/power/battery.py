"""A battery, and how long it lasts."""

import math

from pydantic import Field

from objectives.records import NonNegative, Positive, Settings

HOURS_A_YEAR = 8766


class Battery(Settings):
    cell: str = ""
    description: str = ""  # words that can follow "on", such as "a CR2032 coin cell"
    voltage_v: Positive
    capacity_mah: Positive
    usable_share: float = Field(default=1.0, gt=0, le=1)  # before its voltage is too low
    self_discharge_per_year: NonNegative = 0.0
    max_pulse_ma: Positive | None = None
    shelf_life_years: Positive | None = None

    @property
    def shelf_life_hours(self) -> float:
        return HOURS_A_YEAR * (self.shelf_life_years or math.inf)

    def hours(self, current_ua: float) -> float:
        """Return its life under this mean current, which is at most its shelf life."""
        capacity_uah = self.capacity_mah * 1000
        leak_ua = capacity_uah * self.self_discharge_per_year / HOURS_A_YEAR
        drained_h = self.usable_share * capacity_uah / max(current_ua + leak_ua, 1e-9)
        return min(drained_h, self.shelf_life_hours)

    def describe(self, hours: float = 0.0) -> str:
        """Return words that can follow "2 years on". Given those `hours`, say if age ends them.

        >>> Battery(voltage_v=3, capacity_mah=220).describe()
        'a battery (220 mAh, 3 V)'
        """
        name = self.description or (f"the cell {self.cell}" if self.cell else "a battery")
        usable = f", {self.usable_share:.0%} usable" if self.usable_share < 1 else ""
        aged = (
            ("; the battery life is capped at its shelf life")
            if hours >= self.shelf_life_hours * (1 - 1e-6)
            else ""
        )
        return f"{name} ({self.capacity_mah:g} mAh, {self.voltage_v:g} V{usable}{aged})"
