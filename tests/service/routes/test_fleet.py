"""The fleet's list, on a service whose clock the test owns."""

import math
import sqlite3
from contextlib import closing
from datetime import datetime

import pytest

from tests.service.support import MODEL, Caller, at, serving, tables


class Fleet:
    def __init__(self):
        self.now_s = datetime.fromisoformat(at(0)).timestamp()

    def add(self, site, **changes):
        self.service.ok("PUT", f"/sites/{site}", tables(**changes) | {"model": MODEL})
        return Caller(self.service.client, f"/sites/{site}")

    def call(self, site, step, *arguments, **keywords):
        self.now_s = datetime.fromisoformat(at(step)).timestamp()
        return site.setpoint(step, *arguments, **keywords)

    def homes(self, **query):
        return {home["site"]: home for home in self.service.ok("GET", "/fleet", params=query)["sites"]}


@pytest.fixture
def fleet(tmp_path, request):
    made, store = Fleet(), getattr(request, "param", None)
    url = request.getfixturevalue("postgres_url") if store == "postgres" else None
    with serving(tmp_path, clock=lambda: made.now_s, database_url=url) as made.service:
        yield made


@pytest.mark.parametrize("fleet", ["sqlite", "postgres"], indirect=True)
def test_homes_are_listed_worst_first_with_their_reason(fleet):
    fleet.call(fleet.add("e-silent"), -8)
    fleet.add("f-never")
    well = fleet.add("a-well", name="Müller <b>", ambient={"typical": "urban"})
    assert (
        fleet.call(well, 0, forecast={"ambient_noise_dba": None})["warnings"][0]["code"] == "ambient_typical"
    )
    capped = fleet.add("b-capped", noise={"limit": {"night_dba": 45, "day_dba": 45}})
    blind = fleet.add("c-blind")
    for step in (-1, 0):
        fleet.call(capped, step, 21, applied_modulation=1)
        fleet.call(blind, step, None if step == 0 else 20.5)
    fleet.call(fleet.add("g-fault"), 0, mode="fault")
    fleet.call(fleet.add("h-cool"), 0, 18.4)
    fleet.call(fleet.add("i-cold"), 0, 15)
    fleet.call(fleet.add("a-nearly"), 0, 18.6)

    homes = fleet.homes()
    assert [(name, [each["code"] for each in home["reasons"]]) for name, home in homes.items()] == [
        ("i-cold", ["cold"]),
        ("h-cool", ["cold"]),
        ("g-fault", ["handed_back"]),
        ("e-silent", ["not_calling"]),
        ("f-never", ["not_calling"]),
        ("c-blind", ["dead_sensor"]),
        ("b-capped", ["cap_broken"]),
        ("a-nearly", []),
        ("a-well", []),
    ]
    assert [home["needs_attention"] for home in homes.values()] == [True] * 7 + [False] * 2
    assert homes["i-cold"]["reason"] == "The room is at 15.0 °C, and should have 20."
    assert homes["e-silent"]["reason"] == "No call has come for 2.0 hours."
    assert (homes["a-well"]["name"], homes["a-well"]["warnings"], homes["a-well"]["reason"]) == (
        "Müller <b>",
        [],
        None,
    )
    assert "15,0 °C" in fleet.homes(lang="de")["i-cold"]["reason"]


def test_a_home_that_is_away_or_only_watched_is_not_listed_for_that(fleet):
    away, watched = fleet.add("away"), fleet.add("watched", control={"advisory": True})
    away.ok("PUT", "/away", {"days": 7, "min_c": 14})
    fleet.call(away, 0, 15)
    fleet.call(watched, 0, mode="off")
    assert [home["reasons"] for home in fleet.homes().values()] == [[], []]


def test_a_clock_is_behind_only_where_the_others_are_not(fleet):
    sites = [fleet.add(name) for name in "abc"]
    for site in sites:
        site.setpoint(-400)
    assert not any(home["needs_attention"] for home in fleet.homes().values())
    for site in sites[:2]:
        site.setpoint(0)
    assert [home["reason"] for home in fleet.homes().values()] == [
        "Its calls are dated 100.0 hours back.",
        None,
        None,
    ]


@pytest.mark.parametrize("fleet", ["sqlite", "postgres"], indirect=True)
def test_last_night_is_in_figures_until_the_next_one_ends(fleet):
    """Step 4 is 07:00. The unit makes 30 dB and 30 more at full speed."""
    site = fleet.add("house", noise={"limit": {"night_dba": 50}}, control={"horizon_hours": 1})
    speeds = {step: 0 if -28 <= step < -20 else 1 if step == -10 else 0.5 for step in range(-34, 4)}
    for step in range(-33, 4):
        fleet.call(site, step, 20.5 + 0.01 * step, steps=4, applied_modulation=speeds[step - 1])
    assert fleet.homes()["house"]["last_night"] is None

    for step in (4, 5):
        fleet.call(site, step, 20.5, steps=4, applied_modulation=0.5)
    home = fleet.homes()["house"]
    night = home["last_night"]
    assert night["level_dba"] == pytest.approx(10 * math.log10((27 * 10**4.5 + 10**6) / 36), abs=0.01)
    assert (night["loudest_dba"], night["silence_hours"], night["starts"], night["coldest_c"]) == (
        60,
        2,
        1,
        20.18,
    )
    assert home["reason"] == "A noise cap was exceeded last night, for up to 15 minutes."

    fleet.call(site, 4 + 96, 20.5, steps=4)
    assert fleet.homes()["house"]["last_night"] is None


def test_one_damaged_site_does_not_cost_the_list(fleet, tmp_path):
    for name in ("damaged", "whole"):
        fleet.call(fleet.add(name), 0, 15)
    with closing(sqlite3.connect(tmp_path / "data" / "quietheat.sqlite3")) as store, store:
        mine = "site_id = (SELECT id FROM sites WHERE name = 'damaged')"
        store.execute(f"UPDATE history SET decided = x'00' WHERE {mine}")
        store.execute(f"UPDATE versions SET content = '[' WHERE {mine}")
    assert [(name, home["indoor_temp_c"]) for name, home in fleet.homes().items()] == [
        ("whole", 15),
        ("damaged", None),
    ]


def test_a_sites_own_key_does_not_open_it(tmp_path):
    operator = {"X-API-Key": "k" * 32}
    with serving(tmp_path, api_key="k" * 32) as service:
        keys = [
            service.ok("PUT", "/sites/house", tables() | {"model": MODEL}, headers=operator)["key"],
            service.ok("POST", "/sites/default/key", headers=operator)["key"],
        ]
        assert [service.send("GET", "/fleet", headers={"X-API-Key": key}).status_code for key in keys] == [
            401,
            401,
        ]
        assert service.ok("GET", "/fleet", headers=operator)["needing_attention"] == 1
