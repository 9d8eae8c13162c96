"""Turns a site, a log, or both into the cases that ``quietheat assess`` judges."""

from collections.abc import Container, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from quietheat.acoustics.assessment import (
    Setting,
    SoundCurve,
    assess_case,
    loudest_within_caps_dba,
    range_of_dba,
)
from quietheat.acoustics.levels import OFF_DBA
from quietheat.acoustics.periods import Window
from quietheat.acoustics.profiles import Profile
from quietheat.acoustics.readings import faulty, without_unit
from quietheat.acoustics.rule_kinds import LevelRule, Period, Rule
from quietheat.commissioning.assess_report import Assessment
from quietheat.commissioning.errands import errands_of
from quietheat.commissioning.noise_log import (
    STREET,
    has_modulation,
    in_readings_dba,
    unit_level_dba,
    unix_seconds,
    unknown_speed_share,
)
from quietheat.control.site import NoiseLimit
from quietheat.errors import InputError
from quietheat.sources.tables import Table
from quietheat.units import STEP, STEP_SECONDS, STEPS_PER_DAY, Floats

_CALCULATED = (
    "The heat pump's levels are calculated from its sound curve, not measured. Expect an error of 3 dB with "
    "a clear view, and up to 10 dB behind a barrier. Defrosting and hot-water runs can be louder than their speed says."
)
_NO_SPEED = "The log does not say how fast the heat pump ran, so this is how it may run, not how it did."


@dataclass(frozen=True)
class Facts:
    """All that the flags and the site file say. `profile` stands in where a log has no street levels."""

    zone: ZoneInfo
    curves: Sequence[SoundCurve]
    rules: tuple[Rule, ...]
    tone_db: float | None
    holidays: Container[date]
    profile: Profile | None
    basis: str | None = None
    """In words, what the curves were calculated from, if that is known."""


def own_caps(limit: NoiseLimit) -> tuple[Rule, ...]:
    """The site's day and night caps as a rule, if it has any."""
    night = Window.parse(limit.night)
    periods = []
    if limit.day_dba is not None and night.hours < 24:
        day = Window(night.end_minute % 1440, night.start_minute)
        periods.append(Period("day", day, limit.day_dba, "sample"))
    if limit.night_dba is not None:
        periods.append(Period("night", night, limit.night_dba, "sample"))
    rule = LevelRule(
        title="The site's own caps",
        where="the listener that the site's sound curve refers to",
        quantity="The unit's level while it runs",
        note="Chosen by the owner or installer; not a legal test.",
        periods=tuple(periods),
        takes_tone=False,
    )
    return (rule,) if periods else ()


def assess(facts: Facts, table: Table | None) -> Assessment:
    """A log with modulation is a history. Any other is a recording, beside which a known unit is tried."""
    frame = _plain_week(facts.zone) if table is None else _in_control_steps(table)
    unix_s = unix_seconds(frame)
    unit_dba = unit_level_dba(frame, facts.curves)
    street_dba, source, notes = _street(frame, unit_dba, facts)
    setting = Setting(unix_s, facts.zone, street_dba, facts.rules, facts.tone_db, facts.holidays)
    if table is None:
        setting = replace(setting, holidays=())
    elif source != "recorded" and not has_modulation(frame):
        raise InputError(
            f"the log has no usable modulation or {STREET}; name one with --column {STREET}=HEADER"
        )

    if not facts.curves:
        if has_modulation(frame):
            raise InputError("a history needs the unit's sound curve: give --config, or --sound-power-dba")
        # Only a limit on the level itself can be bounded by what a microphone heard.
        judged = bool(facts.rules) and all(
            rule.schedulable and not rule.needs_ambient for rule in facts.rules
        )
        heard_dba = _readings(frame)
        cases = (assess_case("all_recorded", setting, heard_dba),) if judged else ()
        return Assessment("recording", setting, cases, True, source, notes)

    quietest, loudest = range_of_dba(facts.curves)
    notes += (facts.basis,) if facts.basis else ()
    if not all(rule.schedulable for rule in facts.rules):
        notes += ("The top of the sound curve stands in for the datasheet's declared level.",)
    if unit_dba is not None and has_modulation(frame):
        case = assess_case("as_run", setting, unit_dba, loudest)
        errands, unknown_share = (
            errands_of(frame, facts.zone, facts.curves),
            unknown_speed_share(frame, unit_dba),
        )
        return Assessment(
            "history", setting, (case,), True, source, (*notes, _CALCULATED), errands, unknown_share
        )
    if unit_dba is not None:
        notes = (_NO_SPEED, *notes)

    levels = {"full_speed": np.full(unix_s.shape, loudest), "minimum_speed": np.full(unix_s.shape, quietest)}
    if np.isfinite(setting.caps_dba()).any():
        levels = {"within_caps": loudest_within_caps_dba(setting, facts.curves)} | levels
        notes = ("The controller breaks a cap only to keep the house above its safety floor.", *notes)
    tried = tuple(assess_case(name, setting, level_dba, loudest) for name, level_dba in levels.items())
    return Assessment("site", setting, tried, table is not None, source, (*notes, _CALCULATED))


