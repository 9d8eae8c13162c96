"""Promised silence, caps and levels by the calendar; comfort by date; and an empty house."""

from dataclasses import replace
from datetime import date, datetime, time, timedelta
from functools import partial

import numpy as np
import pytest
from pydantic import ValidationError

from quietheat.control.controller import Controller
from quietheat.control.pose import schedule
from quietheat.control.site import Noise
from quietheat.control.values import Away, Override
from quietheat.testbed.inverter.trial import Trial
from quietheat.testbed.loop import run_loop
from quietheat.testbed.policies import LocalController
from tests.control.houses import MIDNIGHT, codes, forecast
from tests.control.inverter import TANK, calls, inverter, reading

PROMISE = {"hours": "23:00-03:00", "silent": True}
DAY_S = 86_400


def caps_at(periods, *times, **tables):
    site = inverter(timezone="Europe/Berlin", noise={"schedule": periods} | tables).site
    unix_s = np.array(
        [int(datetime.fromisoformat(each).replace(tzinfo=site.zone).timestamp()) for each in times]
    )
    return schedule.noise_caps_dba(site, unix_s, np.full(len(times), 40.0)).tolist()


def test_a_night_belongs_to_the_date_and_weekday_on_which_it_starts():
    period = PROMISE | {"from": "2027-02-05", "until": date(2027, 2, 7), "days": ["fri", "sun"]}
    nights = [
        f"2027-02-{day:02}T02:45" for day in (5, 6, 7, 8, 13)
    ]  # after Thursday, Friday, Saturday, Sunday
    assert caps_at([period], *nights) == [np.inf, 0, np.inf, 0, np.inf]


def test_a_step_that_holds_one_minute_of_a_period_keeps_to_it_and_the_lowest_cap_holds():
    periods = [{"hours": "13:05-13:10", "silent": True}, {"hours": "12:59-22:01", "max_dba": 41}]
    times = [f"2027-02-05T{clock}" for clock in ("12:30", "12:45", "13:00", "13:15", "22:00", "22:15")]
    assert caps_at(periods, *times, limit={"night_dba": 35}) == [np.inf, 41, 0, 41, 35, 35]


def test_a_promise_follows_the_clock_on_the_night_that_it_changes():
    assert caps_at([PROMISE], "2027-03-28T01:45", "2027-03-28T03:00") == [0, np.inf]


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ({"schedule": [{"hours": "23:00-03:00"}]}, "give silent = true, max_dba or level"),
        ({"schedule": [PROMISE | {"from": "2027-02-07", "until": "2027-02-05"}]}, "lies before from"),
        ({"schedule": [PROMISE | {"from": "7.2.2027"}]}, "valid date"),
        ({"bedtime": "25:00"}, "24-hour clock"),
        ({"bedtime": True}, "24-hour clock"),
    ],
)
def test_a_wrong_setting_is_refused_with_its_cause(table, cause):
    with pytest.raises(ValidationError, match=cause):
        Noise.model_validate(table)


@pytest.mark.parametrize(
    ("typed", "meant"), [("9", "09:00"), (23, "23:00"), ("24:00", "00:00"), (time(22, 30), "22:30")]
)
def test_a_bedtime_is_read_as_people_type_it(typed, meant):
    assert Noise(bedtime=typed).bedtime == meant


def test_a_promise_that_will_cost_comfort_is_warned_of_hours_ahead():
    def at_noon(outdoor_c):
        control = inverter(hours=24, noise={"schedule": [{"hours": "23:00-07:00", "silent": True}]})
        return control.step(None, reading(21.0, 48), forecast(96, outdoor=outdoor_c))[0]

    frost, mild = at_noon(-1.0), at_noon(12.0)
    assert not frost.plan.modulation[44:76].any()
    assert "silence_costs_comfort" in codes(frost) - codes(mild)
    first_cold = int((frost.plan.indoor_temp_c[:, 0] < 20).argmax())
    assert f"from {MIDNIGHT + timedelta(minutes=15 * (48 + first_cold)):%H:%M}" in str(frost.warnings)


def test_a_promise_silences_the_tanks_own_thermostat_but_yields_to_the_floor_and_an_override():
    control = inverter(noise={"schedule": [PROMISE]}, hot_water=TANK)
    first = partial(control.step, None, forecast=forecast(24))
    kept = first(reading(20.5, tank_temp_c=33.0))[0]
    assert (kept.levers.heating, kept.levers.hot_water, kept.levers.tank_setpoint_c) == ((False,), False, 20)
    assert (kept.reason.code, kept.silent_until) == ("promised_silence", MIDNIGHT + timedelta(hours=3))
    cold = first(reading(16.0, tank_temp_c=50.0))[0]
    assert cold.levers.heating == (True,)
    assert "breaks a promised silence" in str(cold.warnings)
    assert first(reading(20.5, tank_temp_c=50.0), override=Override((0.5,), 4))[0].levers.heating == (True,)


