"""A night's figures, by hand."""

import numpy as np
import pytest

from quietheat.evidence.record import moment_at, record_of
from tests.evidence.support import SOURCE, ZONE, nights, table


def quiet_night(times):
    """34 dB until 23:00, silent until 03:00, 30 dB until 05:00, a rest of an hour, then 46 dB."""
    return np.select(
        [times.hour >= 23, times.hour < 3, times.hour < 5, times.hour < 6, times.hour < 7],
        [0, 0, 0.2, 0, 1],
        0.4,
    )


@pytest.mark.parametrize("minutes", [15, 1])
def test_a_night(minutes):
    columns = {
        "modulation": quiet_night,
        "power_kw": lambda times: 2 * quiet_night(times),
        "outdoor_temp_c": 3,
    }
    first, night = nights(table("2027-01-11", 2, minutes, price_per_kwh=0.25, **columns), bedtime="23:00")
    assert (str(night.date), night.finished, night.coverage, night.sound) == (
        "2027-01-12",
        True,
        1,
        "calculated",
    )
    assert night.level_dba == pytest.approx(10 * np.log10((10**3.4 + 2 * 10**3 + 10**4.6) / 9))
    assert (night.loudest_dba, night.loudest_s - night.start_s) == (pytest.approx(46), 8 * 3600)
    assert (night.silence_hours, night.bedtime_silence_hours, night.starts) == (4, 4, 2)
    assert (night.energy_kwh, night.bill) == pytest.approx((3.6, 0.9))
    assert night.day_energy_kwh == pytest.approx(3.6 + 15 * 0.8)
    assert np.isnan(first.day_energy_kwh)  # its day began before the log


@pytest.mark.parametrize(("evening", "hours"), [("2027-03-27", 8), ("2027-10-30", 10)])
def test_a_night_with_a_clock_change(evening, hours):
    (night,) = nights(table(evening, 1, modulation=0.0))
    assert (night.silence_hours, night.level_dba, night.starts) == (hours, -np.inf, 0)


def test_a_gap_is_no_silence():
    (night,) = nights(table("2027-01-11", 1, modulation=lambda times: np.where(times.hour == 1, np.nan, 0)))
    assert (night.silence_hours, night.coverage) == (5, pytest.approx(8 / 9))


def test_a_meter_alone_does_not_make_a_night_silent():
    columns = {"power_kw": lambda times: 2 * quiet_night(times), "ambient_noise_dba": 41}
    (night,) = nights(table("2027-01-11", 1, **columns))
    assert (night.sound, night.microphone_dba) == ("unknown", pytest.approx(41))
    assert np.isnan(night.silence_hours)


def test_what_the_unit_did_at_a_time():
    frame = table(
        "2027-01-11", 1, modulation=quiet_night, hot_water_share=lambda times: 1.0 * (times.hour == 6)
    )
    record, noon_s = record_of(frame, SOURCE, ZONE), frame.index[0].timestamp()
    told = [str(moment_at(record, noon_s + 3600 * hours)) for hours in (10.9, 11.1, 13, 18.5, 25, -1)]
    assert told == [
        "It was heating the house, at a calculated 34 dB(A).",
        "It stood still, but ran within a quarter of an hour.",
        "It stood still.",
        "It was heating hot water, at a calculated 46 dB(A).",
        *["Not known: nothing was reported for that time."] * 2,
    ]
