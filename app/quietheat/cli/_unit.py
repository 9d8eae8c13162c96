"""The flags that describe a heat pump: site files, or else a datasheet and a tape measure."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from quietheat.acoustics.propagation import BARRIERS_DB, Placement, sound_curve_dba
from quietheat.control.controller import Controller
from quietheat.control.site import Site
from quietheat.errors import InputError
from quietheat.evidence.installation import Installation, SoundFigure
from quietheat.evidence.source import Source
from quietheat.service.sites.site_file import SiteFile, load_site_file

_USUAL_MIN_MODULATION = 0.3


def _flag(explanation: str) -> Any:
    return typer.Option(help=explanation, show_default=False, rich_help_panel="Without a site file")


SoundPower = Annotated[float | None, _flag("The datasheet's sound power.")]
Figure = Annotated[
    SoundFigure, _flag("Which figure that is: the maximum (the default), or the energy label's.")
]
Distance = Annotated[float | None, _flag("From the unit to the neighbour's window.")]
Walls = Annotated[int, _flag("Walls within 1 m (German rules: 3 m): 0, 1, or 2 for a corner.")]
Barrier = Annotated[
    str, _flag(f"What screens it, with no gaps and 1 m past both edges: {', '.join(BARRIERS_DB)}.")
]


def installation(
    power_dba: float | None, figure: SoundFigure, distance_m: float | None, walls: int, barrier: str
) -> Installation | None:
    """None if no flag was given."""
    if power_dba is None and distance_m is None and not walls and barrier == "none":
        return None
    if power_dba is None or distance_m is None:
        raise InputError("to describe the unit, give both --sound-power-dba and --distance-m")
    if barrier not in BARRIERS_DB:
        raise InputError(f"--barrier {barrier}: choose from {', '.join(BARRIERS_DB)}")
    for warning in Placement(distance_m, walls).warnings:
        typer.echo(f"Warning: {warning}", err=True)
    # The placement above and the sound curve check these, in the flags' own words.
    return Installation.model_construct(
        sound_power_dba=power_dba, sound_figure=figure, distance_m=distance_m, walls=walls, barrier=barrier
    )


def described(paths: Sequence[Path], datasheet: Installation | None) -> tuple[list[SiteFile], list[Source]]:
    """The site files, and the units that they or the datasheet describe."""
    if datasheet and paths:
        raise InputError("--config and the datasheet flags each describe the unit: give one or the other")
    if datasheet:
        curve = sound_curve_dba(datasheet.placement(), datasheet.full_speed_power_dba, _USUAL_MIN_MODULATION)
        unit = {"sound_dba": [(modulation, min(dba, 140)) for modulation, dba in curve]}
        return [], [Source(Site.model_validate({"heat_pump": unit}), None, datasheet)]
    loaded = [load_site_file(path) for path in paths]
    if len(zones := {site.timezone for site, _ in loaded}) > 1:
        raise InputError(f"--config: the sites lie in different time zones, {' and '.join(sorted(zones))}")
    for site, model in loaded:
        Controller(site, model)
    return [site for site, _ in loaded], [Source(site, model, site.installation) for site, model in loaded]
