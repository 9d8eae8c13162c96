"""A calendar entry as one line, as it is typed and listed in Home Assistant, which has no calendar over MQTT.

silent 13:00-15:00 sat sun        18 °C 23:00-06:00        cheapest 2027-02-01 2027-02-14
"""

import re
from collections.abc import Mapping
from typing import Any

from quietheat.errors import InputError

LEVELS = ("cheapest", "thrifty", "balanced", "quiet", "quietest")
_WEEK = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_DAYS = {"weekdays": _WEEK[:5], "weekends": _WEEK[5:]}
_NUMBER = r"\d+(?:[.,]\d+)?"
_PART = re.compile(
    rf"""[\s,]*(?:
      (?P<date>\d{{4}}-\d\d-\d\d)
    | (?P<hours>\d\d?:\d\d\s*[-–]\s*\d\d?:\d\d)
    | (?P<min_c>{_NUMBER})(?:\s*[-–]\s*(?P<max_c>{_NUMBER}))?\s*°?c\b
    | (?P<max_dba>{_NUMBER})\s*db(?:\(a\)|a)?
    | (?P<word>[a-z]+)
    )""",
    re.VERBOSE,
)


def entry_of(line: str) -> dict[str, Any]:
    """The body for ``POST /calendar``, which checks the values."""
    entry: dict[str, Any] = {}
    dates, rest = [], line.lower().strip(" ,.")
    while rest:
        part = _PART.match(rest)
        word = part["word"] if part else None
        days = _DAYS.get(word or "") or [day for day in _WEEK if word and word.startswith(day)]
        if not part or (word and not days and word not in ("silent", "to", *LEVELS)):
            raise InputError(
                f"{rest.strip()[:20]!r} is not understood; write as in: silent 13:00-15:00 sat sun"
            )
        rest = rest[part.end() :]
        entry |= {
            key: float(part[key].replace(",", ".")) for key in ("min_c", "max_c", "max_dba") if part[key]
        }
        if part["date"]:
            dates.append(part["date"])
        elif part["hours"]:
            entry["hours"] = "-".join(each.zfill(5) for each in re.findall(r"\d+:\d+", part["hours"]))
        elif days:
            entry["days"] = [*entry.get("days", ()), *days]
        elif word == "silent":
            entry["silent"] = True
        elif word in LEVELS:
            entry["level"] = word
    return entry | ({"from": dates[0], "until": dates[-1]} if dates else {})


def line_of(entry: Mapping[str, Any]) -> str:
    def numbers(key: str, form: str) -> str:
        values = entry.get(key)
        listed = values if isinstance(values, list) else [values]
        return "" if values is None else form.format("/".join(f"{each:g}" for each in listed))

    parts = (
        "silent" * bool(entry.get("silent")),
        entry.get("level"),
        numbers("max_dba", "{} dB"),
        numbers("min_c", "{} °C"),
        numbers("max_c", "up to {} °C"),
        entry.get("hours") != "00:00-24:00" and entry.get("hours"),
        *(entry.get("days") or ()),
        entry.get("from") and f"from {entry['from']}",
        entry.get("until") and f"until {entry['until']}",
    )
    return " ".join(str(part) for part in parts if part)
