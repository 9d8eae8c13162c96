"""Shapes a decision as a reply, and as the body that would plan it again."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from datetime import UTC, datetime
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from quietheat.control.values import Decision, Forecast, Levers, Remark
from quietheat.service.schemas.reply import Attribution, CostsReply, Note, PlanReply, Reply
from quietheat.service.schemas.request import SetpointRequest
from quietheat.service.sites.stored import Loaded
from quietheat.units import STEP_SECONDS, Floats

_DECIMALS = 7


def plain(values: ArrayLike) -> Any:
    """For JSON: rounded, with null for NaN and for the level of silence, and no negative zero."""
    array = np.asarray(values, dtype=float)
    finite = np.isfinite(array)
    rounded = np.round(np.where(finite, array, 0).clip(-1e100, 1e100), _DECIMALS) + 0.0
    return (rounded if finite.all() else np.where(finite, rounded, np.array(None))).tolist()


def one_or_many(values: Sequence[Any]) -> Any:
    return values[0] if len(values) == 1 else list(values)


def _by_step(values: Floats) -> Any:
    return plain(values[:, 0] if values.shape[1] == 1 else values)


def _command(levers: Levers) -> dict[str, Any]:
    """The reply names each lever as the controller does."""

    def shown(value: Any) -> Any:
        if isinstance(value, tuple):
            return one_or_many([shown(each) for each in value])
        return plain(value) if isinstance(value, float) else value

    return {name: shown(value) for name, value in vars(levers).items()}


def note(remark: Remark) -> Note:
    return Note(code=remark.code, message=remark.message)


def _plan(decision: Decision, forecast: Forecast, times: list[str]) -> PlanReply:
    plan = decision.plan
    return PlanReply(
        time=times,
        modulation=_by_step(plan.modulation),
        indoor_temp_c=_by_step(plan.indoor_temp_c),
        power_kw=_by_step(plan.power_kw),
        noise_dba=plain(plan.noise_dba),
        ambient_noise_dba=plain(forecast.ambient_noise_dba),
        noise_cap_dba=plain(plan.noise_cap_dba),
        comfort_min_c=_by_step(plan.comfort_min_c),
        comfort_max_c=_by_step(plan.comfort_max_c),
        outdoor_temp_c=plain(forecast.outdoor_temp_c),
        solar_w_m2=plain(forecast.solar_w_m2),
        price_per_kwh=plain(forecast.price_per_kwh),
        flow_temp_c=None if plan.flow_temp_c is None else _by_step(plan.flow_temp_c),
        tank_temp_c=None if plan.tank_temp_c is None else plain(plan.tank_temp_c),
        hot_water=None if plan.hot_water is None else plan.hot_water.tolist(),
        backup_kw=None if plan.backup_kw is None else plain(plan.backup_kw),
    )


def shape_reply(
    site: Loaded,
    time: datetime,
    decision: Decision,
    forecast: Forecast,
    warnings: Sequence[Remark],
) -> Reply:
    """Times are written in the zone of `time`, and counted in seconds: a step is 900 of them on any night.

    `changed` is false: whether it is worth a write is judged from the reply itself.
    """
    assert decision.levers
    start_s = time.timestamp()
    times = [
        datetime.fromtimestamp(start_s + step * STEP_SECONDS, UTC).astimezone(time.tzinfo).isoformat()
        for step in range(len(decision.plan.modulation) + 1)
    ]
    plan = _plan(decision, forecast, times[:-1])
    costs = {
        name: plain(math.nan if value is None else value) for name, value in asdict(decision.costs).items()
    }
    return Reply(
        site=site.row.name,
        lever=site.settings.command.lever,
        time=times[0],
        valid_until=times[1],
        **_command(decision.levers),
        power_kw=plan.power_kw[0],
        noise_dba=plan.noise_dba[0],
        silent_until=decision.silent_until and decision.silent_until.astimezone(time.tzinfo).isoformat(),
        release=decision.release,
        release_hot_water=decision.release_hot_water,
        changed=False,
        after_valid_until=site.settings.command.after_valid_until,
        advisory=site.settings.control.advisory,
        status=decision.status,
        gap=None if decision.gap is None else plain(decision.gap),
        reason=note(decision.reason),
        warnings=[note(remark) for remark in dict.fromkeys(warnings)],
        costs=CostsReply(**costs),
        indoor_estimate_c=one_or_many(plain(decision.indoor_estimate_c)),
        model_version=site.row.model_version,
        solve_ms=round(decision.solve_ms, 1),
        attribution=[Attribution(text=each.text, url=each.url) for each in site.settings.attribution],
        plan=plan,
    )


def as_request(body: SetpointRequest, time: datetime, forecast: Forecast) -> dict[str, Any]:
    """The readings as sent and the series as used. Those that were mere defaults are left to be defaults."""
    readings = {
        name: value if isinstance(value, str) else plain(value)
        for name, value in body
        if value is not None and name not in ("time", "forecast", "noise")
    }
    series = {
        name: plain(values)
        for name, values in vars(forecast).items()
        if isinstance(values, np.ndarray) and name not in forecast.guessed
    }
    return {"time": time.isoformat(), **readings, "forecast": series}
