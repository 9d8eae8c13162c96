"""Reads each unit's order off the plan: whether it runs, the setting that gives the planned heat, and a ceiling.

An order is made to last. It is taken from the plan's mean over the time until the next write is due, and the one in
force stays while it is as good.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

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


def loudest_dba(posed: Posed, orders: Sequence[Order]) -> float:
    """All that the units may do under these orders, together."""
    speeds = [order.ceiling * (order.on or order.charging) for order in orders]
    return float(
        level_sum_dba([posed.task.units[unit].sound_dba(np.array(u)) for unit, u in enumerate(speeds)])
    )


def under_held_command(posed: Posed, modulation: Floats) -> Floats:
    """The plan with what the command in force gives instead, until a write is next allowed."""
    task, levers, held = posed.task, posed.learned.levers, modulation.copy()
    steps = 1 if posed.writes_left is None else max(int((posed.writes_left == 0).sum()), 1)
    for unit, order in enumerate(posed.learned.orders):
        speeds = np.minimum(posed.speeds_at(unit, task.units[unit], order.setting), order.ceiling) * order.on
        held[:steps, unit] = np.where(speeds > 0, np.maximum(speeds, task.units[unit].knots[0]), 0)[:steps]
    if task.tank:
        held[:steps, -1] *= bool(levers and levers.hot_water)
        held[:steps, 0] *= held[:steps, -1] == 0
    if len(task.units) - task.tank > posed.units and levers:
        heater_kw = task.units[posed.units].knot_power_kw[0, -1]
        held[:steps, posed.units] = min((levers.backup_kw or 0.0) / heater_kw, 1.0)
    return held


@dataclass(frozen=True)
class _Wanted:
    """What the plan wants of one unit, until the next write or switch."""

    on: bool
    house: Floats
    speeds: Floats
    """Of the compressor, whatever it serves."""
    serving: Curves

    @property
    def charging(self) -> bool:
        return bool(self.speeds[0] > self.house[0])


class Orders:
    """For one step. ``modulation`` is the plan of the task's units, and ``cap_dba`` the cap that it keeps now."""

    def __init__(self, posed: Posed, modulation: Floats, cap_dba: float, lasting_steps: int) -> None:
        self._posed, self._lever, self._cap_dba, self._held = (
            posed,
            posed.lever,
            cap_dba,
            posed.learned.orders,
        )
        over_cap = posed.task.sound_dba(modulation)[1:lasting_steps] > cap_dba + CAP_TOLERANCE_DB
        lasting = modulation[: 1 + np.append(over_cap, True).argmax()]
        running = posed.task.running(modulation)[0]
        self._wanted = [self._wanted_of(unit, lasting, bool(running[unit])) for unit in range(posed.units)]
        self._settings = [self._needed_setting(*each) for each in enumerate(self._wanted)]
        self.fresh = self._under_cap([self._order(*each) for each in enumerate(self._wanted)])

    def switches(self) -> bool:
        """Whether the fresh orders start or stop something."""

        def states(orders: Sequence[Order]) -> list[tuple[bool, bool, bool]]:
            return [(order.on, order.charging, order.ceiling > 0) for order in orders]

        return states(self._held) != states(self.fresh)

    def as_good(self, slack: float) -> bool:
        """Whether the orders in force are, within so many dead bands."""
        return not self.switches() and all(self._as_good(unit, slack) for unit in range(len(self.fresh)))

    def breaks_cap(self) -> bool:
        """Whether the orders in force allow more than the cap and the fresh ones do."""
        most_dba = max(self._cap_dba, loudest_dba(self._posed, self.fresh))
        return loudest_dba(self._posed, self._held) > most_dba + CAP_TOLERANCE_DB

    def _as_good(self, unit: int, slack: float) -> bool:
        held, fresh, speeds = self._held[unit], self.fresh[unit], self._wanted[unit].speeds
        speed_band, avoided = slack * self._lever.command.dead_band / 2, self._wanted[unit].serving.avoided
        if avoided(np.array(held.ceiling)) and not avoided(np.array(fresh.ceiling)):
            return False
        if self._lever.limits_speed:
            return abs(held.ceiling - fresh.ceiling) <= speed_band
        too_low = held.ceiling < min(speeds.mean() - speed_band * (not fresh.charging), fresh.ceiling)
        too_high = held.ceiling > fresh.ceiling > speeds.max() + speed_band
        near = self._k_per_setting(unit) * abs(held.setting - self._settings[unit]) <= slack * DEAD_BAND_K
        must_not_cycle = self._posed.learned.units[unit].stalled or self._posed.task.spared[0]
        if must_not_cycle and speeds[0] >= self._wanted[unit].serving.lowest:
            near &= held.setting > fresh.setting
        return (held.setting == fresh.setting or near or fresh.charging) and not (too_low or too_high)

    def _k_per_setting(self, unit: int) -> float:
        """Of the flow target. For a thermostat, what makes the site's dead band ours."""
        if self._lever.regulated:
            return float(regulator_of(self._posed.learned.units[unit]).curve[2])
        return DEAD_BAND_K / max(self._lever.command.dead_band_k, 1e-6)

    def _wanted_of(self, unit: int, modulation: Floats, running: bool) -> _Wanted:
        posed, lever, house = self._posed, self._lever, modulation[:, unit]
        tank = modulation[:, -1] * (posed.task.tank and unit == 0)
        # A mean over both sides of an avoided band would lie in it.
        side = np.searchsorted(sorted(sum(band) / 2 for band in posed.task.units[unit].avoid), house + tank)
        changes = ((house > 0) != (house[0] > 0)) | ((tank > 0) != (tank[0] > 0)) | (side != side[0])
        steps = np.append(changes, True).argmax()
        speeds, serving = (house + tank)[:steps], posed.task.units[-1 if tank[0] else unit]
        if not (posed.task.tank or posed.overridden or lever.obeyed):
            needed = own_charge_speed(posed, unit, float(speeds[0]))
            speeds = np.maximum(speeds, needed * (serving.sound_dba(np.array(needed)) <= self._cap_dba))
        on = running or bool(posed.cannot_stop[0, unit]) or (lever.stops_tank and speeds[0] > 0)
        return _Wanted(bool(on), house[:steps], speeds, serving)

    def _needed_setting(self, unit: int, wanted: _Wanted) -> float:
        """Before it is rounded. While it serves the tank, it is kept ready to go on at its lowest."""
        posed, lever, curves = self._posed, self._lever, self._posed.task.units[unit]
        if not (wanted.on and (wanted.house[0] > 0 or lever.starts)):
            return lever.resting(posed.start.rooms)
        if not lever.regulated:
            return lever.chosen(0.0, float(wanted.speeds.mean()), posed.start.rooms)
        regulator = regulator_of(posed.learned.units[unit])
        flow_c = posed.loops[unit].mean_flow_c(curves.heat_kw(np.arange(len(wanted.house)), wanted.house))
        target_c = float((flow_c + regulator.lead_k(wanted.house, curves.lowest)).mean())
        return lever.neutral + regulator.setting(
            posed.outdoor_c[0], min(target_c, lever.command.highest_flow_c)
        )

    def _ceiling(self, wanted: _Wanted) -> float:
        """The house needs the quietest that allows its speed. A charge runs at its ceiling, and takes the nearest."""
        speed, ceilings = float(wanted.speeds.mean()), ceilings_of(self._lever)
        if self._lever.limits_speed:
            return max(speed, wanted.serving.lowest) if speed else 0.0
        if not len(ceilings):
            return 1.0
        charging = wanted.charging and self._posed.task.tank
        if self._posed.left_free[0] and not charging:
            return float(ceilings[-1])
        # A unit that is held back sits at its ceiling.
        clear = ~wanted.serving.avoided(ceilings)
        ceilings = ceilings[clear] if (ceilings[clear] >= speed - _NEAR_SPEED).any() else ceilings
        if charging:
            return float(ceilings[np.abs(ceilings - speed).argmin()])
        return float(ceilings[ceilings >= speed - _NEAR_SPEED].min(initial=ceilings[-1]))

    def _pauses(self, unit: int, wanted: _Wanted) -> bool:
        """Whether it is to cycle, and has mostly stood. A target that fell with its water would end in a burst."""
        serving, heat_kw = wanted.serving, self._posed.learned.units[unit].house_kw
        stood = heat_kw < serving.heat_kw(np.array(0), np.array(serving.lowest)) / 2
        return bool(stood and wanted.house.mean() < self._posed.task.units[unit].lowest)

    def _order(self, unit: int, wanted: _Wanted) -> Order:
        lever, start, serving = self._lever, self._posed.start, wanted.serving
        held, setting = self._held[unit] if self._held else None, self._settings[unit]
        if wanted.on and lever.regulated:
            if held and held.on:
                # A coarse lever must still come down, by one setting at a time.
                lower = (settings := lever.settings(start.rooms))[settings < held.setting]
                least = held.setting - _MOST_FALL_K / self._k_per_setting(unit)
                setting = max(
                    setting, held.setting if self._pauses(unit, wanted) else min([least, *lower[-1:]])
                )
            setting = lever.chosen(setting, float(wanted.speeds.mean()), start.rooms)
        ceiling = self._ceiling(wanted)
        power_kw, lowest_kw = serving.power_kw(np.array(0), np.array([ceiling, serving.lowest]))
        switched_s = start.now_s if held or not wanted.on else None
        return Order(
            on=wanted.on,
            charging=wanted.charging,
            setting=setting,
            ceiling=ceiling,
            power_kw=power_cap_kw(max(power_kw, _OVER_LOWEST_DRAW * lowest_kw)) if ceiling else 0.0,
            switched_s=held.switched_s if held and held.on == wanted.on else switched_s,
        )

    def _under_cap(self, orders: list[Order]) -> list[Order]:
        """The highest ceiling comes down, until all that the units may do together keeps the cap."""
        ceilings = ceilings_of(self._lever)
        while len(ceilings) and loudest_dba(self._posed, orders) > self._cap_dba + CAP_TOLERANCE_DB:
            unit = int(np.argmax([order.ceiling * (order.on or order.charging) for order in orders]))
            if not len(lower := ceilings[ceilings < orders[unit].ceiling]):
                break
            orders[unit] = orders[unit].model_copy(update={"ceiling": float(lower[-1])})
        return orders
