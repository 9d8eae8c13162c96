"""A site's verdict, kept until its settings or its model change."""

from dataclasses import replace
from datetime import date
from pathlib import Path

from quietheat.errors import InputError
from quietheat.evidence.grounds import Grounds, judge_site
from quietheat.evidence.hearing import Hearing
from quietheat.evidence.verdict import Verdict
from quietheat.evidence.week import ordinary_week
from quietheat.languages import spoken
from quietheat.service.cache import Cache
from quietheat.service.looking_back.records import source_of
from quietheat.service.sites.stored import Loaded
from quietheat.sources.feeds.hub import Feeds


class Verdicts:
    def __init__(self, feeds: Feeds, base_dir: Path | None) -> None:
        self._feeds, self._base_dir = feeds, base_dir
        self._kept: Cache[tuple[object, Grounds]] = Cache()

    def of(self, site: Loaded, hearing: Hearing | None) -> Grounds:
        source = source_of(site, hearing)
        if source.measured and not site.settings.learning.sound:
            source = replace(source, planned_by=source_of(site))
        basis = (site.row.settings_version, site.row.model_version, date.today(), source.site.heat_pump)
        key = f"{site.row.id} {spoken()}"
        if (kept := self._kept.get(key)) and kept[0] == basis:
            return kept[1]
        settings = site.settings
        street = settings.ambient if source.rule and source.rule.needs_ambient else None
        try:
            week = ordinary_week(settings, street, self._base_dir, self._feeds)
        except InputError as error:
            return Grounds(Verdict(None, f"The street's recording cannot be read: {error}"))
        grounds = judge_site(week, [source])
        self._kept.put(key, (basis, grounds))
        return grounds
