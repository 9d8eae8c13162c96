"""What the routes that offer CSV share."""

import csv
import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Annotated, Any, Literal

from fastapi import Query, Request

Format = Annotated[
    Literal["json", "csv"] | None, Query(description="Default: CSV if `Accept` asks, else JSON.")
]
CSV: dict[int | str, dict[str, Any]] = {200: {"content": {"text/csv": {}}}}

_FORMULA_MARKS = tuple("=+-@＝＋－＠")  # noqa: RUF001


def wants_csv(asked: str | None, request: Request) -> bool:
    return asked == "csv" or (asked is None and "text/csv" in request.headers.get("accept", ""))


def attachment(name: str) -> dict[str, str]:
    return {"Content-Disposition": f'attachment; filename="{name}"'}


def _cell(value: object) -> object:
    """Text stays text in a spreadsheet."""
    if isinstance(value, str) and value.lstrip().startswith(_FORMULA_MARKS):
        return f"'{value}"
    return int(value) if isinstance(value, bool) else value


def csv_lines(rows: Iterable[Mapping[str, object]], columns: Sequence[str]) -> Iterator[str]:
    """All text is quoted, so that a spreadsheet which splits at semicolons finds no formula inside a note."""
    yield ",".join(columns) + "\n"
    for row in rows:
        line = io.StringIO()
        csv.writer(line, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC).writerow(
            _cell(row[name]) for name in columns
        )
        yield line.getvalue()
