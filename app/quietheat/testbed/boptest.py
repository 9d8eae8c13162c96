"""One client for real BOPTEST (v0.7 and later) and for `quietheat emulator`.

A selected test holds one of the server's workers until it is stopped, so use the client in a `with`
block: it stops the test on any exit, Ctrl-C and SIGTERM included.
"""

import ipaddress
import logging
import re
import time
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from typing import Any, Self

import httpx

from quietheat.errors import InputError, PlantError
from quietheat.testbed.farewell import on_exit
from quietheat.testbed.plant import EMULATOR_HEADER, PERIOD_S, TEST_CASE, Kpis, Series, State

_log = logging.getLogger(__name__)
_BRIEF_TIMEOUT_S = 5.0
_RETRY_PAUSES_S = (0.2, 1.0, 3.0)
_GATEWAY_STATUSES = (502, 503, 504)
_NEVER_SENT = (httpx.ConnectError, httpx.ConnectTimeout, httpx.PoolTimeout)


def _checked_url(url: str) -> httpx.URL:
    try:
        parsed = httpx.URL(url)
        if parsed.scheme in ("http", "https") and parsed.host and (parsed.port or 0) <= 65_535:
            return parsed
    except (httpx.InvalidURL, UnicodeError):
        pass
    raise InputError("BOPTEST's address must be a URL such as http://127.0.0.1:5000")


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _last_line(text: object) -> str:
    """The gist of a message, which may be a whole traceback or page."""
    lines = [line.strip() for line in re.sub(r"<[^<>]*>", "", str(text)[-4000:]).splitlines()]
    # BOPTEST ends a traceback with a line that holds only a full stop.
    return next((line[:300] for line in reversed(lines) if re.search(r"\w", line)), "no reason given")


def _unwrap(route: str, reply: httpx.Response) -> Any:
    """The payload of an envelope, or the body of a bare reply. Errors come in several shapes."""
    try:
        body = reply.json()
    except ValueError:
        body = reply.text
    enveloped = isinstance(body, dict) and {"status", "payload"} <= body.keys()
    if reply.status_code == 200 and (not enveloped or body["status"] == 200):
        if enveloped and str(body.get("message")).startswith("WARNING"):
            _log.warning("BOPTEST: %s", _last_line(body["message"]))
        return body["payload"] if enveloped else body
    if not enveloped and "Invalid testid" in reply.text:
        raise PlantError(
            f"BOPTEST no longer knows this test (/{route}): it was stopped, it sat idle for longer than "
            "the server's BOPTEST_TIMEOUT, or the server restarted"
        )
    reason = _last_line(body.get("message") if enveloped else body)
    if enveloped and isinstance(body["payload"], str):
        reason += f": {_last_line(body['payload'])}"
    status = body["status"] if enveloped else reply.status_code
    raise PlantError(f"BOPTEST answered /{route} with {status}: {reason}")


