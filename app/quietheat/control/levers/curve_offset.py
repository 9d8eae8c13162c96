"""The unit's weather curve is shifted, with a switch for space heating."""

from dataclasses import replace

import numpy as np

from quietheat.control.learned import Order
from quietheat.control.levers.base import Lever, Rooms
from quietheat.control.values import Levers
from quietheat.units import Floats


class CurveOffset(Lever):
    def settings(self, rooms: Rooms) -> Floats:
        """A reply gives whole kelvin, so each of the unit's steps is asked for by the nearest."""
        command, step_k = self.command, self.command.offset_step_k
        steps = np.arange(
            np.ceil(command.min_offset_k / step_k), command.max_offset_k // step_k + 1, dtype=float
        )
        return np.asarray((step_k * steps).round())

    def written(self, levers: Levers, orders: list[Order], rooms: Rooms) -> Levers:
        return replace(levers, curve_offset_k=tuple(round(order.setting) for order in orders))
