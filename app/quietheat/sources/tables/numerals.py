"""Numbers as people and spreadsheets spell them."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from quietheat.units import Bools, Floats, Ints

_NUMBER = re.compile(
    r"(?P<before>[€£$]?) ?(?P<digits>[+-]?(?:\d{1,3}(?:[ ']\d{3})+(?:[.,]\d+)?|[.,]?\d[\d.,]*)(?:e[+-]?\d+)?)"
    r" ?(?P<after>%|°? ?[cfk]|°|deg ?[cf]|[km]?wh?|w/m2|hz|db ?\(?a?\)?|(?:[€£$p]|ct|eur|gbp)(?:/[km]wh)?)?"
)
_SIMPLE = {mark: re.compile(rf"-?[0-9]{{1,20}}(?:[{mark}][0-9]{{1,20}})?") for mark in ".,"}
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
}
_ACCOUNTANTS_MINUS = re.compile(r"^\(([\d.,]+)\)$|^([\d.,]+)-$")
_OTHER_MARK = {".": ",", ",": "."}
_RESPELLED = str.maketrans({"−": "-", "–": "-", "’": "'", "º": "°"})
_LONGEST_NUMBER = 60
_SWITCH = {"on": 1.0, "true": 1.0, "off": 0.0, "false": 0.0, "ein": 1.0, "aus": 0.0, "yes": 1.0, "no": 0.0}
_WATTS = {"w": 1.0, "kw": 1e3, "wh": 1.0, "kwh": 1e3, "mwh": 1e6}
_NO_READING = re.compile(r"[-—?.]*|nan?|n/[ae]|n\.a\.|null|none|unavailable|unknown|#n/a")


class State(IntEnum):
    """What a cell says, if it holds a word."""

    NONE, OTHER, HOT_WATER, DEFROST, FAULT, HEATING, COOLING, AWAY = range(8)


_STATES = {
    State.HOT_WATER: re.compile(
        r"((domestic)?hotwater|dhw|tank|(warm|brauch)wasser|ww|ecs|tapwater|varmvatten)"
        "(heating|charging|production|bereitung|ladung|betrieb|mode|active)?"
    ),
    State.DEFROST: re.compile("defrost.*|abtau.*|ontdooi.*|avfrostning|d.givrage"),
    State.FAULT: re.compile(
        ".*((?<!de)(?<!no)fault|invalid|ungültig|stale).*|bad.*|down|error|fehler|disabled"
    ),
    State.HEATING: re.compile("heating"),
    State.COOLING: re.compile("(active|space)?cool(ing)?(mode)?|k(ü|ue)hl(en|ung|betrieb)|koel(en|ing)|kyla"),
    State.AWAY: re.compile("away"),
}


@dataclass(frozen=True)
class Numbers:
    """The cells of one column."""

    values: Floats
    blank: Bools
    """Empty cells. In an on-change log they mean "no news", while "unavailable" ends the last value."""
    states: NDArray[np.int8]
    unreadable: int = 0
    example: str = ""
    """The first unreadable cell."""
    unit: str = ""
    """A unit written in the cells themselves."""

    def at(self, rows: Ints) -> "Numbers":
        return replace(self, values=self.values[rows], blank=self.blank[rows], states=self.states[rows])

    @staticmethod
    def joined(pieces: list["Numbers"]) -> "Numbers":
        unit = next((piece.unit for piece in pieces if piece.unit), "")
        return Numbers(
            np.concatenate([piece.values * _ratio(piece.unit, unit) for piece in pieces]),
            np.concatenate([piece.blank for piece in pieces]),
            np.concatenate([piece.states for piece in pieces]),
            sum(piece.unreadable for piece in pieces),
            next((piece.example for piece in pieces if piece.example), ""),
            unit,
        )


def _ratio(unit: str, first: str) -> float:
    """Dashboards write 850 W and 1.2 kW in one column, which is read in the first unit that it shows."""
    return _WATTS[unit] / _WATTS[first] if unit in _WATTS and first in _WATTS else 1.0


def _plain(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell[: _LONGEST_NUMBER + 1].translate(_RESPELLED)).strip().lower()


def _match(cell: str) -> re.Match[str] | None:
    if len(cell) > _LONGEST_NUMBER:
        return None
    text = _plain(cell)
    if text.endswith((")", "-")):
        text = _ACCOUNTANTS_MINUS.sub(r"-\1\2", text)
    return _NUMBER.fullmatch(text)


def parse_number(cell: str, decimal: str) -> tuple[float, str]:
    """The value, or NaN, and any unit beside it. `decimal` settles only 1,234 and 1.234."""
    if simple := _SIMPLE[decimal].fullmatch(cell):
        return float(simple[0].replace(",", ".")), ""
    match = _match(cell.strip())
    if not match:
        return math.nan, ""
    digits = match["digits"].replace(" ", "").replace("'", "")
    for mark in (_OTHER_MARK[decimal], decimal):
        if _GROUPED[mark].fullmatch(digits) and (mark != decimal or len(re.findall("[.,]", digits)) > 1):
            digits = digits.replace(mark, "")
            break
    try:
        return float(digits.replace(",", ".")), match["after"] or match["before"]
    except ValueError:
        return math.nan, ""


def is_number(cell: str) -> bool:
    return not math.isnan(parse_number(cell, ".")[0])


def find_decimal(cells: Iterable[str], separator: str) -> tuple[str, str | None]:
    """The decimal mark; and, if no cell settles it, one that could be read either way."""
    votes: Counter[str] = Counter()
    doubtful = None
    for cell in cells:
        match = _match(cell) if "." in cell or "," in cell else None
        marks = re.findall("[.,]", match["digits"]) if match else []
        if not match or not marks or not is_number(cell):
            continue
        if len(marks) == 1 and _GROUPED[marks[0]].fullmatch(match["digits"]):
            doubtful = doubtful or cell
        else:
            votes[_OTHER_MARK[marks[-1]] if marks.count(marks[-1]) > 1 else marks[-1]] += 1
            if votes.total() >= 200:
                break
    if votes or doubtful is None:
        return ("," if votes[","] > votes["."] else "."), None
    if separator == ",":
        return ".", doubtful if "," in doubtful else None
    return ("," if "," in doubtful else "."), doubtful


def parse_numbers(cells: "pd.Series[float] | pd.Series[str]", decimal: str) -> Numbers:
    """A column as the CSV parser left it: numbers already, or text."""
    if cells.dtype.kind in "fiub":
        values = cells.to_numpy(dtype=float)
        infinite = np.isinf(values)
        return Numbers(
            np.where(infinite, np.nan, values),
            np.isnan(values),
            np.zeros(len(values), dtype=np.int8),
            int(infinite.sum()),
            "inf" if infinite.any() else "",
        )
    codes, distinct = pd.factorize(cells.to_numpy(dtype=object))
    texts = [*map(str, distinct), ""]  # an empty cell has the code -1
    parsed = np.full(len(texts), np.nan)
    states = np.zeros(len(texts), dtype=np.int8)
    unit = ""
    for index, text in enumerate(texts):
        value, beside = parse_number(text, decimal)
        if math.isfinite(value):
            parsed[index], unit = value * _ratio(beside, unit), unit or beside
        elif (word := _plain(text)) in _SWITCH:
            parsed[index] = _SWITCH[word]
        elif not _NO_READING.fullmatch(word):
            word = re.sub(r"[\W_]", "", word)
            states[index] = next(
                (state for state, form in _STATES.items() if form.fullmatch(word)), State.OTHER
            )
    blank = np.array([not text.strip() for text in texts])
    faults = codes[states[codes] > 0]
    example = texts[faults[0]] if len(faults) else ""
    return Numbers(parsed[codes], blank[codes], states[codes], len(faults), example, unit)
