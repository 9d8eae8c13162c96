"""``quietheat serve``: the HTTP service."""

from pathlib import Path
from typing import Annotated, Any

import typer

from quietheat.service.settings import ServiceSettings


def _option(explanation: str, metavar: str, default: str | None = None) -> Any:
    return typer.Option(help=explanation, metavar=metavar, show_default=default or False)


def command(
    config: Annotated[Path | None, _option("The site file.", "FILE", "the demo house")] = None,
    data_dir: Annotated[
        Path | None, _option("Where the SQLite store lives.", "DIR", "quietheat-data")
    ] = None,
    host: Annotated[str | None, _option("Beyond loopback, a key is needed.", "ADDRESS", "127.0.0.1")] = None,
    port: Annotated[int | None, _option("0 takes any free port.", "N", "8000")] = None,
    workers: Annotated[int | None, _option("Solver processes.", "N", "one a core, 2 to 4")] = None,
    api_key_file: Annotated[Path | None, _option("A file that holds the key.", "FILE")] = None,
    history_days: Annotated[int | None, _option("Days of history kept for each site.", "N", "400")] = None,
    queue_limit: Annotated[
        int | None, _option("Plans, or fits, that may wait before 429.", "N", "64")
    ] = None,
    max_upload_mb: Annotated[int | None, _option("Largest log to fit a model to.", "N", "32")] = None,
    log_level: Annotated[str | None, _option("debug, info, warning or error.", "LEVEL", "info")] = None,
    log_format: Annotated[
        str | None, _option("json or text.", "FORMAT", "text on a terminal, else json")
    ] = None,
) -> None:
    """Serve commands for a heat pump over HTTP. Without --config, for the built-in demo house.

    Every option is also a variable: --data-dir is QUIETHEAT_DATA_DIR. Two secrets are variables only:
    QUIETHEAT_API_KEY, and QUIETHEAT_DATABASE_URL for PostgreSQL.
    """
    settings = ServiceSettings.from_flags(**locals())
    # Imported late, so that `quietheat --help` does not load the web stack.
    from quietheat.service.server import serve

    serve(settings)
