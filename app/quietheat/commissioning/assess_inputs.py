"""Turns a site, a log, or both into the cases that ``quietheat assess`` judges."""

from collections.abc import Container, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from quietheat.acoustics.assessment import Case, Setting, SoundCurve, assess_case
from quietheat.acoustics.crosscheck import Mismatch, mismatch
from quietheat.acoustics.levels import OFF_DBA
from quietheat.acoustics.profiles import TYPICAL, Profile
from quietheat.acoustics.readings import without_unit
from quietheat.acoustics.rule_kinds import Rule
from quietheat.commissioning.assess_report import Assessment
from quietheat.commissioning.errands import errands_of
from quietheat.errors import InputError
from quietheat.evidence.grounds import Grounds, judge_site, with_remedies
from quietheat.evidence.noise_log import (
    STREET,
    has_modulation,
    in_control_steps,
    in_readings_dba,
    unit_level_dba,
    unix_seconds,
    unknown_speed_share,
)
from quietheat.evidence.source import Source
from quietheat.evidence.verdict import Trial, Verdict, of_history
from quietheat.evidence.week import ordinary_week
from quietheat.sources.feeds.settings import AmbientSettings
from quietheat.sources.tables import Table
from quietheat.units import Floats

_CALCULATED = (
    "The heat pump's levels are calculated from its sound curve, not measured. Expect an error of 3 dB with "
    "a clear view, and up to 10 dB behind a barrier. Defrosting and hot-water runs can be louder than their speed says."
)
_NO_SPEED = "The log does not say how fast the heat pump ran, so this is how it may run, not how it did."
_ASSUMED_STREET = (
    "The street's levels are assumed, not recorded here. A real street can differ by 5 dB or more."
)
_NO_STREET = "this rule compares the unit with the street: give a recording, or --typical NAME"
_MOST_UNKNOWN_SHARE = 0.1


@dataclass(frozen=True)
class Facts:
    """All that the flags and the site files say. `ambient` stands in where a log has no street levels."""

    zone: ZoneInfo
    sources: Sequence[Source]
    rules: tuple[Rule, ...]
    tone_db: float | None
    holidays: Container[date]
    ambient: AmbientSettings | None
    folder: Path | None

    @property
    def curves(self) -> list[SoundCurve]:
        return [curve for source in self.sources for curve in source.curves]

    @property
    def profile(self) -> Profile | None:
        ambient = self.ambient
        if ambient and ambient.profile_dba:
            weekend = ambient.weekend_profile_dba or ambient.profile_dba
            return Profile("the profile in the site file", ambient.profile_dba, weekend)
        return TYPICAL[ambient.typical] if ambient and ambient.typical else None


def assess(facts: Facts, table: Table | None) -> Assessment:
    """A log with modulation is a history. Any other is a recording, beside which a known unit is tried."""
    if table is None:
        return _of_a_week(facts)
    frame = _as_reported(in_control_steps(table))
    unit_dba = unit_level_dba(frame, facts.curves)
    heard = None if unit_dba is None else mismatch(_readings(frame), unit_dba)
    own_dba = unit_dba + heard.louder_db if heard and unit_dba is not None else unit_dba
    street_dba, source, notes = _street(frame, own_dba, facts)
    setting = Setting(unix_seconds(frame), facts.zone, street_dba, facts.rules, facts.tone_db, facts.holidays)
    if source != "recorded" and not has_modulation(frame):
        if "reported" in frame:
            raise InputError(
                "this history holds only what the unit was told: it never reported its speed or power"
            )
        raise InputError(
            f"the log has no usable modulation or {STREET}; name one with --column {STREET}=HEADER"
        )
    if not facts.sources:
        if has_modulation(frame):
            raise InputError("a history needs the unit's sound curve: give --config, or --sound-power-dba")
        return _of_a_recording(setting, _readings(frame), source, notes)
    if unit_dba is None or not has_modulation(frame):
        notes = notes if unit_dba is None else (_NO_SPEED, *notes)
        return _of_a_site(setting, facts, True, source, notes)
    cases, grounds = _as_it_ran(setting, facts.sources, unit_dba, heard, unknown_speed_share(frame, unit_dba))
    errands = errands_of(frame, facts.zone, facts.curves)
    return Assessment("history", setting, cases, grounds, True, source, (*notes, _CALCULATED), errands)


def _as_reported(frame: pd.DataFrame) -> pd.DataFrame:
    """Without the speeds that a history marks as only commanded."""
    if "reported" not in frame:
        return frame
    speeds = frame.filter(regex="^modulation").columns
    return frame.assign(**{name: frame[name].where(frame["reported"] != 0) for name in speeds})


