"""What `demo`, `simulate` and `sweep` share: flags, progress, and the writing of results."""

import json
import tempfile
import threading
from collections.abc import Callable, Sequence
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any, Self

import typer
from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

from quietheat.cli._tables import load_table
from quietheat.control.site import Site, SolverName
from quietheat.errors import InputError
from quietheat.files import write_text
from quietheat.sources.tables import ReadOptions
from quietheat.testbed.loop import Run
from quietheat.testbed.report.measures import score_rows
from quietheat.testbed.report.runs import runs_page, summary
from quietheat.testbed.scenario import Scenario, ScenarioName, Tariff, Uncertainty
from quietheat.testbed.scores import score
from quietheat.testbed.strategy import UnitName
from quietheat.testbed.street import Street, StudyStreet, recorded_street

DAYS, PLANT, CONTROL, STREET, OUTPUT = "Scenario", "Plant and model", "Controller", "Street", "Output"


def flag(panel: str, explanation: str, *names: str, **settings: Any) -> Any:
    return typer.Option(*names, help=explanation, rich_help_panel=panel, **settings)


ScenarioFlag = Annotated[
    ScenarioName, flag(DAYS, "The paper's week, or a period of BOPTEST's.", envvar="QUIETHEAT_SCENARIO")
]
StartDayFlag = Annotated[
    int | None, flag(DAYS, "The first day, counted from 0.", metavar="DAY", envvar="QUIETHEAT_START_DAY")
]
StartHourFlag = Annotated[int | None, flag(DAYS, "The hour of that day. Default: 0.", metavar="HOUR")]
DaysFlag = Annotated[int | None, flag(DAYS, "How many days to run.", metavar="N", envvar="QUIETHEAT_DAYS")]
TariffFlag = Annotated[Tariff | None, flag(DAYS, "BOPTEST's prices. Default: highly_dynamic.")]
BandFlag = Annotated[tuple[float, float] | None, flag(DAYS, "A fixed comfort band, °C.", metavar="MIN MAX")]
UncertaintyFlag = Annotated[
    Uncertainty | None, flag(DAYS, "Error in the weather forecast. Default: none; low for --plant inverter.")
]
SeedFlag = Annotated[
    int | None, flag(DAYS, "Seed of that error, and of the residents. Default: 1.", metavar="N")
]

WeatherFlag = Annotated[
    Path | None, flag(PLANT, "The emulator's weather, .mos or EPW. Default: synthetic.", metavar="FILE")
]
PricesFlag = Annotated[
    Path | None,
    flag(PLANT, "The emulator's prices, in BOPTEST's layout. Default: synthetic.", metavar="FILE"),
]
ModelFlag = Annotated[Path | None, flag(PLANT, "Use this model, and run no experiment.", metavar="FILE")]
IdentifyDayFlag = Annotated[
    int | None,
    flag(PLANT, "First day of the fortnight's experiment, outside the scored days.", metavar="DAY"),
]

ConfigFlag = Annotated[
    Path | None,
    flag(CONTROL, "A site file to take settings and model from; flags change it.", metavar="FILE"),
]
UnitFlag = Annotated[
    UnitName | None, flag(CONTROL, "The sound curve. Default: realistic; paper for the paper's controllers.")
]
MinModulationFlag = Annotated[float | None, flag(CONTROL, "The unit's lowest speed, 0 to 1.", metavar="X")]
ProtectionFlag = Annotated[
    bool | None,
    flag(CONTROL, "Minimum run and rest times, and a cost per start. Default: on for a realistic unit."),
]
HorizonFlag = Annotated[float | None, flag(CONTROL, "How far a plan looks ahead.", metavar="HOURS")]
SolverFlag = Annotated[SolverName | None, flag(CONTROL, "Default: auto.")]
DeadlineFlag = Annotated[float | None, flag(CONTROL, "Time allowed for each step.", metavar="SECONDS")]

