"""All that the page shows of a site. The page and this layout change together, so it is no part of the API."""

import json
import math
from collections.abc import Sequence
from dataclasses import asdict
from datetime import datetime
from typing import Any

import numpy as np

from quietheat.acoustics.periods import Window, wall_seconds
from quietheat.control.levers import lever_of
from quietheat.control.pose.costs import DEFAULT_LEVEL
from quietheat.control.pose.schedule import noise_caps_dba
from quietheat.languages import tr
from quietheat.service.problems import StoreError
from quietheat.service.runtime import Service
from quietheat.service.schemas.warnings import CATALOGUE, STANDING_NOTES
from quietheat.service.sites import daily
from quietheat.service.sites.away import away_at
from quietheat.service.sites.documents import quietness_of
from quietheat.service.sites.overrides import own_time_s, stored_order
from quietheat.service.sites.stored import Loaded, Order
from quietheat.service.step import history
from quietheat.service.step.history import Row
from quietheat.service.step.memory import Memory
from quietheat.service.step.replies import plain
from quietheat.service.store import sites, steps
from quietheat.service.store.steps import Stamp
from quietheat.units import DAY_S, STEP_HOURS, STEP_SECONDS, STEPS_PER_DAY

Json = dict[str, Any]

COST_DAYS = (1, 7, 30)
_STORE_WAIT_S = 3.0
# Calls come a little after the quarter hour, and take a while to answer.
_GRACE_S = 180
_NOTED_S = 14 * DAY_S
_DRAWN = (
    "indoor_temp_c", "modulation", "noise_dba", "planned_ambient_dba", "ambient_noise_dba", "price_per_kwh",
    "comfort_min_c", "comfort_max_c", "flow_temp_c", "tank_temp_c", "hot_water_share", "defrost_share", "backup_kw",
    "power_kw", "commanded_modulation", "mode", "release", "release_hot_water", "reported",
)  # fmt: skip


def site_view(service: Service, site: Loaded, past_steps: int, *, operator: bool) -> Json:
    """`store` is `down` if it cannot be read, and `failing` if it can be read but not written."""
    settings, now_s = site.settings, service.clock()
    view = {
        "site": site.row.name,
        "name": settings.name,
        "standing_notes": sorted(STANDING_NOTES),
        "timezone": settings.timezone,
        "night": settings.noise.limit.night,
        "bedtime": settings.noise.bedtime,
        "zones": site.controller.zones,
        "writes": settings.written_fields,
        "tank_band_c": settings.hot_water and [settings.hot_water.min_c, settings.hot_water.max_c],
        "noise_cost": settings.noise.cost,
        "credits": [asdict(credit) for credit in settings.attribution],
        "advisory": settings.control.advisory,
        "quietness": quietness_of(settings) or {"level": DEFAULT_LEVEL},
        "daily": daily.shown(site).model_dump(),
        "revision": site.row.revision,
        "operator": operator,
    }
    try:
        found = service.memories.latest(site.row.id, _STORE_WAIT_S)
        names = service.database.run(lambda db: sites.names(db, "", 2), timeout_s=_STORE_WAIT_S)
        latest = _latest(service, site, *found, past_steps, now_s) if found else None
        earlier = None if found else _earlier(service, site, past_steps)
        file_note = _file_note(service, site, now_s)
    except StoreError:
        return view | {"store": "down", "fleet": False, "override": None, "away": None, "latest": None}
    stamp = found[0] if found else None
    time_s = own_time_s(stamp, now_s)
    away = away_at(site, time_s)
    return view | {
        "store": "failing" if service.database.failing else "ok",
        "fleet": operator and len(names) > 1,
        "override": _override(site, stamp, time_s),
        "away": away and {"min_c": away.min_c, "until_wall_s": _wall_s(site, away.until_s)},
        "now_wall_s": _wall_s(site, time_s),
        "file_note": file_note,
        "latest": latest,
        "earlier": earlier,
    }


def _file_note(service: Service, site: Loaded, now_s: float) -> str | None:
    """What an edit of the site file replaced, while those settings are new and in use."""
    versions = service.database.run(
        lambda db: sites.list_versions(db, site.row.id, "settings"), timeout_s=_STORE_WAIT_S
    )
    edited = [each for each in versions[:1] if each.source == "file" and now_s - each.created < _NOTED_S]
    return edited[0].note if edited else None


def _effect(site: Loaded, order: Order) -> str:
    """How far the site's lever can bring an order about."""
    lever = lever_of(site.settings.command)
    if lever.obeyed:
        return "held"
    if any(order.modulation):
        limits = lever.limits_speed or lever.command.quiet_levels
        return "steered" if lever.starts else "limited" if limits else "free"
    if not lever.stops:
        return "briefly" if lever.block_hours else "slowed"
    return "held" if lever.stops_tank else "blocked"


def _override(site: Loaded, stamp: Stamp | None, time_s: float) -> Json | None:
    """It holds for every step that begins before its end, and so to the end of that step."""
    if (order := stored_order(site)) is None:
        return None
    applied = stamp is not None and stamp.serial > order.after_serial and stamp.time < order.until_s
    until_s = STEP_SECONDS * math.ceil(order.until_s / STEP_SECONDS)
    if (until_s if applied else order.until_s) <= time_s:
        return None
    return {
        "modulation": order.modulation,
        "release": order.release,
        "until_wall_s": _wall_s(site, until_s),
        "effect": _effect(site, order),
        "applied": applied,
        "too_short": not applied and stamp is not None and until_s <= stamp.time + STEP_SECONDS,
    }


