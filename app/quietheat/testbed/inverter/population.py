"""Homes drawn by seed: house, unit, regulator, what the installer answered, what is measured, and a week.

drawn = draw(7)
trial = drawn.trial(weather, prices)
run = trial.controlled(drawn.site(trial, "flow_temp"), drawn.first_model(trial))
"""

from dataclasses import dataclass, replace
from math import log10
from pathlib import Path
from random import Random
from typing import Any, Literal, get_args

import numpy as np

from quietheat.building.model import BuildingModel
from quietheat.control.site import Lever, Points, Site
from quietheat.testbed.inverter.home import DESIGN_OUTDOOR_C, Home, HomeName, Settings
from quietheat.testbed.inverter.house import USUAL_BAND_C
from quietheat.testbed.inverter.regulators import DegreeMinutes, Hysteresis, Regulator, SlowPi
from quietheat.testbed.inverter.trial import LEARNING_DAYS, Trial, WeekName, mean_outdoor_c
from quietheat.testbed.scenario import Scenario, Tariff, Uncertainty

SCORED_DAYS = 5
MOST_WRONG = 0.35
"""The share by which an answer to `init` can be off."""

Tank = Literal["none", "planned", "own"]
Readings = Literal["all", "four", "two"]
READINGS: dict[Readings, tuple[str, ...] | None] = {
    "all": None,
    "four": ("outdoor_temp_c", "flow_temp_c", "power_kw"),
    "two": ("power_kw",),
}
"""Beside the room, and a tank that is planned."""
# The first days to draw from, and the range of their mean outdoor temperature.
_WINTER = (*range(8, 66), *range(310, 359))
_WEEKS: dict[WeekName, tuple[tuple[int, ...], float, float]] = {
    "frosty": (_WINTER, -20.0, 2.0),
    "mild": (_WINTER, 4.0, 9.0),
    "spring": (tuple(range(85, 120)), 6.0, 12.0),
}
_QUIET_LEVELS = ((1.0, 0.75, 0.55, 0.4), (1.0, 0.55), (1.0, 0.7, 0.45), (1.0, 0.8, 0.6, 0.42))


@dataclass(frozen=True)
class Drawn:
    seed: int
    home: Home
    oversize: float
    """The unit's output over the house's need, at the design temperatures."""
    week: WeekName
    tariff: Tariff
    uncertainty: Uncertainty
    street_choice: float
    """From 0 to 1, for choosing among whatever streets there are."""
    tank: Tank
    quiet_levels: bool
    """Whether they can be written."""
    readings: Readings
    told: tuple[float, float, float, float]
    """The answers to `init` over the truth: heat loss, the unit's output, its COP, and the flow's lead."""

    def trial(self, weather: Path | None = None, prices: Path | None = None) -> Trial:
        first_days, coldest_c, warmest_c = _WEEKS[self.week]
        means_c = np.array([mean_outdoor_c(day, SCORED_DAYS, weather, prices) for day in first_days])
        outside_k = np.abs(means_c - means_c.clip(coldest_c, warmest_c))
        start_day = Random(self.seed).choice(np.array(first_days)[outside_k == outside_k.min()].tolist())
        scenario = Scenario(
            start_day,
            SCORED_DAYS,
            self.tariff,
            USUAL_BAND_C,
            self.uncertainty,
            self.seed,
            learning_days=LEARNING_DAYS,
        )
        sent = READINGS[self.readings]
        sent = sent and (*sent, *("tank_temp_c",) * (self.tank == "planned"))
        return Trial(self.home, scenario, weather=weather, prices=prices, readings=sent)

    def site(self, trial: Trial, lever: Lever, **tables: Any) -> Site:
        levels = self.quiet_levels or lever == "quiet_level"
        return trial.site(lever, quiet_levels=levels, tank=self.tank == "planned", **tables)

    def first_model(self, trial: Trial) -> BuildingModel:
        (loss, output, cop, lead), true = self.told, trial.true_answers()
        return trial.first_model(
            design_heat_loss_kw=loss * true["design_heat_loss_kw"],
            unit_heat_kw=output * true["unit_heat_kw"],
            unit_design_heat_kw=output * true["unit_design_heat_kw"],
            cop=cop * true["cop"],
            design_flow_c=true["design_indoor_c"] + lead * (true["design_flow_c"] - true["design_indoor_c"]),
        )

    def __str__(self) -> str:
        home, kind = self.home, type(self.home.regulator).__name__
        return (
            f"{kind}, {home.emitter}, {home.mass_hours:.0f} h, {self.oversize:.1f} times, {self.week}, "
            f"tank {self.tank}, {'levels' if self.quiet_levels else 'no levels'}, {self.readings} readings, "
            f"loss told {self.told[0]:.2f}"
        )


