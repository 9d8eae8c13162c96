"""Which days are simulated, under which prices, comfort bounds and forecasts.

BOPTEST counts seconds from 1 January 00:00 of a year that starts on a Tuesday and has no daylight saving.
That is 2019 at a fixed UTC+1. Sites, streets and scores all use this one clock, so that "22:00" is the same
instant for each of them in April too.
"""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any, Literal, Self
from zoneinfo import ZoneInfo

import numpy as np

from quietheat.errors import InputError
from quietheat.units import DAY_S, HOUR_S, STEP_SECONDS, STEPS_PER_DAY, Ints

PLANT_ZONE = ZoneInfo("Etc/GMT-1")
"""UTC+1 all year: these zones' names have the opposite sign."""
YEAR_START = datetime(2019, 1, 1, tzinfo=PLANT_ZONE)
YEAR_DAYS = 365
WARM_UP_DAYS = 7
THERMOSTAT_MARGIN_K = 0.5
"""How far above a fixed band's lower bound the thermostat is set."""

ScenarioName = Literal["winter_week", "peak_heat_day", "typical_heat_day"]
Tariff = Literal["constant", "dynamic", "highly_dynamic"]
Uncertainty = Literal["low", "medium", "high"]


def plant_date(plant_s: float) -> datetime:
    """The date and time of BOPTEST's ``time``."""
    return YEAR_START + timedelta(seconds=plant_s)


def step_starts(start: datetime, steps: int) -> Ints:
    """Unix seconds at which each of the next steps begins."""
    return int(start.timestamp()) + STEP_SECONDS * np.arange(steps, dtype=np.int64)


@dataclass(frozen=True)
class Scenario:
    """The defaults are the winter week used to reproduce Li et al. 2025. A week of warm-up comes first."""

    start_day: int = 16
    """Counted from 0."""
    days: int = 7
    tariff: Tariff = "highly_dynamic"
    band_c: tuple[float, float] | None = (19.0, 24.0)
    """None for BOPTEST's own bounds and thermostat schedule, which follow the occupants."""
    uncertainty: Uncertainty | None = None
    """BOPTEST's error level for the forecasts of temperature and sun; None for exact ones."""
    seed: int = 1
    start_hour: int = 0
    scheduled: bool = False
    """Whether the site's own comfort schedule holds; `band_c` is then its usual band."""
    learning_days: int = 0
    """The policy already runs for so many days before the first, and is not scored on them."""

    def __post_init__(self) -> None:
        if self.learning_days < 0:
            raise InputError("the days of learning must be 0 or more")
        if self.days < 1 or self.start_day < self.learning_days or self.end_day > YEAR_DAYS:
            raise InputError(
                f"{self.days} days from day {self.start_day} do not fit the plant's year: "
                f"simulate at least one day, between day {self.learning_days} and day {YEAR_DAYS}"
            )
        if self.band_c is not None and not 5 <= self.band_c[0] < self.band_c[1] <= 34:
            raise InputError("the comfort band must lie between 5 and 34 °C, with its lower bound first")
        if not 0 <= self.start_hour < 24:
            raise InputError("the start hour must be from 0 to 23")
        if self.seed < 1:
            raise InputError("the seed must be 1 or more")

    @classmethod
    def named(cls, name: ScenarioName, **changes: Any) -> Self:
        """The winter week or one of BOPTEST's two periods. Changes that are None are ignored."""
        known = {
            "winter_week": cls(),
            "peak_heat_day": cls(start_day=16, days=14, band_c=None),
            "typical_heat_day": cls(start_day=108, days=14, band_c=None),
        }
        return replace(known[name], **{key: value for key, value in changes.items() if value is not None})

    @property
    def with_learning(self) -> Self:
        """All the days that are run."""
        before = self.learning_days
        return replace(self, start_day=self.start_day - before, days=self.days + before, learning_days=0)

    @property
    def end_day(self) -> int:
        """The first day that it does not touch."""
        return self.start_day + self.days + (self.start_hour > 0)

    @property
    def steps(self) -> int:
        return self.days * STEPS_PER_DAY

    @property
    def start_s(self) -> int:
        return self.start_day * DAY_S + self.start_hour * HOUR_S

    @property
    def start(self) -> datetime:
        return plant_date(self.start_s)

    def thermostat_c(self, min_c: float | None = None) -> float | None:
        """The set point for that lower bound, or for the usual one. None for the plant's own schedule."""
        return None if self.band_c is None else (min_c or self.band_c[0]) + THERMOSTAT_MARGIN_K

    def describe(self) -> str:
        band = "BOPTEST's comfort bounds" if self.band_c is None else "{:g} to {:g} °C".format(*self.band_c)
        band += " with the site's schedule" * self.scheduled
        hour = f"{self.start:%H:%M} on " if self.start_hour else ""
        forecasts = (
            f"{self.uncertainty} forecast uncertainty" if self.uncertainty else "exact weather forecasts"
        )
        if self.learning_days:
            forecasts += f", after {self.learning_days} day{'s' * (self.learning_days > 1)} of learning"
        return (
            f"{self.days} day{'s' * (self.days > 1)} from {hour}{self.start.day} {self.start:%B} "
            f"(day {self.start_day}), {self.tariff.replace('_', ' ')} prices, {band}, {forecasts}"
        )
