"""The unit's own mode, from a column of words."""

from dataclasses import replace

import numpy as np

from quietheat.errors import InputError
from quietheat.sources.tables import names
from quietheat.sources.tables.catalogue import MODE, MODES
from quietheat.sources.tables.meanings import Meaning
from quietheat.sources.tables.numerals import State
from quietheat.sources.tables.signals import Column
from quietheat.sources.tables.wording import quoted

_WORDS = {State.HEATING: "heating", State.COOLING: "cooling", State.AWAY: "away", State.FAULT: "fault"}


def _coded(column: Column, header: str, rank: int, *, cooling_only: bool = False) -> Column:
    """Any other word, such as hot water or standby, is heating."""
    numbers = column.numbers
    codes = np.where(
        (numbers.states != State.NONE) | ~np.isnan(numbers.values), MODES.index("heating"), np.nan
    )
    if not cooling_only:
        codes[numbers.values == 0] = MODES.index("off")  # that word is read as a switch
    for state in (State.COOLING,) if cooling_only else _WORDS:
        codes[numbers.states == state] = MODES.index(_WORDS[state])
    return Column(header, replace(numbers, values=codes, unreadable=0), column.timeline, Meaning(MODE, rank))


def with_mode(column: Column) -> dict[str, Column]:
    """By header: the column as modes, if it is quietheat's own; else one beside it, if it ever says cooling.

    In a maker's column "off" mostly means that the compressor rests, and a fit needs those rows.
    """
    states, values = column.numbers.states, column.numbers.values
    own_words = np.isin(states, (State.NONE, *_WORDS)).all() and not np.nan_to_num(values).any()
    if names.words(column.header) == MODE and states.any() and own_words:
        return {column.header: _coded(column, column.header, 0)}
    if (states == State.COOLING).any():
        header = f"{column.header} = cooling"
        return {header: _coded(column, header, 2, cooling_only=True)}
    return {}


def as_named(parts: list[Column]) -> Column:
    """The column that was chosen as the mode, by its words or with --column."""
    column, *others = parts
    if others:
        raise InputError(f"--column {MODE} takes one header: words do not add up")
    if column.meaning and column.meaning.canonical == MODE:
        return column
    if not column.numbers.states.any():
        raise InputError(f"--column {MODE}: {quoted(column.header)} must hold words: {', '.join(MODES)}")
    return _coded(column, column.header, 0)