def draw(seed: int) -> Drawn:
    """Regulator, emitter and week take turns, so that any 18 seeds in a row hold each combination."""
    random = Random(seed)
    home, oversize = _home(random, get_args(HomeName)[seed % 2], _regulator(random, seed // 2 % 3))
    readings: Readings = random.choice(("all", "all", "four", "four", "two"))
    tank: Tank = random.choice(("none", "planned", "planned", "planned" if readings == "all" else "own"))
    if tank == "none":
        home = replace(home, hot_water_kwh=0.0, settings=Settings(tank_c=10.0, legionella_c=None))
    elif tank == "own":
        home = replace(home, settings=Settings(tank_setback_k=10.0))

    def told(share: float) -> float:
        return 1 + share * MOST_WRONG * random.uniform(-1, 1)

    return Drawn(
        seed,
        home,
        oversize,
        tuple(_WEEKS)[seed // 6 % 3],
        random.choice(get_args(Tariff)),
        random.choice(("low", "medium")),
        random.random(),
        tank,
        random.random() < 0.6,
        readings,
        # A datasheet is misread by less than a heat loss is guessed.
        (told(1), told(0.5), told(0.5), told(1)),
    )


def _regulator(random: Random, kind: int) -> Regulator:
    def about(value: float) -> float:
        return value * float(1.5 ** random.uniform(-1, 1))

    if kind == 0:
        start_dm = about(-60)
        return DegreeMinutes(
            start_dm, start_dm - 40, start_dm + about(-440), about(0.04), about(3), random.randint(3, 15)
        )
    if kind == 1:
        return SlowPi(about(0.059), about(2.8), random.uniform(14, 17), random.randint(5, 15))
    return Hysteresis(
        random.uniform(2, 3), random.uniform(1.5, 4), about(0.06), about(0.4), random.uniform(0.35, 0.55)
    )


def _home(random: Random, emitter: HomeName, regulator: Regulator) -> tuple[Home, float]:
    slowest, oversize = round(random.uniform(0.2, 0.32), 2), 0.9 * (2.5 / 0.9) ** random.random()
    home = Home(
        emitter,
        heat_loss_kw=random.uniform(3.4, 8),
        mass_hours=random.uniform(*random.choice(((20, 45), (60, 130)))),
        design_flow_c=random.uniform(*{"floor": (31, 39), "radiators": (42, 53)}[emitter]),
        cop_factor=random.uniform(0.88, 1.08),
        min_speed=slowest,
        sound_dba=_sound_dba(random, slowest),
        quiet_levels=random.choice(_QUIET_LEVELS),
        regulator=regulator,
        circulation=random.uniform(0.55, 1.1),
        water_factor=random.uniform(0.6, 1.5),
    )
    design_kw = home.rated_kw(1.0, DESIGN_OUTDOOR_C, home.design_flow_c)[0]
    return replace(home, unit_kw=home.unit_kw * oversize * home.heat_loss_kw / design_kw), oversize


def _sound_dba(random: Random, slowest: float) -> Points:
    """11 to 16 dB from the lowest speed to the highest: in a straight line, or with the speed's logarithm."""
    lowest_dba, range_db = random.uniform(35, 41), random.uniform(11, 16)
    if random.random() < 0.5:
        return ((slowest, round(lowest_dba, 1)), (1.0, round(lowest_dba + range_db, 1)))
    speeds = (slowest, 0.45, 0.7, 1.0)
    return tuple(
        (each, round(lowest_dba + range_db * (1 - log10(each) / log10(slowest)), 1)) for each in speeds
    )
