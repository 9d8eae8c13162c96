"""The unit that a column's values leave no doubt about, where the file states none or a wrong one."""

import re
from dataclasses import dataclass

import numpy as np

from quietheat.errors import InputError
from quietheat.sources.tables.catalogue import HEAT, INDOOR, OUTDOOR, QUANTITIES
from quietheat.sources.tables.names import words
from quietheat.sources.tables.quantities import (
    CANONICAL,
    CELSIUS,
    DBA,
    FAHRENHEIT,
    FRACTION,
    HERTZ,
    KELVIN,
    KILOWATT,
    KILOWATT_HOUR,
    KW_M2,
    PER_KWH,
    PERCENT,
    RELATIVE,
    SHARE,
    SPELLINGS,
    W_M2,
    WATT,
    WATT_HOUR,
    Scale,
    counted_as,
)
from quietheat.sources.tables.wording import quoted
from quietheat.units import DAY_S, HOUR_S, Floats

_ENERGY = re.compile("energ|generated|warmemenge|yield|meter|consum|conso|verbr|zahler")
_COUNTER = re.compile(
    "meter|cumul|kumul|total|counter|zahler|stand\\b|index|register|today|daily|heute|lifetime"
)
_MOST_MEAN_KW = 50
_LONGEST_RAMP_S = 6 * HOUR_S
"""No compressor speeds up for longer without once slowing down."""
_FAR_ABOVE_RISES = 1000
_TENTHS = CELSIUS.times(0.1)


class UnsettledError(InputError):
    """The file leaves open what a column is, or its unit. The message names the flag that settles it."""


@dataclass(frozen=True)
class Context:
    """What the rest of the file says about a column's unit."""

    indoor: Scale | None
    step_s: float | None
    span_s: float
    max_hz: float | None


def _is_meter(header: str, values: Floats, kwh_each: float, span_s: float) -> bool:
    """A meter's readings only rise, but for resets; amounts per interval fall as often as they rise."""
    changes, level = np.diff(values), float(np.median(values)) if len(values) else 0.0
    rises, falls = changes[changes > 0], int((changes < 0).sum())
    if not len(changes) or len(rises) < 2 * falls:
        return False
    too_much = level * kwh_each * len(changes) * 3600 > _MOST_MEAN_KW * span_s
    if too_much and (not len(rises) or level > 10 * np.median(rises)):
        return True
    if len(rises) and not falls and values.min() > 10 * rises.max():
        return True
    # A counter starts again once a day at most, and has counted for a while by then.
    resets = int(((changes < 0) & (values[1:] < values[:-1] / 2)).sum())
    if resets > min(span_s / DAY_S + 1, len(values) / 4):
        return False
    if _COUNTER.search(words(header)) and len(rises) >= 2 and falls == resets <= len(values) / 12:
        return True
    return len(rises) >= max(8, 4 * falls)


def _only_counts_up(values: Floats, span_s: float) -> bool:
    """Whether the values alone show a meter: they rise for hours, and fall only to start again, once a day at most."""
    changes = np.diff(values)
    rises, falls = int((changes > 0).sum()), changes < 0
    resets = int((falls & (values[1:] < values[:-1] / 2)).sum())
    if not falls.any() and rises >= 3 and values[0] > _FAR_ABOVE_RISES * changes.max():
        return True
    few_falls = resets <= span_s / DAY_S + 1 and falls.sum() - resets <= rises / 50
    return bool(span_s >= _LONGEST_RAMP_S and rises >= 8 * (1 + resets) and few_falls)


def _temperature_unit(quantity: str, values: Floats, indoor: Scale | None) -> Scale:
    middle, whole = np.median(values), not (values % 1).any()
    if whole and (120 < middle < 270 if quantity == INDOOR else indoor is _TENTHS):
        return _TENTHS
    if 200 < middle < 360:
        return KELVIN
    if quantity == INDOOR:
        return FAHRENHEIT if 50 < middle < 110 else CELSIUS
    too_warm = np.quantile(values, 0.9) > (50 if quantity == OUTDOOR else 80)
    return FAHRENHEIT if indoor is FAHRENHEIT or too_warm else CELSIUS


def _power_unit(quantity: str, header: str, values: Floats, high: float, context: Context) -> Scale | None:
    """A house's heating takes over 100 W when it runs, and at most a few tens of kW."""
    name = words(header)
    small, large = WATT, KILOWATT
    counts_up = _only_counts_up(values, context.span_s)
    if counts_up or (high and "power" not in name and _ENERGY.search(name)):
        meter = counts_up or _is_meter(header, values, WATT_HOUR.factor, context.span_s)
        if meter and context.span_s:
            high = float(np.diff(values).clip(min=0).sum()) * 3600 / context.span_s
        elif context.step_s and re.search("energ|generated", name):
            high *= 3600 / context.step_s
        else:  # a "consumption" may be a rate or an amount
            return None
        small, large = counted_as(WATT_HOUR, meter), counted_as(KILOWATT_HOUR, meter)
    return small if high > 100 else large if high <= (40 if quantity == HEAT else 20) else None


