"""Values against their header, and no column lost without a word."""

import numpy as np
import pytest

from tests.sources.tables.reading import column, log, read, unused, warned

DAY = [0] * 8 + [0.1, 0.3, 0.4, 0.3, 0.1] + [0] * 11


@pytest.mark.parametrize(
    ("header", "values", "phrases"),
    [
        ("Power (W)", [1.9, 0, 2.1], ("too small for a heat pump", "--units power_kw=kW")),
        ("Heat output (kW)", [300, 420, 380], ("too large", "--units heat_kw=W")),
        ("GHI (W/m²)", DAY, ("too small for the sun", "--units solar_w_m2=kW/m2")),
        ("Sun", [200, 210] * 13, ("never sets", "--column solar_w_m2=")),
        ("Price (EUR/MWh)", [0.21, 0.3], ("too small for a tariff", "--units price_per_kwh=EUR/kWh")),
        ("Price (EUR/kWh)", [21, 30], ("too large", "ct/kWh")),
        ("Tarif", [1, 2, 2, 1], ("left out", "--units price_per_kwh")),
        ("Room temperature (°F)", [20, 21], ("too small for a room", "--units indoor_temp_c=C")),
        ("Outdoor temperature (°C)", [45, 48, 41], ("too large", "--units outdoor_temp_c=F")),
        ("Power (kW)", [1 + k / 4 for k in range(24)], ("never falls", "kWh/meter")),
        ("Heat output (kW),Power (kW)", ["1,3", "1.2,4"], ("COP", "swapped")),
        ("DHW status", ["on"] * 20 + ["off"], ("like a setting", "--column hot_water_share")),
        ("ti,te", ["20,3", "20,", "20,", "20,", "20,4"], ("only 2 of 5", "--on-change")),
        ("ti,te", ["20,cold", "20,mild"], ("outdoor_temp_c is left out", "'cold'", "--column")),
        ("te", [3, 4, 5], ()),
    ],
)
def test_a_doubt_names_its_flag(header, values, phrases):
    table = read(log(f"{header}", values))
    assert warned(table, *phrases) if phrases else not warned(table, "too")


def test_a_flag_settles_the_doubt():
    assert read(log("Power", [1.9, 2.1]), units={"power_kw": "W"}).warnings == ()


@pytest.mark.parametrize(
    ("header", "cells", "flags", "expected"),
    [
        ("Solar radiation", "0.35", {}, {"solar_w_m2": 350}),
        ("Room temp,Outdoor temp", "205,-32", {}, {"indoor_temp_c": 20.5, "outdoor_temp_c": -3.2}),
        ("Outdoor temp (0.1 °C)", "32", {}, {"outdoor_temp_c": 3.2}),
        ("Outdoor temp", "410", {"units": {"outdoor_temp_c": "F/10"}}, {"outdoor_temp_c": 5}),
        ("Outdoor temp", "32", {"units": {"outdoor_temp_c": "0.1C"}}, {"outdoor_temp_c": 3.2}),
        ("Power", "150", {"units": {"power_kw": "10 W"}}, {"power_kw": 1.5}),
        ("Heat meter (GJ)", "0.018", {"units": {"heat_kw": "GJ/interval"}}, {"heat_kw": 5}),
        ("Compressor runtime (min),Current Temp (F)", "15,68", {}, {"indoor_temp_c": 20, "modulation": 0.25}),
    ],
)
def test_other_scales(header, cells, flags, expected):
    assert read(log(header, [cells] * 2), **flags).frame.iloc[0].to_dict() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("heat", "electricity"),
    [
        ("Heat_Pump_Energy_Output", "Whole_System_Energy_Consumed"),
        ("Heat pump energy produced (kWh)", "Heat pump energy consumed (kWh)"),
        ("HP delivered power (kW)", "HP input power (kW)"),
        ("Wärmepumpe erzeugte Energie [kWh]", "Wärmepumpe Verbrauch [kWh]"),
        ("WP Leistung th. [kW]", "WP Leistung el. [kW]"),
        ("Wärmemenge Heizen (kWh)", "Stromverbrauch Heizen (kWh)"),
        ("Warmtepomp opgewekt (kWh)", "Warmtepomp verbruik (kWh)"),
        ("Puissance thermique PAC (kW)", "Puissance électrique PAC (kW)"),
        ("Heat energy consumed (kWh)", "Electricity consumed (kWh)"),
        ("Heating produced (kWh)", "Heating consumed (kWh)"),
        ("sensor.heat_pump_power_production", "sensor.heat_pump_power_consumption"),
    ],
)
def test_heat_is_not_electricity(heat, electricity):
    assert read(log(f"{heat},{electricity}", ["4,1"] * 2)).frame.iloc[0].to_dict() == {
        "heat_kw": 4,
        "power_kw": 1,
    }
    assert "power_kw" not in read(log(heat, [4, 4])).frame


