"""A bedtime buys one unbroken silence, and a caller's own noise cost is followed."""

from dataclasses import replace

import numpy as np
import pytest

from quietheat.control.controller import Controller
from quietheat.control.pose.task import Bedtime
from quietheat.errors import InputError
from quietheat.testbed.inverter.trial import Trial
from quietheat.testbed.scores import score
from tests.control import houses
from tests.control.houses import MIDNIGHT, codes, forecast
from tests.control.inverter import TANK, inverter, reading
from tests.control.solve import tasks

NOON, BED, MORNING = 48, 44, 76
"""The step of the call; and of its plan's steps, those at 23:00 and 07:00."""
BEDTIME = {"bedtime": "23:00"}


def planned(noise=BEDTIME, lever="flow_temp", outdoor=0.0, street=28.0, at=NOON, room_c=20.5, **tables):
    control = inverter(lever, hours=24, **{"emitter": "floor", "noise": noise} | tables)
    seen = reading(room_c, at, **({"tank_temp_c": 46.0} if "hot_water" in tables else {}))
    return control.step(None, seen, forecast(96, outdoor=outdoor, ambient=street))[0]


def silent_hours(decision, first=BED):
    return np.append(decision.plan.modulation[first:, 0] > 0, True).argmax() / 4


@pytest.mark.parametrize("lever", ["flow_temp", "modulation", "power_cap"])
def test_the_unit_stands_from_bedtime_and_then_runs_once_within_the_band(lever):
    decision = planned(lever=lever, outdoor=5.0)
    running = decision.plan.modulation[BED - 4 : MORNING, 0] > 0
    assert silent_hours(decision) >= 2 > silent_hours(planned({}, lever, 5.0))
    assert (np.diff(running.astype(int)) > 0).sum() <= 1
    assert decision.plan.indoor_temp_c.min() >= 20 - 1e-3
    assert decision.plan.modulation[BED:MORNING].max() < 0.6


def test_a_higher_level_buys_more_of_it_and_the_cheapest_none():
    hours = [
        silent_hours(planned(BEDTIME | {"level": level}, outdoor=-5.0)) for level in ("cheapest", "quietest")
    ]
    assert hours[0] == 0
    assert hours[1] > silent_hours(planned(outdoor=-5.0))


def test_it_never_costs_the_band():
    noise = BEDTIME | {"level": "quietest"}
    tight, roomy = (planned(noise, emitter="radiators", comfort={"max_c": max_c}) for max_c in (21, 24))
    assert min(tight.plan.indoor_temp_c.min(), roomy.plan.indoor_temp_c.min()) >= 20 - 1e-3
    assert silent_hours(tight) == 0 < silent_hours(roomy)


def test_a_street_that_covers_the_unit_makes_it_worthless():
    covered, without = planned(street=55.0), planned({}, street=55.0)
    assert covered.costs.bill == pytest.approx(without.costs.bill, rel=0.01)
    assert silent_hours(covered) == 0


def test_the_tank_is_charged_beforehand():
    decision = planned(hot_water=TANK)
    assert decision.plan.hot_water[:BED].any()
    assert not decision.plan.hot_water[BED:MORNING].any()


@pytest.mark.parametrize("noise", [{"weight": 0.05}, {"budget_percent": 10}])
def test_it_goes_with_a_weight_or_a_budget_too(noise):
    assert silent_hours(planned(BEDTIME | noise, outdoor=4.0)) >= 1


@pytest.mark.parametrize("cost", ["excess", "ratio", "emergence"])
def test_the_papers_costs_take_no_notice_and_say_so(cost):
    noise = {"cost": cost, "weight": 0.02}
    np.testing.assert_array_equal(planned(noise | BEDTIME).plan.modulation, planned(noise).plan.modulation)
    assert [each.code for each in inverter(noise=noise | BEDTIME).startup_warnings] == ["bedtime_ignored"]


