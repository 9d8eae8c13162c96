"""A noise recording named in a site file: read once, and again when the file changes."""

import math
import stat
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from quietheat.acoustics.levels import energy, level_dba
from quietheat.acoustics.readings import faulty
from quietheat.errors import InputError
from quietheat.sources.feeds.grid import Grid
from quietheat.sources.feeds.noise_source import LEVEL
from quietheat.sources.feeds.notices import FeedError
from quietheat.sources.feeds.query import Lifetime, Query
from quietheat.sources.feeds.settings import AmbientSettings
from quietheat.sources.tables import ReadOptions, Table, read_table
from quietheat.units import STEP_SECONDS

READ_LIMIT_S = 300.0


def query(settings: AmbientSettings, zone: ZoneInfo, base_dir: Path | None) -> Query:
    """Times with no offset are taken to be the site's, unless ``recording_timezone`` says otherwise."""
    path = ((base_dir or Path()) / (settings.recording or "")).absolute()
    columns = {LEVEL: settings.recording_column} if settings.recording_column else {}
    options = ReadOptions(timezone=settings.recording_timezone or zone.key, columns=columns)

    def load(_deadline_s: float) -> Grid:
        try:
            if not stat.S_ISREG(path.stat().st_mode):
                raise InputError(f"{settings.recording} is not a file")
            return levels_by_step(read_table([path], options))
        except OSError as error:
            cause = f"{settings.recording}: {error.strerror}"
        except InputError as error:
            cause = str(error).replace(str(path), settings.recording or "")
        raise FeedError("feed_misconfigured", f"cannot be used: {cause}")

    return Query(
        name="the recording",
        provider="files",
        source=(path, options.timezone, settings.recording_column),
        period=_version(path),
        load=load,
        lifetime=lambda _grid: Lifetime(math.inf, math.inf),
        stands_in=lambda _grid, _age_s: True,
        patient_s=READ_LIMIT_S,
    )


def _version(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size


def levels_by_step(table: Table) -> Grid:
    """The equivalent level of the usable readings that start in each step. InputError if there are none."""
    if LEVEL not in table.frame:
        raise InputError(f"the recording has no column of {LEVEL}; name it with recording_column or --column")
    unix_s = table.frame.index.to_numpy(dtype="datetime64[s]").astype(np.int64)
    levels_dba = table.frame[LEVEL].to_numpy()
    usable = ~faulty(unix_s, levels_dba)  # before averaging, which would smear a fault over its step
    if not usable.any():
        raise InputError(f"every {LEVEL} reading of the recording is blank, stuck or implausible")
    steps = unix_s[usable] // STEP_SECONDS
    counts = np.bincount(steps - steps[0])
    energies = np.bincount(steps - steps[0], weights=energy(levels_dba[usable])) / np.maximum(counts, 1)
    return Grid(int(steps[0]) * STEP_SECONDS, {LEVEL: np.where(counts > 0, level_dba(energies), np.nan)})
