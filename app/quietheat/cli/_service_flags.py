"""The flags that ``serve`` and ``run`` share."""

from pathlib import Path
from typing import Annotated, Any

import typer


def option(explanation: str, metavar: str, default: str | None = None) -> Any:
    return typer.Option(help=explanation, metavar=metavar, show_default=default or False)


Port = Annotated[int | None, option("0 takes any free port.", "N", "8000")]
Workers = Annotated[int | None, option("Solver processes.", "N", "one a core, 2 to 4")]
ApiKeyFile = Annotated[Path | None, option("A file that holds the key.", "FILE")]
LogLevel = Annotated[str | None, option("debug, info, warning or error.", "LEVEL", "info")]
LogFormat = Annotated[str | None, option("json or text.", "FORMAT", "text on a terminal, else json")]
