"""Judges indoor readings against the model: a jump that no house makes, and a sensor that has stopped."""

from dataclasses import dataclass
from math import isnan, nan
from typing import Any

from quietheat.control.estimate.screen import Screen
from quietheat.control.state import Room

# A reading this far from both the estimate and the last believed one is sudden. It is believed once it has lasted:
# an hour if it moves as a room does, and two if it stands still or lies further off than any open door explains.
JUMP_K = 2.5
_UNBELIEVABLE_K = 10.0
_DOUBT_STEPS = 4
_LONG_DOUBT_STEPS = 8
_DRIFT_PER_BLIND_STEP_K = 0.1
# What radio sensors and gateways send for no value. A room that is really so cold soon reads otherwise.
_NO_VALUE_C = 0.0

# A flat reading is stuck if the model says that the room moved by more than a coarse sensor hides: within the
# window, or less under strong heating, or much more since it went flat.
_WINDOW_STEPS = 23
_HIDDEN_K = 1.2
_STRONG_HEATING = 0.75
_HIDDEN_WHILE_HEATING_K = 0.45
_HIDDEN_IN_ALL_K = 3.0
# And sooner, if strong heating or none at all has moved it by this much more than the sensor's own steps hide.
_SOONEST_STEPS = 8
_NO_HEATING = 0.02
_SOME_HEATING = 0.5
_BEYOND_DOUBT_K = 0.7


@dataclass(frozen=True)
class Expected:
    """What is known of a room without its sensor."""

    estimate_c: float
    modelled_c: float
    """From the model alone."""
    usual_c: float
    """Just inside its band."""
    heating: float
    """The mean modulation of the step that just ended; NaN if unknown."""
    steps: int
    """Since the last call."""


def first_reading(screen: Screen, name: str, reading_c: float, usual_c: float) -> tuple[Room, float]:
    """With nothing to hold it against, a reading is believed. One far from the band may yet be taken back."""
    if reading_c == _NO_VALUE_C:
        screen.warn("indoor_temp_conflict", f"{name} is exactly 0, and counts as no reading until it moves.")
    if isnan(reading_c) or reading_c == _NO_VALUE_C:
        return Room(), nan
    return Room(
        value=reading_c, earlier_c=usual_c if abs(reading_c - usual_c) > 2 * JUMP_K else None
    ), reading_c


def judge(screen: Screen, name: str, room: Room, reading_c: float, expected: Expected) -> tuple[Room, float]:
    """What to remember of a sensor, and its reading if that is to be used, else NaN."""
    if room.value is None:
        first, used_c = first_reading(screen, name, reading_c, expected.usual_c)
        return _unseen(room, expected) if isnan(used_c) else first, used_c
    if isnan(reading_c):
        return _unseen(room, expected), nan
    if reading_c == room.value:
        return _flat(screen, name, room, reading_c, expected)
    if _is_sudden(room, reading_c, expected):
        return _sudden(screen, name, room, reading_c, expected)
    earlier_c = room.earlier_c
    if earlier_c is not None and abs(reading_c - earlier_c) <= JUMP_K:
        earlier_c = None
    return _believed(room, reading_c, earlier_c), reading_c


def feared_c(room: Room) -> float:
    """The sudden reading, once it has come twice and so may be true; else NaN."""
    return room.sudden_c[-1] if len(room.sudden_c) > 1 and room.sudden_c[-1] != _NO_VALUE_C else nan


def _with(room: Room, **changes: Any) -> Room:
    return room.model_copy(update=changes)


def _unseen(room: Room, expected: Expected) -> Room:
    sudden_steps = room.sudden_steps + expected.steps if room.sudden_c else 0
    return _with(room, doubted_steps=room.doubted_steps + expected.steps, sudden_steps=sudden_steps)


