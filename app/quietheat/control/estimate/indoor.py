"""Judges indoor readings against the model: a jump that no house makes, and a sensor that has stopped."""

from math import isnan, nan

from quietheat.control.estimate.screen import Screen
from quietheat.control.state import Room

# A jump past the first is reported. Past the second it is not believed, until it has lasted an hour.
JUMP_K = 2.5
_UNBELIEVABLE_K = 10.0
_DOUBT_STEPS = 4
_DRIFT_PER_BLIND_STEP_K = 0.1

# A flat reading is stuck if the model says that the room moved by more than a coarse sensor hides: within the
# window, or less under strong heating, or much more since it went flat.
_WINDOW_STEPS = 23
_HIDDEN_K = 1.2
_STRONG_HEATING = 0.75
_HIDDEN_WHILE_HEATING_K = 0.45
_HIDDEN_IN_ALL_K = 3.0


def judge(
    screen: Screen,
    name: str,
    room: Room,
    reading_c: float,
    estimate_c: float,
    modelled_c: float,
    heating: float,
) -> tuple[Room, float]:
    """What to remember of a sensor, and its reading if that is to be used, else NaN.

    ``modelled_c`` comes from the model alone; ``heating`` is the mean modulation of the step that just ended.
    """
    if isnan(reading_c):
        return room.model_copy(update={"doubted_steps": room.doubted_steps + 1}), nan
    if reading_c == room.value:
        room = room.model_copy(
            update={
                "modelled_c": (*room.modelled_c, modelled_c)[-_WINDOW_STEPS - 1 :],
                "heating": (*room.heating, heating)[-_WINDOW_STEPS:],
                "doubted_steps": 0,
            }
        )
        if not (room.stuck or _should_have_moved(room)):
            return room, reading_c
        screen.warn(
            "indoor_temp_stuck",
            f"{name} has stayed at exactly {reading_c:g} while the room must have changed. Until it moves, "
            "the modelled heat loss is supplied and nothing is learned.",
        )
        return room.model_copy(update={"stuck": True}), nan

    surprise_k = abs(reading_c - estimate_c) - _DRIFT_PER_BLIND_STEP_K * room.doubted_steps
    if surprise_k > JUMP_K and not room.stuck:
        believed = surprise_k < _UNBELIEVABLE_K or room.doubted_steps >= _DOUBT_STEPS
        screen.warn(
            "indoor_temp_conflict",
            f"{name} reads {reading_c:g} where the model expected {estimate_c:.1f} °C. "
            + ("The reading is believed." if believed else "It is not believed unless it lasts an hour."),
        )
        if not believed:
            return room.model_copy(update={"doubted_steps": room.doubted_steps + 1}), nan
    return Room(value=reading_c), reading_c


def _should_have_moved(room: Room) -> bool:
    if len(room.modelled_c) <= _WINDOW_STEPS:
        return False
    rise_k = room.modelled_c[-1] - room.modelled_c[0]
    strong = sum(room.heating) >= _STRONG_HEATING * len(room.heating)
    return (
        abs(rise_k) > _HIDDEN_K
        or (strong and rise_k > _HIDDEN_WHILE_HEATING_K)
        or abs(room.modelled_c[-1] - room.modelled_start_c) > _HIDDEN_IN_ALL_K
    )
