"""Past steps."""

import json
import re
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request, Response
from pydantic import AwareDatetime, BaseModel, BeforeValidator, ConfigDict, Field

from quietheat.service.routes.deps import ServiceDep, SiteDep
from quietheat.service.schemas.admin import HistoryRow
from quietheat.service.step import history
from quietheat.service.store import steps

JSON_ROWS = 2880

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


@router.get("/history", response_model=list[HistoryRow], responses={200: {"content": {"text/csv": {}}}})
def read_past_steps(
    query: Annotated[HistoryQuery, Query()], site: SiteDep, service: ServiceDep, request: Request
) -> Response:
    """Oldest first. The CSV is a tidy table, which `quietheat identify` and `quietheat assess` read."""
    as_csv = query.format == "csv" or (
        query.format is None and "text/csv" in request.headers.get("accept", "")
    )
    start, end = (time.timestamp() if time else None for time in (query.start, query.end))
    limit = query.limit or (None if as_csv else JSON_ROWS)
    rows = history.rows(
        service.database.run(lambda connection: steps.past(connection, site.row.id, start, end, limit))
    )
    if query.for_fitting:
        rows = history.for_fitting(rows, site.controller.zones, site.controller.units)
    if not as_csv:
        return Response(f"[{','.join(map(json.dumps, rows))}]", media_type="application/json")
    text = history.as_csv(rows, history.LOG_COLUMNS if query.for_fitting else history.COLUMNS)
    headers = {"Content-Disposition": f'attachment; filename="{site.row.name}-history.csv"'}
    return Response(text, media_type="text/csv", headers=headers)
