"""``quietheat emulator``: a house behind BOPTEST's HTTP API, or behind a real unit's interface."""

import signal
from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from quietheat.cli._serving import listen
from quietheat.errors import InputError
from quietheat.testbed.emulator.api import DEFAULT_IDLE_TIMEOUT_S, DEFAULT_WORKERS, create_app
from quietheat.testbed.inverter.home import HomeName
from quietheat.testbed.plant import TEST_CASE
from quietheat.testbed.posing.faces import FACES
from quietheat.testbed.posing.posed import Posed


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
    pose: Annotated[
        str | None, typer.Option(metavar="UNIT", help=f"Pose as one of {', '.join(FACES)}.")
    ] = None,
    home: Annotated[HomeName, typer.Option(help="With --pose: the house.")] = "floor",
    broker: Annotated[
        str, typer.Option(metavar="URL", help="With --pose heishamon.")
    ] = "mqtt://127.0.0.1:1883",
) -> None:
    """Serve an emulated house with a heat pump behind BOPTEST's HTTP API.

    With --pose, an inverter unit in real time behind a real one's interface, for `quietheat bridge`.
    """
    if pose is not None:
        _pose(pose, home, weather, host, port, broker)
        return
    app = create_app(weather, prices, workers=workers, idle_timeout_s=idle_timeout)
    sources = f"weather: {weather or 'synthetic'}; prices: {prices or 'synthetic'}"
    listen(app, host, port, lambda url: f"Emulating {TEST_CASE} ({sources}) at {url}")


def _pose(unit: str, home: HomeName, weather: Path | None, host: str, port: int, broker: str) -> None:
    if unit not in FACES:
        raise InputError(f"--pose: choose from {', '.join(FACES)}")
    # Imported late, so that the BOPTEST emulator does not wait for the controller's libraries.
    from quietheat.testbed.posing.stage import play, serve, winter_plant

    posed = Posed(winter_plant(home, weather), FACES[unit])
    received: list[int] = []
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, lambda number, _: received.append(number))
    with closing(serve(posed, host, port, broker)) as server:
        typer.echo(f"Posing as {unit} at {server.url}. For bridge.toml:\n", err=True)
        lines = ["[unit]", f'profile = "{unit.removesuffix("-direct")}"', f'url = "{server.url}"']
        if unit == "homeassistant":
            lines.append('token_env = "HOME_ASSISTANT_TOKEN"  # any will do')
        typer.echo("\n".join([*lines, "", "[points]", *server.points(), ""]))
        play(server, lambda line: typer.echo(line, err=True), lambda: bool(received))
