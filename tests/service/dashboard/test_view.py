"""The page's files and data, without a browser."""

import re
from datetime import UTC, datetime

import httpx
import pytest

from quietheat.service.dashboard.view import quiet_cost
from tests.service.dashboard.support import NOW_S
from tests.service.support import body


def wall_clock(wall_s):
    return datetime.fromtimestamp(wall_s, UTC).strftime("%H:%M")


@pytest.fixture
def stranger(service):
    with httpx.Client(base_url=service.url, trust_env=False) as client:
        yield client


def test_the_page_is_open_and_its_data_is_not(stranger, house, new_house):
    assert stranger.get("/").status_code == 200
    assert stranger.get(f"{house.prefix}/").text == stranger.get("/sites/no-such-site/").text
    own, other = {"X-API-Key": house.key}, {"X-API-Key": new_house().key}
    for headers in ({}, other):
        assert stranger.get(f"{house.prefix}/dashboard.json", headers=headers).status_code == 401
    assert stranger.get("/dashboard.json", headers=own).status_code == 401
    view = stranger.get(f"{house.prefix}/dashboard.json", headers=own).json()
    assert (view["operator"], view["fleet"], view["latest"]) == (False, False, None)


def test_the_policy_allows_only_the_service_itself(stranger):
    rules = [rule.split() for rule in stranger.get("/").headers["content-security-policy"].split(";")]
    assert ["default-src", "'none'"] in rules
    assert {source for rule in rules for source in rule[1:]} == {"'none'", "'self'", "'script'"}


def test_files_are_compressed_and_not_sent_twice(stranger):
    for name in set(re.findall(r'"\./(static/[^"]+)"', stranger.get("/").text)) | {"favicon.ico"}:
        packed, plain = stranger.get(name), stranger.get(name, headers={"Accept-Encoding": "identity"})
        assert (packed.headers["content-encoding"], plain.headers.get("content-encoding")) == ("gzip", None)
        assert packed.content == plain.content
        assert stranger.get(name, headers={"If-None-Match": packed.headers["etag"]}).status_code == 304
    assert stranger.get("/static/missing.js").status_code == 404


def test_nights_and_caps_follow_the_sites_clock_and_a_missed_call_is_a_gap(new_house):
    house = new_house(noise={"limit": {"night": "23:00-06:30", "night_dba": 50}})
    for step in (0, 2, 3):  # 06:00, 06:30 and 06:45 in Berlin
        house.call(step)
    latest = house.view()["latest"]
    assert [wall_clock(wall_s) for wall_s in latest["wall_s"][:4]] == ["06:00", "06:15", "06:30", "06:45"]
    assert latest["at_night"] == [True, True] + [False] * 9
    assert [row and row["noise_cap_dba"] for row in latest["past"]] == [50, None, None]
    assert [row is None for row in latest["past"]] == [False, True, False]
    assert house.view(past_hours=0)["latest"]["past"] == []


def test_the_autumn_hour_comes_twice(house):
    house.ok("POST", "/setpoint", body() | {"time": "2026-10-25T02:00:00+02:00"})
    latest = house.view()["latest"]
    assert [wall_clock(wall_s) for wall_s in latest["wall_s"][::4]] == ["02:00", "02:00", "03:00"]


def test_a_replay_does_not_show_the_future_of_the_run_before(house):
    house.run(range(4))
    house.ok("DELETE", "/state")
    house.setpoint(1)
    assert len(house.view()["latest"]["past"]) == 1


@pytest.mark.parametrize(("later_s", "expired"), [(0, False), (1000, False), (1100, True)])
def test_a_command_expires_three_minutes_after_its_step(service, house, later_s, expired):
    house.call()
    service.now_s = NOW_S + later_s
    latest = house.view()["latest"]
    assert (latest["expired"], latest["simulated"]) == (expired, False)


def test_the_cost_of_quiet_is_a_share_of_the_bill_without_it():
    # 96 steps of 2 kW at 0.25 cost 12.00, of which quiet is 2.00.
    row = {
        "planned_power_kw": [1.5, 0.5],
        "price_per_kwh": 0.25,
        "step_quiet_cost": 2 / 96,
        "control": "quietheat",
    }
    unknown, overridden = row | {"step_quiet_cost": None}, row | {"control": "override"}
    assert quiet_cost([row] * 96 + [unknown, overridden] * 4) == pytest.approx(
        {"hours": 24, "cost": 2, "percent": 20}
    )
    assert quiet_cost([row] * 48)["percent"] is None
    assert quiet_cost([row | {"price_per_kwh": None}] * 96)["percent"] is None
    assert quiet_cost([unknown]) == {"hours": 0, "cost": None, "percent": None}
