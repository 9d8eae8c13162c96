"""A home, a week and a street, and the ways to run its unit, each in one call.

trial = Trial.named("floor", "frosty")
alone, silent = trial.left_alone(), trial.silent_mode()
scores = score(trial.controlled(trial.site("flow_temp", noise={"level": "thrifty"})))
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np

from quietheat.building.model import BuildingModel
from quietheat.building.prior import first_model
from quietheat.building.templates import EMITTERS
from quietheat.control.controller import Controller
from quietheat.control.site import Lever, Site
from quietheat.control.state import State
from quietheat.control.values import Decision, Forecast, Observation
from quietheat.testbed.emulator.conditions import Conditions, load_conditions
from quietheat.testbed.house import describe_conditions
from quietheat.testbed.inverter.baselines import (
    NIGHT_SETBACK,
    Tuner,
    own_shift_k,
    setback_shift_k,
    shifted,
    silent_settings,
    timer_settings,
)
from quietheat.testbed.inverter.home import DESIGN_INDOOR_C, DESIGN_OUTDOOR_C, HOMES, Home, HomeName
from quietheat.testbed.inverter.house import USUAL_BAND_C, InverterHouse, Timers
from quietheat.testbed.inverter.plant import Minute
from quietheat.testbed.learning import LearningController
from quietheat.testbed.loop import Run, Step, Watcher, run_loop
from quietheat.testbed.policies import LocalController, Policy, Thermostat
from quietheat.testbed.scenario import PLANT_ZONE, Scenario
from quietheat.testbed.scores import BEDTIME
from quietheat.testbed.street import Street, StudyStreet
from quietheat.units import DAY_S, HOUR_S, ZERO_CELSIUS_K

WeekName = Literal["frosty", "mild", "spring", "summer"]
WEEKS: dict[WeekName, tuple[range, float]] = {
    "frosty": (range(9, 59, 7), -2.0),
    "mild": (range(9, 52, 7), 6.0),
    "spring": (range(93, 115, 7), 9.0),
    "summer": (range(184, 199, 7), 18.0),
}
"""The first days to choose from, and the mean outdoor temperature to come nearest to."""
LEARNING_DAYS = 4
LEFT_ALONE, SILENT_MODE, QUIETHEAT = "Left alone", "Silent mode", "quietheat"
FIRST_MODEL = "from the heat loss and the datasheet, as quietheat init makes it"

TrialHook = Callable[[Observation, Forecast, Decision, Sequence[Minute]], None]
"""Sees each step once it is over, those of the learning days too, with the minutes that the plant ran."""

_conditions = cache(load_conditions)


@cache
def mean_outdoor_c(first_day: int, days: int, weather: Path | None, prices: Path | None) -> float:
    hours_s = np.arange(first_day * DAY_S, (first_day + days) * DAY_S, HOUR_S, dtype=np.float64)
    return float(_conditions(weather, prices).sample(["TDryBul"], hours_s)["TDryBul"].mean()) - ZERO_CELSIUS_K


def week(name: WeekName, weather: Path | None = None, prices: Path | None = None, **changes: Any) -> Scenario:
    """That kind of week in this weather. Changes that are None are ignored."""
    first_days, wanted_c = WEEKS[name]
    first_day = min(first_days, key=lambda day: abs(mean_outdoor_c(day, 7, weather, prices) - wanted_c))
    usual = Scenario(first_day, band_c=USUAL_BAND_C, uncertainty="low", learning_days=LEARNING_DAYS)
    return replace(usual, **{key: value for key, value in changes.items() if value is not None})


@dataclass(frozen=True)
class Trial:
    home: Home
    scenario: Scenario
    street: Street = field(default_factory=StudyStreet)
    """A recording must be laid over `scenario.with_learning`."""
    weather: Path | None = None
    prices: Path | None = None
    own_site: Site | None = None
    """The site that the home stands for, whose comfort schedule the baselines keep to."""
    readings: tuple[str, ...] | None = None
    """The fields of an observation that a controller gets beside the room's temperature; None for all."""

    @classmethod
    def named(
        cls,
        home: HomeName,
        week_name: WeekName,
        *,
        weather: Path | None = None,
        prices: Path | None = None,
        panels_kw: float = 0.0,
        **scenario: Any,
    ) -> Self:
        return cls(
            replace(HOMES[home], panels_kw=panels_kw),
            week(week_name, weather, prices, **scenario),
            StudyStreet(),
            weather,
            prices,
        )

    def site(
        self, lever: Lever = "flow_temp", *, quiet_levels: bool = True, tank: bool = True, **tables: Any
    ) -> Site:
        """The settings that `init` would write for this home. Keys in `tables` are laid over them."""
        home, (min_c, max_c) = self.home, self.scenario.band_c or USUAL_BAND_C
        settings: dict[str, Any] = {
            "timezone": PLANT_ZONE.key,
            "comfort": {"min_c": min_c, "max_c": max_c},
            "heat_pump": {"min_modulation": home.min_speed, "sound_dba": home.sound_dba},
            "command": {"lever": lever, "quiet_levels": home.quiet_levels if quiet_levels else ()},
        }
        if tank:
            settings["hot_water"] = {"volume_l": home.tank_l}
        for name, table in tables.items():
            settings[name] = {**settings.get(name, {}), **table} if isinstance(table, Mapping) else table
        return Site.model_validate(settings)

    def first_model(self, **answers: Any) -> BuildingModel:
        """From the heat loss calculation and the datasheet. `answers` replace arguments of `first_model`."""
        return first_model(**{**self.true_answers(), **answers})

    def true_answers(self) -> dict[str, Any]:
        home = self.home
        heat_kw, power_kw = home.rated_kw(1.0, 7.0, EMITTERS[home.emitter].flow_c)
        return {
            "design_heat_loss_kw": home.heat_loss_kw,
            "design_outdoor_c": DESIGN_OUTDOOR_C,
            "design_indoor_c": DESIGN_INDOOR_C,
            "emitter": home.emitter,
            "design_flow_c": home.design_flow_c,
            "unit_heat_kw": round(heat_kw, 1),
            "cop": round(heat_kw / power_kw, 1),
            "unit_design_heat_kw": round(home.rated_kw(1.0, DESIGN_OUTDOOR_C, home.design_flow_c)[0], 1),
            "min_modulation": home.min_speed,
        }

    def house(self, timers: Timers | None = None, shift_k: float | None = None) -> InverterHouse:
        """By default with the weather curve that is tuned for the unit left alone."""
        home = shifted(self.home, self.curve_shift_k if shift_k is None else shift_k)
        name = f"inverter plant: {home.describe()}; {describe_conditions(self.weather, self.prices)}"
        return InverterHouse(home, self.conditions, name, timers)

    @cached_property
    def curve_shift_k(self) -> float:
        return own_shift_k(self._tuner)

    def left_alone(self) -> Run:
        note = (
            f"the lowest weather curve that keeps the house warm: {self.curve_shift_k:+g} K from the design's"
        )
        return self._unattended(self.house(), LEFT_ALONE, note)

    def silent_mode(self) -> Run:
        shift_k, timers = silent_settings(self._tuner)
        note = f"{timers.describe()}; weather curve {shift_k:+g} K"
        return self._unattended(self.house(timers, shift_k), SILENT_MODE, note)

    def night_setback(self) -> Run:
        shift_k = setback_shift_k(self._tuner)
        note = f"{NIGHT_SETBACK.describe()}; weather curve {shift_k:+g} K"
        return self._unattended(self.house(NIGHT_SETBACK, shift_k), "Night setback", note)

    def timer(self, hours: float, bedtime: str = BEDTIME) -> Run:
        """Space heating is blocked for so long from bedtime, every night."""
        shift_k, timers = timer_settings(self._tuner, 60 * int(bedtime[:2]) + int(bedtime[3:]), hours)
        note = f"{timers.describe()}; weather curve {shift_k:+g} K"
        return self._unattended(self.house(timers, shift_k), "Timer", note)

    def baselines(self, tick: Callable[[], None]) -> list[Run]:
        """Both, with a tick after each."""
        runs = []
        for baseline in (self.left_alone, self.silent_mode):
            runs.append(baseline())
            tick()
        return runs

    def controlled(
        self,
        site: Site,
        model: BuildingModel | None = None,
        *,
        refits: bool = True,
        hook: TrialHook | None = None,
        watch: Watcher | None = None,
        name: str = QUIETHEAT,
    ) -> Run:
        """Under a controller in this process, which starts from `model` or else from the first model."""
        house, seen = self.house(), list[tuple[Observation, Forecast, Decision]]()

        def decided(
            _: State | None, observation: Observation, forecast: Forecast, decision: Decision
        ) -> None:
            seen[:] = [(observation, forecast, decision)]

        def finished(step: Step) -> None:
            if hook:
                hook(*seen[0], house.minutes)
            if watch:
                watch(step)

        controller = Controller(site, model or self.first_model())
        policy: Policy = (LearningController if refits else LocalController)(controller, decided)
        return run_loop(house, self.scenario, policy, self.street, name, finished, readings=self.readings)

    @property
    def conditions(self) -> Conditions:
        return _conditions(self.weather, self.prices)

    @property
    def _tuner(self) -> Tuner:
        # Nobody reads a forecast there, so its errors are not worth the time.
        exact = replace(self.scenario, uncertainty=None)
        return Tuner(self.home, exact, self.conditions, self.own_site or self.site())

    def _unattended(self, house: InverterHouse, name: str, note: str) -> Run:
        tuner = self._tuner
        run = run_loop(house, tuner.scenario, Thermostat(tuner.site), self.street, name)
        return replace(run, scenario=self.scenario, note=note)
