"""The fixed interface of /setpoint and /plan."""

import math

import pytest

from tests.service.support import MODEL, START, STEPS, at, body, codes, message, serving, warmer


def test_the_command_is_the_least_heat_that_holds_the_band(site):
    reply = site.setpoint(indoor_temp_c=20)
    # 20 = 0.99 · 20 + 0.35 u + 0.01 · 2
    assert reply["modulation"] == pytest.approx(0.18 / 0.35, abs=1e-3)
    assert reply["power_kw"] == pytest.approx(3.5 * reply["modulation"], abs=1e-6)
    assert reply["noise_dba"] == pytest.approx(30 + 30 * reply["modulation"], abs=1e-5)
    assert (reply["status"], reply["warnings"]) == ("optimal", [])
    assert (reply["time"], reply["valid_until"]) == (at(0), at(1))
    assert {len(series) for series in reply["plan"].values()} == {STEPS}
    assert reply["plan"]["indoor_temp_c"][0] == pytest.approx(warmer(20, reply["modulation"]), abs=1e-6)
    assert reply["costs"]["bill"] == pytest.approx(0.25 * 0.3 * sum(reply["plan"]["power_kw"]), abs=1e-5)


def test_off_is_silent(site):
    reply = site.setpoint(indoor_temp_c=23)
    assert (reply["modulation"], reply["power_kw"], reply["noise_dba"]) == (0, 0, None)
    assert reply["plan"]["noise_dba"] == [None] * STEPS


@pytest.mark.parametrize(
    ("time", "start"),
    [
        ("2027-01-17T06:14:59.9+01:00", "2027-01-17T06:00:00+01:00"),
        ("2027-01-17T05:20:00Z", "2027-01-17T05:15:00+00:00"),
        ("1961-07-01T12:40:00+05:45", "1961-07-01T12:30:00+05:45"),
        ("0002-01-01T00:00:00Z", "0002-01-01T00:00:00+00:00"),
        ("9998-12-31T23:59:00Z", "9998-12-31T23:45:00+00:00"),
    ],
)
def test_a_call_belongs_to_the_step_that_contains_it(site, time, start):
    assert site.setpoint(time=time)["time"] == start
    assert len(site.history()) == 1


def test_the_demo_house_needs_only_a_temperature_and_says_what_it_assumed(tmp_path):
    with serving(tmp_path, clock=lambda: START.timestamp() + 400) as demo:
        reply = demo.ok("POST", "/setpoint", {"indoor_temp_c": 19})
    assert reply["time"] == at(0)
    assert reply["modulation"] > 0
    assert codes(reply) >= {"demo_house", "outdoor_forecast_missing", "price_forecast_missing"}


def test_plan_answers_like_setpoint_and_stores_nothing(site):
    site.setpoint(0)
    before = site.history()
    planned = site.plan(1, 20.05)
    assert site.history() == before
    assert planned["plan"] == site.setpoint(1, 20.05)["plan"]


def test_a_preview_needs_only_the_latest_step_and_changes_no_setting(site):
    assert site.ok("GET", "/latest") is None
    quiet_night = {"ambient_noise_dba": [60] * 4 + [30] * 4}
    reply = site.setpoint(forecast=quiet_night, outdoor_temp_c=None)
    latest = site.ok("GET", "/latest")
    assert latest["reply"] == reply
    assert site.ok("POST", "/plan", latest["request"])["plan"] == reply["plan"]
    loud = site.ok("POST", "/plan", latest["request"] | {"noise": {"weight": 0}})
    assert loud["costs"]["noise_cost"] > reply["costs"]["noise_cost"]
    assert reply["costs"]["quiet_cost"] == pytest.approx(
        reply["costs"]["bill"] - loud["costs"]["bill"], abs=0.01
    )
    assert site.ok("GET", "/quietness") == {"weight": 0.02, "cost": "excess"}


