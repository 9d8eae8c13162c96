"""The inverter plant as a building management system sees it: sensors in 0.1 K, 15-minute means, forecasts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from quietheat.control.site import Site
from quietheat.testbed.emulator.conditions import Conditions
from quietheat.testbed.emulator.points import TARIFFS
from quietheat.testbed.emulator.uncertainty import uncertain_solar_w_m2, uncertain_temperature_k
from quietheat.testbed.house import Metered, Outlook, Readings
from quietheat.testbed.inverter.controls import Controls, written
from quietheat.testbed.inverter.home import Home
from quietheat.testbed.inverter.plant import InverterPlant, Minute, sensed
from quietheat.testbed.inverter.regulator import TIMER_HOURS
from quietheat.testbed.inverter.surroundings import (
    DAY_MINUTES,
    EXPORT_PRICE_PER_KWH,
    Surroundings,
    usual_load_kw,
)
from quietheat.testbed.policies import Command
from quietheat.testbed.scenario import Scenario, plant_date
from quietheat.units import STEP_MINUTES, STEP_SECONDS, ZERO_CELSIUS_K

WARM_UP_DAYS = 3
USUAL_BAND_C = (20.0, 24.0)
COLD_WATER_C = 37.0
_HUMIDITY_PERCENT_PER_K = 3.0
"""A forecast that is too warm is also too dry."""


@dataclass(frozen=True)
class Timers:
    """The unit's own night programme and tank timer, which stand in for a BMS. The defaults are its silent mode."""

    night_speed: float = 0.55
    night_offset_k: float = 0.0
    night_hours: tuple[int, int] = (22, 7)
    tank_setback_k: float | None = 10.0
    """How much lower the tank's set point is outside the timer's two hours; None for no timer."""
    block_minutes: tuple[int, int] = (0, 0)
    """From which minute of the day space heating is blocked, and for how many."""

    def describe(self) -> str:
        night = f"from {self.night_hours[0]}:00 to {self.night_hours[1]:02}:00"
        if minutes := self.block_minutes[1]:
            return f"no heating for {minutes / 60:g} hours from bedtime, and the tank on its timer"
        if self.tank_setback_k is None:
            return f"a flow {-self.night_offset_k:g} K lower {night}"
        return (
            f"at most {100 * self.night_speed:.0f} % speed {night}; the tank is heated at {TIMER_HOURS[0]}:00, and its "
            f"thermostat is set {self.tank_setback_k:g} K lower otherwise"
        )

    def controls(self, minute: int, home: Home) -> Controls:
        hour = minute % DAY_MINUTES // 60
        night = not self.night_hours[1] <= hour < self.night_hours[0]
        controls = Controls(quiet_level=int(night), curve_offset_k=self.night_offset_k * night)
        if (minute - self.block_minutes[0]) % DAY_MINUTES < self.block_minutes[1]:
            controls = replace(controls, heating=False)
        if self.tank_setback_k is None:
            return controls
        timed = TIMER_HOURS[0] <= hour < TIMER_HOURS[1]
        return replace(
            controls,
            hot_water=timed,
            tank_setpoint_c=home.settings.tank_c - (0.0 if timed else self.tank_setback_k),
        )


