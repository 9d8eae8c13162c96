"""Prices, export prices and solar power from Home Assistant's entities.

Most integrations publish a forecast as attributes. Some of those that come with Home Assistant give it only in answer
to an action, which is then called for the entity's integration. None of these actions changes anything.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Any, Literal
from zoneinfo import ZoneInfo

import httpx
import numpy as np
from pydantic import AwareDatetime, BaseModel

from quietheat.sources.feeds import entity_shapes as shapes
from quietheat.sources.feeds.download import Reply, download, endpoint, origin
from quietheat.sources.feeds.grid import Grid, Interval, Span, plausible, step_means
from quietheat.sources.feeds.market import MAX_PER_KWH, PRICE
from quietheat.sources.feeds.notices import FeedError
from quietheat.sources.feeds.query import Lifetime, Query
from quietheat.sources.feeds.settings import HomeAssistantSettings
from quietheat.sources.feeds.solar_settings import MAX_SOLAR_KW
from quietheat.units import DAY_S, STEPS_PER_DAY

PANELS = "panels_kw"
Kind = Literal["price_per_kwh", "panels_kw"]

_INTEGRATION = (
    "{% set entry = config_entry_id(entity) %}{{ entry and config_entry_attr(entry, 'domain') }} {{ entry }}"
)
# An integration that has an entity for each day names them so.
_NEXT_DAY = (("_current_day_rates", "_next_day_rates"), ("_today", "_tomorrow"))
_CONSTANTS = ("input_number.", "number.")


class _State(BaseModel):
    state: str
    attributes: dict[str, Any] = {}
    last_updated: AwareDatetime | None = None


class _Answered(BaseModel):
    service_response: dict[str, Any]


def next_day_of(entity: str) -> str | None:
    for today, tomorrow in _NEXT_DAY:
        if (other := re.sub(rf"{today}(?=(_\d+)?$)", tomorrow, entity)) != entity:
            return other
    return None


@dataclass(frozen=True)
class _Reader:
    url: str
    token: str
    kind: Kind
    zone: ZoneInfo
    today: date
    window: Span
    deadline_s: float

    def _ask(self, path: str, body: object = None, **parameters: str) -> Reply:
        url = endpoint(self.url, f"/api/{path}", parameters)
        return download(url, self.deadline_s, token=self.token, body=body)

    def _shaped(self, attributes: dict[str, Any], scale: float, today: date) -> list[Interval]:
        if self.kind == PANELS:
            return shapes.solar_kw(attributes, self.zone)
        return shapes.prices_per_kwh(attributes, scale, today, self.zone)

    def intervals(self, entity: str, *, guessed: bool = False) -> list[Interval]:
        """An entity whose name was only guessed need not exist, and counts by its attributes alone."""
        reply = self._ask(f"states/{entity}")
        if guessed and reply.status == 404:
            return []
        reply.require_success(
            f"; there is no entity {entity}" if reply.status == 404 else "; check its token"
        )
        state = reply.json(_State)
        written = state.last_updated.astimezone(self.zone).date() if state.last_updated else self.today
        scale = shapes.price_scale(state.attributes)
        if (found := self._shaped(state.attributes, scale, written)) or guessed:
            return found
        if not entity.startswith(_CONSTANTS):
            return [
                each
                for answer, scale in self._by_action(entity)
                for each in self._shaped(answer, scale, written)
            ]
        price = shapes.number(state.state) if self.kind == PRICE else None
        return [] if price is None else [(self.window.start_s, self.window.end_s, price * scale)]

    def _by_action(self, entity: str) -> Iterator[tuple[dict[str, Any], float]]:
        """Each answer as if it were attributes, with the factor to money per kWh."""
        found = self._ask("template", {"template": _INTEGRATION, "variables": {"entity": entity}})
        domain, _, entry = found.body.decode(errors="replace").strip().partition(" ")
        days = [(self.today + timedelta(later)).isoformat() for later in range(3)]
        own, span = {"config_entry": entry}, {"start": f"{days[0]} 00:00:00", "end": f"{days[2]} 00:00:00"}
        calls: dict[str, tuple[str, list[dict[str, Any]]]] = {
            "nordpool": ("get_prices_for_date", [own | {"date": day} for day in days[:2]]),
            "tibber": ("get_prices", [span]),
            "energyzero": ("get_energy_prices", [own | span | {"incl_vat": False}]),
            "forecast_solar": ("get_forecast", [own]),
        }
        action, bodies = calls.get(domain, ("", [])) if found.status == 200 else ("", [])
        for body in bodies:
            reply = self._ask(f"services/{domain}/{action}", body, return_response="true")
            if reply.status != 200:  # as for a day that is not published yet
                continue
            answer = reply.json(_Answered).service_response
            # These two answer for each area, or home. The entity's name tells which is meant, or else it is the first.
            if domain in ("nordpool", "tibber"):
                lists = answer if domain == "nordpool" else answer.get("prices", {})
                named = (name for name in lists if re.sub(r"\W+", "_", name.lower()) in entity)
                answer = {"prices": lists.get(next(named, next(iter(lists), "")))}
            yield answer, 0.001 if domain == "nordpool" else 1.0


def query(
    settings: HomeAssistantSettings | None,
    entities: Sequence[str],
    kind: Kind,
    span: Span,
    zone: ZoneInfo,
    base_dir: Path | None,
) -> Query:
    """Of several entities, prices are joined in time, and power is added up over the roofs."""
    if settings is None:
        raise FeedError("feed_misconfigured", "home_assistant: entities need this table")
    token, today = settings.secret(base_dir), datetime.fromtimestamp(span.start_s, zone).date()
    window = Span((span.start_s // DAY_S - 2) * DAY_S, (2 + span.days_to_fetch) * STEPS_PER_DAY)

    def load(deadline_s: float) -> Grid:
        reader = _Reader(settings.url, token, kind, zone, today, window, deadline_s)
        following = {entity: next_day_of(entity) for entity in entities}
        rows = np.array(
            [
                step_means(
                    reader.intervals(entity) + (reader.intervals(later, guessed=True) if later else []),
                    window,
                )
                for entity, later in following.items()
                if entity not in following.values()
            ]
        )
        known = np.isfinite(rows)
        if kind == PANELS:
            values = plausible(np.where(known.any(axis=0), np.nansum(rows, axis=0), np.nan), 0, MAX_SOLAR_KW)
        else:
            values = plausible(rows[known.argmax(axis=0), np.arange(window.steps)], -MAX_PER_KWH, MAX_PER_KWH)
        if np.isnan(values).all():
            raise FeedError("feed_no_data", f"has no forecast for these dates in {', '.join(entities)}")
        return Grid(window.start_s, {kind: values})

    return Query(
        name="Home Assistant",
        provider=("home-assistant", origin(httpx.URL(settings.url))),
        source=(settings.url, token, kind, tuple(entities), zone.key),
        period=(window, today),
        load=load,
        lifetime=lambda _grid: Lifetime(600, 1200),
        stands_in=lambda grid, age_s: age_s < 2 * DAY_S and grid.known(kind, window) > 0,
    )
