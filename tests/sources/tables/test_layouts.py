"""However a file is saved, it reads the same."""

import io
import zipfile
from datetime import datetime, time

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from quietheat.errors import InputError
from quietheat.sources.tables import limits, read_table, tidy_csv
from tests.sources.tables.reading import column, log, read, times, unused, warned, workbook

PLAIN = "Zeit,Außentemperatur [°C],Power (W)\n2025-01-13 00:00,-1.5,1234.5\n2025-01-13 01:00,2,800\n"
GERMAN = PLAIN.replace(",", ";").replace(".", ",")
SAVED = {
    "plain": PLAIN,
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    "UTF-16 with tabs": PLAIN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": PLAIN.encode("utf-16-le"),
    "Windows-1252": GERMAN.encode("cp1252"),
    "old Mac line ends": PLAIN.replace("\n", "\r"),
    "padded with NUL": PLAIN + "\0" * 50,
    "thousands points": GERMAN.replace("1234", "1.234"),
    "thousands spaces": GERMAN.replace("1234", "1\u202f234"),
    "thousands commas": PLAIN.replace("1234.5", '"1,234.5"'),
    "quoted decimal commas": PLAIN.replace("-1.5", '"-1,5"').replace("1234.5", '"1234,5"'),
    "minus sign": PLAIN.replace("-1.5", "−1.5"),
    "accountants' minus": PLAIN.replace("-1.5", "(1.5)"),
    "a bar within cells": PLAIN.replace(")\n", "),Area\n")
    .replace("4.5\n", "4.5,BZN|BE\n")
    .replace("800", "800,BZN|BE"),
    "Excel's separator line": "sep=;\n" + GERMAN,
    "title and details": "Export of house 4\nDate,2025-02-01\nSerial,123\n\n" + PLAIN,
    "details as wide as the table": "Date,Serial,Version\n2025-02-01,123,4\n\n" + PLAIN,
    "comments": '# a 3" pipe; "quoted, too\n' + PLAIN.replace("1234.5\n", "1234.5\n# restart\n"),
    "header behind a hash": "#" + PLAIN,
    "row of units": PLAIN.replace(" [°C],Power (W)", ",Power\n,°C,W"),
    "units in the cells": "Zeit;Außen;Power\n2025-01-13 00:00;-1,5 °C;1234,5 W\n2025-01-13 01:00;2 °C;800 W\n",
    "totals": PLAIN + "Total,0.5,2034.5\n,,\n",
    "newest first": "Time,T_out,P_el [W]\n2025-01-13 01:00,2,800\n2025-01-13 00:00,-1.5,1234.5\n",
    "date and time apart": "Datum;Uhrzeit;Außen;Power (W)\n13.01.25;00:00;-1,5;1234,5\n13.01.25;01:00;2;800\n",
    "calendar columns": "year,month,day,hour,te,power_w\n2025,1,13,0,-1.5,1234.5\n2025,1,13,1,2,800\n",
    "aligned with spaces": "time   te  power_w\n2025-01-13T00:00  -1.5  1234.5\n2025-01-13T01:00   2  800\n",
    "workbook": workbook(
        Notes=[["Exported by the app"]],
        Data=[
            ["House 4"],
            [],
            ["Date", "Time", "Outdoor °C", "Power W"],
            [datetime(2025, 1, 13), time(0), -1.5, 1234.5],
            [datetime(2025, 1, 13), time(1), 2, "800"],
        ],
    ),
    "workbook with all in one column": workbook(Data=[[line] for line in GERMAN.splitlines()]),
}


@pytest.mark.parametrize("name", SAVED)
def test_each_way_of_saving_reads_the_same(name):
    table = read(SAVED[name], timezone="UTC")
    assert tidy_csv(table.frame) == (
        "time,outdoor_temp_c,power_kw\n2025-01-13T00:00:00Z,-1.5,1.2345\n2025-01-13T01:00:00Z,2.0,0.8\n"
    )


@given(
    st.sampled_from([10, 60, 420, 900, 3600, 86400]),
    st.integers(0, 2_000_000_000),
    st.lists(st.tuples(st.none() | st.floats(10, 30), st.none() | st.floats(0, 1)), min_size=2, max_size=30),
)
def test_a_tidy_table_reads_back_as_it_is(step_s, start_s, rows):
    index = pd.to_datetime(start_s + step_s * np.arange(len(rows)), unit="s", utc=True)
    frame = pd.DataFrame(rows, index, ["indoor_temp_c", "modulation"], dtype=float)
    table = read(tidy_csv(frame))
    assert tidy_csv(table.frame) == tidy_csv(frame)
    assert table.step.total_seconds() == step_s
    assert table.warnings == ()


def test_a_long_blank_tail_and_a_constant_forecast_are_kept():
    past = [f"{20 + k % 7 / 10},{k % 11},0.4" for k in range(50)]
    table = read(log("indoor_temp_c,outdoor_temp_c,modulation", past + [",5,0.4"] * 3000, minutes=15))
    assert column(table, "indoor_temp_c")[50:] == [None] * 3000
    assert column(table, "outdoor_temp_c")[50:] == [5] * 3000


