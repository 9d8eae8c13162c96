"""The unit's own controller: a weather curve, degree minutes, and a tank thermostat.

Degree minutes are the integral of the flow temperature less its target. The compressor starts at −60 and
stops at 0. It runs at its lowest down to −100 and at its highest from −500, as a logged NIBE F730 does, and the
heater follows from −760. They go on falling while the house gets no heat, so a pause ends in a burst.
"""

from quietheat.testbed.inverter.controls import Controls
from quietheat.testbed.inverter.fabric import EXPONENTS
from quietheat.testbed.inverter.home import DESIGN_INDOOR_C, DESIGN_SPAN_K, Home
from quietheat.testbed.inverter.surroundings import DAY_MINUTES, SUNDAY

START_DM, SLOWEST_DM, FASTEST_DM, HEATER_DM = -60.0, -100.0, -500.0, -760.0
HEATER_STAGES, STAGE_DM = 3, 100.0
SPEED_PER_K = 0.04
OVERSHOOT_K, OVERSHOOT_MINUTES = 2.5, 3
TRIPPING_DROP_K = 3.0
MIN_FLOW_C, MAX_FLOW_C = 20.0, 65.0
CHARGE_MINUTES, CYCLE_MINUTES, AFTER_TIMEOUT_MINUTES = 120, 240, 30
RAISED_ROOM_K, RAISED_TANK_K = 2.0, 5.0

_LOWEST_DM = HEATER_DM - HEATER_STAGES * STAGE_DM
_EASING_ABOVE_K = 1.5
"""Further over its target than this, the unit writes off its debt rather than run into the overshoot stop."""
_EASING_DM_PER_K = 10.0
_DAMPING_MINUTES = 180
_SUMMER_BELOW_SETPOINT_K = 4.0
_LEGIONELLA_MINUTE = SUNDAY * DAY_MINUTES + 14 * 60


class SpaceHeating:
    def __init__(self, home: Home, outdoor_c: float) -> None:
        self._home = home
        self.room_c = home.settings.room_c
        """Its own set point, which a time programme may move."""
        self.damped_outdoor_c = outdoor_c
        self.target_c = MIN_FLOW_C
        self.degree_minutes = 0.0
        self._calling = False
        self._over_minutes = 0

    def curve_c(self, setpoint_c: float, room_c: float) -> float | None:
        """The flow temperature that its curve asks for; None where it is too warm outside to heat."""
        home, span_k = self._home, setpoint_c - self.damped_outdoor_c
        if span_k < _SUMMER_BELOW_SETPOINT_K:
            return None
        lead_k: float = (home.design_flow_c - DESIGN_INDOOR_C) * (span_k / DESIGN_SPAN_K) ** (
            1 / EXPONENTS[home.emitter]
        )
        settings = home.settings
        return setpoint_c + lead_k + settings.curve_shift_k + settings.room_influence * (setpoint_c - room_c)

    def demand(
        self, controls: Controls, outdoor_c: float, room_c: float, flow_c: float, *, held: bool
    ) -> tuple[float, float]:
        """The speed that it wants, or 0, and the share of the heater. `held`: the house gets no heat just now."""
        self.damped_outdoor_c += (outdoor_c - self.damped_outdoor_c) / _DAMPING_MINUTES
        before_c, target_c = self.target_c, self._target_c(controls, room_c)
        self.target_c = MIN_FLOW_C if target_c is None else min(max(target_c, MIN_FLOW_C), MAX_FLOW_C)
        if controls.modulation is not None or target_c is None:
            self.degree_minutes, self._calling = 0.0, False
            return min(controls.modulation or 0.0, 1.0), 0.0
        over_k = flow_c - self.target_c
        change = over_k + _EASING_DM_PER_K * max(over_k - _EASING_ABOVE_K, 0.0)
        # A pause winds it up to full speed, but does not by itself call the heater.
        lowest = min(self.degree_minutes, FASTEST_DM) if held else _LOWEST_DM
        self.degree_minutes = min(max(self.degree_minutes + change, lowest), 0.0)
        self._over_minutes = self._over_minutes + 1 if over_k > OVERSHOOT_K else 0
        dropped = before_c - self.target_c >= TRIPPING_DROP_K and over_k > 0
        if dropped or self._over_minutes >= OVERSHOOT_MINUTES:
            self.degree_minutes = 0.0
        self._calling = self.degree_minutes < 0 if self._calling else self.degree_minutes <= START_DM
        if not self._calling:
            return 0.0, 0.0
        slowest = self._home.min_speed
        debt = (self.degree_minutes - SLOWEST_DM) / (FASTEST_DM - SLOWEST_DM)
        speed = min(max(slowest + (1 - slowest) * debt - SPEED_PER_K * over_k, slowest), 1.0)
        if self.degree_minutes > HEATER_DM or over_k >= 0 or outdoor_c > self._home.settings.backup_below_c:
            return speed, 0.0
        return speed, min((HEATER_DM - self.degree_minutes) // STAGE_DM + 1, HEATER_STAGES) / HEATER_STAGES

    def _target_c(self, controls: Controls, room_c: float) -> float | None:
        if controls.flow_temp_c is not None:
            return controls.flow_temp_c
        setpoint_c = self.room_c if controls.room_setpoint_c is None else controls.room_setpoint_c
        curve_c = self.curve_c(setpoint_c + RAISED_ROOM_K * (controls.sg_ready == "raised"), room_c)
        return None if curve_c is None else curve_c + (controls.curve_offset_k or 0.0)


class TankThermostat:
    def __init__(self, home: Home) -> None:
        self._settings = home.settings
        self.setpoint_c = home.settings.tank_c
        self.charging = self.sterilising = False
        self._minutes = self._pause_minutes = 0

    def wants(self, controls: Controls, minute: int, sensor_c: float, *, forced: bool, served: bool) -> bool:
        """`served`: the compressor heated the tank in the minute before. A charge that takes too long is given up."""
        settings = self._settings
        self.setpoint_c = settings.tank_c if controls.tank_setpoint_c is None else controls.tank_setpoint_c
        self.setpoint_c += RAISED_TANK_K * (controls.sg_ready == "raised")
        self._pause_minutes -= 1
        self._minutes += served
        if settings.legionella_c and minute % (7 * DAY_MINUTES) == _LEGIONELLA_MINUTE:
            self.charging, self.sterilising, self._minutes = True, True, 0
        cold = sensor_c <= self.setpoint_c - settings.tank_hysteresis_k and self._pause_minutes <= 0
        if not self.charging and (forced or cold):
            self.charging, self._minutes = True, 0
        end_c = max(self.setpoint_c, settings.legionella_c or 0.0) if self.sterilising else self.setpoint_c
        timed_out = self._minutes >= (CYCLE_MINUTES if self.sterilising else CHARGE_MINUTES)
        if self.charging and (sensor_c >= end_c or timed_out):
            self.charging = self.sterilising = False
            self._pause_minutes = AFTER_TIMEOUT_MINUTES if timed_out else 0
        return self.charging
