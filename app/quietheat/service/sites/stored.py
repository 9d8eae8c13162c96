"""Reads a site from the store, doing without whatever is damaged."""

import json
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, Field, ValidationError
from sqlalchemy import Connection

from quietheat.building.model import BuildingModel
from quietheat.building.model_file import model_from_dict
from quietheat.control.controller import Controller
from quietheat.errors import ConfigError, InputError
from quietheat.service.problems import field_problems, in_one_line
from quietheat.service.sites import documents
from quietheat.service.sites.site_file import SiteSettings, require_sound
from quietheat.service.store import damage
from quietheat.service.store import sites as rows
from quietheat.service.store.sites import Document, Kind, SiteRow

T = TypeVar("T")


@dataclass(frozen=True)
class Loaded:
    """A site, ready to plan for."""

    row: SiteRow
    """With the versions that are really in use."""
    settings: SiteSettings
    controller: Controller
    is_demo: bool = False
    """Whether it is the demo house, and nobody has described a unit of their own."""
    damage: tuple[str, ...] = ()
    """What cannot be read of its settings and model, and what stands in."""
    read_from: SiteRow | None = None
    """The row as the store had it."""


class Order(BaseModel):
    """An override, as it is stored."""

    modulation: list[Annotated[float, Field(ge=0, le=1)]]
    """Empty in a pause."""
    until_s: float = Field(ge=damage.FIRST_S, le=damage.LAST_S)
    release: bool = False
    after_serial: int = 0
    """The last call before it was given."""


class Absence(BaseModel):
    """That nobody is at home, as it is stored."""

    since_s: int = Field(ge=damage.FIRST_S, le=damage.LAST_S)
    until_s: int = Field(ge=damage.FIRST_S, le=damage.LAST_S)
    min_c: float = Field(ge=0, le=40)


@dataclass(frozen=True)
class Baseline:
    """What the site file said when it was last read."""

    demo: bool
    settings: SiteSettings
    model: BuildingModel

    def as_text(self) -> str:
        settings = documents.stored(self.settings)
        return json.dumps({"demo": self.demo, "settings": settings, "model": self.model.to_dict()})


def read_settings(document: Document | None) -> SiteSettings:
    try:
        return SiteSettings.model_validate(document)
    except ValidationError as error:
        raise ConfigError(in_one_line(field_problems(error.errors(), document))) from None


def read_model(document: Document) -> BuildingModel:
    return require_sound(model_from_dict(document))


def opened(text: str | None, read: Callable[[Any], T]) -> T | None:
    """None if there is no text, or it is damaged."""
    try:
        return read(json.loads(text or ""))
    except (InputError, ValueError, LookupError, TypeError, RecursionError):
        return None


def baseline_of(row: SiteRow) -> Baseline | None:
    return opened(
        row.baseline,
        lambda found: Baseline(
            bool(found["demo"]), read_settings(found["settings"]), read_model(found["model"])
        ),
    )


def order_of(row: SiteRow) -> Order | None:
    return opened(row.override, Order.model_validate) if row.override else None


def absence_of(row: SiteRow) -> Absence | None:
    return opened(row.away, Absence.model_validate) if row.away else None


def damage_of(site: Loaded) -> tuple[str, ...]:
    """All that a site has to do without."""
    row, found = site.row, list(site.damage)
    if row.override and order_of(row) is None:
        found.append("the override, which is ignored; DELETE /override clears it")
    if row.away and absence_of(row) is None:
        found.append("when the residents return, so the house is kept warm; DELETE /away clears it")
    if row.key_hash is not None and not re.fullmatch("[0-9a-f]{64}", row.key_hash):
        found.append(f"the site's own key; POST /sites/{row.name}/key makes a new one")
    for what in found:
        damage.report(row.id, what)
    return tuple(found)


def load(connection: Connection, row: SiteRow) -> Loaded:
    """InputError if no settings and model that fit together can be read."""
    baseline = baseline_of(row)
    settings, settings_version, lost_settings = _newest(
        connection, row, "settings", read_settings, baseline.settings if baseline else None
    )
    model, model_version, lost_model = _newest(
        connection, row, "model", read_model, baseline.model if baseline else None
    )
    return Loaded(
        replace(row, settings_version=settings_version, model_version=model_version),
        settings,
        Controller(settings, model),
        bool(baseline and baseline.demo and documents.same(baseline.settings.heat_pump, settings.heat_pump)),
        (*lost_settings, *lost_model),
        row,
    )


def _newest(
    connection: Connection, row: SiteRow, kind: Kind, read: Callable[[Any], T], from_file: T | None
) -> tuple[T, int, tuple[str, ...]]:
    """The newest that can be read, which in a sound store is the one in use; its version; and any damage."""
    in_use = row.model_version if kind == "model" else row.settings_version
    if (found := opened(rows.content(connection, row.id, kind, in_use), read)) is not None:
        return found, in_use, ()
    cure = f"PUT /{kind}, or restore a version"
    for version, text in rows.contents(connection, row.id, kind):
        if (found := opened(text, read)) is not None:
            stand_in = "its spare copy" if version == in_use else f"version {version}"
            return found, version, (f"the {kind} in use, for which {stand_in} stands in; {cure}",)
    if from_file is None:
        damage.report(row.id, f"every version of the {kind}")
        raise ConfigError(f"no version of its {kind} can be read")
    return from_file, 0, (f"the {kind} in use, for which the site file's stands in; {cure}",)