def test_the_reply_tells_of_it_beforehand_and_meanwhile():
    before, during = planned(at=80, room_c=21.5), planned(at=92, room_c=22.0)
    assert (before.reason.code, before.silent_until) == ("before_silence", None)
    assert "stand still from 23:00 to about 0" in before.reason.message
    until = during.silent_until
    assert (until - MIDNIGHT).total_seconds() / 3600 == 23 + silent_hours(during, first=0) > 24
    assert during.reason.code == "bedtime"
    assert f"{until:%H:%M}" in during.reason.message


def test_a_lever_that_cannot_stop_the_unit_says_so_and_takes_its_quietest_level():
    decision = planned(lever="quiet_level", at=92, room_c=21.0, outdoor=-3.0)
    assert "silence_limited" in codes(decision) - codes(planned(lever="quiet_level"))
    assert (decision.levers.quiet_level, decision.silent_until) == ((3,), None)


def test_sg_ready_blocks_for_its_two_hours():
    decision = planned(lever="sg_ready", at=92, room_c=22.0, outdoor=-3.0)
    assert (decision.levers.sg_ready, silent_hours(decision, first=0)) == (("blocked",), 2)


@pytest.mark.parametrize("seed", range(3))
def test_both_prices_against_brute_force(seed):
    random, task = np.random.default_rng(seed), tasks.with_tank(seed, room_c=19.6, tank_c=47.0)
    heard, start = random.uniform(0, 20, (2, 6))
    task = replace(task, bedtime=Bedtime(np.zeros(6), heard, start / 4))

    def totals(plans):
        running = plans > 0
        for step in range(6):  # a step at the tank carries on the house's run or rest
            running[:, step, 0] |= running[:, step, 1] & running[:, step - 1, 0] & (step > 0)
        starts = np.diff(running.astype(int), axis=1, prepend=0) > 0
        added = (plans > 0).sum(axis=2) @ heard / 4 + starts.sum(axis=2) @ start / 4
        return tasks.costs(task, plans) + task.weight * added

    best = totals(tasks.every_plan(6, [0.3, 0.65, 1], [0.3, 0.65, 1])).min()
    assert totals(tasks.planned(task, "proof")[None])[0] <= best + 1e-4 < np.inf


def test_on_the_plant_the_silence_comes_and_the_house_stays_warm():
    trial = Trial.named("floor", "mild", days=1, learning_days=1, start_hour=12)
    run = trial.controlled(trial.site(noise=BEDTIME), refits=False)
    scores = score(run)
    assert scores.silence_hours >= 4
    assert scores.night_starts <= 1
    assert scores.discomfort_kh < 0.3


@pytest.mark.parametrize(
    "own",
    [lambda unit, street: np.maximum(unit - street, 0), lambda unit, street: max(unit - street, 0)],
    ids=["arrays", "single levels"],
)
def test_an_own_cost_that_is_the_excess_plans_as_the_excess_does(own):
    named = houses.controller(noise={"cost": "excess", "weight": 0.2})
    other = houses.controller(noise={"cost": "ratio", "weight": 0.2})
    series = forecast(16, ambient=np.repeat([56.0, 40.0], 8))
    expected, found = (
        houses.plan_once(each, 19.3, series)
        for each in (named, Controller(other.site, other.model, noise_cost=own))
    )
    assert (found.costs.bill, found.costs.noise_cost) == pytest.approx(
        (expected.costs.bill, expected.costs.noise_cost), abs=0.002
    )
    assert found.costs.bill != pytest.approx(houses.plan_once(other, 19.3, series).costs.bill, abs=0.005)


def test_an_own_cost_that_cannot_be_used_is_refused():
    control = houses.controller()
    with pytest.raises(InputError, match="must be a function"):
        Controller(control.site, control.model, noise_cost="excess")
    with pytest.raises(InputError, match="noise_cost gives nan"):
        houses.plan_once(
            Controller(control.site, control.model, noise_cost=lambda unit, _: unit * np.nan), 19.3
        )
