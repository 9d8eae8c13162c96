"""A running quietheat service as the policy of a closed loop, called as a BMS would call it."""

import re
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import fields
from typing import Any, Self

import httpx
import numpy as np

from quietheat.building.model import BuildingModel
from quietheat.control.site import Site
from quietheat.control.values import Forecast, Levers, Observation, Remark
from quietheat.errors import InputError, QuietheatError
from quietheat.service.settings import is_loopback
from quietheat.testbed.policies import Command
from quietheat.units import STEP_MINUTES

_TIMEOUT_SECONDS = 30.0
_RETRY_PAUSES_S = (0.2, 1.0, 3.0)
"""Every call made here may be repeated, ``/setpoint`` included."""
_NOT_READY = (502, 503, 504)
_NOT_BY_UNIT = ("hot_water", "tank_setpoint_c", "backup_kw")


class ServiceClient:
    """One site of a service; without a name, the site ``default``."""

    def __init__(self, url: str, key: str | None = None, site: str | None = None) -> None:
        try:
            address = httpx.URL(url)
            usable = address.scheme in ("http", "https") and address.host and (address.port or 0) < 2**16
        except (httpx.InvalidURL, UnicodeError):
            usable = False
        if not usable:
            raise InputError("the service's address must be a URL such as http://127.0.0.1:8000")
        if site is not None and not re.fullmatch(r"[A-Za-z0-9][\w.-]*", site, re.ASCII):
            raise InputError(f"{site!r} is not a site's name: use letters, digits, '-' and '_'")
        self.url = str(address.copy_with(username=None, password=None))
        self._site_route = f"/sites/{site or 'default'}"
        self._prefix = self._site_route if site else ""
        self._http = httpx.Client(
            base_url=self.url,
            headers={b"X-API-Key": key.encode()} if key else None,
            trust_env=not is_loopback(address.host),
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._http.close()

    def settings(self) -> Site | None:
        """None if there is no such site."""
        reply = self._send("GET", self._site_route)
        if reply.status_code == 404 and self._prefix:
            return None
        body = self._body(reply)
        try:
            return Site.model_validate({key: body[key] for key in Site.model_fields if key in body})
        except ValueError as error:
            raise QuietheatError(
                f"the service at {self.url} gave settings that this version cannot read"
            ) from error

    def create_site(self, site: Site, model: BuildingModel, **tables: Any) -> None:
        """It never refits, so that the same days give the same run."""
        settings = site.model_dump(mode="json", exclude_unset=True)
        body = settings | {"learning": {"refit": False}, "model": model.to_dict()} | tables
        self._body(self._send("PUT", self._site_route, body))

    def put_model(self, model: BuildingModel) -> None:
        self._body(self._send("PUT", f"{self._prefix}/model", model.to_dict()))

    def forget_state(self) -> None:
        """Without this, the steps of a second run over the same dates would be taken for late calls."""
        self._body(self._send("DELETE", f"{self._prefix}/state"))

    def setpoint(self, body: dict[str, Any], deadline_seconds: float) -> dict[str, Any]:
        return self._body(self._send("POST", f"{self._prefix}/setpoint", body, deadline_seconds))

    def _send(self, method: str, route: str, body: object = None, extra_seconds: float = 0) -> httpx.Response:
        fault = ""
        for pause_s in (0, *_RETRY_PAUSES_S):
            time.sleep(pause_s)
            try:
                reply = self._http.request(method, route, json=body, timeout=_TIMEOUT_SECONDS + extra_seconds)
            except httpx.HTTPError as error:
                fault = str(error) or type(error).__name__
            else:
                if reply.status_code not in _NOT_READY:
                    return reply
                fault = f"status {reply.status_code}"
        raise QuietheatError(f"the service at {self.url} did not answer {method} {route}: {fault}")

    def _body(self, reply: httpx.Response) -> dict[str, Any]:
        body: object = {} if reply.status_code == 204 else None
        with suppress(ValueError):
            body = reply.json()
        if reply.is_success and isinstance(body, dict):
            return body
        if reply.status_code == 401:
            raise InputError(
                f"the service at {self.url} wants {'another' if 'X-API-Key' in self._http.headers else 'a'} "
                "key: set QUIETHEAT_API_KEY, or give --api-key-file"
            )
        detail = body.get("detail") if isinstance(body, dict) else None
        if reply.status_code == 404 or not detail:
            detail = f"{detail or 'no reason given'}; is it a quietheat service?"
        asked = f"{reply.request.method} {reply.request.url.path}"
        kind = InputError if reply.is_client_error else QuietheatError
        raise kind(f"{self.url} answered {asked} with {reply.status_code}: {str(detail)[:500]}")


class RemoteController:
    """With `own_street`, no street forecast is sent, and the service turns to its own source.

    Like a BMS that spares the unit's memory, it passes new levers on only when the reply says `changed`. On
    `release` it leaves the plant to its own control.
    """

    def __init__(self, client: ServiceClient, site: Site, *, own_street: bool = False) -> None:
        self.site = site
        self.horizon_steps = site.control.steps
        self._client = client
        self._own_street = own_street
        self._held: Levers | None = None
        client.forget_state()

    def decide(self, observation: Observation, forecast: Forecast) -> Command:
        body = request_body(observation, forecast)
        if self._own_street:
            del body["forecast"]["ambient_noise_dba"]
        reply = self._client.setpoint(body, self.site.control.deadline_seconds)
        try:
            if reply["changed"] or self._held is None:
                self._held = levers_of(reply)
            released = reply.get("release", False)
            return Command(
                modulation=None if released else float(reply["modulation"]),
                status=reply["status"],
                solve_ms=reply["solve_ms"],
                ambient_noise_dba=reply["plan"]["ambient_noise_dba"][0],
                reason=reply["reason"]["message"],
                warnings=tuple(Remark(each["code"], each["message"]) for each in reply["warnings"]),
                levers=None if released else self._held,
            )
        except (LookupError, TypeError, ValueError) as error:
            raise QuietheatError(
                f"the service at {self._client.url} gave no command for one heat pump"
            ) from error


def request_body(observation: Observation, forecast: Forecast) -> dict[str, Any]:
    """For ``POST /setpoint``, from a house with one zone and one unit."""
    readings = {
        name: value[0] if isinstance(value, tuple) else value
        for name, value in vars(observation).items()
        if value is not None
    }
    series = {
        name: values.ravel().tolist()
        for name, values in vars(forecast).items()
        if isinstance(values, np.ndarray)
    }
    return readings | {
        "time": observation.time.isoformat(),
        "forecast": {"step_minutes": STEP_MINUTES, **series},
    }


def levers_of(reply: Mapping[str, Any]) -> Levers:
    """From the reply for one unit. A service of an earlier version leaves some out."""
    values: dict[str, Any] = {field.name: reply.get(field.name) for field in fields(Levers)}
    values |= {
        name: (value,) for name, value in values.items() if value is not None and name not in _NOT_BY_UNIT
    }
    return Levers(**values)
