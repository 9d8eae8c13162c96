"""Edits of single keys and calendar entries. Each is made on the newest settings, so two editors lose nothing."""

import hashlib
import json
from typing import Any

from quietheat.control.command.silence import of_settings
from quietheat.control.levers import lever_of
from quietheat.languages import tr
from quietheat.service.problems import Refusal
from quietheat.service.schemas.daily import DailyChange, DailyReply, EntryRequest
from quietheat.service.sites import documents
from quietheat.service.sites.site_file import SiteSettings
from quietheat.service.sites.stored import Loaded, read_settings

_KEYS = {
    "min_c": ("comfort", "min_c"),
    "max_c": ("comfort", "max_c"),
    "bedtime": ("noise", "bedtime"),
    "watching": ("control", "advisory"),
}
_TABLES = ("comfort", "noise")
_Entry = dict[str, Any]


def _plain(value: Any) -> Any:
    """One number for all zones, however it was written."""
    if isinstance(value, list | tuple) and not isinstance(value[0] if value else "", str):
        return value[0] if len(value) == 1 else list(value)
    return value


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:12]


def _values(settings: SiteSettings) -> dict[str, Any]:
    return {name: _plain(getattr(getattr(settings, table), key)) for name, (table, key) in _KEYS.items()}


def _entries(settings: SiteSettings, table: str) -> list[_Entry]:
    dumps = (
        period.model_dump(mode="json", exclude_none=True) for period in getattr(settings, table).schedule
    )
    return [{key: _plain(value) for key, value in dump.items()} for dump in dumps]


def shown(site: Loaded) -> DailyReply:
    settings, row = site.settings, site.row
    return DailyReply(
        **_values(settings),
        calendar=[{"id": _digest(entry)} | entry for table in _TABLES for entry in _entries(settings, table)],
        warnings=[remark.message for remark in of_settings(settings, lever_of(settings.command))],
        revision=_digest([row.id, row.settings_version, row.override, row.away]),
    )


def _with(settings: SiteSettings, keys: dict[tuple[str, str], Any]) -> SiteSettings:
    document = documents.stored(settings)
    for (table, key), value in keys.items():
        document[table] = document.get(table, {}) | {key: value}
    return read_settings(document)


def changed(settings: SiteSettings, change: DailyChange) -> SiteSettings:
    now, was = _values(settings), change.was.model_dump(exclude_unset=True)
    given = change.model_dump(include=set(_KEYS), exclude_unset=True)
    wanted = {name: _plain(value) for name, value in given.items() if value is not None or name == "bedtime"}
    if taken := [
        name for name in wanted if name in was and now[name] not in (_plain(was[name]), wanted[name])
    ]:
        raise Refusal(409, f"{', '.join(taken)}: {tr('someone else has just changed this')}")
    return _with(settings, {_KEYS[name]: value for name, value in wanted.items()})


def with_entry(settings: SiteSettings, request: EntryRequest) -> SiteSettings:
    """It comes last, where it outranks the others; or in the place of the one that it replaces."""
    kept = without_entry(settings, request.replaces) if request.replaces else settings
    before = [_digest(entry) for entry in _entries(settings, request.table)]
    entries = _entries(kept, request.table)
    place = before.index(request.replaces) if request.replaces in before else len(entries)
    entries.insert(place, request.model_dump(mode="json", exclude_none=True))
    entries = _entries(_with(kept, {(request.table, "schedule"): entries}), request.table)
    once = {_digest(entry): entry for entry in entries}
    return _with(kept, {(request.table, "schedule"): list(once.values())})


def without_entry(settings: SiteSettings, entry_id: str) -> SiteSettings:
    for table in _TABLES:
        entries = _entries(settings, table)
        if len(others := [entry for entry in entries if _digest(entry) != entry_id]) < len(entries):
            return _with(settings, {(table, "schedule"): others})
    raise Refusal(404, tr("that entry is gone: someone else has changed or deleted it"))
