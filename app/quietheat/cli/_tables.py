"""The reading flags that every command with a table shares."""

import functools
import inspect
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from quietheat.errors import InputError
from quietheat.sources.tables import ReadOptions, Table, read_table


def _flag(name: str, explanation: str, metavar: str | None = None) -> Any:
    return typer.Option(
        name, help=explanation, metavar=metavar, show_default=False, rich_help_panel="Reading files"
    )


def _pairs(flag: str, given: list[str] | None) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for text in given or ():
        name, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"{flag} {text}: expected a canonical column, '=' and a value")
        if pairs.setdefault(name.strip(), value) != value:
            raise InputError(f"{flag} is given twice for {name.strip()}")
    return pairs


def _read_options(
    timezone: Annotated[
        str | None, _flag("--timezone", "The clock of times without an offset, as in Europe/Berlin.", "ZONE")
    ] = None,
    column: Annotated[
        list[str] | None,
        _flag("--column", "Which header is which column. A+B adds two. Repeatable.", "CANONICAL=HEADER"),
    ] = None,
    units: Annotated[
        list[str] | None,
        _flag("--units", "A column's unit in the file, as in power_kw=W. Repeatable.", "CANONICAL=UNIT"),
    ] = None,
    max_hz: Annotated[
        float | None, _flag("--max-hz", "The compressor frequency that is modulation 1.", "HZ")
    ] = None,
    date_order: Annotated[
        Literal["dmy", "mdy", "ymd"] | None, _flag("--date-order", "How to read 01/02/03.")
    ] = None,
    decimal: Annotated[Literal[".", ","] | None, _flag("--decimal", "The decimal mark.")] = None,
    separator: Annotated[
        str | None, _flag("--separator", "One character, 'tab' or 'space'.", "CHARACTER")
    ] = None,
    encoding: Annotated[str | None, _flag("--encoding", "The code page, as in cp1250.", "NAME")] = None,
    sheet: Annotated[str | None, _flag("--sheet", "The workbook's sheet to read.", "NAME")] = None,
    log_start: Annotated[
        str | None, _flag("--log-start", "When an undated log began, as in 2025-01-17T06:00.", "TIME")
    ] = None,
    log_step: Annotated[
        str | None, _flag("--log-step", "The table's step, as in 15min, if not the file's own.", "STEP")
    ] = None,
    stamped_at_end: Annotated[
        bool, _flag("--stamped-at-end", "Each row describes the interval that ends at its time.")
    ] = False,
    on_change: Annotated[
        bool | None, _flag("--on-change/--no-on-change", "Whether a value holds until the next one.")
    ] = None,
    keep_frozen: Annotated[bool, _flag("--keep-frozen", "Keep stretches that look frozen.")] = False,
    missing: Annotated[
        list[float] | None, _flag("--missing", "A number that means 'no reading'. Repeatable.", "NUMBER")
    ] = None,
) -> ReadOptions:
    return ReadOptions(
        timezone=timezone,
        columns=_pairs("--column", column),
        units=_pairs("--units", units),
        max_hz=max_hz,
        date_order=date_order,
        decimal=decimal,
        separator=separator,
        encoding=encoding,
        sheet=sheet,
        log_start=log_start,
        log_step=log_step,
        stamped_at_end=stamped_at_end,
        on_change=on_change,
        keep_frozen=keep_frozen,
        missing=tuple(missing or ()),
    )


def with_read_options(command: Callable[..., None]) -> Callable[..., None]:
    """Replace a command's parameter ``read_options`` by the reading flags, and pass it their values."""
    flags = inspect.signature(_read_options).parameters
    own = inspect.signature(command, eval_str=True).parameters
    parameters = [
        parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for parameter in (*own.values(), *flags.values())
        if parameter.name != "read_options"
    ]

    @functools.wraps(command)
    def wrapper(**values: Any) -> None:
        given = {name: values.pop(name) for name in flags if name in values}
        command(**values, read_options=_read_options(**given))

    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapper


def load_table(paths: Sequence[Path], read_options: ReadOptions) -> Table:
    """Read the files as one table, and print what the reader warns of."""
    table = read_table(paths, read_options)
    for warning in table.warnings:
        typer.echo(f"Warning: {warning}", err=True)
    return table
