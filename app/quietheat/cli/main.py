"""Entry point: finds the commands, and turns errors into one line and an exit code.

A module ``cli/some_name.py`` with a function ``command`` is ``quietheat some-name``. Only the command
that is asked for is imported, so that none pays for another's libraries.
"""

import importlib
import os
import pkgutil
import sys
from typing import Annotated

import typer

from quietheat import __version__, cli
from quietheat.errors import InputError, QuietheatError

_GROUPS = {
    "Running a home": ("run", "init", "demo"),
    "Noise": ("assess", "compare", "listen"),
    "With a BMS, or many homes": ("serve", "bridge", "enrol"),
}
"""For --help. Any other command is listed as advanced."""


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"quietheat {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Run a heat pump so that the neighbours barely notice it."""


def _build_app(asked: str | None) -> typer.Typer:
    modules = {
        found.name.replace("_", "-"): f"{cli.__name__}.{found.name}"
        for found in pkgutil.iter_modules(cli.__path__)
        if found.name != "main" and not found.name.startswith("_")
    }
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    app.callback()(_root)
    groups = {name: group for group, names in _GROUPS.items() for name in names}
    for name in dict.fromkeys([*groups, *modules]):
        if asked == name or asked not in modules:
            command = importlib.import_module(modules[name]).command
            app.command(name, rich_help_panel=groups.get(name, "Advanced"))(command)
    return app


def main(arguments: list[str] | None = None) -> None:
    """Run one command. Bad input exits with 2, any other foreseen failure with 1."""
    # The matrices here are small: BLAS threads only fight the solver workers for cores.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    arguments = sys.argv[1:] if arguments is None else arguments
    try:
        _build_app(arguments[0] if arguments else None)(arguments, prog_name="quietheat")
    except QuietheatError as error:
        typer.echo(f"Error: {error}", err=True)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except OSError as error:
        typer.echo(f"Error: {error.filename or 'system'}: {error.strerror or error}", err=True)
        sys.exit(2 if error.filename else 1)