class InverterHouse:
    """It can be started any number of times. `plant` and `minutes`, the last step's, are there to look at."""

    def __init__(self, home: Home, conditions: Conditions, name: str, timers: Timers | None = None) -> None:
        self.home = replace(home, quiet_levels=(1.0, timers.night_speed)) if timers else home
        self.name, self._conditions, self._timers = name, conditions, timers
        self._begin(Scenario(), 0)

    def start(self, scenario: Scenario) -> None:
        """Bring the house to the scenario's first day, after some days under the unit's own control."""
        self._begin(scenario, scenario.start_s // 60 - WARM_UP_DAYS * DAY_MINUTES)
        for _ in range(WARM_UP_DAYS * DAY_MINUTES // STEP_MINUTES):
            self.leave_alone()

    def _begin(self, scenario: Scenario, minute: int) -> None:
        self._scenario, self._heated_minute = scenario, minute - DAY_MINUTES
        self.surroundings = Surroundings(self._conditions, self.home, scenario.seed)
        self.plant = InverterPlant(self.home, self.surroundings.at, minute)
        self.minutes: Sequence[Minute] = ()

    @property
    def band_c(self) -> tuple[float, float]:
        return self._scenario.band_c or USUAL_BAND_C

    def readings(self) -> Readings:
        now = self.plant.now
        return Readings(
            time=plant_date(60 * self.plant.minute),
            indoor_temp_c=sensed(now.room_c),
            outdoor_temp_c=sensed(now.moment.outdoor_c),
            solar_w_m2=round(now.moment.solar_w_m2),
            flow_temp_c=sensed(now.flow_c),
            return_temp_c=sensed(now.return_c),
            tank_temp_c=sensed(now.tank_c),
        )

    def outlook(self, steps: int) -> Outlook:
        """The weather at each step's middle, with the scenario's errors. The surplus expects the usual load."""
        scenario, price = self._scenario, TARIFFS[self._scenario.tariff]
        time_s = 60.0 * self.plant.minute + STEP_SECONDS * (np.arange(steps) + 0.5)
        true = self._conditions.sample(["TDryBul", "relHum", "HGloHor", price], time_s)
        air_k, solar_w_m2 = true["TDryBul"], true["HGloHor"]
        if scenario.uncertainty:
            error = (time_s, steps * STEP_SECONDS, scenario.uncertainty, scenario.seed)
            air_k, solar_w_m2 = (
                uncertain_temperature_k(air_k, *error),
                uncertain_solar_w_m2(solar_w_m2, *error),
            )
        humidity_percent = 100 * true["relHum"] - _HUMIDITY_PERCENT_PER_K * (air_k - true["TDryBul"])
        min_c, max_c = self.band_c
        outlook = Outlook(
            outdoor_temp_c=air_k - ZERO_CELSIUS_K,
            solar_w_m2=solar_w_m2,
            price_per_kwh=true[price],
            comfort_min_c=np.full(steps, min_c),
            comfort_max_c=np.full(steps, max_c),
            humidity_percent=np.clip(humidity_percent, 0, 100),
        )
        if not self.home.panels_kw:
            return outlook
        generated_kw = self.surroundings.generated_kw(time_s) * solar_w_m2 / np.maximum(true["HGloHor"], 1e-9)
        return replace(
            outlook,
            pv_surplus_kw=np.maximum(generated_kw - usual_load_kw(time_s), 0),
            export_price_per_kwh=np.full(steps, EXPORT_PRICE_PER_KWH),
        )

    def follow(self, command: Command, site: Site, band_c: tuple[float, float]) -> Metered:
        """Write what that site's BMS writes, and run a step. A command without levers releases the unit."""
        controls = written(command.levers, site, band_c[1]) if command.levers else self._own_controls()
        return self.run_step(controls, band_c[0])

    def run_step(self, controls: Controls, min_c: float | None = None) -> Metered:
        before, stored_kwh = self.plant.now, self.plant.stored_kwh
        changed = controls != self.plant.controls and not self._timers
        self._run(controls, min_c)
        return replace(
            meter(before, self.minutes),
            stored_kwh=self.plant.stored_kwh - stored_kwh,
            writes=int(changed),
            warmth_counts=self.plant.minute - self._heated_minute < DAY_MINUTES,
        )

    def leave_alone(self, min_c: float | None = None) -> Sequence[Minute]:
        """Run a step under the unit's own control, which is to hold `min_c`, and meter nothing."""
        self._run(self._own_controls(), min_c)
        return self.minutes

    def kpis(self) -> dict[str, float]:
        return {}

    def _own_controls(self) -> Controls:
        return self._timers.controls(self.plant.minute, self.home) if self._timers else Controls()

    def _run(self, controls: Controls, min_c: float | None) -> None:
        self.plant.space_heating.room_c = self._scenario.thermostat_c(min_c) or self.home.settings.room_c
        self.plant.write(controls)
        self.minutes = self.plant.run(STEP_MINUTES)
        if any(minute.speed and not minute.serves_tank for minute in self.minutes):
            self._heated_minute = self.plant.minute


def cold_water_minutes(minutes: Sequence[Minute]) -> int:
    return sum(minute.moment.draw_kw > 0 and minute.tap_c < COLD_WATER_C for minute in minutes)


def meter(before: Minute, minutes: Sequence[Minute]) -> Metered:
    """Means over these minutes, which follow `before`."""
    count = len(minutes)
    speeds, to_tank, defrosting, power_kw, heat_kw, backup_kw, *_ = zip(*minutes, strict=True)
    return Metered(
        modulation=round(sum(speeds) / count, 9),
        power_kw=sum(power_kw) / count,
        heat_kw=sum(heat_kw) / count,
        outdoor_temp_c=sum(minute.moment.outdoor_c for minute in minutes) / count,
        solar_w_m2=sum(minute.moment.solar_w_m2 for minute in minutes) / count,
        starts=sum(
            bool(now and not last) for last, now in zip((before.speed, *speeds), speeds, strict=False)
        ),
        hours=np.arange(count + 1) / 60,
        indoor_samples_c=np.array([minute.room_c for minute in (before, *minutes)]),
        modulation_samples=np.array(speeds),
        hot_water_share=sum(to_tank) / count,
        defrost_share=sum(defrosting) / count,
        backup_kw=sum(backup_kw) / count,
        cold_water_minutes=cold_water_minutes(minutes),
        pv_surplus_kw=max(sum(minute.moment.surplus_kw for minute in minutes) / count, 0.0),
    )
