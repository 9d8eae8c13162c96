"""The client against a scripted server that answers as real BOPTEST does, and against the emulator."""

import json
import signal
import subprocess
import sys
from contextlib import ExitStack

import httpx
import pandas as pd
import pytest

from quietheat.errors import InputError, PlantError
from quietheat.testbed import boptest
from quietheat.testbed.boptest import BoptestClient
from quietheat.testbed.emulator.case import EmulatedCase
from quietheat.testbed.plant import metered
from tests.testbed.plant.recorded import key_values, speed
from tests.testbed.plant.servers import emulator_process

KPIS = {"ener_tot": 1, "cost_tot": 2, "tdis_tot": 0}
EXPIRED = {"errors": [{"value": "t1", "msg": "Invalid testid: t1", "param": "testid", "location": "params"}]}


def envelope(payload, status=200, message="Done."):
    return httpx.Response(status, json={"status": status, "message": message, "payload": payload})


class Script:
    """Gives each route's replies in turn, the last one for ever, and notes the routes asked."""

    def __init__(self, **replies):
        self.asked = []
        self.replies = {
            "testcases": [httpx.Response(200, json={"testid": "t1"})],
            "status": [httpx.Response(200, json="Running")],
            "stop": [httpx.Response(200, text="OK")],
        } | replies

    def __call__(self, request):
        route = request.url.path.split("/")[1]
        assert all(request.extensions["timeout"].values())
        self.asked.append(route)
        reply = self.replies[route][min(self.asked.count(route), len(self.replies[route])) - 1]
        if isinstance(reply, BaseException):
            raise reply
        return reply

    def client(self, **options):
        return BoptestClient("http://127.0.0.1", transport=httpx.MockTransport(self), **options)


@pytest.fixture(autouse=True)
def no_pauses(monkeypatch):
    monkeypatch.setattr(boptest, "_RETRY_PAUSES_S", (0, 0, 0))


@pytest.fixture(scope="module")
def url():
    with emulator_process("--workers", "2") as (_, address):
        yield address


def test_recorded_payloads_pass_through(recordings):
    first, state = (key_values(recordings / name) for name in ("initial_values.csv", "advance_no_data.csv"))
    forecast = pd.read_csv(recordings / "put_forecast_all.csv").to_dict("list")
    history = pd.read_csv(recordings / "full_resolution/results_shoulder.csv").to_dict("list")
    kpis = json.loads((recordings / "submit.json").read_text())["payload"]["results"][0]["kpis"]
    payloads = {"initialize": first, "advance": state, "forecast": forecast, "results": history, "kpi": kpis}
    with Script(**{route: [envelope(payload)] for route, payload in payloads.items()}).client() as client:
        assert not client.is_emulator
        assert client.initialize(43200, 43200) == first
        assert client.advance() == state
        assert client.forecast(["TDryBul"], 7200, 1800) == forecast
        assert client.kpis() == kpis
        energy_kwh_m2 = metered(client, 118 * 86400, 120 * 86400).power_kw * 48 / 192
    recorded = key_values(recordings / "kpis_shoulder_constant.csv")["ener_tot"]
    assert energy_kwh_m2 == pytest.approx(recorded, rel=1e-3)  # half a sample at each end


def test_nothing_is_asked_of_a_queued_test():
    script = Script(
        status=[httpx.Response(200, json=word) for word in ("Queued", "Running")], kpi=[envelope(KPIS)]
    )
    with script.client() as client:
        client.kpis()
    assert script.asked == ["testcases", "status", "status", "kpi", "stop"]


def test_a_test_stuck_in_the_queue_is_stopped():
    script = Script(status=[httpx.Response(200, json="Queued")])
    with pytest.raises(PlantError, match="still Queued"), script.client(queue_timeout_s=0):
        pass
    assert script.asked[-1] == "stop"


def test_ctrl_c_in_the_queue_stops_the_test():
    script = Script(status=[KeyboardInterrupt()])
    with pytest.raises(KeyboardInterrupt), script.client():
        pass
    assert script.asked[-1] == "stop"


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        (httpx.Response(400, json=EXPIRED), "no longer knows this test"),
        (envelope("'step'", 400, "Bad Request"), "400: Bad Request: 'step'"),
        (envelope(None, 500, "Traceback:\n  File x\nFMUException: stiff\n"), "500: FMUException: stiff$"),
        (
            envelope(None, 500, "Failed: Traceback:\n  File x\nValueError: too late\n."),
            "500: ValueError: too late$",
        ),
        (httpx.Response(500, text="Timeout for request"), "500: Timeout for request"),
        (httpx.Response(404, html="<html>\n<pre>Cannot GET /kpi</pre>\n</html>"), "404: Cannot GET /kpi$"),
        (httpx.Response(200, html="<p>Sign in</p>"), "no JSON object: Sign in"),
        (envelope({}), "lacks ener_tot"),
    ],
)
def test_every_shape_of_error_names_its_cause_and_stops_the_test(reply, cause):
    script = Script(kpi=[reply], stop=[httpx.ConnectError("gone")])
    with pytest.raises(PlantError, match=cause), script.client() as client:
        client.kpis()
    assert script.asked[2:] == ["kpi", "stop"]


