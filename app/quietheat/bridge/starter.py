"""The text of a first bridge file, for `quietheat init`."""

import json

from quietheat.bridge.profile import load_profile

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


def bridge_file_text(profile: str, url: str | None = None, service: str = "http://127.0.0.1:8000") -> str:
    """For a shipped profile. ``load_profile(profile).suits`` has the `[command]` that goes with it."""
    found = load_profile(profile)
    lines = [
        "# For `quietheat bridge`. Try it with --check first; docs/bridge.md has every key.",
        f"service = {json.dumps(service)}",
        "",
        "[unit]",
        f"profile = {json.dumps(profile)}",
        f"url = {json.dumps(url or found.suits.url)}  # best by IP address: .local may not resolve in a container",
    ]
    if profile == "homeassistant":
        lines.append('token_file = "home-assistant-token"')
    if "compressor_hz" in found.points:
        lines.append(
            "# full_speed_hz = 90  # the compressor's highest; with it, the service learns how hard it ran"
        )
    lines += ["", "[points]  # put in your own; the room sensor is the one that matters"]
    return "\n".join([*lines, *_EXAMPLES.get(profile, [f"# {_ROOM_ELSEWHERE}"]), ""])
