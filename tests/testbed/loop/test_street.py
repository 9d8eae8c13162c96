"""A recording laid over the simulated days."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from quietheat.errors import InputError
from quietheat.sources.tables import ReadOptions, read_table
from quietheat.testbed.scenario import Scenario
from quietheat.testbed.scenario import step_starts as starts
from quietheat.testbed.street import recorded_street

DAY = Scenario(days=1)
STEPS = starts(DAY.start, 96)


def recording(change=lambda levels: levels, step="1h"):
    """Three summer weeks in London: 40 dB plus the local hour, plus a hundredth of the day of the month."""
    times = pd.date_range("2023-07-01", "2023-07-22", freq=step, tz="Europe/London", inclusive="left")
    levels = change(pd.Series(40.0 + times.hour + times.day / 100, times))
    rows = "".join(f"{time:%Y-%m-%d %H:%M},{level}\n" for time, level in levels.dropna().items())
    text = f"time,ambient_noise_dba\n{rows}".encode()
    return read_table([("street.csv", text)], ReadOptions(timezone="Europe/London", keep_frozen=True))


@pytest.mark.parametrize("step", ["1h", "5min"])
def test_local_hours_and_the_weekday_carry_over(step):
    street = recorded_street(recording(step=step), "street.csv", DAY)
    assert "from 2023-07-20" in street.name  # the Thursday with most past
    assert street.levels_dba(STEPS) == pytest.approx(np.repeat(40.2 + np.arange(24), 4))


def test_the_forecast_knows_nothing_that_has_not_ended():
    def louder_from_noon(levels):
        return levels + 15 * (levels.index >= pd.Timestamp("2023-07-20 12:00", tz="Europe/London"))

    plain, loud = (
        recorded_street(table, "s", DAY, start=date(2023, 7, 20))
        for table in (recording(), recording(louder_from_noon))
    )
    before, after = (starts(DAY.start + timedelta(hours=hours), 32) for hours in (12.75, 18))
    assert loud.levels_dba(before) == pytest.approx(plain.levels_dba(before) + 15)
    assert loud.forecast_dba(before).tolist() == plain.forecast_dba(before).tolist()
    assert loud.forecast_dba(after).tolist() != plain.forecast_dba(after).tolist()
    assert np.mean(plain.forecast_dba(STEPS) < plain.levels_dba(STEPS)) > 0.8


def test_a_perfect_forecast_is_the_truth_and_needs_no_past():
    street = recorded_street(recording(), "s", DAY, start=date(2023, 7, 1), perfect=True)
    assert street.forecast_dba(STEPS) == pytest.approx(np.repeat(40.01 + np.arange(24), 4))


def test_a_small_gap_is_bridged_and_named():
    table = recording(lambda levels: levels.where(levels.index.hour != 10))
    street = recorded_street(table, "s", DAY)
    assert "4% interpolated" in street.name
    assert street.levels_dba(STEPS)[42] == pytest.approx(50.2, abs=0.01)


@pytest.mark.parametrize(("days", "start"), [(30, None), (1, date(2023, 7, 1)), (1, date(2020, 1, 1))])
def test_days_that_it_does_not_cover_are_refused(days, start):
    with pytest.raises(InputError, match="runs from 2023-07-01 to 2023-07-21"):
        recorded_street(recording(), "s", Scenario(days=days), start=start)
