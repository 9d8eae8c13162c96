from datetime import date
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from quietheat.acoustics.periods import Window, clock_hours, local_hours, local_weekdays
from quietheat.acoustics.profiles import STUDY_PROFILE_DBA, TYPICAL, profile_levels_dba
from quietheat.errors import InputError
from quietheat.public_holidays import public_holidays
from tests.acoustics.clock import BERLIN, by_clock, steps


@pytest.mark.parametrize(
    "name", ["Europe/Dublin", "America/St_Johns", "Australia/Lord_Howe", "Asia/Kathmandu"]
)
def test_a_year_agrees_with_the_standard_library(name):
    zone = ZoneInfo(name)
    times = steps("2026-01-01", "2027-01-01", zone, 1800)
    expected = by_clock(times, lambda t: t.weekday() * 24 + t.hour + t.minute / 60, zone)
    np.testing.assert_allclose(local_weekdays(times, zone) * 24 + local_hours(times, zone), expected)


def test_any_date_and_no_date():
    assert local_hours([-62135596800, 253402297200], ZoneInfo("UTC")).tolist() == [0, 23]
    assert local_hours([], BERLIN).size == 0


def test_the_repeated_autumn_hour_is_two_hours():
    assert len(set(clock_hours(steps("2026-10-25", "2026-10-26"), BERLIN))) == 25


def test_windows_are_half_open_and_may_pass_midnight():
    times = steps("2026-01-05", "2026-01-06", step_s=3600)
    assert np.flatnonzero(Window.parse("22:00-03:00").contains(times, BERLIN)).tolist() == [0, 1, 2, 22, 23]
    assert Window.parse("00:00-24:00").contains(times, BERLIN).all()
    assert Window.parse("22:00-00:00").contains(times, BERLIN).sum() == 2


@pytest.mark.parametrize("text", ["", "night", "22:00", "25:00-07:00", "22:60-07:00", "07:00-07:00"])
def test_a_bad_window_is_refused(text):
    with pytest.raises(InputError, match="22:00-07:00"):
        Window.parse(text)


def test_holidays_by_country_and_region():
    epiphany = date(2027, 1, 6)
    assert epiphany in public_holidays("de-by")
    assert epiphany not in public_holidays("DE")
    assert epiphany not in public_holidays(None)


@pytest.mark.parametrize("country", ["XX", "DE-ZZ", "-", "utils", "Narnia"])
def test_an_unknown_country_is_refused(country):
    with pytest.raises(InputError, match="DE-BY"):
        public_holidays(country)


def test_profiles_are_linear_by_the_local_clock_and_across_midnight():
    times = steps("2026-07-06", "2026-07-07", step_s=3600)
    assert profile_levels_dba(STUDY_PROFILE_DBA, times, BERLIN)[[0, 6, 12, 23]].tolist() == [42, 45, 60, 44]
    assert profile_levels_dba([[6, 40], [18, 60]], times, BERLIN)[[0, 21]].tolist() == [50, 55]


@pytest.mark.parametrize("profile", TYPICAL.values())
def test_typical_streets_say_so_and_sleep_late_on_holidays(profile):
    christmas = steps("2026-12-25T07:00", "2026-12-25T07:15")
    assert "not measured" in profile.title
    assert profile.levels_dba(christmas, BERLIN, public_holidays("DE")) < profile.levels_dba(
        christmas, BERLIN
    )
