"""``quietheat noise-stub``: ambient-noise forecasts over HTTP."""

from pathlib import Path
from typing import Annotated
from zoneinfo import ZoneInfo

import typer

from quietheat.acoustics.profiles import TYPICAL
from quietheat.cli._serving import listen
from quietheat.cli._tables import load_table, with_read_options
from quietheat.errors import InputError
from quietheat.public_holidays import public_holidays
from quietheat.sources.tables import ReadOptions
from quietheat.testbed.noise_stub import DEFAULT_ZONE, create_app


@with_read_options
def command(
    read_options: ReadOptions,
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes any free port.")] = 8001,
    typical: Annotated[
        str | None, typer.Option(metavar="NAME", help=f"Serve a typical street: {', '.join(TYPICAL)}.")
    ] = None,
    recording: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Serve a forecast learned from this recording. Repeatable."),
    ] = None,
    holidays: Annotated[
        str | None, typer.Option(metavar="COUNTRY", help="Whose holidays sound like Sundays: DE, DE-BY.")
    ] = None,
) -> None:
    """Serve ambient-noise forecasts over HTTP: by default, the street of the paper's study.

    --timezone is the street's clock. Without it, that is the zone the recording names, else Europe/Brussels.
    """
    if typical is not None and recording:
        raise InputError("give --typical or --recording, not both")
    if not recording and read_options != ReadOptions(timezone=read_options.timezone):
        raise InputError("the flags for reading files need --recording")
    calendar = public_holidays(holidays)
    table = load_table(recording, read_options) if recording else None
    zone = _zone(read_options.timezone or (table.timezone if table else None))
    app = create_app(zone, typical=typical, recording=table, holidays=calendar)
    if table:
        street = "a forecast learned from the recording"
    else:
        street = f"a {TYPICAL[typical].title}" if typical else "the study's street"
    listen(app, host, port, lambda url: f"Serving {street}, on the clock of {zone.key}, at {url}/forecast")


def _zone(name: str | None) -> ZoneInfo:
    try:
        return ZoneInfo(name) if name else DEFAULT_ZONE
    except (KeyError, ValueError, OSError) as error:
        raise InputError(f"--timezone {name}: not a time zone such as Europe/Brussels") from error