def test_the_tanks_heat_is_the_houses_only_beside_a_share_that_says_so():
    header, cells = "Wärmemenge Heizen (kWh),Wärmemenge WW (kWh),Wärmemenge gesamt (kWh)", "3,1,4"
    assert column(read(log(header, [cells] * 2)), "heat_kw") == [3, 3]
    assert column(read(log(f"{header},hot_water_share", [f"{cells},0.2"] * 2)), "heat_kw") == [4, 4]
    assert list(read(log("Hot water heat output (kW)", [4, 4])).frame) == []


def test_a_meter_of_the_whole_system_counts_the_heaters_once():
    header = "Whole_System_Energy_Consumed,Back-up_Heater_Energy_Consumed,Immersion_Heater_Energy_Consumed"
    table = read(log(header, ["900,50,0", "903,52,0", "905,52,0.5"]))
    assert (column(table, "power_kw"), column(table, "backup_kw")) == ([1, 1.5, None], [2, 0.5, None])


@pytest.mark.parametrize(
    ("header", "states"),
    [
        ("Operating mode", ["Heating", "Hot water", "Defrost", "Off"]),
        ("Betriebszustand", ["Heizen", "Warmwasserbereitung", "Abtauen", "Aus"]),
        ("Diverter valve,Defrosting_State", ["Room,0", "DHW,0", "Room,1", "Room,0"]),
        ("Prio,Defrost", ["30,off", "20,off", "30,on", "10,off"]),
    ],
)
def test_states_become_shares(header, states):
    table = read(log(header, states, minutes=5), log_step="20min")
    assert table.frame.iloc[0].to_dict() == {"hot_water_share": 0.25, "defrost_share": 0.25}


def test_a_column_whose_cells_change_their_unit():
    assert column(read(log("Power", ["850 W", "1.2 kW"])), "power_kw") == [0.85, 1.2]


def test_a_command_is_never_a_reading():
    header = "modulation,commanded_modulation,commanded_flow_temp_c,commanded_backup_kw,planned_tank_temp_c"
    table = read(log(header, [",0.4,35,2,50"] * 2))
    assert table.frame.dropna(axis=1).empty
    assert len(unused(table)) == 4


LEVELS = np.array([40, 52, 41, 50, 55, 42, 40, 38, 47, 40, 39, 41])
RUNNING = np.round(10 * np.log10(np.cumsum(10 ** (LEVELS / 10)) / np.arange(1, 13)), 1)


@pytest.mark.parametrize(
    ("other", "wanted"),
    [
        ("Leq 63", "LAeq"), ("LAeq 1 kHz", "LAeq"), ("LAeq_1000", "LAeq 125 ms"), ("Leq", "LAeq"),
        ("Leq 16", "Leq"),
        ("LZeq", "Leq (dBA)"), ("LAeq,1h", "LAeq,15min"), ("LAeq", "LAeq_dt"), ("LAeq A", "LAeq B"),
    ],
)  # fmt: skip
def test_the_broadband_level_of_each_interval_is_the_street(other, wanted):
    rivals = RUNNING if other in ("LAeq", "LAeq A") else LEVELS[::-1]
    table = read(log(f'"{other}","{wanted}"', [f"{a},{b}" for a, b in zip(rivals, LEVELS, strict=True)]))
    assert column(table, "ambient_noise_dba") == list(LEVELS)


def test_a_band_alone_is_not_the_street():
    assert warned(read(log("Leq 125 Hz (dBA)", [40, 41])), "no column is read", "Leq 125", "--column")


def test_rows_that_share_their_times_name_the_cure():
    text = "Date,Slot,te\n" + "".join(f"2025-01-{13 + k // 4},{7 * k % 5},{k}\n" for k in range(12))
    assert warned(read(text), "dropped 9 values", "--column time=DATE+HOUR")
