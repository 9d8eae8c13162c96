"""Every real table. Expected values are copied from the raw files and converted by hand."""

import csv
import re
from datetime import datetime
from pathlib import Path

import pandas as pd
import pytest

from quietheat.sources.logs import log_from_frame
from quietheat.sources.tables import ReadOptions, read_table
from tests.sources.tables.reading import unused, warned, workbook

LIUYUN = ("indoor_temp_c", "outdoor_temp_c", "solar_w_m2", "modulation", "heat_kw", "power_kw")
AUXILIARY_KW = 0.0204986 + 0.5102041
NOISE, PRICE = "ambient_noise_dba", "price_per_kwh"


def liuyun(*values):
    return dict(zip(LIUYUN, values, strict=True))


# file: (flags, step, rows, a time in UTC, all of its row, one of the unused headers)
TABLES = {
    "boptest_runs/physxai_pid_data.csv": ({}, "15min", 1344, "2019-01-01 00:30", {
        "indoor_temp_c": 19.0777462, "outdoor_temp_c": 1, "solar_w_m2": 0, "modulation": 1,
        "power_kw": 3.4478645, PRICE: 0.2383}, "Target(T_zone)"),
    "boptest_runs/liuyun_Action_0_dataset.csv": (
        {}, "1h", 1441, "1970-02-01 01:00", liuyun(20.512006, 1.5, 0, 0, 0, 0), "Cop"),
    "boptest_runs/liuyun_Action_1_dataset.csv": (
        {}, "1h", 1441, "1970-04-02 00:00", liuyun(47.775903, 13.5, 0, 1, 11.571152, 5.012543 + AUXILIARY_KW),
        "Set_Heat_Temperature"),
    "boptest_runs/liuyun_Baseline_dataset.csv": (
        {"log_start": "2019-02-01"}, "1h", 1441, "2019-02-01 01:00",
        liuyun(21.420489, 1.5, 0, 0.52237, 6.53075, 2.161702 + AUXILIARY_KW), "Occupancy_Gain"),
    "boptest_runs/liuyun_evaluation_data.csv": (
        {"log_start": "2019-02-01", "stamped_at_end": True}, "1h", 1442, "2019-02-01 01:00",
        liuyun(21.473442, 1.6, 0, 0.342186, 4.919212, 1.784475 + AUXILIARY_KW), "Q_Heat_PumpreaQHeaPumCon_y"),
    "houses/armadillo_data_H2.csv": ({}, "30min", 233, "1970-01-01 00:30", {
        "indoor_temp_c": 26.631188, "outdoor_temp_c": 14.994806, "solar_w_m2": 14.226784, "heat_kw": 0}, None),
    "houses/lboro.csv": ({}, "1h", 648, "2014-03-15 22:00", {
        "indoor_temp_c": 22.652257, "outdoor_temp_c": 10.185522, "solar_w_m2": 0, "heat_kw": 3.35}, None),
    "houses/housetemp_hass.csv": (
        {}, "1min", 13014, "2025-11-11 18:01", {"indoor_temp_c": 22.22222, "outdoor_temp_c": 18.38889}, "solar_kw"),
    "houses/housetemp_occupied.csv": (
        {}, "1min", 5740, "2025-12-01 15:51", {"indoor_temp_c": 12.22222, "outdoor_temp_c": 6.11111}, "target_temp"),
    "houses/vaillant/energy_data_2024_ArothermPlus.csv": (
        {}, "24h", 366, "2024-01-01", {"heat_kw": 25 / 24, "power_kw": (6 + 4) / 24},
        "EarnedEnvironmentEnergy:Heating"),
    "houses/vaillant/system_data_2024.csv": ({}, "1h", 8784, "2024-12-31 23:00", {"outdoor_temp_c": 12.1}, None),
    "houses/vaillant/zone_0_data_2024.csv": (
        {}, "1h", 8784, "2024-01-01 01:00", {"indoor_temp_c": 18.9}, "RoomTemperatureSetpoint"),
    "houses/vaillant/domestic_hot_water_255_data_2024.csv": (
        {}, "1h", 8784, "2024-01-01", {"tank_temp_c": 54.3}, None),
    # 5.0 until 23:26:11, then 4.5
    "houses/nibe/outdoor_temperature.csv": (
        {}, "15min", 1092, "2025-11-09 23:15", {"outdoor_temp_c": (671 * 5 + 229 * 4.5) / 900}, None),
    "houses/nibe/room_temperature_BT50.csv": ({}, "15min", 1089, "2025-11-10 11:00", {"indoor_temp_c": 21.3}, None),
    # 31 Hz until 23:19:39, 37 until 23:22:39, 40 until 23:27:39, then 45
    "houses/nibe/compressor_frequency.csv": (
        {"max_hz": 120}, "15min", 1092, "2025-11-09 23:15",
        {"modulation": (279 * 31 + 180 * 37 + 300 * 40 + 141 * 45) / 900 / 120}, None),
    "houses/nibe/supply_line_BT2.csv": ({}, "15min", 1092, "2025-11-09 23:30", {"flow_temp_c": 31.7}, None),
    "houses/nibe/return_line_BT3.csv": ({}, "15min", 1091, "2025-11-09 23:45", {"return_temp_c": 30}, None),
    "houses/nibe/pump_speed_GP1.csv": (
        {}, "15min", 1092, "2025-11-10", {}, "[Heating medium pump speed (GP1)][%][43437]"),
    "noise/noisemonitor_laeq1m.csv": ({}, "1min", 16470, "2025-03-21 00:01:30", {NOISE: 48.363296}, None),
    # 2,210 days less an hour, and the last row
    "noise/dublin_raheny.csv": (
        {"timezone": "Europe/Dublin"}, "1h", 2210 * 24, "2020-03-29 01:00", {NOISE: 48.1}, "Unnamed: 0"),
    "noise/leuven_parkstraat.csv": (
        {"timezone": "Europe/Brussels"}, "1h", 7614, "2022-02-17 17:00", {NOISE: 48.2}, "laf50_per_hour"),
    "prices/entsoe_de_lu_2024.csv": ({}, "1h", 8784, "2024-03-31 01:00", {PRICE: 0.06498}, "Currency"),
    "prices/entsoe_de_lu_2023_15min.csv": ({}, "15min", 35040, "2022-12-31 23:15", {PRICE: -0.02995}, "BZN|DE-LU"),
    "prices/octopus_agile_2022_2023.csv": (
        {"timezone": "Europe/London"}, "30min", 19920, "2023-03-26 01:00", {PRICE: 0.2703},
        "Agile Export price (p/kWh)"),
}  # fmt: skip
# Blanks in each column: sentinels, frozen hours, missing days, prices not yet published, the repeated hour.
BLANKS = {
    "system_data_2024.csv": 68, "zone_0_data_2024.csv": 68, "energy_data_2024_ArothermPlus.csv": 9,
    "entsoe_de_lu_2024.csv": 2137, "octopus_agile_2022_2023.csv": 2, "liuyun_evaluation_data.csv": 1,
    "supply_line_BT2.csv": 1, "return_line_BT3.csv": 1,
    "outdoor_temperature.csv": 1, "room_temperature_BT50.csv": 1, "dublin_raheny.csv": 2210 * 24 - 51338 + 1,
}  # fmt: skip


