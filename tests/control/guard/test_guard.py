"""The guard alone, on readings that are written out by hand."""

from dataclasses import replace
from itertools import groupby
from math import nan

import numpy as np
import pytest

from quietheat.control.guard.guard import watched
from quietheat.control.guard.signs import Measured
from quietheat.control.site import Site
from quietheat.control.state import Asked, Watch
from quietheat.control.values import Override

START_S = 1_800_000_000
HEATING = Asked(
    least=(0.25,), most=(1,), heating=True, standing=False, charge_to_c=None, cap_dba=None, cap_speed=None
)
STANDING = HEATING.model_copy(update={"least": (0,), "most": (0,), "heating": False, "standing": True})
CHARGING = HEATING.model_copy(update={"charge_to_c": 50})
CAPPED = HEATING.model_copy(update={"most": (0.4,), "cap_dba": 35, "cap_speed": 0.4})
USUAL = Measured(0, "heating", None, np.array([20.0]), np.array([23.0]), None, True, False, False, nan)


def guarded(rooms_c, asked=HEATING, speed=0.5, *, minutes=15, override=None, tank_c=None, **facts):
    """For each call, why the unit or else the tank is handed back. Each argument is one value, or one a call."""
    tables = {"hot_water": {"volume_l": 200}} if tank_c is not None else {}
    site = Site(heat_pump={"sound_dba": [[0.25, 30], [1, 45]]}, command={"lever": "flow_temp"}, **tables)
    watch, reasons = Watch(), []
    for call, room_c in enumerate(rooms_c):

        def now(value, call=call):
            return value[call] if isinstance(value, list) else value

        measured = replace(
            USUAL,
            now_s=START_S + 60 * minutes * call,
            room_c=np.array([room_c]),
            speed=np.array([now(speed)]),
            tank_c=nan if tank_c is None else now(tank_c),
            **{name: now(value) for name, value in facts.items()},
        )
        watch = watched(site, Watch.model_validate_json(watch.model_dump_json()), measured, now(override))
        reasons.append(
            watch.unit.code if watch.released else watch.tank.code if watch.tank_released else None
        )
        watch = watch.model_copy(update={"asked": None if watch.released else now(asked)})
    return reasons


def first(reasons):
    return next(((call, reason) for call, reason in enumerate(reasons) if reason), None)


def falling(from_c, k_per_call, calls):
    return [round(from_c - k_per_call * call, 2) for call in range(calls)]


def test_a_room_that_falls_well_under_its_band_is_handed_back_at_the_third_reading():
    assert first(guarded(falling(20, 0.1, 20))) == (11, "house_cold")  # 19.1 at call 9


def test_airing_for_half_an_hour_is_no_reason():
    assert first(guarded([20.5, 20.5, 18.6, 18.9, 19.7, 20.1, 20.3])) is None


def test_a_cold_house_may_be_warmed_slowly_but_not_left_cold():
    assert first(guarded(falling(15, -0.02, 250))) is None
    assert first(guarded([15.0] * 30)) == (16, "house_stays_cool")
    assert first(guarded(falling(15, 0.1, 30))) == (8, "house_cold")


def test_a_band_that_steps_up_gives_the_room_time():
    band = [np.array([17.0])] * 4 + [np.array([20.0])] * 30
    assert first(guarded([17.2] * 4 + falling(17.2, -0.1, 30), min_c=band)) is None


def test_a_cap_explains_a_cool_house_down_to_the_floor_if_the_unit_runs_at_it():
    rooms_c = falling(20, 0.1, 60)
    assert first(guarded(rooms_c, CAPPED, 0.4)) == (48, "house_cold")  # 15.4 at call 46
    assert first(guarded(rooms_c, CAPPED, 0.25)) == (11, "house_cold")


def test_a_room_has_time_to_recover_after_a_cap():
    rooms_c = [*falling(20, 0.1, 24), *falling(17.6, -0.05, 60)]
    assert first(guarded(rooms_c, [CAPPED] * 24 + [HEATING] * 60, 0.4)) is None


