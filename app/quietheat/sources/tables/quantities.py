"""The unit of a column: what a flag or the file says, else what the values leave no doubt about."""

import re
from dataclasses import dataclass
from typing import Literal

import numpy as np

from quietheat.errors import InputError
from quietheat.sources.tables.catalogue import HEAT, INDOOR, OUTDOOR, QUANTITIES, Measure
from quietheat.sources.tables.names import is_canonical, words
from quietheat.sources.tables.wording import quoted
from quietheat.units import ZERO_CELSIUS_K, Floats


class UnsettledUnitError(InputError):
    """The file leaves a column's unit open. The message names the flag that settles it."""


@dataclass(frozen=True)
class Unit:
    """canonical = (value - zero) * factor; an amount is also divided by the hours it was gathered in."""

    name: str
    factor: float = 1.0
    zero: float = 0.0
    kind: Literal["level", "amount", "per interval", "meter"] = "level"
    """An "amount" is either of the last two; the values say which."""


@dataclass(frozen=True)
class Context:
    """What the rest of the file says about a column's unit."""

    indoor: Unit | None
    step_s: float | None
    span_s: float
    max_hz: float | None


CELSIUS, FAHRENHEIT, KELVIN = Unit("°C"), Unit("°F", 5 / 9, 32), Unit("K", zero=ZERO_CELSIUS_K)
_WATT, _KILOWATT = Unit("W", 1e-3), Unit("kW")
_SHARE, _PERCENT, _HERTZ = Unit("0..1"), Unit("%", 0.01), Unit("Hz")
_WATT_HOUR, _KILOWATT_HOUR = Unit("Wh", 1e-3, kind="amount"), Unit("kWh", kind="amount")
_PER_KWH, _W_M2, _DBA = Unit("per kWh"), Unit("W/m²"), Unit("dB(A)")
_RELATIVE, _FRACTION = Unit("%"), Unit("0..1", 100)
_CENTS = r"\b(pence|cts?|(euro)?cents?|centimes?|ore|øre|rp|rappen)\b|\b(p|c|gr)( per)?( k ?wh|$)|^value (inc|exc) vat$"

# Patterns are matched against lower-case words; the first that fits decides.
_TEMPERATURE = (
    (r"\b(deg)?f\b|fahrenheit", FAHRENHEIT), (r"\b(deg)?k\b|kelvin", KELVIN), (r"\b(deg)?c\b|celsius", CELSIUS),
)  # fmt: skip
_POWER = (
    (r"kwh\b|\bk wh\b|kilowatt ?hour", _KILOWATT_HOUR),
    (r"\bmwh\b", Unit("MWh", 1e3, kind="amount")),
    (r"\bwh\b|watt ?(hour|stund)", _WATT_HOUR),
    (r"kw\b|\bk w\b|kilowatt", _KILOWATT),
    (r"\bw\b|\bwatts?\b", _WATT),
    (r"\bbtu ?hr?\b", Unit("BTU/h", 0.000293071)),
)
_SHARES = ((r"\b(percent|pct)\b", _PERCENT), (r"\b(share|0 1)\b", _SHARE))
_UNITS: dict[Measure, tuple[tuple[str, Unit], ...]] = {
    "temperature": _TEMPERATURE,
    "power": _POWER,
    "sun": (
        (r"\bkwh (per )?m ?2", Unit("kWh/m² per interval", 1e3, kind="per interval")),
        (r"\bwh (per )?m ?2", Unit("Wh/m² per interval", kind="per interval")),
        (r"\bj cm ?2", Unit("J/cm² per interval", 1e4 / 3600, kind="per interval")),
        (r"\bmj m ?2", Unit("MJ/m² per interval", 1e6 / 3600, kind="per interval")),
        (r"\bkw (per )?m ?2", Unit("kW/m²", 1e3)),
        (r"\bw ?(per )?m ?2", _W_M2),
    ),
    "speed": (*_SHARES, (r"\b(hz|rps|rpm)\b", _HERTZ)),
    "share": _SHARES,
    "humidity": ((r"\b(percent|pct)\b", _RELATIVE), (r"\b(share|0 1)\b", _FRACTION)),
    "price": (
        (r"m ?whe?\b", Unit("per MWh", 1e-3)),
        (_CENTS, Unit("hundredths per kWh", 0.01)),
        (r"k ?wh\b", _PER_KWH),
    ),
    "sound": ((r"\bdba?\b", _DBA),),
}
_CANONICAL = {
    "temperature": CELSIUS, "sun": _W_M2, "speed": _SHARE, "share": _SHARE, "power": _KILOWATT,
    "price": _PER_KWH, "sound": _DBA, "humidity": _RELATIVE,
}  # fmt: skip
_SPELLINGS = {
    "temperature": "C, F or K", "sun": "W/m2, kW/m2, Wh/m2, kWh/m2, J/cm2 or MJ/m2", "speed": "share, % or Hz",
    "share": "share or %", "power": "W, kW, Wh or kWh", "price": "EUR/kWh, ct/kWh or EUR/MWh", "sound": "dBA",
    "humidity": "% or share",
}  # fmt: skip
_BOPTEST_POWER = re.compile(r"rea[pq][a-z]+ y")
_ENERGY = re.compile("energ|generated|warmemenge|yield|meter|consum|conso|verbr")


