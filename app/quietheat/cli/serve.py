"""``quietheat serve``: the HTTP service."""

from pathlib import Path
from typing import Annotated

from quietheat.cli._service_flags import ApiKeyFile, LogFormat, LogLevel, Port, Workers, option
from quietheat.service.settings import ServiceSettings


def command(
    config: Annotated[Path | None, option("The site file.", "FILE", "the demo house")] = None,
    data_dir: Annotated[Path | None, option("Where the SQLite store lives.", "DIR", "quietheat-data")] = None,
    host: Annotated[str | None, option("Beyond loopback, a key is needed.", "ADDRESS", "127.0.0.1")] = None,
    port: Port = None,
    workers: Workers = None,
    api_key_file: ApiKeyFile = None,
    history_days: Annotated[int | None, option("Days of history kept for each site.", "N", "400")] = None,
    queue_limit: Annotated[int | None, option("Plans, or fits, that may wait before 429.", "N", "64")] = None,
    max_upload_mb: Annotated[int | None, option("Largest log to fit a model to.", "N", "32")] = None,
    log_level: LogLevel = None,
    log_format: LogFormat = None,
) -> None:
    """Serve commands for a heat pump over HTTP. Without --config, for the built-in demo house.

    Every option is also a variable: --data-dir is QUIETHEAT_DATA_DIR. Two secrets are variables only:
    QUIETHEAT_API_KEY, and QUIETHEAT_DATABASE_URL for PostgreSQL.
    """
    settings = ServiceSettings.from_flags(**locals())
    # Imported late, so that `quietheat --help` does not load the web stack.
    from quietheat.service.server import serve

    serve(settings)
