"""On-change logs, long exports and several files."""

import pytest

from quietheat.errors import InputError
from quietheat.sources.tables import read_table
from tests.sources.tables.reading import column, log, read, times, unused, warned

HISTORY = """entity_id,state,last_changed
sensor.living_room_temperature,20.0,2025-01-13T00:00:00.000Z
sensor.living_room_temperature,20.5,2025-01-13T00:20:11.318Z
sensor.living_room_temperature,unavailable,2025-01-13T00:40:00.000Z
sensor.living_room_temperature,21.0,2025-01-13T00:59:00.000Z
sensor.heat_pump_power,1000,2025-01-13T00:00:00.000Z
sensor.heat_pump_power,2500,2025-01-13T00:05:00.000Z
sensor.heat_pump_power,unknown,2025-01-13T00:30:00.000Z
sensor.heat_pump_power,0,2025-01-13T00:45:00.000Z
sensor.outdoor_temperature,3,2025-01-13T00:00:00.000Z
light.hall,on,2025-01-13T01:05:00.000Z
"""


def test_home_assistant_history():
    table = read(HISTORY)
    assert times(table) == [f"2025-01-13 {each}" for each in ("00:00", "00:15", "00:30", "00:45", "01:00")]
    assert column(table, "indoor_temp_c") == [20, 20, 20.5, None, 21]
    assert column(table, "power_kw") == [2, 2.5, None, 0, 0]  # 5 minutes of 1 kW, 10 of 2.5
    assert column(table, "outdoor_temp_c") == [3] * 5
    assert unused(table) == ["light.hall"]


def test_an_entity_is_named_like_a_header():
    assert column(read(HISTORY, columns={"modulation": "light.hall"}), "modulation")[-1] == 1


def test_a_thermostat_gives_its_room_temperature():
    text = "entity_id,state,last_changed,current_temperature\nclimate.hall,heat,2025-01-13T00:00:00Z,19.5\n"
    assert column(read(text), "indoor_temp_c") == [19.5]


def test_a_long_export_at_a_fixed_step_keeps_it():
    rows = [
        f"2025-01-13T0{k}:00Z,{name}" for k in range(3) for name in (f"Outside,{32 + 9 * k},°F", "Flow,90,°F")
    ]
    assert column(read("\n".join(["time,name,value,unit", *rows])), "outdoor_temp_c") == [0, 5, 10]


def test_a_blank_in_an_on_change_log_is_no_news():
    text = "time,ti,te\n2025-01-13T00:00Z,20,3\n2025-01-13T00:07Z,21,\n2025-01-13T00:30Z,,4\n2025-01-13T00:41Z,22,\n"
    table = read(text)
    assert column(table, "indoor_temp_c") == [20, 21, 21]
    assert column(table, "outdoor_temp_c") == [3, 3, 4]


def test_a_week_of_silence_is_an_outage():
    text = "time,te\n2025-01-13T00:00Z,3\n2025-01-13T00:07Z,4\n2025-01-13T01:00Z,5\n2025-01-20T00:00Z,6\n"
    assert read(text).frame.loc["2025-01-15":"2025-01-19", "outdoor_temp_c"].isna().all()
    assert read(text, on_change=True).frame["outdoor_temp_c"].notna().all()


def test_files_at_other_steps_join_at_the_indoor_step():
    table = read(
        log("price_per_kwh", [0.1, 0.2]),
        log("indoor_temp_c", [20, 21, 22, 23], 30),
        log("power_kw", range(8), 15),
    )
    assert column(table, "indoor_temp_c") == [20, 21, 22, 23]
    assert column(table, "price_per_kwh") == [0.1, 0.1, 0.2, 0.2]
    assert column(table, "power_kw") == [0.5, 2.5, 4.5, 6.5]


def test_exports_that_overlap_are_joined():
    table = read(log("ti", [22, 23, 24], start="2025-01-13T02:00"), log("ti", [20, 21, 22.5]))
    assert column(table, "indoor_temp_c") == [20, 21, 22, 23, 24]
    assert warned(table, "b.csv", "differs", "1 row")


def test_two_sensors_under_one_name_are_told_apart_by_file():
    files = log("ti", [20, 21, 22]), log("ti", [17, 18, 19])
    with pytest.raises(InputError, match="FILE:HEADER"):
        read(*files)
    assert column(read(*files, columns={"indoor_temp_c": "b.csv:ti"}), "indoor_temp_c") == [17, 18, 19]


def test_a_lone_value_column_takes_the_name_of_its_file():
    table = read_table([("outdoor_temperature.csv", log("value", [3, 4]).encode())])
    assert column(table, "outdoor_temp_c") == [3, 4]
    assert warned(table, "file's name")


def test_an_undated_log_is_not_joined_to_a_dated_one():
    with pytest.raises(InputError, match="--log-start"):
        read("time,ti\n0,20\n900,21\n", log("te", [3, 4]))


def test_an_entity_that_meters_energy_gives_way_to_one_for_power():
    meter = "sensor.heat_pump_energy,1000,2025-01-13T00:00:00Z\nsensor.heat_pump_energy,1002,2025-01-13T01:00:00Z\n"
    assert column(read(HISTORY + meter), "power_kw")[:2] == [2, 2.5]
    assert column(read(HISTORY + meter, columns={"power_kw": "sensor.heat_pump_energy"}), "power_kw")[:2] == [
        2,
        2,
    ]
