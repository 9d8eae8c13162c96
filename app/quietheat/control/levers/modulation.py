"""The unit runs at the speed that is written."""

from dataclasses import replace

from quietheat.control.learned import Order
from quietheat.control.levers.base import Lever, Rooms
from quietheat.control.values import Levers


class Modulation(Lever):
    obeyed = limits_speed = True
    regulated = False

    def written(self, levers: Levers, orders: list[Order], rooms: Rooms) -> Levers:
        return replace(levers, modulation=tuple(order.ceiling for order in orders))
