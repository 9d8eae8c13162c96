"""What the routes that offer CSV share."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Annotated, Any, Literal

from fastapi import Query, Request

from quietheat.spreadsheets import csv_line

Format = Annotated[
    Literal["json", "csv"] | None, Query(description="Default: CSV if `Accept` asks, else JSON.")
]
CSV: dict[int | str, dict[str, Any]] = {200: {"content": {"text/csv": {}}}}


def wants_csv(asked: str | None, request: Request) -> bool:
    return asked == "csv" or (asked is None and "text/csv" in request.headers.get("accept", ""))


def attachment(name: str) -> dict[str, str]:
    return {"Content-Disposition": f'attachment; filename="{name}"'}


def as_csv(rows: Iterable[Mapping[str, object]], columns: Sequence[str]) -> str:
    return "".join(map(csv_line, [columns, *([row[name] for name in columns] for row in rows)]))
