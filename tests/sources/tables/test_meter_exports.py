"""Exports of suppliers, grid operators and makers' energy pages."""

from datetime import datetime, timedelta

import pytest

from quietheat.building.checks import metered_cop
from quietheat.sources.logs import log_from_table
from tests.sources.tables.reading import column, log, read, times, unused, warned

POWER = "power_kw"
ROOMS = log("Room temperature,Outdoor temperature", [f"{20 + k % 5 / 10},{k % 7}" for k in range(48)])
QUARTERS_KWH = [0.4, 0.15, 0.3, 0.1, 0.45, 0.2] * 32


def stamp(minutes, form="%Y-%m-%d %H:%M"):
    return f"{datetime(2025, 1, 13) + timedelta(minutes=minutes):{form}}"


def days(kwh):
    """Two days with these amounts, by header."""
    return log(
        ",".join(f"{name} [kWh]" for name in kwh), [",".join(map(str, kwh.values()))] * 2, minutes=1440
    )


def split(power, heat, heating, tank):
    return {f"{power} {heating}": 6, f"{power} {tank}": 4, f"{heat} {heating}": 24, f"{heat} {tank}": 12}


# Heating turns 6 kWh into 24, and the tank 4 kWh into 12: a COP of 4 for heating, and of 3.6 in all.
@pytest.mark.parametrize(
    ("files", "cop"),
    [
        ([split("Stromverbrauch", "Wärmemenge", "Heizen", "Warmwasser")], 4),
        ([split("Electricity consumed", "Heat generated", "CH", "DHW")], 4),
        ([split("Electrical energy", "Heat output", "(heating)", "(hot water)")], 4),
        ([split("Consommation électrique", "Chaleur produite", "chauffage", "ECS")], 4),
        ([split("Elektriciteitsverbruik", "Warmteafgifte", "verwarming", "tapwater")], 4),
        ([{"Heating consumed": 6, "Hot water consumed": 4, "Heating produced": 24}], 4),
        (
            [{"Electrical energy space heating": 6, "Electrical energy DHW": 4}, {"Heat output heating": 24}],
            4,
        ),
        ([{"Electrical energy": 10, "Heat output heating": 24, "Heat output hot water": 12}], 3.6),
        ([{"Electrical energy heating": 6, "Electrical energy DHW": 4, "Heat output": 36}], 3.6),
        ([{"Electrical energy heating": 6, "Heat output heating": 24, "Heat output DHW": 12}], 4),
    ],
)
def test_a_cop_sets_heat_against_the_electricity_that_made_it(files, cop):
    assert metered_cop(log_from_table(read(ROOMS, *map(days, files)))) == pytest.approx(cop)


def test_split_meters_keep_the_houses_heat_and_all_electricity():
    summer = dict(
        zip(split("Electrical energy", "Heat output", "heating", "DHW"), (0.24, 4.56, 0.96, 12), strict=True)
    )
    table = read(days(summer))
    assert table.frame.iloc[0].to_dict() == pytest.approx({"heat_kw": 0.04, POWER: 0.2})
    assert warned(table, "less than the COP")
    assert not warned(table, "no heat pump's COP")


def register(quarter):
    hour = quarter // 4 % 24
    return "Peak" if 17 <= hour < 20 else "Day" if 7 <= hour < 22 else "Night"


def registers_down(values):
    rows = [
        f"{stamp(15 * k)};{kind} {register(k)};{value * (kind == 'Import'):.2f};kWh"
        for k, value in enumerate(values)
        for kind in ("Import", "Feed-in")
    ]
    return "\n".join(["From;Register;Volume;Unit", *rows])


@pytest.mark.parametrize("on_change", [None, True])
def test_registers_that_take_turns_in_rows_add_up(on_change):
    columns = {POWER: "Import Night Volume+Import Peak Volume+Import Day Volume"}
    table = read(registers_down(QUARTERS_KWH), timezone="UTC", columns=columns, on_change=on_change)
    assert column(table, POWER) == pytest.approx([4 * kwh for kwh in QUARTERS_KWH])
    assert table.warnings == ()


