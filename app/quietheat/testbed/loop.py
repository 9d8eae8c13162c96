"""The closed loop: read the house, ask the policy, apply its command, meter the step."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from quietheat.acoustics.levels import leq_dba, level_dba
from quietheat.control.pose.schedule import comfort_band
from quietheat.control.site import HeatPump, Site
from quietheat.control.values import Forecast, Observation
from quietheat.errors import QuietheatError
from quietheat.testbed.house import AnyHouse, Metered, Outlook, Readings
from quietheat.testbed.policies import Command, Policy, Thermostat
from quietheat.testbed.scenario import Scenario, step_starts
from quietheat.testbed.street import Street
from quietheat.units import Floats


@dataclass(frozen=True)
class Step:
    """One finished step. `row` is its line in `Run.table`."""

    time: datetime
    command: Command
    row: Mapping[str, float]


Watcher = Callable[[Step], None]


@dataclass(frozen=True, eq=False)
class Run:
    name: str
    plant: str
    street: str
    scenario: Scenario
    site: Site
    table: pd.DataFrame
    """What really happened: a tidy table with more columns. ``noise_dba`` is -inf while the unit is off."""
    final_indoor_temp_c: float
    statuses: Mapping[str, int]
    warnings: Mapping[str, int]
    """For each code, the number of steps that had it."""
    kpis: Mapping[str, float]
    note: str = ""
    """How the unit was set, where its site does not say."""
    failure: str | None = None
    """Why the table ends before the scenario does."""

    @property
    def whole_unit(self) -> bool:
        """Whether the plant had a tank, a heater and levers: whether it was the inverter plant."""
        return "stored_kwh" in self.table

    def column(self, name: str) -> Floats:
        return self.table[name].to_numpy(dtype=np.float64)


def lowest_modulation(unit: HeatPump) -> float:
    if unit.min_modulation is not None:
        return unit.min_modulation
    return max(curve[0][0] for curve in (unit.sound_dba, unit.power_kw, unit.heat_kw) if curve)


def heard_dba(unit: HeatPump, modulation: ArrayLike) -> Floats:
    """The unit's equivalent level at the listener; -inf when off.

    The plant's thermostat asks for speeds below a real unit's lowest. Such a unit would cycle, running at its
    lowest for the share of the time that gives the same mean: half the time is 3 dB less.
    """
    speed, lowest = np.asarray(modulation, dtype=np.float64), lowest_modulation(unit)
    running_dba = np.interp(np.maximum(speed, lowest), *np.transpose(unit.sound_dba))
    duty = np.minimum(speed / lowest, 1) if lowest else (speed > 0).astype(np.float64)
    return np.asarray(running_dba + level_dba(duty))


def run_loop(
    house: AnyHouse,
    scenario: Scenario,
    policy: Policy,
    street: Street,
    name: str,
    watch: Watcher | None = None,
    salvage: Callable[[Run], None] | None = None,
    readings: Sequence[str] | None = None,
) -> Run:
    """Warm the house up, and run it through the scenario. `watch` also sees the days of learning.

    If the plant or the policy fails, `salvage` gets the scored steps that were finished, before the error goes on.
    With `readings`, the policy sees only those fields of an observation, and the room.
    """
    whole = scenario.with_learning
    house.start(whole)
    steps: list[Step] = []
    metered: Metered | None = None

    def so_far(final_c: float, kpis: Mapping[str, float], failure: str | None = None) -> Run:
        commands = [step.command for step in steps]
        return Run(
            name=name,
            plant=house.name,
            street=street.name,
            scenario=scenario,
            site=policy.site,
            table=tidy_frame(scenario, [step.row for step in steps]),
            final_indoor_temp_c=final_c,
            statuses=dict(Counter(command.status for command in commands if command.status)),
            warnings=dict(
                Counter(code for command in commands for code in {w.code for w in command.warnings})
            ),
            kpis=kpis,
            failure=failure,
        )

    try:
        for ambient_dba in street.levels_dba(step_starts(whole.start, whole.steps)).tolist():
            step, metered = _step(house, scenario, policy, street, metered, ambient_dba, readings)
            if step.time >= scenario.start:
                steps.append(step)
            if watch:
                watch(step)
        return so_far(house.readings().indoor_temp_c, house.kpis())
    except QuietheatError as error:
        if salvage and steps and metered:
            failure = f"stopped after {len(steps)} of {scenario.steps} steps: {error}"
            salvage(so_far(float(metered.indoor_samples_c[-1]), {}, failure))
        raise


def _step(
    house: AnyHouse,
    scenario: Scenario,
    policy: Policy,
    street: Street,
    before: Metered | None,
    ambient_dba: float,
    sent: Sequence[str] | None,
) -> tuple[Step, Metered]:
    readings, outlook = house.readings(), house.outlook(policy.horizon_steps)
    coming_s = step_starts(readings.time, policy.horizon_steps)
    if scenario.scheduled:
        lower, upper = comfort_band(policy.site, coming_s, zones=1)
        outlook = replace(outlook, comfort_min_c=lower[:, 0], comfort_max_c=upper[:, 0])
    # A thermostat reads no forecast, and a recorded street's is dear to make.
    street_dba = np.array([ambient_dba]) if isinstance(policy, Thermostat) else street.forecast_dba(coming_s)
    observation = observation_of(readings, before)
    if sent is not None:
        kept = {name: getattr(observation, name) for name in sent}
        observation = Observation(observation.time, observation.indoor_temp_c, **kept)
    command = policy.decide(observation, forecast_of(outlook, street_dba))
    min_c, max_c = float(outlook.comfort_min_c[0]), float(outlook.comfort_max_c[0])
    metered = house.follow(command, policy.site, (min_c, max_c))
    heard = heard_dba(policy.site.heat_pump[0], metered.modulation_samples)
    row = log_row(readings, metered) | {
        "price_per_kwh": float(outlook.price_per_kwh[0]),
        "ambient_noise_dba": ambient_dba,
        "noise_dba": leq_dba(heard, np.diff(metered.hours)),
        "comfort_min_c": min_c,
        "comfort_max_c": max_c,
        "discomfort_kh": metered.discomfort_kh(min_c, max_c),
        "starts": metered.starts,
        "command": _or_nan(command.modulation),
        "street_forecast_dba": _or_nan(command.ambient_noise_dba),
        "solve_ms": _or_nan(command.solve_ms),
    }
    row |= _given(metered, "cold_water_minutes", "stored_kwh", "writes")
    if outlook.export_price_per_kwh is not None:
        row |= _given(metered, "pv_surplus_kw") | {"export_price_per_kwh": outlook.export_price_per_kwh[0]}
    return Step(readings.time, command, row), metered


def log_row(readings: Readings, metered: Metered) -> dict[str, float]:
    """The columns that a model is fitted on: the indoor reading at the step's start, and means over it."""
    return {
        "indoor_temp_c": readings.indoor_temp_c,
        "outdoor_temp_c": metered.outdoor_temp_c,
        "solar_w_m2": metered.solar_w_m2,
        "modulation": metered.modulation,
        "heat_kw": metered.heat_kw,
        "power_kw": metered.power_kw,
        **_given(readings, "flow_temp_c", "return_temp_c", "tank_temp_c"),
        **_given(metered, "hot_water_share", "defrost_share", "backup_kw"),
    }


