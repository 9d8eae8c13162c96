"""What is learned from call to call, against made-up units whose truth is known."""

import numpy as np
import pytest

from quietheat.control.estimate import tank, unit_learning
from quietheat.control.estimate.applied import Applied
from quietheat.control.learned import Fit, UnitRecord
from quietheat.control.pose.curves import Curves
from quietheat.control.site import HotWater

NAN = float("nan")
CURVES = Curves(
    np.array([0.25, 1]), np.array([30.0, 45]), np.array([[0.5, 2]]), np.array([[2.0, 8]]), 1, 1, 0
)


def ran(modulation, heat_kw=NAN, power_kw=NAN, defrost_share=NAN):
    return Applied(modulation, True, True, power_kw, heat_kw, 0, defrost_share, 0, 0, 0, 0, True, False)


@pytest.mark.parametrize("lost", [0.0, 0.2])
def test_the_size_of_frost_is_told_from_a_map_that_is_too_high(lost):
    record = UnitRecord(heat=Fit(mean=(1, 0.08), covariance=np.diag([0.08**2, 0.06**2]).tolist()))
    for step in range(800):
        frost = float(step // 20 % 2)
        applied = ran(0.5, heat_kw=4 * (0.9 - lost * frost), power_kw=1.1)
        record = unit_learning.corrected(record, applied, CURVES, np.full(2, frost))
    assert record.heat.mean == pytest.approx((0.9, lost), abs=0.02)
    assert record.power.mean == pytest.approx((1.1, 0), abs=0.02)


def test_a_large_fixed_draw_is_learned_within_hours():
    record = UnitRecord(heat=Fit(mean=(1, 0), covariance=np.eye(2).tolist()))
    for modulation in [0.3, 0.3, 0.5, 0.9] * 3:
        record = unit_learning.corrected(
            record, ran(modulation, power_kw=1.2 + 1.2 * modulation), CURVES, np.zeros(2)
        )
    assert record.power.mean == pytest.approx((0.6, 1.2), abs=0.05)


def test_a_units_own_curve_is_learned_from_the_flow_that_it_reaches():
    record = UnitRecord(answer=Fit(mean=(30, 5, 1.5), covariance=np.diag([9, 3, 0.4]).tolist()))
    random = np.random.default_rng(0)
    for outdoor_c, setpoint_c in zip(random.uniform(-8, 10, 200), random.uniform(19, 23, 200), strict=True):
        flow_c = 36 + 0.8 * (7 - outdoor_c) + 2.2 * (setpoint_c - 21)
        asked = unit_learning.Asked("room_setpoint", setpoint_c, 1.0, outdoor_c, 0.5)
        record = unit_learning.answered(record, asked, ran(0.5), 0.25, flow_c)
    assert record.answer.mean == pytest.approx((36, 8, 2.2), abs=0.15)


def test_a_unit_that_is_held_at_its_ceiling_shows_no_lower_curve():
    record = UnitRecord(answer=Fit(mean=(40, 5, 1), covariance=np.eye(3).tolist()))
    asked = unit_learning.Asked("curve_offset", 0, 0.4, 7.0, 0.4)
    assert unit_learning.answered(record, asked, ran(0.4), 0.25, 30.0) == record


def test_draws_are_learned_by_hour_and_weekday():
    """Weekdays take 8 K at 06:00, and weekends 8 K at 10:00; the tank is hot again before each hour."""
    record = tank.first_record(HotWater(volume_l=200), 18.0, 0)
    for hour in np.tile(np.arange(168), 4):
        drop_k = 2.0 * (hour % 24 == (6 if hour < 120 else 10))
        for _ in range(4):
            record = tank.followed(
                record.model_copy(update={"temp_c": 18.0}), 18.0 - drop_k, 0.0, int(hour), 1
            )
    draws_k = np.reshape(record.draws_k, (7, 24))
    assert draws_k[2, 6] > 6 > 2.5 > draws_k[2, 10]
    assert draws_k[6, 10] > 4 > draws_k[6, 6]
    assert draws_k[:, 20].max() < 0.2  # the first guess had 2.6 K there
