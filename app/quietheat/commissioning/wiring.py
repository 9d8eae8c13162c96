"""The bridge's file and its secrets, from the answers."""

from collections.abc import Mapping
from typing import Any

from quietheat.bridge.names import LEVERS
from quietheat.bridge.profile import load_profile
from quietheat.bridge.starter import PASSWORD_FILE, TOKEN_FILE, Wiring
from quietheat.bridge.urls import protocol_of_url

_SENSORS = {
    "indoor_temp_c": "room_sensor",
    "outdoor_temp_c": "outdoor_sensor",
    "flow_temp_c": "flow_sensor",
    "power_kw": "power_sensor",
}
SECRET_FILES = {"home_assistant_token": TOKEN_FILE, "mqtt_password": PASSWORD_FILE}
"""By answer."""


def unit_protocol(known: Mapping[str, Any]) -> str | None:
    return protocol_of_url(load_profile(known["bridge"]).suits.url) if known["bridge"] else None


def link_url(known: Mapping[str, Any], protocol: str) -> str | None:
    """Of Home Assistant or the broker, which may be the unit's own link."""
    if unit_protocol(known) == protocol:
        return str(known["bridge_url"] or load_profile(known["bridge"]).suits.url)
    url: str | None = known["mqtt_url" if protocol == "mqtt" else "home_assistant_url"]
    return url


def home_assistant_link(known: Mapping[str, Any]) -> dict[str, str]:
    if not (url := link_url(known, "homeassistant")):
        return {}
    variable = known["home_assistant_token_env"]
    return {"url": url} | ({"token_env": variable} if variable else {"token_file": TOKEN_FILE})


def _broker_link(known: Mapping[str, Any]) -> dict[str, str]:
    if not (url := link_url(known, "mqtt")):
        return {}
    user = {"username": known["mqtt_user"]} if known["mqtt_user"] else {}
    return {"url": url} | user | ({"password_file": PASSWORD_FILE} if known["mqtt_password"] else {})


def wiring_of(known: Mapping[str, Any]) -> Wiring:
    """It needs only the answers on the connection."""
    suits = load_profile(known["bridge"]).suits
    links = {"homeassistant": home_assistant_link(known), "mqtt": _broker_link(known)}
    points = {name: known[answer] for name, answer in _SENSORS.items() if known[answer]}
    if known["control_point"]:
        points[LEVERS[known["lever"] or suits.lever][1]] = known["control_point"]
    unit = links.get(unit_protocol(known) or "") or {"url": known["bridge_url"] or suits.url}
    return Wiring(
        known["bridge"],
        unit | ({"circuit": known["circuit"]} if known["circuit"] else {}),
        links["homeassistant"],
        links["mqtt"],
        points,
        known["full_speed_hz"],
        bool(known["allow_blocks"]),
    )


def secrets_of(known: Mapping[str, Any]) -> dict[str, str]:
    """By the name of the file that is to hold each."""
    return {name: known[answer] for answer, name in SECRET_FILES.items() if known[answer]}
