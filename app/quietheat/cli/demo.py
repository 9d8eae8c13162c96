"""``quietheat demo``: the whole closed loop on this machine."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from quietheat.cli import _inverter as inverter
from quietheat.cli import _loop as shared
from quietheat.cli._outputs import report_files
from quietheat.control.pose.costs import DEFAULT_LEVEL
from quietheat.control.site import Level
from quietheat.files import check_outputs
from quietheat.testbed.demo import Stage, run_demo, run_inverter_demo
from quietheat.testbed.experiment import Fitted
from quietheat.testbed.inverter.trial import Trial
from quietheat.testbed.loop import Run
from quietheat.testbed.scenario import Scenario

DEFAULT_DAYS = 2
_START_HOUR = 7
"""As a night ends: every night is then whole, and has a day before it in which to store heat."""
_SETTLING_DAYS = 1


def command(
    days: Annotated[int, typer.Option(metavar="N", help="How many winter days to run.")] = DEFAULT_DAYS,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where report.html and summary.json go.")] = Path(
        "quietheat-demo"
    ),
    level: Annotated[Level, typer.Option(help="How quiet the quiet control is.")] = DEFAULT_LEVEL,
    plant: Annotated[
        inverter.PlantName,
        typer.Option(help="A home with an inverter unit, or the emulator of BOPTEST's house."),
    ] = "inverter",
    home: inverter.HomeFlag = None,
    weather: shared.WeatherFlag = None,
    prices: shared.PricesFlag = None,
) -> None:
    """Watch a simulated heat pump go quiet at night, beside the other ways to run it."""
    demo: Callable[[Stage], tuple[list[Run], Fitted]]
    if plant == "inverter":
        trial = Trial.named(
            home or "floor", "frosty", weather=weather, prices=prices,
            days=days, start_hour=_START_HOUR, learning_days=_SETTLING_DAYS,
        )  # fmt: skip
        title, demo = inverter.TITLE, partial(run_inverter_demo, trial, level=level)
    else:
        inverter.refuse("needs --plant inverter", home=home)
        scenario = Scenario(days=days, start_hour=_START_HOUR)
        title = "One heat pump, four ways to run it"
        demo = partial(run_demo, scenario, level=level, weather=weather, prices=prices)
    check_outputs(report_files(out), [weather, prices])
    shared.require_writable(out)
    with shared.Bars() as bars:
        runs, fitted = demo(bars.stage)
    report = shared.write_report(out, runs, fitted.origin, title)
    typer.echo(err=True)
    shared.print_scores(runs, short=True)
    typer.echo(f"\nOpen {report} to see it.")
