from datetime import UTC

import numpy as np
import pytest

from quietheat.acoustics.assessment import SoundCurve
from quietheat.acoustics.hums import hums_of
from quietheat.acoustics.own_curve import learn
from tests.acoustics.street_and_unit import DATASHEET, FULL_HZ, Days, real_dba

DAYS = Days.drawn()
IN_BAND = np.abs(DAYS.speed - 0.45) < 0.03


def learned(minutes):
    return learn(minutes, SoundCurve(DATASHEET, 0.2), UTC)


def errors_db(curve, **real):
    return np.abs(curve.dba - real_dba(curve.speeds, **real))[curve.minutes >= 120]


@pytest.mark.parametrize("louder_db", [-3, 0, 6])
def test_the_unit_is_not_blamed_for_the_street(louder_db):
    minutes = DAYS.minutes(louder_db)
    curve = learned(minutes)
    assert errors_db(curve, louder_db=louder_db).max() < 1
    assert (errors_db(curve, louder_db=louder_db) <= curve.uncertainty_db[curve.minutes >= 120]).all()
    assert hums_of(minutes, curve) == []


@pytest.mark.parametrize("flag", ["errand", "weather"])
def test_hot_water_defrosts_and_weather_are_kept_apart(flag):
    marked = (DAYS.speed > 0) & (np.arange(len(DAYS.speed)) // 30 % 3 == 0)
    minutes = DAYS.minutes(laeq_db=DAYS.minutes().laeq_db + 8 * marked, **{flag: marked})
    assert errors_db(learned(minutes)).max() < 1


def test_a_unit_that_never_changes_speed_teaches_nothing():
    curve = learned(Days(np.full(len(DAYS.speed), 0.5), DAYS.street_dba).minutes())
    assert curve.dba == pytest.approx(26 + 20 * curve.speeds)
    assert curve.uncertainty_db.min() == 6


def test_a_resonance_shows_in_the_level_alone():
    minutes = DAYS.minutes(peak_db=5)
    (hum,) = hums_of(minutes, learned(minutes))
    assert (hum.low, hum.high) == pytest.approx((0.42, 0.48), abs=0.03)
    assert (hum.louder_db, hum.hz_per_speed) == (pytest.approx(5, abs=1.5), None)


def hums(hum_hz, **changes):
    minutes = DAYS.minutes(hum_hz=hum_hz, hum_db=20 + 0 * hum_hz, **changes)
    return hums_of(minutes, learned(minutes))


@pytest.mark.parametrize("changes", [{}, {"laeq_db": np.full(len(IN_BAND), np.nan)}])
def test_a_line_that_follows_the_speed_is_the_units_even_uncalibrated(changes):
    (hum,) = hums(np.where(IN_BAND, FULL_HZ * DAYS.speed, 100), **changes)
    assert (hum.low, hum.high, hum.hz_per_speed) == pytest.approx((0.4125, 0.4875, FULL_HZ))


@pytest.mark.parametrize(
    "hum_hz",
    [
        np.full(len(IN_BAND), 50.0),
        np.where(np.arange(len(IN_BAND)) % 300 < 12, 27.0, np.nan),
        np.where((other := Days.drawn(seed=2).speed) > 0, FULL_HZ * other, np.nan),
    ],
    ids=["mains", "engine", "next door"],
)
def test_other_lines_are_not(hum_hz):
    assert hums(hum_hz) == []
