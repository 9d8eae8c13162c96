"""The unit's draw is limited. Its room set point is left at the top of the band, so that it takes what it may."""

from dataclasses import replace

from quietheat.control.learned import Order
from quietheat.control.levers.base import CurveGuess, Lever, Rooms
from quietheat.control.values import Levers


class PowerCap(Lever):
    limits_speed = stops_tank = True
    starts = False

    def curve_guess(self, min_c: float, max_c: float) -> CurveGuess:
        return CurveGuess(max_c)

    def written(self, levers: Levers, orders: list[Order], rooms: Rooms) -> Levers:
        return replace(levers, power_cap_kw=tuple(order.power_kw for order in orders))
