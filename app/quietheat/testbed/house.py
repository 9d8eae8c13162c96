"""The plant as a building management system sees it: readings, meters and forecasts, in °C and kW.

BOPTEST's states are instantaneous and its forecasts are point samples. A controller needs means over
intervals, so each step is metered from the 30-second results, and weather is averaged over each step.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from quietheat.control.site import Site
from quietheat.errors import InputError, PlantError
from quietheat.testbed.boptest import BoptestClient
from quietheat.testbed.emulator.case import EmulatedCase
from quietheat.testbed.plant import HEAT_POINT, POWER_POINTS, Plant
from quietheat.testbed.policies import Command
from quietheat.testbed.scenario import WARM_UP_DAYS, Scenario, plant_date
from quietheat.units import DAY_S, HOUR_S, STEP_SECONDS, ZERO_CELSIUS_K, Floats

_INDOOR, _OUTDOOR, _SUN = "reaTZon_y", "weaSta_reaWeaTDryBul_y", "weaSta_reaWeaHGloHor_y"
_SPEED, _COMPRESSOR = "oveHeaPumY_u", "reaPHeaPum_y"
_BOUNDS = ("LowerSetp[1]", "UpperSetp[1]")
_PRICES = {
    "constant": "PriceElectricPowerConstant",
    "dynamic": "PriceElectricPowerDynamic",
    "highly_dynamic": "PriceElectricPowerHighlyDynamic",
}
_RUNNING_W = 100.0
"""A running compressor draws over 1 kW."""
_SAME_TIME_S = 0.5
_SUMMED_KPIS = ("cost_tot", "ener_tot", "emis_tot", "tdis_tot", "idis_tot")


@dataclass(frozen=True)
class PlantSource:
    """BOPTEST or an emulator at a URL; without one, the emulator in this process."""

    url: str | None = None
    weather: Path | None = None
    prices: Path | None = None

    def __post_init__(self) -> None:
        if self.url and (self.weather or self.prices):
            raise InputError(
                "a plant at a URL has its own weather and prices: leave out --weather and --prices"
            )

    @contextmanager
    def open(self) -> Iterator["House"]:
        if self.url:
            with BoptestClient(self.url) as client:
                yield House(client, "emulator over HTTP" if client.is_emulator else "BOPTEST")
        else:
            yield House(EmulatedCase(self.weather, self.prices), describe_emulator(self.weather, self.prices))


def describe_emulator(weather: Path | None, prices: Path | None) -> str:
    return f"emulator, with {describe_conditions(weather, prices)}"


def describe_conditions(weather: Path | None, prices: Path | None) -> str:
    return (
        f"{f'weather from {weather.name}' if weather else 'synthetic weather'} "
        f"and {f'prices from {prices.name}' if prices else 'synthetic prices'}"
    )


@dataclass(frozen=True)
class Readings:
    """At one instant. None where the plant has no such sensor."""

    time: datetime
    indoor_temp_c: float
    outdoor_temp_c: float
    solar_w_m2: float
    flow_temp_c: float | None = None
    return_temp_c: float | None = None
    tank_temp_c: float | None = None


@dataclass(frozen=True)
class Outlook:
    """One value for each coming step."""

    outdoor_temp_c: Floats
    solar_w_m2: Floats
    price_per_kwh: Floats
    comfort_min_c: Floats
    comfort_max_c: Floats
    humidity_percent: Floats | None = None
    pv_surplus_kw: Floats | None = None
    export_price_per_kwh: Floats | None = None


@dataclass(frozen=True)
class Metered:
    """What the plant really did over one step: means, and the samples behind them."""

    modulation: float
    """0 while the compressor stands, whatever was asked of it."""
    power_kw: float
    heat_kw: float
    outdoor_temp_c: float
    solar_w_m2: float
    starts: int
    hours: Floats
    """Each sample's time since the step began, both ends included."""
    indoor_samples_c: Floats
    modulation_samples: Floats
    """One for each interval between the samples."""
    hot_water_share: float | None = None
    """Like all that follow: None on a plant that has no such thing."""
    defrost_share: float | None = None
    backup_kw: float | None = None
    cold_water_minutes: int | None = None
    pv_surplus_kw: float | None = None
    stored_kwh: float | None = None
    """The heat that house and tank gained."""
    writes: int | None = None
    warmth_counts: bool = True
    """False once the unit has not heated for a day: a room above the band is then the weather's doing."""

    def discomfort_kh(self, min_c: float, max_c: float) -> float:
        """The integral of the distance to the band, on either side: BOPTEST's ``tdis_tot``."""
        max_c = max_c if self.warmth_counts else np.inf
        outside_k = np.abs(self.indoor_samples_c - np.clip(self.indoor_samples_c, min_c, max_c))
        return float(np.trapezoid(outside_k, self.hours))


