"""Callers that do not keep to one call a quarter hour, and what their history becomes."""

from datetime import timedelta

import pytest

from quietheat.control.solve.planner import no_solver
from tests.service.support import MODEL, START, codes, serving, tables, write_site

SHORT = {"horizon_hours": 0.25}
PAIR = MODEL | {"a": [[[0.99, 0], [0, 0.99]]], "b": [[[0.35], [0.35]]], "c": [[0.01, 0.01]], "d": []}


def minute(number):
    return (START + timedelta(minutes=number)).isoformat()


def test_a_command_is_flagged_again_once_the_bms_may_hold_another(site):
    steps = (0, 1, 3, 4, 1, 4, 4, 5, 6)
    changed = [site.setpoint(step, 20)["changed"] for step in steps]
    # The first; after an expiry; a late one; the newest again, and its repetition.
    assert changed == [True, False, True, False, True, True, True, False, False]


@pytest.mark.parametrize(("limit", "writes"), [(None, 2), (12, 1)])
def test_a_call_every_minute_does_not_write_every_minute(new_site, limit, writes):
    site = new_site(command={"max_writes_per_day": limit})
    assert sum(site.setpoint(0, 23, time=minute(number))["changed"] for number in range(6)) == writes


CYCLING = {"heat_pump": {"min_modulation": 0.7, "min_run_minutes": 30, "min_off_minutes": 30}}


def test_a_start_holds_while_the_room_flickers(new_site):
    # One step at rest costs 0.18 K, so 20.1 °C needs the unit now, and 20.9 °C does not.
    site = new_site(**CYCLING, noise={"weight": 0})
    assert site.plan(0, 20.9)["modulation"] == 0
    replies = [site.setpoint(0, (20.1, 20.9)[number % 2], time=minute(number)) for number in range(6)]
    assert all(reply["modulation"] >= 0.7 for reply in replies)


def test_late_calls_leave_the_compressor_as_it_is_for_an_hour(new_site):
    site = new_site(**CYCLING)
    assert [site.setpoint(step, 23 - step / 4)["modulation"] > 0 for step in (0, 12)] == [False, True]
    assert [site.setpoint(step, 23)["modulation"] > 0 for step in (0, -8, -7, -6, -5)] == [True] * 4 + [False]


def test_an_hourly_callers_late_calls_leave_the_compressor_as_it_is_for_an_hour_too(new_site):
    site = new_site(**CYCLING)
    assert [site.setpoint(step, 23 - step / 4)["modulation"] > 0 for step in (0, 12)] == [False, True]
    assert [site.setpoint(step, 23)["modulation"] > 0 for step in (-8, -4)] == [True, False]


@pytest.mark.parametrize("apart_minutes", [5, 15, 30, 60])
def test_a_clock_that_was_set_back_is_believed_after_four_hours(new_site, apart_minutes):
    site = new_site(control=SHORT)
    site.setpoint(0, time=minute(720))
    minutes = range(0, 330, apart_minutes)
    late = [number for number in minutes if "call_out_of_order" in codes(site.setpoint(time=minute(number)))]
    assert late == list(range(0, late[-1] + 1, apart_minutes))
    assert 220 <= late[-1] <= 240


@pytest.mark.parametrize("apart_minutes", [5, 15, 30, 60])
def test_with_no_forecast_a_jump_outdoors_is_followed_at_12_k_an_hour(site, apart_minutes):
    def held_c(number, reading_c):
        reply = site.setpoint(
            time=minute(number), outdoor_temp_c=reading_c, forecast={"outdoor_temp_c": None}
        )
        return reply["plan"]["outdoor_temp_c"][-1]

    held_c(0, 5)
    assert [held_c(number, -15) for number in range(max(apart_minutes, 15), 61, apart_minutes)][-1] == -7


def test_an_hourly_caller_is_told_plainly_and_gets_every_command_flagged(site):
    replies = [site.setpoint(4 * hour, 20) for hour in range(5)]
    assert ["calls_too_rare" in codes(reply) for reply in replies] == [False] * 3 + [True] * 2
    assert all(reply["changed"] for reply in replies)
    assert "over 15 minutes apart" in site.send("POST", "/model/identify").json()["detail"]
    assert "calls_too_rare" not in codes(site.setpoint(17, 20))


def test_after_the_state_is_forgotten_it_is_still_the_oldest_rows_that_go(tmp_path):
    with serving(tmp_path, write_site(tmp_path, control=SHORT), solver=no_solver, history_days=1) as site:
        _, indoor_c = site.run(range(100))
        site.ok("DELETE", "/state")
        site.run(range(100, 196), indoor_c)
        times = [row["time"] for row in site.history()]
    assert len(times) < 196
    assert (
        times
        == [f"{START + timedelta(minutes=15 * step - 60):%Y-%m-%dT%H:%M:%S}Z" for step in range(196)][
            -len(times) :
        ]
    )
    assert len(times) >= 96


def test_only_rows_with_todays_zones_are_fitted(new_site):
    site = new_site(model=PAIR)
    for step in range(2):
        site.setpoint(step, [20, 21])
    site.ok("PUT", "", tables() | {"model": MODEL})
    site.run(range(2, 5))
    header, *rows = site.send("GET", "/history?format=csv&for_fitting=true").text.splitlines()
    assert (header.split(",")[:3], len(rows)) == (["time", "indoor_temp_c", "outdoor_temp_c"], 3)
    assert len(site.history()) == 5
