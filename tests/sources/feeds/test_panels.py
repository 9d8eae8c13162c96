"""Against pvlib 0.16.1: `get_solarposition` (NREL's SPA), `erbs`, `haydavies`, `ross` at 44 °C and `pvwatts_dc`."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from quietheat.sources.feeds.panels import on_roof_w_m2, surplus_kw, towards_sun
from quietheat.sources.feeds.solar_settings import SolarSettings
from tests.sources.feeds.provider import unix

BERLIN, SYDNEY, DENVER, TROMSO = (52.52, 13.41), (-33.87, 151.21), (39.74, -104.99), (69.65, 18.96)


def surplus(when="2027-06-21T06:00", place=BERLIN, sun_w_m2=380, air_c=17, **table):
    settings = SolarSettings(**{"peak_kw": 4, "house_kw": 0} | table)
    return surplus_kw(settings, place, unix(when), np.array([sun_w_m2], float), np.array([air_c], float))[0]


@pytest.mark.parametrize(
    ("when", "place", "height_deg", "bearing_deg"),
    [
        ("2027-04-15T11:07:30", BERLIN, 47.253, 180.375),
        ("2027-12-21T11:07:30", BERLIN, 14.039, 180.763),
        ("2027-06-21T06:07:30", BERLIN, 27.306, 86.43),
        ("2027-07-01T02:07:30", SYDNEY, 32.964, 357.652),
        ("2040-02-29T21:22:30", DENVER, 34.009, 220.076),
        ("2027-06-21T22:37:30", TROMSO, 3.097, 358.042),
    ],
)
def test_the_sun_stands_where_pvlib_has_it(when, place, height_deg, bearing_deg):
    east, north, up = towards_sun(unix(when), *place)
    found = np.degrees([np.arcsin(up), np.arctan2(east, north)]) % 360
    assert found == pytest.approx([height_deg, bearing_deg], abs=0.02)  # the Almanac claims 0.01°


@pytest.mark.parametrize(
    ("when", "place", "sun_w_m2", "air_c", "azimuth_deg", "tilt_deg", "expected_kw"),
    [
        ("2027-04-15T11:00", BERLIN, 650, 14, "south", 35, 2.726),
        ("2027-12-21T11:00", BERLIN, 180, -2, 180, 35, 1.359),
        ("2027-06-21T06:00", BERLIN, 380, 17, "E", 45, 2.265),
        ("2027-06-21T06:00", BERLIN, 380, 17, "West", 45, 0.305),
        ("2027-10-03T13:30", BERLIN, 70, 9, "south-west", 20, 0.25),
        ("2027-07-01T02:00", SYDNEY, 520, 16, "north", 30, 2.672),
        ("2040-02-29T21:15", DENVER, 560, 3, 200, 90, 2.695),
    ],
)
def test_four_kilowatts_give_what_pvlib_says(
    when, place, sun_w_m2, air_c, azimuth_deg, tilt_deg, expected_kw
):
    made_kw = surplus(when, place, sun_w_m2, air_c, azimuth_deg=azimuth_deg, tilt_deg=tilt_deg)
    assert made_kw == pytest.approx(
        expected_kw, rel=0.005
    )  # pvlib has a longer series for the sun's distance


def test_roofs_add_the_inverter_caps_and_the_house_comes_first():
    roofs = {"peak_kw": [4, 8], "azimuth_deg": [90, 270], "tilt_deg": 45}
    assert surplus(**roofs) == pytest.approx(2.265 + 2 * 0.305, rel=0.005)
    assert surplus(**roofs, inverter_kw=2, house_kw=0.5) == 1.5
    assert surplus(**roofs, house_kw=3) == 0


@given(st.floats(0, 1500), st.integers(0, 2**31), st.floats(-90, 90), st.floats(0, 360), st.floats(0, 90))
def test_level_panels_get_the_global_sun_and_none_gets_the_impossible(
    sun_w_m2, unix_s, latitude, azimuth, tilt
):
    given_w_m2, times_s = np.array([sun_w_m2]), np.array([float(unix_s)])
    sun = towards_sun(times_s, latitude, 0)
    assert on_roof_w_m2(given_w_m2, times_s, sun, azimuth, 0) == pytest.approx(given_w_m2, abs=1e-6)
    assert 0 <= on_roof_w_m2(given_w_m2, times_s, sun, azimuth, tilt)[0] <= 1420 + 1.2 * sun_w_m2


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({}, "needs peak_kw"),
        ({"peak_kw": 4000}, "kW, not W"),
        ({"peak_kw": 4, "azimuth_deg": -45}, "azimuth_deg"),
        ({"peak_kw": 4, "azimuth_deg": "sunny"}, "clockwise from north"),
        ({"peak_kw": 4, "azimuth_deg": [90, 270]}, "as long as that of peak_kw"),
        ({"peak_kw": 4, "loss_percent": 0.14}, "14, not 0.14"),
        ({"peak_kw": 4, "latitude": 50}, "both latitude and longitude"),
    ],
)
def test_a_bad_table_is_refused_by_name(table, words):
    with pytest.raises(ValidationError, match=words):
        SolarSettings(**table)
