"""Decides what to believe of what the heat pumps did in the step that just ended, and how much of it the house got."""

from dataclasses import dataclass
from math import isnan, nan

import numpy as np

from quietheat.control.estimate.screen import APPLIED, DEFROST_SHARE, HOT_WATER_SHARE, Screen, Sensor, meter
from quietheat.control.pose.curves import Curves
from quietheat.control.values import Observation
from quietheat.units import Floats

_FIRST_STEP = np.zeros(1, dtype=np.int64)
# Of full speed: more than a ramp at the step's start explains.
_NOT_FOLLOWING = 0.25
# A heat meter is the only sign of a unit's size when the site gives no heat curve.
_HIGHEST_COP = 7.0
# While it serves the tank, a unit gives about this many times the heat that it gives the house.
_TANK_RATE = 1.5


@dataclass(frozen=True)
class Expectation:
    """What the controller supposes of one unit in the step that just ended."""

    curves: Curves
    """At that step's weather and water."""
    modulation: float
    """Of the whole unit."""
    commanded: bool
    """Whether that was a command which the unit was meant to follow, as it follows only a modulation."""
    metered_drive: str | None
    """The reading, ``heat_kw`` or ``power_kw``, that is the model's input as it stands."""
    tank_share: float = 0.0
    """What stands in for ``hot_water_share``."""
    house_blocked: bool = False
    cooling: bool = False


@dataclass(frozen=True)
class Applied:
    """One unit in the step that just ended. The four readings are NaN unless measured and believed."""

    modulation: float
    """Of the whole unit."""
    known: bool
    """False if the modulation is only a guess at what the unit's own controller did."""
    certain: bool
    """False if it is a guess, or doubted."""
    power_kw: float
    heat_kw: float
    hot_water_share: float
    defrost_share: float
    tank_share: float
    """As read or supposed."""
    drive: float
    """Like ``house_kw``: the house's part alone."""
    house_kw: float
    tank_kw: float
    running: bool
    """For the house."""
    defrost: bool
    """One that took more heat than the step gave, and that no reading announced."""


def screen_applied(screen: Screen, observation: Observation, supposed: list[Expectation]) -> list[Applied]:
    return [
        _UnitReadings(screen, observation, index, len(supposed), each).believed()
        for index, each in enumerate(supposed)
    ]


