"""The bridge's file, laid over its profile and checked as a whole."""

import difflib
import os
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Any

from pydantic import Field

from quietheat.bridge.names import (
    HYSTERESIS,
    LEVERS,
    MEANS,
    MODES,
    MOMENTS,
    RUNNING,
    SPEED,
    STEPS,
    SWITCHES,
    WEATHER,
    levers_among,
)
from quietheat.bridge.points import ADDRESS_KEYS, Login, Point
from quietheat.bridge.profile import Profile, SgReady, load_profile
from quietheat.bridge.tables import Table, checked, read_toml
from quietheat.bridge.urls import Endpoint, endpoint, read_secret, split
from quietheat.errors import ConfigError

CIRCUIT_PATTERN = "[A-Za-z0-9_.]{1,32}"
_ADDRESSES = {key for keys in ADDRESS_KEYS.values() for key in keys}
_KNOWN = (*MOMENTS, *MEANS, *MODES, *WEATHER, SPEED, RUNNING, HYSTERESIS, *STEPS, *SWITCHES)
_LOGIN = ("url", "username", "token_file", "token_env", "password_file", "password_env", "ca_file")


class UnitTable(Login):
    profile: str
    url: str
    prefix: str | None = None
    circuit: str | None = Field(None, pattern=f"^{CIRCUIT_PATTERN}$")
    full_speed_hz: float | None = Field(None, gt=0)
    allow_blocks: bool = False
    max_writes_per_hour: int = Field(6, ge=1, le=3600)
    manual_hold_minutes: float = Field(120, ge=0, le=10_080)
    confirm_seconds: float | None = Field(None, ge=1, le=900)


class HomeAssistantTable(Login):
    enabled: bool = True
    id: str = Field("quietheat", pattern=r"^[A-Za-z0-9_-]{1,64}$")
    prefix: str = Field("homeassistant", pattern=r"^[^#+\x00]{1,200}$")
    boost_minutes: float = Field(60, ge=15, le=1440)
    pause_hours: float = Field(24, ge=0.25, le=168)


class BridgeFile(Table):
    service: str = "http://127.0.0.1:8000"
    api_key_file: Path | None = None
    api_key_env: str | None = None
    state_file: Path | None = None
    sample_seconds: float = Field(10, ge=0.1, le=60)
    post_minutes: bool = True
    unit: UnitTable
    points: dict[str, Any] = Field(default_factory=dict)
    sg_ready: SgReady | None = None
    home_assistant: HomeAssistantTable = HomeAssistantTable()


@dataclass(frozen=True)
class Config:
    file: BridgeFile
    profile: Profile
    points: dict[str, Point]
    """Each after the points that it depends on."""
    links: dict[str, Endpoint]
    """By point; a derived one has none."""
    sg_ready: SgReady | None
    settings: tuple[str, ...]
    """The points that may be written."""
    broker: Endpoint | None
    """Where Home Assistant listens."""
    state_file: Path
    api_key: str | None = field(repr=False)

    @property
    def levers(self) -> list[str]:
        return levers_among(self.points, bool(self.sg_ready))

    def points_of(self, lever: str) -> list[str]:
        return list(self.sg_ready.normal) if lever == "sg_ready" and self.sg_ready else [LEVERS[lever][1]]


def load_config(path: Path, api_key_file: Path | None = None, own_service: str | None = None) -> Config:
    """``own_service`` is the address of the one that runs beside the bridge. The file's, and its key, then give way."""
    file = checked(BridgeFile, read_toml(path), f"{path}: ")
    if own_service:
        file = file.model_copy(update={"service": own_service, "api_key_file": None, "api_key_env": None})
    if api_key_file:
        file = file.model_copy(update={"api_key_file": api_key_file.absolute()})
    try:
        return _resolved(file, path.absolute())
    except ConfigError as error:
        raise ConfigError(f"{path}: {error}") from None


def _resolved(file: BridgeFile, path: Path) -> Config:
    split(file.service, ("http", "https"), "service")
    profile = load_profile(file.unit.profile, path.parent)
    sg_ready = file.sg_ready or profile.sg_ready
    points = _in_order(_points(file, profile))
    settings = _settings(points, sg_ready)
    _require_used(file.points.keys() - {*profile.points, *profile.climate}, points, settings)
    links, broker = _links(file, profile, points, path.parent)
    data_dir = Path(os.environ.get("QUIETHEAT_DATA_DIR") or path.parent)
    state_file = path.parent / file.state_file if file.state_file else data_dir / f"{path.stem}.state.json"
    return Config(
        file, profile, points, links, sg_ready, settings, broker, state_file, _key(file, path.parent)
    )


def _key(file: BridgeFile, folder: Path) -> str | None:
    key_file, variable = file.api_key_file, file.api_key_env
    if key_file is None and variable is None:
        key_file = Path(name).absolute() if (name := os.environ.get("QUIETHEAT_API_KEY_FILE")) else None
        variable = "QUIETHEAT_API_KEY" if os.environ.get("QUIETHEAT_API_KEY") else None
    return read_secret(key_file, variable, folder, "the service's key")


