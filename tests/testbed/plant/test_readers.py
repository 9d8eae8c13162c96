import calendar

import numpy as np
import pytest

from quietheat.errors import InputError
from quietheat.testbed.emulator.case import EmulatedCase
from quietheat.testbed.emulator.readers import read_prices, read_weather

LOCATION = "LOCATION,Liège,-,BEL,made up,000000,50.6,5.6,1.0,70.0"
PRICE_HEADER = "time,PriceElectricPowerConstant,PriceElectricPowerDynamic,PriceElectricPowerHighlyDynamic"
PRICES = f"{PRICE_HEADER}\n0,0.25,0.2,0.1\n3600,0.25,0.3,-0.1\n31536000,0.25,0.3,0.1\n"


def fields(hour):
    """As many °C as the hour of the day, and sun only in the hour before noon."""
    sun = 400 * (hour % 24 == 12)
    return [hour % 24, -2, 80, 100000, 0, 0, 9999, sun, 0, sun, 0, 0, 0, 0, 180, 3, 5, 5, 10, 77777]


def mos():
    rows = ["\t".join(map(str, [hour * 3600.0, *fields(hour)])) for hour in range(8760)]
    return ["#1", "double tab1(8760,30)", f"#{LOCATION}", *rows]


def epw(year=2019):
    days = [(month, day + 1) for month in range(1, 13) for day in range(calendar.monthrange(year, month)[1])]
    rows = [[year, *day, hour, 60, "?9", *fields(hour)] for day in days for hour in range(1, 25)]
    return [LOCATION, "DATA PERIODS,1,1,Data,Sunday, 1/ 1,12/31", *(",".join(map(str, row)) for row in rows)]


def saved(tmp_path, lines, encoding="utf-8", newline="\n"):
    path = tmp_path / "file"
    path.write_text(lines if isinstance(lines, str) else "\n".join(lines), encoding, newline=newline)
    return path


@pytest.mark.parametrize(
    ("lines", "encoding"), [(mos, "utf-8-sig"), (epw, "cp1252"), (lambda: epw(2020), "utf-16")]
)
def test_weather_lands_at_the_right_time(tmp_path, lines, encoding):
    case = EmulatedCase(weather=saved(tmp_path, lines(), encoding, "\r\n"))
    case.initialize(100 * 86400, 0)
    day = case.forecast(["TDryBul", "HGloHor", "lat", "HHorIR"], 23 * 3600, 1800)
    np.testing.assert_allclose(day["TDryBul"][::2], np.arange(24) + 273.15)
    assert day["HGloHor"][23] == max(day["HGloHor"]) == pytest.approx(400)  # 11:30
    assert day["lat"][0] == pytest.approx(np.radians(50.6))
    assert 200 < day["HHorIR"][0] < 350  # missing in the file, so worked out


def test_a_short_gap_is_bridged(tmp_path):
    lines = epw()
    lines[6] = lines[6].replace("?9,5,", "?9,99.9,")
    assert read_weather(saved(tmp_path, lines)).air_c[4:7].tolist() == [4, 5, 6]


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda lines: [], "not a .mos or EPW"),
        (lambda lines: lines[1:], "LOCATION"),
        (lambda lines: lines[:1], "0 rows"),
        (lambda lines: lines[:100], "98 rows"),
        (lambda lines: [*lines[:-1], lines[-1][:30]], "line 8762: the row ends"),
        (lambda lines: [*lines[:9], lines[10], lines[9], *lines[11:]], "line 10: rows must run hour by hour"),
        (lambda lines: [line.replace(",-2,", ",dry,") for line in lines], "line 3: dew_point_c is 'dry'"),
        (lambda lines: [line.replace(",-2,", ",271,") for line in lines], "dew_point_c is 271"),
    ],
)
def test_damaged_weather_names_the_cause(tmp_path, damage, cause):
    with pytest.raises(InputError, match=cause):
        read_weather(saved(tmp_path, damage(epw())))


@pytest.mark.parametrize(
    "text", [PRICES, PRICES.replace(",", ";").replace(".", ","), f"Tariffs\n\n{PRICES},,,"]
)
def test_prices_hold_until_the_next_row(tmp_path, text):
    spot = read_prices(saved(tmp_path, text, "utf-16"))["PriceElectricPowerHighlyDynamic"]
    assert spot[:6].tolist() == [0.1, 0.1, 0.1, 0.1, -0.1, -0.1]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time,price\n0,1", "not a BOPTEST price file"),
        (PRICE_HEADER, "has no rows"),
        (PRICES.replace("HighlyDynamic", "Spot"), "PriceElectricPowerHighlyDynamic is missing"),
        (PRICES.replace("31536000", "7200"), "runs from 0 to 7200 s"),
        (PRICES.replace("\n3600", "\n0"), "line 3: the time does not rise"),
        (PRICES.replace("-0.1", "nan"), "line 3: .* not a number"),
        (PRICES.replace(".", ","), "line 2: more fields"),
    ],
)
def test_damaged_prices_name_the_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read_prices(saved(tmp_path, text))


@pytest.mark.parametrize(("separator", "decimal"), [(";", ","), ("\t", ".")])
def test_weather_that_a_spreadsheet_has_saved(tmp_path, separator, decimal):
    lines = [line.replace(",-2,", ",-2.5,").replace(",", separator).replace(".", decimal) for line in epw()]
    grouped = "7.500" if decimal == "," else "7,500"
    weather = read_weather(saved(tmp_path, [line.replace("77777", grouped) for line in lines]))
    assert weather.ceiling_m[0] == 7500
    assert (weather.location.latitude_deg, weather.dew_point_c[0], weather.air_c[5]) == (50.6, -2.5, 5)
