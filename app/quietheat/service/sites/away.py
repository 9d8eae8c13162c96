"""That nobody is at home, until a time that is always given."""

from datetime import UTC, datetime

from quietheat.control.values import Away
from quietheat.errors import InputError
from quietheat.service.schemas.admin import MAX_AWAY_DAYS, AwayRequest
from quietheat.service.sites.overrides import own_time_s
from quietheat.service.sites.stored import Absence, Loaded, absence_of
from quietheat.service.store.steps import Stamp
from quietheat.units import DAY_S


def _holds_at(absence: Absence, time_s: float) -> bool:
    return 0 < absence.until_s - time_s <= MAX_AWAY_DAYS * DAY_S


def absence_from(request: AwayRequest, site: Loaded, newest: Stamp | None, now_s: float) -> Absence:
    """One that is only made longer or shorter keeps its beginning."""
    time_s, before = int(own_time_s(newest, now_s)), absence_of(site.row)
    until_s = int(request.until.timestamp() if request.until else time_s + DAY_S * (request.days or 0))
    # Before its first call, nothing says what year a site lives in.
    since_s = time_s if newest else min(time_s, until_s - DAY_S)
    absence = Absence(
        since_s=before.since_s if before and _holds_at(before, time_s) else since_s,
        until_s=until_s,
        min_c=max(site.settings.comfort.floor_c) if request.min_c is None else request.min_c,
    )
    if newest is not None and not _holds_at(absence, time_s):
        own = datetime.fromtimestamp(time_s, UTC).isoformat(timespec="seconds")
        raise InputError(
            f"until: must lie within {MAX_AWAY_DAYS} days after the site's own time, which is {own}"
        )
    return absence


def away_at(site: Loaded, time_s: float) -> Away | None:
    absence = absence_of(site.row)
    return Away(**absence.model_dump()) if absence and _holds_at(absence, time_s) else None
