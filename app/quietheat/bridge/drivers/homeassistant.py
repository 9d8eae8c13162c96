"""Home Assistant's REST API. It answers 200 to an action on an unavailable entity, so only reading back counts."""

import math
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from typing import Any

import httpx

from quietheat.bridge.drivers.link import TIMEOUT_S, AbsentError, Link, LinkError, NoAnswerError, tls_context
from quietheat.bridge.points import Dial, Point, Raw, Sample, as_raw, shown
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
_THERMOSTATS = ("climate", "water_heater")
_DEGREES = ("temperature", "current_temperature", "target_temp_low", "target_temp_high")


class Driver(Link):
    def __init__(self, endpoint: Endpoint, points: dict[str, Point], clock: Callable[[], float]) -> None:
        super().__init__(endpoint, points, clock)
        if not endpoint.secret or not endpoint.secret.isascii():
            raise ConfigError(f"{endpoint}: needs a long-lived access token: give token_file or token_env")
        ports = [endpoint.port, *([endpoint.other_port] if endpoint.other_port else [])]
        self._bases = [f"{replace(endpoint, port=port).web_url}/api" for port in ports]
        self._system_unit: str | None = None
        self._client = httpx.Client(
            headers={"Authorization": f"Bearer {endpoint.secret}"},
            timeout=2 * TIMEOUT_S,
            verify=tls_context(endpoint),
            trust_env=False,
        )

    def _base(self) -> str:
        """Of two ports, the one whose API asks for a token. Whatever listens on the other is never sent it."""
        for base in self._bases if len(self._bases) > 1 else ():
            request = self._client.build_request("GET", f"{base}/")
            del request.headers["Authorization"]
            try:
                if self._client.send(request).status_code == 401:
                    self._bases = [base]
                    break
            except httpx.HTTPError:
                continue
        if len(self._bases) > 1:
            raise NoAnswerError(f"no answer here, nor on port {self.endpoint.other_port}")
        return self._bases[0]

    def _ask(self, method: str, path: str, body: object = None) -> httpx.Response:
        try:
            response = self._client.request(method, self._base() + path, json=body)
        except httpx.HTTPError as error:
            raise NoAnswerError(f"no answer ({type(error).__name__})") from error
        if response.status_code in (401, 403):
            raise NoAnswerError("the token is refused")
        if not response.is_success:
            raise LinkError(
                "no such entity" if response.status_code == 404 else f"HTTP {response.status_code}"
            )
        return response

    def entities(self) -> list[dict[str, Any]]:
        """Every entity's state, for an owner to choose from."""
        try:
            return [
                each for each in self._ask("GET", "/states").json() if {"entity_id", "state"} <= each.keys()
            ]
        except (ValueError, TypeError, AttributeError) as error:
            raise LinkError("the answer is not a list of entities") from error

    def read(self, name: str, setting: bool) -> Sample:
        point = self.points[name]
        try:
            return self._sample(name, self._ask("GET", f"/states/{point.entity}").json())
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise LinkError("the answer is not an entity's state") from error

    def _sample(self, name: str, entity: Any) -> Sample:
        point, state, attributes = self.points[name], entity["state"], entity.get("attributes", {})
        value = attributes.get(point.attribute) if point.attribute else state
        if state == "unavailable" or value == "unknown":
            return Sample(problem="unavailable" if state == "unavailable" else "unknown")
        if value is None:
            raise AbsentError(f"its {point.attribute} has no value")
        raw = as_raw(value == "on" if _domain(point) in _SWITCHES and not point.attribute else value)
        dial = self._dial(name, attributes)
        sample = replace(point.read(dial.from_device(raw)), raw=raw, dial=dial)
        # A steady sensor's time stands still too, so age proves nothing. A dead one turns unavailable.
        if point.max_age_minutes:
            reported = datetime.fromisoformat(entity.get("last_reported") or entity["last_updated"])
            if self.clock() - reported.timestamp() > 60 * point.max_age_minutes:
                return replace(sample, remark=f"has not changed for {point.max_age_minutes:g} minutes")
        return sample

    def _dial(self, name: str, attributes: Any) -> Dial:
        point = self.points[name]
        unit, keys, origin = None, ("", "", ""), 0.0
        if _domain(point) in _THERMOSTATS and point.attribute in _DEGREES:
            unit = attributes.get("temperature_unit") or self._unit_of_the_system()
            keys = ("min_temp", "max_temp", "target_temp_step")
        elif point.attribute is None:
            unit = attributes.get("unit_of_measurement")
            if _domain(point) in ("number", "input_number"):
                keys, origin = ("min", "max", "step"), float(attributes.get("min") or 0)
        lowest, highest, step = (
            usual if attributes.get(key) is None else float(attributes[key])
            for key, usual in zip(keys, (-math.inf, math.inf, 0.0), strict=True)
        )
        dial = Dial(lowest=lowest, highest=highest, step=step, origin=origin)
        if point.scale != 1 or point.map is not None:  # the file has its own conversion
            return dial
        if unit == "°F":
            whole = 1.0 if point.attribute else 0.0  # a thermostat shows whole °F unless it says otherwise
            return replace(dial, gain=1.8, zero=0.0 if name.endswith("_k") else 32.0, step=step or whole)
        return replace(dial, gain=1000.0) if unit == "W" else dial

    def _unit_of_the_system(self) -> str:
        """For a Home Assistant whose thermostats do not name theirs."""
        if self._system_unit is None:
            try:
                self._system_unit = str(self._ask("GET", "/config").json()["unit_system"]["temperature"])
            except NoAnswerError:
                raise
            except (LinkError, ValueError, KeyError, TypeError):
                return "°C"
        return self._system_unit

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
