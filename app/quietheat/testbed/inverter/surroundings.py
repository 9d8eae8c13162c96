"""What the unit does not decide: the weather, and the residents with their showers, appliances and panels."""

from math import cos, radians, sin
from typing import NamedTuple

import numpy as np

from quietheat.testbed.emulator.conditions import Conditions
from quietheat.testbed.emulator.network import LOADS
from quietheat.testbed.inverter.home import Home
from quietheat.units import ZERO_CELSIUS_K, Floats

DAY_MINUTES = 1440
SUNDAY = 5
"""Day 0 of the plant's year is a Tuesday."""
EXPORT_PRICE_PER_KWH = 0.06

_SHOWER_KW, _TAP_KW = 14.6, 6.3
"""7 and 3 litres a minute, at 40 °C."""
_USUAL_KWH = 5.6
"""What the habits below come to on average."""
# (chance, hour on a working day, hour at the weekend, spread in hours, mean minutes, kW)
_HABITS = (
    (0.9, 6.75, 8.5, 0.3, 6, _SHOWER_KW),
    (0.55, 7.25, 9.5, 0.4, 5, _SHOWER_KW),
    (0.7, 21.0, 21.25, 0.6, 6, _SHOWER_KW),
    (0.1, 19.5, 18.5, 0.7, 14, _SHOWER_KW),
    (0.9, 19.25, 19.5, 0.5, 7, _TAP_KW),
    (0.7, 12.75, 13.25, 0.4, 3, _TAP_KW),
    *((0.85, hour, hour + 0.5, 0.6, 1, _TAP_KW) for hour in np.linspace(7.5, 21.5, 14)),
)
_LOAD_HOURS = (0, 5.5, 7, 9, 12, 13, 16, 18.5, 21, 24)
_LOAD_KW = (0.18, 0.16, 0.5, 0.25, 0.35, 0.3, 0.3, 0.8, 0.5, 0.18)
_PEOPLE_KW = 0.18
_WARMING_SHARE = 0.7
"""Of the appliances' electricity, what ends up in the room."""
_PANEL_TILT = radians(35)
_PANEL_YIELD = 0.85


class Moment(NamedTuple):
    outdoor_c: float
    humidity_percent: float = 80.0
    solar_w_m2: float = 0.0
    south_w_m2: float = 0.0
    wind_m_s: float = 4.0
    gains_kw: float = 0.0
    draw_kw: float = 0.0
    """The heat that the taps ask for."""
    surplus_kw: float = 0.0
    """What the panels make, less what the rest of the house uses; 0 without panels."""


class Surroundings:
    """Time is in minutes since 1 January. The same seed gives the same residents, whoever runs the unit."""

    def __init__(self, conditions: Conditions, home: Home, seed: int = 1) -> None:
        self.conditions, self._home, self._seed = conditions, home, seed
        self._day, self._moments = -1, list[Moment]()

    def at(self, minute: int) -> Moment:
        day, minute = divmod(minute, DAY_MINUTES)
        if day != self._day or not self._moments:
            self._day, self._moments = day, list(map(Moment._make, self.day(day).tolist()))
        return self._moments[minute]

    def day(self, day: int) -> Floats:
        """A row for each minute, in the order of `Moment`."""
        time_s = 60.0 * (day * DAY_MINUTES + np.arange(DAY_MINUTES) + 0.5)
        weather = self.conditions.sample(["TDryBul", "relHum", "HGloHor", "winSpe"], time_s)
        random = np.random.default_rng([self._seed, day % 365])
        load_kw = usual_load_kw(time_s) * np.repeat(random.lognormal(-0.08, 0.4, 48), 30)
        return np.column_stack(
            [
                weather["TDryBul"] - ZERO_CELSIUS_K,
                100 * weather["relHum"],
                weather["HGloHor"],
                self._south_w_m2(time_s),
                weather["winSpe"],
                _PEOPLE_KW + _WARMING_SHARE * load_kw,
                _draws_kw(random, day % 7 in (SUNDAY - 1, SUNDAY)) * self._home.hot_water_kwh / _USUAL_KWH,
                self.generated_kw(time_s) - load_kw if self._home.panels_kw else np.zeros(DAY_MINUTES),
            ]
        )

    def generated_kw(self, time_s: Floats) -> Floats:
        """Panels that face south: between the light on the ground and that on a south wall."""
        level_w_m2 = self.conditions.sample(["HGloHor"], time_s)["HGloHor"]
        tilted_w_m2 = cos(_PANEL_TILT) * level_w_m2 + sin(_PANEL_TILT) * self._south_w_m2(time_s)
        return np.asarray(self._home.panels_kw * _PANEL_YIELD * np.minimum(tilted_w_m2 / 1000, 1.1))

    def _south_w_m2(self, time_s: Floats) -> Floats:
        loads = self.conditions.loads(time_s)
        return np.asarray(loads[:, LOADS.index("south_direct")] + loads[:, LOADS.index("south_scattered")])


def usual_load_kw(time_s: Floats) -> Floats:
    """The household's electricity without the heat pump: about 3,100 kWh a year."""
    return np.asarray(np.interp(time_s / 3600 % 24, _LOAD_HOURS, _LOAD_KW))


def _draws_kw(random: np.random.Generator, weekend: bool) -> Floats:
    draws_kw = np.zeros(DAY_MINUTES)
    for chance, working_hour, weekend_hour, spread_h, minutes, rate_kw in _HABITS:
        if random.random() < chance:
            first = round(60 * random.normal(weekend_hour if weekend else working_hour, spread_h))
            draws_kw[first : first + max(round(minutes * random.lognormal(-0.03, 0.25)), 1)] += rate_kw
    return draws_kw
