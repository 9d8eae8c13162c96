"""``quietheat bridge``: the loop between the service and a real unit."""

import logging
from pathlib import Path
from typing import Annotated

import typer

from quietheat.bridge import check as checking
from quietheat.bridge.config import Config, load_config
from quietheat.bridge.loop import counted_stops, run
from quietheat.errors import QuietheatError


def command(
    config: Annotated[Path, typer.Option(metavar="FILE", help="The bridge's file.")] = Path("bridge.toml"),
    check: Annotated[
        bool, typer.Option("--check", help="Read and print every point; write nothing.")
    ] = False,
    api_key_file: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Holds the service's key.")
    ] = None,
) -> None:
    """Read a heat pump, call the service, and write its commands: over MQTT, Modbus, BACnet or Home Assistant.

    Ctrl-C or SIGTERM puts the unit back on its own settings.
    """
    loaded = load_config(config, api_key_file)
    if check:
        _print_check(loaded)
        return
    handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s", "%Y-%m-%d %H:%M:%S"))
    logger = logging.getLogger("quietheat.bridge")
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    run(loaded, counted_stops().__len__)


def _print_check(config: Config) -> None:
    findings = checking.check(config)
    typer.echo(f"{config.profile.title}\n")
    widths = [max(map(len, column)) for column in zip(*findings.rows, strict=True)]
    for name, value, address, remark in findings.rows:
        typer.echo(f"{name:{widths[0]}}  {value:>{widths[1]}}  {address:{widths[2]}}  {remark}".rstrip())
    typer.echo("\n" + "\n".join(findings.notes))
    if findings.faults:
        raise QuietheatError("; ".join(findings.faults))