def _points(file: BridgeFile, profile: Profile) -> dict[str, Point]:
    """An entry with an address replaces the profile's, but for its safe range. One without amends it."""
    prefix = profile.prefix if file.unit.prefix is None else file.unit.prefix.rstrip("/")

    def filled(text: str, topic: str) -> str:
        text = text.replace("{topic}", topic).replace("{prefix}", prefix)
        return text.replace("{circuit}", file.unit.circuit or profile.circuit)

    tables = {
        name: {
            key: filled(value, str(table.get("topic"))) if isinstance(value, str) else value
            for key, value in (profile.defaults | table).items()
        }
        for name, table in (profile.points | _of_the_climate(file, profile)).items()
        if name in file.points or name not in profile.on_request
    }
    for name, own in file.points.items():
        shipped = tables.pop(name, {})
        if own is False:
            continue
        if not isinstance(own, dict):
            raise ConfigError(
                f'points.{name}: expected a table such as {{ topic = "rooms/living" }}, or false'
            )
        if _ADDRESSES & own.keys() and _ADDRESSES & shipped.keys():
            shipped = {key: shipped[key] for key in ("min", "max") if key in shipped}
        tables[name] = shipped | own
    # What a template leaves without an address, and the owner too, the unit does not have.
    given = {
        name: table for name, table in tables.items() if name in file.points or _ADDRESSES & table.keys()
    }
    if file.unit.full_speed_hz and "applied_modulation" not in given:
        if SPEED not in given:
            raise ConfigError(f"unit.full_speed_hz: needs a point {SPEED}, which this profile lacks")
        given["applied_modulation"] = {"sum": [SPEED], "scale": 1 / file.unit.full_speed_hz}
    for name, table in given.items():
        counts_from_1 = str(table.get("object")).startswith("multi-state")
        if counts_from_1 and name in ("quiet_level", *SWITCHES) and not {"map", "scale"} & table.keys():
            table.setdefault("offset", -1)
    return {name: checked(Point, table, f"points.{name}.") for name, table in given.items()}


def _of_the_climate(file: BridgeFile, profile: Profile) -> dict[str, dict[str, Any]]:
    for name in ("room_setpoint_c", "flow_setpoint_c", "curve_offset_k"):
        own = file.points.get(name)
        if isinstance(own, dict) and str(own.get("entity")).startswith("climate."):
            entity = {key: own[key] for key in ("entity", *_LOGIN) if key in own}
            return {
                name: table if _ADDRESSES & table.keys() else table | entity
                for name, table in profile.climate.items()
            }
    return {}


def _needs(point: Point) -> list[str]:
    return [*point.parts, *point.when, *([point.read_back] if point.read_back else [])]


def _in_order(points: dict[str, Point]) -> dict[str, Point]:
    for name, point in points.items():
        if missing := [other for other in (*_needs(point), *point.also) if other not in points]:
            raise ConfigError(f"points.{name}: there is no point {missing[0]}")
    try:
        order = TopologicalSorter({name: _needs(point) for name, point in points.items()}).static_order()
        return {name: points[name] for name in order}
    except CycleError as error:
        raise ConfigError(f"points.{error.args[1][0]}: depends on itself") from None


def _settings(points: dict[str, Point], sg_ready: SgReady | None) -> tuple[str, ...]:
    named = [name for name, point in points.items() if name in STEPS or name in SWITCHES or point.follows]
    tables = [*(points[name].also for name in named), *(sg_ready.model_dump().values() if sg_ready else ())]
    settings = tuple(dict.fromkeys([*named, *(name for table in tables for name in table)]))
    for name in settings:
        if (point := points.get(name)) is None:
            raise ConfigError(f"sg_ready: there is no point {name}")
        if point.follows and point.follows not in STEPS:
            raise ConfigError(f"points.{name}.follows: expected one of {', '.join(STEPS)}")
        if (name in STEPS or point.follows) and (point.min is None or point.max is None):
            raise ConfigError(f"points.{name}: is written, so it needs a safe range: min and max")
        if cause := _why_read_only(point):
            raise ConfigError(f"points.{name}: is written, {cause}")
    return settings


def _why_read_only(point: Point) -> str | None:
    if point.topic and not point.command:
        return "so it needs the topic to publish to: command"
    if point.bit is not None and (point.holding is None or point.bit + point.bits > 16 or "32" in point.type):
        return "but bits can be written only within one holding register"
    if point.parts or point.input is not None or point.discrete is not None:
        return f"but {point.address} can only be read"
    if "-input" in (point.object or "") or (point.entity or "").startswith(("sensor.", "binary_sensor.")):
        return f"but {point.address} can only be read"
    return None


def _require_used(added: set[str], points: dict[str, Point], settings: tuple[str, ...]) -> None:
    used = {*_KNOWN, *settings, *(name for point in points.values() for name in _needs(point))}
    if unused := sorted(added - used):
        name = unused[0]
        near = difflib.get_close_matches(name, _KNOWN, 1)
        raise ConfigError(f"points.{name}: nothing uses it{f'; did you mean {near[0]}?' if near else ''}")


def _links(
    file: BridgeFile, profile: Profile, points: dict[str, Point], folder: Path
) -> tuple[dict[str, Endpoint], Endpoint | None]:
    logins: dict[str, Login] = {"unit": file.unit, "home_assistant": file.home_assistant}
    logins |= {f"points.{name}": point for name, point in points.items()}
    given = {
        where: endpoint(login, folder, where, profile.suits.url if login.url == file.unit.url else "")
        for where, login in logins.items()
        if login.url is not None
    }
    shared: dict[Endpoint, Endpoint] = {}
    for link in sorted(given.values(), key=lambda link: link.secret is None):
        shared.setdefault(link, link)

    links = {}
    for name, point in points.items():
        if not point.parts:
            links[name] = link = shared[given.get(f"points.{name}", given["unit"])]
            if link.protocol != point.protocol:
                raise ConfigError(
                    f"points.{name}: {point.address} is an address for {point.protocol}, and its link is {link}"
                )
    if (broker := given.get("home_assistant")) and broker.protocol != "mqtt":
        raise ConfigError(
            "home_assistant.url: discovery goes through Home Assistant's MQTT broker: mqtt://HOST"
        )
    broker = broker or next((link for link in given.values() if link.protocol == "mqtt"), None)
    return links, shared[broker] if broker and file.home_assistant.enabled else None
