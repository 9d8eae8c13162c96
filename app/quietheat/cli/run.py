"""``quietheat run``: one home, from its set-up on."""

from pathlib import Path
from typing import Annotated

import typer

from quietheat.cli._service_flags import ApiKeyFile, LogFormat, LogLevel, Port, Workers, option
from quietheat.service.settings import ServiceSettings


def command(
    data_dir: Annotated[
        Path | None, option("The home's folder: its files and its store.", "DIR", "quietheat-data")
    ] = None,
    host: Annotated[
        str | None, option("Beyond loopback, a key or the code in the log is needed.", "ADDRESS", "127.0.0.1")
    ] = None,
    port: Port = None,
    config: Annotated[
        Path | None, option("A site file elsewhere, with any bridge.toml beside it.", "FILE", "DIR/site.toml")
    ] = None,
    workers: Workers = None,
    api_key_file: ApiKeyFile = None,
    log_level: LogLevel = None,
    log_format: LogFormat = None,
    home_assistant: Annotated[
        bool, typer.Option("--home-assistant", help="As an app under Home Assistant's Supervisor.")
    ] = False,
) -> None:
    """Run one home: the service and the bridge together. With no site yet, set one up in a browser.

    Ctrl-C or SIGTERM first puts the unit back on its own settings. The variables of `quietheat serve` hold here too.
    """
    flags = {name: value for name, value in locals().items() if name != "home_assistant"}
    settings = ServiceSettings.from_flags(**flags)
    # Imported late, so that `quietheat --help` does not load the web stack.
    from quietheat.running.server import run

    run(settings, as_app=home_assistant)
