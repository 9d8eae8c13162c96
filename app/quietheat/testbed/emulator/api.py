"""BOPTEST v0.9.0's HTTP API around emulated cases, with its mixed shapes of reply and error."""

import asyncio
import json
import re
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from urllib.parse import parse_qs

from fastapi import FastAPI, Request, Response
from fastapi.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect

from quietheat import __version__
from quietheat.testbed.emulator.arguments import Refusal
from quietheat.testbed.emulator.calls import CALLS, Body, Call
from quietheat.testbed.emulator.case import EmulatedCase
from quietheat.testbed.emulator.conditions import load_conditions
from quietheat.testbed.emulator.workers import Selection, Workers
from quietheat.testbed.plant import EMULATOR_HEADER, TEST_CASE

API_VERSION = "0.9.0"
DEFAULT_WORKERS = 16
DEFAULT_IDLE_TIMEOUT_S = 900.0
BODY_LIMIT_BYTES = 100 * 1024
_POLL_S = 0.05
_HEADERS = {EMULATOR_HEADER: __version__, "X-Content-Type-Options": "nosniff"}
_POINT_ZERO = re.compile(r"\.0(?=[,\]}])")


def _text(text: str, status: int = 200, kind: str = "text/plain") -> Response:
    return Response(text, status, _HEADERS, kind)


def _bare(content: object, status: int = 200) -> Response:
    return _text(json.dumps(content, separators=(",", ":")), status, "application/json")


def _envelope(message: str, payload: object, status: int = 200) -> Response:
    # BOPTEST's replies pass through JavaScript, which writes whole numbers without a point.
    numbers = _POINT_ZERO.sub("", json.dumps([payload], separators=(",", ":")))[1:-1]
    body = f'{{"status":{status},"message":{json.dumps(message)},"payload":{numbers}}}'
    return _text(body, status, "application/json")


def _unknown_test(test_id: str) -> Response:
    fault = {"value": test_id, "msg": f"Invalid testid: {test_id}", "param": "testid", "location": "params"}
    return _bare({"errors": [fault]}, 400)


async def _read_body(request: Request) -> Body:
    """A JSON object or a form. Raises ValueError with the reason for anything else."""
    data = b""
    async for chunk in request.stream():
        data += chunk
        if len(data) > BODY_LIMIT_BYTES:
            raise ValueError(f"it is larger than {BODY_LIMIT_BYTES} bytes")
    if not data.strip():
        return {}
    if "urlencoded" in request.headers.get("content-type", "") and not data.lstrip().startswith(b"{"):
        form = parse_qs(data.decode(), strict_parsing=True)
        return {key: values if key == "point_names" else values[-1] for key, values in form.items()}
    body = json.loads(data)
    if not isinstance(body, dict):
        raise ValueError("it is not a JSON object")
    return body


def _answer(call: Call, case: EmulatedCase, selection: Selection, body: Body) -> Response:
    with selection.lock:
        try:
            return _envelope(*call(case, selection, body))
        except Refusal as refusal:
            return _envelope(str(refusal), refusal.payload, refusal.status)


async def _select(workers: Workers, blocking: bool, request: Request) -> Response:
    if request.path_params["name"] != TEST_CASE:
        return _text(f"The only test case here is {TEST_CASE}.", 404)
    try:
        test_id = workers.select()
    except Refusal as refusal:
        return _text(str(refusal), refusal.status)
    while blocking and (selection := workers.find(test_id)) and selection.case is None:
        await asyncio.sleep(_POLL_S)
        if await request.is_disconnected():
            workers.stop(test_id)
    return _bare({"testid": test_id})


async def _status(workers: Workers, request: Request) -> Response:
    test_id = request.path_params["testid"]
    selection = workers.find(test_id)
    return _bare("Running" if selection.case else "Queued") if selection else _unknown_test(test_id)


async def _stop(workers: Workers, request: Request) -> Response:
    test_id = request.path_params["testid"]
    if workers.find(test_id) is None:
        return _unknown_test(test_id)
    workers.stop(test_id)
    return _text("OK")


async def _call(workers: Workers, call: Call, request: Request) -> Response:
    try:
        body = await _read_body(request)
    except (ValueError, RecursionError, ClientDisconnect) as error:
        return _text(f"The body cannot be read: {error}", 500)
    test_id = request.path_params["testid"]
    selection = workers.find(test_id)
    if selection is None:
        return _unknown_test(test_id)
    if selection.case is None:  # BOPTEST gives this status too, after twenty minutes of silence
        return _text("No worker answered: the test is still Queued.", 500)
    workers.renew(selection)
    reply = await run_in_threadpool(_answer, call, selection.case, selection, body)
    workers.renew(selection)
    return reply


def create_app(
    weather: Path | None = None,
    prices: Path | None = None,
    *,
    workers: int = DEFAULT_WORKERS,
    idle_timeout_s: float = DEFAULT_IDLE_TIMEOUT_S,
    clock: Callable[[], float] = time.monotonic,
) -> FastAPI:
    """The server. The files are read here, so a bad one raises InputError before anything listens."""
    new_case = partial(EmulatedCase, conditions=load_conditions(weather, prices))
    pool = Workers(new_case, workers, idle_timeout_s, clock)
    app = FastAPI(openapi_url=None)
    app.add_exception_handler(404, _no_route)
    app.add_exception_handler(405, _no_route)
    app.add_route("/healthz", lambda _: _bare({"status": "ok"}))
    app.add_route("/version", lambda _: _envelope("The API's version.", {"version": API_VERSION}))
    app.add_route("/testcases", lambda _: _bare([{"testcaseid": TEST_CASE}]))
    app.add_route("/testcases/{name}/select", partial(_select, pool, True), ["POST"])
    app.add_route("/testcases/{name}/select-async", partial(_select, pool, False), ["POST"])
    app.add_route("/status/{testid}", partial(_status, pool))
    app.add_route("/stop/{testid}", partial(_stop, pool), ["PUT"])
    for (method, route), call in CALLS.items():
        app.add_route(f"/{route}/{{testid}}", partial(_call, pool, call), [method])
    return app


async def _no_route(_request: Request, _error: Exception) -> Response:
    return _text("<p>No such route. This is quietheat's emulator; try GET /testcases.</p>", 404, "text/html")
