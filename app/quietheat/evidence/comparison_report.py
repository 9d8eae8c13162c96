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

Report = dict[str, Any]

FIGURES = {  # title, unit, digits, and how it is known
    "level_dba": ("Level over the night", "dB(A)", 1, "calculated"),
    "loudest_dba": ("Loudest quarter hour", "dB(A)", 1, "calculated"),
    "silence_hours": ("Longest silence", "h", 1, "reported"),
    "bedtime_silence_hours": ("Silence from bedtime", "h", 1, "reported"),
    "starts": ("Starts", "a night", 1, "reported"),
    "microphone_dba": ("Microphone, with the street", "dB(A)", 1, "measured"),
    "day_energy_kwh": ("Electricity", "kWh a day", 1, "measured"),
    "day_bill": ("Bill, at like prices", "a day", 2, "measured"),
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
    return f"{count} night{'s' * (count != 1)}"


def _span(nights: Sequence[Night]) -> str:
    coldest_c, mildest_c = (pick(night.day_outdoor_c for night in nights) for pick in (min, max))
    return f"{round(coldest_c):d} to {round(mildest_c):d} °C"


def _summary(found: Comparison) -> str:
    if found.outcome == "too_few_nights":
        return (
            f"Too few nights to tell: {len(found.before)} before quietheat and {len(found.after)} under it. "
            f"At least {LEAST_NIGHTS} of each are needed, and two weeks are better."
        )
    if found.outcome == "unlike_weather":
        return (
            f"Too few nights in like weather to tell. It was {_span(found.before)} before quietheat, and "
            f"{_span(found.after)} under it. At least {LEAST_NIGHTS} nights of each must be alike."
        )
    level = found.changes["level_dba"]
    # Of the figures as the table shows them, so that a reader's own subtraction agrees.
    shown_db = level.difference and round(level.after, 1) - round(level.before, 1)
    if found.outcome == "no_difference":
        size = f"{shown_db:+z.1f} dB, give or take {level.error:.1f}".replace("-", "−")
        words = f"No clear difference in the heat pump's level at night: {size}."
    elif np.isinf(level.difference):
        when = "under quietheat" if level.difference < 0 else "before quietheat"
        words = f"The heat pump stood still in every night {when}, and ran in the others."
    else:
        words = (
            f"Under quietheat, the heat pump's nights were {abs(shown_db):.1f} dB {found.outcome}, "
            f"give or take {level.error:.1f}."
        )
        words += " A change of that size is hard to hear." * (abs(level.difference) < _HARD_TO_HEAR_DB)
    silence = found.changes.get("silence_hours")
    if silence and silence.clear:
        words += f" Its longest silence went from {silence.before:.1f} to {silence.after:.1f} hours."
    return words


def _notes(found: Comparison, others: int, from_power: bool) -> Iterator[str]:
    if from_power:
        yield "In both periods the speed was worked out from the meter, which is less sure than a reported one."
    if found.changes:
        yield (
            f"Only nights within {LIKE_K:g} °C of a night of the other period count, by the mean of the 24 hours "
            f"that end with the night. All are brought to {number(found.outdoor_c, 1):g} °C."
        )
        yield "“Give or take” covers the swings from night to night, 19 times in 20."
        if found.unlike_sun:
            yield "One period was much sunnier than the other. Sun lessens the heating, and is not allowed for."
    if found.left_out:
        yield (
            f"Left out: {counted_nights(found.left_out)} with too few readings, or with the unit not set to heat."
        )
    if others:
        yield f"Left out: {counted_nights(others)} of mixed or unknown control, of an override, or of a hand-back."


def _change(name: str, change: Change) -> Report:
    title, unit, _, basis = FIGURES[name]
    figures = {key: number(getattr(change, key)) for key in ("before", "after", "difference", "error")}
    return {"title": title, "unit": unit, "basis": basis, **figures, "clear": change.clear}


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
        "title": title,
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
