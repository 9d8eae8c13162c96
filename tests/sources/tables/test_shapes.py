"""Hours in a column of their own, annotations, zone names, labelled rows, and tables in other shapes."""

from datetime import datetime

import pytest

from quietheat.errors import InputError
from quietheat.sources.tables import tidy_csv
from tests.sources.tables.reading import column, log, read, times, unused, warned, workbook

PRICE = "price_per_kwh"


@pytest.mark.parametrize(
    ("header", "spelled", "a_day"),
    [
        ("Hours", lambda k: f"{k:02}\xa0-\xa0{(k + 1) % 24:02}", 24),
        ("Stunde", lambda k: k, 24),
        ("Hora", lambda k: k + 1, 24),
        ("Hour", lambda k: f"{k + 1},0", 24),
        ("Hour Ending", lambda k: f"{k + 1:02}:00", 24),
        ("Time", lambda k: f"{k + 1}:00", 24),
        ("Product", lambda k: f"H{k + 1:02}", 24),
        ("Óra", lambda k: k + 1, 24),
        ("Settlement Period", lambda k: k + 1, 48),
        ("Quarter", lambda k: k + 1, 96),
        ("Time", lambda k: k // 2 * 100 + k % 2 * 30, 48),
        ("Hour;Minute", lambda k: f"{k // 4};{k % 4 * 15}", 96),
    ],
)
def test_the_time_of_day_in_a_column_of_its_own(header, spelled, a_day):
    rows = [f"{13 + k // a_day}.01.2025;{spelled(k % a_day)};{50 + k},5" for k in range(2 * a_day)]
    table = read(
        "\n".join(["Spot prices in EUR/MWh;;", f"Date;{header};Price", *rows]), timezone="Europe/Oslo"
    )
    assert (times(table)[0], table.step.total_seconds()) == ("2025-01-12 23:00", 86400 / a_day)
    assert column(table, PRICE) == pytest.approx([0.0505 + k / 1000 for k in range(2 * a_day)])


@pytest.mark.parametrize(
    ("day", "hours"),
    [
        ("2025-03-30", range(1, 24)),
        ("2025-10-26", range(1, 26)),
        ("2025-03-30", [1, 2, *range(4, 25)]),
        ("2025-10-26", [0, 1, 2, *range(2, 24)]),
    ],
)
def test_counted_hours_on_the_days_that_the_clocks_change(day, hours):
    following = f"{day[:-2]}{int(day[-2:]) + 1}"
    cells = [(day, hour) for hour in hours] + [(following, hour + hours[0]) for hour in range(24)]
    rows = [f"{date},{hour},{k}" for k, (date, hour) in enumerate(cells)]
    table = read("\n".join(["Date,Hour,Outdoor temp", *rows]), timezone="Europe/Madrid")
    assert column(table, "outdoor_temp_c") == list(range(len(cells)))


def test_a_date_that_stands_once_for_its_day():
    text = "Date,Time,te\n2025-01-13,22:00,1\n,23:00,2\n2025-01-14,00:00,3\n,01:00,4\n,,10\n"
    assert column(read(text), "outdoor_temp_c") == [1, 2, 3, 4]


@pytest.mark.parametrize("clocks", [("05:00", "06:00"), (5, 6)])
def test_a_serial_date_beside_the_time_of_day(clocks):
    text = "Date,Hour,te\n45670,{},3\n45670,{},4\n".format(*clocks)
    assert times(read(text)) == ["2025-01-13 05:00", "2025-01-13 06:00"]


def test_a_calendar_whose_hours_run_to_24():
    rows = [f"2025,1,13,{hour},{hour}" for hour in range(1, 25)]
    assert times(read("\n".join(["Year,Month,Day,Hour,te", *rows])))[0] == "2025-01-13 00:00"


ROWS = "2025-01-13 00:00,20.5,3\n2025-01-13 01:00,21,-1.5\n"
TENTHS = "2025-01-13 00:00,205,30\n2025-01-13 01:00,210,-15\n"
ANNOTATED = {
    "divisors above": "Divisors,10,10\nTime,BT50,BT1\n" + TENTHS,
    "factors below": "Time,Room,Outside\nFactor,0.1,0.1\n" + TENTHS,
    "register numbers": "Time,Room,Outside\nID,40033,40004\nUnit,°C,°C\n" + ROWS,
    "counts in the header": "Logger,2,Profile\n12,Room [°C],Outside [°C]\n" + ROWS,
    "types behind a hash": "#datatype,dateTime,double\n#default,,\ntime,Room,Outside\n" + ROWS,
    "a title that holds 'date'": "Last updated yesterday,,\n,Room,Outside\n" + ROWS,
    "a row for each place": "time,place,temperature\n2025-01-13 00:00,room,20.5\n2025-01-13 00:00,outside,3\n"
    "2025-01-13 01:00,room,21\n2025-01-13 01:00,outside,-1.5\n",
    "statistics": "statistic_id,unit,start,mean,state\nsensor.room_temp,°C,13.01.2025 00:00,20.5,\n"
    "sensor.room_temp,°C,13.01.2025 01:00,21,\nsensor.outside_temp,°C,13.01.2025 00:00,3,\n"
    "sensor.outside_temp,°C,13.01.2025 01:00,-1.5,\n",
    "InfluxDB": "#group,false,false,true,true,true\n#datatype,dateTime:RFC3339,double,string,string,string\n"
    ",_time,_value,_field,_measurement,entity_id\n,2025-01-13T00:00:00Z,68.9,value,°F,room\n"
    ",2025-01-13T01:00:00Z,69.8,value,°F,room\n,2025-01-13T00:00:00Z,3,value,°C,outside\n"
    ",2025-01-13T01:00:00Z,-1.5,value,°C,outside\n",
    "a web page": "Export\n<html><TABLE border=1><tr><th colspan=3>House 4<tr><th>Time<th>Room<br>&deg;C<th>Outside"
    + "".join(f"<tr><td>{row.replace(',', '</td><td><b></b>')}</td></tr>\n" for row in ROWS.splitlines()),
    "Excel's XML": '<?xml version="1.0"?><Workbook><Table>'
    + "".join(
        f"<Row><Cell><Data>{row.replace(',', '</Data></Cell><Cell><Data>')}</Data></Cell></Row>"
        for row in ["Time,Room,Outside", *ROWS.splitlines()]
    ),
    "summary sheets": workbook(
        Totals=[["Name", "Value"], ["Room", 20.75], ["Outside", 0.75]],
        Means=[["Start", "Room"], [datetime(2025, 1, 13), 20.75]],
        Log=[
            ["Time", "Room", "Outside"],
            [datetime(2025, 1, 13), 20.5, 3],
            [datetime(2025, 1, 13, 1), 21, -1.5],
        ],
    ),
}


@pytest.mark.parametrize("name", ANNOTATED)
def test_each_shape_reads_the_same(name):
    assert tidy_csv(read(ANNOTATED[name]).frame) == (
        "time,indoor_temp_c,outdoor_temp_c\n2025-01-13T00:00:00Z,20.5,3.0\n2025-01-13T01:00:00Z,21.0,-1.5\n"
    )


def test_a_workbook_without_a_log_lists_its_sheets():
    with pytest.raises(InputError, match=r"Totals.*Notes.*--sheet"):
        read(workbook(Totals=[["Name", "Value"], ["Room", 20.75]], Notes=[["none"]]))


@pytest.mark.parametrize(
    ("stamp", "zone", "utc"),
    [
        ("13-Jan-25 11:00:00 AM CST", "America/Chicago", "2025-01-13 17:00"),
        ("13-Jul-25 11:00:00 AM CST", "America/Chicago", "2025-07-13 17:00"),
        ("2025-01-13 11:00 CST", "Asia/Shanghai", "2025-01-13 03:00"),
        ("2025-07-13 11:00 IST", "Europe/Dublin", "2025-07-13 10:00"),
        ("2025-01-13 11:00 AEDT", None, "2025-01-13 00:00"),
        ("2025-01-13 11:00 CLST", "America/Santiago", "2025-01-13 14:00"),
    ],
)
def test_zone_abbreviations(stamp, zone, utc):
    assert times(read(f"time,te\n{stamp},3\n", timezone=zone)) == [utc]


def test_an_abbreviation_that_zones_share_is_not_guessed():
    with pytest.raises(InputError, match="--timezone"):
        read("time,te\n2025-01-13 11:00 CST,3\n")


def test_a_value_that_is_marked_faulty_is_blank():
    table = read("history:House/RoomTemp\n" + log("Status,Value (°C)", ["{ok},20", "{fault},18", "{ok},21"]))
    assert column(table, "indoor_temp_c") == [20, None, 21]
    assert column(read(log("Status,ti,te", ["ok,20,3", "error,18,4"])), "indoor_temp_c") == [20, 18]


def test_two_price_areas_are_not_chosen_between():
    rows = [
        f"2025-01-13T0{k}:00Z,{area},{price + k}"
        for k in range(3)
        for area, price in (("DK1", 50), ("DK2", 70))
    ]
    text = "\n".join(["HourUTC,Area,Price (EUR/MWh)", *rows])
    assert warned(read(text), "DK1 Price", "DK2 Price", "--column")
    assert column(read(text, columns={PRICE: "DK2 Price"}), PRICE) == [0.07, 0.071, 0.072]


def test_a_unit_within_a_header_tells_its_column():
    table = read(log("Belgien [€/MWh] Originalauflösungen,Menge [MWh]", ["80,900"]))
    assert (column(table, PRICE), unused(table)) == ([0.08], ["Menge [MWh]"])


@pytest.mark.parametrize("first", [0, 1], ids=["starts", "ends"])
def test_a_row_for_each_day_with_its_half_hours_across(first):
    clocks = [f"{k // 2 % 24:02}:{k % 2 * 30:02}" for k in range(first, 48 + first)]
    days = [f"2025-01-{day}," + ",".join(str(k % 5 / 2) for k in range(48)) for day in (13, 14)]
    text = "\n".join(["Date," + ",".join(clocks), *days])
    table = read(text, columns={"power_kw": "value"}, units={"power_kw": "kWh"})
    assert times(table)[0] == "2025-01-13 00:00"
    assert column(table, "power_kw") == [k % 5 for k in range(48)] * 2


def test_a_row_for_each_quantity_with_its_hours_across():
    hours, prices = (";".join(map(str, range(first, first + 24))) for first in (1, 60))
    table = read(f"Report;13/01/2025\n;{hours}\nPrice (EUR/MWh);{prices}\n")
    assert (times(table)[0], column(table, PRICE)[:2]) == ("2025-01-13 00:00", [0.06, 0.061])
    with pytest.raises(InputError, match="no date"):
        read(f";{hours}\nPrice (EUR/MWh);{prices}\n")


@pytest.mark.parametrize(
    ("rest", "cause"),
    [("<td colspan=99>" * 100, "2,000 columns"), ("<" + "a" * 300_000, "no rows"), (" " * 2**24, "16 MiB")],
    ids=["wide", "a tag that never ends", "large"],
)
def test_a_web_page_past_its_limits_is_refused(rest, cause):
    with pytest.raises(InputError, match=cause):
        read(f"<table><tr><td>a{rest}")
