"""From a file's columns to canonical signals, with the account of each."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from quietheat.sources.tables import catalogue, inferring, modes, quantities, witness
from quietheat.sources.tables.choosing import Choice, choose_columns, tank_pair
from quietheat.sources.tables.inferring import Context, UnsettledError
from quietheat.sources.tables.meanings import is_canonical
from quietheat.sources.tables.options import ReadOptions
from quietheat.sources.tables.quantities import Scale
from quietheat.sources.tables.registers import Part, joined_in_turns
from quietheat.sources.tables.signals import Column, Signal, make_signal, without_sentinels
from quietheat.sources.tables.table import ColumnReport
from quietheat.sources.tables.wording import quoted
from quietheat.units import Floats


@dataclass
class Converted:
    reports: list[ColumnReport]
    signals: dict[str, list[Signal]] = field(default_factory=dict)
    """For each canonical column, the signals that add up to it."""
    found: set[str] = field(default_factory=set)
    """The names given to --column that this file has a header for."""
    tank_signals: dict[str, list[Signal]] = field(default_factory=dict)
    """The heat and the electricity for hot water, where the file counts them apart."""


@dataclass
class _Converter:
    """Takes the indoor temperature first, since its unit says what the outdoor one is in."""

    preamble: str
    options: ReadOptions
    warnings: list[str]
    indoor: Scale | None = None

    def given_unit(self, canonical: str) -> str | None:
        return self.options.units.get(
            canonical, self.options.units.get(str(catalogue.quantity_of(canonical)))
        )

    def unit(self, canonical: str, column: Column, known: Floats, main: Scale | None) -> Scale:
        """The flag's, else the file's, else that of the main column of a sum, else what the values allow."""
        quantity, header, timeline = str(catalogue.quantity_of(canonical)), column.header, column.timeline
        step_s = timeline.cadence.step_s if timeline.cadence else None
        context = Context(self.indoor, step_s, timeline.end_s - timeline.unix_s[0], self.options.max_hz)
        given = self.given_unit(canonical)
        if given:
            stated: Scale | None = quantities.given_unit(quantity, canonical, given)
        else:
            stated = quantities.stated_unit(quantity, header, column.numbers.unit, self.preamble)
        if main and not stated:
            return main
        if (
            main and stated and stated.kind == "amount" and main.kind != "level"
        ):  # counted alike, even if idle
            return quantities.counted_as(stated, main.kind == "meter")
        if given and stated:
            return inferring.complete_unit(stated, header, known, context)
        named, inferred = inferring.settle_unit(quantity, canonical, header, known, stated, context)
        unit = inferring.complete_unit(named, header, known, context)
        if inferred:
            why = "cannot be in the unit it states" if stated else "states no unit"
            self.warnings.append(
                f"{quoted(header)} {why}, and is read as {unit.name}; --units {canonical}=UNIT overrides that"
            )
        elif unit.kind == "meter":
            self.warnings.append(
                f"{quoted(header)} keeps rising, and is read as {unit.name}; "
                f"--units {canonical}={named.name}/interval overrides that"
            )
        return unit

    def question(self, choice: Choice, header: str, signal: Signal) -> None:
        """Hear the values against the header, unless a flag has settled the matter."""
        canonical = choice.canonical
        is_flag = catalogue.QUANTITIES[signal.quantity].measure == "share"
        if (
            is_flag
            and not choice.asked
            and not is_canonical(header, signal.quantity)
            and witness.is_switch(signal)
        ):
            raise UnsettledError(
                f"{quoted(header)} is on most of the time, like a setting; if it does say what the unit is doing, "
                f"give --column {canonical}=HEADER"
            )
        if not self.given_unit(canonical) and (doubt := witness.doubt_of(canonical, signal)):
            self.warnings.append(f"{quoted(header)} {doubt}")

    def parts(self, canonical: str, columns: Sequence[Column]) -> list[Part]:
        """The columns of a sum, each with its unit; the first is the main one."""
        quantity = str(catalogue.quantity_of(canonical))
        parts: list[Part] = []
        for column in columns:
            values = without_sentinels(column, quantity, self.options, self.warnings)
            main = next((part.unit for part in parts if not part.column.is_empty), None)
            parts.append(Part(column, values, self.unit(canonical, column, values[~np.isnan(values)], main)))
        return parts

    def signal(self, quantity: str, part: Part) -> Signal:
        return make_signal(part.column, part.values, quantity, part.unit, self.options, self.warnings)

    def convert(self, choice: Choice, parts: list[Column]) -> tuple[list[Signal], list[Scale]]:
        """The signals that add up to the column, and each part's unit in the file."""
        canonical, quantity = choice.canonical, str(catalogue.quantity_of(choice.canonical))
        if quantity == catalogue.MODE:
            column, unit = modes.as_named(parts), quantities.WORDS
            return [self.signal(quantity, Part(column, column.numbers.values, unit))], [unit]
        read = self.parts(canonical, parts)
        signals = [self.signal(quantity, part) for part in joined_in_turns(read)]
        units = [part.unit for part in read]
        self.question(choice, parts[0].header, signals[0])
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


def _without_heaters(done: Converted, header: str, warnings: list[str]) -> None:
    """Take the backup heaters off a meter of the whole system, so that their electricity counts once."""
    heaters = [each for each in done.signals.get(catalogue.BACKUP, ()) if np.nansum(each.values)]
    if heaters and catalogue.POWER in done.signals:
        done.signals[catalogue.POWER] += [replace(each, taken_off=True) for each in heaters]
        warnings.append(
            f"{quoted(header)} includes {catalogue.BACKUP}, which is taken off {catalogue.POWER}; "
            f"--column {catalogue.POWER}=HEADER reads it as it is"
        )


def convert_columns(
    columns: dict[str, Column | None],
    file_name: str,
    preamble: str,
    options: ReadOptions,
    warnings: list[str],
) -> Converted:
    """`columns` has None for a header whose cells were not worth parsing."""
    headers, parsed = list(columns), list(columns.values())
    choices = choose_columns(columns, file_name, preamble, options.columns, warnings)
    done = Converted([ColumnReport(each, None, choices.reasons.get(k, "")) for k, each in enumerate(headers)])
    converter = _Converter(preamble, options, warnings)
    for choice in choices.chosen:
        canonical, main = choice.canonical, choice.parts[0]
        parts = [column for index in choice.parts if (column := parsed[index])]
        try:
            done.signals[canonical], units = converter.convert(choice, parts)
        except UnsettledError as error:
            if choice.asked or canonical in options.units:
                raise
            warnings.append(f"{canonical} is left out: {error}")
            done.reports[main] = ColumnReport(headers[main], None, f"{canonical}, but left out")
            continue
        if choice.asked:
            done.found.add(canonical)
            if all(part.is_empty for part in parts) and canonical != catalogue.MODE:
                warnings.append(
                    f"{quoted(headers[main])} holds no numbers; --column {canonical}=HEADER picks another"
                )
        for index, unit in zip(choice.parts, units, strict=True):
            note = unit.name if index == main else f"{unit.name}, added"
            done.reports[index] = ColumnReport(headers[index], canonical, note)
    unheard = replace(converter, warnings=[])  # these columns are in no table
    for choice in choices.chosen:
        if pair := tank_pair(choice, parsed):
            with suppress(UnsettledError):
                tank = unheard.parts(choice.canonical, pair)[1]
                done.tank_signals[choice.canonical] = [unheard.signal(choice.canonical, tank)]
        if choice.includes_heaters:
            _without_heaters(done, headers[choice.parts[0]], warnings)
    return done
