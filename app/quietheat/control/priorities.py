"""What outranks what. Code that must choose between two of these asks here."""

from enum import IntEnum


class Priority(IntEnum):
    """The greater one wins."""

    SAFETY_FLOOR = 8
    GUARD = 7
    """With the unit's own mode."""
    OVERRIDE = 6
    """It holds for its time whatever the room does, so the two above do not act on the room meanwhile."""
    NOISE_CAP = 5
    COMFORT_BAND = 4
    TANK_BAND = 3
    WRITE_LIMIT = 2
    QUIET_AND_BILL = 1