def _unit_from_values(quantity: str, header: str, values: Floats, context: Context) -> Scale | None:
    """The only unit in which a house could give these values."""
    measure, sizes = QUANTITIES[quantity].measure, np.abs(values[np.abs(values) > 1e-6])
    high = float(np.quantile(sizes, 0.98)) if len(sizes) else 0.0
    if measure == "temperature":
        return _temperature_unit(quantity, values, context.indoor)
    if measure == "power":
        return _power_unit(quantity, header, values, high, context)
    if measure == "share":
        return SHARE if high <= 1.05 else PERCENT if np.isin(values, (0, 100)).all() else None
    if measure == "humidity":
        return FRACTION if high <= 1.05 else RELATIVE
    if measure == "speed":
        if re.search("freq|drehzahl|toeren", words(header)) or high > 100:
            return HERTZ
        if high <= 1.05:
            return SHARE
        return PERCENT if high > 10 and context.max_hz is None else HERTZ
    if measure == "price":
        return PER_KWH if np.median(np.abs(values)) < 1 and high < 3 else None
    return KW_M2 if measure == "sun" and 0.02 < high < 1.5 else CANONICAL[measure]


def _contradicted(quantity: str, unit: Scale, values: Floats, indoor: Scale | None) -> Scale | None:
    """The unit of values that cannot be in the one that their header claims."""
    middle = float(np.median(values))
    if unit is CELSIUS and (other := _temperature_unit(quantity, values, indoor)) in (KELVIN, _TENTHS):
        return other if other is KELVIN or quantity == INDOOR or values.max() > 60 else None
    if (
        unit is CELSIUS
        and 55 < middle < 85
        and (quantity == OUTDOOR or (quantity == INDOOR and values.min() > 45))
    ):
        return FAHRENHEIT
    running = values[values > 0]
    if unit is SHARE and len(running) and np.median(running) > 5 and np.quantile(running, 0.98) <= 100:
        return PERCENT
    if unit is PERCENT and (running % 1).any() and running.max() <= 1:  # a spreadsheet's percent format
        return SHARE
    return WATT if unit is KILOWATT and len(running) and np.quantile(running, 0.9) > 500 else None


def settle_unit(
    quantity: str, canonical: str, header: str, values: Floats, stated: Scale | None, context: Context
) -> tuple[Scale, bool]:
    """The unit of the known `values`, and whether the user should hear that it was inferred."""
    measure = QUANTITIES[quantity].measure
    if not len(values):
        return stated or CANONICAL[measure], False
    if stated:
        other = _contradicted(quantity, stated, values, context.indoor)
        if other is WATT and _only_counts_up(values, context.span_s):  # "kW" was written for kWh
            other = counted_as(KILOWATT_HOUR, meter=True)
        return other or stated, other is not None
    if measure == "price" and np.isin(values, range(5)).all():
        raise UnsettledError(
            f"{quoted(header)} holds only small whole numbers, like a meter's register; if they are prices, "
            f"give --units {canonical}=EUR/kWh"
        )
    unit = _unit_from_values(quantity, header, values, context)
    if unit is None:
        raise UnsettledError(
            f"{quoted(header)} states no unit, and its values (up to {values.max():g}) fit several; "
            f"give --units {canonical}=UNIT, with {SPELLINGS[measure]}"
        )
    evident = unit in (SHARE, DBA, HERTZ, RELATIVE) or not values.any()
    if unit is CELSIUS:  # 20 indoors is nothing else, and the other sensors of a file will match it
        evident = quantity == INDOOR or context.indoor is CELSIUS
    if unit is W_M2:
        evident = float(np.quantile(values, 0.98)) > 50
    return unit, not evident


def complete_unit(unit: Scale, header: str, values: Floats, context: Context) -> Scale:
    """Settle what a unit's name leaves open: how an energy is counted, and which frequency is full speed."""
    if unit.kind == "amount":
        return counted_as(unit, _is_meter(header, values, unit.factor, context.span_s))
    if unit is not HERTZ:
        return unit
    highest, max_hz = values.max(initial=0), context.max_hz
    if max_hz is None:
        raise UnsettledError(
            f"{quoted(header)} reaches {highest:g}, but does not say what full speed is; "
            "give that as --max-hz to read it as modulation"
        )
    if len(values) and np.quantile(values, 0.98) > 1.05 * max_hz:
        raise InputError(f"{quoted(header)} reaches {highest:g}, which is more than --max-hz {max_hz:g}")
    return Scale(f"Hz of {max_hz:g}", 1 / max_hz)
