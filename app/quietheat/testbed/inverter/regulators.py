"""Three ways in which a unit chases its flow temperature. Each is a set of constants that makes a running regulator.

Speeds are shares of full speed, and each call is one minute.
"""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple


class Loop(NamedTuple):
    """What a regulator sees."""

    flow_c: float
    """In the house's circuit."""
    sensor_c: float
    """At the unit's outlet, whichever circuit it serves."""
    outdoor_c: float
    held: bool
    """The house gets no heat just now: it is blocked, or the tank has the unit."""
    speed: float
    """In the minute before."""
    target_c: float = 0.0
    fallen_k: float = 0.0
    """By how much the target has just been lowered."""


@dataclass(frozen=True)
class DegreeMinutes:
    """The integral of the flow less its target starts the compressor, sets its speed, and then calls the heater.

    The defaults follow a logged NIBE F730. It goes on falling while the house gets no heat, so a pause ends in a burst.
    """

    start_dm: float = -60.0
    slowest_dm: float = -100.0
    fastest_dm: float = -500.0
    speed_per_k: float = 0.04
    overshoot_k: float = 2.5
    rest_minutes: int = 5
    ramps: ClassVar = (0.05, 0.1)
    """Up and down, in a minute."""
    pump_overrun_minutes: ClassVar[int | None] = None
    """None: the pump never stops."""

    def started(self, slowest: float) -> "_DegreeMinutes":
        return _DegreeMinutes(self, slowest)


@dataclass(frozen=True)
class SlowPi:
    """A PI controller whose integral takes hours, as in OpenEnergyMonitor's simulator, whose figures the defaults are.

    It runs while its demand is over the lowest speed, with no hysteresis. The integral goes on while it is held.
    """

    speed_per_k: float = 0.059
    integral_hours: float = 2.8
    summer_c: float = 15.0
    rest_minutes: int = 10
    ramps: ClassVar = (0.02, 1.0)
    pump_overrun_minutes: ClassVar[int | None] = 5

    def started(self, slowest: float) -> "_SlowPi":
        return _SlowPi(self, slowest)


@dataclass(frozen=True)
class Hysteresis:
    """A thermostat on the flow that stops 2 K over its target, as Panasonic's Aquarea service manuals describe.

    In between, a quick PI controller sets the speed, and each run begins fast. The manuals give no figures for those.
    """

    stop_over_k: float = 2.0
    start_under_k: float = 3.0
    speed_per_k: float = 0.06
    integral_hours: float = 0.4
    start_speed: float = 0.45
    start_minutes: int = 8
    rest_minutes: int = 3
    ramps: ClassVar = (0.1, 0.1)
    pump_overrun_minutes: ClassVar[int | None] = None

    def started(self, slowest: float) -> "_Hysteresis":
        return _Hysteresis(self, slowest)


Regulator = DegreeMinutes | SlowPi | Hysteresis

_OVERSHOOT_MINUTES = 3
_TRIPPING_DROP_K = 3.0
_HEATER_AFTER_DM, _HEATER_STAGES, _STAGE_DM = 260.0, 3, 100.0
# Further over its target than this, the unit writes off its debt rather than run into the overshoot stop.
_EASING_ABOVE_K, _EASING_DM_PER_K = 1.5, 10.0


class _Running:
    """`demand` gives the speed that it wants, or 0, and the share of the heater."""

    def __init__(self, slowest: float) -> None:
        self._slowest, self._over_minutes = slowest, 0
        self.reset()

    def reset(self) -> None:
        self.integral, self._calling = 0.0, False

    def _overshot(self, over_k: float, most_k: float) -> bool:
        self._over_minutes = self._over_minutes + 1 if over_k > most_k else 0
        return self._over_minutes >= _OVERSHOOT_MINUTES


class _DegreeMinutes(_Running):
    def __init__(self, constants: DegreeMinutes, slowest: float) -> None:
        super().__init__(slowest)
        self._its = constants

    def demand(self, loop: Loop) -> tuple[float, float]:
        its, slowest, over_k = self._its, self._slowest, loop.flow_c - loop.target_c
        heater_dm = its.fastest_dm - _HEATER_AFTER_DM
        change = over_k + _EASING_DM_PER_K * max(over_k - _EASING_ABOVE_K, 0.0)
        # A pause winds it up to full speed, but does not by itself call the heater.
        lowest = min(self.integral, its.fastest_dm) if loop.held else heater_dm - _HEATER_STAGES * _STAGE_DM
        self.integral = min(max(self.integral + change, lowest), 0.0)
        if self._overshot(over_k, its.overshoot_k) or (loop.fallen_k >= _TRIPPING_DROP_K and over_k > 0):
            self.integral = 0.0
        self._calling = self.integral < 0 if self._calling else self.integral <= its.start_dm
        if not self._calling:
            return 0.0, 0.0
        debt = (self.integral - its.slowest_dm) / (its.fastest_dm - its.slowest_dm)
        speed = min(max(slowest + (1 - slowest) * debt - its.speed_per_k * over_k, slowest), 1.0)
        if self.integral > heater_dm or over_k >= 0:
            return speed, 0.0
        return speed, min((heater_dm - self.integral) // _STAGE_DM + 1, _HEATER_STAGES) / _HEATER_STAGES


class _SlowPi(_Running):
    def __init__(self, constants: SlowPi, slowest: float) -> None:
        super().__init__(slowest)
        self._its = constants

    def demand(self, loop: Loop) -> tuple[float, float]:
        its = self._its
        if loop.outdoor_c > its.summer_c:
            self.reset()
            return 0.0, 0.0
        proportional = its.speed_per_k * (loop.target_c - loop.sensor_c)
        self.integral = min(max(self.integral + proportional / its.integral_hours / 60, 0.0), 1.0)
        demand = min(proportional + self.integral, 1.0)
        return demand if demand >= self._slowest else 0.0, 0.0


class _Hysteresis(_Running):
    def __init__(self, constants: Hysteresis, slowest: float) -> None:
        super().__init__(slowest)
        self._its, self._minutes = constants, 0

    def demand(self, loop: Loop) -> tuple[float, float]:
        its, short_k = self._its, loop.target_c - loop.flow_c
        if self._overshot(-short_k, its.stop_over_k) or loop.held:
            self._calling = False
        elif not self._calling and short_k >= its.start_under_k:
            self._calling, self._minutes, self.integral = True, 0, self._slowest
        if not self._calling:
            return 0.0, 0.0
        self._minutes += 1
        proportional = its.speed_per_k * short_k
        # It winds up no further than the compressor can follow.
        highest = min(max(loop.speed, self._slowest) + its.ramps[0], 1.0)
        self.integral = min(
            max(self.integral + proportional / its.integral_hours / 60, self._slowest), highest
        )
        least = its.start_speed if self._minutes <= its.start_minutes else self._slowest
        return min(max(proportional + self.integral, least, self._slowest), 1.0), 0.0
