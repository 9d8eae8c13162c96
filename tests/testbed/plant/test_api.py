"""The emulator's HTTP replies: BOPTEST's shapes, odd ones included."""

import json

import pandas as pd
import pytest
from fastapi.testclient import TestClient

from quietheat.testbed.emulator.api import create_app
from quietheat.testbed.plant import TEST_CASE
from tests.testbed.plant.recorded import key_values, speed

OUTLOOK = {"point_names": ["TDryBul"], "horizon": 0, "interval": 900}


@pytest.fixture
def clock():
    return [0.0]


@pytest.fixture
def http(clock):
    with TestClient(create_app(workers=2, clock=lambda: clock[0])) as client:
        yield client


def select(http, route="select-async"):
    reply = http.post(f"/testcases/{TEST_CASE}/{route}").json()
    assert list(reply) == ["testid"]
    return reply["testid"]


@pytest.fixture
def ask(http):
    test_id = select(http, "select")
    return lambda method, route, **body: http.request(method, f"/{route}/{test_id}", json=body).json()


@pytest.mark.parametrize("route", ["inputs", "measurements", "forecast_points"])
def test_metadata_matches_the_recording_but_for_its_wording(ask, recordings, route):
    def facts(points):
        return {name: entry | {"Description": bool(entry["Description"])} for name, entry in points.items()}

    assert facts(ask("GET", route)["payload"]) == facts(
        json.loads((recordings / f"get_{route}.json").read_text())
    )


def test_states_and_key_figures_have_the_recorded_keys(ask, recordings):
    assert ask("GET", "step")["payload"] == key_values(recordings / "get_step.csv")["step"]
    first = ask("PUT", "initialize", start_time=43200, warmup_period=43200)["payload"]
    assert set(first) == set(key_values(recordings / "initial_values.csv"))
    kpis, recorded = ask("GET", "kpi")["payload"], key_values(recordings / "kpis_initialize_initial.csv")
    assert {name: value is None for name, value in kpis.items()} == {
        k: pd.isna(v) for k, v in recorded.items()
    }
    assert set(ask("POST", "advance")["payload"]) == set(key_values(recordings / "advance_no_data.csv"))


def test_results_have_the_recorded_samples(ask, recordings):
    ask("POST", "advance")
    recorded = pd.read_csv(recordings / "partial_results_inner.csv").to_dict("list")
    window = {"start_time": recorded["time"][0], "final_time": recorded["time"][-1]}
    assert ask("PUT", "results", point_names=["weaSta_reaWeaPAtm_y"], **window)["payload"] == recorded


def test_replies_without_an_envelope(http):
    assert http.get("/healthz").status_code == 200
    assert http.get("/version").json()["payload"] == {"version": "0.9.0"}
    assert http.get("/testcases").json() == [{"testcaseid": TEST_CASE}]
    assert http.post("/testcases/bestest_air/select").status_code == 404
    assert http.get("/nowhere").headers["content-type"].startswith("text/html")
    test_id = select(http)
    assert http.get(f"/status/{test_id}").json() == "Running"
    assert http.put(f"/stop/{test_id}").text == "OK"
    dead = http.get(f"/name/{test_id}")
    assert (dead.status_code, dead.json()["errors"][0]["msg"]) == (400, f"Invalid testid: {test_id}")


@pytest.mark.parametrize("content", [b"{", b"[1]", b"\xff", b"[" * 50_000, b" " * 200_000], ids=range(5))
def test_an_unreadable_body_gives_500_in_plain_text(http, content):
    reply = http.post(f"/advance/{select(http)}", content=content)
    assert (reply.status_code, reply.headers["content-type"][:10]) == (500, "text/plain")


def test_a_form_serves_as_a_body(http):
    assert http.put(f"/step/{select(http)}", data={"step": 60}).json()["payload"] == {"step": 60}


def test_refusals(ask):
    assert ask("PUT", "step") == {"status": 400, "message": "Bad Request", "payload": "'step'"}
    assert (ask("POST", "advance", fan=1)["status"], ask("POST", "advance", fan=1)["payload"]) == (400, None)
    refused = ask("PUT", "scenario", solar_uncertainty="none")
    assert (refused["status"], len(refused["payload"])) == (400, 5)
    assert ask("PUT", "results", point_names=["reaTZon_y"], start_time=5, final_time=9)["status"] == 500


@pytest.mark.parametrize("value", [None, True, "x", "", [], [[]], {}, -1, 1e308, 10**400, 5e-324])
def test_any_value_gets_an_envelope(ask, value):
    results = {"point_names": ["reaTZon_y"], "start_time": 0, "final_time": 0}
    for method, route, good in (
        ("PUT", "step", {"step": 1}),
        ("PUT", "initialize", {"start_time": 0, "warmup_period": 0, "final_time": 9}),
        ("PUT", "scenario", {"seed": 1, "time_period": None, "solar_uncertainty": None}),
        ("PUT", "forecast", OUTLOOK),
        ("PUT", "results", results),
        ("POST", "advance", speed(1)),
    ):
        for key in good:
            assert set(ask(method, route, **good | {key: value})) == {"status", "message", "payload"}


def test_a_command_out_of_range_is_clipped_with_a_warning(ask):
    reply = ask("POST", "advance", **speed(7))
    assert (reply["status"], reply["message"][:8], reply["payload"]["oveHeaPumY_u"]) == (200, "WARNING:", 1)
    assert type(reply["payload"]["time"]) is int


def test_the_end_of_a_period(ask):
    assert "time_period" not in ask("GET", "scenario")["payload"]
    ask("PUT", "initialize", start_time=0, warmup_period=0, final_time=5000)
    assert [ask("POST", "advance")["payload"].get("time") for _ in range(3)] == [3600, 5000, None]
    assert ask("POST", "advance")["message"] == "End of test case scenario time period reached."
    assert ask("GET", "kpi")["payload"]["ener_tot"] > 0
    assert ask("GET", "scenario")["payload"]["seed"] == "none"
    ask("PUT", "initialize", start_time=0, warmup_period=0)
    assert ask("PUT", "forecast", **OUTLOOK)["status"] == 500
    ask("PUT", "scenario")
    assert ask("PUT", "forecast", **OUTLOOK)["payload"]["time"] == [0]


def test_tests_are_separate_and_queue_in_order(http):
    first, second, third, fourth = (select(http) for _ in range(4))
    http.post(f"/advance/{first}")
    assert http.post(f"/advance/{second}").json()["payload"]["time"] == 3600
    assert http.post(f"/advance/{third}").status_code == 500
    http.put(f"/stop/{first}")
    assert [http.get(f"/status/{name}").json() for name in (third, fourth)] == ["Running", "Queued"]


def test_an_idle_test_expires_and_status_does_not_renew_it(http, clock):
    polled, named, queued = (select(http) for _ in range(3))
    clock[0] = 600
    http.get(f"/status/{polled}")
    http.get(f"/name/{named}")
    clock[0] = 901
    assert [http.get(f"/name/{name}").status_code for name in (polled, named, queued)] == [400, 200, 200]
