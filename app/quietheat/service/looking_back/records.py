"""A site's stored steps as a record."""

from collections.abc import Sequence

import pandas as pd
from sqlalchemy import Connection

from quietheat.acoustics.periods import Window
from quietheat.evidence.hearing import Hearing
from quietheat.evidence.nights import Night, nights_of
from quietheat.evidence.noise_log import STREET
from quietheat.evidence.record import (
    Moment,
    Record,
    history_frame,
    moment_at,
    record_of,
    with_speed_from_power,
)
from quietheat.evidence.source import Source
from quietheat.service.sites.stored import Loaded
from quietheat.service.step import history
from quietheat.service.step.memory import newest
from quietheat.service.store import steps
from quietheat.service.store.database import Database
from quietheat.service.store.steps import StoredRow
from quietheat.units import DAY_S, HOUR_S, STEP_SECONDS

MOST_DAYS = 400
# Enough to tell a hot-water run from the heating around it.
_AROUND_S = 2 * HOUR_S


def source_of(site: Loaded, hearing: Hearing | None = None) -> Source:
    """With the measured curve, if there is one, whether or not plans use it."""
    heard = hearing.applied_to(site.settings) if hearing else site.settings
    return Source(
        heard, site.controller.model, site.settings.installation, measured=heard is not site.settings
    )


def latest_step_s(connection: Connection, site_id: str) -> int | None:
    """The step that the site has reached or, once that is forgotten, the last that was written."""
    head = newest(steps.stamps(connection, site_id))
    return head.time if head else steps.last_written_s(connection, site_id)


def frame_of(site: Loaded, stored: Sequence[StoredRow]) -> pd.DataFrame:
    return history_frame(history.rows(stored), site.controller.zones, site.controller.units)


def recent_frame(database: Database, site: Loaded, days: int, end_s: float | None = None) -> pd.DataFrame:
    """So many days up to `end_s` or the latest step, whichever is first."""

    def read(connection: Connection) -> list[StoredRow]:
        if (last_s := latest_step_s(connection, site.row.id)) is None:
            return []
        until_s = min(last_s + STEP_SECONDS, end_s or last_s + STEP_SECONDS)
        return steps.past(connection, site.row.id, until_s - days * DAY_S, until_s, None)

    return frame_of(site, database.run(read))


def record_from(site: Loaded, frame: pd.DataFrame, hearing: Hearing | None = None) -> Record:
    source = source_of(site, hearing)
    if hearing and len(frame):
        steps = hearing.steps
        heard = pd.Series(steps.heard_dba, pd.to_datetime(steps.unix_s, unit="s", utc=True)).reindex(
            frame.index
        )
        frame = frame.assign(**{STREET: heard.fillna(frame[STREET]) if STREET in frame else heard})
    return record_of(with_speed_from_power(frame, source), source, site.settings.zone)


def window_of(site: Loaded) -> Window:
    return Window.parse(site.settings.noise.limit.night)


def nights_in(site: Loaded, frame: pd.DataFrame, hearing: Hearing | None) -> list[Night]:
    return nights_of(record_from(site, frame, hearing), window_of(site), site.settings.noise.bedtime)


def moments(
    database: Database, site: Loaded, times_s: Sequence[int], hearing: Hearing | None
) -> list[Moment]:
    """What the units did at each of these times, which rise."""

    def read(connection: Connection) -> list[StoredRow]:
        found, read_s = list[StoredRow](), float("-inf")
        for time_s in times_s:
            found += steps.past(
                connection, site.row.id, max(time_s - _AROUND_S, read_s), time_s + _AROUND_S, None
            )
            read_s = time_s + _AROUND_S
        return found

    stored = database.run(read)
    recent = [row for row in stored if row.time > stored[-1].time - 10 * MOST_DAYS * DAY_S]
    record = record_from(site, frame_of(site, recent), hearing)
    return [moment_at(record, time_s) for time_s in times_s]