def _measure(quantity: str) -> Measure:
    return QUANTITIES[quantity].measure


def unit_in(quantity: str, text: str) -> Unit | None:
    """The unit of this quantity that the text names. What stands in brackets counts first."""
    text = text[:2000].replace("%", " percent ").replace("¢", " cent ")
    text = re.sub(r"(?<=[a-z]{3})(?=(?:[CFKW]|Wh|Hz)$)", " ", text)  # powerW, tempF
    for part in (*re.findall(r"[(\[]([^()\[\]]*)", text), text):
        spaced = words(part)
        if part is text:  # in "P_el" and "F730 room" the first word is no unit
            spaced = re.sub(r"^[a-z] (?![km]wh|m ?2|cm ?2)", "", spaced)
        unit = next(
            (unit for pattern, unit in _UNITS[_measure(quantity)] if re.search(pattern, spaced)), None
        )
        if unit is _PER_KWH and re.search(_CENTS, words(text)):
            continue
        if unit:
            return unit
    return None


def given_unit(quantity: str, canonical: str, text: str) -> Unit:
    """What was given to --units. ``kWh/interval`` and ``kWh/meter`` say how an energy is counted."""
    unit = unit_in(quantity, f"({text})")
    if unit is None:
        raise InputError(
            f"--units {canonical}={quoted(text)} is unknown; it can be {_SPELLINGS[_measure(quantity)]}"
        )
    if unit.kind == "amount" and (how := re.search("interval|meter", text.lower())):
        return _counted_as(unit, meter=how[0] == "meter")
    return unit


def stated_unit(quantity: str, header: str, in_cells: str, preamble: str) -> Unit | None:
    """The unit that the header, the cells or, for an energy, the title rows name."""
    is_tidy = is_canonical(header, quantity)
    if is_tidy and not re.search(r"[(\[]", header):
        return _CANONICAL[_measure(quantity)]
    unit = unit_in(quantity, header) or unit_in(quantity, f"({in_cells})")
    if unit or _measure(quantity) != "power" or is_tidy:
        return unit or (_CANONICAL[_measure(quantity)] if is_tidy else None)
    if _BOPTEST_POWER.fullmatch(words(header)):
        return _WATT
    about_units = [
        line for line in preamble.splitlines() if re.search("(?i)values|units?|werte|einheit", line)
    ]
    return unit_in(quantity, " ".join(about_units))


def _counted_as(unit: Unit, meter: bool) -> Unit:
    if meter:
        return Unit(f"{unit.name} on a meter", unit.factor, kind="meter")
    return Unit(f"{unit.name} per interval", unit.factor, kind="per interval")


def _is_meter(values: Floats) -> bool:
    """A meter's readings only rise, but for resets; amounts per interval fall as often as they rise."""
    changes = np.diff(values)
    rises, falls = int((changes > 0).sum()), int((changes < 0).sum())
    if rises and not falls and values.min() > 10 * changes.max():
        return True
    return rises >= max(8, 4 * falls)


def _temperature_unit(quantity: str, values: Floats, indoor: Unit | None) -> Unit:
    middle = np.median(values)
    if 200 < middle < 350:
        return KELVIN
    if quantity == INDOOR:
        return FAHRENHEIT if 50 < middle < 110 else CELSIUS
    return (
        FAHRENHEIT
        if indoor is FAHRENHEIT or np.quantile(values, 0.9) > (50 if quantity == OUTDOOR else 80)
        else CELSIUS
    )


