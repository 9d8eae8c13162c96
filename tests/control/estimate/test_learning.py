"""What is learned from call to call, against made-up units whose truth is known."""

import numpy as np
import pytest

from quietheat.building.water import Water
from quietheat.control.estimate import loop, maps, tank
from quietheat.control.estimate.applied import Applied
from quietheat.control.learned import Order, UnitRecord
from quietheat.control.levers.base import CurveGuess
from quietheat.control.pose.curves import Curves, loop_of, regulator_of
from quietheat.control.site import HotWater

NAN = float("nan")
CURVES = Curves(
    np.array([0.25, 1]), np.array([30.0, 45]), np.array([[0.5, 2]]), np.array([[2.0, 8]]), 1, 1, 0
)


WATER = Water(fast_k_per_kw=0.5, slow_k_per_kw=3.0, hours=0.6)


def ran(modulation, heat_kw=NAN, power_kw=NAN, hot_water_share=0):
    house_kw = 8 * modulation
    return Applied(
        modulation,
        True,
        True,
        power_kw,
        heat_kw,
        hot_water_share,
        NAN,
        0,
        house_kw,
        house_kw,
        0,
        house_kw > 0,
        False,
    )


def powers(readings, **options):
    """The scale and the fixed draw in kW, after each of these speeds and powers."""
    record, fits = UnitRecord(heat=maps.HEAT.first()), []
    for modulation, power_kw in readings:
        record = maps.corrected(record, ran(modulation, power_kw=power_kw), CURVES, np.zeros(2), **options)
        fits.append(record.power.mean)
    return np.array(fits)