@pytest.mark.parametrize(
    "fault",
    [httpx.ReadTimeout(""), httpx.RemoteProtocolError("cut"), httpx.Response(504), httpx.Response(500)],
)
def test_an_advance_that_may_have_run_is_never_sent_again(fault):
    script = Script(advance=[fault, envelope({"time": 900})], initialize=[envelope({"time": 0})])
    with script.client() as client:
        for cause in ("/advance", "may or may not have run"):
            with pytest.raises(PlantError, match=cause):
                client.advance()
        assert script.asked.count("advance") == 1
        client.initialize(0, 0)
        assert client.advance() == {"time": 900}


def test_safe_calls_are_tried_again_but_not_for_ever():
    script = Script(
        kpi=[httpx.ReadError("reset"), httpx.Response(503), envelope(KPIS)],
        advance=[httpx.ConnectError("refused"), envelope({"time": 900})],
        step=[httpx.ConnectError("refused")],
    )
    with script.client() as client:
        assert client.kpis() == KPIS
        assert client.advance() == {"time": 900}
        with pytest.raises(PlantError, match="did not answer /step: refused"):
            client.set_step(900)
    assert script.asked.count("step") == 4


def test_no_forecast_is_asked_after_a_named_periods_last_step():
    script = Script(
        scenario=[envelope({"time_period": {"time": 1_382_400}})],
        advance=[envelope({"time": 2_592_000}), envelope({})],
    )
    with script.client() as client:
        client.set_scenario(time_period="peak_heat_day")
        assert client.advance()
        with pytest.raises(PlantError, match="period has ended"):
            client.forecast(["TDryBul"], 0, 900)
        assert client.advance() == {}
    assert "forecast" not in script.asked


def test_bad_input_is_refused_before_it_is_sent():
    for address in ("localhost:5000", "ftp://127.0.0.1", "http://", "http://127.0.0.1:port"):
        with pytest.raises(InputError, match="must be a URL"):
            BoptestClient(address)
    with pytest.raises(PlantError, match="finite"), Script().client() as client:
        client.advance(speed(float("nan")))


def test_over_http_the_emulator_gives_what_it_gives_in_process(url, monkeypatch):
    def play(plant):
        plant.set_scenario(electricity_price="dynamic", temperature_uncertainty="low", seed=5)
        plant.set_step(900)
        seen = [plant.initialize(7200, 3600, 8700), *(plant.advance(speed(0.5)) for _ in range(3))]
        seen += [metered(plant, 7200, 8100), plant.kpis()["cost_tot"], plant.initialize(0, 0)]
        return [*seen, plant.forecast(["TDryBul"], 3600, 900)]

    monkeypatch.setenv("ALL_PROXY", url)  # the emulator is no proxy, so heeding this would fail
    with BoptestClient(url) as client:
        assert client.is_emulator
        assert play(client) == play(EmulatedCase())


def test_a_full_emulator_leaves_no_queued_test_behind(url):
    with ExitStack() as stack:
        stack.enter_context(BoptestClient(url))
        with BoptestClient(url), pytest.raises(PlantError, match="still Queued"):
            stack.enter_context(BoptestClient(url, queue_timeout_s=0))
        assert stack.enter_context(BoptestClient(url, queue_timeout_s=0)).advance()["time"] == 3600


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_the_test(url, number):
    program = (
        "import signal, sys, time; from quietheat.testbed.boptest import BoptestClient\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "with BoptestClient(sys.argv[1]) as client: print(client.test_id, flush=True); time.sleep(60)"
    )
    command = [sys.executable, "-c", program, url]
    with (
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process,
        httpx.Client(trust_env=False) as http,
    ):
        status_url = f"{url}/status/{process.stdout.readline().strip()}"
        assert http.get(status_url).json() == "Running"
        process.send_signal(number)
        assert process.wait(30) != 0
        assert http.get(status_url).status_code == 400


def test_the_emulator_ends_cleanly_on_sigterm():
    with emulator_process() as (process, address):
        assert httpx.get(f"{address}/healthz", trust_env=False, timeout=30).status_code == 200
        process.terminate()
        assert (process.wait(30), process.stderr.read()) == (0, "")