def _power_unit(quantity: str, header: str, values: Floats, high: float, context: Context) -> Unit | None:
    """A house's heating takes over 100 W when it runs, and at most a few tens of kW."""
    name = words(header)
    small, large = _WATT, _KILOWATT
    if high and "power" not in name and _ENERGY.search(name):
        meter = _is_meter(values)
        if meter and context.span_s:
            high = float(np.diff(values).clip(min=0).sum()) * 3600 / context.span_s
        elif context.step_s and re.search("energ|generated", name):
            high *= 3600 / context.step_s
        else:  # a "consumption" may be a rate or an amount
            return None
        small, large = _counted_as(_WATT_HOUR, meter), _counted_as(_KILOWATT_HOUR, meter)
    return small if high > 100 else large if high <= (40 if quantity == HEAT else 20) else None


def _unit_from_values(quantity: str, header: str, values: Floats, context: Context) -> Unit | None:
    """The only unit in which a house could give these values."""
    sizes = np.abs(values[np.abs(values) > 1e-6])
    high = float(np.quantile(sizes, 0.98)) if len(sizes) else 0.0
    if _measure(quantity) == "temperature":
        return _temperature_unit(quantity, values, context.indoor)
    if _measure(quantity) == "power":
        return _power_unit(quantity, header, values, high, context)
    if _measure(quantity) == "share":
        return _SHARE if high <= 1.05 else _PERCENT if np.isin(values, (0, 100)).all() else None
    if _measure(quantity) == "humidity":
        return _FRACTION if high <= 1.05 else _RELATIVE
    if _measure(quantity) == "speed":
        if re.search("freq|drehzahl|toeren", words(header)) or high > 100:
            return _HERTZ
        if high <= 1.05:
            return _SHARE
        return _PERCENT if high > 10 and context.max_hz is None else _HERTZ
    if _measure(quantity) == "price":
        return _PER_KWH if np.median(np.abs(values)) < 1 and high < 3 else None
    return _CANONICAL[_measure(quantity)]


def _contradicted(quantity: str, unit: Unit, values: Floats) -> Unit | None:
    """The unit of values that cannot be in the one that their header claims."""
    middle = float(np.median(values))
    if unit is CELSIUS and 200 < middle < 350:
        return KELVIN
    if (
        unit is CELSIUS
        and 55 < middle < 85
        and (quantity == OUTDOOR or (quantity == INDOOR and values.min() > 45))
    ):
        return FAHRENHEIT
    running = values[values > 0]
    if unit is _SHARE and len(running) and np.median(running) > 5 and np.quantile(running, 0.98) <= 100:
        return _PERCENT
    if unit is _PERCENT and (running % 1).any() and running.max() <= 1:  # a spreadsheet's percent format
        return _SHARE
    return _WATT if unit is _KILOWATT and len(running) and np.quantile(running, 0.9) > 500 else None


def settle_unit(
    quantity: str, canonical: str, header: str, values: Floats, stated: Unit | None, context: Context
) -> tuple[Unit, bool]:
    """The unit of the known `values`, and whether the user should hear that it was inferred."""
    if not len(values):
        return stated or _CANONICAL[_measure(quantity)], False
    if stated:
        other = _contradicted(quantity, stated, values)
        return other or stated, other is not None
    unit = _unit_from_values(quantity, header, values, context)
    if unit is None:
        raise UnsettledUnitError(
            f"{quoted(header)} states no unit, and its values (up to {values.max():g}) fit several; "
            f"give --units {canonical}=UNIT, with {_SPELLINGS[_measure(quantity)]}"
        )
    evident = unit in (_SHARE, _DBA, _HERTZ, _RELATIVE) or not values.any()
    if unit is CELSIUS:  # 20 indoors is nothing else, and the other sensors of a file will match it
        evident = quantity == INDOOR or context.indoor is CELSIUS
    if unit is _W_M2:
        evident = float(np.quantile(values, 0.98)) > 50
    return unit, not evident


def complete_unit(unit: Unit, header: str, values: Floats, max_hz: float | None) -> Unit:
    """Settle what a unit's name leaves open: how an energy is counted, and which frequency is full speed."""
    if unit.kind == "amount":
        return _counted_as(unit, _is_meter(values))
    if unit is not _HERTZ:
        return unit
    highest = values.max(initial=0)
    if max_hz is None:
        raise UnsettledUnitError(
            f"{quoted(header)} reaches {highest:g}, but does not say what full speed is; "
            "give that as --max-hz to read it as modulation"
        )
    if len(values) and np.quantile(values, 0.98) > 1.05 * max_hz:
        raise InputError(f"{quoted(header)} reaches {highest:g}, which is more than --max-hz {max_hz:g}")
    return Unit(f"Hz of {max_hz:g}", 1 / max_hz)
