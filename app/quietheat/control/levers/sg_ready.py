"""SG Ready blocks the unit for a while, or raises its set points. The unit stays in charge of the room."""

from dataclasses import replace

import numpy as np

from quietheat.control.learned import Order
from quietheat.control.levers.base import CURVE_ABOVE_BAND_K, CurveGuess, Lever, Rooms
from quietheat.control.values import Levers, SgReady
from quietheat.units import STEP_HOURS, STEP_SECONDS, Bools, Floats, Ints

LONGEST_BLOCK_STEPS = 8
"""The standard allows two hours. As long again passes before the next block."""
_STATES: tuple[SgReady, ...] = ("blocked", "normal", "raised")


class SgReadyLever(Lever):
    starts = stops = False
    stops_tank = True
    block_hours = LONGEST_BLOCK_STEPS * STEP_HOURS

    def settings(self, rooms: Rooms) -> Floats:
        return np.array([0.0, 1.0])

    def curve_guess(self, min_c: float, max_c: float) -> CurveGuess:
        # Units typically raise the room's set point by 2 K.
        return CurveGuess(min_c + CURVE_ABOVE_BAND_K, gain=4.0, gain_sd=2.0)

    def may_stop(
        self, last: Order | None, starts_s: Ints, wanted: Bools, run_steps: tuple[int, int]
    ) -> Bools:
        (owed, shortest), allowed, step = run_steps, np.zeros(len(wanted), dtype=bool), 0
        pause = max(LONGEST_BLOCK_STEPS, shortest)
        if last and last.switched_s is not None:
            since = int(starts_s[0] - last.switched_s) // STEP_SECONDS
            left = 0 if last.on else max(LONGEST_BLOCK_STEPS - since, 0)
            allowed[:left], step = True, max(pause - since, 0) if last.on else left + pause
        while step < len(wanted):
            # A run that the first step may have to begin must be able to last.
            if wanted[step] and (step >= shortest or not (step or owed)):
                allowed[step : step + LONGEST_BLOCK_STEPS] = True
                step += LONGEST_BLOCK_STEPS + pause
            else:
                step += 1
        return allowed

    def written(self, levers: Levers, orders: list[Order], rooms: Rooms) -> Levers:
        return replace(levers, sg_ready=tuple(_STATES[order.on + round(order.setting)] for order in orders))