def test_a_hot_house_is_handed_back_only_if_it_is_being_heated():
    assert first(guarded([24.0] * 12)) == (4, "house_hot")
    assert first(guarded([26.0] * 40, STANDING, 0.0)) is None


@pytest.mark.parametrize("minutes", [5, 15, 60])
def test_three_hours_without_a_room_are_counted_in_time(minutes):
    call, reason = first(guarded([20.5, *[nan] * 50], minutes=minutes))
    assert (call * minutes, reason) == (pytest.approx(180, abs=5), "room_unseen")


def test_it_stays_back_until_the_room_is_read_again():
    reasons = guarded([20.5, *[nan] * 200, 20.5])
    assert reasons[12:] == ["room_unseen"] * 189 + [None]


def test_a_unit_that_does_not_stop_or_does_not_start_is_handed_back():
    assert first(guarded([21.0] * 20, STANDING, 0.5)) == (12, "unit_not_answering")
    assert first(guarded([20.2] * 20, HEATING, 0.0)) == (12, "unit_not_answering")


def test_a_unit_that_slows_when_it_cannot_be_blocked_or_rests_in_a_warm_house_answers():
    assert first(guarded([21.0] * 40, STANDING, [0.6] + [0.4] * 39)) is None
    assert first(guarded([22.0] * 40, HEATING, 0.0)) is None


def test_a_meter_is_not_held_to_a_quiet_level():
    assert first(guarded([21.0] * 20, CAPPED, 0.7)) == (12, "unit_not_answering")
    assert first(guarded([21.0] * 20, CAPPED, 0.7, speed_is_read=False)) is None


def test_the_wait_doubles_up_to_two_days():
    reasons = guarded([21.0] * 900, STANDING, 0.5)
    waits_h = [len(list(spell)) / 4 for reason, spell in groupby(reasons) if reason]
    assert waits_h[:7] == [2, 4, 8, 16, 32, 48, 48]


@pytest.mark.parametrize(("later_c", "hours"), [(20.3, 2), (18.5, 14), (15.0, 2)])
def test_after_a_cold_it_waits_for_the_band_unless_the_unit_does_no_better(later_c, hours):
    reasons = guarded([20, 19, 19, 19, *[later_c] * 60])
    assert reasons.index(None, 3) == 3 + 4 * hours


@pytest.mark.parametrize("mode", ["cooling", "off", "away", "fault"])
def test_the_units_mode_outranks_an_override_and_ends_without_a_wait(mode):
    reasons = guarded([21.0] * 3, mode=["heating", mode, "heating"], override=Override((0.5,), 8))
    assert reasons == [None, f"unit_{mode}", None]


def test_an_override_holds_whatever_the_room_does_and_its_cold_is_not_held_against_the_plan():
    rooms_c = [*falling(20, 0.2, 30), *falling(14, -0.1, 30)]
    assert first(guarded(rooms_c, override=[Override((0,), 9)] * 30 + [None] * 30)) is None


def test_a_pause_ends_a_wait():
    orders = [None] * 13 + [Override((0,), 1, release=True), None]
    assert guarded([21.0] * 15, STANDING, override=orders)[-3:] == ["unit_not_answering", "paused", None]


def test_the_tank_alone_is_given_up_when_a_charge_does_not_come():
    assert first(guarded([21.0] * 20, CHARGING, tank_c=36.0)) == (5, "tank_not_charging")
    assert first(guarded([21.0] * 20, CHARGING, tank_c=36.0, at_tank=True)) == (13, "tank_not_charging")
    assert first(guarded([21.0] * 20, CHARGING, tank_c=falling(36, -0.2, 20))) is None
    assert first(guarded([21.0] * 20, CHARGING, tank_c=49.0)) is None
    assert first(guarded([21.0] * 20, tank_c=nan)) == (5, "tank_unseen")
