"""Decides what to believe of what the heat pumps did in the step that just ended."""

from dataclasses import dataclass
from math import isnan, nan

import numpy as np

from quietheat.building.model import DrivenBy
from quietheat.control.estimate.screen import APPLIED, Screen, meter
from quietheat.control.pose.curves import Curves
from quietheat.control.values import Observation
from quietheat.units import Bools, Floats

_FIRST_STEP = np.zeros(1, dtype=np.int64)
_NOT_FOLLOWING = 0.25
# A heat meter is the only sign of a unit's size when the site gives no heat curve.
_HIGHEST_COP = 7.0


@dataclass(frozen=True)
class Applied:
    """The step that just ended, for each unit. Power and heat are NaN unless measured and believed."""

    modulation: Floats
    drive: Floats
    running: Bools
    power_kw: Floats
    heat_kw: Floats
    defrost: bool
    certain: bool
    """False if the modulation is doubted, or a guess at what another controller did."""


@dataclass(frozen=True)
class Expectation:
    """What the controller supposes of the step that just ended."""

    modulation: Floats
    commanded: bool
    """Whether that was a command which the units were meant to follow."""


def screen_applied(
    screen: Screen,
    observation: Observation,
    units: tuple[Curves, ...],
    driven_by: DrivenBy,
    supposed: Expectation,
) -> Applied:
    """``units`` are the curves at that step's weather."""
    rows = [
        _UnitReadings(screen, observation, index, len(units), curves).believed(driven_by, supposed)
        for index, curves in enumerate(units)
    ]
    modulation, drive, running, power_kw, heat_kw, certain = np.array(rows, dtype=float).T
    defrost = bool((heat_kw < 0).any())
    return Applied(modulation, drive, running > 0, power_kw, heat_kw, defrost, bool(certain.all()))


class _UnitReadings:
    def __init__(
        self, screen: Screen, observation: Observation, index: int, count: int, curves: Curves
    ) -> None:
        self._screen, self._curves, self._index = screen, curves, index
        self._place = f"[{index}]" if count > 1 else ""
        self._full_kw = float(curves.knot_power_kw.max())
        self._power = meter("power", self._full_kw, signed=False)
        self._heat = meter("heat", self._full_kw * _HIGHEST_COP / 2, signed=True)
        self._modulation, self._power_kw, self._heat_kw = (
            screen.plausible(sensor, None if sent is None else sent[index], self._place)
            for sensor, sent in (
                (APPLIED, observation.applied_modulation),
                (self._power, observation.power_kw),
                (self._heat, observation.heat_kw),
            )
        )

    def _expected_kw(self, modulation: float) -> float:
        return float(self._curves.power_kw(_FIRST_STEP, np.array([modulation]))[0])

    def _contradicts(self, power_kw: float, modulation: float) -> bool:
        """Only running against not running: a site's power curve may be a rough one."""
        expected_kw = self._expected_kw(modulation)
        silent = expected_kw > 0.15 * self._full_kw and power_kw < 0.15 * expected_kw
        return silent or (modulation == 0 and power_kw > 0.4 * self._full_kw)

    def _modulation_at(self, power_kw: float) -> float:
        curves = self._curves
        if power_kw < 0.05 * self._full_kw:
            return 0.0
        return float(np.interp(power_kw, [0, *curves.knot_power_kw[0]], [0, *curves.knots]))

    def _believed_modulation(self, supposed: Expectation, defrost: bool) -> tuple[float, bool]:
        """The modulation, and whether it is certain."""
        screen, place, command = self._screen, self._place, float(supposed.modulation[self._index])
        if isnan(self._modulation):
            if isnan(self._power_kw) or (
                supposed.commanded and not self._contradicts(self._power_kw, command)
            ):
                return command, supposed.commanded
            if supposed.commanded:
                screen.warn(
                    "power_conflict",
                    f"power_kw{place} is {self._power_kw:g} after a command of {command:.2f}; the meter is believed.",
                )
            return self._modulation_at(self._power_kw), not supposed.commanded
        modulation = min(max(self._modulation, 0.0), 1.0)
        if not supposed.commanded:
            return modulation, True
        stuck = screen.is_stuck(APPLIED, modulation, command, place)
        if abs(modulation - command) > _NOT_FOLLOWING and not defrost:
            screen.warn(
                "applied_modulation_conflict",
                f"applied_modulation{place} is {modulation:.2f} after a command of {command:.2f}; "
                "what was applied is recorded.",
            )
        return modulation, not stuck

    def believed(self, driven_by: DrivenBy, supposed: Expectation) -> tuple[float, ...]:
        """Modulation, drive, running, power, heat and certainty."""
        screen, place, curves = self._screen, self._place, self._curves
        power_kw, heat_kw = float(np.maximum(self._power_kw, 0.0)), self._heat_kw
        defrost = heat_kw < -0.02 * self._full_kw and not power_kw < 0.05 * self._full_kw
        heat_kw = heat_kw if defrost else float(np.maximum(heat_kw, 0.0))
        modulation, certain = self._believed_modulation(supposed, defrost)
        expected_kw = self._expected_kw(modulation)
        if screen.is_stuck(self._power, power_kw, expected_kw, place):
            power_kw = nan
        if screen.is_stuck(self._heat, heat_kw, expected_kw * _HIGHEST_COP / 2, place):
            heat_kw = nan
        if defrost:
            screen.warn("defrost", f"heat_kw{place} is {heat_kw:g} while power is drawn: taken as a defrost.")
        elif not isnan(self._modulation) and self._contradicts(power_kw, modulation):
            screen.warn(
                "power_conflict",
                f"power_kw{place} is {power_kw:g}, but applied_modulation {modulation:.2f} "
                f"should draw about {expected_kw:.1f} kW.",
            )
            power_kw, certain = nan, False
        silent = expected_kw > 0.5 * self._full_kw and 0 <= heat_kw < 0.1 * expected_kw
        if silent or heat_kw > _HIGHEST_COP * (np.fmax(power_kw, expected_kw) + 0.2 * self._full_kw):
            screen.warn(
                "heat_conflict",
                f"heat_kw{place} is {heat_kw:g}, which does not fit modulation {modulation:.2f}.",
            )
            heat_kw, certain = nan, False

        measured = {"heat_kw": heat_kw, "power_kw": 0.0 if defrost else power_kw, "modulation": nan}[
            driven_by
        ]
        modelled = 0.0 if defrost else float(curves.drive(_FIRST_STEP, np.array([modulation]))[0])
        # A trace of output after a stop is the compressor running down, not a start.
        was_told_to_run = supposed.commanded and supposed.modulation[self._index] > 0
        running = defrost or modulation > (0 if was_told_to_run else max(0.75 * curves.knots[0], 0.005))
        return modulation, modelled if isnan(measured) else measured, running, power_kw, heat_kw, certain
