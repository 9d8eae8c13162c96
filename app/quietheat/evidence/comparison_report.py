"""A comparison as plain data: the JSON, and the one source of the page and the text."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, tzinfo
from typing import Any

import numpy as np

from quietheat.acoustics.periods import Window
from quietheat.evidence.comparison import LEAST_NIGHTS, LIKE_K, Change, Comparison
from quietheat.evidence.hearing import Hearing
from quietheat.evidence.nights import Night
from quietheat.evidence.record import Moment
from quietheat.languages import figure, marked, tr, trn

Report = dict[str, Any]

TITLE = marked("Before and after")
FIGURES = {  # title, unit, digits, and how it is known
    "level_dba": (marked("Level over the night"), "dB(A)", 1, marked("calculated")),
    "loudest_dba": (marked("Loudest quarter hour"), "dB(A)", 1, marked("calculated")),
    "silence_hours": (marked("Longest silence"), "h", 1, marked("reported")),
    "bedtime_silence_hours": (marked("Silence from bedtime"), "h", 1, marked("reported")),
    "starts": (marked("Starts"), marked("a night"), 1, marked("reported")),
    "microphone_dba": (marked("Microphone, with the street"), "dB(A)", 1, marked("measured")),
    "day_energy_kwh": (marked("Electricity"), marked("kWh a day"), 1, marked("measured")),
    "day_bill": (marked("Bill, at like prices"), marked("a day"), 2, marked("measured")),
}
_HARD_TO_HEAR_DB = 3.0


@dataclass(frozen=True)
class Complaint:
    time_s: int
    note: str
    moment: Moment


def number(value: float, digits: int = 2) -> float | None:
    """Silent and unknown are both null."""
    return round(float(value), digits) + 0.0 if np.isfinite(value) else None


def counted_nights(count: int) -> str:
    return trn("{count} night", "{count} nights", count)


def _span(nights: Sequence[Night]) -> str:
    coldest_c, mildest_c = (pick(night.day_outdoor_c for night in nights) for pick in (min, max))
    return tr("{low} to {high} °C", low=round(coldest_c), high=round(mildest_c))


def _summary(found: Comparison) -> str:
    if found.outcome == "too_few_nights":
        return tr(
            "Too few nights to tell: {before} before quietheat and {after} under it. "
            "At least {least} of each are needed, and two weeks are better.",
            before=len(found.before),
            after=len(found.after),
            least=LEAST_NIGHTS,
        )
    if found.outcome == "unlike_weather":
        return tr(
            "Too few nights in like weather to tell. It was {before} before quietheat, and {after} under it. "
            "At least {least} nights of each must be alike.",
            before=_span(found.before),
            after=_span(found.after),
            least=LEAST_NIGHTS,
        )
    level = found.changes["level_dba"]
    # Of the figures as the table shows them, so that a reader's own subtraction agrees.
    shown_db = level.difference and round(level.after, 1) - round(level.before, 1)
    if found.outcome == "no_difference":
        words = tr(
            "No clear difference in the heat pump's level at night: {db} dB, give or take {error:.1f}.",
            db=figure(shown_db, "+z.1f"),
            error=level.error,
        )
    elif np.isinf(level.difference):
        when = tr("under quietheat") if level.difference < 0 else tr("before quietheat")
        words = tr("The heat pump stood still in every night {when}, and ran in the others.", when=when)
    else:
        words = tr(
            "Under quietheat, the heat pump's nights were {db:.1f} dB {outcome}, give or take {error:.1f}.",
            db=abs(shown_db),
            outcome=tr("quieter") if found.outcome == "quieter" else tr("louder"),
            error=level.error,
        )
        words += f" {tr('A change of that size is hard to hear.')}" * (
            abs(level.difference) < _HARD_TO_HEAR_DB
        )
    silence = found.changes.get("silence_hours")
    if silence and silence.clear:
        words += " " + tr(
            "Its longest silence went from {before:.1f} to {after:.1f} hours.",
            before=silence.before,
            after=silence.after,
        )
    return words


def _notes(found: Comparison, others: int, from_power: bool) -> Iterator[str]:
    if from_power:
        yield tr(
            "In both periods the speed was worked out from the meter, which is less sure than a reported one."
        )
    if found.changes:
        yield tr(
            "Only nights within {like:g} °C of a night of the other period count, by the mean of the 24 hours "
            "that end with the night. All are brought to {outdoor:g} °C.",
            like=LIKE_K,
            outdoor=number(found.outdoor_c, 1),
        )
        yield tr("“Give or take” covers the swings from night to night, 19 times in 20.")
        if found.unlike_sun:
            yield tr(
                "One period was much sunnier than the other. Sun lessens the heating, and is not allowed for."
            )
    if found.left_out:
        yield tr(
            "Left out: {nights} with too few readings, or with the unit not set to heat.",
            nights=counted_nights(found.left_out),
        )
    if others:
        yield tr(
            "Left out: {nights} of mixed or unknown control, of an override, or of a hand-back.",
            nights=counted_nights(others),
        )


def _change(name: str, change: Change) -> Report:
    title, unit, _, basis = FIGURES[name]
    figures = {key: number(getattr(change, key)) for key in ("before", "after", "difference", "error")}
    return {"title": tr(title), "unit": tr(unit), "basis": basis, **figures, "clear": change.clear}


def _period(nights: Sequence[Night], like: Sequence[Night]) -> Report:
    compared = {night.date for night in like}
    return {
        "nights": len(nights),
        "compared": len(like),
        "first": nights[0].date.isoformat() if nights else None,
        "last": nights[-1].date.isoformat() if nights else None,
        "each": [
            {
                "date": night.date.isoformat(),
                "outdoor_temp_c": number(night.day_outdoor_c),
                "level_dba": number(night.level_dba),
                "compared": night.date in compared,
            }
            for night in nights
        ],
    }


def as_report(
    found: Comparison,
    title: str,
    window: Window,
    zone: tzinfo,
    complaints: Sequence[Complaint],
    *,
    others: int = 0,
    from_power: bool = False,
    hearing: Hearing | None = None,
) -> Report:
    """`others` counts the nights that belong to neither period."""
    return {
        "format_version": 1,
        "title": tr(title) if title == TITLE else title,
        "outcome": found.outcome,
        "summary": _summary(found),
        "night": str(window),
        "timezone": str(zone),
        "outdoor_temp_c": number(found.outdoor_c) if found.changes else None,
        "changes": {name: _change(name, change) for name, change in found.changes.items()},
        "before": _period(found.before, found.like_before),
        "after": _period(found.after, found.like_after),
        "sound": [hearing.summary, *map(hearing.advice, hearing.hums)] if hearing else [],
        "complaints": [
            {
                "time": datetime.fromtimestamp(each.time_s, zone).isoformat(),
                "note": each.note,
                "unit": str(each.moment),
                "control": each.moment.control,
            }
            for each in complaints
        ],
        "notes": list(_notes(found, others, from_power)),
    }