def test_no_table_is_left_out(reference_data):
    folder = reference_data / "data"
    assert {path.relative_to(folder).as_posix() for path in folder.rglob("*.csv")} == set(TABLES)


@pytest.mark.parametrize("name", TABLES)
def test_recording(reference_data, name):
    flags, step, rows, time, expected, ignored = TABLES[name]
    table = read_table([reference_data / "data" / name], ReadOptions(**flags))
    assert (table.step, len(table.frame)) == (pd.Timedelta(step), rows)
    assert table.frame.loc[pd.Timestamp(time, tz="UTC")].to_dict() == pytest.approx(expected, abs=1e-5)
    assert set(table.frame.isna().sum()) <= {BLANKS.get(Path(name).name, 0)}
    assert ignored in unused(table) if ignored else not unused(table)


def typed(cell):
    """What a spreadsheet makes of a cell."""
    if re.fullmatch(r"-?\d+(\.\d+)?([eE][+-]?\d+)?", cell):
        return float(cell)
    if re.fullmatch(r"\d{4}-\d\d-\d\d [\d:]+", cell):
        return datetime.fromisoformat(cell)
    if day_first := re.fullmatch(r"(\d\d)/(\d\d)/(\d{4}) ([\d:.]+)", cell):
        return datetime.fromisoformat("{2}-{1}-{0} {3}".format(*day_first.groups()))
    return cell or None


