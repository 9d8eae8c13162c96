"""Past steps."""

import json
import re
from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import StreamingResponse
from pydantic import AwareDatetime, BaseModel, BeforeValidator, ConfigDict, Field

from quietheat.service.routes.deps import ServiceDep, SiteDep
from quietheat.service.routes.tables import CSV, attachment, wants_csv
from quietheat.service.schemas.admin import HistoryRow
from quietheat.service.step import history
from quietheat.service.store import steps
from quietheat.service.store.steps import StoredRow

JSON_ROWS = 2880
_PAGE_ROWS = 1000

router = APIRouter()


def _with_its_plus(text: object) -> object:
    """In a query, the + of an offset arrives as a space."""
    return re.sub(r"(T[\d:.]+) (\d\d:?\d\d)$", r"\1+\2", text) if isinstance(text, str) else text


Time = Annotated[AwareDatetime, BeforeValidator(_with_its_plus)]


class HistoryQuery(BaseModel):
    model_config = ConfigDict(extra="forbid")

    format: Literal["json", "csv"] | None = Field(
        None, description="Default: CSV if `Accept` asks, else JSON."
    )
    start: Time | None = Field(None, description="Steps from this time on: ISO 8601 with an offset.")
    end: Time | None = Field(None, description="Steps before this time.")
    limit: int | None = Field(
        None,
        ge=1,
        le=10**6,
        description=f"Only the last so many steps. Default: {JSON_ROWS} as JSON, all as CSV.",
    )
    for_fitting: bool = Field(
        False,
        description="Only a log's columns, with the unit's blank in faults; only rows with today's zones and units.",
    )


@router.get("/history", response_model=list[HistoryRow], responses=CSV)
def read_past_steps(
    query: Annotated[HistoryQuery, Query()], site: SiteDep, service: ServiceDep, request: Request
) -> Response:
    """Oldest first. The CSV is a tidy table, which `quietheat identify`, `assess` and `compare` read."""
    as_csv, site_id = wants_csv(query.format, request), site.row.id
    start, end = (time.timestamp() if time else None for time in (query.start, query.end))
    limit = query.limit or (None if as_csv else JSON_ROWS)
    first_s, end_s = service.database.run(
        lambda connection: steps.span_s(connection, site_id, start, end, limit)
    )

    def stored() -> Iterator[StoredRow]:
        from_s = first_s
        while page := service.database.run(
            partial(steps.past, site_id=site_id, start=from_s, end=end_s, limit=_PAGE_ROWS, first=True)
        ):
            yield from page
            from_s = max(page[-1].time, from_s) + 1

    def rows() -> Iterator[history.Row]:
        found = history.rows(stored())
        return (
            history.for_fitting(found, site.controller.zones, site.controller.units)
            if query.for_fitting
            else found
        )

    if not as_csv:
        return StreamingResponse(_as_json(rows()), media_type="application/json")
    chunks = history.as_csv(rows, history.LOG_COLUMNS if query.for_fitting else history.COLUMNS)
    return StreamingResponse(
        chunks, media_type="text/csv", headers=attachment(f"{site.row.name}-history.csv")
    )


def _as_json(rows: Iterator[history.Row]) -> Iterator[str]:
    mark = "["
    while page := list(islice(rows, _PAGE_ROWS)):
        yield mark + ",".join(map(json.dumps, page))
        mark = ","
    yield "[]" if mark == "[" else "]"
