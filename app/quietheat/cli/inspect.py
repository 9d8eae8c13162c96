"""``quietheat inspect``: how files were understood."""

import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated

import typer

from quietheat.cli._tables import load_table, with_read_options
from quietheat.sources.tables import ReadOptions, Table
from quietheat.sources.tables.catalogue import MODE, MODES
from quietheat.sources.tables.table import FileReport, tidy_pieces
from quietheat.sources.tables.wording import counted, duration, printable

_WIDEST_PADDING = 44


def _aligned(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    """Plain text, since headers are the user's and must not be taken for markup."""
    widths = [min(max(map(len, cells)), _WIDEST_PADDING) for cells in zip(*rows, strict=True)]
    for row in rows:
        yield "  " + "  ".join(map(str.ljust, row, widths)).rstrip()


def _file_lines(file: FileReport) -> Iterator[str]:
    yield f"{file.name}: {counted(file.rows, 'row')}, {file.layout}"
    columns = sorted(file.columns, key=lambda column: column.canonical is None)
    yield from _aligned([(printable(each.header), each.canonical or "unused", each.note) for each in columns])
    yield ""


def _table_lines(table: Table) -> Iterator[str]:
    frame = table.frame
    first, last = (f"{frame.index[row]:%Y-%m-%d %H:%M:%S}" for row in (0, -1))
    step = duration(table.step.total_seconds())
    yield f"Table: {counted(len(frame), 'row')}, step {step}, {first} to {last} {'UTC' if table.dated else '(undated)'}"
    rows = [("column", "values", "blank", "lowest", "median", "highest")]
    for name in frame.columns:
        known = frame[name].dropna()
        figures = [
            f"{each:.4g}" if len(known) and name != MODE else "" for each in known.quantile([0, 0.5, 1])
        ]
        rows.append(
            (name, f"{len(known):,}", f"{len(frame) - len(known):,}", figures[0], figures[1], figures[2])
        )
    if len(rows) > 1:
        yield from _aligned(rows)
    if MODE in frame:
        counts = {word: int((frame[MODE] == code).sum()) for code, word in enumerate(MODES)}
        yield f"  {MODE} is " + ", ".join(
            f"{word} in {counted(count, 'row')}" for word, count in counts.items() if count
        )


@with_read_options
def command(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="CSV files or workbooks; several are joined.")
    ],
    read_options: ReadOptions,
    csv: Annotated[bool, typer.Option("--csv", help="Print the tidy table instead of the account.")] = False,
) -> None:
    """Show how files are understood: what is read, in which unit, and what is dropped."""
    table = load_table(files, read_options)
    if csv:
        for file in table.files:
            if unused := [printable(column.header) for column in file.columns if column.canonical is None]:
                typer.echo(f"{file.name}: unused: {', '.join(unused)}", err=True)
        sys.stdout.writelines(tidy_pieces(table.frame))
        return
    lines = [line for file in table.files for line in _file_lines(file)]
    typer.echo("\n".join([*lines, *_table_lines(table)]))
