"""``quietheat assess``: levels and legal margins for a site, its history or a recording."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, TypeVar
from zoneinfo import ZoneInfo

import typer

from quietheat.acoustics.assessment import SoundCurve
from quietheat.acoustics.profiles import TYPICAL, Profile
from quietheat.acoustics.propagation import BARRIERS_DB, Placement, sound_curve_dba
from quietheat.acoustics.rules import RULES, find_rule
from quietheat.cli._tables import load_table, with_read_options
from quietheat.commissioning.assess_inputs import Facts, assess, own_caps
from quietheat.commissioning.assess_report import as_report
from quietheat.commissioning.assess_views import as_text, write_page
from quietheat.commissioning.noise_log import STREET, local_zone, sound_curves
from quietheat.control.site import NoiseLimit
from quietheat.errors import InputError
from quietheat.public_holidays import public_holidays
from quietheat.service.sites.site_file import SiteFile, load_site_file
from quietheat.sources.tables import ReadOptions, Table

_USUAL_MIN_MODULATION = 0.3
_Choice = TypeVar("_Choice")


def _datasheet(explanation: str) -> Any:
    return typer.Option(help=explanation, show_default=False, rich_help_panel="Without a site file")


def _choose(flag: str, name: str, choices: Mapping[str, _Choice]) -> _Choice:
    if name not in choices:
        raise InputError(f"{flag} {name}: choose from {', '.join(choices)}")
    return choices[name]


def _curves(
    site: SiteFile | None, power_dba: float | None, distance_m: float | None, walls: int, barrier: str
) -> Sequence[SoundCurve]:
    if power_dba is None and distance_m is None and not walls and barrier == "none":
        return sound_curves(site) if site else ()
    if site:
        raise InputError("--config and the datasheet flags each describe the unit: give one or the other")
    if power_dba is None or distance_m is None:
        raise InputError("to describe the unit, give both --sound-power-dba and --distance-m")
    placement = Placement(distance_m, walls, _choose("--barrier", barrier, BARRIERS_DB))
    for warning in placement.warnings:
        typer.echo(f"Warning: {warning}", err=True)
    return [SoundCurve(sound_curve_dba(placement, power_dba, _USUAL_MIN_MODULATION), _USUAL_MIN_MODULATION)]


def _profile(site: SiteFile | None, typical: str | None) -> Profile | None:
    ambient = site.ambient if site else None
    if name := typical or (ambient.typical if ambient else None):
        return _choose("--typical", name, TYPICAL)
    if ambient and ambient.profile_dba:
        weekend = ambient.weekend_profile_dba or ambient.profile_dba
        return Profile("the profile in the site file", ambient.profile_dba, weekend)
    return None


def _site_recording(site: SiteFile, folder: Path) -> Table | None:
    if not (site.ambient and site.ambient.recording):
        return None
    options = ReadOptions(
        timezone=site.ambient.recording_timezone or site.timezone,
        columns={STREET: site.ambient.recording_column} if site.ambient.recording_column else {},
    )
    return load_table([folder / site.ambient.recording], options)


def _zone(table: Table | None, options: ReadOptions, site: SiteFile | None) -> ZoneInfo:
    zone = local_zone(table, options, site)
    if table is not None and zone.key == "UTC" and options.timezone is None and site is None:
        typer.echo("Warning: day and night follow UTC; give --timezone for the local clock", err=True)
    return zone


def _list_rules(wanted: bool) -> None:
    if wanted:
        typer.echo("\n".join(f"{name:18} {rule.title}" for name, rule in RULES.items()))
        raise typer.Exit


@with_read_options
def command(
    read_options: ReadOptions,
    logs: Annotated[
        list[Path] | None, typer.Argument(metavar="[LOG]", help="The site's history, or a recording.")
    ] = None,
    config: Annotated[Path | None, typer.Option(help="The site file.")] = None,
    rule: Annotated[str | None, typer.Option(help="A legal preset, in place of the site's.")] = None,
    tone_db: Annotated[float | None, typer.Option(help="The rule's surcharge for a tonal unit.")] = None,
    holidays: Annotated[
        str | None, typer.Option(metavar="COUNTRY", help="Whose public holidays count as Sundays: DE-BY.")
    ] = None,
    typical: Annotated[
        str | None, typer.Option(help=f"The street, if it was not recorded: {', '.join(TYPICAL)}.")
    ] = None,
    sound_power_dba: Annotated[float | None, _datasheet("The datasheet's sound power at full speed.")] = None,
    distance_m: Annotated[float | None, _datasheet("From the unit to the neighbour's window.")] = None,
    walls: Annotated[int, _datasheet("Walls within 1 m (German rules: 3 m): 0, 1, or 2 for a corner.")] = 0,
    barrier: Annotated[
        str, _datasheet(f"What screens it, with no gaps and 1 m past both edges: {', '.join(BARRIERS_DB)}.")
    ] = "none",
    title: Annotated[str, typer.Option(help="The heading, such as an address.")] = "Heat pump noise",
    out: Annotated[Path | None, typer.Option(help="Also write a printable HTML page here.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON instead of text.")] = False,
    list_rules: Annotated[
        bool, typer.Option("--list-rules", callback=_list_rules, is_eager=True, help="List the presets.")
    ] = False,
) -> None:
    """Report noise levels and legal margins. A planning aid, not legal advice."""
    if tone_db is not None and not 0 <= tone_db <= 10:
        raise InputError(f"--tone-db must be between 0 and 10, not {tone_db:g}")
    site = load_site_file(config)[0] if config else None
    curves = _curves(site, sound_power_dba, distance_m, walls, barrier)
    if not (curves or logs):
        raise InputError("nothing to assess: give --config, a log, or --sound-power-dba with --distance-m")
    limit = site.noise.limit if site else NoiseLimit()
    rule = rule or limit.rule
    rules = ((find_rule(rule),) if rule else ()) + own_caps(limit)
    calendar = public_holidays(holidays or (site.holidays if site else None))
    profile = _profile(site, typical)
    table = load_table(logs, read_options) if logs else None
    if site and config and not (table or typical):
        table = _site_recording(site, config.parent)

    tone_db = limit.tone_db if tone_db is None else tone_db
    basis = None
    if sound_power_dba is not None:
        basis = (
            f"Calculated for a sound power of {sound_power_dba:g} dB(A) at {distance_m:g} m. "
            f"Walls counted: {walls}, of which each adds 3 dB. Barrier: {barrier} ({BARRIERS_DB[barrier]:g} dB)."
        )
    facts = Facts(_zone(table, read_options, site), curves, rules, tone_db, calendar, profile, basis)
    # An argument that is not valid UTF-8 arrives with surrogates, which cannot be written out.
    report = as_report(assess(facts, table), title.encode(errors="replace").decode())
    if out:
        write_page(out, report)
        typer.echo(f"Wrote {out}", err=True)
    typer.echo(json.dumps(report, indent=2, allow_nan=False) if as_json else as_text(report))
