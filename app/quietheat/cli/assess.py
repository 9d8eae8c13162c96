"""``quietheat assess``: levels and legal margins for a site, its history or a recording."""

import json
from pathlib import Path
from typing import Annotated
from zoneinfo import ZoneInfo

import typer

from quietheat import files
from quietheat.acoustics.profiles import TYPICAL
from quietheat.acoustics.rules import RULES, find_rule
from quietheat.cli import _unit
from quietheat.cli._history import with_own_columns
from quietheat.cli._outputs import ASSESSMENT
from quietheat.cli._tables import load_table, with_read_options
from quietheat.commissioning.assess_inputs import Facts, assess
from quietheat.commissioning.assess_report import as_report
from quietheat.commissioning.assess_views import as_page, as_text
from quietheat.control.site import NoiseLimit
from quietheat.errors import InputError
from quietheat.evidence.noise_log import local_zone
from quietheat.evidence.source import rules_of
from quietheat.public_holidays import public_holidays
from quietheat.service.sites.site_file import SiteFile
from quietheat.sources.feeds.settings import AmbientSettings
from quietheat.sources.tables import ReadOptions, Table


def _limit(sites: list[SiteFile], rule: str | None, tone_db: float | None) -> NoiseLimit:
    """The flags over the site's. One site's own caps are no limit for several."""
    if tone_db is not None and not 0 <= tone_db <= 10:
        raise InputError(f"--tone-db must be between 0 and 10, not {tone_db:g}")
    limits = [site.noise.limit for site in sites] or [NoiseLimit()]
    named = {limit.rule for limit in limits if limit.rule}
    if rule:
        find_rule(rule)
    elif len(named) > 1:
        raise InputError(f"the sites name different rules, {' and '.join(sorted(named))}: choose with --rule")
    if tone_db is None:
        tone_db = max((limit.tone_db for limit in limits if limit.tone_db is not None), default=None)
    limit = limits[0] if len(limits) == 1 else NoiseLimit()
    return limit.model_copy(update={"rule": rule or next(iter(named), None), "tone_db": tone_db})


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
    config: Annotated[
        list[Path] | None, typer.Option(help="The site file. Repeat it for units that one listener hears.")
    ] = None,
    rule: Annotated[str | None, typer.Option(help="A legal preset, in place of the site's.")] = None,
    tone_db: Annotated[float | None, typer.Option(help="The rule's surcharge for a tonal unit.")] = None,
    holidays: Annotated[
        str | None, typer.Option(metavar="COUNTRY", help="Whose public holidays count as Sundays: DE-BY.")
    ] = None,
    typical: Annotated[
        str | None, typer.Option(help=f"The street, if it was not recorded: {', '.join(TYPICAL)}.")
    ] = None,
    sound_power_dba: _unit.SoundPower = None,
    sound_figure: _unit.Figure = "maximum",
    distance_m: _unit.Distance = None,
    walls: _unit.Walls = 0,
    barrier: _unit.Barrier = "none",
    title: Annotated[str, typer.Option(help="The heading, such as an address.")] = "Heat pump noise",
    out: Annotated[Path | None, typer.Option(help="Also write a printable HTML page here.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON instead of text.")] = False,
    list_rules: Annotated[
        bool, typer.Option("--list-rules", callback=_list_rules, is_eager=True, help="List the presets.")
    ] = False,
) -> None:
    """Report noise levels and legal margins. A planning aid, not legal advice."""
    files.check_outputs([("--out", out, ASSESSMENT)], logs or ())
    datasheet = _unit.installation(sound_power_dba, sound_figure, distance_m, walls, barrier)
    sites, sources = _unit.described(config or [], datasheet)
    if not (sources or logs):
        raise InputError("nothing to assess: give --config, a log, or --sound-power-dba with --distance-m")
    if typical and typical not in TYPICAL:
        raise InputError(f"--typical {typical}: choose from {', '.join(TYPICAL)}")
    limit, site = _limit(sites, rule, tone_db), sites[0] if sites else None
    table = with_own_columns(load_table(logs, read_options), logs) if logs else None
    zone, holidays = _zone(table, read_options, site), holidays or (site.holidays if site else None)
    facts = Facts(
        zone,
        [source.under(limit, zone.key, holidays) for source in sources],
        rules_of(limit),
        limit.tone_db,
        public_holidays(holidays),
        AmbientSettings(typical=typical) if typical else site.ambient if site else None,
        config[0].parent if config else None,
    )
    # An argument that is not valid UTF-8 arrives with surrogates, which cannot be written out.
    report = as_report(assess(facts, table), title.encode(errors="replace").decode())
    if out:
        files.write_text(out, as_page(report))
        typer.echo(f"Wrote {out}", err=True)
    typer.echo(json.dumps(report, indent=2, allow_nan=False) if as_json else as_text(report))
