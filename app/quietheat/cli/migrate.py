"""``quietheat migrate``: bring the store's schema up to date."""

from pathlib import Path
from typing import Annotated

import typer

from quietheat.service.settings import ServiceSettings


def command(
    data_dir: Annotated[
        Path | None,
        typer.Option(help="Where the SQLite store lives.", metavar="DIR", show_default="quietheat-data"),
    ] = None,
) -> None:
    """Create or upgrade the store's tables: in QUIETHEAT_DATABASE_URL if it is set, else in --data-dir.

    `serve` does the same when it starts. Run this first to see an upgrade succeed before any replica changes.
    """
    from quietheat.service.store.database import Database, database_url

    database = Database(database_url(ServiceSettings.from_flags(data_dir=data_dir)))
    try:
        typer.echo(f"{database.name} is at schema {database.migrate()}.")
    finally:
        database.close()
