"""The unit, its house and its tank, minute by minute.

plant = InverterPlant(HOMES["floor"], Surroundings(load_conditions(), HOMES["floor"]).at, minute=37 * 1440)
plant.set(flow_temp_c=32, quiet_level=2)
minutes = plant.run(15)
plant.set(flow_temp_c=None)  # released
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from quietheat.testbed.inverter import frost
from quietheat.testbed.inverter.controls import Controls
from quietheat.testbed.inverter.fabric import MINUTE_H, Fabric
from quietheat.testbed.inverter.home import Home
from quietheat.testbed.inverter.regulator import MAX_FLOW_C, SpaceHeating, TankThermostat
from quietheat.testbed.inverter.regulators import Loop
from quietheat.testbed.inverter.surroundings import Moment
from quietheat.testbed.inverter.tank import Tank

TANK_SPEED = 0.8
"""Unless limited. A logged unit ran at 80 Hz for the tank, against 46 for the house."""
STANDBY_KW = 0.015
COIL_KW_PER_K = 0.9
"""Of the tank's coil, for the table's unit."""

_STAGNANT_HOURS = 6.4
"""With the pump off, the water at the flow sensor cools towards the outdoor air this slowly."""
_WARMING_UP = (0.4, 0.75, 0.9)
"""The share of its heat that reaches the water in the first minutes of a run."""
_HOTTEST_FLOW_C = 70.0


class Minute(NamedTuple):
    """The truth of one minute: flows are means over it, and temperatures those at its end."""

    speed: float
    """0 to 1. The compressor also runs in a defrost."""
    serves_tank: bool
    defrosting: bool
    power_kw: float
    """Without the heater."""
    heat_kw: float
    backup_kw: float
    flow_c: float
    return_c: float
    room_c: float
    tank_c: float
    """At the sensor."""
    tap_c: float
    """At the top of the tank."""
    target_c: float
    integral: float
    """Of its regulator: degree minutes, or a share of full speed."""
    lost_kw: float
    """What house and tank lost and the taps took, less all gains."""
    moment: Moment


def sensed(temp_c: float) -> float:
    """As a sensor shows it."""
    return round(temp_c, 1)


class InverterPlant:
    """`surroundings` gives the moment for each minute since 1 January. `copy.deepcopy` forks a plant."""

    def __init__(self, home: Home, surroundings: Callable[[int], Moment], minute: int = 0) -> None:
        self.home, self.minute, self._surroundings = home, minute, surroundings
        moment = surroundings(minute)
        self.fabric, self.tank = Fabric(home, home.settings.room_c), Tank(home.tank_l, home.settings.tank_c)
        self.space_heating, self.tank_thermostat = SpaceHeating(home, moment.outdoor_c), TankThermostat(home)
        self.controls = Controls()
        self.frost_kg = 0.0
        self._forced = False
        self._defrost_left = self._run_minutes = 0
        self._rest_minutes = home.regulator.rest_minutes
        self._house_flow_c = self._stagnant_c = self.fabric.water_c
        self.now = self._minute(0.0, False, False, (0.0, STANDBY_KW, 0.0), 0.0, moment)
        """The last minute that was run."""

    @property
    def stored_kwh(self) -> float:
        return self.fabric.stored_kwh + self.tank.stored_kwh

    def write(self, controls: Controls) -> None:
        """Replace all controls at once."""
        self._forced |= bool(controls.hot_water and not self.controls.hot_water)
        self.controls = controls

    def set(self, **controls: Any) -> None:
        """Change some controls, by their names in `Controls`; None releases one."""
        self.write(replace(self.controls, **controls))

    def run(self, minutes: int) -> list[Minute]:
        return [self.step() for _ in range(minutes)]

    def step(self) -> Minute:
        moment, size = self._surroundings(self.minute), self.home.size
        speed, to_tank, backup_kw = self._command(moment)
        defrosting = speed > 0 and (self._defrost_left > 0 or self.frost_kg >= frost.FULL_KG)
        if defrosting:
            self._defrost_left = (self._defrost_left or frost.DEFROST_MINUTES) - 1
            self.frost_kg, speed = 0.0, max(frost.DEFROST_SPEED, self.home.min_speed)
            heat_kw, power_kw = size * frost.DEFROST_HEAT_KW, size * frost.DEFROST_POWER_KW
        elif speed:
            speed, heat_kw, power_kw = self._run(speed, moment)
        else:
            heat_kw, power_kw, self._defrost_left = 0.0, STANDBY_KW, 0
            thawed_kg = MINUTE_H * frost.THAW_KG_PER_K_H * max(moment.outdoor_c, 0.0)
            self.frost_kg = max(self.frost_kg - thawed_kg, 0.0)
        self._run_minutes, self._rest_minutes = (
            (self._run_minutes + 1, 0) if speed else (0, self._rest_minutes + 1)
        )
        if (cap_kw := self.controls.power_cap_kw) is not None and power_kw + backup_kw > cap_kw:
            backup_kw = 0.0
        to_house_kw = backup_kw + (0.0 if to_tank else heat_kw)
        lost_kw = self.fabric.step(to_house_kw, moment)
        lost_kw += self.tank.step(heat_kw if to_tank else 0.0, moment.draw_kw)
        self._house_flow_c = self.fabric.water_c + to_house_kw / self.home.circulation_kw_per_k / 2
        self.minute += 1
        self.now = self._minute(speed, to_tank, defrosting, (heat_kw, power_kw, backup_kw), lost_kw, moment)
        return self.now

    def _command(self, moment: Moment) -> tuple[float, bool, float]:
        """The compressor's speed, whether it serves the tank, and the heater's kW."""
        controls, home, now = self.controls, self.home, self.now
        blocked = controls.sg_ready == "blocked" or controls.power_cap_kw == 0
        to_tank = self.tank_thermostat.wants(
            controls, self.minute, sensed(self.tank.sensor_c), forced=self._forced, served=now.serves_tank
        )
        self._forced = False
        held = blocked or to_tank or controls.heating is False
        loop, (up, down) = (
            Loop(self._house_flow_c, now.flow_c, moment.outdoor_c, held, now.speed),
            home.regulator.ramps,
        )
        speed, heater = self.space_heating.demand(controls, sensed(self.fabric.room_c), loop)
        backup_kw = (
            0.0 if held else min(max(heater * home.backup_kw, controls.backup_kw or 0.0), home.backup_kw)
        )
        if blocked:
            return 0.0, False, 0.0
        if to_tank:
            speed = (controls.hot_water and controls.modulation) or TANK_SPEED
            if now.serves_tank and now.flow_c > _HOTTEST_FLOW_C:
                speed = min(speed, now.speed - up)
        elif self._defrost_left:
            speed = frost.DEFROST_SPEED
        elif held or not speed or self._house_flow_c > MAX_FLOW_C + 5:
            return 0.0, False, backup_kw
        if controls.modulation is None:
            if not now.speed and self._rest_minutes < home.regulator.rest_minutes:
                return 0.0, False, backup_kw
            speed = min(max(speed, now.speed - down), now.speed + up)
        level = min(max(controls.quiet_level or 0, 0), len(home.quiet_levels) - 1)
        return max(min(speed, home.quiet_levels[level]), home.min_speed), to_tank, backup_kw

    def _run(self, speed: float, moment: Moment) -> tuple[float, float, float]:
        """A minute between defrosts: the speed that the power cap leaves, heat and power."""
        heat_kw, power_kw, frost_kg_per_h = self._running_kw(speed, moment)
        cap_kw, slowest = self.controls.power_cap_kw, self.home.min_speed
        while cap_kw is not None and power_kw > cap_kw and speed > slowest:
            speed = max(speed * min((cap_kw / power_kw) ** 0.7, 0.995), slowest)
            heat_kw, power_kw, frost_kg_per_h = self._running_kw(speed, moment)
        self.frost_kg += MINUTE_H * frost_kg_per_h
        if self._run_minutes < len(_WARMING_UP):
            heat_kw *= _WARMING_UP[self._run_minutes]
        return speed, heat_kw, power_kw

    def _running_kw(self, speed: float, moment: Moment) -> tuple[float, float, float]:
        heat_kw, power_kw = self.home.rated_kw(speed, moment.outdoor_c, self.now.flow_c)
        kg_per_h, test_kg_per_h = frost.frost_kg_per_h(speed, moment.outdoor_c, moment.humidity_percent)
        size = self.home.size
        return (
            frost.between_defrosts_kw(heat_kw, size * frost.DEFROST_HEAT_KW, test_kg_per_h),
            frost.between_defrosts_kw(power_kw, size * frost.DEFROST_POWER_KW, test_kg_per_h),
            kg_per_h,
        )

    def _minute(
        self,
        speed: float,
        to_tank: bool,
        defrosting: bool,
        flows_kw: tuple[float, float, float],
        lost_kw: float,
        moment: Moment,
    ) -> Minute:
        (heat_kw, power_kw, backup_kw), tank, heating = flows_kw, self.tank, self.space_heating
        spread_k = (heat_kw + backup_kw) / self.home.circulation_kw_per_k
        flow_c = self._house_flow_c
        if to_tank:
            flow_c = tank.coil_c + heat_kw / (COIL_KW_PER_K * self.home.size) + spread_k / 2
        overrun = self.home.regulator.pump_overrun_minutes
        if overrun is not None and self._rest_minutes > overrun and not backup_kw:
            flow_c = self._stagnant_c + (moment.outdoor_c - self._stagnant_c) * MINUTE_H / _STAGNANT_HOURS
        self._stagnant_c = flow_c
        return Minute(
            speed, to_tank, defrosting, power_kw, heat_kw, backup_kw, flow_c, flow_c - spread_k,
            self.fabric.room_c, tank.sensor_c, tank.layers_c[-1], heating.target_c, heating.regulator.integral,
            lost_kw, moment,
        )  # fmt: skip
