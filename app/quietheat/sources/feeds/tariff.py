"""Tariffs, fees and tax that the site file states, on the local wall clock."""

from collections.abc import Container, Sequence
from datetime import date, tzinfo

import numpy as np

from quietheat.acoustics.periods import Window, local_weekdays
from quietheat.sources.feeds.grid import Span
from quietheat.sources.feeds.settings import Period, PriceSettings
from quietheat.units import STEP_MINUTES, Floats


def bill_per_kwh(
    settings: PriceSettings,
    market_per_kwh: Floats | None,
    span: Span,
    zone: tzinfo,
    holidays: Container[date],
) -> Floats:
    """What one more kWh adds to the bill in each step, from the market's price or else the site's own."""
    sundays = holidays if settings.holidays_as_sunday else ()
    if market_per_kwh is None:
        energy = _scheduled(settings.per_kwh or 0.0, settings.periods, span, zone, sundays)
    else:
        energy = market_per_kwh * settings.exchange_rate
    fee = _scheduled(settings.fee_per_kwh or 0.0, settings.fee_periods, span, zone, sundays)
    return np.round((energy + fee) * (1 + settings.tax_percent / 100), 9)


def _scheduled(
    otherwise: float, periods: Sequence[Period], span: Span, zone: tzinfo, holidays: Container[date]
) -> Floats:
    """Each step's mean amount, to the minute. The first period that matches a minute sets it."""
    if not periods:
        return np.full(span.steps, otherwise)
    minutes_s = np.arange(span.start_s, span.end_s, 60)
    weekdays = local_weekdays(minutes_s, zone, holidays)
    matches = [
        Window.parse(period.hours).contains(minutes_s, zone) & np.isin(weekdays, period.weekdays)
        for period in periods
    ]
    amounts = np.select(matches, [period.per_kwh for period in periods], otherwise)
    return np.asarray(amounts.reshape(-1, STEP_MINUTES).mean(axis=1))