def _wall_s(site: Loaded, time_s: float) -> int:
    return int(wall_seconds([time_s], site.settings.zone)[0])


def _rows(service: Service, site: Loaded, last_s: int, days: int) -> dict[int, Row]:
    """Keyed by the count of steps before the last."""
    stored = service.database.run(
        lambda db: steps.past(db, site.row.id, last_s - days * DAY_S, last_s + 1, None),
        timeout_s=_STORE_WAIT_S,
    )
    return {
        round((last_s - datetime.fromisoformat(row["time"]).timestamp()) / STEP_SECONDS): row
        for row in history.rows(stored)
    }


def _earlier(service: Service, site: Loaded, past_steps: int) -> Json | None:
    """The history of a site whose latest plan has been forgotten."""
    last_s = service.database.run(lambda db: steps.last_written_s(db, site.row.id), timeout_s=_STORE_WAIT_S)
    if last_s is None or not (rows := _rows(service, site, last_s, 7)):
        return None
    backs = range(min(past_steps, max(rows)), -1, -1)
    return {
        "past": _past(site, last_s + STEP_SECONDS, [rows.get(back) for back in backs]),
        **_clock(site, last_s - backs[0] * STEP_SECONDS, len(backs) + 1),
    }


def _latest(
    service: Service, site: Loaded, stamp: Stamp, memory: Memory, past_steps: int, now_s: float
) -> Json:
    reply, rows = json.loads(memory.reply), _rows(service, site, stamp.time, max(COST_DAYS))
    past_steps = min(past_steps, max(rows, default=0))
    simulated = own_time_s(stamp, math.inf) == stamp.time
    due_s = (stamp.received if simulated else stamp.time) + STEP_SECONDS
    return {
        "reply": reply,
        "request": memory.request,
        "age_s": max(now_s - stamp.received, 0),
        "simulated": simulated,
        "expired": now_s > due_s + _GRACE_S,
        "mode": memory.mode,
        "reported": memory.reported and memory.reported.model_dump(),
        "reading_c": rows.get(0, {}).get("indoor_temp_c"),
        "outdoor_c": rows.get(0, {}).get("outdoor_temp_c"),
        "tank_reading_c": rows.get(0, {}).get("tank_temp_c"),
        "meanings": {note["code"]: _meaning(note["code"]) for note in reply["warnings"]},
        "past": _past(site, stamp.time, [rows.get(back) for back in range(past_steps, 0, -1)]),
        **_clock(site, stamp.time - past_steps * STEP_SECONDS, past_steps + len(reply["plan"]["time"])),
        "quiet_costs": [
            {"days": days}
            | quiet_cost([row for back, row in rows.items() if 0 < back <= days * STEPS_PER_DAY])
            for days in COST_DAYS
        ],
    }


def _meaning(code: str) -> str | None:
    return tr(CATALOGUE[code]) if code in CATALOGUE else None


def _clock(site: Loaded, first_s: int, count: int) -> Json:
    """The site's wall clock at each edge of the steps, so that the browser's own zone plays no part."""
    edges_s, zone = first_s + STEP_SECONDS * np.arange(count + 1), site.settings.zone
    return {
        "wall_s": wall_seconds(edges_s, zone).tolist(),
        "at_night": Window.parse(site.settings.noise.limit.night).contains(edges_s[:-1], zone).tolist(),
    }


def _past(site: Loaded, end_s: int, rows: Sequence[Row | None]) -> list[Row | None]:
    """None for a step with no call. History holds no caps, so they are those of today's settings."""
    called = [index for index, row in enumerate(rows) if row]
    if not called:
        return list(rows)
    starts_s = end_s + STEP_SECONDS * (np.array(called) - len(rows))
    streets_dba = np.array([row["planned_ambient_dba"] for row in rows if row], dtype=float)
    caps_dba = iter(plain(noise_caps_dba(site.settings, starts_s, streets_dba)))
    return [
        row and {name: row.get(name) for name in _DRAWN} | {"noise_cap_dba": next(caps_dba)} for row in rows
    ]


def _bill(row: Row) -> float:
    """NaN if the price was a mere default. The planned draw, since the cost of quiet is reckoned from it too."""
    price_per_kwh = math.nan if row["price_per_kwh"] is None else row["price_per_kwh"]
    return float(np.sum(row["planned_power_kw"]) * STEP_HOURS * price_per_kwh)


def quiet_cost(rows: Sequence[Row]) -> Json:
    """Over the steps whose cost is known: their hours, the sum, and its share of the bill without quiet."""
    known = [row for row in rows if row["step_quiet_cost"] is not None and row["control"] != "override"]
    cost = sum(row["step_quiet_cost"] for row in known)
    cheapest_bill = sum(map(_bill, known)) - cost
    # Over less than a day, heat that is bought early swamps the share.
    has_share = len(known) >= 0.9 * STEPS_PER_DAY and cheapest_bill > 0
    return {
        "hours": len(known) * STEP_HOURS,
        "cost": cost if known else None,
        "percent": 100 * cost / cheapest_bill if has_share else None,
    }
