"""Exports that were once misread."""

import pandas as pd
import pytest

from quietheat.sources.tables import ReadOptions, read_table
from tests.sources.tables import exports
from tests.sources.tables.reading import column, warned

INDOOR, OUTDOOR, NOISE, PRICE = "indoor_temp_c", "outdoor_temp_c", "ambient_noise_dba", "price_per_kwh"
TRIAL = {INDOOR: [20.5], OUTDOOR: [3], "heat_kw": [4.8], "power_kw": [1.6]}

# file: (zone, --column, rows, first time in UTC, how each column begins)
CASES = {
    "trial-meters.csv": ("UTC", {}, 24, "2025-01-13 00:00", TRIAL),
    "trial-intervals.csv": ("UTC", {}, 24, "2025-01-13 00:00", TRIAL),
    "sparse-meter.csv": (None, {}, 37, "2025-01-13 00:00", {INDOOR: [20.5], "heat_kw": [3] * 36}),
    "nordpool-hours.csv": (
        "Europe/Stockholm", {PRICE: "SE3"}, 36, "2025-01-12 23:00", {PRICE: [0.05025 + k / 1000 for k in range(36)]}),
    "divisors.LOG": ("Europe/Helsinki", {}, 20, "2025-01-12 22:00", {INDOOR: [20.5], OUTDOOR: [3]}),
    "sun-kw-m2.csv": (None, {}, 24, "2025-01-13 00:00", {"solar_w_m2": [0] * 9 + [134, 247, 323, 350]}),
    "bms-trend.csv": (
        "America/Chicago", {INDOOR: "Value"}, 12, "2025-01-13 17:00",
        {INDOOR: [20.5, 20.63, 20.75, 20.84, 20.89, None]}),
    "influx-ha.csv": (None, {}, 12, "2025-01-13 00:00", {INDOOR: [20.5], OUTDOOR: [3]}),
    "summary-sheet.xlsx": ("Europe/Oslo", {}, 12, "2025-01-12 23:00", {NOISE: [50.1]}),
    "numbers-in-header.csv": ("Europe/Oslo", {}, 12, "2025-01-12 23:00", {NOISE: [50.1]}),
    "html-as-xls.xls": ("Europe/Oslo", {}, 12, "2025-01-12 23:00", {PRICE: [0.05025]}),
    "hours-across.csv": ("Europe/Madrid", {}, 24, "2025-01-12 23:00", {PRICE: [0.0605]}),
    "runtime-seconds.csv": (
        "America/Chicago", {}, 12, "2025-01-13 06:00", {INDOOR: [20], OUTDOOR: [5 / 3], "modulation": [1, 0.5, 0, 0]}),
    "laeq-with-bands.csv": ("Europe/London", {}, 12, "2025-01-13 00:00", {NOISE: [50]}),
    "running-laeq.txt": ("Europe/Zurich", {}, 12, "2025-01-12 23:15", {NOISE: [40, 52, 41]}),
    "price-unit-mid-header.csv": ("Europe/Berlin", {}, 12, "2025-01-12 23:00", {PRICE: [0.0605]}),
}  # fmt: skip


@pytest.fixture
def read_case(tmp_path):
    def read(name, **flags):
        path = tmp_path / name
        path.write_bytes(getattr(exports, path.stem.replace("-", "_"))())
        return read_table([path], ReadOptions(**flags))

    return read


@pytest.mark.parametrize("name", CASES)
def test_the_right_values_are_read(read_case, name):
    zone, columns, rows, first, expected = CASES[name]
    table = read_case(name, timezone=zone, columns=columns)
    assert (len(table.frame), table.frame.index[0]) == (rows, pd.Timestamp(first, tz="UTC"))
    for canonical, values in expected.items():
        assert column(table, canonical)[: len(values)] == pytest.approx(values)
    assert not warned(table, "which is too")


def test_a_tariff_register_is_no_price(read_case):
    table = read_case("tariff-register.csv", timezone="Europe/Zurich")
    assert table.frame.iloc[0].to_dict() == {"heat_kw": 3}


def test_watts_that_are_kilowatts(read_case):
    columns = {"power_kw": "WATT"}
    assert warned(read_case("watt-is-kw.csv", columns=columns), "too small", "--units power_kw=kW")
    assert (
        column(read_case("watt-is-kw.csv", columns=columns, units={"power_kw": "kW"}), "power_kw")[0] == 1.9
    )


def test_the_running_mean_is_questioned_when_it_is_asked_for(read_case):
    assert warned(read_case("running-laeq.txt", columns={NOISE: "LAeq"}), "running mean", "--column")
