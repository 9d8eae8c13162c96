"""A store that a release left in mid-run opens whole, and its sites carry on."""

import csv
import shutil

import pytest

from tests.release.surface import FIXTURES, RELEASES, lost, recorded
from tests.service.support import Caller, codes, serving

START_COST = 0.05


@pytest.fixture(params=RELEASES)
def release(request):
    return request.param


@pytest.fixture
def answers(release):
    return recorded(release, "answers.json")


@pytest.fixture
def calls(release):
    """By site: the last call in the store, and the one that follows it."""
    return recorded(release, "calls.json")


@pytest.fixture(params=["sqlite", "postgres"])
def kind(request):
    return request.param


@pytest.fixture
def service(release, kind, tmp_path, request):
    """Today's service on a copy of that store, with the site file that it was served with."""
    url, folder, key = None, FIXTURES / release, recorded(release, "keys.json")["service"]
    if kind == "sqlite":
        (tmp_path / "data").mkdir()
        shutil.copy(folder / "quietheat.sqlite3", tmp_path / "data")
    else:
        url = request.getfixturevalue("postgres_url")
        with pytest.importorskip("psycopg").connect(url) as connection:
            connection.execute((folder / "postgres.sql").read_text("utf-8"))
    config = folder / "files" / "served.toml"
    with serving(tmp_path, config, database_url=url, api_key=key) as caller:
        caller.client.headers["X-API-Key"] = key
        yield caller


def objective(reply):
    costs = reply["costs"]
    return costs["bill"] + costs["weight"] * costs["noise_cost"] + START_COST * costs["starts"]


def test_all_that_was_stored_reads_as_the_release_read_it(service, answers):
    reads = {call.split()[1]: then for call, then in answers.items() if call.startswith("GET")}
    # This site names no noise cost, so it follows the default of the day.
    del reads["/sites/pair/quietness"]["cost"]
    for path in ("settings", "settings/versions/1"):
        reads[f"/sites/pair/{path}"]["noise"].pop("cost")
    for path, then in reads.items():
        response = service.send("GET", path)
        if path.endswith("csv"):
            then, now = (list(csv.DictReader(text.splitlines())) for text in (then, response.text))
        else:
            now = response.json()
        assert lost(then, now, path) == []


def test_a_sites_key_still_opens_that_site_alone(service, release, kind, calls):
    headers = {"X-API-Key": recorded(release, "keys.json")[kind]["paper"]}
    statuses = {
        site: service.send("GET", f"/sites/{site}/history", headers=headers).status_code for site in calls
    }
    assert statuses == dict.fromkeys(calls, 401) | {"paper": 200}


def test_the_next_call_follows_on_from_the_stored_state(service, answers, calls):
    for name in ("default", "paper", "pair"):
        site, following = Caller(service.client, f"/sites/{name}"), calls[name]["next"]
        # With no reading, the estimate can come from nowhere but the stored state.
        for route, body in (("plan", following | {"indoor_temp_c": None}), ("setpoint", following)):
            then, now = answers[f"POST /sites/{name}/{route}"], site.ok("POST", f"/{route}", body)
            assert now["status"] != "fallback"
            assert codes(now) <= codes(then)
            assert now["model_version"] == then["model_version"]
            assert now["indoor_estimate_c"] == pytest.approx(then["indoor_estimate_c"], abs=0.005)
            assert now["costs"]["comfort_margin_k"] == pytest.approx(
                then["costs"]["comfort_margin_k"], abs=0.02
            )
            if name == "default":
                # Its search proves nothing, and plans that cost the same may begin a little differently.
                assert now["modulation"] == pytest.approx(then["modulation"], abs=0.1)
                assert objective(now) == pytest.approx(objective(then), rel=0.03)
            else:  # a proven optimum, and an override
                assert now["modulation"] == pytest.approx(then["modulation"], abs=0.005)
                assert (now["changed"], now["reason"]["code"]) == (then["changed"], then["reason"]["code"])
        *past, _ = site.history()
        assert [row["time"] for row in past] == [row["time"] for row in answers[f"GET /sites/{name}/history"]]
        assert past[-1]["power_kw"] == pytest.approx(following["power_kw"])


def test_a_call_that_is_repeated_across_the_upgrade_counts_once(service, answers, calls):
    site, then = Caller(service.client, "/sites/paper"), answers["GET /sites/paper/latest"]["reply"]
    now = site.ok("POST", "/setpoint", calls["paper"]["last"])
    assert now["modulation"] == pytest.approx(then["modulation"], abs=0.005)
    assert len(site.history()) == len(answers["GET /sites/paper/history"])


@pytest.mark.parametrize("release", RELEASES[1:])
def test_a_site_with_a_tank_carries_on_with_what_it_had_learned(service, answers, calls):
    """The tolerances leave room for another estimator, but not for one that starts afresh."""
    site, following = Caller(service.client, "/sites/tank"), calls["tank"]["next"]
    then, now = (
        answers["POST /sites/tank/plan"],
        site.ok("POST", "/plan", following | {"indoor_temp_c": None}),
    )
    assert now["indoor_estimate_c"] == pytest.approx(then["indoor_estimate_c"], abs=0.1)

    then, now = answers["POST /sites/tank/setpoint"], site.ok("POST", "/setpoint", following)
    assert now["status"] != "fallback"
    assert not codes(now) & {"state_unreadable", "store_damaged", "internal_error", "time_jump"}
    assert now["model_version"] == then["model_version"] > 1
    assert now["plan"]["tank_temp_c"][0] == pytest.approx(then["plan"]["tank_temp_c"][0], abs=1)
    stored = answers["GET /sites/tank/history?format=csv"].splitlines()[1:]
    *past, _ = site.history()
    assert len(past) == len(stored)
    assert past[-1]["hot_water_share"] == following["hot_water_share"]


@pytest.mark.parametrize("release", RELEASES[1:])
def test_a_model_can_be_fitted_to_the_stored_history(service):
    fit = service.ok("POST", "/sites/tank/model/identify", params={"adopt": "never"})
    assert fit["test_mae_k"] < 0.5  # the house is linear, and its readings have no noise
