"""From a file's columns to canonical signals, with the account of each."""

from dataclasses import dataclass, field

import numpy as np

from quietheat.sources.tables import catalogue, quantities
from quietheat.sources.tables.choosing import Choice, choose_columns
from quietheat.sources.tables.options import ReadOptions
from quietheat.sources.tables.quantities import Context, Unit
from quietheat.sources.tables.signals import Column, Signal, make_signal, without_sentinels
from quietheat.sources.tables.table import ColumnReport
from quietheat.sources.tables.wording import quoted
from quietheat.units import Floats

_DEAR_PER_KWH = 5


@dataclass
class Converted:
    reports: list[ColumnReport]
    signals: dict[str, list[Signal]] = field(default_factory=dict)
    """For each canonical column, the signals that add up to it."""
    found: set[str] = field(default_factory=set)
    """The names given to --column that this file has a header for."""


@dataclass
class _Converter:
    """Takes the indoor temperature first, since its unit says what the outdoor one is in."""

    preamble: str
    options: ReadOptions
    warnings: list[str]
    indoor: Unit | None = None

    def unit(self, canonical: str, column: Column, known: Floats, main: Unit | None) -> Unit:
        """The flag's, else the file's, else that of the main column of a sum, else what the values allow."""
        quantity, header, options = str(catalogue.quantity_of(canonical)), quoted(column.header), self.options
        if given := options.units.get(canonical, options.units.get(quantity)):
            return quantities.complete_unit(
                quantities.given_unit(quantity, canonical, given), column.header, known, options.max_hz
            )
        stated = quantities.stated_unit(quantity, column.header, column.numbers.unit, self.preamble)
        if main and not stated:
            return main
        timeline = column.timeline
        step_s = timeline.cadence.step_s if timeline.cadence else None
        context = Context(self.indoor, step_s, timeline.end_s - timeline.unix_s[0], options.max_hz)
        named, inferred = quantities.settle_unit(quantity, canonical, column.header, known, stated, context)
        unit = quantities.complete_unit(named, column.header, known, options.max_hz)
        if inferred:
            why = "cannot be in the unit it states" if stated else "states no unit"
            self.warnings.append(
                f"{header} {why}, and is read as {unit.name}; --units {canonical}=UNIT overrides that"
            )
        elif unit.kind == "meter":
            self.warnings.append(
                f"{header} keeps rising, and is read as {unit.name}; "
                f"--units {canonical}={named.name}/interval overrides that"
            )
        elif quantity == catalogue.PRICE and len(known) and np.median(known) * unit.factor > _DEAR_PER_KWH:
            self.warnings.append(
                f"{header} is about {np.median(known) * unit.factor:.3g} per kWh; if that is in cents or "
                f"per MWh, give --units {canonical}=ct/kWh or EUR/MWh"
            )
        return unit

    def convert(self, choice: Choice, parts: list[Column]) -> tuple[list[Signal], list[Unit]]:
        """A signal and its unit in the file for each part."""
        canonical, quantity = choice.canonical, str(catalogue.quantity_of(choice.canonical))
        signals: list[Signal] = []
        units: list[Unit] = []
        for part in parts:
            values = without_sentinels(part, quantity, self.options, self.warnings)
            units.append(self.unit(canonical, part, values[~np.isnan(values)], units[0] if units else None))
            signals.append(make_signal(part, values, quantity, units[-1], self.options, self.warnings))
        if quantity == catalogue.INDOOR:
            self.indoor = units[0]
        headers = ", ".join(quoted(part.header) for part in parts)
        if choice.caveat:
            self.warnings.append(f"{headers} {choice.caveat}; --column {canonical}=HEADER picks another")
        if len(parts) > 1 and not choice.asked:
            self.warnings.append(
                f"{canonical} is the whole unit, so it is the sum of {headers}; "
                f"--column {canonical}=HEADER picks one alone"
            )
        return signals, units


def convert_columns(
    columns: dict[str, Column | None],
    file_name: str,
    preamble: str,
    options: ReadOptions,
    warnings: list[str],
) -> Converted:
    """`columns` has None for a header whose cells were not worth parsing."""
    headers, parsed = list(columns), list(columns.values())
    empty = {index for index, each in enumerate(parsed) if not each or np.isnan(each.numbers.values).all()}
    choices = choose_columns(headers, empty, file_name, options.columns, warnings)
    done = Converted([ColumnReport(each, None, choices.reasons.get(k, "")) for k, each in enumerate(headers)])
    converter = _Converter(preamble, options, warnings)
    for choice in choices.chosen:
        canonical, main = choice.canonical, choice.parts[0]
        parts = [column for index in choice.parts if (column := parsed[index])]
        try:
            done.signals[canonical], units = converter.convert(choice, parts)
        except quantities.UnsettledUnitError as error:
            if choice.asked or canonical in options.units:
                raise
            warnings.append(f"{canonical} is left out: {error}")
            done.reports[main] = ColumnReport(headers[main], None, f"{canonical}, but its scale is unknown")
            continue
        if choice.asked:
            done.found.add(canonical)
            if main in empty:
                warnings.append(f"{quoted(headers[main])} holds no numbers")
        for index, unit in zip(choice.parts, units, strict=True):
            note = unit.name if index == main else f"{unit.name}, added"
            done.reports[index] = ColumnReport(headers[index], canonical, note)
    return done
