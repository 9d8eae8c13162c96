"""What each lever is told, and what a plan may ask of it."""

from itertools import groupby, pairwise

import numpy as np
import pytest

from quietheat.building.model_file import model_from_dict
from quietheat.control.controller import Controller
from quietheat.control.site import Site
from quietheat.control.values import Override
from quietheat.testbed.inverter.trial import Trial
from quietheat.testbed.scores import score
from tests.control.houses import QUICK, REAL_UNIT, codes, forecast
from tests.control.inverter import INDIRECT, LEVELS, calls, inverter, reading

SAYS_OFF = {
    "flow_temp": lambda levers: levers.heating == (False,),
    "curve_offset": lambda levers: levers.heating == (False,),
    "room_setpoint": lambda levers: levers.room_setpoint_c[0] <= 18.5,
    "power_cap": lambda levers: levers.power_cap_kw == (0,),
    "quiet_level": lambda levers: levers.quiet_level == (3,),
    "sg_ready": lambda levers: levers.sg_ready == ("blocked",),
    "modulation": lambda levers: levers.modulation == (0,) and levers.room_setpoint_c[0] < 19,
}


@pytest.mark.parametrize("lever", SAYS_OFF)
@pytest.mark.parametrize("why", ["cap", "override"])
def test_every_lever_says_off_when_the_plan_does_even_below_the_band(lever, why):
    noise = {"level": "cheapest", "limit": {"night_dba": 20} if why == "cap" else {}}
    override = Override((0.0,), steps=4) if why == "override" else None
    (decision,), _ = calls(
        inverter(lever, noise=noise), forecast(24, outdoor=5.0), [reading(19.0)], override=override
    )
    assert SAYS_OFF[lever](decision.levers)
    if lever == "quiet_level" and why == "cap":  # it cannot stop the unit, and says so
        assert decision.modulation[0] > 0
        assert "noise_cap_exceeded" in codes(decision)
    else:
        assert decision.modulation == (0,)


@pytest.mark.parametrize("lever", INDIRECT)
def test_a_cold_house_gets_heat_in_the_levers_own_steps(lever):
    (decision,), _ = calls(inverter(lever), forecast(24, outdoor=-3.0), [reading(18.5)])
    levers = decision.levers
    assert decision.modulation[0] > 0.8
    assert LEVELS[levers.quiet_level[0]] == 1
    assert {
        "flow_temp": levers.heating == (True,) and 35 < levers.flow_temp_c[0] <= 55,
        "curve_offset": levers.heating == (True,)
        and levers.curve_offset_k in [(each,) for each in range(-4, 6)],
        "room_setpoint": levers.room_setpoint_c[0] in np.arange(19.5, 24.5, 0.5),
        "power_cap": levers.power_cap_kw[0] == pytest.approx(decision.plan.power_kw[0, 0], abs=0.01),
        "quiet_level": levers.flow_temp_c is not None,
        "sg_ready": levers.sg_ready in [("normal",), ("raised",)],
    }[lever]


@pytest.mark.parametrize(("outdoor_c", "indoor_c", "setpoint_c"), [(-25.0, 19.0, 20.5), (15.0, 22.2, 21.5)])
def test_with_a_model_that_knows_no_water_the_set_point_is_a_thermostats(outdoor_c, indoor_c, setpoint_c):
    site = {"heat_pump": REAL_UNIT, "command": {"lever": "room_setpoint"}, "control": {"horizon_hours": 2}}
    control = Controller(Site.model_validate(site), model_from_dict(QUICK))
    (decision,), _ = calls(control, forecast(8, outdoor=outdoor_c), [reading(indoor_c)])
    assert decision.modulation == (float(setpoint_c > indoor_c),)
    assert decision.levers.room_setpoint_c == (setpoint_c,)


def test_the_target_does_not_follow_the_water_down_while_a_cycling_unit_stands():
    readings = [
        reading(20.3, applied_modulation=speed, flow_temp_c=flow_c)
        for speed, flow_c in ((0.3, 36.0), (0.0, 33.0), (0.0, 31.0), (0.0, 29.0))
    ]
    series = forecast(24, outdoor=4.0, ambient=30.0)
    first, *later = calls(inverter(noise={"level": "balanced"}), series, readings)[0]
    assert all(each.levers.heating == (True,) for each in later)
    assert min(each.levers.flow_temp_c for each in later) >= first.levers.flow_temp_c


def level_of(lever, outdoor_c=2.0, street_dba=(60, 30), limit=None, **readings):
    """The street has its first level for three hours, and its second for three more."""
    control = inverter(lever, noise={"level": "balanced", "cost": "excess", "limit": limit or {}})
    series = forecast(24, outdoor=outdoor_c, ambient=np.repeat(street_dba, 12))
    (decision,), _ = calls(control, series, [reading(23.0, **readings)])
    return decision.levers.quiet_level[0]