class AnyHouse(Protocol):
    """What a closed loop needs of either plant."""

    name: str

    def start(self, scenario: Scenario) -> None: ...

    def readings(self) -> Readings: ...

    def outlook(self, steps: int) -> Outlook: ...

    def follow(self, command: Command, site: Site, band_c: tuple[float, float]) -> Metered:
        """Run one step under that command, as that site's BMS would pass it on."""

    def kpis(self) -> dict[str, float]: ...


class House:
    """One test on BOPTEST's plant. It can be started any number of times."""

    def __init__(self, plant: Plant, name: str) -> None:
        self.name = name
        self._plant = plant
        self._scenario = Scenario()
        self._state: Mapping[str, Any] = {}
        self._warm_up_kpis: Mapping[str, Any] = {}

    def start(self, scenario: Scenario) -> None:
        """Bring the house to the scenario's first day, after a week under its thermostat."""
        self._scenario, self._warm_up_kpis = scenario, {}
        self._plant.set_scenario(
            electricity_price=scenario.tariff,
            temperature_uncertainty=scenario.uncertainty,
            solar_uncertainty=scenario.uncertainty,
            seed=scenario.seed if scenario.uncertainty else None,
        )
        warm_up_days = min(WARM_UP_DAYS, scenario.start_day)
        if scenario.band_c is None:
            self._state = self._plant.initialize(scenario.start_s, warm_up_days * DAY_S)
        else:  # the plant's own warm-up takes no set point
            self._state = self._plant.initialize(scenario.start_s - warm_up_days * DAY_S, 0)
            self._plant.set_step(DAY_S)
            for _ in range(warm_up_days):
                self.advance(None)
            if warm_up_days:
                self._warm_up_kpis = self._plant.kpis()
        self._plant.set_step(STEP_SECONDS)

    def readings(self) -> Readings:
        return Readings(
            time=plant_date(self._state["time"]),
            indoor_temp_c=self._state[_INDOOR] - ZERO_CELSIUS_K,
            outdoor_temp_c=self._state[_OUTDOOR] - ZERO_CELSIUS_K,
            solar_w_m2=max(0.0, self._state[_SUN]),
        )

    def outlook(self, steps: int) -> Outlook:
        """Weather is linear between the plant's points. Prices and bounds hold from one to the next."""
        price, band_c = _PRICES[self._scenario.tariff], self._scenario.band_c
        names = ["TDryBul", "HGloHor", price, *(() if band_c else _BOUNDS)]
        reply = self._plant.forecast(names, steps * STEP_SECONDS, STEP_SECONDS)
        points = _arrays(reply, names, "forecast", at_least=steps + 1)
        if band_c:
            min_c, max_c = (np.full(steps, float(bound)) for bound in band_c)
        else:
            min_c, max_c = (np.round(points[name][:steps] - ZERO_CELSIUS_K, 6) for name in _BOUNDS)
        return Outlook(
            outdoor_temp_c=_midpoints(points["TDryBul"])[:steps] - ZERO_CELSIUS_K,
            solar_w_m2=np.maximum(_midpoints(points["HGloHor"])[:steps], 0),
            price_per_kwh=points[price][:steps],
            comfort_min_c=min_c,
            comfort_max_c=max_c,
        )

    def follow(self, command: Command, site: Site, band_c: tuple[float, float]) -> Metered:
        """This plant takes a modulation, whatever the site's lever."""
        self.advance(command.modulation, band_c[0])
        return self.meter(1)[0]

    def advance(self, modulation: float | None, min_c: float | None = None) -> None:
        """Run one step at that modulation; if it is None, under a thermostat that is to hold `min_c`."""
        set_point_c = self._scenario.thermostat_c(min_c)
        # An input that is left out keeps its last value, so all are sent every time.
        state = self._plant.advance(
            {
                "oveHeaPumY_activate": int(modulation is not None),
                _SPEED: modulation or 0.0,
                "oveTSet_activate": int(set_point_c is not None),
                "oveTSet_u": (set_point_c or 20.0) + ZERO_CELSIUS_K,
            }
        )
        if not state:
            raise PlantError("the plant ended its test before the last step")
        self._state = state

    def meter(self, steps: int) -> list[Metered]:
        """The last few steps, oldest first. A day of them is a reply of under 1 MB."""
        edges_s = self._state["time"] - STEP_SECONDS * np.arange(steps, -1, -1)
        names = [_INDOOR, _OUTDOOR, _SUN, _SPEED, HEAT_POINT, *POWER_POINTS]
        reply = self._plant.results(names, float(edges_s[0]), float(edges_s[-1]))
        samples = _arrays(reply, ["time", *names], "results", at_least=2)
        edges = np.maximum(np.searchsorted(samples["time"], edges_s + _SAME_TIME_S) - 1, 0)
        if not np.diff(edges).all():
            raise PlantError("the plant's results leave out a step that it has run")
        return [
            _metered({name: values[first : last + 1] for name, values in samples.items()})
            for first, last in pairwise(edges)
        ]

    def kpis(self) -> dict[str, float]:
        """BOPTEST's KPIs since the first day. A peak is left out where it might be the warm-up's."""
        now, before = self._plant.kpis(), self._warm_up_kpis
        names = _SUMMED_KPIS if before else (*_SUMMED_KPIS, "pele_tot")
        return {
            name: float(value) - float(before.get(name) or 0)
            for name in names
            if (value := now.get(name)) is not None
        }


