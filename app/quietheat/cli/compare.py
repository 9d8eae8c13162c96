"""``quietheat compare``: nights before quietheat against nights under it, from logs."""

import csv
import io
import json
from datetime import date, datetime, tzinfo
from pathlib import Path
from typing import Annotated

import pandas as pd
import typer

from quietheat import files
from quietheat.acoustics.periods import Window
from quietheat.cli import _unit
from quietheat.cli._history import with_own_columns
from quietheat.cli._outputs import COMPARISON
from quietheat.cli._tables import load_table, with_read_options
from quietheat.errors import InputError
from quietheat.evidence.comparison import split_and_compare
from quietheat.evidence.comparison_page import as_page, as_text
from quietheat.evidence.comparison_report import TITLE, Complaint, as_report
from quietheat.evidence.nights import nights_of
from quietheat.evidence.noise_log import has_modulation, in_control_steps, local_zone
from quietheat.evidence.record import Moment, Record, moment_at, record_of, with_like_speeds
from quietheat.evidence.source import Source
from quietheat.languages import Language, speaking
from quietheat.sources.tables import ReadOptions

_MAX_COMPLAINT_BYTES = 4 * 2**20


def _with_speeds(
    frames: list[pd.DataFrame], paths: list[Path], source: Source
) -> tuple[list[pd.DataFrame], bool]:
    for path, frame in zip(paths, frames, strict=True):
        if "outdoor_temp_c" not in frame:
            raise InputError(f"{path}: no outdoor temperature; name it with --column outdoor_temp_c=HEADER")
    frames, from_power = with_like_speeds(frames, source)
    for path, frame in zip(paths, frames, strict=True):
        if not has_modulation(frame):
            raise InputError(
                f"{path}: it does not say how fast the heat pump ran. Name the speed with --column modulation=HEADER, "
                "or the meter with --column power_kw=HEADER, which needs --config"
            )
    return frames, from_power


def _complaints(path: Path, records: list[Record], zone: tzinfo) -> list[Complaint]:
    lines = files.read_text(path, _MAX_COMPLAINT_BYTES).strip()
    separator = max(",;\t", key=lines.partition("\n")[0].count)
    reader = csv.DictReader(io.StringIO(lines), delimiter=separator, restval="")
    reader.fieldnames = [name.strip().lower() for name in reader.fieldnames or ()]
    if "time" not in reader.fieldnames:
        raise InputError(f"--complaints {path}: its first line must name the columns time and note")
    found = []
    for row in reader:
        text, note = row["time"].strip(), row.get("note", "")
        if not (text or note):
            continue
        try:
            time = datetime.fromisoformat(text)
        except ValueError:
            raise InputError(
                f"--complaints {path}, line {reader.line_num}: write the time {text[:40]!r} as in 2027-01-17 23:40"
            ) from None
        time_s = int(time.replace(tzinfo=time.tzinfo or zone).timestamp())
        known = (moment for record in records if (moment := moment_at(record, time_s)).state != "unknown")
        found.append(Complaint(time_s, note.strip().removeprefix("'"), next(known, Moment("unknown"))))
    return sorted(found, key=lambda each: each.time_s)


@with_read_options
def command(
    read_options: ReadOptions,
    before: Annotated[
        Path, typer.Argument(help="A log from before quietheat; or with --since, of both periods.")
    ],
    after: Annotated[Path | None, typer.Argument(help="A log under quietheat, such as its history.")] = None,
    config: Annotated[Path | None, typer.Option(help="The site file.")] = None,
    since: Annotated[
        datetime | None,
        typer.Option(formats=["%Y-%m-%d"], help="The evening of the first night under quietheat."),
    ] = None,
    complaints: Annotated[
        Path | None, typer.Option(help="A CSV file with the columns time and note.")
    ] = None,
    sound_power_dba: _unit.SoundPower = None,
    sound_figure: _unit.Figure = "maximum",
    distance_m: _unit.Distance = None,
    walls: _unit.Walls = 0,
    barrier: _unit.Barrier = "none",
    title: Annotated[str, typer.Option(help="The heading, such as an address.")] = TITLE,
    language: Annotated[Language, typer.Option(help="Of the text and the page.")] = "en",
    out: Annotated[Path | None, typer.Option(help="Also write a printable HTML page here.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON instead of text.")] = False,
) -> None:
    """Compare nights before quietheat with nights under it, at like outdoor temperature."""
    files.check_outputs([("--out", out, COMPARISON)], [before, after, config, complaints])
    datasheet = _unit.installation(sound_power_dba, sound_figure, distance_m, walls, barrier)
    sites, sources = _unit.described([config] if config else [], datasheet)
    if not sources:
        raise InputError("the unit's sound is needed: give --config, or --sound-power-dba with --distance-m")
    paths, (source,) = [before, *filter(None, [after])], sources
    tables = [with_own_columns(load_table([path], read_options), [path]) for path in paths]
    if after is None and since is None and "control" not in tables[0].frame:
        raise InputError("give a second log, or with --since the date on which quietheat took over")
    zone, noise = local_zone(tables[0], read_options, sites[0] if sites else None), source.site.noise
    if zone.key == "UTC" and read_options.timezone is None and not sites:
        typer.echo("Warning: nights follow UTC; give --timezone for the local clock", err=True)
    frames, from_power = _with_speeds([in_control_steps(table) for table in tables], paths, source)
    records, window = [record_of(frame, source, zone) for frame in frames], Window.parse(noise.limit.night)
    earlier, later = (nights_of(record, window, noise.bedtime) for record in (records[0], records[-1]))
    first = since.date() if since else None
    earlier = [night for night in earlier if night.date < (first or date.max)]
    later = [night for night in later if night.date >= (first or date.min)]
    found, others = split_and_compare(earlier, later, by_date=bool(after or since))
    with speaking(language):
        report = as_report(
            found,
            title.encode(errors="replace").decode(),
            window,
            zone,
            _complaints(complaints, records, zone) if complaints else [],
            others=others,
            from_power=from_power,
        )
        if out:
            files.write_text(out, as_page(report, found, window))
            typer.echo(f"Wrote {out}", err=True)
        typer.echo(json.dumps(report, indent=2, allow_nan=False) if as_json else as_text(report))
