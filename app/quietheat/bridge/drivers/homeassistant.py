"""Home Assistant's REST API. It answers 200 to an action on an unavailable entity, so only reading back counts."""

from collections.abc import Callable
from datetime import datetime
from typing import Any

import httpx

from quietheat.bridge.drivers.link import TIMEOUT_S, Link, LinkError, NoAnswerError, tls_context
from quietheat.bridge.points import Point, Raw, Sample, as_raw, shown
from quietheat.bridge.urls import Endpoint
from quietheat.errors import ConfigError

_SWITCHES = ("switch", "input_boolean")
# By domain and attribute: the action, and the name of its value.
_ACTIONS = {
    ("number", None): ("set_value", "value"),
    ("input_number", None): ("set_value", "value"),
    ("select", None): ("select_option", "option"),
    ("input_select", None): ("select_option", "option"),
    ("climate", None): ("set_hvac_mode", "hvac_mode"),
    ("climate", "temperature"): ("set_temperature", "temperature"),
    ("climate", "preset_mode"): ("set_preset_mode", "preset_mode"),
    ("water_heater", None): ("set_operation_mode", "operation_mode"),
    ("water_heater", "temperature"): ("set_temperature", "temperature"),
}
_TO_OUR_UNITS: dict[str, Callable[[float], float]] = {
    "W": lambda watts: watts / 1000,
    "°F": lambda degrees: (degrees - 32) / 1.8,
}


class Driver(Link):
    def __init__(self, endpoint: Endpoint, points: dict[str, Point], clock: Callable[[], float]) -> None:
        super().__init__(endpoint, points, clock)
        if not endpoint.secret or not endpoint.secret.isascii():
            raise ConfigError(f"{endpoint}: needs a long-lived access token: give token_file or token_env")
        self._client = httpx.Client(
            base_url=f"http{'s' * endpoint.tls}://{endpoint.authority}/api",
            headers={"Authorization": f"Bearer {endpoint.secret}"},
            timeout=2 * TIMEOUT_S,
            verify=tls_context(endpoint),
            trust_env=False,
        )

    def _ask(self, method: str, path: str, body: object = None) -> httpx.Response:
        try:
            response = self._client.request(method, path, json=body)
        except httpx.HTTPError as error:
            raise NoAnswerError(f"no answer ({type(error).__name__})") from error
        if response.status_code in (401, 403):
            raise NoAnswerError("the token is refused")
        if not response.is_success:
            raise LinkError(
                "no such entity" if response.status_code == 404 else f"HTTP {response.status_code}"
            )
        return response

    def read(self, name: str, setting: bool) -> Sample:
        point = self.points[name]
        try:
            return self._sample(point, self._ask("GET", f"/states/{point.entity}").json(), setting)
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise LinkError("the answer is not an entity's state") from error

    def _sample(self, point: Point, entity: Any, setting: bool) -> Sample:
        state, attributes = entity["state"], entity.get("attributes", {})
        value = attributes.get(point.attribute) if point.attribute else state
        if state == "unavailable" or value in ("unknown", None):
            return Sample(problem="unavailable" if state == "unavailable" else "unknown")
        if point.max_age_minutes:
            reported = datetime.fromisoformat(entity.get("last_reported") or entity["last_updated"])
            if self.clock() - reported.timestamp() > 60 * point.max_age_minutes:
                return Sample(problem="stale")
        raw = as_raw(value == "on" if _domain(point) in _SWITCHES and not point.attribute else value)
        convert = _TO_OUR_UNITS.get(attributes.get("unit_of_measurement"))
        if convert and isinstance(raw, float) and not (setting or point.attribute) and point.scale == 1:
            raw = convert(raw)
        return point.decode(raw)

    def write(self, point: Point, raw: Raw) -> None:
        domain, body = _domain(point), {}
        if domain in _SWITCHES:
            action = "turn_on" if raw else "turn_off"
        elif (domain, point.attribute) in _ACTIONS:
            action, key = _ACTIONS[domain, point.attribute]
            body = {key: raw if key in ("value", "temperature") else shown(raw)}
        else:
            raise LinkError(f"no action is known that sets {point.address}")
        self._ask("POST", f"/services/{domain}/{action}", {"entity_id": point.entity, **body})

    def close(self) -> None:
        self._client.close()


def _domain(point: Point) -> str:
    return (point.entity or "").partition(".")[0]
