from datetime import date

import numpy as np
import pytest

from benchmarks.forecast_noise import DUBLIN, LEUVEN, SHORT, backtest
from quietheat.acoustics.ambient import forecast_ambient
from quietheat.acoustics.levels import OFF_DBA, mix_dba
from quietheat.errors import InputError
from tests.acoustics.clock import BERLIN, by_clock, steps

PAST = steps("2026-01-05", "2026-02-16")
MONDAY = steps("2026-02-16", "2026-02-17")


def street(times):
    """Quiet nights, and a morning that starts three hours later at weekends."""
    return by_clock(times, lambda t: 55 if (9 if t.weekday() > 4 else 6) <= t.hour < 20 else 35)


def recorded(times=PAST):
    return street(times) + np.random.default_rng(0).normal(0, 1.5, times.size)


def worst_error_db(readings, past=PAST, targets=MONDAY, **more):
    return np.abs(
        forecast_ambient(past, readings, targets, BERLIN, **more).median_dba - street(targets)
    ).max()


def test_it_learns_the_hours_and_the_weekend():
    assert worst_error_db(recorded(), targets=steps("2026-02-16", "2026-02-23")) < 2


def test_it_follows_the_local_clock_over_a_clock_change():
    past = steps("2026-02-16", "2026-03-29")
    assert worst_error_db(recorded(past), past, steps("2026-03-29", "2026-03-31")) < 2


def test_a_holiday_sounds_like_a_sunday():
    forecast = forecast_ambient(PAST, recorded(), MONDAY, BERLIN, holidays={date(2026, 2, 16)})
    assert forecast.median_dba[[28, 48]] == pytest.approx([35, 55], abs=2)


@pytest.mark.parametrize("weeks", [3, 6])
def test_one_weekdays_habit_is_learned_and_kept_to_that_day(weeks):
    def student_night(times):
        return by_clock(times, lambda t: 15 * (t.weekday() == 4 and t.hour < 3))

    past, week = PAST[-weeks * 7 * 96 :], steps("2026-02-16", "2026-02-23")
    forecast = forecast_ambient(past, recorded(past) + student_night(past), week, BERLIN)
    errors_db = np.abs(forecast.median_dba - street(week) - student_night(week))
    # Shrinkage holds back a decibel or so of the 15, and lends a little of it to other nights.
    assert errors_db[student_night(week) > 0].mean() < 2
    assert errors_db.max() < 5


def test_a_log_that_ends_on_a_quiet_sunday_evening_does_not_drag_the_night_down():
    def loud_weekdays(times):
        return by_clock(times, lambda t: 55 if t.weekday() < 5 and 8 <= t.hour < 23 else 40)

    past = steps("2026-01-26", "2026-02-16T01:00")
    forecast = forecast_ambient(past, loud_weekdays(past) + recorded(past) - street(past), MONDAY, BERLIN)
    assert forecast.median_dba[:4].mean() == pytest.approx(40, abs=1.5)


def test_a_tenth_of_the_readings_fall_under_the_low_line():
    week = steps("2026-02-16", "2026-02-23")
    actual = street(week) + np.random.default_rng(1).normal(0, 1.5, week.size)
    assert 0.06 < np.mean(actual < forecast_ambient(PAST, recorded(), week, BERLIN).low_dba) < 0.14


def test_the_latest_readings_correct_the_next_hours_most():
    readings = recorded()
    readings[-16:] -= 6
    shift_db = forecast_ambient(PAST, readings, MONDAY, BERLIN).median_dba - street(MONDAY)
    assert shift_db[:4].mean() < -2.5
    assert abs(shift_db[-24:].mean()) < 1


def test_a_street_that_has_changed_for_good_is_followed():
    readings = recorded()
    readings[-7 * 96 :] -= 10
    shift_db = forecast_ambient(PAST, readings, MONDAY, BERLIN).median_dba - street(MONDAY)
    assert shift_db.mean() == pytest.approx(-10, abs=2)


