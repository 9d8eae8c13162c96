"""Which header means which canonical column."""

import re
from dataclasses import dataclass
from functools import lru_cache

from quietheat.sources.tables import vocabulary
from quietheat.sources.tables.catalogue import (
    MODE,
    MODULATION,
    NOISE,
    QUANTITIES,
    quantity_of,
)
from quietheat.sources.tables.names import LONGEST_HEADER, bare_name, inside_brackets, outside_brackets, words

_BY_UNIT_RANK = 9


@dataclass(frozen=True)
class Meaning:
    canonical: str
    rank: int
    """Of several columns for one quantity the lowest is used. 0 is the canonical name itself."""
    caveat: str = ""


def plain_name(header: str) -> str:
    """The header as one word, with one name for hot water and one for the heat pump."""
    text = words(header)
    for word, others in vocabulary.SYNONYMS:
        text = re.sub(others, word, text)
    return text.replace(" ", "")


def _of_a_state(header: str, spaced: str) -> Meaning | None:
    """A flag, a valve or a count of seconds."""
    name = plain_name(outside_brackets(header) or bare_name(header))
    if vocabulary.RUNS.match(name) and re.search(r"\b(s|secs?|seconds|min|minutes)$", spaced):
        return Meaning(MODULATION, 3, vocabulary.RUN_TIME)
    state = next((canonical for canonical, pattern in vocabulary.STATES if re.search(pattern, name)), None)
    return (
        Meaning(state, 1)
        if state and not re.search(f"{vocabulary.DEGREES}|{vocabulary.WATTS}", spaced)
        else None
    )


def _by_rule(header: str, spaced: str) -> Meaning | None:
    bare, whole = bare_name(header), plain_name(header)
    if re.match(r"sensor\.", header):  # Home Assistant
        bare = bare.removeprefix("sensor")
    for rule in vocabulary.RULES:
        fits = re.fullmatch(rule.names, bare) or (
            re.search(rule.holds, whole) and re.search(rule.needs, spaced)
        )
        is_power = QUANTITIES[rule.canonical].measure == "power"
        if fits and not re.search(rule.unless, whole) and not (is_power and "%" in header):
            # A rate is read as it is, and so is preferred to an energy.
            is_energy = is_power and re.search(r"energ|\b[km]?wh$", spaced)
            return Meaning(rule.canonical, rule.rank + 2 * bool(is_energy), rule.caveat)
    for name, unit, unless in vocabulary.TELLING_UNITS:
        parts = (spaced, *map(words, inside_brackets(header[:LONGEST_HEADER])))
        if any(re.search(unit, part) for part in parts) and not re.search(unless, whole):
            return Meaning(name, _BY_UNIT_RANK, "is known by its unit alone")
    return None


@lru_cache(maxsize=4096)
def meaning_of(header: str) -> Meaning | None:
    """The canonical column that the header usually stands for."""
    spaced = words(header)
    for spelling in (spaced, outside_brackets(header)):
        # Any setting may be headed "mode". Only its cells can show that it is the unit's own.
        if quantity_of(canonical := spelling.replace(" ", "_")) not in (None, MODE):
            return Meaning(canonical, 0)
    if vocabulary.COMMANDED.search(spaced) or ("/" not in header and vocabulary.REGISTER.match(spaced)):
        return None
    if state := _of_a_state(header, spaced):
        return state
    if vocabulary.NOT_A_READING.search(spaced.replace("internal addition", "")):
        return None
    meaning = _by_rule(header, spaced)
    return None if meaning and meaning.canonical == NOISE and vocabulary.BAND.search(spaced) else meaning


def is_canonical(header: str, quantity: str) -> bool:
    """Whether the header is the quantity's own name, as in a tidy table."""
    meaning = meaning_of(header)
    return meaning is not None and meaning.rank == 0 and quantity_of(meaning.canonical) == quantity


def for_heating(header: str) -> bool:
    """Whether the column counts heating, and no hot water."""
    name = plain_name(header)
    return bool(vocabulary.HEATING.search(name)) and "dhw" not in name


def is_tank_part(header: str, main: str) -> bool:
    """Whether the column counts for hot water what `main` counts for heating."""
    for spelling in (outside_brackets, words):  # the purpose may stand in brackets, like a unit
        name, main_name = (plain_name(spelling(each)) for each in (header, main))
        if (
            for_heating(main_name)
            and vocabulary.HEATING.sub("", main_name) == name.replace("dhw", "") != name
        ):
            return True
    return False


def completes_power(header: str, main: str) -> bool:
    """Whether the column is electricity that the meter sees and the power column `main` leaves out."""
    compressor_alone = re.fullmatch("reapheapumy|(heatpump|compressor)(electric(al)?)?power", bare_name(main))
    auxiliary = vocabulary.AUXILIARY.search(bare_name(header)) and not vocabulary.NOT_A_READING.search(
        words(header)
    )
    return bool(compressor_alone and auxiliary) or is_tank_part(header, main)


def is_other_heater(header: str, main: str) -> bool:
    """Whether one of two backup columns is the heater in the flow, and the other that in the tank."""
    return bool(re.search(vocabulary.HEATERS[1], plain_name(header))) != bool(
        re.search(vocabulary.HEATERS[1], plain_name(main))
    )


def includes_heaters(header: str) -> bool:
    return bool(re.search(vocabulary.WHOLE_SYSTEM, plain_name(header)))
