"""A design heat loss from what an owner knows. It may be a third out, which the first refits make good.

from fuel:  loss = (fuel · efficiency − hot water) / (24 h · degree days) · (20 °C − design outdoor)
from size:  loss = floor area · loss per m² of the year of building · (20 °C − design outdoor)
"""

import re
import unicodedata

from quietheat.commissioning.answers import DESIGN_INDOOR_C
from quietheat.errors import InputError
from quietheat.languages import tr

# Gross calorific values. Dutch gas has 9.8 kWh in a m³, and that of most other grids about 11.
_GAS_KWH_PER_M3, _DUTCH_GAS_KWH_PER_M3, _OIL_KWH_PER_L = 10.8, 9.8, 10.6
_BOILER_EFFICIENCY = 0.85
_HOT_WATER_KWH, _MOST_HOT_WATER_SHARE = 2000, 0.3
# W/m²K of floor, for a house built before that year and kept up in the usual way. Installers' rules of thumb.
_LOSS_BY_YEAR = ((1975, 3.2), (1995, 2.4), (2010, 1.8), (2200, 1.2))
_RANGE_KW = (1, 60)
_ANSWER = re.compile(
    r"(\d[\d.,' ]{0,12}?) ?(m3|m2|kwh|kw|l(?:it(?:re|er)s?)?)\b[a-zö ,]{0,20}(\d{4})?", re.ASCII
)


def _amount(text: str) -> float:
    """A year's fuel and a floor have no thousandths, so 1.500 and 1,500 are both 1500."""
    digits = re.sub(r"[' ]|(?<=\d)[.,](?=\d{3}(?!\d))", "", text).replace(",", ".")
    try:
        return float(digits)
    except ValueError:
        raise InputError(tr("must be a number")) from None


def heat_loss_kw(text: str, design_outdoor_c: float, degree_days: float, country: str | None) -> float:
    """From "1500 m3 gas", "18000 kWh", "2000 l oil", "120 m2 1975" or the loss itself, as "6 kW"."""
    found = _ANSWER.fullmatch(" ".join(unicodedata.normalize("NFKC", text).lower().split()))
    if not found:
        raise InputError(tr("write it as in 1500 m3 gas, 18000 kWh, 2000 l oil, 120 m2 1975 or 6 kW"))
    amount, unit, span_k = _amount(found[1]), found[2], DESIGN_INDOOR_C - design_outdoor_c
    if unit == "kw":
        loss_kw = amount
    elif unit == "m2":
        if not (found[3] and 1000 < int(found[3]) < _LOSS_BY_YEAR[-1][0]):
            raise InputError(tr("give the year of building too"))
        loss_kw = amount * next(loss for year, loss in _LOSS_BY_YEAR if int(found[3]) < year) * span_k / 1000
    else:
        per_m3 = _DUTCH_GAS_KWH_PER_M3 if country == "NL" else _GAS_KWH_PER_M3
        heat_kwh = _BOILER_EFFICIENCY * amount * {"m3": per_m3, "kwh": 1}.get(unit, _OIL_KWH_PER_L)
        heat_kwh -= min(_HOT_WATER_KWH, _MOST_HOT_WATER_SHARE * heat_kwh)
        loss_kw = heat_kwh / (24 * degree_days) * span_k
    if not _RANGE_KW[0] <= loss_kw <= _RANGE_KW[1]:
        raise InputError(
            tr("that would be a heat loss of {kw:.1f} kW, which is no house's: check the unit", kw=loss_kw)
        )
    return round(loss_kw, 1)
