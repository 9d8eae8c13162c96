"""``quietheat listen``: levels, hum and tones, from recordings or a microphone."""

import math
import os
import signal
import textwrap
import threading
import time
from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from pathlib import Path
from typing import Annotated, Any

import typer

from quietheat import files
from quietheat.errors import InputError, QuietheatError
from quietheat.listening import live
from quietheat.listening.calibration import read_calibration
from quietheat.listening.listener import Listener
from quietheat.listening.minutes import COLUMNS
from quietheat.listening.page import Heard, as_page
from quietheat.listening.posting import MOST_WAITING, Poster
from quietheat.listening.summary import PRIVACY, RELATIVE, in_words, length_words
from quietheat.spreadsheets import csv_line

_PAGE = files.Output("a page of `listen`", '<meta name="generator" content="quietheat listen')
_MAX_KEY_BYTES = 1024
Row = dict[str, Any]


def _warn(message: str) -> None:
    typer.echo(f"Note: {message.removesuffix('.')}{'' if message.endswith('?') else '.'}", err=True)


def _calibrating(explanation: str) -> Any:
    return typer.Option(help=explanation, show_default=False, rich_help_panel="Calibration")


def _start_of(text: str | None) -> datetime | None:
    """Without an offset, by this machine's clock."""
    if text is None:
        return None
    try:
        start = datetime.fromisoformat(text.strip())
        if not 1970 < start.year < 9000:
            raise ValueError
        return start if start.tzinfo else start.astimezone()
    except ValueError:
        raise InputError(f"--start {text}: write it as in 2027-01-17T23:10:05+01:00") from None


def _listener(
    channel: int,
    calibration: Path | None,
    full_scale_db: float | None,
    reference_dba: float | None,
    take: Callable[[Row], None],
) -> Listener:
    if full_scale_db is not None and reference_dba is not None:
        raise InputError("--full-scale-db and --reference-dba each set the level: give one")
    if full_scale_db is not None and not -50 <= full_scale_db <= 200:
        raise InputError(
            f"--full-scale-db is the level of a mean square of 1, such as 124; not {full_scale_db:g}"
        )
    if reference_dba is not None and not 15 <= reference_dba <= 140:
        raise InputError(f"--reference-dba is what a meter read, from 15 to 140; not {reference_dba:g}")
    response = read_calibration(calibration) if calibration else None
    if response and response.full_scale_db and full_scale_db is None and reference_dba is None:
        full_scale_db = response.full_scale_db
        _warn(
            "the file's sensitivity holds only at the mixer's usual gain. Check it once with --reference-dba"
        )
    return Listener(channel, response, full_scale_db, _warn, take, reference_dba)


def _live_line(row: Row) -> str:
    if row["laeq_db"] is None:
        return f"{row['time']}  no sound"
    parts = [f"{row['time']}  {row['laeq_db']:.1f} dB(A){', relative' * row['relative']}"]
    parts += [f"{name} at {row[f'{name}_hz']:.0f} Hz" for name in ("hum", "tone") if row[f"{name}_hz"]]
    return "; ".join(parts)


def _stopping(seconds: float | None) -> Callable[[], bool]:
    stopped, until_s = threading.Event(), time.monotonic() + (seconds or math.inf)
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, lambda *_: stopped.set())
    return lambda: stopped.is_set() or time.monotonic() > until_s


def _heard(listener: Listener, paths: Sequence[Path], start: datetime | None, drawn: bool) -> list[Heard]:
    """With a start, each recording follows the one before."""
    found = []
    for path in paths:
        found.append(listener.hear(path, start, drawn=drawn))
        start = start and start + timedelta(seconds=sum(each.seconds for each in found[-1].readings))
    return found


def _tell(recordings: Sequence[Heard], full_scale_db: float | None) -> None:
    for heard in recordings:
        name = "".join(char if char.isprintable() else " " for char in heard.name)
        typer.echo(f"{name}, {length_words(sum(each.seconds for each in heard.readings))}")
        for sentence in in_words(heard.readings, full_scale_db):
            typer.echo(textwrap.fill(sentence, 100, initial_indent="  ", subsequent_indent="  "))
    typer.echo("\n" + textwrap.fill(" ".join([*[RELATIVE] * (full_scale_db is None), PRIVACY]), 100))


