"""Inputs that have broken heating controllers in the field, each through POST /setpoint.

Those that need a process of their own (a kill, a time limit, a thousand calls) are in test_process.py.
"""

import json
import math
import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import groupby

import numpy as np
import pytest

from quietheat.control.solve.planner import no_solver
from tests.service.support import STEPS, at, body, codes, message, warmer


def test_the_spring_clock_change_shortens_no_step_and_the_night_ends_by_the_wall_clock(new_site):
    limit = {"night_dba": 48, "night": "22:00-02:30"}
    site = new_site(control={"horizon_hours": 8}, noise={"limit": limit})
    plan = site.setpoint(time="2027-03-27T22:00:00+01:00", steps=32)["plan"]
    assert np.diff([datetime.fromisoformat(time).timestamp() for time in plan["time"]]).tolist() == [900] * 31
    # 02:30 does not exist: the clock leaps from 02:00, four hours in, to 03:00.
    assert plan["noise_cap_dba"] == [48] * 16 + [None] * 16


def test_a_stamp_without_an_offset_is_refused(site):
    response = site.send("POST", "/setpoint", body(time="2027-01-17T06:00:00"))
    assert response.status_code == 422
    assert response.json()["detail"].startswith("time: needs an offset")


def test_one_tariff_at_three_steps_gives_one_plan(new_site):
    def plan(minutes):
        prices = np.repeat([0.1, 0.4], 60 // minutes).tolist()
        return new_site().setpoint(forecast={"step_minutes": minutes, "price_per_kwh": prices})["plan"]

    assert plan(60)["price_per_kwh"] == [0.1] * 4 + [0.4] * 4
    assert plan(60) == plan(30) == plan(15) == plan(5)


def test_series_of_unequal_length_are_extended_and_flagged(new_site):
    uneven = {"outdoor_temp_c": [2] * 31, "ambient_noise_dba": []}
    reply = new_site(control={"horizon_hours": 8}).setpoint(steps=32, forecast=uneven)
    assert "31 of 32" in message(reply, "outdoor_forecast_short")
    assert "ambient_noise_dba has 0 value" in message(reply, "ambient_forecast_short")
    assert reply["plan"]["outdoor_temp_c"] == [2] * 32
    assert min(reply["plan"]["ambient_noise_dba"]) > 25


@pytest.mark.parametrize("nothing", [None, math.nan, math.inf, "unavailable", "NaN"])
def test_a_reading_with_no_value_is_estimated(site, nothing):
    _, indoor_c = site.run(range(2))
    names = ("outdoor_temp_c", "solar_w_m2", "ambient_noise_dba", "applied_modulation", "power_kw", "heat_kw")
    reply = site.setpoint(2, nothing, **dict.fromkeys(names, nothing))
    assert len([code for code in codes(reply) if code.endswith("_missing")]) == 7
    assert reply["indoor_estimate_c"] == pytest.approx(indoor_c, abs=0.01)
    assert site.history()[-1]["indoor_temp_c"] is None
    assert site.setpoint(3, 20)["modulation"] == pytest.approx(0.514, abs=0.02)


@pytest.mark.parametrize(("reading", "unit"), [(68, "°F"), (293.15, "kelvin")])
def test_a_temperature_in_another_unit_is_no_reading(site, reading, unit):
    site.setpoint(0, 20)
    reply = site.setpoint(1, reading)
    assert unit in message(reply, "indoor_temp_wrong_unit")
    assert reply["modulation"] == pytest.approx(0.514, abs=0.02)


@pytest.mark.parametrize(("price", "unit"), [(24.6, "cents"), (246, "MWh")])
def test_a_price_in_another_unit_is_flagged(new_site, price, unit):
    prices = {"price_per_kwh": [price] * STEPS}
    assert unit in message(new_site().setpoint(forecast=prices), "price_forecast_wrong_unit")
    assert new_site(checks={"max_price_per_kwh": 500}).setpoint(forecast=prices)["warnings"] == []


def test_a_negative_price_preheats_inside_the_band_and_the_cap(new_site):
    site = new_site(comfort={"max_c": 20.5}, noise={"weight": 0, "limit": {"night_dba": 54}})
    plan = site.setpoint(time="2027-01-17T02:00:00+01:00", forecast={"price_per_kwh": [-0.05] * STEPS})[
        "plan"
    ]
    assert plan["price_per_kwh"] == [-0.05] * STEPS
    assert max(plan["indoor_temp_c"]) == pytest.approx(20.5, abs=0.01)
    assert max(level or 0 for level in plan["noise_dba"]) <= 54 + 1e-4


@pytest.mark.parametrize(
    ("indoor_c", "modulation", "violated"), [(19, 1, True), (21, 0.543, False), (27, 0, True)]
)
def test_a_house_outside_its_band_gets_a_command(new_site, indoor_c, modulation, violated):
    reply = new_site(comfort={"min_c": 21}).setpoint(indoor_temp_c=indoor_c)
    assert reply["modulation"] == pytest.approx(modulation, abs=0.01)
    assert ("comfort_violation" in codes(reply)) == (reply["costs"]["discomfort_kh"] > 0.01) == violated


@pytest.mark.parametrize(
    "change",
    [
        {"indoor_temp_c": 20.6},
        {"forecast": {"outdoor_temp_c": [-5] * STEPS}},
        {"forecast": {"solar_w_m2": [500] * STEPS}},
        {"forecast": {"price_per_kwh": [0.1] * 4 + [0.9] * 4}},
        {"forecast": {"ambient_noise_dba": [70] * 4 + [30] * 4}},
        {"forecast": {"comfort_min_c": [20.4] * STEPS}},
    ],
)
def test_a_second_call_with_one_input_changed_plans_as_if_it_were_the_first(new_site, change):
    used, fresh = new_site(), new_site()
    for site in (used, fresh):
        site.setpoint(0)
    first = used.setpoint(1)
    second = used.setpoint(1, **change)
    assert second["plan"] == fresh.setpoint(1, **change)["plan"]
    assert second["plan"]["modulation"] != first["plan"]["modulation"]


def test_run_and_rest_times_hold_across_a_day_of_calls(new_site):
    unit = {"min_modulation": 0.7, "min_run_minutes": 60, "min_off_minutes": 45}
    site, indoor_c, running = new_site(heat_pump=unit, noise={"weight": 0}), 20.8, []
    for step in range(96):
        prices = [0.1 + 0.4 * ((step + ahead) % 2) for ahead in range(STEPS)]
        modulation = site.setpoint(step, indoor_c, forecast={"price_per_kwh": prices})["modulation"]
        indoor_c = warmer(indoor_c, modulation)
        running.append(modulation > 0)
    spells = [(on, len(list(spell))) for on, spell in groupby(running)][1:-1]
    assert len(spells) > 4
    assert all(length >= (4 if on else 3) for on, length in spells)


def test_a_defrost_is_no_stop_and_stays_out_of_fitting(new_site):
    site = new_site(heat_pump={"min_modulation": 0.3, "min_run_minutes": 30, "min_off_minutes": 60})
    site.run(range(2), 20)
    reply = site.setpoint(2, 19.9, applied_modulation=0, power_kw=1.5, heat_kw=-3)
    assert "defrost" in codes(reply)
    assert "applied_modulation_conflict" not in codes(reply)
    assert reply["modulation"] > 0
    site.run(range(3, 9), 20)
    rows = site.history(for_fitting=True)
    assert [row["modulation"] is None for row in rows[:3]] == [False, True, True]
    assert rows[-2]["modulation"] is not None


def test_history_records_what_was_applied(site):
    commanded = site.setpoint(0, 20.12)["modulation"]
    reply = site.setpoint(1, 20.3, applied_modulation=1.0, power_kw=3.4)
    assert "applied_modulation_conflict" in codes(reply)
    row = site.history()[0]
    assert (row["commanded_modulation"], row["modulation"], row["power_kw"]) == (commanded, 1.0, 3.4)
    assert row["noise_dba"] == 60


def test_a_stuck_sensor_is_flagged_and_the_house_gets_its_heat_loss(site):
    replies = [site.setpoint(step, 19.0) for step in range(44)]
    assert replies[0]["modulation"] == 1
    assert "indoor_temp_stuck" in codes(replies[25])
    assert np.mean([reply["modulation"] for reply in replies[36:]]) == pytest.approx(0.51, abs=0.15)
    assert not any(row["learnable"] for row in site.history()[26:])


def test_a_coarse_sensor_in_a_steady_room_is_no_fault(site):
    assert all(site.setpoint(step, 20.0)["warnings"] == [] for step in range(32))


def test_a_provider_that_times_out_once_degrades_one_reply(new_site):
    answer = threading.Event()

    class Street(BaseHTTPRequestHandler):
        def do_GET(self):
            answer.wait(60)
            content = json.dumps(
                {"start": at(0), "step_minutes": 15, "ambient_noise_dba": [51] * 400}
            ).encode()
            self.send_response(200)
            self.send_header("Content-Length", str(len(content)))
            self.end_headers()
            self.wfile.write(content)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Street) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        site = new_site(
            ambient={"url": f"http://127.0.0.1:{server.server_port}/"}, control={"deadline_seconds": 6}
        )
        degraded = site.setpoint(forecast={"ambient_noise_dba": None})
        answer.set()
        normal = site.setpoint(forecast={"ambient_noise_dba": None})
        server.shutdown()
    assert {"feed_timeout", "ambient_forecast_missing"} <= codes(degraded)
    assert normal["plan"]["ambient_noise_dba"] == [51] * STEPS
    assert not codes(normal) - {"solver_fallback"}


def test_parallel_and_repeated_posts_advance_the_state_once(new_site, use_solver):
    crowded, calm = new_site(), new_site()
    for site in (crowded, calm):
        site.setpoint(0)
    with ThreadPoolExecutor(12) as threads:
        list(threads.map(lambda number: crowded.setpoint(1, 20 + number / 100), range(12)))
        replies = list(threads.map(lambda _: crowded.setpoint(1, 20.2), range(12)))
    assert all(reply == replies[0] for reply in replies)
    calm.setpoint(1, 20.2)
    assert crowded.plan(2)["plan"] == calm.plan(2)["plan"]
    assert crowded.history() == calm.history()
    use_solver(no_solver)
    assert crowded.setpoint(1, 20.2) == replies[0]
