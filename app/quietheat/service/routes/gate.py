"""What every call passes first: its clock starts, its key is checked, and only then is its body read."""

import asyncio
import json
import logging
import time
from collections.abc import Mapping
from contextlib import suppress

from starlette.datastructures import Headers
from starlette.requests import ClientDisconnect, Request
from starlette.responses import RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from quietheat.languages import speaking
from quietheat.service.logs import log
from quietheat.service.problems import Refusal, StoreError
from quietheat.service.routes import access
from quietheat.service.runtime import Service

MAX_JSON_BYTES, MAX_SAMPLES_BYTES = 2**20, 4 * 2**20
_BODY_SECONDS, _DISCARD_SECONDS = 120.0, 10.0
_METHODS = ("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE")
_PROBES = ("/healthz", "/readyz", "/metrics")
HEADERS = [(b"x-content-type-options", b"nosniff"), (b"x-frame-options", b"SAMEORIGIN")]
_ADVICE = {401: {"WWW-Authenticate": "Bearer"}, 429: {"Retry-After": "5"}, 503: {"Retry-After": "5"}}


def problem(status: int, detail: str, fields: Mapping[str, str] | None = None) -> Response:
    """Escaped to ASCII, since a field's name is the caller's and need not be valid Unicode."""
    content = json.dumps({"detail": detail, "fields": fields or {}})
    return Response(content, status, _ADVICE.get(status), "application/json")


def refusal(error: Exception) -> Response:
    return problem(
        error.status if isinstance(error, Refusal) else 503 if isinstance(error, StoreError) else 422,
        str(error),
    )


async def read_body(request: Request, limit_bytes: int) -> bytes:
    too_large = Refusal(413, f"body: larger than this route's limit of {limit_bytes:,} bytes")
    if int(request.headers.get("content-length", 0)) > limit_bytes:
        raise too_large
    body = bytearray()
    try:
        async with asyncio.timeout(_BODY_SECONDS):
            async for chunk in request.stream():
                body += chunk
                if len(body) > limit_bytes:
                    raise too_large
    except (TimeoutError, ClientDisconnect):
        raise Refusal(408, "body: it did not arrive in full") from None
    return bytes(body)


async def _refuse(response: Response, receive: Receive | None, send: Send) -> None:
    """The answer goes out at once. A caller that is still sending would get a reset for it, unless the rest is read."""
    await send(
        {"type": "http.response.start", "status": response.status_code, "headers": response.raw_headers}
    )
    await send({"type": "http.response.body", "body": response.body, "more_body": True})
    with suppress(TimeoutError):
        async with asyncio.timeout(_DISCARD_SECONDS):
            while receive and (await receive()).get("more_body"):
                pass
    await send({"type": "http.response.body"})


def _require_json(scope: Scope, headers: Headers) -> None:
    kind = headers.get("content-type", "").partition(";")[0].strip().lower()
    if not kind:
        others = [header for header in scope["headers"] if header[0] != b"content-type"]
        scope["headers"] = [*others, (b"content-type", b"application/json")]
    elif kind != "application/json" and not kind.endswith("+json"):
        raise Refusal(
            415, "Content-Type: must be application/json; with curl, add -H 'Content-Type: application/json'"
        )


def _route(scope: Scope) -> str:
    """The route's template, the same for every site, so that it can be a label."""
    template: str = getattr(scope.get("route"), "path", "") or "other"
    return template.removeprefix("/sites/{site}") or template


class Gate:
    def __init__(self, app: ASGIApp, service: Service) -> None:
        self._app, self._service = app, service

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        arrived, status, whole = time.monotonic(), 500, False
        scope["state"] = {**scope.get("state", {}), "arrived": arrived, "trusted": False, "site": None}

        async def receive_noted() -> Message:
            nonlocal whole
            message = await receive()
            whole = not message.get("more_body")
            return message

        async def send_marked(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [*message.get("headers", []), *HEADERS]
            await send(message)

        try:
            if page := access.page_meant(scope["method"], scope["path"], Headers(scope=scope)):
                await RedirectResponse(page, headers={"Vary": "Accept"})(scope, receive, send_marked)
                return
            try:
                admitted = await self._admit(scope, receive_noted)
            except (Refusal, StoreError) as error:
                await _refuse(refusal(error), None if whole else receive, send_marked)
            else:
                with speaking(Request(scope).query_params.get("lang")):
                    await self._app(scope, admitted, send_marked)
        finally:
            self._account(scope, status, time.monotonic() - arrived)

    async def _admit(self, scope: Scope, receive: Receive) -> Receive:
        service, request, path = self._service, Request(scope, receive), scope["path"]
        if access.is_open(scope["method"], path):
            return receive
        if service.key is None:
            access.refuse_strangers(request.headers)
        else:
            scope["state"]["site"] = await access.authenticate(
                request.headers, path, service.key, service.sites
            )
        scope["state"]["trusted"] = scope["state"]["site"] is None

        upload = path.endswith("/model/identify")
        json_bytes = MAX_SAMPLES_BYTES if path.endswith("/samples") else MAX_JSON_BYTES
        body = await read_body(request, service.settings.max_upload_mb * 2**20 if upload else json_bytes)
        if body and not upload:
            _require_json(scope, request.headers)
        pending = [{"type": "http.request", "body": body}]

        async def receive_again() -> Message:
            return pending.pop() if pending else await receive()

        return receive_again

    def _account(self, scope: Scope, status: int, seconds: float) -> None:
        route, method = _route(scope), scope["method"] if scope["method"] in _METHODS else "other"
        self._service.metrics.requests.labels(route, method, status).inc()
        self._service.metrics.request_seconds.labels(route).observe(seconds)
        if status >= 400 and route not in _PROBES:
            level = logging.WARNING
        else:  # a command has a line of its own
            level = logging.DEBUG if method in ("GET", "HEAD") or route == "/setpoint" else logging.INFO
        site = scope.get("path_params", {}).get("site", "")[:64]
        fields = {"route": route, "code": status, "ms": round(1000 * seconds, 1)} | (
            {"site": site} if site else {}
        )
        log(level, "request", f"{method} {route} {status}", trace=False, **fields)