def as_text(rows, separator, decimal, dates, encoding):
    def spelled(cell):
        if isinstance(cell, float):
            return repr(cell).removesuffix(".0").replace(".", decimal)
        return f"{cell:{dates}}" if isinstance(cell, datetime) else f'"{cell}"' if cell else ""

    return "\r\n".join(separator.join(map(spelled, row)) for row in rows).encode(encoding)


@pytest.mark.parametrize("name", TABLES)
def test_recording_saved_again(reference_data, name):
    lines = (reference_data / "data" / name).read_text(encoding="utf-8-sig").splitlines()[:400]
    separator = max("\t;,", key=lines[5].count)
    rows = [[typed(cell) for cell in row] for row in csv.reader(lines, delimiter=separator)]
    flags = TABLES[name][0]
    original = read_table([("original", "\n".join(lines).encode())], ReadOptions(**flags))
    for data in (
        workbook(Sheet1=rows),
        as_text(rows, ";", ",", "%d.%m.%Y %H:%M:%S", "cp1252"),
        as_text(rows, "\t", ".", "%m/%d/%Y %I:%M:%S %p", "utf-16"),
    ):
        again = read_table([("again", data)], ReadOptions(**flags))
        pd.testing.assert_frame_equal(again.frame, original.frame)
        assert unused(again) == unused(original)


def test_the_files_of_one_house_join(reference_data):
    houses = reference_data / "data" / "houses"
    vaillant = read_table(sorted((houses / "vaillant").iterdir()))
    assert vaillant.frame.loc["2024-01-01 01:00"].to_dict() == pytest.approx(
        {
            "indoor_temp_c": 18.9,
            "outdoor_temp_c": 8,
            "heat_kw": 25 / 24,
            "power_kw": 10 / 24,
            "tank_temp_c": 51.5,
        }
    )
    nibe = read_table(sorted((houses / "nibe").iterdir()))
    assert nibe.frame.iloc[-1, :2].to_dict() == {"indoor_temp_c": 21.1, "outdoor_temp_c": -2.4}
    assert warned(nibe, "--max-hz")


def test_boptest_results_count_fan_and_pump(reference_data):
    table = read_table([reference_data / "boptest" / "reference" / "results_peak_heat_day.csv"])
    assert table.frame["power_kw"].iloc[0] == pytest.approx(2.4443987 + AUXILIARY_KW)


def test_the_water_of_a_real_unit_reaches_the_log(reference_data):
    folders = reference_data / "data" / "houses" / "nibe", reference_data / "units" / "nibe_f730"
    table = read_table([path for folder in folders for path in folder.iterdir()], ReadOptions(max_hz=120))
    log, row = log_from_frame(table.frame), table.frame.index.get_loc("2025-11-09 23:45")
    assert (log.flow_temp_c[row, 0], log.return_temp_c[row, 0], log.tank_temp_c[row]) == (33.2, 30, 48.6)
    assert log.hot_water_share is None
