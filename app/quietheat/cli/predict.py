"""``quietheat predict``: fill in a log's blank indoor temperatures."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from quietheat.building.checks import flaws
from quietheat.building.forecast import fill_blanks
from quietheat.building.model_file import load_model
from quietheat.cli._tables import load_table, with_read_options
from quietheat.sources.logs import log_from_frame, numbered_columns
from quietheat.sources.tables import ReadOptions, tidy_csv


@with_read_options
def command(
    model_path: Annotated[Path, typer.Argument(metavar="MODEL", help="A model file.")],
    logs: Annotated[list[Path], typer.Argument(metavar="LOG...", help="The log; several files are joined.")],
    read_options: ReadOptions,
) -> None:
    """Print the log tidy, each blank indoor temperature predicted from the readings before it."""
    model = load_model(model_path)
    frame = load_table(logs, read_options).frame.copy()
    filled, warnings = fill_blanks(model, log_from_frame(frame))
    for warning in (*flaws(model), *warnings):
        typer.echo(f"Warning: {warning}", err=True)
    frame[numbered_columns(frame, "indoor_temp_c")] = filled
    sys.stdout.write(tidy_csv(frame))
