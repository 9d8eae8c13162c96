"""A site's settings as JSON: with their secrets for the store, and without them for a reader."""

import json
from typing import Any

from pydantic import BaseModel, SecretStr

from quietheat.service.problems import Refusal
from quietheat.service.schemas.request import Quietness
from quietheat.service.sites.site_file import SiteSettings
from quietheat.service.store.sites import Document

DAILY_KEYS = {
    "quietness": ("noise", ("level", "weight", "budget_percent")),
    "bedtime": ("noise", ("bedtime",)),
    "noise schedule": ("noise", ("schedule",)),
    "lower temperature": ("comfort", ("min_c",)),
    "upper temperature": ("comfort", ("max_c",)),
    "comfort schedule": ("comfort", ("schedule",)),
    "advisory": ("control", ("advisory",)),
}
"""What a household sets on the dashboard: each with its table, and the keys that say it."""
_FEEDS = ("weather", "price", "ambient", "home_assistant")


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
    return daily_value(settings, "quietness")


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


def daily_value(settings: SiteSettings, name: str) -> dict[str, Any]:
    table, keys = DAILY_KEYS[name]
    return dict(getattr(settings, table).model_dump(include=set(keys), exclude_none=True))


def with_daily_value(settings: SiteSettings, name: str, value: dict[str, Any]) -> SiteSettings:
    """ValidationError if it does not go with the rest of its table."""
    table, keys = DAILY_KEYS[name]
    before = getattr(settings, table)
    others = before.model_dump(exclude_unset=True, exclude=set(keys))
    return settings.model_copy(update={table: type(before).model_validate(others | value)})


def with_quietness(settings: SiteSettings, quietness: Quietness) -> SiteSettings:
    return with_daily_value(settings, "quietness", quietness.model_dump(exclude_none=True))