def test_zones_and_units_keep_their_numbers():
    table = read(log("modulation_1,indoor_temp_c_2,indoor_temp_c_1,room temp", ["0.5,21,20,19"]))
    assert table.frame.iloc[0].to_dict() == {
        "indoor_temp_c_1": 20,
        "indoor_temp_c_2": 21,
        "modulation_1": 0.5,
    }
    assert unused(table) == ["room temp"]


def test_a_mark_that_could_be_either_names_the_flag():
    text = "time;Power [W]\n2025-01-13T00:00Z;1.234\n2025-01-13T01:00Z;800\n"
    assert warned(read(text), "1.234", "--decimal")
    assert column(read(text, decimal=","), "power_kw") == [1.234, 0.8]


def test_decimal_commas_that_begin_late_are_read():
    text = log("indoor_temp_c", ["20"] * 30_000 + ["20#5"]).replace(",", ";").replace("#", ",")
    assert column(read(text), "indoor_temp_c")[-2:] == [20, 20.5]


def test_another_code_page_takes_a_flag():
    data = log("Teplota místnosti č", [20]).encode("cp1250")
    assert warned(read(data), "--encoding")
    assert unused(read(data, encoding="cp1250")) == ["Teplota místnosti č"]


def test_bad_cells_and_rows_are_counted():
    table = read(log("indoor_temp_c", [20, "#DIV/0!", "n/a", "inf", "20,5", 21]))
    assert column(table, "indoor_temp_c") == [20, None, None, None, None, 21]
    assert warned(table, "2 cells", "#DIV/0!")
    assert warned(table, "1 row with more fields")


def test_a_file_without_a_header_is_read_by_position():
    table = read("2025-01-13 00:00,20\n2025-01-13 01:00,21\n", columns={"indoor_temp_c": "column 2"})
    assert column(table, "indoor_temp_c") == [20, 21]


def test_an_opendocument_spreadsheet():
    cell = '<table:table-cell office:value-type="{}" office:{}="{}"/>'.format
    rows = (
        cell("string", "string-value", "time") + cell("string", "string-value", "ti"),
        cell("date", "date-value", "2025-01-13T06:00:00") + cell("float", "value", "20.125"),
    )
    body = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr(
            "content.xml", f'<office:body><table:table table:name="Log">{body}</table:table></office:body>'
        )
    assert tidy_csv(read(data.getvalue()).frame) == "time,indoor_temp_c\n2025-01-13T06:00:00Z,20.125\n"


def test_sheets_are_joined_unless_one_is_asked_for():
    data = workbook(
        Inside=[["time", "indoor_temp_c"], [datetime(2025, 1, 13), 20], [datetime(2025, 1, 13, 1), 21]],
        Outside=[["time", "outdoor_temp_c"], [datetime(2025, 1, 13), 3], [datetime(2025, 1, 13, 1), 4]],
    )
    assert list(read(data).frame) == ["indoor_temp_c", "outdoor_temp_c"]
    assert list(read(data, sheet="outside").frame) == ["outdoor_temp_c"]
    assert times(read(data)) == ["2025-01-13 00:00", "2025-01-13 01:00"]
    with pytest.raises(InputError, match="'Inside', 'Outside'"):
        read(data, sheet="Cellar")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        ("time,indoor_temp_c\n", "no rows"),
        ('{"time": [1, 2]}', "not a table"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "neither text nor a workbook"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"\xd0\xcf\x11\xe0 cut short", "workbook"),
        (log("indoor_temp_c", ["20,5", "21,5"]), "more fields than the header"),
        (log("indoor_temp_c,note", ["20,a", "20,b", '21,"open', "22,c"]), "never closed"),
        ("time,indoor_temp_c\nyesterday,20\n", "cannot read times such as 'yesterday'"),
        ("ti,te\n20,3\n21,4\n", "--log-step"),
    ],
)
def test_what_cannot_be_read_is_refused_with_the_cause(content, cause):
    with pytest.raises(InputError, match=f"a.csv: .*{cause}"):
        read(content)


@given(st.text(alphabet='time,;"\n 0125-:.TZ#e', max_size=60), st.integers(0, len(PLAIN)))
def test_damage_gives_a_table_or_an_input_error(damage, position):
    try:
        table = read(PLAIN[:position] + damage + PLAIN[position:])
    except InputError as error:
        outcome = str(error)
    else:
        outcome = tidy_csv(table.frame)
    assert outcome.startswith(("a.csv: ", "time"))


def test_a_file_over_the_limit_is_refused_unread(tmp_path):
    path = tmp_path / "huge.csv"
    with path.open("wb") as file:
        file.truncate(limits.MAX_BYTES + 1)
    with pytest.raises(InputError, match="size limit of 512 MiB"):
        read_table([path])


def test_a_workbook_that_unpacks_beyond_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", limits.MIB)
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", b" " * 2 * limits.MIB)
    with pytest.raises(InputError, match="unpacks to over"):
        read(data.getvalue())


def test_a_cell_in_the_far_corner_of_a_sheet_is_survived():
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "time", 1
    data = io.BytesIO()
    book.save(data)
    with pytest.raises(InputError, match="workbook"):
        read(data.getvalue())


def test_a_small_file_cannot_make_a_huge_table():
    early, late = (log("modulation", [0, 1] * 5, 1, start) for start in ("1995-01-01", "2025-01-01"))
    with pytest.raises(InputError, match="--log-step"):
        read(early, late)