def test_a_promise_and_its_end_pass_a_write_limit_that_is_used_up():
    periods = [{"hours": "00:15-00:30", "silent": True}]
    control = inverter(noise={"schedule": periods}, hot_water=TANK, command={"max_writes_per_day": 4})
    state, setpoints_c = None, []
    for step in range(3):
        decision, state = control.step(
            state, reading(23.0, step, tank_temp_c=52.0), forecast(24, outdoor=15.0)
        )
        spent = state.learned.model_copy(update={"writes_s": (int(MIDNIGHT.timestamp()),) * 4})
        state, _ = (
            state.model_copy(update={"learned": spent}),
            setpoints_c.append(decision.levers.tank_setpoint_c),
        )
    assert setpoints_c == [44, 20, 44]


@pytest.mark.parametrize("lever", ["flow_temp", "curve_offset", "room_setpoint", "power_cap", "modulation"])
def test_on_the_plant_a_promise_is_kept_to_the_minute_through_the_evenings_showers(lever):
    trial, ran = Trial.named("radiators", "mild", days=1, learning_days=0, start_hour=12), []
    site = trial.site(
        lever, noise={"schedule": [{"hours": "20:10-00:20", "silent": True}]}, control={"horizon_hours": 8}
    )

    def note(seen, _, __, minutes):
        ran.extend(
            f"{seen.time + timedelta(minutes=at):%H:%M}" for at, each in enumerate(minutes) if each.speed
        )

    trial.controlled(site, refits=False, hook=note)
    assert len(ran) > 300
    assert [clock for clock in ran if not "00:20" <= clock < "20:10"] == []


def test_a_level_by_date_holds_on_its_days_alone():
    def planned(**noise):
        control = inverter(hours=24, emitter="floor", noise={"bedtime": "23:00"} | noise)
        return control.step(None, reading(20.5, 48), forecast(96, ambient=28.0))[0].plan.modulation

    tonight, next_week = (
        {"from": day, "until": day + timedelta(1)} for day in (date(2027, 1, 18), date(2027, 1, 25))
    )
    assert planned(schedule=[tonight | {"level": "cheapest"}])[44:48].all()
    assert not planned(level="cheapest", schedule=[tonight | {"level": "balanced"}])[44:48].any()
    np.testing.assert_array_equal(planned(schedule=[next_week | {"level": "cheapest"}]), planned())


def test_a_house_that_is_cool_by_date_is_warmed_for_a_day_beyond_the_horizon():
    def end_c(until):
        control = inverter(hours=24, emitter="floor", comfort={"schedule": [{"until": until, "min_c": 14}]})
        return control.step(None, reading(15.0, 48), forecast(96, outdoor=4.0))[0].plan.indoor_temp_c[-1, 0]

    assert end_c("2027-01-30") < 15
    assert end_c("2027-01-19") > 17  # twelve hours before its 20 °C are due


def test_being_away_teaches_no_habits_and_misses_no_cycle():
    control, now_s = (
        inverter(hours=2, hot_water=TANK | {"legionella_c": 60, "legionella_days": 1}),
        MIDNIGHT.timestamp(),
    )
    away = Away(int(now_s), int(now_s) + 30 * DAY_S, 15.0)
    seen = [reading(19.0 + step % 9 / 10, tank_temp_c=18.0) for step in range(110)]
    decisions, state = calls(control, forecast(8, outdoor=16.0), seen, away=away)
    assert not set().union(*map(codes, decisions))
    assert {(each.reason.code, each.levers.tank_setpoint_c, *each.modulation) for each in decisions} == {
        ("away", 20, 0)
    }
    assert state.learned.tank.watched_steps == 0


@pytest.mark.parametrize(("emitter", "lever"), [("floor", "curve_offset"), ("radiators", "flow_temp")])
def test_on_the_plant_house_and_tank_rest_and_are_ready_on_return(emitter, lever):
    trial = Trial.named(emitter, "mild", days=4, learning_days=0, start_hour=17)
    trial = replace(
        trial,
        home=replace(trial.home, hot_water_kwh=0.0, settings=replace(trial.home.settings, legionella_c=None)),
    )
    site, start_s = trial.site(lever, hot_water={"legionella_c": 60}), int(trial.scenario.start.timestamp())
    control, back = Controller(site, trial.first_model()), 4 * 96 - 4
    control.step = partial(control.step, away=Away(start_s, start_s + 900 * back, 15.0))
    run = run_loop(trial.house(), trial.scenario, LocalController(control), trial.street, "away")
    room_c, tank_c = run.column("indoor_temp_c"), run.column("tank_temp_c")
    assert room_c.min() < 18.5
    assert room_c[back] >= 19.8
    assert not run.column("hot_water_share")[: back - 112].any()
    assert tank_c[back - 96 : back].max() >= 59.5
    assert tank_c[back] >= 40
    assert not run.warnings.keys() & {
        "legionella_missed",
        "house_cold",
        "house_stays_cool",
        "tank_not_charging",
    }
