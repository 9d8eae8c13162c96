"""A step as a row of history. What the unit did during a step is known only from the call after it."""

import csv
import io
import json
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import UTC, datetime, timedelta
from itertools import islice
from typing import Any

import numpy as np
from pydantic import ConfigDict

from quietheat.control.levers import lever_of
from quietheat.control.site import Site
from quietheat.control.values import Accepted, Decision, Forecast, Mode
from quietheat.evidence.record import Control
from quietheat.service.schemas.admin import HistoryRow
from quietheat.service.schemas.reply import Reply
from quietheat.service.step.replies import one_or_many, plain
from quietheat.service.store import damage
from quietheat.service.store.steps import HistoryEntry, StoredRow

Row = dict[str, Any]

COLUMNS = tuple(name for name in HistoryRow.model_fields if name != "commanded")
LOG_COLUMNS = ("time", "indoor_temp_c", "outdoor_temp_c", "solar_w_m2", "modulation", "heat_kw", "power_kw")
_AT_THE_CALL = ("flow_temp_c", "return_temp_c", "tank_temp_c")
_OVER_THE_STEP = ("hot_water_share", "defrost_share", "backup_kw")
_OPTIONAL = (*_AT_THE_CALL, *_OVER_THE_STEP, "mode")
"""Readings that many sites lack. They are stored, and put in a log, only where they have a value."""
_DRIVES = ("modulation", "heat_kw", "power_kw")
_ROWS_A_CHUNK = 500
_EPOCH = datetime.fromtimestamp(0, UTC)


class _Checked(HistoryRow):
    model_config = ConfigDict(strict=True, allow_inf_nan=False)


def _measured(values: Sequence[float]) -> Any:
    return one_or_many(plain(values))


def _optional(accepted: Accepted, names: Sequence[str]) -> Row:
    readings = {name: np.atleast_1d(getattr(accepted, name)) for name in names}
    return {
        name: _measured(values.tolist()) for name, values in readings.items() if np.isfinite(values).any()
    }


def _heats(mode: Mode | None) -> bool:
    return mode in (None, "heating")


def _control(advisory: bool, release: bool, codes: Sequence[str]) -> Control:
    """`codes` are those of the reason and the warnings."""
    if advisory:
        return "advisory"
    if release:
        return "paused" if "paused" in codes else "released"
    return "override" if codes[0] == "override" else "quietheat"


def control_of(reply: Reply) -> Control:
    return _control(reply.advisory, reply.release, [note.code for note in (reply.reason, *reply.warnings)])


def _inferred_control(row: Row) -> Control | None:
    """For a row from before this was recorded. Advice booked no cost of quiet, but nor did a fallback."""
    if not (row["release"] or (row["weight"] and row["status"] != "fallback")):
        return None
    return _control(
        row["step_quiet_cost"] is None and not row["release"],
        row["release"],
        [row["reason"], *row["warnings"]],
    )


def entry(
    site: Site, mode: Mode | None, decision: Decision, forecast: Forecast, reply: Reply, reported: bool
) -> HistoryEntry:
    """`reported` says whether the call told how the units ran in the step before."""
    accepted, plan = decision.accepted, reply.plan
    obeyed = lever_of(site.command).obeyed and not (reply.advisory or reply.release)

    def known(name: str, reading: float = math.nan) -> Any:
        guessed = name in forecast.guessed
        return plain(getattr(forecast, name)[0] if math.isnan(reading) and not guessed else reading)

    unknown = _measured([math.nan] * len(decision.modulation))
    decided = {
        "indoor_temp_c": _measured(accepted.indoor_temp_c),
        "outdoor_temp_c": known("outdoor_temp_c", accepted.outdoor_temp_c),
        "solar_w_m2": known("solar_w_m2", accepted.solar_w_m2),
        "modulation": reply.modulation if obeyed else unknown,
        "heat_kw": unknown,
        "power_kw": unknown,
        "price_per_kwh": known("price_per_kwh"),
        "ambient_noise_dba": plain(accepted.ambient_noise_dba),
        "noise_dba": reply.noise_dba if obeyed else None,
        "commanded_modulation": reply.modulation,
        "planned_power_kw": reply.power_kw,
        "planned_ambient_dba": plan.ambient_noise_dba[0],
        "comfort_min_c": plan.comfort_min_c[0],
        "comfort_max_c": plan.comfort_max_c[0],
        "step_quiet_cost": reply.costs.step_quiet_cost,
        "weight": reply.costs.weight,
        "learnable": False,
        "control": control_of(reply),
        "reported": False,
        "model_version": reply.model_version,
        "status": reply.status.value,
        "reason": reply.reason.code,
        "warnings": list(dict.fromkeys(warning.code for warning in reply.warnings)),
        **_optional(accepted, _AT_THE_CALL),
        **({"mode": mode} if mode else {}),
        **reply.model_dump(include={"release", "release_hot_water"}, exclude_defaults=True),
        "commanded": {name: getattr(reply, name) for name in site.written_fields if name != "modulation"},
    }
    applied = {
        "modulation": _measured(accepted.applied_modulation),
        "heat_kw": _measured(accepted.heat_kw),
        "power_kw": _measured(accepted.power_kw),
        "noise_dba": plain(accepted.applied_noise_dba),
        "learnable": bool(accepted.learnable) and _heats(mode),
        "reported": reported,
        **_optional(accepted, _OVER_THE_STEP),
    }
    # With the unit's own part unknown, a microphone's reading says nothing of the street.
    street_dba = None if math.isnan(accepted.applied_noise_dba) else decided["ambient_noise_dba"]
    return HistoryEntry(_compact(decided), _compact(applied), street_dba, applied["noise_dba"])


