"""The cheapest way to keep the showers warm when every draw is known: dynamic programming on the true plant.

Each half hour of the day the tank is charged or not. Of the tanks that then hold about the same heat, only the
cheapest is followed on. It is never charged at night, when the air is colder by more than power is cheaper.
"""

from copy import copy

from quietheat.testbed.inverter.controls import Controls
from quietheat.testbed.inverter.house import COLD_WATER_C
from quietheat.testbed.inverter.surroundings import DAY_MINUTES
from quietheat.testbed.scores import NIGHT_HOURS
from quietheat.units import STEP_MINUTES

SPEED = 0.5
"""At a tank's temperatures the COP is flat around it."""
CHARGE = Controls(modulation=SPEED, heating=False, hot_water=True, tank_setpoint_c=65)
IDLE = Controls(modulation=0.0, heating=False, hot_water=False, tank_setpoint_c=0)
SLOT_STEPS = 2
ALIKE_KWH = 0.5
WARM_C = COLD_WATER_C + 1
"""With a reserve, since defrosts fall otherwise once the house is heated too."""
COLD_MINUTE_COST = 0.3
HEAT_COST_PER_KWH = 0.075


def fork(plant):
    """The house is left shared: it gets no heat here, and the tank does not feel it."""
    twin = copy(plant)
    twin.tank, twin.tank_thermostat = copy(plant.tank), copy(plant.tank_thermostat)
    twin.tank.layers_c = list(plant.tank.layers_c)
    return twin


def tank_steps(plant, prices):
    """For each step from the plant's present on, whether the tank has the compressor, and its heat at the start.

    It spoils the plant.
    """
    paths = [(0.0, (), plant)]
    for first in range(0, len(prices), SLOT_STEPS):
        by_day = NIGHT_HOURS[1] <= paths[0][2].minute % DAY_MINUTES / 60 < NIGHT_HOURS[0]
        best = {}
        for cost, served, before in paths:
            for controls in (IDLE, CHARGE) if by_day and before.tank.sensor_c < 58 else (IDLE,):
                after, more_cost, more_served = fork(before), 0.0, ()
                after.write(controls)
                for price in prices[first : first + SLOT_STEPS]:
                    stored_kwh = after.tank.stored_kwh
                    minutes = after.run(STEP_MINUTES)
                    more_cost += price * sum(minute.power_kw for minute in minutes) / 60
                    more_cost += COLD_MINUTE_COST * sum(
                        each.moment.draw_kw and each.tap_c < WARM_C for each in minutes
                    )
                    more_served += ((any(minute.serves_tank for minute in minutes), stored_kwh),)
                path, key = (
                    (cost + more_cost, served + more_served, after),
                    after.tank.stored_kwh // ALIKE_KWH,
                )
                best[key] = min(best.get(key, path), path, key=net_cost)
        paths = list(best.values())
    return min(paths, key=net_cost)[1]


def net_cost(path):
    return path[0] - HEAT_COST_PER_KWH * path[2].tank.stored_kwh
