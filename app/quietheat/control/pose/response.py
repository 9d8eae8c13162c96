"""How the house answers to heating, apart from what it would do unheated.

The model is linear, so indoor temperature is a free response (state and weather) plus a forced one:

    x[k+1] = a x[k] + b drive[k],   x[0] = 0,   rise[k] = c x[k+1]

Index k of a temperature always means the end of step k.
"""

from dataclasses import dataclass, field

import numpy as np

from quietheat.building.linear import LinearModel, recur
from quietheat.units import Bools, Floats


@dataclass(frozen=True)
class Response:
    """The forced response, on the states that heating can reach."""

    a: Floats
    b: Floats
    c: Floats
    steps: int
    reached: Bools | slice = field(default_factory=lambda: slice(None))
    """Which of the model's states these are."""
    outlook: Floats = field(init=False, repr=False)
    """(steps, n, states): entry l is c aˡ, the temperature that a state leads to l steps later."""
    impulse: Floats = field(init=False, repr=False)
    """(steps, n, m): the rise in K, l steps after one step of unit drive has ended."""

    def __post_init__(self) -> None:
        pulse = np.zeros((self.steps, *self.c.shape))
        pulse[0] = self.c
        object.__setattr__(self, "outlook", accumulated(self.a.T, pulse))
        object.__setattr__(self, "impulse", self.outlook @ self.b)

    @classmethod
    def of(cls, system: LinearModel, steps: int) -> "Response":
        reached = (system.b != 0).any(axis=1)
        for _ in reached:
            reached = reached | (system.a[:, reached] != 0).any(axis=1)
        reached[0] |= not reached.any()
        return cls(
            system.a[np.ix_(reached, reached)], system.b[reached], system.c[:, reached], steps, reached
        )

    def states(self, drive: Floats) -> Floats:
        """(len(drive), states): the state at the end of each step."""
        return accumulated(self.a, drive @ self.b.T)


def free_states(system: LinearModel, state: Floats, outdoor_temp_c: Floats, solar_w_m2: Floats) -> Floats:
    """The state at the end of each step with all units off."""
    weather = np.column_stack([outdoor_temp_c, solar_w_m2, np.ones_like(outdoor_temp_c)])
    return accumulated(system.a, weather @ system.e.T, state)


def accumulated(a: Floats, pushes: Floats, start: Floats | None = None) -> Floats:
    """x[k] = a x[k−1] + pushes[k] from x[−1] = ``start``."""
    return recur(a, pushes[:1] if start is None else pushes[:1] + a @ start, pushes[1:])


def held(system: LinearModel, steps: int) -> tuple[Floats, Floats, Floats]:
    """(c_x, c_drive, c_weather) such that, after this many steps of constant inputs,

    indoor temperature = c_x · state + c_drive · drive + c_weather · [outdoor, solar, 1].
    """
    states, units = system.b.shape
    joint = np.eye(states + units + 3)
    joint[:states] = np.hstack([system.a, system.b, system.e])
    rows = system.c @ np.linalg.matrix_power(joint, steps)[:states]
    return rows[:, :states], rows[:, states : states + units], rows[:, states + units :]


# Long enough for today's stored heat to matter little, short enough for the estimated disturbance to matter.
_SETTLING_STEPS = 4 * 96


def holding_drive(
    system: LinearModel, state: Floats, weather: Floats, indoor_temp_c: Floats, full_drive: Floats
) -> Floats:
    """(m,): the constant drive that covers the modelled heat loss at this temperature and weather."""
    c_x, c_drive, c_weather = held(system, _SETTLING_STEPS)
    wanted_k = indoor_temp_c - c_x @ state - c_weather @ weather
    return np.asarray(np.clip(np.linalg.lstsq(c_drive, wanted_k, rcond=None)[0], 0.0, full_drive))
