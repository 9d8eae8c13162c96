"""What each of a file's columns may be, and which of two rivals is the likelier."""

import re

from quietheat.sources.tables.catalogue import FLOW, HEAT, NOISE, POWER, RETURN
from quietheat.sources.tables.meanings import Meaning, for_heating, meaning_of, plain_name
from quietheat.sources.tables.names import bare_name, words
from quietheat.sources.tables.signals import Column
from quietheat.sources.tables.witness import is_running_mean

VAGUE = re.compile("value|values|wert|waarde|valeur|state|temp|temperature|temperatur|temperatuur|column2")

_MEAN = re.compile(
    r"average|\bavg\b|\bmean\b|mittel|gemiddeld|moyenne|damped|gedampft|running|rolling|moving|cumul"
)
_TOTAL = re.compile("total|gesamt|totaal|overall")
_CIRCUIT = re.compile(r"zone|circuit|kreis|\bhk")
_DURATION = re.compile(r"(?<!\d)(\d{1,4}) ?(s|sec|m|min|h)\b")
_VOLUME = re.compile("^volume|durchfluss|flowrate")
_ON_A_HEAT_METER = {
    name: Meaning(HEAT, rank, "is taken for heat, as its meter counts water")
    for name, rank in (("power", 6), ("leistung", 6), ("energy", 7), ("energie", 7))
}


def meanings_of(
    columns: dict[int, Column], headers: list[str], file_name: str, preamble: str
) -> dict[int, Meaning]:
    """By each header and its neighbours; a lone column of values goes by the file's name or title."""
    metered = _ON_A_HEAT_METER if any(_VOLUME.search(bare_name(header)) for header in headers) else {}
    found = {
        index: meaning
        for index, column in columns.items()
        if (meaning := column.meaning or metered.get(bare_name(column.header)) or meaning_of(column.header))
    }
    filled = [index for index, column in columns.items() if not column.is_empty]
    if found or len(filled) != 1 or not VAGUE.fullmatch(bare_name(headers[filled[0]])):
        return found
    for source, text in (("name", file_name.rpartition(".")[0] or file_name), ("title", preamble)):
        if named := meaning_of(text):
            caveat = f"is read as {named.canonical}, going by the file's {source}"
            return {filled[0]: Meaning(named.canonical, 1, caveat)}
    return {}


def _interval_s(spaced: str) -> float:
    """How long a level is averaged for. ``LAeq_dt`` is the shortest, and one that does not say comes next."""
    if match := _DURATION.search(spaced):
        return int(match[1]) * {"s": 1, "m": 60, "h": 3600}[match[2][0]]
    return 0 if spaced.endswith(("dt", "dt db")) else 0.5


def preference(column: Column, meaning: Meaning) -> tuple[float, ...]:
    """Lowest first: the rank, and then what tells columns of one rank apart."""
    spaced, canonical = words(column.header), meaning.canonical
    averaged, total = bool(_MEAN.search(spaced)), bool(_TOTAL.search(spaced))
    if canonical == NOISE:
        running = averaged or total or is_running_mean(column.numbers.values)
        return meaning.rank, running, _interval_s(spaced), spaced[-1:].isdigit()
    # The house takes the heat for heating alone, and the meter sees all electricity.
    if canonical == HEAT:
        return meaning.rank, not for_heating(spaced), averaged
    if canonical == POWER:
        return meaning.rank, not total, averaged, "dhw" in plain_name(spaced)
    return meaning.rank, averaged, canonical in (FLOW, RETURN) and bool(_CIRCUIT.search(spaced))