@pytest.mark.parametrize("lever", ["flow_temp", "curve_offset", "quiet_level"])
def test_in_the_cold_a_unit_that_might_call_its_heater_is_held_back_only_for_noise(lever):
    assert level_of(lever) == 0
    assert level_of(lever, street_dba=(30, 60)) > 0
    assert level_of(lever, limit={"night_dba": 38}) > 0
    assert level_of(lever, outdoor_c=8.0) > 0


def test_a_speed_reading_lets_a_flow_target_keep_its_quiet_level():
    assert level_of("flow_temp", applied_modulation=0.3) > 0
    assert level_of("quiet_level", applied_modulation=0.3) == 0


def test_no_plan_needs_more_than_the_highest_flow_temperature():
    control = inverter(command={"max_flow_c": 38})
    decisions, _ = calls(control, forecast(24, outdoor=-10.0), [reading(18.0)] * 6)
    assert max(decision.levers.flow_temp_c[0] for decision in decisions) == 38
    assert np.nanmax(decisions[0].plan.flow_temp_c) <= 38.3
    assert "comfort_violation" in codes(decisions[0])


def test_a_falling_flow_target_comes_down_in_steps_that_do_not_trip_the_compressor():
    control, series = inverter(), forecast(24, outdoor=0.0)
    hot = {"applied_modulation": 0.8, "flow_temp_c": 46.0}
    decisions, _ = calls(
        control,
        series,
        [reading(19.5, applied_modulation=0.0, flow_temp_c=42.0), reading(21.5, **hot), reading(22.0, **hot)],
    )
    assert all(decision.levers.heating == (True,) for decision in decisions)  # its shortest run
    targets_c = [decision.levers.flow_temp_c[0] for decision in decisions]
    assert all(later >= earlier - 2 for earlier, later in pairwise(targets_c))
    assert decisions[-1].levers.quiet_level == (3,)


def test_the_quiet_level_keeps_a_cap_that_lies_between_two_levels():
    control = inverter(
        noise={"level": "cheapest", "limit": {"night_dba": 38}}
    )  # 0.55 makes 36, and 0.75 makes 40
    (decision,), _ = calls(control, forecast(24, outdoor=-8.0), [reading(19.0)])
    assert decision.levers.quiet_level == (2,)


def test_sg_ready_is_never_blocked_for_over_two_hours():
    off = Override((0.0,), steps=40)
    decisions, _ = calls(inverter("sg_ready", hours=2), forecast(8), [reading(22.0)] * 20, override=off)
    states = [decision.levers.sg_ready[0] for decision in decisions]
    assert max(len(list(spell)) for state, spell in groupby(states) if state == "blocked") == 8


def test_a_unit_that_does_not_answer_is_named():
    standing = [reading(19.0 + 0.01 * (step % 2), applied_modulation=0.0) for step in range(14)]
    decisions, _ = calls(inverter(hours=2), forecast(8), standing)
    assert ["lever_ignored" in codes(decisions[step]) for step in (8, 13)] == [False, True]


@pytest.mark.parametrize("lever", ["flow_temp", "power_cap", "modulation"])
def test_the_limit_on_writes_holds_in_any_day_and_the_house_stays_warm(lever):
    trial, written = Trial.named("floor", "mild", days=1, learning_days=1), []
    site = trial.site(lever, command={"max_writes_per_day": 8}, control={"horizon_hours": 12})

    def note(observation, forecast, decision, minutes):
        written.append([getattr(decision.levers, name) for name in site.written_fields])

    run = trial.controlled(site, refits=False, hook=note)
    changes = [True, *(later != earlier for earlier, later in pairwise(written))]
    assert 4 <= np.convolve(changes, np.ones(96)).max() <= 8
    assert score(run).discomfort_kh < 1


def test_a_unit_that_stands_though_asked_to_heat_gets_a_higher_setting_even_on_a_busy_day():
    control, series = inverter(emitter="floor"), forecast(24, outdoor=4.0)
    _, state = control.step(None, reading(20.0, applied_modulation=0.3), series)
    busy = state.learned.model_copy(update={"writes_s": state.learned.writes_s * 30})
    state, settings = state.model_copy(update={"learned": busy}), []
    for step in range(1, 8):
        _, state = control.step(state, reading(20.0, step, applied_modulation=0.0), series)
        settings.append(state.learned.orders[0].setting)
    assert settings[-1] >= settings[1] + 2
