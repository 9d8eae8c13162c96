"""A site's settings as JSON: with their secrets for the store, and without them for a reader."""

import json
from typing import Any

from pydantic import BaseModel, SecretStr

from quietheat.service.problems import Refusal
from quietheat.service.schemas.request import Quietness
from quietheat.service.sites.site_file import SiteSettings
from quietheat.service.store.sites import Document

_FEEDS = ("weather", "price", "ambient")


def stored(settings: SiteSettings) -> Document:
    """Only what was set, so that a later release's defaults apply."""
    data = settings.model_dump(exclude_unset=True, exclude={"model"})
    return dict(json.loads(json.dumps(data | {"format_version": 1}, default=SecretStr.get_secret_value)))


def shown(settings: SiteSettings) -> Document:
    hidden = {name: table.redacted() for name in _FEEDS if (table := getattr(settings, name))}
    return settings.model_copy(update=hidden).model_dump(mode="json", exclude_none=True, exclude={"model"})


def same(first: Any, second: Any) -> bool:
    """Whether two tables say the same, however much of it by default."""
    return bool(_values(first) == _values(second))


def _values(table: Any) -> Any:
    if isinstance(table, tuple):
        return [_values(entry) for entry in table]
    return table.model_dump() if isinstance(table, BaseModel) else table


def differences(old: SiteSettings, new: SiteSettings) -> tuple[list[str], list[str]]:
    """The keys that have another value, and those that have lost theirs by being left out."""
    changed, removed = list[str](), list[str]()

    def walk(before: BaseModel, after: BaseModel, prefix: str) -> None:
        for name in type(before).model_fields:
            first, second = getattr(before, name), getattr(after, name)
            if isinstance(first, BaseModel) and isinstance(second, BaseModel):
                walk(first, second, f"{prefix}{name}.")
            elif not same(first, second):
                given = name in after.model_fields_set and second is not None
                if given or name in before.model_fields_set:
                    (changed if given else removed).append(prefix + name)

    walk(old, new, "")
    return changed, removed


def quietness_of(settings: SiteSettings) -> dict[str, Any]:
    return settings.noise.model_dump(include={"level", "weight", "budget_percent"}, exclude_none=True)


def replacing(old: SiteSettings | None, new: SiteSettings, *, trusted: bool) -> SiteSettings:
    """The settings to store when `new` is sent. A feed that comes back as it was shown keeps its secrets.

    Only a trusted caller, the operator, may write a feed that names a file, a URL or a variable.
    """
    kept = {}
    for name in _FEEDS:
        table, before = getattr(new, name), getattr(old, name, None)
        if table is None:
            continue
        if before is not None and (same(table, before) or same(table, before.redacted())):
            kept[name] = before
        elif not trusted and (keys := table.reaches_out()):
            raise Refusal(
                403, f"{name}.{keys[0]}: a table with this key can be written only with the service's key"
            )
    return new.model_copy(update=kept)


def with_quietness(settings: SiteSettings, quietness: Quietness) -> SiteSettings:
    return _with_noise_keys(settings, quietness.model_dump(exclude_none=True))


def with_same_quietness(settings: SiteSettings, other: SiteSettings) -> SiteSettings:
    return _with_noise_keys(settings, quietness_of(other))


def _with_noise_keys(settings: SiteSettings, keys: dict[str, Any]) -> SiteSettings:
    noise = settings.noise.model_dump(exclude_unset=True, exclude={"weight", "level", "budget_percent"})
    return settings.model_copy(update={"noise": type(settings.noise).model_validate(noise | keys)})
