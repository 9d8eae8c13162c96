"""The text of a first bridge file, for `quietheat init` and the set-up page."""

import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from quietheat.bridge.profile import load_profile

OWN_SENSOR = "unit"
"""As a room sensor: the one that the profile reads."""
TOKEN_FILE, PASSWORD_FILE = "home-assistant-token", "mqtt-password"

_ENTITY = re.compile(r"(sensor|climate|weather|number|input_number)\.[a-z0-9_]+")
_OBJECT = re.compile(r"analog-(input|output|value),\d+")
# A sensor on a battery speaks when the room changes, and otherwise about once an hour.
_ROOM_AGE_MINUTES = 90
_ROOM = 'indoor_temp_c = { topic = "rooms/living", field = "temperature" }'
_ROOM_ELSEWHERE = _ROOM.replace("{ ", '{ url = "mqtt://127.0.0.1:1883", ')
_EXAMPLES = {
    "heishamon": [_ROOM],
    "bacnet": [
        '# indoor_temp_c = { object = "analog-input,1" }',
        '# curve_offset_k = { object = "analog-value,1" }',
    ],
    "homeassistant": [
        '# indoor_temp_c = { entity = "sensor.living_room_temperature" }',
        '# room_setpoint_c = { entity = "climate.heat_pump", attribute = "temperature" }',
    ],
}


@dataclass(frozen=True)
class Wiring:
    """Where a home's parts are. A link is the keys of a login, and is empty where the home has none."""

    profile: str
    unit: Mapping[str, str]
    home_assistant: Mapping[str, str] = field(default_factory=dict)
    broker: Mapping[str, str] = field(default_factory=dict)
    points: Mapping[str, str] = field(default_factory=dict)
    """By name: an entity, a BACnet object, an MQTT topic with any field after a #, or ``OWN_SENSOR``."""
    full_speed_hz: float | None = None
    allow_blocks: bool = False


def protocol_of(address: str) -> str | None:
    """None for the unit's own sensor."""
    if address == OWN_SENSOR:
        return None
    return (
        "homeassistant" if _ENTITY.fullmatch(address) else "bacnet" if _OBJECT.fullmatch(address) else "mqtt"
    )


def _keys(table: Mapping[str, object]) -> Iterator[str]:
    return (
        f"{key} = {json.dumps(value, ensure_ascii=False)}".replace("\x7f", "\\u007f")
        for key, value in table.items()
    )


def _point(name: str, address: str, wiring: Wiring) -> str:
    table: dict[str, object] = {}
    match protocol_of(address):
        case "homeassistant":
            table = {"entity": address}
            if address.startswith(("climate.", "weather.")):
                table["attribute"] = "current_temperature" if name == "indoor_temp_c" else "temperature"
            table |= wiring.home_assistant if wiring.home_assistant != wiring.unit else {}
        case "bacnet":
            table = {"object": address}
        case "mqtt":
            topic, _, path = address.partition("#")
            table = (
                {"topic": topic} | ({"field": path} if path else {}) | {"max_age_minutes": _ROOM_AGE_MINUTES}
            )
            table |= wiring.broker if wiring.broker != wiring.unit else {}
    return f"{name} = {{ {', '.join(_keys(table))} }}" if table else f"{name} = {{}}  # the unit's own"


def bridge_file_text(wiring: Wiring, *, examples: bool = True) -> str:
    """For a shipped profile. ``load_profile(profile).suits`` has the `[command]` that goes with it."""
    lines = [
        "# For `quietheat run` and `quietheat bridge`. docs/bridge.md has every key.",
        'service = "http://127.0.0.1:8000"  # `quietheat run` uses its own',
        "",
        "[unit]  # best by IP address: .local may not resolve in a container",
        *_keys({"profile": wiring.profile, **wiring.unit}),
    ]
    if wiring.full_speed_hz:
        lines += _keys({"full_speed_hz": wiring.full_speed_hz})
    elif "compressor_hz" in load_profile(wiring.profile).points:
        lines.append(
            "# full_speed_hz = 90  # the compressor's highest; with it, the service learns how hard it ran"
        )
    lines += ["allow_blocks = true"] * wiring.allow_blocks
    lines += ["", "[points]  # the room sensor is the one that matters"]
    lines += [_point(name, address, wiring) for name, address in wiring.points.items()]
    if examples and not wiring.points:
        on_mqtt = wiring.unit["url"].startswith("mqtt")
        lines += _EXAMPLES.get(wiring.profile, [f"# {_ROOM if on_mqtt else _ROOM_ELSEWHERE}"])
    if wiring.broker and wiring.broker != wiring.unit:
        lines += [
            "",
            "[home_assistant]  # its broker, where quietheat appears as a device",
            *_keys(wiring.broker),
        ]
    return "\n".join([*lines, ""])
