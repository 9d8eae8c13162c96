"""A plan's first step in the forms that real units take, and whether it is worth a write."""

import math

from pydantic import BaseModel

from quietheat.control.site import Command
from quietheat.control.values import Decision


class Levers(BaseModel):
    """One entry for each unit, or for each zone."""

    modulation: list[float]
    room_setpoint_c: list[float]
    quiet_level: list[int]


def levers(decision: Decision, command: Command) -> Levers:
    levels = [quiet_level(value, command.quiet_levels) for value in decision.modulation]
    return Levers(
        modulation=list(decision.modulation),
        room_setpoint_c=list(decision.room_setpoint_c),
        quiet_level=levels if command.quiet_levels else [],
    )


def quiet_level(modulation: float, ceilings: tuple[float, ...]) -> int:
    """The quietest level that still allows this modulation; 0 if none does."""
    return max(sum(ceiling >= modulation - 1e-6 for ceiling in ceilings) - 1, 0)


def power_cap_kw(power_kw: float) -> float:
    """Rounded up to the 0.01 kW that units take, so that the cap never cuts the plan."""
    return math.ceil(round(power_kw * 100, 4)) / 100


def worth_writing(new: Levers, written: Levers | None, command: Command) -> bool:
    """Held against the last command that was written, not the last one made, so that a slow drift adds up.

    A start, a stop and another quiet level always count.
    """
    if written is None or new.quiet_level != written.quiet_level:
        return True
    if [value > 0 for value in new.modulation] != [value > 0 for value in written.modulation]:
        return True
    if command.lever == "quiet_level":
        return False
    if command.lever == "room_setpoint":
        return _moved(new.room_setpoint_c, written.room_setpoint_c, command.dead_band_k)
    return _moved(new.modulation, written.modulation, command.dead_band)


def _moved(new: list[float], old: list[float], band: float) -> bool:
    return len(new) != len(old) or any(abs(a - b) > band + 1e-9 for a, b in zip(new, old, strict=True))