@pytest.mark.parametrize("lost", [0.0, 0.2])
def test_the_size_of_frost_is_told_from_a_map_that_is_too_high(lost):
    record = UnitRecord(heat=maps.HEAT.first())
    for step in range(800):
        frost = float(step // 20 % 2)
        applied = ran(0.5, heat_kw=4 * (0.9 - lost * frost), power_kw=1.1)
        record = maps.corrected(record, applied, CURVES, np.full(2, frost))
    assert record.heat.mean == pytest.approx((0.9, lost), abs=0.02)
    assert sum(record.power.mean) == pytest.approx(1.1, abs=0.02)


def test_a_large_fixed_draw_is_learned_within_hours():
    fits = powers((modulation, 1.2 + 1.2 * modulation) for modulation in [0.3, 0.3, 0.5, 0.9] * 3)
    assert fits[-1] == pytest.approx((0.6, 1.2), abs=0.05)


def test_a_tank_run_that_nothing_reported_is_not_taken_for_a_fixed_draw():
    house, tank = [(0.3, 0.6)] * 100, [(0.3, 1.9)] * 5
    assert powers(house + tank, maybe_tank=True)[-1] == pytest.approx((1.0, 0.0), abs=0.15)
    assert powers(house + tank * 4, maybe_tank=True)[-1] @ [0.6, 1] > 1.5  # five hours is no tank


def test_a_speed_that_comes_from_the_power_teaches_a_scale_and_no_fixed_draw():
    """The map has 0.5 kW at the lowest speed, and the unit draws 0.4. Then hours of readings are mistaken."""
    fits = powers([(0.25, 0.4)] * 30 + [(0.4, 1.6)] * 20, inferred=True)
    assert fits[29, 0] == pytest.approx(0.8, abs=0.02)
    assert not fits[:, 1].any()


def test_such_a_speed_leaves_a_fixed_draw_that_was_measured():
    record = UnitRecord(heat=maps.HEAT.first())
    for step, speed in enumerate([0.3, 0.3, 0.5, 0.9] * 3 + [0.25] * 20):
        applied = ran(speed, power_kw=1.2 + 1.2 * speed)
        record = maps.corrected(record, applied, CURVES, np.zeros(2), inferred=step >= 12)
    assert record.power.mean == pytest.approx((0.6, 1.2), abs=0.05)


@pytest.mark.parametrize("before", [0, 100])
def test_one_reading_with_an_immersion_heater_moves_the_map_little(before):
    fits = powers([*[(0.5, 1.0)] * before, (0.5, 4.0), *[(0.5, 1.0)] * 8]) @ [1, 1]
    assert (fits.max() < 1.2, fits[-1] < 1.06) == (True, True)


@pytest.mark.parametrize(
    ("share", "before", "ceiling", "short_k", "speed"),
    [
        (0.8, 0.8, 1.0, NAN, "lowest"),
        (0.8, 0.4, 1.0, NAN, None),  # it cycles
        (0.3, 0.3, 1.0, NAN, None),  # in even pulses
        (1.2, 1.2, 0.4, 1.0, None),
        (1.2, 1.2, 0.4, 5.0, 0.4),
    ],
)
def test_a_steady_draw_tells_the_speed_at_an_end_stop(share, before, ceiling, short_k, speed):
    lowest = CURVES.knots[0]
    record = UnitRecord(house_kw=ran(before * lowest).house_kw)
    shown = maps.at_end_stop(record, ran(share * lowest, power_kw=1.0), CURVES, ceiling, short_k)
    assert (shown and shown.modulation) == (lowest if speed == "lowest" else speed)


def test_even_pulses_cannot_lower_the_map_step_by_step():
    """By a map that is already lowered, 0.25 kW is 0.8 of the lowest speed. By the first, it is half."""
    applied = ran(0.8 * CURVES.knots[0], power_kw=0.25)
    assert maps.at_end_stop(UnitRecord(house_kw=applied.house_kw), applied, CURVES, 1.0, NAN) is None


def followed(guess, steps, speed_is_read=True):
    """After steps of a setting, the outdoor temperature, the speed, the ceiling and the flow reading."""
    unknowns = loop.loop_filter(WATER, guess, lambda outdoor_c, indoor_c: 0.15 * (indoor_c - outdoor_c))
    record = UnitRecord(loop=unknowns.first())
    for setting, outdoor_c, speed, ceiling, flow_c in steps:
        order = Order(on=True, charging=False, setting=setting, ceiling=ceiling, power_kw=2, switched_s=None)
        applied = ran(speed, hot_water_share=0 if speed_is_read else NAN)
        seen = loop.Seen(
            applied, 0.25, 8.0, order, 0.0, outdoor_c, 20.0, flow_c, 1, speed_is_read, flow_c > 0
        )
        record = loop.followed(record, unknowns, WATER, seen)
    return record


def test_a_units_own_curve_and_its_water_are_learned_from_the_flow_that_it_reaches():
    """It settles at once on a curve of 36 °C, 0.8 K for each kelvin colder and 2.2 for each of the setting."""
    random, steps = np.random.default_rng(0), []
    for outdoor_c, setting in zip(random.uniform(-8, 8, 30), random.uniform(-2, 2, 30), strict=True):
        flow_c = 36 + 0.8 * (7 - outdoor_c) + 2.2 * setting
        steps += [(setting, outdoor_c, (flow_c - 20) / 4.5 / 8, 1.0, flow_c)] * 24
    record = followed(CurveGuess(20.0, gain=1.5, gain_sd=0.6), steps)
    assert regulator_of(record).curve == pytest.approx((36, 8, 2.2), rel=0.08)
    assert loop_of(WATER, record, 20.0).flow_c(np.full(24, 4.5))[-1] == pytest.approx(20 + 4.5 * 4.5, abs=1)


def test_a_unit_that_is_held_at_its_ceiling_shows_no_lower_curve():
    guess = CurveGuess(30.0)
    held, unseen = followed(guess, [(0, 7.0, 0.4, 0.4, NAN)] * 20), followed(guess, [])
    np.testing.assert_array_equal(regulator_of(held).curve, regulator_of(unseen).curve)


def test_with_only_the_power_a_unit_that_seems_a_little_under_its_ceiling_gets_no_higher_target():
    steps = [(45, 0.0, 0.32, 0.4, NAN)] * 40
    assert followed(None, steps, speed_is_read=False).loop.mean == followed(None, []).loop.mean
    assert followed(None, steps).loop.mean[2] > 1.3


def test_with_no_flow_reading_unreported_tank_runs_leave_the_water_as_it_is():
    """The water is the model's: 3.5 K for each kW over a room of 20 °C. Twice a day the tank takes an hour."""
    day = [(20 + 3.5 * 8 * speed, 0.0, speed, 1.0, NAN) for speed in (0.35, 0.5) for _ in range(48)]
    for step in (20, 21, 22, 23, 68, 69, 70, 71):
        day[step] = (day[step][0], 0.0, 0.9, 1.0, NAN)
    water = loop_of(WATER, followed(None, day * 5, speed_is_read=False), 20.0).water
    assert water.offset_k + 6 * water.steady_k_per_kw == pytest.approx(6 * 3.5, rel=0.15)


def test_one_unreported_tank_run_that_ends_before_the_flow_is_read_leaves_the_water_as_it_is():
    """The water is the model's: 3.5 K for each kW over a room of 20 °C."""
    steps = [(28.4, 0.0, 0.3, 1.0, 28.4)] * 24
    steps[12] = (28.4, 0.0, 0.9, 1.0, 26.0)
    water = loop_of(WATER, followed(None, steps[:13], speed_is_read=False), 20.0).water
    before = loop_of(WATER, followed(None, steps[:12], speed_is_read=False), 20.0).water
    assert water.steady_k_per_kw == pytest.approx(before.steady_k_per_kw, rel=0.1)


def test_a_unit_that_cycles_within_a_step_leaves_the_water_as_it_is():
    """It gives 1.2 kW on average, so 4.2 K over the room. After a step with much running, it is read while standing."""
    steps = [(24.2, 0.0, 0.19, 1.0, 22.7), (24.2, 0.0, 0.11, 1.0, 25.7)] * 200
    water = loop_of(WATER, followed(None, steps), 20.0).water
    assert water.steady_k_per_kw == pytest.approx(3.5, rel=0.1)


def test_a_unit_that_stands_gets_a_higher_target_but_within_bounds():
    def target_c(record):
        return (
            loop_of(WATER, record, 20.0).mean_flow_c(np.array([2.4]))
            + regulator_of(record).lead_k(np.array([0.3]), 0.25)
        )[0]

    rising_c = [target_c(followed(None, [(35, 5.0, 0.0, 1.0, NAN)] * steps)) for steps in (0, 3, 400)]
    assert rising_c[0] + 3 < rising_c[1] < rising_c[2] < 45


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
