"""Judges indoor readings against the model: a jump that no house makes, and a sensor that has stopped or been moved."""

from dataclasses import dataclass, replace
from math import isnan, nan
from typing import Any

from quietheat.control.estimate.screen import INDOOR, Screen
from quietheat.control.state import Flat, Room
from quietheat.units import STEPS_PER_DAY

# A reading this far from both the estimate and the last believed one is sudden. It is believed once it has lasted:
# an hour if it moves as a room does, and two if it stands still or lies further off than any open door explains.
JUMP_K = 2.5
_UNBELIEVABLE_K = 10.0
_DOUBT_STEPS = 4
_LONG_DOUBT_STEPS = 8
_DRIFT_PER_BLIND_STEP_K = 0.1
# What radio sensors and gateways send for no value. A room that is really so cold soon reads otherwise.
_NO_VALUE_C = 0.0

# A flat reading is stuck once the model alone has moved the room by this much, and by two of the sensor's steps.
_STUCK_SPAN_K = 0.6
# In the three hours from a first reading the model drifts by as much again, as the walls' temperature is a guess.
_SETTLING_STEPS = 12
_FINE_K, _COARSE_K = 0.1, 0.25
# A fine sensor is also stuck after a flat day. Half a kelvin moves one that works well out of its flat range.
_TEST_RISE_K = 0.5

# No room moves this far in one step and stays there, but a sensor that is moved or recalibrated does.
_SHIFT_K = 1.2
_FAST_K = 0.4
_LEAST_SHIFT_K = 0.75
_SHIFT_KEPT_STEPS = 7 * STEPS_PER_DAY
# A jump from further off the usual temperature than this is more likely the end of a fault than its beginning.
_USUAL_RANGE_K = (-1.3, 3.5)


@dataclass(frozen=True)
class Expected:
    """What is known of a room without its sensor."""

    estimate_c: float
    modelled_rise_k: float
    """Since the last call, by the model alone."""
    usual_c: float
    """Just inside its band."""
    steps: int
    """Since the last call."""
    testable: bool
    """Whether a plan can raise a room that has long been flat, to see if its sensor follows."""


def _first_reading(screen: Screen, name: str, reading_c: float, usual_c: float) -> tuple[Room, float]:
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
    judged, used_c = _against_jumps(screen, name, room, reading_c, expected)
    if isnan(used_c):
        if name in screen.before:  # a gap frees no stuck sensor
            screen.after[name] = screen.before[name]
        return judged, nan
    # Until it has moved, a sensor is known to be fine only by a value that no coarse one shows.
    step_k = _FINE_K if room.resolution_k == 1 and used_c % 0.5 else max(judged.resolution_k, _FINE_K)
    flat = screen.before.get(name)
    settling = flat is not None and flat.first and flat.steps + expected.steps < _SETTLING_STEPS
    span_k = (1 + settling) * _STUCK_SPAN_K + 2 * step_k
    sensor = replace(
        INDOOR, field=name, stuck_span=span_k, restless=step_k < _COARSE_K, may_be_held=not expected.testable
    )
    stuck = screen.is_stuck(sensor, used_c, screen.moved_by(name, expected.modelled_rise_k))
    judged = _with(judged, stuck=stuck, **_shift(room, used_c, expected, step_k))
    return judged, nan if stuck else used_c


def _against_jumps(
    screen: Screen, name: str, room: Room, reading_c: float, expected: Expected
) -> tuple[Room, float]:
    if room.value is None:
        first, used_c = _first_reading(screen, name, reading_c, expected.usual_c)
        return _unseen(room, expected) if isnan(used_c) else first, used_c
    if isnan(reading_c):
        return _unseen(room, expected), nan
    if _is_sudden(room, reading_c, expected):
        return _sudden(screen, name, room, reading_c, expected)
    earlier_c = room.earlier_c
    if earlier_c is not None and abs(reading_c - earlier_c) <= JUMP_K:
        earlier_c = None
    return _believed(room, reading_c, earlier_c), reading_c


def rise_to_test_k(room: Room, flat: Flat | None) -> float:
    """How far to lift the band in the second half of a flat day, so that a room that is merely well held moves."""
    if flat is None or room.stuck or room.resolution_k >= _COARSE_K:
        return 0.0
    return _TEST_RISE_K * max(2 * flat.steps / STEPS_PER_DAY - 1, 0.0)


def feared_c(room: Room) -> float:
    """The sudden reading, once it has come twice and so may be true; else NaN."""
    return room.sudden_c[-1] if len(room.sudden_c) > 1 and room.sudden_c[-1] != _NO_VALUE_C else nan


def _with(room: Room, **changes: Any) -> Room:
    return room.model_copy(update=changes)


def _unseen(room: Room, expected: Expected) -> Room:
    sudden_steps = room.sudden_steps + expected.steps if room.sudden_c else 0
    return _with(room, doubted_steps=room.doubted_steps + expected.steps, sudden_steps=sudden_steps)


def _believed(room: Room, reading_c: float, earlier_c: float | None) -> Room:
    moved_k = room.resolution_k if room.value is None else abs(reading_c - room.value) or room.resolution_k
    return Room(value=reading_c, earlier_c=earlier_c, resolution_k=min(room.resolution_k, moved_k))


def _drift_k(room: Room, expected: Expected) -> float:
    """An unseen room may have drifted from its estimate, though not while its sensor was merely doubted."""
    doubting_steps = room.sudden_steps + expected.steps if room.sudden_c else 0
    blind_steps = max(room.doubted_steps + expected.steps - 1 - doubting_steps, 0)
    return JUMP_K if room.stuck else min(_DRIFT_PER_BLIND_STEP_K * blind_steps, JUMP_K)


def _is_sudden(room: Room, reading_c: float, expected: Expected) -> bool:
    as_before = room.value is not None and abs(reading_c - room.value) <= JUMP_K
    return not as_before and abs(reading_c - expected.estimate_c) > JUMP_K + _drift_k(room, expected)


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


def _shift(room: Room, reading_c: float, expected: Expected, step_k: float) -> dict[str, float]:
    """The sum of the sensor's jumps, after a reading that is believed. Only fast moves take one back."""
    if room.value is None:
        return {}
    moved_k = reading_c - room.value
    jumped = min(abs(moved_k), abs(reading_c - expected.estimate_c)) >= _SHIFT_K + step_k + _drift_k(
        room, expected
    )
    from_usual = _USUAL_RANGE_K[0] <= room.value - expected.usual_c <= _USUAL_RANGE_K[1]
    shift_k, steps = room.shift_k, room.shift_steps + expected.steps
    if jumped and (shift_k or from_usual):
        shift_k, steps = shift_k + moved_k, 0
    elif moved_k * shift_k < 0 and abs(moved_k) >= max(_FAST_K, 1.1 * step_k):
        shift_k += moved_k
    unshifted_c = room.unshifted_c if room.shift_k else room.value
    recovered = abs(shift_k) > JUMP_K and abs(reading_c - unshifted_c) < _LEAST_SHIFT_K
    if abs(shift_k) < _LEAST_SHIFT_K or recovered or steps > _SHIFT_KEPT_STEPS:
        return {}
    return {"shift_k": shift_k, "shift_steps": steps, "unshifted_c": unshifted_c}
