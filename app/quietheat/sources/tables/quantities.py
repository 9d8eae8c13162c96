"""Units, as flags and files spell them."""

import re
from dataclasses import dataclass, replace
from typing import Literal

from quietheat.errors import InputError
from quietheat.sources.tables.catalogue import QUANTITIES, Measure
from quietheat.sources.tables.meanings import is_canonical
from quietheat.sources.tables.names import inside_brackets, words
from quietheat.sources.tables.wording import quoted
from quietheat.units import ZERO_CELSIUS_K


@dataclass(frozen=True)
class Scale:
    """canonical = (value - zero) * factor; an amount is also divided by the hours it was gathered in."""

    name: str
    factor: float = 1.0
    zero: float = 0.0
    kind: Literal["level", "amount", "per interval", "meter"] = "level"
    """An "amount" is either of the last two; the values say which."""

    def times(self, factor: float) -> "Scale":
        """The unit that is `factor` of this one, as a tenth of a degree is 0.1."""
        return replace(
            self, name=f"{factor:g} {self.name}", factor=self.factor * factor, zero=self.zero / factor
        )


CELSIUS, FAHRENHEIT, KELVIN = Scale("°C"), Scale("°F", 5 / 9, 32), Scale("K", zero=ZERO_CELSIUS_K)
WATT, KILOWATT = Scale("W", 1e-3), Scale("kW")
SHARE, PERCENT, HERTZ = Scale("0..1"), Scale("%", 0.01), Scale("Hz")
WATT_HOUR, KILOWATT_HOUR = Scale("Wh", 1e-3, kind="amount"), Scale("kWh", kind="amount")
PER_KWH, W_M2, DBA = Scale("per kWh"), Scale("W/m²"), Scale("dB(A)")
KW_M2 = Scale("kW/m²", 1e3)
WORDS = Scale("words")
RELATIVE, FRACTION = Scale("%"), Scale("0..1", 100)
_CENTS = r"\b(pence|cts?|(euro)?cents?|centimes?|ore|øre|rp|rappen)\b|\b(p|c|gr)( per)?( k ?wh|$)|^value (inc|exc) vat$"

# Patterns are matched against lower-case words; the first that fits decides.
_TEMPERATURE = (
    (r"\b(deg)?f\b|fahrenheit", FAHRENHEIT), (r"\b(deg)?k\b|kelvin", KELVIN), (r"\b(deg)?c\b|celsius", CELSIUS),
)  # fmt: skip
_POWER = (
    (r"kwh\b|\bk wh\b|kilowatt ?hour", KILOWATT_HOUR),
    (r"\bmwh\b", Scale("MWh", 1e3, kind="amount")),
    (r"\bwh\b|watt ?(hour|stund)", WATT_HOUR),
    (r"\bgj\b", Scale("GJ", 1e3 / 3.6, kind="amount")),
    (r"\bmj\b", Scale("MJ", 1 / 3.6, kind="amount")),
    (r"kw\b|\bk w\b|kilowatt", KILOWATT),
    (r"\bw\b|\bwatts?\b", WATT),
    (r"\bbtu ?hr?\b", Scale("BTU/h", 0.000293071)),
)
_SHARES = (
    (r"\b(percent|pct)\b", PERCENT),
    (r"\b(share|0 1)\b", SHARE),
    (r"^s$|\b(secs?|seconds)$", Scale("seconds per interval", 1 / 3600, kind="per interval")),
    (r"^min$|\bminutes$", Scale("minutes per interval", 1 / 60, kind="per interval")),
)
_UNITS: dict[Measure, tuple[tuple[str, Scale], ...]] = {
    "temperature": _TEMPERATURE,
    "power": _POWER,
    "sun": (
        (r"\bkwh (per )?m ?2", Scale("kWh/m² per interval", 1e3, kind="per interval")),
        (r"\bwh (per )?m ?2", Scale("Wh/m² per interval", kind="per interval")),
        (r"\bj cm ?2", Scale("J/cm² per interval", 1e4 / 3600, kind="per interval")),
        (r"\bmj m ?2", Scale("MJ/m² per interval", 1e6 / 3600, kind="per interval")),
        (r"\bj m ?2", Scale("J/m² per interval", 1 / 3600, kind="per interval")),
        (r"\bkw (per )?m ?2", KW_M2),
        (r"\bw ?(per )?m ?2", W_M2),
    ),
    "speed": (*_SHARES, (r"\b(hz|rps|rpm)\b", HERTZ)),
    "share": _SHARES,
    "humidity": ((r"\b(percent|pct)\b", RELATIVE), (r"\b(share|0 1)\b", FRACTION)),
    "price": (
        (r"m ?whe?\b", Scale("per MWh", 1e-3)),
        (_CENTS, Scale("hundredths per kWh", 0.01)),
        (r"k ?wh\b", PER_KWH),
    ),
    "sound": ((r"\bdba?\b", DBA),),
    "word": (),
}
CANONICAL = {
    "temperature": CELSIUS, "sun": W_M2, "speed": SHARE, "share": SHARE, "power": KILOWATT,
    "price": PER_KWH, "sound": DBA, "humidity": RELATIVE,
}  # fmt: skip
SPELLINGS = {
    "temperature": "C, F or K", "sun": "W/m2, kW/m2, Wh/m2, kWh/m2, J/cm2 or MJ/m2", "speed": "share, %, Hz, s or min",
    "share": "share or %", "power": "W, kW, Wh or kWh", "price": "EUR/kWh, ct/kWh or EUR/MWh", "sound": "dBA",
    "humidity": "% or share", "word": "none, as the column holds words",
}  # fmt: skip
_FACTOR = re.compile(r"(0[.,]0{0,5}1|10{1,6}(?![\d.,]))\s*[*x×]?\s*(?=[^\d\s])|1/(10{1,6})\s|.*\D/(10{1,6})$")
_PRICE_UNIT = re.compile(r"(?i)(?:[€£$]|\b[^\W\d]{1,5}) ?(?:/| per | pro )[km]wh\b")
_BOPTEST_POWER = re.compile(r"rea[pq][a-z]+ y")