StreetFlag = Annotated[
    Path | None, flag(STREET, "A recording of the street. Default: the study's profile.", metavar="FILE")
]
StreetStartFlag = Annotated[
    datetime | None,
    flag(
        STREET,
        "The recording's day to begin at. Default: a well-covered one.",
        formats=["%Y-%m-%d"],
        metavar="DATE",
    ),
]
PerfectStreetFlag = Annotated[
    bool, flag(STREET, "Tell the controller the recording's future, not a forecast.", "--perfect-street")
]


def chosen_scenario(
    name: ScenarioName, site: Site | None, band_c: tuple[float, float] | None, **changes: Any
) -> Scenario:
    """A site file's comfort settings replace the winter week's band, but not BOPTEST's bounds."""
    if site and not band_c and name == "winter_week" and "comfort" in site.model_fields_set:
        band_c = (site.comfort.min_c[0], site.comfort.max_c[0])
        changes["scheduled"] = bool(site.comfort.schedule)
    return Scenario.named(name, band_c=band_c, **changes)


def chosen_street(
    path: Path | None, start: datetime | None, perfect: bool, scenario: Scenario, read_options: ReadOptions
) -> Street:
    if path is None:
        if start or perfect:
            raise InputError("--street-start and --perfect-street need a recording: give --street")
        return StudyStreet()
    table = load_table([path], read_options)
    return recorded_street(table, path.name, scenario, start=start.date() if start else None, perfect=perfect)


class Bars:
    """Progress on standard error: bars on a terminal, else a line at each quarter."""

    def __init__(self) -> None:
        self._console = Console(stderr=True)
        self._lock = threading.Lock()
        self.on_terminal = self._console.is_interactive
        columns = (
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TaskProgressColumn(),
            TimeElapsedColumn(),
        )
        self._progress = Progress(
            *columns, console=self._console, refresh_per_second=4, redirect_stdout=False
        )

    def __enter__(self) -> Self:
        if self.on_terminal:
            self._progress.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self.on_terminal:
            self._progress.stop()

    def stage(self, title: str, parts: int) -> Callable[[], None]:
        """Begin a piece of work. Call the result after each of its parts."""
        task, done = self._progress.add_task(title, total=parts), 0

        def tick() -> None:
            nonlocal done
            done += 1
            self._progress.advance(task)
            if not self.on_terminal and 4 * done // parts > 4 * (done - 1) // parts:
                self.say(f"{title}: {done / parts:.0%}")

        return tick

    def say(self, line: str) -> None:
        with self._lock:
            self._console.print(Text(line), soft_wrap=True)


def require_writable(folder: Path) -> None:
    """Fail before the run rather than after it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        reason = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"{folder}: cannot be used as a folder for results: {reason}") from error


def print_table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for index, heading in enumerate(headings):
        table.add_column(
            Text(heading), justify="right" if index else "left", no_wrap=not index, overflow="fold"
        )
    for row in rows:
        table.add_row(*map(Text, row))
    console = Console()
    if not console.is_terminal:
        console.width = 200
    console.print(table)


def print_setting(run: Run) -> None:
    typer.echo(f"Plant: {run.plant}\nDays: {run.scenario.describe()}\nStreet: {run.street}")
    typer.echo(f"Unfinished: {run.failure}\n" if run.failure else "")


def print_scores(runs: Sequence[Run], *, short: bool) -> None:
    print_setting(runs[0])
    kpis = not short and runs[0].scenario.band_c is None
    print_table(
        ["", *(run.name for run in runs)], score_rows([score(run) for run in runs], short=short, kpis=kpis)
    )


def summary_json(runs: Sequence[Run], model: str) -> str:
    return json.dumps(summary(runs, model), indent=2, allow_nan=False) + "\n"


def write_report(folder: Path, runs: Sequence[Run], model: str, title: str) -> Path:
    write_text(folder / "summary.json", summary_json(runs, model))
    write_text(folder / "report.html", runs_page(runs, model, title))
    return folder / "report.html"
