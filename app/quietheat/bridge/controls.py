"""What can be set in Home Assistant: each entity, what it shows, and the call that a change of it becomes."""

from collections.abc import Mapping
from typing import Any

from quietheat.bridge.calendar_line import LEVELS, entry_of, line_of
from quietheat.bridge.config import HomeAssistantTable
from quietheat.bridge.service import Service
from quietheat.errors import InputError

_NOTHING = "–"
_ROOM = {"platform": "number", "min": 5, "max": 35, "step": 0.5, "mode": "box", "unit_of_measurement": "°C",
         "device_class": "temperature"}  # fmt: skip
CONTROLS: Mapping[str, dict[str, Any]] = {
    "in_control": {"platform": "switch", "name": "In control"},
    "pause": {"platform": "switch", "name": "Pause"},
    "boost": {"platform": "switch", "name": "Boost"},
    "quietness": {"platform": "select", "name": "Quietness", "options": LEVELS},
    "min_c": {"name": "Lowest temperature", **_ROOM},
    "max_c": {"name": "Highest temperature", **_ROOM},
    "bedtime": {"platform": "text", "name": "Bedtime", "pattern": r"^(\d\d?[:.]\d\d|none)?$"},
    "away_days": {"platform": "number", "name": "Away for", "min": 0, "max": 366, "step": 0.5, "mode": "box",
                  "unit_of_measurement": "d"},
    "calendar_add": {"platform": "text", "name": "Add to calendar"},
    "calendar_remove": {"platform": "select", "name": "Remove from calendar"},
}  # fmt: skip
SHOWN_WITH_THEM: Mapping[str, dict[str, Any]] = {
    "calendar": {"platform": "sensor", "name": "Calendar"},
    "back_at": {"platform": "sensor", "name": "Back at", "device_class": "timestamp"},
}


def _switch(on: object) -> str:
    return "ON" if on else "OFF"


class Controls:
    def __init__(self, table: HomeAssistantTable, service: Service) -> None:
        self._table, self._service = table, service
        self._ids: dict[str, str] = {}
        """Of the calendar's entries, by their lines."""
        self._away_days = 0.0

    @property
    def entities(self) -> dict[str, dict[str, Any]]:
        removable = CONTROLS["calendar_remove"] | {"options": [_NOTHING, *self._ids]}
        return {**CONTROLS, "calendar_remove": removable, **SHOWN_WITH_THEM}

    def _get(self, path: str) -> dict[str, Any]:
        found = self._service.look_up(path)
        return found if isinstance(found, dict) else {}

    def states(self) -> dict[str, Any]:
        """As the service has them now. What it does not tell is unknown."""
        daily, override, away, quietness = map(self._get, ("/daily", "/override", "/away", "/quietness"))
        self._ids = {line_of(entry): entry["id"] for entry in daily.get("calendar", ())}
        paused = override.get("active") and override.get("release")
        return {
            "in_control": _switch(not daily["watching"]) if daily else None,
            "pause": _switch(paused),
            "boost": _switch(override.get("active") and not paused),
            "quietness": quietness["level"] if quietness.get("level") in LEVELS else None,
            **{
                key: daily[key] if isinstance(daily.get(key), int | float) else None
                for key in ("min_c", "max_c")
            },
            "bedtime": daily.get("bedtime") or "none",
            "away_days": (self._away_days or None) if away.get("active") else 0,
            "back_at": away.get("until"),
            "calendar": "; ".join(self._ids) or "empty",
            "calendar_add": "",
            "calendar_remove": _NOTHING,
        }

    def set(self, name: str, text: str) -> None:
        """InputError or ServiceError if it is not taken."""
        ask, table = self._service.ask, self._table
        match name, text:
            case "quietness", _ if text in LEVELS:
                ask("PATCH", "/quietness", {"level": text})
            case "in_control", "ON" | "OFF":
                ask("PATCH", "/daily", {"watching": text == "OFF"})
            case "boost", "ON":
                ask("PUT", "/override", {"modulation": 1, "minutes": table.boost_minutes})
            case "pause", "ON":
                ask("PUT", "/override", {"release": True, "minutes": 60 * table.pause_hours})
            case "boost" | "pause", "OFF":
                # Each switch ends only its own kind.
                if bool(self._get("/override").get("release")) == (name == "pause"):
                    ask("DELETE", "/override")
            case "min_c" | "max_c", _:
                ask("PATCH", "/daily", {name: _number(text)})
            case "bedtime", _:
                ask("PATCH", "/daily", {"bedtime": None if text in ("", "none") else text})
            case "away_days", _:
                days = _number(text)
                ask("PUT", "/away", {"days": days}) if days else ask("DELETE", "/away")
                self._away_days = days
            case "calendar_add", _ if text:
                ask("POST", "/calendar", entry_of(text))
            case "calendar_remove", _ if text in self._ids:
                ask("DELETE", f"/calendar/{self._ids[text]}")
            case _ if (name, text) not in (("calendar_add", ""), ("calendar_remove", _NOTHING)):
                raise InputError(f"{text[:40]!r} is not one that exists")


def _number(text: str) -> float:
    try:
        if abs(value := float(text)) < 1e6:
            return value
    except ValueError:
        pass
    raise InputError(f"{text[:40]!r} is not a number")