def _measure(quantity: str) -> Measure:
    return QUANTITIES[quantity].measure


def _scaled(unit: Scale, text: str) -> Scale:
    """With the power of ten in ``0.1 °C``, ``1/10 °C`` or ``°C/10``."""
    match = _FACTOR.match(text.strip())
    if not match or unit in (SHARE, FRACTION):
        return unit
    return unit.times(float(match[1].replace(",", ".")) if match[1] else 1 / int(match[2] or match[3]))


def unit_in(quantity: str, text: str) -> Scale | None:
    """The unit of this quantity that the text names. What stands in brackets counts first."""
    text = text[:2000].replace("%", " percent ").replace("¢", " cent ")
    text = re.sub(r"(?<=[a-z]{3})(?=(?:[CFKW]|Wh|Hz)$)", " ", text)  # powerW, tempF
    for part in (*inside_brackets(text), text):
        spaced = words(part if part is text else re.sub(r"^([\d.,]+)(?=[a-zA-Z])", r"\1 ", part))
        if part is text:  # in "P_el" and "F730 room" the first word is no unit
            spaced = re.sub(r"^[a-z] (?![km]wh|m ?2|cm ?2)", "", spaced)
        unit = next(
            (unit for pattern, unit in _UNITS[_measure(quantity)] if re.search(pattern, spaced)), None
        )
        if unit is PER_KWH and re.search(_CENTS, words(text)):
            continue
        if unit:
            return unit if part is text else _scaled(unit, part)
    return None


def given_unit(quantity: str, canonical: str, text: str) -> Scale:
    """What was given to --units. ``kWh/interval`` and ``kWh/meter`` say how an energy is counted."""
    unit = unit_in(quantity, f"({text})")
    if unit is None:
        raise InputError(
            f"--units {canonical}={quoted(text)} is unknown; it can be {SPELLINGS[_measure(quantity)]}"
        )
    if unit.kind == "amount" and (how := re.search("interval|meter", text.lower())):
        return counted_as(unit, meter=how[0] == "meter")
    return unit


def stated_unit(quantity: str, header: str, in_cells: str, preamble: str) -> Scale | None:
    """The unit that the header, the cells or, for an energy or a price, the title rows name."""
    is_tidy = is_canonical(header, quantity)
    if is_tidy and not re.search(r"[(\[]", header):
        return CANONICAL[_measure(quantity)]
    unit = unit_in(quantity, header) or unit_in(quantity, f"({in_cells})")
    if not unit and not is_tidy and _measure(quantity) == "price":
        titled = {unit_in(quantity, f"({each})") for each in _PRICE_UNIT.findall(preamble)}
        return titled.pop() if len(titled) == 1 else None
    if unit or _measure(quantity) != "power" or is_tidy:
        return unit or (CANONICAL[_measure(quantity)] if is_tidy else None)
    if _BOPTEST_POWER.fullmatch(words(header)):
        return WATT
    about_units = [
        line for line in preamble.splitlines() if re.search("(?i)values|units?|werte|einheit", line)
    ]
    return unit_in(quantity, " ".join(about_units))


def counted_as(unit: Scale, meter: bool) -> Scale:
    if meter:
        return Scale(f"{unit.name} on a meter", unit.factor, kind="meter")
    return Scale(f"{unit.name} per interval", unit.factor, kind="per interval")