@pytest.mark.parametrize(("unit", "factor"), [("kWh", 4), ("kW", 1)])
def test_registers_that_take_turns_in_columns_add_up(unit, factor):
    cells = [f"{kwh},," if register(k) == "Night" else f",{kwh}," for k, kwh in enumerate(QUARTERS_KWH)]
    cells[5] = ",,"
    table = read(log(f"NT ({unit}),HT ({unit}),ST ({unit})", cells, 15), columns={POWER: "ST+HT+NT"})
    expected = [None if k == 5 else pytest.approx(factor * kwh) for k, kwh in enumerate(QUARTERS_KWH)]
    assert column(table, POWER) == expected


def test_meters_that_take_turns_lose_nothing_while_they_rest():
    counts, cells = {True: 5000.0, False: 8000.0}, []
    for k, kwh in enumerate(QUARTERS_KWH):
        night = register(k) == "Night"
        cells.append(f"{counts[night]:.2f}," if night else f",{counts[night]:.2f}")
        counts[night] += kwh
    table = read(log("T1 (kWh),T2 (kWh)", cells, 15), columns={POWER: "T1+T2"})
    # The last quarter of each register has no reading after it.
    assert table.frame[POWER].sum() / 4 == pytest.approx(
        sum(QUARTERS_KWH) - QUARTERS_KWH[-1] - QUARTERS_KWH[183]
    )


def test_a_blank_in_a_part_that_is_otherwise_there_is_unknown():
    table = read(log("A (kW),B (kW)", ["1,2", "1,", "1,2", ",2", "1,2", "1,2"]), columns={POWER: "A+B"})
    assert column(table, POWER) == [3, None, 3, None, 3, 3]


def test_one_register_alone_is_not_told_to_hold_its_amounts():
    table = read(registers_down(QUARTERS_KWH), timezone="UTC", columns={POWER: "Import Night Volume"})
    assert warned(table, "gaps blank")
    assert not warned(table, "--on-change")


def test_a_column_of_units_speaks_of_the_one_before_it():
    text = log("Volume,Eenheid", ["0.4,kWh", "0.1,kWh", "0.3,kWh"], 15)
    assert column(read(text, columns={POWER: "Volume"}), POWER) == [1.6, 0.4, 1.2]


@pytest.mark.parametrize(
    ("use", "other"),
    [
        ("ElectricityConsumptionUsageKwh", "GasUsageKwh"),
        ("Verbrauch (kWh)", "Einspeisung (kWh)"),
        ("Verbruik (kWh)", "Teruglevering (kWh)"),
        ("Consommation (kWh)", "Injection (kWh)"),
        ("Energy (kWh)", "MPAN"),
    ],
)
def test_a_suppliers_consumption_is_not_the_heat_pumps(use, other):
    text = log(f"Price (EUR/kWh),{use},{other}", ["0.08,0.3,0", "0.09,0.5,0", "0.07,0.2,0"])
    table = read(text)
    assert (list(table.frame), unused(table)) == (["price_per_kwh"], [use, other])
    assert warned(table, use, "whole house")
    assert column(read(text, columns={POWER: use}), POWER) == [0.3, 0.5, 0.2]


@pytest.mark.parametrize(
    ("headers", "doubted"),
    [
        ("Consumption (kWh),Note", True),
        ("Energy (kWh),Price (EUR/kWh)", True),
        ("Heat pump consumption (kWh),Gas (kWh)", False),
        ("Consumption (kWh),Heat output (kWh)", False),
        ("power_kw,Gas (kWh)", False),
    ],
)
def test_consumption_that_nothing_ties_to_the_unit_is_doubted(headers, doubted):
    table = read(log(headers, ["0.3,0.9", "0.5,0.9", "0.2,0.8"]))
    assert column(table, POWER) == [0.3, 0.5, 0.2]
    assert warned(table, "whole house") == doubted


