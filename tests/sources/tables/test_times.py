"""Dates, zones, clock changes and steps. Europe's clocks changed on 30 March and 26 October 2025."""

from datetime import timedelta

import pytest

from quietheat.errors import InputError
from tests.sources.tables.reading import column, log, read, times, warned


def stamped(*stamps, header="time", name="outdoor_temp_c"):
    """Row k holds the value k."""
    return "\n".join([f"{header};{name}", *(f"{stamp};{k}" for k, stamp in enumerate(stamps))])


@pytest.mark.parametrize(
    "stamp",
    [
        "2025-03-17T14:30:00Z", "2025-03-17 15:30+01:00", "2025-03-17T09:30:00.000-0500", "2025/3/17 14:30",
        "17.03.2025 14:30", "17.3.25, 14.30 Uhr", "17/03/2025 14h30", "17-03-2025 14:30:00",
        "3/17/2025 2:30 PM", "3/17/2025, 2:30:00\u202fp.m.", "17 Mar 2025 14:30", "17-MAR-25 14:30",
        "17. März 2025 14:30", "lundi 17 mars 2025 à 14:30", "17 mrt. 2025 14:30", "March 17th, 2025 2:30pm",
        "Mon, 17 Mar 2025 14:30:00 GMT", "Mon Mar 17 2025 15:30:00 GMT+0100 (Central European Standard Time)",
        "Mon Mar 17 15:30:00 CET 2025", "20250317T143000Z", "202503171430", "20250317:1430",
        "17.03.2025 14:30 - 17.03.2025 14:45", "17.03.2025 14:30-14:45", "17/03/2025 15:30:00 (CET) - later",
        "1742221800", "1742221800000", "45733,6041666667",
    ],
)  # fmt: skip
def test_spellings_of_one_moment(stamp):
    assert times(read(stamped(stamp))) == ["2025-03-17 14:30"]


def test_midnight_may_be_24_or_12_am():
    assert times(read(stamped("2025-01-13 23:00", "2025-01-13 24:00")))[-1] == "2025-01-14 00:00"
    assert times(read(stamped("1/13/2025 12:00 AM"))) == ["2025-01-13 00:00"]


def test_day_and_month_are_never_guessed():
    for text in (stamped("01/02/2025 00:00", "01/02/2025 01:00"), stamped("01/02/2025", "02/02/2025")):
        with pytest.raises(InputError, match="--date-order dmy or --date-order mdy"):
            read(text)
        assert times(read(text, date_order="mdy"))[0] == "2025-01-02 00:00"
    with pytest.raises(InputError, match="do not exist"):
        read(stamped("17/02/2025 00:00"), date_order="mdy")


def test_hours_that_run_past_midnight_settle_the_order():
    table = read(stamped("02/01/2025 22:00", "02/01/2025 23:00", "02/02/2025 00:00", "02/02/2025 01:00"))
    assert times(table)[0] == "2025-02-01 22:00"
    assert warned(table, "mdy", "--date-order")


def test_times_without_a_zone_are_utc_and_say_so():
    assert warned(read(stamped("2025-07-01 12:00")), "--timezone")
    assert times(read(stamped("2025-07-01 12:00"), timezone="UTC+1")) == ["2025-07-01 11:00"]
    with pytest.raises(InputError, match="--timezone"):
        read(stamped("2025-07-01 12:00"), timezone="Europe")


@pytest.mark.parametrize(
    ("header", "hour"),
    [("MTU (CET/CEST)", 10), ("time_utc", 12), ("Time (UTC+01:00)", 11), ("Date America/New_York", 16)],
)
def test_a_zone_in_the_header_outranks_the_flag(header, hour):
    table = read(stamped("2025-07-01 12:00", header=header), timezone="Asia/Tokyo")
    assert times(table) == [f"2025-07-01 {hour}:00"]


def test_a_zone_in_the_title_needs_no_flag():
    table = read("# Time zone: Europe/London\n" + stamped("2025-07-01 12:00"))
    assert (times(table), table.timezone) == (["2025-07-01 11:00"], "Europe/London")


@pytest.mark.parametrize(
    ("clock", "values"),
    [
        (["01:30", "02:00", "02:30", "02:00", "02:30", "03:00"], [0, 1, 2, 3, 4, 5]),
        (["03:00", "02:30", "02:00", "02:30", "02:00", "01:30"], [5, 4, 3, 2, 1, 0]),
        (["01:30", "02:00", "02:00", "02:30", "02:30", "03:00"], [0, 1, 3, 2, 4, 5]),
        (["01:30", "02:00", "02:30", "03:00"], [0, 1, 2, None, None, 3]),
    ],
    ids=["in order", "newest first", "sorted by the clock", "logged once"],
)
def test_the_repeated_hour(clock, values):
    table = read(stamped(*(f"2025-10-26 {each}" for each in clock)), timezone="Europe/Berlin")
    assert times(table)[0] == "2025-10-25 23:30"
    assert column(table, "outdoor_temp_c") == values


