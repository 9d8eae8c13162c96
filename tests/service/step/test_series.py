"""Series in a request: how they are laid on the plan's steps, and each way in which they go wrong."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from quietheat.service.step.resampling import align, extended
from tests.service.support import STEPS, at, codes, message

GOOD = {
    "outdoor_temp_c": ("outdoor_forecast", 2),
    "solar_w_m2": ("solar_forecast", 0),
    "price_per_kwh": ("price_forecast", 0.3),
    "ambient_noise_dba": ("ambient_forecast", 45),
    "comfort_min_c": ("comfort_forecast", 20),
    "comfort_max_c": ("comfort_forecast", 24),
}


@given(st.lists(st.integers(0, 90), max_size=30), st.integers(-100, 100), st.integers(1, 90))
def test_alignment_equals_a_count_minute_by_minute(values, offset_minutes, step_minutes):
    def held(step):
        indices = [(minute - offset_minutes) // step_minutes for minute in range(15 * step, 15 * step + 15)]
        return [values[index] for index in indices if 0 <= index < len(values)] or [math.nan]

    for merge, by_hand in (
        ("mean", np.mean),
        ("highest", max),
        ("energy", lambda levels: 10 * math.log10(np.mean([10 ** (level / 10) for level in levels]))),
    ):
        aligned = align(np.array(values, dtype=float), 60 * offset_minutes, 60 * step_minutes, 6, merge)
        assert aligned == pytest.approx([by_hand(held(step)) for step in range(6)], nan_ok=True)


def test_a_day_is_extended_by_the_day_before_and_sun_fades():
    day = np.arange(96.0)
    assert extended(np.r_[day, [np.nan] * 3])[-3:].tolist() == [0, 1, 2]
    assert extended(np.array([np.nan, 4, np.nan, 6, np.nan])).tolist() == [4, 4, 4, 6, 6]
    assert extended(np.r_[400, [np.nan] * 9], fading=True).tolist() == [
        400,
        350,
        300,
        250,
        200,
        150,
        100,
        50,
        0,
        0,
    ]


def test_a_series_may_begin_before_the_call(site):
    forecast = {"start": at(-6), "step_minutes": 60, "price_per_kwh": [0.1, 0.2, 0.3, 0.4]}
    reply = site.plan(forecast=forecast)
    assert reply["plan"]["price_per_kwh"] == [0.2, 0.2, 0.3, 0.3, 0.3, 0.3, 0.4, 0.4]
    assert reply["warnings"] == []


def test_a_comfort_bound_holds_at_both_ends_of_its_interval(site):
    plan = site.plan(forecast={"step_minutes": 60, "comfort_min_c": [19, 20.5]})["plan"]
    assert min(plan["indoor_temp_c"][3:]) >= 20.5 - 1e-4
    assert plan["comfort_min_c"][:4] == [19, 19, 19, 20.5]


@pytest.mark.parametrize("name", GOOD)
@pytest.mark.parametrize("fault", ["short", "gaps", "implausible"])
def test_each_fault_of_each_series_has_its_code_and_is_mended(site, name, fault):
    prefix, good = GOOD[name]
    series = {
        "short": [good] * 3,
        "gaps": [good, None, "unavailable", math.nan, *[good] * 4],
        "implausible": [good, -9999, *[good] * 6],
    }[fault]
    reply = site.plan(forecast={name: series})
    assert codes(reply) == {f"{prefix}_{fault}"}
    assert name in message(reply, f"{prefix}_{fault}")
    assert reply["plan"][name] == [good] * STEPS


@pytest.mark.parametrize(
    ("name", "default"),
    [("outdoor_temp_c", 5), ("solar_w_m2", 0), ("price_per_kwh", 0.3), ("ambient_noise_dba", None)],
)
def test_a_missing_series_gets_a_stated_default(site, name, default):
    reply = site.plan(forecast={name: None})
    assert codes(reply) == {f"{GOOD[name][0]}_missing"}
    assert default is None or reply["plan"][name] == [default] * STEPS


def test_without_a_forecast_the_last_outdoor_reading_is_held(site):
    none = {"outdoor_temp_c": None}
    assert site.setpoint(0, forecast=none, outdoor_temp_c=-8)["plan"]["outdoor_temp_c"] == [-8] * STEPS
    assert site.setpoint(1, forecast=none)["plan"]["outdoor_temp_c"] == [-8] * STEPS


def test_a_reading_that_jumps_moves_the_held_temperature_by_three_kelvin(site):
    none = {"outdoor_temp_c": None}
    site.setpoint(0, forecast=none, outdoor_temp_c=2)
    assert site.setpoint(1, forecast=none, outdoor_temp_c=-40)["plan"]["outdoor_temp_c"] == [-1] * STEPS


@pytest.mark.parametrize(
    ("name", "series", "unit"),
    [
        ("outdoor_temp_c", [275.15] * STEPS, "kelvin"),
        ("outdoor_temp_c", [35.6] * STEPS, "°F"),
        ("solar_w_m2", [60_000] * STEPS, "lux"),
        ("solar_w_m2", [0.1 * step for step in range(STEPS)], "kW/m²"),
        ("ambient_noise_dba", [0.004] * STEPS, "pascal"),
        ("comfort_min_c", [68] * STEPS, "°F"),
        ("comfort_max_c", [297.15] * STEPS, "kelvin"),
    ],
)
def test_a_series_in_another_unit_neither_freezes_nor_cooks_the_house(site, name, series, unit):
    reply = site.plan(forecast={name: series}, outdoor_temp_c=2)
    assert unit in message(reply, f"{GOOD[name][0]}_wrong_unit")
    assert 0.4 < np.mean(reply["plan"]["modulation"]) < 0.6  # the house needs 0.51


def test_a_forecast_that_turns_to_fahrenheit_is_caught_without_a_thermometer(site):
    site.setpoint(0)
    reply = site.setpoint(1, forecast={"outdoor_temp_c": [35.6] * STEPS})
    assert "outdoor_forecast_wrong_unit" in codes(reply)
    assert reply["plan"]["outdoor_temp_c"] == [2] * STEPS


def test_a_frozen_source_is_flagged_and_a_flat_one_is_not(site):
    frozen = {"outdoor_temp_c": [2, 2.1] * 4, "price_per_kwh": [0.3, 0.31] * 4}
    replies, _ = site.run(range(13), forecast=frozen)
    assert codes(replies[11]) == set()
    assert codes(replies[12]) == {"outdoor_forecast_stuck", "price_forecast_stuck"}


def test_a_crossed_band_gives_way_to_the_sites(site):
    reply = site.plan(forecast={"comfort_min_c": [24] * STEPS, "comfort_max_c": [19] * STEPS})
    assert codes(reply) == {"comfort_forecast_conflict"}
    assert (reply["plan"]["comfort_min_c"][0], reply["plan"]["comfort_max_c"][0]) == (20, 24)


def test_the_request_outranks_the_site_which_fills_what_is_left(new_site):
    site = new_site(price={"per_kwh": 0.2}, ambient={"profile_dba": [[0, 41]]})
    reply = site.plan(forecast={"price_per_kwh": [0.25] * 2, "ambient_noise_dba": None})
    assert reply["plan"]["price_per_kwh"] == [0.25] * 2 + [0.2] * 6
    assert reply["plan"]["ambient_noise_dba"] == [41] * STEPS
    assert codes(site.plan(forecast={"price_per_kwh": [2.0] * STEPS})) == {"price_forecast_conflict"}
