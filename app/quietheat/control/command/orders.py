"""Reads each unit's order off the plan: whether it runs, the setting that gives the planned heat, and a ceiling.

An order is made to last. It is taken from the plan's mean over the time until the next write is due, and the one in
force stays while it is as good.
"""

import math

import numpy as np

from quietheat.acoustics.levels import level_sum_dba
from quietheat.control.command.hot_water import own_charge_speed
from quietheat.control.learned import Order
from quietheat.control.pose.curves import Curves, regulator_of
from quietheat.control.pose.poser import Posed
from quietheat.control.pose.reach import ceilings_of
from quietheat.control.solve.check import CAP_TOLERANCE_DB
from quietheat.units import Floats

# A flow target is as good as another within this, and a ceiling that is this little too low does no harm.
DEAD_BAND_K, _NEAR_SPEED = 1.2, 0.03
# Panasonic's units stop when their target falls by 3 K at once.
_MOST_FALL_K = 2.0
# A cap at exactly the lowest draw would stop a unit that draws a little more than is known.
_OVER_LOWEST_DRAW = 1.1


def power_cap_kw(power_kw: float) -> float:
    """Rounded up to the 0.01 kW that units take, so that the cap never cuts the plan."""
    return math.ceil(round(power_kw * 100, 4)) / 100


def loudest_dba(posed: Posed, orders: list[Order]) -> float:
    """All that the units may do under these orders, together."""
    ceilings = [order.ceiling * (order.on or order.charging) for order in orders]
    return float(
        level_sum_dba(
            [
                each.loudest_dba(np.array(speed))
                for each, speed in zip(posed.task.units, ceilings, strict=False)
            ]
        )
    )