class _UnitReadings:
    def __init__(
        self, screen: Screen, observation: Observation, index: int, count: int, supposed: Expectation
    ) -> None:
        self._screen, self._supposed, self._curves = screen, supposed, supposed.curves
        self._place = f"[{index}]" if count > 1 else ""
        self._full_kw = float(self._curves.knot_power_kw.max())
        self._power = meter("power", self._full_kw, signed=False)
        self._heat = meter("heat", self._full_kw * _HIGHEST_COP / 2, signed=True)

        def read(sensor: Sensor) -> float:
            sent = getattr(observation, sensor.field)
            return screen.plausible(sensor, None if sent is None else sent[index], self._place)

        self._modulation, self._hot_water_share, self._defrost_share = (
            float(np.clip(read(sensor), 0, 1)) for sensor in (APPLIED, HOT_WATER_SHARE, DEFROST_SHARE)
        )
        self._power_kw, self._heat_kw = read(self._power), read(self._heat)
        self._tank_share = supposed.tank_share if isnan(self._hot_water_share) else self._hot_water_share
        self._on_errand = self._tank_share > 0 or supposed.tank_share > 0 or self._defrost_share > 0

    def _expected_kw(self, modulation: float) -> float:
        return float(self._curves.power_kw(_FIRST_STEP, np.array([modulation]))[0])

    def _contradicts(self, power_kw: float, modulation: float) -> bool:
        """Only running against not running: a site's power curve may be a rough one."""
        expected_kw = self._expected_kw(modulation)
        silent = expected_kw > 0.15 * self._full_kw and power_kw < 0.15 * expected_kw
        return silent or (modulation == 0 and power_kw > 0.4 * self._full_kw)

    def _modulation_at(self, table: Floats, metered_kw: float) -> float:
        if metered_kw < 0.05 * table.max():
            return 0.0
        return float(self._curves.modulation_for(table[:1], np.array([[metered_kw]]))[0, 0])

    def _believed_modulation(self, defrost: bool) -> tuple[float, bool, bool]:
        """The modulation, whether it is known, and whether it is certain."""
        screen, place, command = self._screen, self._place, self._supposed.modulation
        obedient = self._supposed.commanded and not self._on_errand
        if not isnan(self._modulation):
            stuck = self._supposed.commanded and screen.is_stuck(APPLIED, self._modulation, command, place)
            if obedient and abs(self._modulation - command) > _NOT_FOLLOWING and not defrost:
                screen.warn(
                    "applied_modulation_conflict",
                    f"applied_modulation{place} is {self._modulation:.2f} after a command of {command:.2f}; "
                    "what was applied is recorded.",
                )
            return self._modulation, True, not stuck
        if obedient and not self._contradicts(self._power_kw, command):
            return command, True, True
        if not isnan(self._power_kw):
            if obedient:
                screen.warn(
                    "power_conflict",
                    f"power_kw{place} is {self._power_kw:g} after a command of {command:.2f}; the meter is believed.",
                )
            return self._modulation_at(self._curves.knot_power_kw, self._power_kw), True, not obedient
        if self._heat_kw >= 0 and not self._supposed.commanded:
            return self._modulation_at(self._curves.heat_table_kw, self._heat_kw), True, True
        return command, False, False

    def _believed_meters(self, modulation: float, heat_kw: float, defrost: bool) -> tuple[float, float, bool]:
        """Power and heat, and whether they fit the modulation."""
        screen, place, fits = self._screen, self._place, True
        power_kw, expected_kw = float(np.maximum(self._power_kw, 0.0)), self._expected_kw(modulation)
        if screen.is_stuck(self._power, power_kw, expected_kw, place):
            power_kw = nan
        if screen.is_stuck(self._heat, heat_kw, expected_kw * _HIGHEST_COP / 2, place):
            heat_kw = nan
        if defrost or self._defrost_share > 0:
            return power_kw, heat_kw, fits
        if not isnan(self._modulation) and self._contradicts(power_kw, modulation):
            screen.warn(
                "power_conflict",
                f"power_kw{place} is {power_kw:g}, but applied_modulation {modulation:.2f} "
                f"should draw about {expected_kw:.1f} kW.",
            )
            power_kw, fits = nan, False
        silent = expected_kw > 0.5 * self._full_kw and 0 <= heat_kw < 0.1 * expected_kw
        if silent or heat_kw > _HIGHEST_COP * (np.fmax(power_kw, expected_kw) + 0.2 * self._full_kw):
            screen.warn(
                "heat_conflict",
                f"heat_kw{place} is {heat_kw:g}, which does not fit modulation {modulation:.2f}.",
            )
            heat_kw, fits = nan, False
        return power_kw, heat_kw, fits

    def _cooling(self) -> Applied:
        """Its speed still makes a sound, but neither house nor tank gets heat that a model knows."""
        modulation, known, _ = self._believed_modulation(defrost=False)
        return Applied(modulation, known, False, self._power_kw, nan, nan, nan, 0, 0, 0, 0, False, False)

    def believed(self) -> Applied:
        if self._supposed.cooling:
            return self._cooling()
        curves, supposed, share = self._curves, self._supposed, self._tank_share
        reversed_ = self._heat_kw < -0.02 * self._full_kw and not self._power_kw < 0.05 * self._full_kw
        defrost = reversed_ and not self._defrost_share > 0
        if defrost:
            message = f"heat_kw{self._place} is {self._heat_kw:g} while power is drawn: taken as a defrost."
            self._screen.warn("defrost", message)
        modulation, known, certain = self._believed_modulation(defrost)
        heat_kw = self._heat_kw if reversed_ else float(np.maximum(self._heat_kw, 0.0))
        power_kw, heat_kw, fits = self._believed_meters(modulation, heat_kw, defrost)

        speed = np.array([0.0 if reversed_ else modulation])
        metered = {"heat_kw": heat_kw, "power_kw": 0.0 if reversed_ else power_kw}.get(
            supposed.metered_drive or "", nan
        )
        drive = float(curves.drive(_FIRST_STEP, speed)[0]) if isnan(metered) else metered
        whole_kw = float(curves.heat_kw(_FIRST_STEP, speed)[0]) if isnan(heat_kw) else heat_kw
        house = 0.0 if share and supposed.house_blocked else (1 - share) / (1 - share + _TANK_RATE * share)
        # A trace of output after a stop is the compressor running down, not a start.
        least = 0 if supposed.commanded and supposed.modulation > 0 else max(0.75 * curves.knots[0], 0.005)
        return Applied(
            modulation,
            known,
            certain and fits,
            power_kw,
            heat_kw,
            self._hot_water_share,
            self._defrost_share,
            share,
            house * drive,
            house * whole_kw,
            (1 - house) * whole_kw,
            reversed_ or house * modulation > least,
            defrost,
        )
