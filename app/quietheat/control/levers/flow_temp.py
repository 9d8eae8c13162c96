"""The flow target is written, with a switch for space heating."""

from dataclasses import replace

import numpy as np

from quietheat.control.learned import Order
from quietheat.control.levers.base import Lever, Rooms
from quietheat.control.values import Levers
from quietheat.units import Floats


class FlowTemp(Lever):
    def settings(self, rooms: Rooms) -> Floats:
        return np.arange(self.command.min_flow_c, self.command.highest_flow_c + 1, dtype=float)

    def curve_guess(self, min_c: float, max_c: float) -> None:
        return None

    def written(self, levers: Levers, orders: list[Order], rooms: Rooms) -> Levers:
        return replace(levers, flow_temp_c=tuple(round(order.setting) for order in orders))
