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

from quietheat.building.model import BuildingModel
from quietheat.building.prior import first_model
from quietheat.control.controller import Controller
from quietheat.control.site import Lever, Site
from quietheat.control.state import State
from quietheat.control.values import Decision, Forecast, Observation
from quietheat.testbed.emulator.conditions import load_conditions
from quietheat.testbed.house import describe_conditions
from quietheat.testbed.inverter.baselines import deepest_setback_k, lowest_shift_k, shifted
from quietheat.testbed.inverter.home import DESIGN_INDOOR_C, DESIGN_OUTDOOR_C, HOMES, Home, HomeName
from quietheat.testbed.inverter.house import InverterHouse, Timers
from quietheat.testbed.inverter.plant import Minute
from quietheat.testbed.learning import LearningController
from quietheat.testbed.loop import Run, Step, Watcher, run_loop
from quietheat.testbed.policies import LocalController, Policy, Thermostat
from quietheat.testbed.scenario import PLANT_ZONE, Scenario
from quietheat.testbed.street import Street, StudyStreet

WeekName = Literal["frosty", "mild", "spring", "summer"]
WEEKS: dict[WeekName, int] = {"frosty": 37, "mild": 16, "spring": 107, "summer": 191}
"""First days. In BOPTEST's weather the means are −1.3, 5.9, 9.0 and 17.8 °C."""
LEARNING_DAYS = 4
LEFT_ALONE, SILENT_MODE, QUIETHEAT = "Left alone", "Silent mode", "quietheat"

TrialHook = Callable[[Observation, Forecast, Decision, Sequence[Minute]], None]
"""Sees each step once it is over, those of the learning days too, with the minutes that the plant ran."""

_conditions = cache(load_conditions)


def week(name: WeekName, **changes: Any) -> Scenario:
    """Changes that are None are ignored."""
    usual = Scenario(WEEKS[name], band_c=(20.0, 24.0), uncertainty="low", learning_days=LEARNING_DAYS)
    return replace(usual, **{key: value for key, value in changes.items() if value is not None})


@dataclass(frozen=True)
class Trial:
    home: Home
    scenario: Scenario
    street: Street = field(default_factory=StudyStreet)
    """A recording must be laid over `scenario.with_learning`."""
    weather: Path | None = None
    prices: Path | None = None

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
            week(week_name, **scenario),
            StudyStreet(),
            weather,
            prices,
        )

    def site(
        self, lever: Lever = "flow_temp", *, quiet_levels: bool = True, tank: bool = True, **tables: Any
    ) -> Site:
        """The settings that `init` would write for this home. Keys in `tables` are laid over them."""
        home, (min_c, max_c) = self.home, self.scenario.band_c or (20.0, 24.0)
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
        home = self.home
        heat_kw, power_kw = home.rated_kw(1.0, 7.0, home.design_flow_c)
        known = {
            "design_heat_loss_kw": home.heat_loss_kw,
            "design_outdoor_c": DESIGN_OUTDOOR_C,
            "design_indoor_c": DESIGN_INDOOR_C,
            "emitter": home.emitter,
            "unit_heat_kw": round(heat_kw, 1),
            "cop": round(heat_kw / power_kw, 1),
            "unit_design_heat_kw": round(home.rated_kw(1.0, DESIGN_OUTDOOR_C, home.design_flow_c)[0], 1),
            "min_modulation": home.min_speed,
        }
        return first_model(**{**known, **answers})

    def house(self, timers: Timers | None = None, shift_k: float | None = None) -> InverterHouse:
        """By default with the weather curve that is tuned for the unit left alone."""
        home = shifted(self.home, self.curve_shift_k if shift_k is None else shift_k)
        name = f"{home.describe()}; {describe_conditions(self.weather, self.prices)}"
        return InverterHouse(home, _conditions(self.weather, self.prices), name, timers)

    @cached_property
    def curve_shift_k(self) -> float:
        return lowest_shift_k(lambda shift_k: self._unattended(None, shift_k, StudyStreet()))

    def left_alone(self) -> Run:
        return self._unattended(None, self.curve_shift_k, self.street)

    def silent_mode(self) -> Run:
        setback_k = deepest_setback_k(
            lambda each_k: self._unattended(Timers(tank_setback_k=each_k), self.curve_shift_k, StudyStreet())
        )
        timers = Timers(tank_setback_k=setback_k)
        shift_k = lowest_shift_k(lambda each_k: self._unattended(timers, each_k, StudyStreet()))
        return self._unattended(timers, shift_k, self.street)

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
        return run_loop(house, self.scenario, policy, self.street, name, finished)

    def _unattended(self, timers: Timers | None, shift_k: float, street: Street) -> Run:
        # Nobody reads a forecast here, so its errors and the street's are not worth the time.
        exact = replace(self.scenario, uncertainty=None)
        name = SILENT_MODE if timers else LEFT_ALONE
        run = run_loop(self.house(timers, shift_k), exact, Thermostat(self.site()), street, name)
        return replace(run, scenario=self.scenario)