class Orders:
    """For one step. ``modulation`` is the plan of the task's units, and ``cap_dba`` the cap that it keeps now."""

    def __init__(self, posed: Posed, modulation: Floats, cap_dba: float, lasting_steps: int) -> None:
        self._posed, self._lever, self._task = posed, posed.lever, posed.task
        self._modulation, self._cap_dba, self._lasting_steps = modulation, cap_dba, lasting_steps
        self._held = posed.learned.orders
        self._wanted: list[float] = []
        self.fresh = self._under_cap([self._order(unit) for unit in range(posed.units)])

    def as_good(self, slack: float = 1.0) -> bool:
        """Whether the orders in force are, within so many dead bands."""
        if not self._held or self.breaks_cap():
            return False
        return all(self._as_good(unit, slack) for unit in range(len(self.fresh)))

    def breaks_cap(self) -> bool:
        """Whether the orders in force allow more than the cap and the fresh ones do."""
        most_dba = max(self._cap_dba, loudest_dba(self._posed, self.fresh))
        return bool(self._held) and loudest_dba(self._posed, list(self._held)) > most_dba + CAP_TOLERANCE_DB

    def _as_good(self, unit: int, slack: float) -> bool:
        held, fresh, lever = self._held[unit], self.fresh[unit], self._lever
        if (held.on, held.charging, held.ceiling > 0) != (fresh.on, fresh.charging, fresh.ceiling > 0):
            return False
        if lever.limits_speed:
            return abs(held.ceiling - fresh.ceiling) <= slack * lever.command.dead_band / 2
        speeds = self._speeds(unit)[1]
        too_low = held.ceiling < min(speeds.mean() - 2 * slack * _NEAR_SPEED, fresh.ceiling) or (
            fresh.charging and held.ceiling < fresh.ceiling
        )
        too_high = held.ceiling > fresh.ceiling > speeds.max() + 2 * slack * _NEAR_SPEED
        gain = (
            regulator_of(self._posed.learned.units[unit]).curve[2]
            if lever.regulated
            else DEAD_BAND_K / max(lever.command.dead_band_k, 1e-6)
        )
        near = (
            held.setting == fresh.setting
            or gain * abs(held.setting - self._wanted[unit]) <= slack * DEAD_BAND_K
        )
        return near and not (too_low or too_high)

    def _speeds(self, unit: int) -> tuple[Floats, Floats, Curves]:
        """The house's and the compressor's, until the next write or switch; and the curves of what it serves."""
        house = self._modulation[: self._lasting_steps, unit]
        tank = self._modulation[: self._lasting_steps, -1] * (self._task.tank and unit == 0)
        steps = np.append(((house > 0) != (house[0] > 0)) | ((tank > 0) != (tank[0] > 0)), True).argmax()
        return house[:steps], (house + tank)[:steps], self._task.units[-1 if tank[0] else unit]

    def _order(self, unit: int) -> Order:
        posed, lever, (house, speeds, serving) = self._posed, self._lever, self._speeds(unit)
        held, rooms, charging = (
            self._held[unit] if self._held else None,
            posed.start.rooms,
            speeds[0] > house[0],
        )
        on = bool(self._task.running(self._modulation)[0, unit] or posed.cannot_stop[0, unit])
        on |= charging and lever.stops_tank
        speed = float(speeds.mean())
        if not (self._task.tank or posed.overridden or lever.obeyed):
            needed = own_charge_speed(posed, unit, speed)
            if needed > speed and serving.loudest_dba(np.array(needed)) <= self._cap_dba:
                speed, on = needed, on or lever.stops_tank
        ceilings = ceilings_of(lever)
        ceiling = (
            float(ceilings[min(int(np.searchsorted(ceilings, speed - _NEAR_SPEED)), len(ceilings) - 1)])
            if len(ceilings)
            else 1.0
        )
        if lever.limits_speed:
            ceiling = max(speed, serving.lowest) if speed else 0.0
        wanted = setting = lever.resting(rooms)
        if on and (house[0] > 0 or lever.starts):
            wanted = self._needed_setting(unit, house) if lever.regulated else setting
            setting = lever.chosen(wanted, speed, rooms)
        self._wanted.append(wanted if on and lever.regulated else setting)
        power_kw = max(
            float(serving.power_kw(np.array(0), np.array(ceiling))),
            _OVER_LOWEST_DRAW * float(serving.power_kw(np.array(0), np.array(serving.lowest))),
        )
        switched_s = (
            held.switched_s if held and held.on == on else posed.start.now_s if held or not on else None
        )
        return Order(
            on=on,
            charging=charging,
            setting=setting,
            ceiling=ceiling,
            power_kw=power_cap_kw(power_kw) * (ceiling > 0),
            switched_s=switched_s,
        )

    def _needed_setting(self, unit: int, house: Floats) -> float:
        """While it serves the tank, it is kept ready to go on at its lowest."""
        posed, lever, curves = self._posed, self._lever, self._task.units[unit]
        record, outdoor_c = posed.learned.units[unit], float(posed.outdoor_c[0])
        regulator, flow_c = (
            regulator_of(record),
            posed.loops[unit].mean_flow_c(curves.heat_kw(np.arange(len(house)), house)),
        )
        lead_k = regulator.lead_k(np.maximum(house, curves.lowest))
        target_c = float((flow_c + lead_k).mean())
        held = self._held[unit] if self._held else None
        if held and held.on:
            target_c = max(
                target_c, float(regulator.target_c(outdoor_c, held.setting - lever.neutral)) - _MOST_FALL_K
            )
        return lever.neutral + regulator.setting(outdoor_c, min(target_c, lever.command.highest_flow_c))

    def _under_cap(self, orders: list[Order]) -> list[Order]:
        """The loudest ceiling comes down, until all that the units may do together keeps the cap."""
        ceilings, units = ceilings_of(self._lever), self._task.units
        while loudest_dba(self._posed, orders) > self._cap_dba + CAP_TOLERANCE_DB:
            can_fall = [
                unit
                for unit, order in enumerate(orders)
                if (order.on or order.charging) and (ceilings < order.ceiling).any()
            ]
            if not can_fall:
                break
            unit = max(
                can_fall, key=lambda unit: float(units[unit].loudest_dba(np.array(orders[unit].ceiling)))
            )
            lower = float(ceilings[ceilings < orders[unit].ceiling][-1])
            orders[unit] = orders[unit].model_copy(update={"ceiling": lower})
        return orders
