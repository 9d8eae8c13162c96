"""An assessment as plain data: printed by ``--json``, and the one source of the text and the page."""

import math
from dataclasses import asdict, dataclass
from datetime import datetime
from typing import Any, Literal

import numpy as np

from quietheat.acoustics.assessment import Case, Setting
from quietheat.acoustics.rule_kinds import Finding, Rule
from quietheat.commissioning.errands import Errands
from quietheat.evidence.grounds import Grounds
from quietheat.units import Floats

Basis = Literal["site", "history", "recording"]
Report = dict[str, Any]

DISCLAIMER = (
    "A planning aid, not legal advice. Local rules and permits can be stricter, and meeting a limit does not "
    "rule out a nuisance claim."
)
CASE_TITLES = {
    "within_caps": "As loud as the controller allows",
    "full_speed": "Full speed, day and night",
    "minimum_speed": "Minimum speed, day and night",
    "as_run": "As it ran",
    "as_heard": "As it ran, by the microphone",
    "all_recorded": "If all that was recorded were the heat pump",
}
LEVEL_TITLES = {
    "l_day_dba": "Day 07–19",
    "l_evening_dba": "Evening 19–23",
    "l_night_dba": "Night 23–07",
    "l_den_dba": "Lden",
    "l_quiet_dba": "Lquiet 22–07",
}


@dataclass(frozen=True)
class Assessment:
    """The first case is the one that the verdict is about."""

    basis: Basis
    setting: Setting
    cases: tuple[Case, ...]
    grounds: Grounds
    dated: bool
    street_source: str | None
    notes: tuple[str, ...]
    errands: Errands | None = None


def _number(value: float) -> float | None:
    """Off and unknown are both null."""
    return round(float(value), 2) + 0.0 if math.isfinite(value) else None


def _numbers(values: Floats) -> list[float | None]:
    return [_number(value) for value in values]


def _levels(setting: Setting, series_dba: Floats) -> Report | None:
    if np.isnan(series_dba).all():
        return None
    summaries = {name: _number(value) for name, value in setting.levels_dba(series_dba).items()}
    return summaries | {"by_hour_dba": _numbers(setting.by_hour_dba(series_dba))}


def _local_time(assessment: Assessment, unix_s: int | None) -> str | None:
    if unix_s is None or not assessment.dated:
        return None
    return datetime.fromtimestamp(unix_s, assessment.setting.zone).isoformat()


def _finding(assessment: Assessment, rule: Rule, finding: Finding) -> Report:
    timed = rule.schedulable and assessment.basis != "site"
    return {
        "rule": rule.title,
        "period": finding.period.name,
        "hours": str(finding.period.window),
        "rating_db": _number(finding.rating_db),
        "limit_db": finding.period.limit_db,
        "margin_db": _number(finding.margin_db),
        "passed": finding.passed,
        "worst_time": _local_time(assessment, finding.worst_unix_s) if timed else None,
        "intervals": finding.intervals if timed else None,
        "intervals_over": finding.intervals_over if timed else None,
    }


def _case(assessment: Assessment, case: Case) -> Report:
    heard = assessment.basis != "recording"
    return {
        "name": case.name,
        "title": CASE_TITLES[case.name],
        "passed": case.passed,
        "findings": [_finding(assessment, *found) for found in case.findings],
        "unit": _levels(assessment.setting, case.unit_dba) if heard else None,
        "together": _levels(assessment.setting, case.together_dba) if heard else None,
        "domination_hours_per_day": _number(case.domination_hours_per_day) if heard else None,
        "mean_emergence_db": _number(case.mean_emergence_db) if heard else None,
    }


def _lowest_caps_dba(setting: Setting) -> Floats:
    lowest = np.full(24, np.inf)
    np.minimum.at(lowest, setting.hours, setting.caps_dba())
    return lowest


def as_report(assessment: Assessment, title: str) -> Report:
    setting = assessment.setting
    covered = assessment.cases[0].unit_dba if assessment.basis == "history" else setting.street_dba
    street = _levels(setting, setting.street_dba)
    return {
        "format_version": 1,
        "title": title,
        "disclaimer": DISCLAIMER,
        "basis": assessment.basis,
        **assessment.grounds.as_dict(),
        "timezone": str(setting.zone),
        "first_time": _local_time(assessment, int(setting.unix_s[0])),
        "last_time": _local_time(assessment, int(setting.unix_s[-1])),
        "coverage": round(float(np.mean(~np.isnan(covered))), 4) if assessment.dated else None,
        "rules": [
            {
                "title": rule.title,
                "where": rule.where,
                "quantity": rule.quantity,
                "note": rule.note,
                "conditions": list(rule.conditions),
                "tone_db": rule.applied_tone_db(setting.tone_db),
                "schedulable": rule.schedulable,
            }
            for rule in setting.rules
        ],
        "lowest_cap_by_hour_dba": _numbers(_lowest_caps_dba(setting)),
        "street": street and street | {"source": assessment.street_source},
        "cases": [_case(assessment, case) for case in assessment.cases],
        "errands": assessment.errands
        and {
            name: None if value is None else _number(value)
            for name, value in asdict(assessment.errands).items()
        },
        "notes": list(assessment.notes),
    }
