"""Which columns of a file make which canonical column."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from quietheat.sources.tables import catalogue, meanings, names, vocabulary
from quietheat.sources.tables.catalogue import BACKUP, HEAT, HOT_WATER, INDOOR, POWER, PRICE
from quietheat.sources.tables.meanings import Meaning, meaning_of
from quietheat.sources.tables.ranking import VAGUE, meanings_of, preference
from quietheat.sources.tables.signals import Column
from quietheat.sources.tables.wording import quoted

# What a heat pump logs, and an electricity meter does not.
_OF_A_UNIT = {
    catalogue.MODULATION, HEAT, catalogue.FLOW, catalogue.RETURN, catalogue.TANK, HOT_WATER, catalogue.DEFROST, BACKUP,
}  # fmt: skip


@dataclass(frozen=True)
class Choice:
    canonical: str
    parts: list[int]
    """The columns that add up to it; the first is the main one."""
    asked: bool = False
    """Whether the user named it."""
    caveat: str = ""
    includes_heaters: bool = False
    """Whether it is a meter that also counts the backup heaters."""


@dataclass
class Choices:
    chosen: list[Choice] = field(default_factory=list)
    reasons: dict[int, str] = field(default_factory=dict)
    """Why a column with a known name is unused."""


def asked_columns(wanted: str, headers: list[str], file_name: str) -> list[int] | None:
    """The columns of this file that ``HEADER``, ``A+B`` or ``FILE:HEADER`` names."""
    exact = [index for index, header in enumerate(headers) if header == wanted.strip()]
    if exact:
        return exact
    path, colon, rest = wanted.partition(":")
    if colon and re.split(r"[/\\]", path)[-1].strip() in (file_name, file_name.rpartition(".")[0]):
        wanted = rest
    parts = [names.find_header(part, headers) for part in wanted.split("+")]
    if None not in parts:
        return [index for index in parts if index is not None]
    whole = names.find_header(wanted, headers)
    return None if whole is None else [whole]


def may_be_needed(header: str, headers: Collection[str]) -> bool:
    """Whether a column is worth parsing. `headers` are those of the file that mean heat or power."""
    return bool(
        meaning_of(header)
        or VAGUE.fullmatch(names.bare_name(header))
        or any(meanings.completes_power(header, main) for main in headers)
    )


def _with_parts(choice: Choice, spare: dict[int, Column], main: str, has_share: bool) -> Choice:
    """The choice with the columns that make it the whole unit's, and no more than that."""
    tests = {POWER: meanings.completes_power}
    if has_share:  # the share then says which heat was the tank's
        tests[HEAT] = meanings.is_tank_part
    belongs = tests.get(choice.canonical)
    extras = [index for index, column in spare.items() if belongs and belongs(column.header, main)]
    with_heaters = choice.canonical == POWER and meanings.includes_heaters(main)
    return replace(choice, parts=[*choice.parts, *extras], includes_heaters=with_heaters)


def _best(
    canonical: str, rivals: dict[int, tuple[Column, Meaning]], choices: Choices, warnings: list[str]
) -> None:
    """Choose the one column that fits best, if there is one."""
    order = {index: preference(*rival) for index, rival in rivals.items()}
    best, *others = sorted(order, key=order.__getitem__)
    main, meaning = rivals[best]
    heaters = [
        index
        for index in others
        if canonical == BACKUP and meanings.is_other_heater(rivals[index][0].header, main.header)
    ]
    tied = [
        rivals[index][0].header
        for index in others
        if order[index] == order[best]
        and index not in heaters
        and not np.array_equal(rivals[index][0].numbers.values, main.numbers.values, equal_nan=True)
    ]
    if tied:
        choices.reasons |= dict.fromkeys(rivals, f"one of several that could be {canonical}")
        warnings.append(
            f"{canonical} could be {' or '.join(map(quoted, [main.header, *tied[:5]]))}, so it is "
            f"left out; choose with --column {canonical}=HEADER"
        )
        return
    choices.reasons |= dict.fromkeys(others, f"{quoted(main.header)} fits {canonical} better")
    choices.chosen.append(Choice(canonical, [best, *heaters[:1]], caveat=meaning.caveat))


def tank_pair(choice: Choice, columns: list[Column | None]) -> tuple[Column, Column] | None:
    """The columns that count the choice's quantity for heating and for hot water, if the file has both."""
    if choice.canonical not in (HEAT, POWER):
        return None
    filled = {index: column for index, column in enumerate(columns) if column and not column.is_empty}
    mains = [
        column
        for index, column in filled.items()
        if index in choice.parts
        or ((each := meaning_of(column.header)) and each.canonical == choice.canonical)
    ]
    pairs = ((main, other) for main in mains[:6] for other in filled.values())
    return next((pair for pair in pairs if meanings.is_tank_part(pair[1].header, pair[0].header)), None)