def test_saving_a_quietness_keeps_the_caps_and_replans_an_identical_call(new_site):
    site = new_site(noise={"limit": {"day_dba": 58}})
    site.setpoint()
    assert site.ok("PATCH", "/quietness", {"level": "cheapest"}) == {"level": "cheapest", "cost": "excess"}
    assert site.setpoint()["costs"]["weight"] == 0
    assert site.ok("GET", "")["noise"]["limit"]["day_dba"] == 58


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"indoor_temp": 20}, "indoor_temp: unknown key"),
        ({"indoor_temp_c": "warm"}, "indoor_temp_c"),
        ({"indoor_temp_c": True}, "indoor_temp_c"),
        ({"indoor_temp_c": 10**400}, "indoor_temp_c"),
        ({"indoor_temp_c": [20, 21]}, "indoor_temp_c: 2 value(s)"),
        ({"indoor_temp_c": [20] * 9}, "indoor_temp_c"),
        ({"applied_modulation": [0.1, 0.2]}, "applied_modulation"),
        ({"time": "yesterday"}, "time"),
        ({"time": 1800000000}, "time"),
        ({"noise": {"weight": 1}}, "noise: unknown key"),
        ({"\ud800": 1}, ""),
        ({"forecast": {"price": [1]}}, "forecast.price: unknown key"),
        ({"forecast": {"step_minutes": 0}}, "forecast.step_minutes"),
        ({"forecast": {"step_minutes": math.nan}}, "forecast.step_minutes"),
        ({"forecast": {"start": "2027-01-17T06:00"}}, "forecast.start"),
        ({"forecast": {"price_per_kwh": 0.3}}, "forecast.price_per_kwh"),
        ({"forecast": {"price_per_kwh": [0.3] * 3001}}, "forecast.price_per_kwh"),
        ({"forecast": {"comfort_min_c": [[19, 20]]}}, "forecast.comfort_min_c"),
    ],
)
def test_a_malformed_call_names_the_field_and_changes_nothing(site, change, field):
    response = site.send("POST", "/setpoint", body() | change)
    assert response.status_code == 422
    assert field in response.json()["detail"]
    assert site.history() == []


@pytest.mark.parametrize(
    ("content", "kind", "status", "words"),
    [
        (b"{}", "application/json", 422, "indoor_temp_c: required"),
        (b"", "application/json", 422, "body: required"),
        (b'{"indoor_temp_c": 20,}', "application/json", 422, "not valid JSON"),
        (b"[" * 100_000, "application/json", 400, "body"),
        (
            b'{"indoor_temp_c": 20}',
            "application/x-www-form-urlencoded",
            415,
            "-H 'Content-Type: application/json'",
        ),
        (b" " * 2**21, "application/json", 413, "limit"),
        (iter([b" " * 2**19] * 3), "application/json", 413, "limit"),
    ],
    ids=["empty", "none", "comma", "nested", "form", "large", "chunked"],
)
def test_a_body_that_cannot_be_read_is_explained(site, content, kind, status, words):
    response = site.client.post(f"{site.prefix}/setpoint", content=content, headers={"Content-Type": kind})
    assert response.status_code == status
    assert words in response.json()["detail"]


def test_two_zones_and_two_units_speak_in_lists(new_site):
    pair = {"a": [[[0.99, 0], [0, 0.99]]], "b": [[[0.35, 0], [0, 0.35]]], "c": [[0.01, 0.01]], "d": []}
    site = new_site(model=MODEL | pair, noise={"weight": 0})
    reply = site.setpoint(indoor_temp_c=[20, 21], forecast={"comfort_min_c": [[20, 21]] * STEPS})
    assert reply["modulation"] == pytest.approx([0.18 / 0.35, 0.19 / 0.35], abs=1e-3)
    assert reply["plan"]["indoor_temp_c"][0] == pytest.approx([20, 21], abs=1e-3)
    energies = [10 ** (3 + 3 * modulation) for modulation in reply["modulation"]]
    assert reply["noise_dba"] == pytest.approx(10 * math.log10(sum(energies)), abs=1e-4)
    assert "indoor_temp_c[1]" in message(site.setpoint(1, [20, None]), "indoor_temp_missing")
    header = site.send("GET", "/history?format=csv").text.partition("\n")[0].split(",")
    assert {"indoor_temp_c_1", "indoor_temp_c_2", "modulation_1", "modulation_2"} <= set(header)
