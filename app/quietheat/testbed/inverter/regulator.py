"""The unit's own controller: a weather curve, a regulator that chases it, and a tank thermostat."""

from quietheat.testbed.inverter.controls import Controls
from quietheat.testbed.inverter.fabric import EXPONENTS
from quietheat.testbed.inverter.home import DESIGN_INDOOR_C, DESIGN_SPAN_K, Home
from quietheat.testbed.inverter.regulators import Loop
from quietheat.testbed.inverter.surroundings import DAY_MINUTES, SUNDAY

MIN_FLOW_C, MAX_FLOW_C = 20.0, 65.0
CHARGE_MINUTES, CYCLE_MINUTES, AFTER_TIMEOUT_MINUTES = 120, 240, 30
TIMER_HOURS = (13, 15)
RAISED_ROOM_K, RAISED_TANK_K = 2.0, 5.0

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
        self.regulator = home.regulator.started(home.min_speed)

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

    def demand(self, controls: Controls, room_c: float, loop: Loop) -> tuple[float, float]:
        """The speed that it wants, or 0, and the share of the heater. It fills in the target of `loop`."""
        self.damped_outdoor_c += (loop.outdoor_c - self.damped_outdoor_c) / _DAMPING_MINUTES
        before_c, target_c = self.target_c, self._target_c(controls, room_c)
        self.target_c = MIN_FLOW_C if target_c is None else min(max(target_c, MIN_FLOW_C), MAX_FLOW_C)
        if controls.modulation is not None or target_c is None:
            self.regulator.reset()
            return min(controls.modulation or 0.0, 1.0), 0.0
        speed, heater = self.regulator.demand(
            loop._replace(target_c=self.target_c, fallen_k=before_c - self.target_c)
        )
        return speed, heater * (loop.outdoor_c <= self._home.settings.backup_below_c)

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
        timed = TIMER_HOURS[0] <= minute % DAY_MINUTES // 60 < TIMER_HOURS[1]
        own_c = settings.tank_c - (0.0 if timed else settings.tank_setback_k)
        self.setpoint_c = own_c if controls.tank_setpoint_c is None else controls.tank_setpoint_c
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