def _question_whole_house(choices: Choices, headers: list[str], title: str, warnings: list[str]) -> None:
    """Electricity that nothing in the file ties to a heat pump may be the whole house's."""
    power = next((each for each in choices.chosen if each.canonical == POWER and not each.asked), None)
    others = {catalogue.quantity_of(each.canonical) for each in choices.chosen}
    if power is None or others & _OF_A_UNIT:
        return
    header = headers[power.parts[0]]
    named = (vocabulary.OF_THE_UNIT.search(meanings.plain_name(each)) for each in (header, title))
    if meanings.is_canonical(header, POWER) or any(named):
        return
    spaced = (names.words(re.sub("(?<=[a-z])(?=[A-Z])", " ", each)) for each in headers)
    sign = next(
        (each for each, text in zip(headers, spaced, strict=True) if vocabulary.SUPPLIERS.search(text)), ""
    )
    if sign and INDOOR not in others:
        choices.chosen.remove(power)
        choices.reasons[power.parts[0]] = "taken for the whole house's"
        warnings.append(
            f"{POWER} is left out: in a file with {quoted(sign)}, {quoted(header)} is the whole house's electricity; "
            f"if it is the heat pump's alone, give --column {POWER}=HEADER"
        )
    elif sign or (
        INDOOR not in others and (PRICE in others or vocabulary.CONSUMPTION.search(names.words(header)))
    ):
        warnings.append(
            f"{quoted(header)} is read as the heat pump's {POWER}; if it is the whole house's, leave it out "
            f"with --column {POWER}="
        )


def choose_columns(
    columns: Mapping[str, Column | None],
    file_name: str,
    preamble: str,
    asked: Mapping[str, str],
    warnings: list[str],
) -> Choices:
    """What --column names, and for each other quantity the one column whose name fits best."""
    headers, choices = list(columns), Choices()
    for canonical, wanted in asked.items():
        if canonical != "time" and wanted.strip() and (parts := asked_columns(wanted, headers, file_name)):
            meaning = meaning_of(headers[parts[0]])
            caveat = meaning.caveat if meaning and meaning.canonical == canonical == catalogue.SOLAR else ""
            choices.chosen.append(Choice(canonical, parts, asked=True, caveat=caveat))
    taken = {index for choice in choices.chosen for index in choice.parts}
    free = {index: column for index, column in enumerate(columns.values()) if column and index not in taken}
    found = meanings_of(free, headers, file_name, preamble)
    exact = {catalogue.quantity_of(each.canonical) for each in found.values() if each.rank == 0}
    settled = {catalogue.quantity_of(canonical) for canonical in asked}
    rivals: dict[str, dict[int, tuple[Column, Meaning]]] = {}
    for index, meaning in found.items():
        if meaning.canonical in asked or (meaning.rank and meaning.canonical in settled):
            choices.reasons[index] = f"--column settles {meaning.canonical}"
        elif meaning.rank and free[index].is_empty:
            choices.reasons[index] = "holds no numbers" if free[index].numbers.unreadable else "empty"
        elif meaning.rank and meaning.canonical in exact:
            choices.reasons[index] = f"the file has {meaning.canonical} itself"
        else:
            rivals.setdefault(meaning.canonical, {})[index] = free[index], meaning
    for canonical, each in rivals.items():
        _best(canonical, each, choices, warnings)
    _question_whole_house(choices, headers, f"{file_name} {preamble}", warnings)
    has_share = any(choice.canonical == HOT_WATER for choice in choices.chosen)
    for index, meaning in found.items():
        if free[index].is_empty and meaning.rank and not {meaning.canonical} & {*rivals, *settled, *exact}:
            warnings += _vanished(free[index], meaning.canonical)
    spare = {index: column for index, column in free.items() if not column.is_empty}
    choices.chosen = [
        choice if choice.asked else _with_parts(choice, spare, headers[choice.parts[0]], has_share)
        for choice in sorted(choices.chosen, key=lambda choice: catalogue.column_order(choice.canonical))
    ]
    return choices


def _vanished(column: Column, canonical: str) -> list[str]:
    if catalogue.QUANTITIES[canonical].extra:
        return []
    holds = (
        f"holds text such as {quoted(column.numbers.example)}" if column.numbers.unreadable else "is empty"
    )
    return [
        f"{canonical} is left out: {quoted(column.header)} {holds}; --column {canonical}=HEADER picks another"
    ]
