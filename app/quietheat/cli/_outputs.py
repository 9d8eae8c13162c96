"""The files that commands write where the user says, and how an earlier one of each kind is known."""

import shutil
from pathlib import Path

import typer

from quietheat.building.model import BuildingModel
from quietheat.building.model_file import save_model
from quietheat.files import Output

_HEAD = r"(?s)\A\s*<!doctype html>.{0,500}<title>"
_FIT_TITLE = "How well the model fits"
# Every simulated year is 2019, which tells its tables from a real house's tidy log.
_SIMULATED = r"\n20(18-12|19-\d\d|20-01)-\d\dT[\d:]{8}Z,"

MODEL = Output("a model", r'(?s)\A[^{]{0,20}\{.*"kind"\s*:\s*"(arx|greybox)"')
FIT_PAGE = Output("the page of a fit", f"{_HEAD}(quietheat: )?{_FIT_TITLE}<")
REPORT = Output("a simulation's report", f"{_HEAD}quietheat: (?!{_FIT_TITLE})")
ASSESSMENT = Output("an assessment", '<meta name="generator" content="quietheat assess')
COMPARISON = Output("a comparison", '<meta name="generator" content="quietheat compare')
SUMMARY = Output("a simulation's summary", r'\A\{\s*"format_version": \d+,\s*"quietheat":')
SWEEP = Output("the table of a sweep", r"\Arun,cost,weight,")
RUN = Output("a simulated run", rf"\Atime,.*,discomfort_kh,.*{_SIMULATED}")
EXPERIMENT = Output(
    "a simulated experiment",
    rf"\Atime,indoor_temp_c,outdoor_temp_c,solar_w_m2,modulation,heat_kw,power_kw(?!.*discomfort).*{_SIMULATED}",
)

Planned = tuple[str, Path | None, Output]


def _backup(path: Path) -> Path:
    return path.with_name(f"{path.name}.bak")


def _holds_anything(path: Path) -> bool:
    return path.is_file() and path.stat().st_size > 0


def model_files(flag: str, path: Path | None) -> list[Planned]:
    """What `save_keeping_earlier` writes."""
    return [(flag, path, MODEL), (flag, _backup(path) if path and _holds_anything(path) else None, MODEL)]


def report_files(folder: Path | None) -> list[Planned]:
    """What `demo` and `simulate` write to their --out."""
    names = {"report.html": REPORT, "summary.json": SUMMARY}
    return [("--out", folder / name, kind) for name, kind in names.items()] if folder else []


def save_keeping_earlier(model: BuildingModel, path: Path) -> None:
    if _holds_anything(path):
        _backup(path).unlink(missing_ok=True)  # it may be a link
        shutil.copyfile(path, _backup(path))
        typer.echo(f"The earlier {path.name} is kept as {_backup(path)}", err=True)
    save_model(model, path)
