"""Which homes need someone to look at them, from each one's last call and last night."""

import math
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from statistics import median
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from quietheat.control.command.warnings import SENSOR_FAULTS
from quietheat.control.guard.rules import RULES
from quietheat.languages import figure, tr
from quietheat.service.schemas.fleet import Fleet, Home, LastNight, Reason, Trouble
from quietheat.service.schemas.warnings import CAP_BROKEN, CATALOGUE, STANDING_NOTES
from quietheat.service.store.fleet import Standing
from quietheat.units import HOUR_S

# The same as in the Prometheus alerts.
COLD_K, SILENT_S = 1.5, 45 * 60
_ORDER = {code: rank for rank, code in enumerate(get_args(Trouble))}

_Found = tuple[Trouble, float, str]
"""The number ranks troubles of one kind: the higher, the worse."""


class _Step(BaseModel):
    indoor_temp_c: float | list[float | None] | None = None
    comfort_min_c: float | list[float] | None = None
    control: str | None = None
    release: bool = False
    reason: str = ""
    warnings: list[str] = []

    @property
    def zones_c(self) -> list[tuple[float, float]]:
        """Each known room, with its lower bound."""
        rooms_c, lows_c = (
            each if isinstance(each, list) else [each] for each in (self.indoor_temp_c, self.comfort_min_c)
        )
        pairs = zip(rooms_c, lows_c * len(rooms_c), strict=False)
        return [(room_c, low_c or 0) for room_c, low_c in pairs if room_c is not None]


def _in_the_step(step: _Step) -> Iterator[_Found]:
    codes = [step.reason, *step.warnings]
    room_c, low_c = min(step.zones_c, key=lambda pair: pair[0] - pair[1], default=(0, 0))
    if low_c - room_c >= COLD_K:
        words = tr(
            "The room is at {room} °C, and should have {low}.",
            room=figure(room_c, ".1f"),
            low=figure(low_c, "g"),
        )
        yield "cold", low_c - room_c, words
    if step.control != "advisory":
        if rule := next((code for code in RULES if code in codes), None):
            yield "handed_back", step.release, tr(CATALOGUE[rule])
        elif step.release:
            yield "handed_back", 1, tr(CATALOGUE["release_kept"])
    if dead := [code for code in step.warnings if code in SENSOR_FAULTS]:
        yield (
            "dead_sensor",
            any("indoor" in code for code in dead),
            " ".join(tr(CATALOGUE[code]) for code in dead),
        )
    if broken := next((code for code in step.warnings if code in CAP_BROKEN), None):
        yield "cap_broken", math.inf, tr(CATALOGUE[broken])


def _in_the_calls(row: Standing, now_s: float, usual_s: float) -> Iterator[_Found]:
    if row.received is None or row.time is None:
        yield "not_calling", 0, tr("No call has come yet.")
    elif now_s - row.received > SILENT_S:
        hours = (now_s - row.received) / HOUR_S
        yield "not_calling", hours, tr("No call has come for {hours} hours.", hours=figure(hours, ".1f"))
    elif usual_s - row.time > SILENT_S:
        hours = (usual_s - row.time) / HOUR_S
        yield "not_calling", hours, tr("Its calls are dated {hours} hours back.", hours=figure(hours, ".1f"))


def _read(kind: type[BaseModel], text: str | None) -> Any:
    """None if it is damaged too. One site must not cost the list."""
    try:
        return kind.model_validate_json(text) if text else None
    except ValidationError:
        return None


class _Named(BaseModel):
    name: str | None = None


def _home(row: Standing, now_s: float, usual_s: float) -> tuple[tuple[object, ...], Home]:
    step = _read(_Step, row.decided) or _Step()
    night = _read(LastNight, row.night) if row.night_holds else None
    found = [*_in_the_step(step), *_in_the_calls(row, now_s, usual_s)]
    if night and night.over_cap_steps and not CAP_BROKEN.intersection(step.warnings):
        words = tr(
            "A noise cap was exceeded last night, for up to {minutes} minutes.",
            minutes=15 * night.over_cap_steps,
        )
        found.append(("cap_broken", night.over_cap_steps, words))
    found.sort(key=lambda each: _ORDER[each[0]])
    home = Home(
        site=row.site,
        name=(_read(_Named, row.settings) or _Named()).name or row.site,
        needs_attention=bool(found),
        reason=found[0][2] if found else None,
        reasons=[Reason(code=code, message=message) for code, _, message in found],
        warnings=[code for code in step.warnings if code not in STANDING_NOTES],
        last_call=None if row.received is None else datetime.fromtimestamp(row.received, UTC).isoformat(),
        control=step.control,
        indoor_temp_c=min((room_c for room_c, _ in step.zones_c), default=None),
        last_night=night,
    )
    rank = (_ORDER[found[0][0]], -found[0][1]) if found else (len(_ORDER), -len(home.warnings))
    return (*rank, home.name.casefold(), row.site), home


def fleet_of(rows: Sequence[Standing], now_s: float) -> Fleet:
    # In a simulation all calls carry another time. A home's clock is behind only if the others' are not.
    usual_s = min(now_s, median([row.time for row in rows if row.time is not None] or [now_s]))
    homes = [
        home for _, home in sorted((_home(row, now_s, usual_s) for row in rows), key=lambda pair: pair[0])
    ]
    return Fleet(needing_attention=sum(home.needs_attention for home in homes), sites=homes)
