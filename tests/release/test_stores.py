"""A store that the release left in mid-run opens whole, and its sites carry on."""

import csv
import shutil

import pytest

from tests.release.surface import FIXTURES, lost, recorded
from tests.service.support import Caller, codes, serving

ANSWERS, CALLS, KEYS = map(recorded, ("answers.json", "calls.json", "keys.json"))
START_COST = 0.05


@pytest.fixture(params=["sqlite", "postgres"])
def kind(request):
    return request.param


@pytest.fixture
def service(kind, tmp_path, request):
    """Today's service on a copy of that store, with the site file that it was served with."""
    url = None
    if kind == "sqlite":
        (tmp_path / "data").mkdir()
        shutil.copy(FIXTURES / "quietheat.sqlite3", tmp_path / "data")
    else:
        url = request.getfixturevalue("postgres_url")
        with pytest.importorskip("psycopg").connect(url) as connection:
            connection.execute((FIXTURES / "postgres.sql").read_text("utf-8"))
    config = FIXTURES / "files" / "served.toml"
    with serving(tmp_path, config, database_url=url, api_key=KEYS["service"]) as caller:
        caller.client.headers["X-API-Key"] = KEYS["service"]
        yield caller


def objective(reply):
    costs = reply["costs"]
    return costs["bill"] + costs["weight"] * costs["noise_cost"] + START_COST * costs["starts"]


def test_all_that_was_stored_reads_as_the_release_read_it(service):
    reads = {
        call.split()[1]: then for call, then in recorded("answers.json").items() if call.startswith("GET")
    }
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


def test_a_sites_key_still_opens_that_site_alone(service, kind):
    headers = {"X-API-Key": KEYS[kind]["paper"]}
    statuses = [service.send("GET", f"/sites/{site}/history", headers=headers).status_code for site in CALLS]
    assert dict(zip(CALLS, statuses, strict=True)) == {"default": 401, "paper": 200, "pair": 401}


def test_the_next_call_follows_on_from_the_stored_state(service):
    for name, calls in CALLS.items():
        site = Caller(service.client, f"/sites/{name}")
        # With no reading, the estimate can come from nowhere but the stored state.
        for route, body in (("plan", calls["next"] | {"indoor_temp_c": None}), ("setpoint", calls["next"])):
            then, now = ANSWERS[f"POST /sites/{name}/{route}"], site.ok("POST", f"/{route}", body)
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
        assert [row["time"] for row in past] == [row["time"] for row in ANSWERS[f"GET /sites/{name}/history"]]
        assert past[-1]["power_kw"] == pytest.approx(calls["next"]["power_kw"])


def test_a_call_that_is_repeated_across_the_upgrade_counts_once(service):
    site, then = Caller(service.client, "/sites/paper"), ANSWERS["GET /sites/paper/latest"]["reply"]
    now = site.ok("POST", "/setpoint", CALLS["paper"]["last"])
    assert now["modulation"] == pytest.approx(then["modulation"], abs=0.005)
    assert len(site.history()) == len(ANSWERS["GET /sites/paper/history"])