def tidy_frame(scenario: Scenario, rows: list[Mapping[str, float]]) -> pd.DataFrame:
    times = pd.to_datetime(step_starts(scenario.start, len(rows)), unit="s", utc=True)
    return pd.DataFrame(rows, index=times.rename("time"), dtype=float)


def observation_of(readings: Readings, before: Metered | None) -> Observation:
    """What a BMS sends: the sensors now, and the meters of the step before."""

    def one_unit(value: float | None) -> tuple[float] | None:
        return None if value is None else (value,)

    sensed = Observation(
        time=readings.time,
        indoor_temp_c=(readings.indoor_temp_c,),
        outdoor_temp_c=readings.outdoor_temp_c,
        solar_w_m2=readings.solar_w_m2,
        flow_temp_c=one_unit(readings.flow_temp_c),
        return_temp_c=one_unit(readings.return_temp_c),
        tank_temp_c=readings.tank_temp_c,
    )
    if before is None:
        return sensed
    return replace(
        sensed,
        applied_modulation=(before.modulation,),
        power_kw=(before.power_kw,),
        heat_kw=(before.heat_kw,),
        hot_water_share=one_unit(before.hot_water_share),
        defrost_share=one_unit(before.defrost_share),
        backup_kw=before.backup_kw,
    )


def forecast_of(outlook: Outlook, street_dba: Floats) -> Forecast:
    return Forecast(
        outdoor_temp_c=outlook.outdoor_temp_c,
        solar_w_m2=outlook.solar_w_m2,
        price_per_kwh=outlook.price_per_kwh,
        ambient_noise_dba=street_dba,
        comfort_min_c=outlook.comfort_min_c[:, None],
        comfort_max_c=outlook.comfort_max_c[:, None],
        humidity_percent=outlook.humidity_percent,
        pv_surplus_kw=outlook.pv_surplus_kw,
        export_price_per_kwh=outlook.export_price_per_kwh,
    )


def _given(values: Readings | Metered, *names: str) -> dict[str, float]:
    return {name: value for name in names if (value := getattr(values, name)) is not None}


def _or_nan(value: float | None) -> float:
    return np.nan if value is None else value
