"""Which columns of a file make which canonical column."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from quietheat.sources.tables import catalogue, names
from quietheat.sources.tables.wording import quoted

_VAGUE = re.compile("value|values|wert|waarde|valeur|state|temp|temperature|temperatur|temperatuur|column2")


@dataclass(frozen=True)
class Choice:
    canonical: str
    parts: list[int]
    """The columns that add up to it; the first is the main one."""
    asked: bool = False
    """Whether the user named it."""
    caveat: str = ""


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
    """Whether a column is worth parsing. `headers` are those of the file that mean power."""
    return bool(
        names.meaning_of(header)
        or _VAGUE.fullmatch(names.bare_name(header))
        or any(names.completes_power(header, main) for main in headers)
    )


def _meanings(headers: list[str], free: list[int], file_name: str) -> dict[int, names.Meaning]:
    meanings = {index: meaning for index in free if (meaning := names.meaning_of(headers[index]))}
    if len(headers) == 1 and free and not meanings and _VAGUE.fullmatch(names.bare_name(headers[0])):
        by_name = names.meaning_of(file_name.rpartition(".")[0] or file_name)
        if by_name:
            return {
                0: names.Meaning(
                    by_name.canonical, 1, f"is read as {by_name.canonical}, going by the file's name"
                )
            }
    return meanings


def choose_columns(
    headers: list[str],
    empty: Collection[int],
    file_name: str,
    columns: Mapping[str, str],
    warnings: list[str],
) -> Choices:
    """What --column names, and for each other quantity the one column whose name fits best."""
    choices = Choices()
    for canonical, wanted in columns.items():
        if canonical != "time" and wanted.strip() and (parts := asked_columns(wanted, headers, file_name)):
            meaning = names.meaning_of(headers[parts[0]])
            caveat = meaning.caveat if meaning and meaning.canonical == canonical == catalogue.SOLAR else ""
            choices.chosen.append(Choice(canonical, parts, asked=True, caveat=caveat))
    taken = {index for choice in choices.chosen for index in choice.parts}
    free = [index for index in range(len(headers)) if index not in taken]
    meanings = _meanings(headers, free, file_name)
    exact = {catalogue.quantity_of(each.canonical) for each in meanings.values() if each.rank == 0}
    settled = {catalogue.quantity_of(canonical) for canonical in columns}
    rivals: dict[str, list[int]] = {}
    for index, meaning in sorted(meanings.items(), key=lambda item: item[1].rank):
        if meaning.canonical in columns or (meaning.rank and meaning.canonical in settled):
            choices.reasons[index] = f"--column settles {meaning.canonical}"
        elif meaning.rank and index in empty:
            choices.reasons[index] = "empty"
        elif meaning.rank and meaning.canonical in exact:
            choices.reasons[index] = f"the file has {meaning.canonical} itself"
        else:
            rivals.setdefault(meaning.canonical, []).append(index)
    for canonical, (best, *others) in rivals.items():
        tied = [best, *(index for index in others if meanings[index].rank == meanings[best].rank)]
        choices.reasons |= dict.fromkeys(others, f"{quoted(headers[best])} fits {canonical} better")
        if len(tied) > 1:
            choices.reasons |= dict.fromkeys([best, *others], f"one of several that could be {canonical}")
            warnings.append(
                f"{canonical} could be {' or '.join(quoted(headers[index]) for index in tied[:6])}, so it is "
                f"left out; choose with --column {canonical}=HEADER"
            )
            continue
        extras = [index for index in free if index not in empty and canonical == catalogue.POWER]
        extras = [
            index
            for index in extras
            if index != best and names.completes_power(headers[index], headers[best])
        ]
        choices.chosen.append(Choice(canonical, [best, *extras], caveat=meanings[best].caveat))
    choices.chosen.sort(key=lambda choice: catalogue.column_order(choice.canonical))
    return choices
