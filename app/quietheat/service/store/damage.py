"""Any stored value may be damaged. Whoever reads one does without it, and says so here."""

import logging
from functools import lru_cache
from typing import Any

from sqlalchemy import Column, Label, cast

from quietheat.service.logs import log

FIRST_S, LAST_S = -62_135_000_000, 253_402_000_000
"""The Unix seconds that a calendar can show in any zone."""


def typed(column: Column[Any]) -> Label[Any]:
    """SQLite lets a column hold a value of any type. This gives one of the declared type, if a senseless one."""
    return cast(column, column.type).label(column.name)


@lru_cache(maxsize=4096)
def report(site_id: str, what: str) -> None:
    """Once for each value, however often it is read."""
    log(logging.ERROR, "store_damaged", f"Damaged in the store: {what}.", site_id=site_id)


def reported() -> int:
    return report.cache_info().misses