def _plain_week(zone: ZoneInfo) -> pd.DataFrame:
    """Monday to Sunday, with no clock change."""
    monday = pd.Timestamp(datetime(2025, 1, 13, tzinfo=zone)).tz_convert("UTC")
    return pd.DataFrame(index=pd.date_range(monday, periods=7 * STEPS_PER_DAY, freq=STEP))


def _in_control_steps(table: Table) -> pd.DataFrame:
    """Longer rows are split, since a period of a rule may end inside one."""
    if not table.dated:
        raise InputError("the log has no dates, and noise rules follow the clock: give --log-start")
    if table.step.total_seconds() > 3 * 3600:
        raise InputError(
            f"the log's step of {table.step} is too long to tell day from night; 3 hours at most"
        )
    frame = table.frame.copy()
    if STREET in frame:
        readings = frame[STREET].to_numpy(dtype=np.float64)
        frame[STREET] = np.where(faulty(unix_seconds(frame), readings), np.nan, readings)
    if table.step.total_seconds() <= STEP_SECONDS:
        return frame
    times = pd.date_range(frame.index[0], frame.index[-1] + table.step, freq=STEP, inclusive="left")
    return frame.reindex(times, method="ffill")


def _readings(frame: pd.DataFrame) -> Floats:
    return frame[STREET].to_numpy(dtype=np.float64) if STREET in frame else np.full(len(frame), np.nan)


def _street(
    frame: pd.DataFrame, unit_dba: Floats | None, facts: Facts
) -> tuple[Floats, str | None, tuple[str, ...]]:
    """The street's own level in each row, where that comes from, and what the reader should know of it."""
    unix_s, street_dba = unix_seconds(frame), _readings(frame).copy()
    heard = ~np.isnan(street_dba)
    notes: tuple[str, ...] = ()
    unit_dba = None if unit_dba is None else in_readings_dba(unit_dba)
    if unit_dba is not None and (running := heard & (unit_dba != OFF_DBA)).any():
        street_dba[heard] = without_unit(unix_s[heard], street_dba[heard], unit_dba[heard], facts.zone)
        setting = Setting(unix_s, facts.zone, street_dba)
        usual_dba = setting.by_hour_dba(street_dba)[setting.hours]
        street_dba = np.where(running & np.isnan(street_dba), usual_dba, street_dba)
        notes = (
            "The microphone also hears the heat pump. While it ran, the street is taken from the same hour "
            "with it off, or failing that by subtracting it.",
        )
    if not np.isnan(street_dba).all():
        return street_dba, "recorded", notes
    if facts.profile:
        assumed = (
            "The street's levels are assumed, not recorded here. A real street can differ by 5 dB or more."
        )
        return facts.profile.levels_dba(unix_s, facts.zone, facts.holidays), facts.profile.title, (assumed,)
    if any(rule.needs_ambient for rule in facts.rules):
        raise InputError("this rule compares the unit with the street: give a recording, or --typical NAME")
    return street_dba, None, ()
