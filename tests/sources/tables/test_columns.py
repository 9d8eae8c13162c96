"""Names, units and faulty readings."""

import math

import pytest

from quietheat.errors import InputError
from tests.sources.tables.reading import column, log, read, unused, warned


@pytest.mark.parametrize(
    ("header", "cell", "canonical", "value"),
    [
        ("Room temperature (°F)", 68, "indoor_temp_c", 20),
        ("indoorTempF", 41, "indoor_temp_c", 5),
        ("Raumtemperatur Ist", 21, "indoor_temp_c", 21),
        ("Température ambiante", 21, "indoor_temp_c", 21),
        ("Kamertemperatuur", 21, "indoor_temp_c", 21),
        ("T_zone [K]", 293.15, "indoor_temp_c", 20),
        ("Température extérieure", 3, "outdoor_temp_c", 3),
        ("Buitentemperatuur", 3, "outdoor_temp_c", 3),
        ("Ambient temp ℉", 32, "outdoor_temp_c", 0),
        ("temperature_2m (°C)", 3, "outdoor_temp_c", 3),
        ("Globalstrahlung (J/cm²)", 18, "solar_w_m2", 100),
        ("GHI [kW/m2]", 0.4, "solar_w_m2", 400),
        ("Compressor speed (%)", 1, "modulation", 0.01),
        ("Modulation (%)", 0.45, "modulation", 0.45),
        ("T_in", 21, "indoor_temp_c", 21),
        ("Belgien [€/MWh]", 80, "price_per_kwh", 0.08),
        ("Modulationsgrad", 45, "modulation", 0.45),
        ("Heizleistung [W]", 30, "heat_kw", 0.03),
        ("Heat output (kWh)", 2, "heat_kw", 4),
        ("heatpump_heat", 4200, "heat_kw", 4.2),
        ("heatpump_elec", 1200, "power_kw", 1.2),
        ("Elektrische Leistungsaufnahme kW", 1.5, "power_kw", 1.5),
        ("Stromverbrauch [Wh]", 600, "power_kw", 1.2),
        ("Consumption (kWh)", 0.5, "power_kw", 1),
        ("Electrical energy", 600, "power_kw", 1.2),
        ("Puissance absorbée (W)", 900, "power_kw", 0.9),
        ("Day-ahead (EUR/MWh)", -50, "price_per_kwh", -0.05),
        ("Unit rate (p/kWh)", 24.5, "price_per_kwh", 0.245),
        ("Preis in ct/kWh", 30, "price_per_kwh", 0.3),
        ("Prijs (€/kWh)", 0.3, "price_per_kwh", 0.3),
        ("price_eur_mwh", 80, "price_per_kwh", 0.08),
        ("Zone 1 flow temp", 35, "flow_temp_c", 35),
        ("Leaving water temperature (°F)", 95, "flow_temp_c", 35),
        ("Rücklauftemperatur", 30, "return_temp_c", 30),
        ("Warmwasser Ist [°C]", 58, "tank_temp_c", 58),
        ("ThreeWay_Valve_State", 0, "hot_water_share", 0),
        ("Defrost Operation", "OFF", "defrost_share", 0),
        ("Heizstab Leistung (W)", 3000, "backup_kw", 3),
        ("Immersion heater (kWh)", 1.5, "backup_kw", 3),
        ("relative_humidity_2m (%)", 85, "humidity_percent", 85),
        ("PV surplus (W)", -300, "pv_surplus_kw", -0.3),
        ("LAeq,15min", 45, "ambient_noise_dba", 45),
        ("Schallpegel dB(A)", 45, "ambient_noise_dba", 45),
    ],
)
def test_usual_headers_at_a_half_hour_step(header, cell, canonical, value):
    table = read(log(f'"{header}"', [cell, cell], minutes=30))
    assert table.frame.iloc[0].to_dict() == {canonical: pytest.approx(value)}


@pytest.mark.parametrize(
    "header",
    [
        "Room setpoint", "Raumsolltemperatur", "Outdoor temp min", "Supply air temperature", "Indoor humidity",
        "Outdoor unit coil temp", "Export price", "PV power", "solar_kw", "Sound power", "LAFmax", "Alarm",
        "Pump speed (%)", "Fan modulation", "Temperature", "COP", "Flow (l/min)", "Buffer tank temp",
        "Calculated supply (°C)", "Hot water energy (kWh)", "Defrost count", "Tariff 1 (kWh)",
        "Heat output (%)", "T_th",
    ],
)  # fmt: skip
def test_headers_that_only_look_familiar(header):
    assert unused(read(log(header, [20, 21]))) == [header]


