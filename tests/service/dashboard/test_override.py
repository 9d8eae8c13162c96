"""The page's account of an override, against what the inverter plant then does under each lever."""

from functools import cache

import httpx
import numpy as np
import pytest

from quietheat.testbed.inverter.trial import Trial
from quietheat.testbed.loop import forecast_of, observation_of
from quietheat.testbed.remote import RemoteController, ServiceClient
from tests.service.dashboard.support import KEY, NOW_S, House

STEPS = 14


@cache
def trial():
    return Trial.named("radiators", "frosty", days=1, learning_days=0)


def never_ran(speeds):
    return not speeds.any()


@pytest.mark.parametrize(
    ("lever", "modulation", "words", "came_true"),
    [
        ("modulation", 0, "held off", never_ran),
        ("modulation", 0.6, "held at 60 %", lambda speeds: np.median(speeds) == pytest.approx(0.6, abs=0.02)),
        ("power_cap", 0, "held off", never_ran),
        ("power_cap", 0.4, "allowed about 40 %", lambda speeds: 0 < speeds.max() < 0.55),
        ("flow_temp", 0, "kept from heating the house", never_ran),
        ("flow_temp", 0.6, "steered towards 60 %", lambda speeds: abs(speeds.mean() - 0.6) < 0.2),
        ("curve_offset", 0, "kept from heating the house", never_ran),
        ("room_setpoint", 0, "kept from heating the house", never_ran),
        ("quiet_level", 0, "as quietly as it can. It is still running.", lambda speeds: 0 < speeds.max() <= 0.4),
        ("sg_ready", 0, "blocked for two hours at most", lambda speeds: never_ran(speeds[:6]) and speeds[6:].any()),
    ],
)  # fmt: skip
def test_what_is_said_of_an_override_comes_true(visitor, service, lever, modulation, words, came_true):
    site, plant = trial().site(lever, tank=False, control={"horizon_hours": 6}), trial().house()
    plant.start(trial().scenario)
    name = f"{lever}-{modulation}"
    house, metered, speeds = House(service.client, f"/sites/{name}", service, KEY), None, []
    with ServiceClient(service.url, KEY, name) as client:
        client.create_site(site, trial().first_model())
        remote = RemoteController(client, site)
        for step in range(STEPS):
            readings = plant.readings()
            service.now_s = readings.time.timestamp() + 5
            if step == 1:
                house.ok("PUT", "/override", {"modulation": modulation, "minutes": 300})
            forecast = forecast_of(plant.outlook(site.control.steps), np.full(site.control.steps, 40.0))
            command = remote.decide(observation_of(readings, metered), forecast)
            metered = plant.follow(command, site, plant.band_c)
            speeds.append(metered.modulation * (not (metered.hot_water_share or metered.defrost_share)))
    visitor.open(house)
    visitor.sees("#notices", "Manual override.", words)
    assert came_true(np.array(speeds[2:])), speeds


def test_an_override_holds_to_the_end_of_its_last_step(visitor, house):
    house.call(0)
    house.ok("PUT", "/override", {"modulation": 0.5, "minutes": 5})
    visitor.open(house)
    visitor.sees("#notices", "ends before the next call, so it will have no effect")
    house.ok("PUT", "/override", {"modulation": 0.5, "minutes": 20})
    visitor.refresh()
    visitor.sees("#notices", "held at 50 % from the next call until Sun 06:30")
    assert house.call(1)["modulation"] == 0.5
    house.service.now_s = NOW_S + 25 * 60
    visitor.refresh()
    visitor.sees("#notices", "held at 50 % until Sun 06:30")
    house.ok("PUT", "/override", {"modulation": 0.9, "minutes": 60})
    visitor.refresh()
    visitor.sees("#notices", "held at 90 % from the next call")


def test_a_failure_for_lack_of_an_answer_goes_once_answers_come(visitor, house):
    house.call()
    visitor.open(house)
    visitor.tolerated.append("ERR_FAILED")
    visitor.page.route("**/*", lambda route: route.abort())
    visitor.press("Pause quietheat")
    visitor.press("Quietest")
    visitor.sees("#notices", "No answer", "That did not work")
    visitor.sees("#quietness-status", "No preview")
    visitor.page.unroute("**/*")
    visitor.refresh()
    visitor.sees("#outcome", "Preview")
    visitor.expect("main").not_to_contain_text("not answer")


def test_save_gives_up_on_a_service_that_never_answers(visitor, house):
    house.call()
    visitor.page.add_init_script(
        "{ const real = AbortSignal.timeout; AbortSignal.timeout = (ms) => real.call(AbortSignal, ms / 4); }"
    )
    visitor.open(house)
    visitor.page.route("**/quietness", lambda route: None)
    visitor.press("Quietest")
    visitor.press("Save")
    visitor.sees("#quietness-status", "Perhaps not saved: the service did not answer")
    visitor.expect("#save").to_be_enabled()


def test_keys_across_tabs_and_sites(visitor, house, new_house):
    other = new_house()
    house.call()
    visitor.open(house)
    tab = visitor.page.context.new_page()
    tab.goto(other.url)
    tab.get_by_label("Key", exact=True).fill(house.key)
    tab.keyboard.press("Enter")
    tab.wait_for_selector("text=That key is wrong for this page")
    tab.goto(house.url.removesuffix("/"))
    tab.wait_for_selector("#noise svg")
    assert tab.url == house.url
    tab.get_by_role("button", name="Forget key").click()
    visitor.sees("#sign-in", "Enter your key")
    assert httpx.get(house.url.removesuffix("/"), trust_env=False).status_code == 401
