"""The sites: each is read from the store on every call, and compiled only when it has changed."""

import hashlib
import re
import secrets
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

from sqlalchemy import Connection

from quietheat.building.model import BuildingModel
from quietheat.control.controller import Controller
from quietheat.errors import InputError
from quietheat.service.cache import Cache
from quietheat.service.problems import Refusal, StoreError
from quietheat.service.sites import documents
from quietheat.service.sites.site_file import SiteSettings
from quietheat.service.sites.stored import Loaded as Loaded
from quietheat.service.sites.stored import load
from quietheat.service.store import sites as rows
from quietheat.service.store.database import Conflict, Database
from quietheat.service.store.sites import Edit, SiteRow, Source

DEFAULT = "default"
NAME_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$"

_ATTEMPTS = 8
_FIRST_LOOKUP_S = 30.0

Clock = Callable[[], float]
"""Unix seconds."""


@dataclass(frozen=True)
class Change:
    """New settings, a new model, or both."""

    source: Source
    note: str = ""
    settings: SiteSettings | None = None
    model: BuildingModel | None = None

    def as_edit(self, now: float) -> Edit:
        settings = documents.stored(self.settings) if self.settings else None
        return Edit(self.source, int(now), self.note, settings, self.model.to_dict() if self.model else None)


def key_hash(key: bytes) -> str:
    """Site keys are 256 random bits, so a slow hash would add nothing."""
    return hashlib.sha256(key).hexdigest()


def new_key() -> tuple[str, str]:
    key = f"qh_{secrets.token_urlsafe(32)}"
    return key, key_hash(key.encode())


class Sites:
    def __init__(self, database: Database, clock: Clock = time.time) -> None:
        self._database, self._clock = database, clock
        self._known: Cache[Loaded] = Cache()

    def assume(self, site: Loaded) -> None:
        """What to serve for this site until the store says otherwise."""
        self._known.put(site.row.name, site)

    async def find(self, name: str) -> Loaded | None:
        """While the store fails, a site that this process has served stays as it was last seen."""
        if not re.fullmatch(NAME_PATTERN, name):
            return None
        known = self._known.get(name)
        if known is None:
            return await self._database.read(lambda connection: self._find(connection, name), _FIRST_LOOKUP_S)
        timeout_s = self._database.patience_s(known.settings.control.deadline_seconds / 5)
        try:
            return await self._database.read(lambda connection: self._find(connection, name), timeout_s)
        except StoreError:
            return known

    def current(self, name: str) -> Loaded:
        """As the store has it now."""
        site = self._database.run(lambda connection: self._find(connection, name))
        if site is None:
            raise no_such_site(name)
        return site

    def _find(self, connection: Connection, name: str) -> Loaded | None:
        row, known = rows.find(connection, name), self._known.get(name)
        if row is None and name == DEFAULT:  # the site file is about to be stored
            return known
        if row is None:
            self._known.drop(name)
            return None
        if known and known.read_from == row:
            return known
        if (
            known
            and known.read_from
            and known.row == known.read_from
            and _versions(known.row) == _versions(row)
        ):
            site = replace(known, row=row, read_from=row)
        else:
            try:
                site = load(connection, row)
            except InputError as error:
                raise Refusal(
                    409, f"the stored site cannot be used ({error}); delete and create it"
                ) from error
        self._known.put(name, site)
        return site

    def create(self, name: str, settings: SiteSettings, model: BuildingModel) -> str | None:
        """The new site's key, or None if the name is taken."""
        Controller(settings, model)
        key, hashed = new_key()
        edit = Change("api", settings=settings, model=model).as_edit(self._clock())
        try:
            self._database.run(
                lambda connection: rows.create(connection, name, edit, key_hash=hashed), write=True
            )
        except Conflict:
            return None
        self.current(name)
        return key

    def change(self, name: str, propose: Callable[[Loaded], Change | None], **columns: str | None) -> Loaded:
        """Store what `propose` makes of the site, and ask it again if another writer came between."""
        for _ in range(_ATTEMPTS):
            site = self.current(name)
            if change := propose(site):
                Controller(change.settings or site.settings, change.model or site.controller.model)
            elif not columns:
                return site
            try:
                self._write(site.row, change.as_edit(self._clock()) if change else None, columns)
            except Conflict:
                continue
            return self.current(name)
        raise Refusal(409, "the site is being changed by another call; try again")

    def _write(self, row: SiteRow, edit: Edit | None, columns: dict[str, str | None]) -> None:
        self._database.run(lambda connection: rows.change(connection, row, edit, **columns), write=True)

    def remove(self, name: str) -> None:
        def work(connection: Connection) -> None:
            if (row := rows.find(connection, name)) is None:
                raise no_such_site(name)
            rows.remove(connection, row.id)

        self._database.run(work, write=True)
        self._known.drop(name)


def _versions(row: SiteRow) -> tuple[object, ...]:
    return row.id, row.settings_version, row.model_version, row.baseline


def no_such_site(name: str) -> Refusal:
    return Refusal(404, f"site: there is none named {name[:64]!r}; PUT /sites/NAME creates one")
