"""``quietheat demo``: the whole closed loop on this machine."""

from pathlib import Path
from typing import Annotated

import typer

from quietheat.cli import _loop as shared
from quietheat.control.pose.costs import DEFAULT_LEVEL
from quietheat.control.site import Level
from quietheat.testbed.demo import run_demo
from quietheat.testbed.scenario import Scenario

DEFAULT_DAYS = 2
_START_HOUR = 7
"""As a night ends: every night is then whole, and has a day before it in which to store heat."""


def command(
    days: Annotated[int, typer.Option(metavar="N", help="How many winter days to run.")] = DEFAULT_DAYS,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where report.html and summary.json go.")] = Path(
        "quietheat-demo"
    ),
    level: Annotated[Level, typer.Option(help="How quiet the quiet control is.")] = DEFAULT_LEVEL,
    weather: shared.WeatherFlag = None,
    prices: shared.PricesFlag = None,
) -> None:
    """Watch an emulated house's heat pump go quiet at night, beside three other ways to run it."""
    scenario = Scenario(days=days, start_hour=_START_HOUR)
    shared.require_writable(out)
    with shared.Bars() as bars:
        runs, fitted = run_demo(scenario, bars.stage, level, weather, prices)
    report = shared.write_report(out, runs, fitted.origin, "One heat pump, four ways to run it")
    typer.echo(err=True)
    shared.print_scores(runs, short=True)
    typer.echo(f"\nOpen {report} to see it.")
