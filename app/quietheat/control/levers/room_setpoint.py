"""The room's set point is written. It moves the unit's weather curve, and may also go to a thermostat."""

from dataclasses import replace

import numpy as np

from quietheat.control.learned import Order
from quietheat.control.levers.base import CurveGuess, Lever, Rooms
from quietheat.control.values import Levers
from quietheat.units import Floats

PROPORTIONAL_BAND_K = 1.5
"""A room thermostat typically goes from off to full output over this many kelvin."""
_LOWEST_C, _STEP_K = 10.0, 0.5


class RoomSetpoint(Lever):
    steps_to_stop = 1
    neutral = 21.0

    def settings(self, rooms: Rooms) -> Floats:
        return np.arange(_LOWEST_C, max(rooms.max_c.max(), _LOWEST_C) + 1e-9, _STEP_K)

    def curve_guess(self, min_c: float, max_c: float) -> CurveGuess:
        # One kelvin for the room itself, and about one more for the curve's slope and the room's influence.
        return CurveGuess(self.neutral, gain=2.0, gain_sd=0.6)

    def chosen(self, wanted: float, speed: float, rooms: Rooms) -> float:
        """A unit that also has a thermostat would not heat a cold house to a set point under its temperature."""
        if (rooms.indoor_c < rooms.min_c - _STEP_K).any():
            wanted = max(wanted, rooms.indoor_c.min() + PROPORTIONAL_BAND_K)
        return super().chosen(wanted, speed, rooms)

    def written(self, levers: Levers, orders: list[Order], rooms: Rooms) -> Levers:
        return replace(levers, room_setpoint_c=tuple(orders[unit].setting for unit in rooms.served_by))


class Thermostat(RoomSetpoint):
    """For a model that knows no water, and so cannot say what a curve would give."""

    regulated = False

    def chosen(self, wanted: float, speed: float, rooms: Rooms) -> float:
        return super().chosen(rooms.indoor_c.min() + max(PROPORTIONAL_BAND_K * speed, _STEP_K), speed, rooms)

    def resting(self, rooms: Rooms) -> float:
        settings = self.settings(rooms)
        return float(settings[settings <= rooms.indoor_c.min() - _STEP_K].max(initial=_LOWEST_C))