def command(
    recordings: Annotated[
        list[Path] | None, typer.Argument(metavar="[FILE]...", help="WAV, FLAC, Ogg, MP3 or a phone's m4a.")
    ] = None,
    device: Annotated[
        str | None, typer.Option(help="Listen live: default, a number or part of a name. 'list' shows them.")
    ] = None,
    seconds: Annotated[float | None, typer.Option(min=1, help="Stop listening live after so long.")] = None,
    channel: Annotated[int, typer.Option(min=1, max=64, help="Which channel to measure.")] = 1,
    start: Annotated[str | None, typer.Option(metavar="TIME", help="When the first recording began.")] = None,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print a row for each minute.")] = False,
    out: Annotated[Path | None, typer.Option(help="Also write a page with a spectrogram here.")] = None,
    service: Annotated[
        str | None, typer.Option(metavar="URL", help="Post the minutes to this service or site.")
    ] = None,
    api_key_file: Annotated[
        Path | None,
        typer.Option(envvar="QUIETHEAT_API_KEY_FILE", help="Holds its key. Or set QUIETHEAT_API_KEY."),
    ] = None,
    calibration: Annotated[Path | None, _calibrating("A UMIK-1's calibration file.")] = None,
    reference_dba: Annotated[
        float | None,
        _calibrating("What a meter beside the microphone read, in the first minute or in --reference."),
    ] = None,
    reference: Annotated[Path | None, _calibrating("A recording of what that meter heard.")] = None,
    full_scale_db: Annotated[
        float | None, _calibrating("Is added to 10 lg of the samples' mean square.")
    ] = None,
) -> None:
    """Measure levels, hum and tones for each minute. No audio is ever stored or sent."""
    if device == "list":
        return typer.echo(live.microphones())
    if bool(recordings) == (device is not None):
        raise InputError("give recordings, or --device for a live microphone; --device list shows those")
    for wrong, message in (
        (device and (out or start), "--out and --start are for recordings, not for --device"),
        (recordings and seconds, "--seconds is for --device"),
        (
            recordings and service and not start,
            "--service needs --start, to match each minute with the unit's speed",
        ),
        (reference and reference_dba is None, "--reference needs --reference-dba, the meter's reading of it"),
    ):
        if wrong:
            raise InputError(message)
    files.check_outputs([("--out", out, _PAGE)], [*(recordings or ()), calibration, reference])
    key = (
        files.read_text(api_key_file, _MAX_KEY_BYTES)
        if api_key_file and service
        else os.environ.get("QUIETHEAT_API_KEY")
    )
    poster = Poster(service, key and key.strip()) if service else None
    columns = [*COLUMNS, *["file"] * (len(recordings or ()) > 1)]
    header = [",".join(columns)]

    def take(row: Row) -> None:
        if as_csv:
            typer.echo(
                "".join([*(f"{each}\n" for each in header), csv_line(row[name] for name in columns)]),
                nl=False,
            )
            header.clear()
        elif device:
            typer.echo(_live_line(row))
        if poster:
            poster.add({name: row[name] for name in COLUMNS})
            if recordings and poster.waiting >= MOST_WAITING // 2:
                poster.flush()

    listener = _listener(channel, calibration, full_scale_db, reference_dba, take)
    if reference:
        listener.calibrate(reference)
    if as_csv and listener.full_scale_db is None and reference_dba is None:
        _warn("the levels are relative, since the microphone is not calibrated")
    if device:
        return _listen_live(listener, device, seconds, poster)
    heard = _heard(listener, recordings or (), _start_of(start), drawn=out is not None)
    if not as_csv:
        _tell(heard, listener.full_scale_db)
    if out:
        files.write_text(out, as_page(heard, listener.full_scale_db))
        typer.echo(f"Wrote {out}", err=True)
    return poster.flush() if poster else None


def _listen_live(listener: Listener, device: str, seconds: float | None, poster: Poster | None) -> None:
    """A service that refuses is an error at once. One that is away may come."""
    if poster:
        try:
            poster.post([])
        except InputError:
            raise
        except QuietheatError:
            pass
        poster.keep_flushing(_warn)
    stopping = _stopping(seconds)
    typer.echo(f"Listening. {PRIVACY}", err=True)
    listener.hear_live(device, stopping)
    if poster:
        poster.flush()
