"""What quietheat would gain a site: one planned day, against the same house held at one temperature."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import numpy as np

from quietheat.acoustics.levels import leq_dba
from quietheat.control.controller import Controller
from quietheat.control.levers import lever_of
from quietheat.control.pose import schedule
from quietheat.control.pose.quiet import SLEEP_HOURS
from quietheat.control.site import Command, Noise, Site
from quietheat.control.values import Forecast, Observation, Plan
from quietheat.languages import marked, tr
from quietheat.units import STEP, STEP_HOURS, STEP_SECONDS, STEPS_PER_DAY, Floats

WEATHERS_C = {marked("mild weather"): 7.0, marked("frost"): -3.0}
"""The day's mean outdoors."""
# A cloudy winter day: the air swings by so much either way, and the sun reaches so much at noon.
_SWING_K, _NOON_W_M2 = 1.5, 100.0
# A well-tuned curve holds the room between these, over its lower bound.
_CURVE_K = (0.2, 0.8)
# The day begins as a night ends. Each plan corrects the water of the one before, so a few come first.
FIRST_HOUR, _LEAD_STEPS = 7, 3
SERIES_STEPS = _LEAD_STEPS + STEPS_PER_DAY
# Less than this is hard to notice.
_LITTLE_HOURS, _LITTLE_DB = 1.0, 2.0
# A unit this far under the street adds under half a decibel to it.
_COVERED_DB = 10.0


@dataclass(frozen=True)
class Gain:
    silence_hours: float | None
    """From bedtime; None for a site without one."""
    night_db: float
    """-inf for a night that is silent all through."""
    bill_percent: float
    money_per_day: float

    @property
    def little(self) -> bool:
        return (self.silence_hours or 0) < _LITTLE_HOURS and self.night_db > -_LITTLE_DB

    def __str__(self) -> str:
        words = [
            tr("silent all night") if self.night_db == -np.inf
            else tr("nights about {db:.0f} dB quieter", db=-self.night_db) if round(self.night_db) < 0
            else tr("nights no quieter")
        ]  # fmt: skip
        if self.silence_hours is not None and self.night_db > -np.inf:
            hours = round(2 * self.silence_hours) / 2
            words.insert(
                0,
                tr("about {hours:g} h of silence from bedtime", hours=hours)
                if hours
                else tr("no silence from bedtime"),
            )
        percent, money = round(self.bill_percent), round(self.money_per_day, 1) + 0.0
        return ", ".join(words) + tr(
            "; heating bill {percent:+d} % ({money:+.1f} a day)", percent=percent, money=money
        )


def first_call(day: datetime) -> datetime:
    """Where the series for ``gain`` begin, on the day of this midnight."""
    return day + timedelta(hours=FIRST_HOUR) - _LEAD_STEPS * STEP


def gain(
    controller: Controller, start: datetime, outdoor_c: float, street_dba: Floats, price_per_kwh: Floats
) -> Gain:
    """Both series have ``SERIES_STEPS`` values from ``start``. The tank is left out: it needs the same heat."""
    hours = FIRST_HOUR + STEP_HOURS * (np.arange(SERIES_STEPS) - _LEAD_STEPS)
    forecast = Forecast(
        outdoor_c + _SWING_K * np.cos(2 * np.pi * (hours - 15) / 24),
        _NOON_W_M2 * np.maximum(np.cos(2 * np.pi * (hours - 12.5) / 24) - 0.4, 0) / 0.6,
        price_per_kwh,
        street_dba,
    )
    control = controller.site.control.model_copy(update={"horizon_hours": 24})
    site = controller.site.model_copy(update={"control": control, "hot_water": None, "holidays": None})
    room_c = tuple(np.broadcast_to(np.add(site.comfort.min_c, _CURVE_K[0]), controller.zones).tolist())
    planned = _day(Controller(site, controller.model), start, room_c, forecast)
    flat = replace(forecast, price_per_kwh=np.full(SERIES_STEPS, price_per_kwh.mean()))
    alone = _day(Controller(_on_its_curve(site), controller.model), start, room_c, flat)

    unix_s = int(start.timestamp()) + STEP_SECONDS * np.arange(_LEAD_STEPS, SERIES_STEPS)
    night = schedule.rest_penalty_db(site, unix_s) >= schedule.NIGHT_PENALTY_DB
    in_bed = np.isfinite(planned.noise_dba)[schedule.hours_in_bed(site, unix_s) < SLEEP_HOURS]
    lever, silence_hours = lever_of(site.command), STEP_HOURS * int(np.append(in_bed, True).argmax())
    silence_hours = silence_hours if lever.stops else min(silence_hours, lever.block_hours)
    bill, alone_bill = (
        STEP_HOURS * float(price_per_kwh[_LEAD_STEPS:] @ plan.power_kw.sum(axis=1))
        for plan in (planned, alone)
    )
    alone_dba = leq_dba(alone.noise_dba[night])
    return Gain(
        silence_hours if site.noise.bedtime else None,
        leq_dba(planned.noise_dba[night]) - alone_dba if np.isfinite(alone_dba) else 0.0,
        100 * (bill - alone_bill) / max(alone_bill, 1e-9),
        bill - alone_bill,
    )


def why_little(controller: Controller, street_dba: Floats) -> str:
    site = controller.site
    if controller.sound_dba(np.full(controller.units, 0.5)) < street_dba.min() - _COVERED_DB:
        return tr("the street already covers the unit, even at night")
    if not lever_of(site.command).stops:
        return tr(
            "the lever {lever} cannot keep the unit stopped. Try the unit's own silent mode first",
            lever=site.command.lever,
        )
    return tr(
        "the house stores too little heat within its band. Try a wider band, or the unit's own silent mode"
    )


def _on_its_curve(site: Site) -> Site:
    """Held in a narrow band, with no thought for noise. A lever that cannot stop it leaves it on its curve."""
    if not lever_of(site.command).stops:
        return site.model_copy(update={"noise": Noise(level="cheapest")})
    min_c, max_c = (tuple(each + rise_k for each in site.comfort.min_c) for rise_k in _CURVE_K)
    comfort = site.comfort.model_copy(update={"min_c": min_c, "max_c": max_c})
    update = {"comfort": comfort, "noise": Noise(level="cheapest"), "command": Command(lever="flow_temp")}
    return site.model_copy(update=update)


def _day(controller: Controller, start: datetime, room_c: tuple[float, ...], forecast: Forecast) -> Plan:
    state, seen = None, Observation(start, room_c)
    for step in range(_LEAD_STEPS + 1):
        decision, state = controller.step(state, seen, _from(forecast, step))
        seen = Observation(seen.time + STEP, tuple(decision.plan.indoor_temp_c[0].tolist()))
    return decision.plan


def _from(forecast: Forecast, step: int) -> Forecast:
    series = (
        forecast.outdoor_temp_c,
        forecast.solar_w_m2,
        forecast.price_per_kwh,
        forecast.ambient_noise_dba,
    )
    outdoor_c, solar_w_m2, price_per_kwh, street_dba = (each[step : step + STEPS_PER_DAY] for each in series)
    return Forecast(outdoor_c, solar_w_m2, price_per_kwh, street_dba)