def _metered(samples: Mapping[str, Floats]) -> Metered:
    hours = (samples["time"] - samples["time"][0]) / HOUR_S
    shares = np.diff(hours) / hours[-1]
    running = samples[_COMPRESSOR] > _RUNNING_W
    # The first sample still shows the step before, so whatever jumps with the command leaves it out.
    speed = np.where(running, samples[_SPEED], 0.0)[1:]
    return Metered(
        modulation=float(np.clip(np.round(shares @ speed, 9), 0, 1)),
        power_kw=float(shares @ sum(samples[name][1:] for name in POWER_POINTS)) / 1000,
        heat_kw=float(shares @ np.where(running, samples[HEAT_POINT], 0.0)[1:]) / 1000,
        outdoor_temp_c=float(shares @ _midpoints(samples[_OUTDOOR])) - ZERO_CELSIUS_K,
        solar_w_m2=max(0.0, float(shares @ _midpoints(samples[_SUN]))),
        starts=int(np.sum(running[1:] & ~running[:-1])),
        hours=hours,
        indoor_samples_c=samples[_INDOOR] - ZERO_CELSIUS_K,
        modulation_samples=speed,
    )


def _midpoints(values: Floats) -> Floats:
    return (values[:-1] + values[1:]) / 2


def _arrays(reply: Mapping[str, Any], names: list[str], route: str, at_least: int) -> dict[str, Floats]:
    arrays = {name: np.asarray(reply.get(name, ()), dtype=np.float64) for name in names}
    for name, values in arrays.items():
        if values.size < at_least or not np.isfinite(values).all():
            raise PlantError(f"the plant's {route} lack values of {name}")
    return arrays