def test_a_row_in_the_skipped_hour_is_dropped():
    table = read(stamped(*(f"2025-03-30 0{hour}:00" for hour in range(5))), timezone="Europe/Berlin")
    assert column(table, "outdoor_temp_c") == [0, 1, 3, 4]
    assert warned(table, "1 row", "skips")


def test_local_days_stay_one_row_each_over_a_clock_change():
    table = read(stamped(*(f"2025-03-{day}" for day in range(27, 32))), timezone="Europe/Berlin")
    assert column(table, "outdoor_temp_c") == [0, 1, 2, 3, 4]


def test_undated_logs():
    seconds = read(stamped(0, 1800, 3600))
    assert (seconds.dated, seconds.step) == (False, timedelta(minutes=30))
    assert warned(seconds, "--log-start")
    dated = read(stamped(31, 31.04166667), log_start="2019-02-01", timezone="Europe/Berlin")
    assert times(dated) == ["2019-01-31 23:00", "2019-02-01 00:00"]
    with pytest.raises(InputError, match="--units time="):
        read(stamped(0, 1, 2))
    assert read(stamped(0, 1, 2), units={"time": "h"}).step == timedelta(hours=1)
    assert read(stamped(0, 15, 30, header="Time (min)")).step == timedelta(minutes=15)
    assert times(read(stamped("23:00", "00:00"), log_start="2025-01-13T23:00"))[1] == "2025-01-14 00:00"
    counted = read("ti,te\n20,3\n21,4\n", log_step="10min", log_start="2025-01-13T06:00Z")
    assert times(counted) == ["2025-01-13 06:00", "2025-01-13 06:10"]


def test_rows_stamped_at_the_end_move_all_but_the_indoor_reading():
    text = log("indoor_temp_c,modulation", ["20,0.1", "21,0.2"])
    for table in (read(text, stamped_at_end=True), read(text.replace("time", "Interval end"))):
        assert times(table)[0] == "2025-01-12 23:00"
        assert column(table, "indoor_temp_c") == [None, 20, 21]
        assert column(table, "modulation") == [0.1, 0.2, None]


def test_stray_stamps_leave_the_step_and_span_alone():
    strays = (
        "2025-01-13T03:00:01Z,50\n2025-01-13T07:23:00Z,50\n1970-01-01T00:00:00Z,50\n2052-01-13T00:00Z,50\n"
    )
    table = read(log("outdoor_temp_c", range(24)) + strays)
    assert column(table, "outdoor_temp_c") == list(range(24))
    assert warned(table, "2 rows", "far from all others")


def test_a_logger_that_runs_a_little_late_keeps_its_step():
    late_s = [2, 0, 5, 1, 3, 7, 0, 4]
    table = read(stamped(*(f"2025-01-13 00:{5 * k:02}:{late:02}" for k, late in enumerate(late_s))))
    assert (table.step, table.frame.index[0].second) == (timedelta(minutes=5), 0)
    assert column(table, "outdoor_temp_c") == list(range(8))


def test_gaps_stay_blank_unless_only_changes_are_logged():
    text = stamped(*(f"2025-01-13T0{hour}:00Z" for hour in (0, 1, 2, 5)))
    assert column(read(text), "outdoor_temp_c") == [0, 1, 2, None, None, 3]
    assert warned(read(text), "1 gap", "2 h", "--on-change")
    assert column(read(text, on_change=True), "outdoor_temp_c") == [0, 1, 2, 2, 2, 3]


def test_prices_that_go_from_hours_to_quarters():
    quarters = log("price_per_kwh", [0.2] * 96, 15, "2025-01-18").partition("\n")[2]
    table = read(log("price_per_kwh", [0.1] * 120) + quarters)
    assert column(table, "price_per_kwh") == [0.1] * 480 + [0.2] * 96


def test_a_longer_step_averages_sound_by_energy():
    text = log("indoor_temp_c,power_kw,ambient_noise_dba", ["20,1,40", "21,2,50", "22,3,40", "23,4,40"], 30)
    table = read(text, log_step="1h")
    assert column(table, "indoor_temp_c") == [20, 22]
    assert column(table, "power_kw") == [1.5, 3.5]
    assert column(table, "ambient_noise_dba") == pytest.approx([47.404, 40], abs=1e-3)  # 10 lg 55,000


def test_hours_counted_from_1_to_24_end_their_interval():
    rows = [f"2025-01-13,{hour},{hour}" for hour in range(1, 25)]
    table = read("\n".join(["Date,Hour,Price (EUR/MWh)", *rows]))
    assert (times(table)[0], times(table)[-1]) == ("2025-01-13 00:00", "2025-01-13 23:00")
    assert column(table, "price_per_kwh")[0] == 0.001


def test_of_two_time_columns_the_one_with_a_zone_is_used():
    assert times(read("Local time,Time (UTC),ti\n2025-01-13 01:00,2025-01-13 00:00,20\n")) == [
        "2025-01-13 00:00"
    ]