class BoptestClient:
    """A `Plant` over HTTP, in BOPTEST's names and units.

    `timeout_s` bounds each call; real BOPTEST simulates a whole warm-up within one. `queue_timeout_s`
    bounds the wait for a free worker.
    """

    def __init__(
        self,
        url: str,
        test_case: str = TEST_CASE,
        *,
        timeout_s: float = 600.0,
        queue_timeout_s: float = 120.0,
        transport: httpx.BaseTransport | None = None,
    ) -> None:
        self._url = _checked_url(url)
        self._test_case = test_case
        self._timeout_s = timeout_s
        self._queue_timeout_s = queue_timeout_s
        self._transport = transport
        self._exits = ExitStack()
        self._forget_run()
        self.test_id: str | None = None
        self.is_emulator = False  # known once the test is selected

    def _forget_run(self) -> None:
        self._final_s: float | None = None
        self._forecast_errors: dict[str, Any] = {}
        self._step_in_doubt = False
        self.finished = False  # whether the period's end has been reached

    def __enter__(self) -> Self:
        if self.test_id is not None:
            raise PlantError("this client has selected a test already")
        self._forget_run()
        with ExitStack() as exits:
            self._http = exits.enter_context(self._connect())
            exits.enter_context(on_exit(self._stop))
            self._select()
            self._exits = exits.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._exits.close()

    def initialize(self, start_time: float, warmup_period: float, final_time: float | None = None) -> State:
        if self.finished:
            # A period's end spoils the server's uncertainty settings, and its forecasts until they are set.
            self._call("PUT", "scenario", self._forecast_errors)
        body = {"start_time": start_time, "warmup_period": warmup_period, "final_time": final_time}
        state = self._call("PUT", "initialize", _given(body), needs=["time"])
        self._final_s, self.finished, self._step_in_doubt = final_time, False, False
        return state

    def set_scenario(
        self,
        *,
        electricity_price: str | None = None,
        time_period: str | None = None,
        temperature_uncertainty: str | None = None,
        solar_uncertainty: str | None = None,
        seed: int | None = None,
    ) -> dict[str, Any]:
        errors = _given(
            {
                "temperature_uncertainty": temperature_uncertainty,
                "solar_uncertainty": solar_uncertainty,
                "seed": seed,
            }
        )
        body = _given({"electricity_price": electricity_price, "time_period": time_period}) | errors
        reply = self._call("PUT", "scenario", body)
        self._forecast_errors = errors
        if time_period is not None:
            state = _shaped("scenario", reply.get("time_period"), ["time"])
            self._final_s, self.finished, self._step_in_doubt = state["time"] + PERIOD_S, False, False
        return reply

    def set_step(self, step: float) -> None:
        self._call("PUT", "step", {"step": step})

    def advance(self, overwrites: Mapping[str, float] | None = None) -> State:
        if self._step_in_doubt:
            raise PlantError("the last /advance may or may not have run; initialize before going on")
        state = self._call("POST", "advance", dict(overwrites or {}))
        if state:
            _shaped("advance", state, ["time"])
        self.finished = not state or (self._final_s is not None and state["time"] >= self._final_s)
        return state

    def forecast(self, point_names: Sequence[str], horizon: float, interval: float) -> Series:
        if self.finished:
            raise PlantError("there is no forecast once the period has ended")
        body = {"point_names": list(point_names), "horizon": horizon, "interval": interval}
        return self._call("PUT", "forecast", body, needs=["time", *point_names])

    def results(self, point_names: Sequence[str], start_time: float, final_time: float) -> Series:
        names = [name for name in point_names if name != "time"]
        body = {"point_names": names, "start_time": start_time, "final_time": final_time}
        return self._call("PUT", "results", body, needs=["time", *names])

    def kpis(self) -> Kpis:
        return self._call("GET", "kpi", needs=["ener_tot", "cost_tot", "tdis_tot"])

    def _connect(self) -> httpx.Client:
        return httpx.Client(
            base_url=self._url,
            timeout=httpx.Timeout(self._timeout_s, connect=_BRIEF_TIMEOUT_S),
            # Node's server drops a connection after five idle seconds; let go of it first.
            limits=httpx.Limits(keepalive_expiry=3.0),
            trust_env=not _is_loopback(self._url.host),
            verify=self._url.scheme == "https",  # spares plain HTTP the loading of certificates
            transport=self._transport,
        )

    def _select(self) -> None:
        # The blocking `select` never gives up, and an abandoned one takes a worker under an unknown id.
        reply = self._send("POST", f"testcases/{self._test_case}/select-async", {}, timeout_s=30)
        if reply.status_code == 404:
            raise PlantError(f"{self._address()} is not a BOPTEST with the test case {self._test_case}")
        test_id = _shaped("select-async", _unwrap("select-async", reply), ["testid"])["testid"]
        if not re.fullmatch(r"[\w-]+", str(test_id)):
            raise PlantError(f"BOPTEST answered /select-async with the unusable id {test_id!r:.60}")
        self.test_id, self.is_emulator = str(test_id), EMULATOR_HEADER in reply.headers
        deadline, pause_s = time.monotonic() + self._queue_timeout_s, 0.05
        while True:
            reply = self._send("GET", f"status/{self.test_id}", timeout_s=_BRIEF_TIMEOUT_S)
            if (status := _unwrap("status", reply)) == "Running":
                return
            if time.monotonic() >= deadline:
                raise PlantError(
                    f"the test is still {_last_line(status)} after {self._queue_timeout_s:g} s: BOPTEST's "
                    "workers are all busy, or one failed to load the case (see the worker's log)"
                )
            time.sleep(min(pause_s, max(deadline - time.monotonic(), 0)))
            pause_s = min(2 * pause_s, 1.0)

    def _stop(self) -> None:
        """Free the worker. It has its own connection, as a call may be under way on the usual one."""
        if self.test_id is None:
            return
        try:
            with self._connect() as http:
                http.put(f"stop/{self.test_id}", json={}, timeout=_BRIEF_TIMEOUT_S)
        except httpx.HTTPError as error:
            _log.warning("BOPTEST's test %s could not be stopped and will expire: %s", self.test_id, error)
        self.test_id = None

    def _call(
        self, method: str, route: str, body: dict[str, Any] | None = None, needs: Sequence[str] = ()
    ) -> dict[str, Any]:
        if self.test_id is None:
            raise PlantError("no test is selected: use the client in a `with` block")
        return _shaped(route, _unwrap(route, self._send(method, f"{route}/{self.test_id}", body)), needs)

    def _send(
        self, method: str, path: str, body: dict[str, Any] | None = None, timeout_s: float | None = None
    ) -> httpx.Response:
        """Ask, and ask again where that is safe. POST alone changes more each time it arrives."""
        timeout = httpx.Timeout(min(timeout_s or self._timeout_s, self._timeout_s), connect=_BRIEF_TIMEOUT_S)
        route = path.partition("/")[0]
        try:
            request = self._http.build_request(method, path, json=body, timeout=timeout)
        except (TypeError, ValueError) as error:
            raise PlantError(f"/{route} takes finite numbers only: {error}") from error
        for pause_s in (*_RETRY_PAUSES_S, None):
            try:
                reply = self._http.send(request)
                # BOPTEST also gives 500 when it tires of waiting for a worker that is still simulating.
                self._step_in_doubt |= route == "advance" and reply.is_server_error
                if reply.status_code not in _GATEWAY_STATUSES:
                    return reply
                fault, arrived, slow = f"status {reply.status_code}", True, False
            except httpx.HTTPError as error:
                fault = str(error) or type(error).__name__
                arrived, slow = not isinstance(error, _NEVER_SENT), isinstance(error, httpx.ReadTimeout)
            if arrived and route == "advance":
                self._step_in_doubt = True
                fault += "; the step may have run, so it was not sent again"
            # After a time-out the worker is busy or gone, and asking again only multiplies the wait.
            if pause_s is None or slow or (arrived and method == "POST"):
                break
            time.sleep(pause_s)
        raise PlantError(f"BOPTEST at {self._address()} did not answer /{route}: {fault}")

    def _address(self) -> str:
        return str(self._url.copy_with(username=None, password=None))


def _given(values: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def _shaped(route: str, payload: object, needs: Sequence[str]) -> dict[str, Any]:
    if not isinstance(payload, dict):
        raise PlantError(f"BOPTEST answered /{route} with no JSON object: {_last_line(payload)}")
    if missing := [name for name in needs if name not in payload]:
        raise PlantError(f"BOPTEST's answer to /{route} lacks {', '.join(missing)}")
    return payload
