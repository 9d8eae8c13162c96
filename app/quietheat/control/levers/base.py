"""What the controller may know of a lever. The defaults are those of one that moves the unit's flow target."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from quietheat.control.learned import Order
from quietheat.control.site import Command
from quietheat.control.values import Levers
from quietheat.units import Bools, Floats, Ints

CURVE_ABOVE_BAND_K = 0.8
"""An installer's curve holds the room about this far above the band's lower bound."""


@dataclass(frozen=True)
class Rooms:
    """What a lever is set against. One entry a zone."""

    indoor_c: Floats
    min_c: Floats
    max_c: Floats
    served_by: tuple[int, ...]
    """The unit that heats each most."""


@dataclass(frozen=True)
class CurveGuess:
    """The first guess of the unit's own weather curve is the one that would hold the modelled house at ``room_c``."""

    room_c: float
    gain: float = 1.0
    """Kelvin of flow for each step of the setting."""
    gain_sd: float = 0.0


class Lever:
    obeyed: ClassVar[bool] = False
    """The unit runs at the very speed that it is given."""
    regulated: ClassVar[bool] = True
    """It chases a flow temperature by its own regulator."""
    limits_speed: ClassVar[bool] = False
    """It can hold the compressor under any speed."""
    starts: ClassVar[bool] = True
    """It can make the unit run."""
    stops: ClassVar[bool] = True
    """It can stop it at any time."""
    block_hours: ClassVar[float] = 0.0
    """For how long one that cannot can still block it."""
    stops_tank: ClassVar[bool] = False
    """Stopping the unit stops hot water too."""
    steps_to_stop: ClassVar[int] = 0
    neutral: ClassVar[float] = 0.0
    """The setting that the unit's own curve stands for."""

    def __init__(self, command: Command) -> None:
        self.command = command

    def settings(self, rooms: Rooms) -> Floats:
        """What it can be set to, rising."""
        return np.array([self.neutral])

    def curve_guess(self, min_c: float, max_c: float) -> CurveGuess | None:
        """None if the setting is the flow temperature itself."""
        return CurveGuess(min_c + CURVE_ABOVE_BAND_K)

    def may_stop(
        self, last: Order | None, starts_s: Ints, wanted: Bools, run_steps: tuple[int, int]
    ) -> Bools:
        """(N,). ``wanted`` says where a stop would be worth most; ``run_steps`` are still owed, and the shortest."""
        return np.full(len(wanted), self.stops)

    def chosen(self, wanted: float, speed: float, rooms: Rooms) -> float:
        """The setting for a unit that is to run at ``speed``, where its regulator would need ``wanted``."""
        settings = self.settings(rooms)
        return float(settings[np.abs(settings - wanted).argmin()])

    def resting(self, rooms: Rooms) -> float:
        """The setting while it is to stand: the lowest, at which its regulator winds up least."""
        return float(self.settings(rooms)[0])

    def written(self, levers: Levers, orders: list[Order], rooms: Rooms) -> Levers:
        """With this lever's own fields."""
        return levers
