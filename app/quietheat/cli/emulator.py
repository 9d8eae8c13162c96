"""``quietheat emulator``: a house behind BOPTEST's HTTP API."""

from pathlib import Path
from typing import Annotated

import typer

from quietheat.cli._listen import listen
from quietheat.testbed.emulator.api import DEFAULT_IDLE_TIMEOUT_S, DEFAULT_WORKERS, create_app
from quietheat.testbed.plant import TEST_CASE


def command(
    host: Annotated[str, typer.Option(help="The address to listen on. There is no key.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes any free port.")] = 5000,
    weather: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A year of weather, .mos or EPW. Else synthetic.")
    ] = None,
    prices: Annotated[
        Path | None, typer.Option(metavar="FILE", help="BOPTEST's price file. Else synthetic.")
    ] = None,
    workers: Annotated[
        int, typer.Option(min=1, max=1000, help="Tests that run at once; further ones stay Queued.")
    ] = DEFAULT_WORKERS,
    idle_timeout: Annotated[
        int, typer.Option(min=1, metavar="SECONDS", help="A test without a request for so long expires.")
    ] = int(DEFAULT_IDLE_TIMEOUT_S),
) -> None:
    """Serve an emulated house with a heat pump behind BOPTEST's HTTP API."""
    app = create_app(weather, prices, workers=workers, idle_timeout_s=idle_timeout)
    sources = f"weather: {weather or 'synthetic'}; prices: {prices or 'synthetic'}"
    listen(app, host, port, lambda url: f"Emulating {TEST_CASE} ({sources}) at {url}")
