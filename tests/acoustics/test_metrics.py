"""Expected values are hand calculations, most confirmed with acoustic-toolbox or noisemonitor."""

import numpy as np
import pytest

from quietheat.acoustics import metrics
from quietheat.acoustics.levels import OFF_DBA, leq_dba, mix_dba
from tests.acoustics.clock import BERLIN, by_clock, steps

SUBURB = [42, 40, 39, 38, 39, 42, 47, 52, 54, 53, 52, 52, 53, 53, 53, 54, 55, 55, 54, 52, 50, 48, 46, 44]
DAY = steps("2026-01-12", "2026-01-13")


def suburb(times):
    return by_clock(times, lambda t: SUBURB[t.hour])


def near(expected):
    return pytest.approx(expected, abs=0.01)


def test_l_den_from_period_levels():
    assert metrics.combine_den_dba([50, 50, 50]) == near(56.40)
    assert metrics.combine_den_dba([60, 55, 50]) == near(60.00)
    assert metrics.combine_den_dba([55, 52, 45]) == near(55.40)
    assert metrics.combine_den_dba([55, 52, 45], (14, 2, 8)) == near(55.21)


@pytest.mark.parametrize("times", [DAY, DAY[::4], steps("2026-01-12T13:00", "2026-01-19T13:00")])
def test_a_suburban_day(times):
    street = suburb(times)
    periods = [metrics.window_leq_dba(times, street, BERLIN, window) for window in metrics.den_windows()]
    assert leq_dba(street) == near(51.195)
    assert periods == near([53.46, 49.56, 42.40])
    assert metrics.l_den_dba(times, street, BERLIN) == near(53.35)
    assert metrics.l_den_dba(times, street, BERLIN, (6, 18, 22)) == near(53.65)


def test_l_quiet_of_one_day_joins_its_two_ends():
    assert metrics.l_quiet_dba(DAY, suburb(DAY), BERLIN) == near(42.985)


def test_a_steady_unit_in_the_suburb():
    mixed = mix_dba(40, suburb(DAY))
    assert metrics.l_quiet_dba(DAY, mixed, BERLIN) == near(44.75)
    assert metrics.l_den_dba(DAY, mixed, BERLIN) == near(54.15)
    assert metrics.domination_hours_per_day(40, suburb(DAY)) == 3


@pytest.mark.parametrize(
    ("start", "end", "slots", "expected"),
    [("2026-03-28T12", "2026-03-29T12", 32, 43.30), ("2026-10-24T12", "2026-10-25T12", 40, 42.72)],
)
def test_nights_with_a_clock_change(start, end, slots, expected):
    times = steps(start, end)
    assert metrics.QUIET_HOURS.contains(times, BERLIN).sum() == slots
    assert metrics.l_quiet_dba(times, suburb(times), BERLIN) == near(expected)


def test_days_are_averaged_in_decibels():
    times = steps("2026-01-12T12", "2026-01-14T12")
    levels = np.repeat([40.0, 60.0], 96)
    assert metrics.l_quiet_dba(times, levels, BERLIN) == near(50)
    assert metrics.l_den_dba(times, levels, BERLIN) == near(56.40)


def test_real_noise_cost():
    unit, street = [OFF_DBA, 20, 50, 60], [35, 35, 45, 55]
    assert metrics.real_noise_cost_db(unit, street) == pytest.approx(12.522, abs=0.0005)
    assert metrics.real_noise_cost_db(unit, street, step_hours=1) == near(4 * 12.522)


def test_no_data_is_unknown_and_a_silent_unit_is_silent():
    assert np.isnan(metrics.l_den_dba(DAY[:8], suburb(DAY[:8]), BERLIN))
    assert np.isnan(metrics.l_quiet_dba(DAY, np.full(96, np.nan), BERLIN))
    assert np.isnan(metrics.l_quiet_dba([], [], BERLIN))
    assert metrics.l_den_dba(DAY, np.full(96, OFF_DBA), BERLIN) == OFF_DBA
