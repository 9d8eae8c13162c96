"""Spelling times, counts and users' own text in messages."""

import unicodedata

import numpy as np

_LONGEST_QUOTE = 100
_SPANS = (("d", 86400), ("h", 3600), ("min", 60))


def printable(text: str) -> str:
    """The text with control characters spelled out, so that it cannot steer a terminal."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)


def visible(text: str) -> str:
    """The text as it looks: without soft hyphens and their kin, and with single plain spaces."""
    return " ".join("".join(each for each in text if unicodedata.category(each) != "Cf").split())


def quoted(text: str) -> str:
    """A header or a cell, fit for a message."""
    return f"'{printable(text[:_LONGEST_QUOTE])}{'...' if len(text) > _LONGEST_QUOTE else ''}'"


def counted(number: int | np.integer, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def wall_time(seconds: float) -> str:
    return str(np.datetime64(round(seconds), "s")).replace("T", " ").removesuffix(":00")


def moment(unix_s: float) -> str:
    return f"{wall_time(unix_s)} UTC"


def duration(seconds: float) -> str:
    """In the largest unit that gives a whole number."""
    whole = round(seconds)
    return next((f"{whole // size} {unit}" for unit, size in _SPANS if whole % size == 0), f"{whole} s")