def test_a_unit_that_the_values_make_certain_is_inferred_with_a_warning():
    table = read(log("indoor_temp_c", [293.15]))
    assert column(table, "indoor_temp_c") == [20]
    assert warned(table, "as K", "--units indoor_temp_c")
    assert column(read(log("ti,te", ["68,32"])), "outdoor_temp_c") == [0]


@pytest.mark.parametrize(
    ("header", "canonical", "flag", "options", "value"),
    [
        ("price", "price_per_kwh", "--units price_per_kwh", {"units": {"price_per_kwh": "EUR/MWh"}}, 0.06),
        ("power", "power_kw", "--units power_kw", {"units": {"power_kw": "W"}}, 0.06),
        ("Compressor (Hz)", "modulation", "--max-hz", {"max_hz": 120}, 0.5),
    ],
)
def test_an_open_unit_names_its_flag(header, canonical, flag, options, value):
    text = log(header, [60, 60])
    assert unused(read(text)) == [header]
    assert warned(read(text), flag)
    with pytest.raises(InputError, match=flag):
        read(text, columns={canonical: header})
    assert column(read(text, **options), canonical) == [value, value]


def test_two_rooms_are_not_chosen_between():
    text = log("Living room temp,Bedroom temp", ["21,18"])
    assert warned(read(text), "--column indoor_temp_c=")
    assert list(read(text).frame) == []
    assert column(read(text, columns={"indoor_temp_c": "bedroom_temp"}), "indoor_temp_c") == [18]


def test_columns_can_be_added_or_left_out():
    table = read(log("a [W],b [kW],ti", ["500,1,20"]), columns={"power_kw": "a+b", "indoor_temp_c": ""})
    assert table.frame.iloc[0].to_dict() == {"power_kw": 1.5}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"columns": {"indoor": "ti"}}, "not one of time, indoor_temp_c"),
        ({"columns": {"heat_kw": "Q"}}, "there are 'time', 'ti'"),
        ({"units": {"heat_kw": "horsepower"}}, "W, kW, Wh or kWh"),
        ({"log_step": "often"}, "--log-step"),
        ({"encoding": "klingon"}, "--encoding"),
        ({"max_hz": 0}, "--max-hz"),
    ],
)
def test_bad_flags(options, cause):
    with pytest.raises(InputError, match=cause):
        read(log("ti", [20]), **options)


def test_a_meter_becomes_power():
    text = log("Electricity consumption (kWh)", [1000, 1000.5, 1001.5, 1001.5], minutes=30)
    assert column(read(text), "power_kw") == [1, 2, 0, None]
    reset = log("Electricity consumption (kWh)", [5, 6, 0, 2], minutes=30)
    assert column(read(reset, units={"power_kw": "kWh/meter"}), "power_kw") == [2, None, 4, None]


def test_sentinels_are_blanked_only_where_they_stand_apart():
    table = read(log("indoor_temp_c,outdoor_temp_c,Power (W)", ["20,-40,900", "85,2,65535", "0,-999,0"]))
    assert column(table, "indoor_temp_c") == [20, None, None]
    assert column(table, "outdoor_temp_c") == [None, 2, None]
    assert column(table, "power_kw") == [0.9, None, 0]
    assert column(read(log("outdoor_temp_c", [-38, -40])), "outdoor_temp_c") == [-38, -40]
    assert column(read(log("outdoor_temp_c", [3, 55]), missing=(55,)), "outdoor_temp_c") == [3, None]
    assert column(read(log("ambient_noise_dba", [45, 0])), "ambient_noise_dba") == [45, None]


def test_a_frozen_sensor_is_blanked():
    values = [round(20 + math.sin(k / 4), 1) for k in range(200)]
    values[100:140] = [17.5] * 40
    text = log("indoor_temp_c", values)
    assert column(read(text), "indoor_temp_c") == values[:100] + [None] * 40 + values[140:]
    assert column(read(text, keep_frozen=True), "indoor_temp_c") == values


@pytest.mark.parametrize(
    "values",
    [
        [19, 19.5, 20, 20.5, 20, 20.5] * 5 + [21] * 200 + [20.5, 20],
        [round(21 - 5 * 0.8**k, 2) for k in range(100)] + [20.9, 20.8],
        [20] * 100 + [20 + k / 13 for k in range(1, 30)],
        [19, 19.6, 20.1, 20.5, 20.7, 20.8, 20.9] + [21] * 48 + [20.5, 20.1, 19.8, 19.5, 19.3],
    ],
    ids=["coarse", "settled", "steady at first", "held until a setback"],
)
def test_a_steady_room_is_not_frozen(values):
    assert column(read(log("indoor_temp_c", values)), "indoor_temp_c") == values
