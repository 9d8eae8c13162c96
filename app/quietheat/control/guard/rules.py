"""The reasons to hand back: how long each must have lasted, and what the owner is told."""

from dataclasses import dataclass

from quietheat.control.values import Remark


@dataclass(frozen=True)
class Rule:
    hours: float
    message: str


RULES = {
    "unit_cooling": Rule(0, "the unit is cooling, which quietheat does not plan."),
    "unit_off": Rule(0, "heating is switched off at the unit."),
    "unit_away": Rule(0, "the unit's own holiday mode is on."),
    "unit_fault": Rule(0, "the unit reports a fault. Look at its display for the error code."),
    "paused": Rule(0, "quietheat is paused."),
    "house_cold": Rule(
        0.75,
        "the room measures well under its comfort band. Look for an open window. If there is none, the heat loss "
        "that was given at set-up may be too low.",
    ),
    "house_stays_cool": Rule(
        4,
        "the room has stayed under its comfort band for hours, and is not warming. Check the heat loss that was "
        "given at set-up, and that the unit can heat as hard as it is asked to.",
    ),
    "house_hot": Rule(
        1,
        "the room measures well over its comfort band, and was still being heated. Check that the room sensor is "
        "away from sun and stoves.",
    ),
    "room_unseen": Rule(
        3,
        "there has been no room temperature to believe for hours. Check the room sensor, its battery and where it "
        "stands.",
    ),
    "unit_not_answering": Rule(
        3,
        "for hours the unit has not done what it was told. Check that it is switched on and takes outside commands, "
        "and that command.lever names what is written to it.",
    ),
    "tank_not_charging": Rule(
        1.25,
        "the tank was asked to charge, and has not warmed. Check that hot water is switched on at the unit, and the "
        "tank's sensor.",
    ),
    "tank_unseen": Rule(1.25, "there is no tank temperature to believe. Check the tank's sensor."),
}
ROOM_RULES = ("house_cold", "house_stays_cool", "house_hot", "room_unseen")
TANK_RULES = ("tank_not_charging", "tank_unseen")


def told(code: str, wait_hours: float = 0.0) -> Remark:
    """``wait_hours`` is the least time until quietheat tries again."""
    what = "Hot water is" if code in TANK_RULES else "The heat pump is"
    retry = f" quietheat tries again in {wait_hours:g} h at the earliest." if wait_hours > 0 else ""
    return Remark(code, f"{what} on its own settings: {RULES[code].message}{retry}")
