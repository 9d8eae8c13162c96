"""The site `default` has two authors, the site file and the API. This decides between them at start-up.

Whoever wrote last wins, table by table: what has changed in the file since it was last read replaces the stored
table, and everything else stays as the API or a refit left it. What a household sets daily is decided key by key.
What is replaced remains a version. The demo house and a real one never share a history:
each is set aside while the other is served.
"""

import logging
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from sqlalchemy import Connection

from quietheat.building.model import BuildingModel
from quietheat.control.controller import Controller
from quietheat.errors import ConfigError, InputError
from quietheat.service.logs import log
from quietheat.service.sites import documents
from quietheat.service.sites.demo_house import demo_house
from quietheat.service.sites.registry import DEFAULT, Change
from quietheat.service.sites.site_file import SiteSettings, load_site_file
from quietheat.service.sites.stored import Baseline, Loaded, baseline_of, load, read_settings
from quietheat.service.store import damage
from quietheat.service.store import sites as rows
from quietheat.service.store.sites import SiteRow, Source


@dataclass(frozen=True)
class DefaultSite:
    """The site file, or the demo house without one."""

    settings: SiteSettings
    controller: Controller
    demo: bool

    @classmethod
    def read(cls, config: Path | None) -> "DefaultSite":
        written, model = demo_house() if config is None else load_site_file(config)
        settings = read_settings(documents.stored(written))
        try:
            return cls(settings, Controller(settings, model), demo=config is None)
        except InputError as error:
            raise ConfigError(f"{config}: {error}") from error

    @property
    def model(self) -> BuildingModel:
        return self.controller.model

    @property
    def source(self) -> Source:
        return "demo" if self.demo else "file"

    @property
    def baseline(self) -> str:
        return Baseline(self.demo, self.settings, self.model).as_text()

    def unstored(self) -> Loaded:
        """To serve while the store cannot be reached."""
        row = SiteRow("", DEFAULT, 0, 0, 0, baseline=self.baseline)
        return Loaded(row, self.settings, self.controller, self.demo)


def reconcile(connection: Connection, file: DefaultSite, now: float) -> None:
    """Writes only if the file has changed, so that a restart needs no room on the disk."""
    row = _swapped_in(connection, file)
    whole = Change(file.source, settings=file.settings, model=file.model)
    if row is None:
        rows.create(connection, DEFAULT, whole.as_edit(now), baseline=file.baseline)
        return
    try:
        change = _merged(load(connection, row), file)
    except InputError as error:
        _tell(f"The stored settings and model give way to the file's, and remain as versions: {error}")
        change = whole
    if change.settings or change.model or row.baseline != file.baseline:
        rows.change(connection, row, change.as_edit(now), baseline=file.baseline)


def unreconciled(connection: Connection, file: DefaultSite) -> Loaded:
    """What `reconcile` would make of the site, for a store that can be read but not written."""
    row = rows.find(connection, DEFAULT)
    if row is not None and _holds_demo(connection, row) == file.demo:
        with suppress(InputError):
            stored = load(connection, row)
            change = _merged(stored, file)
            settings = change.settings or stored.settings
            return replace(
                stored,
                settings=settings,
                controller=Controller(settings, change.model or stored.controller.model),
            )
    return replace(file.unstored(), read_from=row)


def _holds_demo(connection: Connection, row: SiteRow) -> bool:
    if baseline := baseline_of(row):
        return baseline.demo
    damage.report(row.id, "what the site file said at the last start, so the file counts as unchanged")
    return any(version.source == "demo" for version in rows.list_versions(connection, row.id, "settings"))


def _swapped_in(connection: Connection, file: DefaultSite) -> SiteRow | None:
    row = rows.find(connection, DEFAULT)
    if row is None or _holds_demo(connection, row) == file.demo:
        return row
    aside, wanted = ("~file", "~demo") if file.demo else ("~demo", "~file")
    rows.change(connection, row, name=aside)
    if file.demo:
        _tell("This store holds a real site. It is set aside, whole, until the service starts with --config.")
    else:
        _tell("The demo house and its history are set aside, until the service starts without --config.")
    if earlier := rows.find(connection, wanted):
        rows.change(connection, earlier, name=DEFAULT)
    return rows.find(connection, DEFAULT)


def _merged(stored: Loaded, file: DefaultSite) -> Change:
    baseline = baseline_of(stored.row) or file
    last_read, last_model = baseline.settings, baseline.model.to_dict()

    def differing(first: SiteSettings, second: SiteSettings) -> list[str]:
        tables = SiteSettings.model_fields
        return [name for name in tables if not documents.same(getattr(first, name), getattr(second, name))]

    edited = differing(last_read, file.settings)
    settings = stored.settings.model_copy(update={name: getattr(file.settings, name) for name in edited})
    settings, note = _with_saved_daily(settings, last_read, stored.settings)
    if note:
        _tell(f"{note} That remains as settings version {stored.row.settings_version}.")
    stored_model, file_model = stored.controller.model.to_dict(), file.model.to_dict()
    new_model = file_model not in (last_model, stored_model)
    Controller(settings, file.model if new_model else stored.controller.model)

    lost = [
        name
        for name in differing(stored.settings, settings)
        if not documents.same(_but_for_daily(last_read, name), _but_for_daily(stored.settings, name))
    ]
    if lost:
        version = stored.row.settings_version
        _tell(
            f"The file's new {', '.join(lost)} replaces the API's, which remains as settings version {version}."
        )
    if kept := differing(settings, file.settings):
        _tell(f"Set through the API, and kept over the unchanged file: {', '.join(kept)}.")
    if new_model and stored_model != last_model:
        _tell(
            f"The file's new model replaces the stored one, which remains as version {stored.row.model_version}."
        )
    elif not new_model and stored_model != file_model:
        _tell(f"Model version {stored.row.model_version} is newer than the unchanged file's, and is kept.")
    return Change(file.source, note, settings if edited else None, file.model if new_model else None)


def _but_for_daily(settings: SiteSettings, name: str) -> object:
    keys = {key for table, keys in documents.DAILY_KEYS.values() if table == name for key in keys}
    return getattr(settings, name).model_dump(exclude=keys) if keys else getattr(settings, name)


def _with_saved_daily(
    new: SiteSettings, last_read: SiteSettings, stored: SiteSettings
) -> tuple[SiteSettings, str]:
    """What was saved on the page outlasts other edits of its table. If the file's own has changed, that is said."""
    notes = []
    for name in documents.DAILY_KEYS:
        written, earlier, saved = (documents.daily_value(each, name) for each in (new, last_read, stored))
        if saved in (earlier, written):
            continue
        if written == earlier:
            with suppress(ValidationError):
                new = documents.with_daily_value(new, name, saved)
                continue
        was, now = map(_in_words, (saved, written))
        notes.append(f"The site file's {name} ({now}) has replaced the one that was saved here ({was}).")
    return new, " ".join(notes)


def _in_words(keys: dict[str, Any]) -> str:
    if "schedule" in keys:
        return f"entries: {len(keys['schedule'])}"
    values = {
        key: " ".join(map(str, value)) if isinstance(value, tuple) else value for key, value in keys.items()
    }
    return ", ".join(f"{key} {value}" for key, value in values.items()) or "the default"


def _tell(message: str) -> None:
    log(logging.WARNING, "site_file", message, site=DEFAULT)