@pytest.mark.parametrize(
    ("where", "value"),
    [
        (slice(-200, None), 0),
        (slice(-200, None), np.nan),
        (slice(-20, None), 70),
        (slice(-2500, None), 70),
        (slice(None, None, -29), 105),
        (slice(None, None, -29), -999),
        (slice(None, None, -29), np.inf),
    ],
)
def test_sensor_faults_do_not_reach_the_forecast(where, value):
    readings = recorded()
    readings[where] = value
    assert worst_error_db(readings) < 3


def test_a_sensor_that_bottoms_out_every_night_is_not_stuck():
    assert worst_error_db(np.where(street(PAST) < 40, 35, recorded())) < 2


def test_noiseless_readings_come_back():
    assert worst_error_db(street(PAST)) < 0.5


def test_order_and_repeats_do_not_matter():
    shuffled = np.random.default_rng(2).permutation(np.tile(np.arange(PAST.size), 2))
    assert worst_error_db(recorded()[shuffled], PAST[shuffled]) < 2


def test_fine_readings_are_averaged_as_energy():
    minutes = steps("2026-02-09", "2026-02-16", step_s=30)
    forecast = forecast_ambient(minutes, np.resize([40, 50], minutes.size), MONDAY, BERLIN)
    assert forecast.median_dba == pytest.approx(47.40, abs=0.01)


@pytest.mark.parametrize("step_s", [60, 900, 3600])
@pytest.mark.parametrize("day", [("2026-02-12", "2026-02-13"), ("2026-02-11T09", "2026-02-12T09")])
def test_one_day_is_enough_and_gets_a_wide_margin(day, step_s):
    past = steps(*day, step_s=step_s)
    forecast = forecast_ambient(past, recorded(past), MONDAY, BERLIN)
    assert np.abs(forecast.median_dba - street(MONDAY)).mean() < 2
    assert (forecast.median_dba - forecast.low_dba > 3.5).all()


@pytest.mark.parametrize(
    ("past", "readings"), [([], []), (PAST[:40], recorded()[:40]), (PAST, np.full(PAST.size, 60))]
)
def test_too_little_or_only_a_stuck_sensor_is_refused(past, readings):
    with pytest.raises(InputError, match="whole day"):
        forecast_ambient(past, readings, MONDAY, BERLIN)


@pytest.mark.parametrize("told_dba", [48, 46, np.nan])
@pytest.mark.parametrize("share_of_nights", [0.6, 1])
def test_the_units_own_sound_is_never_cover(told_dba, share_of_nights):
    """The microphone hears 48 dB from the unit, of which the forecaster knows more or less."""
    running = by_clock(PAST, lambda t: 1 <= t.hour < 5 and t.day % 5 < 5 * share_of_nights) > 0
    readings = mix_dba(np.where(running, 48, OFF_DBA), recorded())
    assert worst_error_db(readings) > 5
    assert worst_error_db(readings, unit_dba=np.where(running, told_dba, OFF_DBA)) < 3


def test_a_unit_that_never_stops_is_subtracted():
    assert worst_error_db(mix_dba(34, recorded()), unit_dba=np.full(PAST.size, 34)) < 2.5


@pytest.mark.parametrize(("recording", "every_hours"), [(DUBLIN, 211), (LEUVEN[0], 37)])
def test_real_streets_beat_the_weekly_median(reference_data, recording, every_hours):
    levels = recording.read(reference_data)
    for holidays in (True, False):
        score = backtest(levels, recording, every_hours, holidays=holidays)
        assert score["mae"] < 0.95 * score["weekly_mae"]
        assert 0.05 < score["below"] < 0.15


def test_a_week_of_minute_readings_is_enough(reference_data):
    score = backtest(SHORT.read(reference_data), SHORT, 5, holidays=False)
    assert score["mae"] < 0.95 * score["weekly_mae"]
    assert 0.05 < score["below"] < 0.15