def _of_a_week(facts: Facts) -> Assessment:
    week = replace(ordinary_week(facts.sources[0].site, facts.ambient, facts.folder), rules=facts.rules)
    if facts.profile:
        return _of_a_site(week, facts, False, facts.profile.title, (_ASSUMED_STREET,))
    recorded = not np.isnan(week.street_dba).all()
    if not recorded and any(rule.needs_ambient for rule in facts.rules):
        raise InputError(_NO_STREET)
    notes = (
        "The street is an ordinary week of the recording. Give the recording as a log to try all of it.",
    )
    return _of_a_site(week, facts, False, "recorded" if recorded else None, notes * recorded)


def _of_a_site(
    setting: Setting, facts: Facts, dated: bool, street_source: str | None, notes: tuple[str, ...]
) -> Assessment:
    trial = Trial.of(setting, facts.sources)
    held = (trial.under("allowed_dba"),) if trial.capped else ()
    cases = (*held, trial.steady("full_speed"), trial.steady("minimum_speed"))
    grounds = judge_site(setting, facts.sources)
    return Assessment("site", setting, cases, grounds, dated, street_source, (*notes, _CALCULATED))


def _of_a_recording(
    setting: Setting, heard_dba: Floats, street_source: str | None, notes: tuple[str, ...]
) -> Assessment:
    """Only a limit on the level itself can be bounded by what a microphone heard."""
    judged = bool(setting.rules) and all(
        rule.schedulable and not rule.needs_ambient for rule in setting.rules
    )
    case = assess_case("all_recorded", setting, heard_dba) if judged else None
    if not setting.rules:
        verdict = Verdict(None, "No rule was chosen, so levels are given without a verdict.")
    elif case is None:
        verdict = Verdict(
            None, "This rule cannot be judged from a recording alone. The caps show the room it leaves."
        )
    elif case.passed is None:
        verdict = Verdict(None, "There is too little data to judge every period.")
    elif case.passed:
        why = f"Within the limits by {case.margin_db:.1f} dB, even with all recorded sound put down to the heat pump."
        verdict = Verdict("pass", why, case.margin_db, True)
    else:
        verdict = Verdict(
            None, "The recording is over a limit, but it cannot show how much of that is the heat pump."
        )
    return Assessment(
        "recording", setting, (case,) if case else (), Grounds(verdict), True, street_source, notes
    )


def _as_it_ran(
    setting: Setting,
    sources: Sequence[Source],
    unit_dba: Floats,
    heard: Mismatch | None,
    unknown_share: float,
) -> tuple[tuple[Case, ...], Grounds]:
    """Where microphone and curve disagree, the louder of the two is judged."""
    louder_db = max(heard.louder_db, 0.0) if heard else 0.0

    def case(tried: Sequence[Source], more_db: float) -> Case:
        level_dba = unit_dba + more_db - tried[0].less_db
        name = "as_heard" if more_db else "as_run"
        return assess_case(name, setting, level_dba, Trial(setting, tried, ()).declared_dba)

    def judged(tried: Sequence[Source], more_db: float) -> Verdict:
        how = "By the microphone" if more_db else "As it ran"
        return of_history(Trial(setting, tried, ()), case(tried, more_db), how)

    grounds = with_remedies(lambda tried: judged(tried, louder_db), sources)
    verdict = grounds.verdict
    if heard:
        other = judged(sources, min(heard.louder_db, 0.0))
        if verdict.within is False and other.within and not (louder_db and heard.sure):
            verdict = replace(verdict, result="marginal", within=None)
        verdict = replace(verdict, why=f"{verdict.why} {_contradiction(heard)}")
    if verdict.within and unknown_share > _MOST_UNKNOWN_SHARE:
        why = (
            f"The heat pump's speed is unknown for {unknown_share:.0%} of the time. "
            "Where it is known, the heat pump was within the limits."
        )
        grounds, verdict = Grounds(verdict, grounds.assumed), Verdict(None, why)
    cases = tuple(case(sources, more_db) for more_db in dict.fromkeys((louder_db, 0.0)))
    return cases, replace(grounds, verdict=verdict)


def _contradiction(heard: Mismatch) -> str:
    if heard.louder_db > 0:
        found = (
            f"It reads {heard.off_dba:.0f} dB(A) with the unit off and {heard.on_dba:.0f} with it on, so the unit "
            f"is {heard.louder_db:.1f} dB louder than its curve says"
        )
    else:
        found = f"With the unit on, it reads {-heard.louder_db:.1f} dB less than the curve gives for the unit alone"
    return f"The microphone contradicts the sound curve. {found}. That holds if it stands at the listener."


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
        return (
            facts.profile.levels_dba(unix_s, facts.zone, facts.holidays),
            facts.profile.title,
            (_ASSUMED_STREET,),
        )
    if any(rule.needs_ambient for rule in facts.rules):
        raise InputError(_NO_STREET)
    return street_dba, None, ()