@pytest.mark.parametrize(
    ("minutes", "rows", "form", "zone"),
    [
        (15, 96, "%Y/%m/%d %H:%M", "Europe/Lisbon"),
        (60, 48, "%d.%m.%Y %H:%M", "Europe/Berlin"),
        (30, 70, "%Y-%m-%dT%H:%M+01:00", None),
    ],
)
def test_days_that_begin_a_step_late_may_be_stamped_at_the_end(minutes, rows, form, zone):
    def export(late):
        cells = (f"{stamp(minutes * (k + late), form)};{1 + k % 3}" for k in range(rows))
        return "\n".join(["Time;Power (kW)", *cells])

    assert warned(read(export(1), timezone=zone), "--stamped-at-end")
    on_time, moved = read(export(0), timezone=zone), read(export(1), timezone=zone, stamped_at_end=True)
    assert moved.frame.equals(on_time.frame)
    assert on_time.warnings == moved.warnings == ()


def test_a_title_or_a_header_may_say_that_times_are_ends():
    text = log("Power (kW)", [1, 2, 1], start="2025-01-13T06:00")
    assert warned(read(f"Times mark the end of the interval\n{text}"), "--stamped-at-end")
    for header in ("Time (end of interval)", "Data fim", "Sluttid"):
        assert times(read(text.replace("time", header)))[0] == "2025-01-13 05:00"


@pytest.mark.parametrize(
    "headers", ["Tot tijdstip;Tot datum;Van tijdstip;Van datum", "To time;To date;From time;From date"]
)
def test_the_start_of_an_interval_is_taken_even_if_its_end_comes_first(headers):
    form = "%H:%M;%d-%m-%Y"
    rows = [f"{stamp(60 * k + 60, form)};{stamp(60 * k, form)};{k % 3}" for k in range(30)]
    table = read("\n".join([f"{headers};Power (kW)", *rows]), timezone="UTC")
    assert times(table) == [stamp(60 * k) for k in range(30)]


@pytest.mark.parametrize("header", ["heatPumpElectricity", "Strom", "Power", "Heat", "Power (kW)"])
@pytest.mark.parametrize("first", [18250, 600])
def test_a_count_that_never_falls_is_a_meter(header, first):
    counts = [first + sum([0.3, 0.45, 0, 0.15][j % 4] for j in range(k)) for k in range(41)]
    table = read(log(header, [f"{each:.2f}" for each in counts], 15))
    assert table.frame.iloc[:40, 0].tolist() == pytest.approx([1.2, 1.8, 0, 0.6] * 10)
    assert warned(table, header, "kWh on a meter")


def test_a_count_without_a_unit_may_be_in_watt_hours_and_start_again_each_day():
    table = read(log("Electricity", [300 * (k % 96) for k in range(200)], 15))
    assert column(table, POWER)[:95] == pytest.approx([1.2] * 95)


def test_a_unit_that_speeds_up_for_two_hours_is_no_meter():
    assert column(read(log("Power", range(600, 1800, 100), 10)), POWER)[:2] == [0.6, 0.7]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("", lambda k: f"{1736726400 + 1800 * k}, 3.{k}"),
        ("", lambda k: f"{(1736726400 + 1800 * k) * 1000};3,{k}"),
        ("", lambda k: f"7\t{1736726400 + 1800 * k}.000\t3.{k}"),
        ("", lambda k: f"{1736726400 + 1800 * (9 - k)} 3.{k}"),
        ("", lambda k: f"{45670 + k / 48:.6f},3.{k}"),
        ("# Exported today\n# By the logger\n", lambda k: f"{1736726400 + 1800 * k}, 3.{k}"),
        ("clock,reading\n", lambda k: f"{1736726400 + 1800 * k},3.{k}"),
    ],
)
def test_times_that_are_bare_numbers_need_no_header(header, row):
    table = read(header + "\n".join(map(row, range(10))))
    assert times(table) == [stamp(30 * k) for k in range(10)]


def test_a_meter_is_not_taken_for_serial_dates():
    table = read("\n".join(f"{45670 + 0.3 * k + k % 2 / 10},20" for k in range(10)), log_step="1h")
    assert not table.dated
