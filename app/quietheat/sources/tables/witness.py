"""Values as a witness against their header: what no house, heat pump, sun, street or tariff could show."""

from collections.abc import Mapping

import numpy as np

from quietheat.sources.tables import catalogue
from quietheat.sources.tables.signals import Signal
from quietheat.units import DAY_S, Floats

# In the canonical unit: the range of a column's high values, whose they are, and the units to try below and above.
_ENERGY_UNITS = ("kW or kWh", "W or Wh")
_HIGHS = {
    catalogue.POWER: (0.05, 50, "a heat pump", *_ENERGY_UNITS),
    catalogue.HEAT: (0.1, 150, "a heat pump", *_ENERGY_UNITS),
    catalogue.BACKUP: (0.05, 50, "a heater", *_ENERGY_UNITS),
    catalogue.SOLAR: (5, 1500, "the sun", "kW/m2 or MJ/m2", "J/cm2 or J/m2"),
    catalogue.PRICE: (0.005, np.inf, "a tariff", "EUR/kWh", ""),
}
# Likewise for its median.
_MIDDLES = {
    catalogue.INDOOR: (3, 45, "a room", "C", "F or 0.1C"),
    catalogue.OUTDOOR: (-40, 40, "the weather", "C", "F or 0.1C"),
    catalogue.FLOW: (5, 80, "a heating circuit", "C", "F or 0.1C"),
    catalogue.RETURN: (5, 80, "a heating circuit", "C", "F or 0.1C"),
    catalogue.TANK: (5, 85, "a tank", "C", "F or 0.1C"),
    catalogue.PRICE: (-np.inf, 5, "a tariff in euros, pounds or dollars", "", "ct/kWh or EUR/MWh"),
    catalogue.NOISE: (12, 95, "a street", "dBA", "0.1dBA"),
}
_MOST_SHARE = 0.6
_COPS = (0.8, 12)


def is_running_mean(levels_dba: Floats) -> bool:
    """Whether levels are means since the start: the energy behind them never falls, and they settle."""
    levels_dba = levels_dba[~np.isnan(levels_dba)]
    if len(levels_dba) < 8:
        return False
    totals_db = levels_dba + 10 * np.log10(np.arange(1, len(levels_dba) + 1))
    first, *_, last = np.array_split(np.abs(np.diff(levels_dba)), 4)
    return bool(
        (np.maximum.accumulate(totals_db) - totals_db).max() <= 0.11 and first.mean() > 3 * last.mean()
    )


def is_switch(signal: Signal) -> bool:
    """Whether a flag is on for so long that it allows hot water or defrosts, rather than reports them."""
    known = ~np.isnan(signal.values)
    lengths_s = np.diff(np.append(signal.unix_s, signal.end_s))[known]
    return bool(
        lengths_s.sum() >= DAY_S / 2 and np.average(signal.values[known], weights=lengths_s) > _MOST_SHARE
    )


def _doubt_of_size(canonical: str, quantity: str, values: Floats) -> str | None:
    sizes = np.abs(values[np.abs(values) > 1e-9])
    high = float(np.quantile(sizes, 0.98)) if len(sizes) else np.nan
    for ranges, figure, verb in ((_HIGHS, high, "reaches"), (_MIDDLES, float(np.median(values)), "is about")):
        if quantity not in ranges:
            continue
        low, top, owner, *units = ranges[quantity]
        if figure < low or figure > top:
            return (
                f"{verb} {figure:.3g} as {canonical}, which is too {'small' if figure < low else 'large'} for "
                f"{owner}; if its unit is another, give --units {canonical}={units[figure > top]}"
            )
    return None


def doubt_of(canonical: str, signal: Signal) -> str | None:
    """What is hard to believe of a column that has been read, and the flag that settles it."""
    quantity, values = signal.quantity, signal.values[~np.isnan(signal.values)]
    if not len(values):
        return None
    changes = np.diff(values)
    if (
        quantity in (catalogue.HEAT, catalogue.POWER, catalogue.BACKUP)
        and (changes > 0).sum() >= 20
        and changes.min() >= 0
    ):
        return f"never falls; if it is a meter, give --units {canonical}=kWh/meter"
    if quantity == catalogue.NOISE and is_running_mean(values):
        return f"looks like a running mean since the start; --column {canonical}=HEADER picks each interval's level"
    span_s = signal.end_s - signal.unix_s[0]
    if quantity == catalogue.SOLAR and span_s < DAY_S / 2 and values.max() < 1500:  # it may be night
        return None
    if (
        quantity == catalogue.SOLAR
        and span_s < 3 * 3600 * len(values)
        and span_s >= DAY_S
        and values.min() > 50
    ):
        return f"never sets; if it is not the sun, leave it out with --column {canonical}="
    return _doubt_of_size(canonical, quantity, values)


def doubt_of_cop(
    columns: Mapping[str, Floats], tank_heat_kw: Floats | None, tank_power_kw: Floats | None
) -> list[str]:
    """A warning, if the table's heat and electricity cannot both be a heat pump's."""
    if catalogue.HEAT not in columns or catalogue.POWER not in columns:
        return []
    heat_kw = columns[catalogue.HEAT] + (0 if tank_heat_kw is None else np.nan_to_num(tank_heat_kw))
    power_kw = columns[catalogue.POWER] - (0 if tank_power_kw is None else np.nan_to_num(tank_power_kw))
    running = (heat_kw > 0) & (power_kw > 0)
    if not running.any() or _COPS[0] <= (cop := heat_kw[running].sum() / power_kw[running].sum()) <= _COPS[1]:
        return []
    return [
        f"{catalogue.HEAT} is {cop:.3g} times {catalogue.POWER}, which is no heat pump's COP; if they are "
        f"swapped, give --column {catalogue.HEAT}=HEADER and --column {catalogue.POWER}=HEADER, or else check --units"
    ]