def _compact(values: Row) -> str:
    return json.dumps(values, separators=(",", ":"), allow_nan=False)


def rows(stored: Iterable[StoredRow]) -> Iterator[Row]:
    """A damaged row is left out. If only the next call's report is damaged, the row is as if none had come."""
    for row in stored:
        if (opened := _opened(row, row.applied)) is None:
            damage.report(row.site_id, f"the history at Unix time {row.time}")
            opened = _opened(row, None)
        if opened is not None:
            yield opened


def _opened(row: StoredRow, applied: str | None) -> Row | None:
    try:
        time = (_EPOCH + timedelta(seconds=row.time)).isoformat().replace("+00:00", "Z")
        values = json.loads(row.decided) | json.loads("{}" if applied is None else applied) | {"time": time}
        opened = _Checked.model_validate(values).model_dump()
    except (ValueError, TypeError, OverflowError, RecursionError):
        return None
    # The call that completed the row knew only the mode at the step's end.
    learnable = opened["learnable"] and _heats(opened["mode"])
    return opened | {"learnable": learnable, "control": opened["control"] or _inferred_control(opened)}


def for_fitting(table: Iterable[Row], zones: int, units: int) -> Iterator[Row]:
    """The rows from while the site had so many zones and units, with only the columns of a log.

    The unit's are blank where the step must stay out of a fit.
    """
    for row in table:
        if (np.size(row["indoor_temp_c"]), np.size(row["modulation"])) != (zones, units):
            continue
        log = {name: row[name] for name in LOG_COLUMNS}
        log |= {name: row[name] for name in _OPTIONAL if row[name] is not None}
        yield log if row["learnable"] else log | dict.fromkeys(_DRIVES, one_or_many([None] * units))


def as_csv(table: Callable[[], Iterable[Row]], columns: Sequence[str]) -> Iterator[str]:
    """A tidy table, in chunks. Cells hold numbers, times and quietheat's own codes, never a caller's text.

    The rows are read twice, first for the columns that they have, so that none need be held.
    """
    filled: dict[str, bool] = {}
    for row in table():
        for name, value in _cells(row):
            filled[name] = filled.get(name) or value is not None
    present = [name for name in filled if filled[name] or name not in _OPTIONAL or f"{name}_1" not in filled]
    yield ",".join(present or columns) + "\n"
    remaining = iter(table())
    while chunk := list(islice(remaining, _ROWS_A_CHUNK)):
        text = io.StringIO()
        writer = csv.DictWriter(text, present, lineterminator="\n", extrasaction="ignore")
        writer.writerows(dict(_cells(row)) for row in chunk)
        yield text.getvalue()


def _cells(row: Row) -> Iterator[tuple[str, Any]]:
    for name, value in row.items():
        if name == "warnings":
            yield name, " ".join(value)
        elif isinstance(value, dict):
            yield from _cells({f"{name}_{key}": each for key, each in value.items()})
        elif isinstance(value, list):
            yield from _cells({f"{name}_{number}": each for number, each in enumerate(value, 1)})
        else:
            yield name, int(value) if isinstance(value, bool) else value
