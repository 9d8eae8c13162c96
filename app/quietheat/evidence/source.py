"""One site's heat pumps as a source of sound: how loud they are, and how far their lever can hold them back."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from quietheat.acoustics.assessment import Setting, SoundCurve, range_of_dba
from quietheat.acoustics.levels import OFF_DBA, level_dba, level_sum_dba
from quietheat.acoustics.periods import Window
from quietheat.acoustics.rule_kinds import LevelRule, Period, Rule
from quietheat.acoustics.rules import RULES
from quietheat.building.model import BuildingModel
from quietheat.control.levers import Lever, lever_of
from quietheat.control.pose.reach import ceilings_of
from quietheat.control.pose.schedule import SILENCE_DBA, noise_caps_dba
from quietheat.control.site import NoiseLimit, Site
from quietheat.evidence.installation import Installation
from quietheat.evidence.noise_log import sound_curves
from quietheat.units import Floats


def rules_of(limit: NoiseLimit) -> tuple[Rule, ...]:
    """The legal preset, and the site's day and night caps as a rule of their own."""
    night = Window.parse(limit.night)
    periods = []
    if limit.day_dba is not None and night.hours < 24:
        day = Window(night.end_minute % 1440, night.start_minute)
        periods.append(Period("day", day, limit.day_dba, "sample"))
    if limit.night_dba is not None:
        periods.append(Period("night", night, limit.night_dba, "sample"))
    own = LevelRule(
        title="The site's own caps",
        where="the listener that the site's sound curve refers to",
        quantity="The unit's level while it runs",
        note="Chosen by the owner or installer; not a legal test.",
        periods=tuple(periods),
        takes_tone=False,
    )
    return (*([RULES[limit.rule]] if limit.rule else []), *([own] if periods else []))


@dataclass(frozen=True)
class Held:
    """The level of a source in each step, under the site's caps."""

    allowed_dba: Floats
    """The most that it may make under what is written."""
    planned_dba: Floats
    """The most that a plan aims at. Lower, where the lever steers the speed but cannot limit it."""
    least_dba: Floats
    """The lowest that the lever can hold it under, short of stopping it."""
    caps_dba: Floats


@dataclass(frozen=True)
class Source:
    site: Site
    model: BuildingModel | None
    """None for a unit that is known only from its datasheet."""
    installation: Installation | None
    less_db: float = 0.0
    """To try it quieter than it is."""
    measured: bool = False
    """Whether the site's sound curve is a microphone's."""
    planned_by: "Source | None" = None
    """The same with the curve that plans keep the caps by, if that is another."""

    @property
    def rule(self) -> Rule | None:
        return RULES.get(self.site.noise.limit.rule or "")

    @property
    def lever(self) -> Lever:
        return lever_of(self.site.command)

    @property
    def curves(self) -> list[SoundCurve]:
        """One a unit, with the walls that the site's rule counts."""
        walls_db = (
            self.installation.over_curve_db(self.rule) if self.installation and not self.measured else 0.0
        )
        more_db = walls_db - self.less_db
        curves = [curve.louder(more_db) for curve in sound_curves(self.site)]
        return curves * (self.model.units // len(curves) if self.model else 1)

    @property
    def declared_dba(self) -> float:
        """From the datasheet's figure as it stands. Where that is not known, the top of the curve."""
        if self.installation is None:
            return range_of_dba(self.curves)[1]
        one_dba = self.installation.placement(self.rule).pressure_dba(self.installation.sound_power_dba)
        return one_dba + float(level_dba(len(self.curves))) - self.less_db

    def with_settings(self, **tables: dict[str, object]) -> Self:
        """With other values for some keys of the site's tables."""
        changed = {name: getattr(self.site, name).model_copy(update=keys) for name, keys in tables.items()}
        return replace(self, site=self.site.model_copy(update=changed))

    def under(self, limit: NoiseLimit, timezone: str, holidays: str | None) -> Self:
        """As if its site named that rule, clock and calendar. Its own caps stay."""
        own = self.site.noise.limit.model_copy(update={"rule": limit.rule, "tone_db": limit.tone_db})
        site = self.with_settings(noise={"limit": own}).site
        return replace(self, site=site.model_copy(update={"timezone": timezone, "holidays": holidays}))

    def caps_dba(self, setting: Setting) -> Floats:
        """Of the settings that hold all year."""
        lasting = tuple(each for each in self.site.noise.schedule if not (each.first_day or each.until))
        site = self.with_settings(noise={"schedule": lasting}).site
        site = site if setting.holidays else site.model_copy(update={"holidays": None})
        return noise_caps_dba(site, setting.unix_s, setting.planning_dba)

    def held(self, setting: Setting) -> Held:
        """A unit that is over a cap however it runs counts as running: a house must be heated."""
        lever, caps_dba = self.lever, self.caps_dba(setting)
        quietest_dba, loudest_dba = range_of_dba(self.curves)
        if self.site.control.advisory:
            free_dba = np.full(caps_dba.shape, loudest_dba)
            return Held(free_dba, free_dba, free_dba, np.full(caps_dba.shape, np.inf))
        if self.planned_by:
            return self._as_really_heard(replace(self.planned_by, less_db=self.less_db), setting)
        planned_dba, least_dba = np.clip(caps_dba, quietest_dba, loudest_dba), quietest_dba
        allowed_dba = planned_dba
        if not lever.limits_speed:
            levels_dba = self._levels_dba()
            least_dba = float(levels_dba.min())
            allowed_dba = np.where(levels_dba <= caps_dba[:, None] + 1e-6, levels_dba, least_dba).max(axis=1)
            planned_dba = np.minimum(planned_dba, allowed_dba) if lever.starts else allowed_dba
        promised = (caps_dba <= SILENCE_DBA) & lever.stops
        allowed_dba, planned_dba, lowest_dba = (
            np.where(promised, OFF_DBA, each) for each in (allowed_dba, planned_dba, least_dba)
        )
        return Held(allowed_dba, planned_dba, lowest_dba, caps_dba)

    def _as_really_heard(self, believed: "Source", setting: Setting) -> Held:
        """The loudest that it is at any speed which that belief allows."""
        believed = replace(believed, site=self.site.model_copy(update={"heat_pump": believed.site.heat_pump}))
        held, (curve,), (real,) = believed.held(setting), believed.curves, self.curves
        speeds = np.linspace(curve.min_modulation, 1, 101)
        told_dba, real_dba = (np.maximum.accumulate(each.running_dba(speeds)) for each in (curve, real))
        allowed_dba, planned_dba, least_dba = (
            np.where(np.isfinite(each), np.interp(each, told_dba, real_dba), each)
            for each in (held.allowed_dba, held.planned_dba, held.least_dba)
        )
        return Held(allowed_dba, planned_dba, least_dba, held.caps_dba)

    def _levels_dba(self) -> Floats:
        """What each quiet level allows, with all units running or, if they can be stopped, the first so many."""
        ceilings = ceilings_of(self.lever).tolist() or [1.0]
        each_dba = np.array([[curve.loudest_up_to_dba(top) for top in ceilings] for curve in self.curves])
        counts = range(1 if self.lever.stops and len(ceilings) > 1 else len(each_dba), len(each_dba) + 1)
        return np.concatenate([level_sum_dba(each_dba[:count]) for count in counts])