def _believed(room: Room, reading_c: float, earlier_c: float | None) -> Room:
    moved_k = room.resolution_k if room.value is None else abs(reading_c - room.value)
    return Room(value=reading_c, earlier_c=earlier_c, resolution_k=min(room.resolution_k, moved_k))


def _is_sudden(room: Room, reading_c: float, expected: Expected) -> bool:
    """An unseen room may have drifted from its estimate, though not while its sensor was merely doubted."""
    doubting_steps = room.sudden_steps + expected.steps if room.sudden_c else 0
    blind_steps = max(room.doubted_steps + expected.steps - 1 - doubting_steps, 0)
    drift_k = JUMP_K if room.stuck else min(_DRIFT_PER_BLIND_STEP_K * blind_steps, JUMP_K)
    as_before = room.value is not None and abs(reading_c - room.value) <= JUMP_K
    return not as_before and abs(reading_c - expected.estimate_c) > JUMP_K + drift_k


def _sudden(
    screen: Screen, name: str, room: Room, reading_c: float, expected: Expected
) -> tuple[Room, float]:
    def warn(outcome: str) -> None:
        facts = f"{name} reads {reading_c:g} where the model expected {expected.estimate_c:.1f} °C."
        screen.warn("indoor_temp_conflict", f"{facts} {outcome}")

    earlier_c = room.earlier_c
    if earlier_c is not None and abs(reading_c - earlier_c) <= max(
        JUMP_K, abs(expected.estimate_c - earlier_c) / 3
    ):
        warn("That is back at a likelier level, and is believed.")
        return _believed(room, reading_c, None), reading_c

    room = _unseen(room, expected)
    if room.sudden_c and abs(reading_c - room.sudden_c[-1]) <= JUMP_K:
        room = _with(room, sudden_c=(*room.sudden_c, reading_c)[-_LONG_DOUBT_STEPS:])
    else:
        room = _with(room, sudden_c=(reading_c,), sudden_steps=0)
    like_a_room = len(set(room.sudden_c)) > 1 and abs(reading_c - expected.estimate_c) < _UNBELIEVABLE_K
    if room.sudden_steps < (_DOUBT_STEPS if like_a_room else _LONG_DOUBT_STEPS) or reading_c == _NO_VALUE_C:
        warn("Until it lasts, or returns, the estimate stands and noise caps hold.")
        return room, nan
    warn("It has lasted, and is believed.")
    # A cold level is never returned to on one reading: that could outrank a cap.
    not_cold = expected.estimate_c > min(reading_c, expected.usual_c - JUMP_K)
    return _believed(room, reading_c, expected.estimate_c if not_cold else None), reading_c


def _flat(screen: Screen, name: str, room: Room, reading_c: float, expected: Expected) -> tuple[Room, float]:
    room = _with(
        room,
        modelled_c=(*room.modelled_c, expected.modelled_c)[-_WINDOW_STEPS - 1 :],
        heating=(*room.heating, _SOME_HEATING if isnan(expected.heating) else expected.heating)[
            -_WINDOW_STEPS:
        ],
        doubted_steps=0,
        sudden_c=(),
        sudden_steps=0,
    )
    if not (room.stuck or _beyond_doubt(room) or _should_have_moved(room)):
        return room, reading_c
    screen.warn(
        "indoor_temp_stuck",
        f"{name} has stayed at exactly {reading_c:g} while the room must have changed. Until it moves, "
        "the modelled heat loss is supplied and nothing is learned.",
    )
    return _with(room, stuck=True), nan


def _beyond_doubt(room: Room) -> bool:
    """A heavy house under steady control is flat for hours too, but its model then says the same."""
    if len(room.heating) < _SOONEST_STEPS:
        return False
    rise_k, heating = room.modelled_c[-1] - room.modelled_c[0], sum(room.heating) / len(room.heating)
    forced = heating >= _STRONG_HEATING if rise_k > 0 else heating <= _NO_HEATING
    return forced and abs(rise_k) > _BEYOND_DOUBT_K + room.resolution_k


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
