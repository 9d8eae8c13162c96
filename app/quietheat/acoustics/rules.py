"""Presets for the noise rules of five countries: planning aids, not legal advice.

The figures come from guidance pages, decisions and open calculators, not from the statutes' full text.
"""

from collections.abc import Iterator, Mapping

from quietheat.acoustics.periods import Window
from quietheat.acoustics.rule_kinds import (
    BackgroundRule,
    DeclaredRule,
    EmergenceRule,
    LevelRule,
    Period,
    Rule,
)
from quietheat.errors import InputError

__all__ = ["RULES", "Rule", "find_rule"]

_Presets = Iterator[tuple[str, Rule]]
_ALWAYS = Window.parse("00-24")
_BARRIER = "any barrier that was counted is solid, has no gaps, and reaches 1 m past both edges of the unit"
_TONE = "the unit is no more tonal or impulsive than the surcharge allows for"
_GERMAN_AREAS = (  # key, name, day, night, whether rest hours apply
    ("spa", "spa or hospital area", 45, 35, True),
    ("wr", "purely residential area (WR)", 50, 35, True),
    ("wa", "general residential area (WA)", 55, 40, True),
    ("mi", "mixed, village or core area (MI, MD, MK)", 60, 45, False),
    ("mu", "urban area (MU)", 63, 45, False),
    ("ge", "commercial area (GE)", 65, 50, False),
    ("gi", "industrial area (GI)", 70, 70, False),
)


def _british() -> _Presets:
    for key, title, limit_db, background_dba, quantity in (
        ("uk-mcs020a", "England, MCS 020 a), 2025", 37, float("-inf"), "the unit alone"),
        (
            "uk-mcs020",
            "United Kingdom, MCS 020, before 2025",
            42,
            40,
            "the unit plus a nominal background of 40 dB",
        ),
    ):
        rule = DeclaredRule(
            title=title,
            where="1 m outside the neighbour's nearest door or window of a habitable room",
            quantity=f"Level calculated from the declared sound power: {quantity}",
            note="A test for installing without planning permission. A quiet schedule does not change it.",
            conditions=(
                "the test applies here: England, Wales, Scotland and Northern Ireland each have their own order",
                "the sound power is the declared one, not that of a low-noise mode",
                "every wall within 1 m was counted; with more than two, or two and a roof, the unit fails",
                _BARRIER,
            ),
            periods=(Period("at any time", _ALWAYS, limit_db, "sample"),),
            background_dba=background_dba,
            decimals=1,
        )
        yield key, rule
    for suffix, aim, limit_db in (
        ("", "low impact", 0),
        ("-plus5", "up to the onset of adverse impact", 5),
        ("-minus10", "10 dB under the background", -10),
    ):
        comparison = BackgroundRule(
            title=f"United Kingdom, BS 4142, {aim}",
            where="outside the neighbour's dwelling",
            quantity="Rating level minus background, for each hour by day and quarter-hour at night",
            note="BS 4142 is a judgement in context, with no pass mark. Its background is LA90: "
            "street levels given as LAeq flatter the result.",
            conditions=(
                "the street's levels are LA90, recorded at that dwelling with the unit off",
                _TONE,
                _BARRIER,
            ),
            periods=(
                Period("day", Window.parse("07-23"), limit_db, "hour"),
                Period("night", Window.parse("23-07"), limit_db, "quarter-hour"),
            ),
            default_tone_db=2,
        )
        yield f"uk-bs4142{suffix}", comparison


def _german() -> _Presets:
    shared = (
        "The limits shown are 6 dB under the area's, so that other installations need not be surveyed. "
        "Missing them does not by itself break the area's limit."
    )
    sole = "The limits shown are the area's own. They hold for all installations together."
    for key, area, day_db, night_db, rest_hours in _GERMAN_AREAS:
        for suffix, aim, under_db, note in (
            ("", "limit − 6 dB", 6, shared),
            ("-full", "full limit", 0, sole),
        ):
            rule = LevelRule(
                title=f"Germany, TA Lärm, {area}, {aim}",
                where="0.5 m outside the middle of the neighbour's worst-affected open window",
                quantity="Rating level over the 16 hours of the day, and in the loudest clock hour at night",
                note=note,
                conditions=(
                    "the neighbour's plot is in this kind of area, and the sound power is the unit's maximum",
                    "every wall within 3 m was counted, and a canopy or two walls under 5 m apart as a corner",
                    _TONE,
                    _BARRIER,
                ),
                walls_within_m=3,
                periods=(
                    Period("day", Window.parse("06-22"), day_db - under_db),
                    Period("night", Window.parse("22-06"), night_db - under_db, "hour"),
                ),
                default_tone_db=3,
                decimals=0,
                rest_hours=rest_hours,
            )
            yield f"de-{key}{suffix}", rule


def _dutch() -> _Presets:
    for suffix, aim, day_db in (("", "with a quiet setting at night", 45), ("-base", "base rule", 40)):
        rule = LevelRule(
            title=f"Netherlands, Bbl, {aim}",
            where="the plot boundary, 1.5 m high; for flats, the neighbour's openable window or door",
            quantity="The unit's level while it runs, plus up to 5 dB if it is tonal",
            note="45 dB by day needs a quiet setting from 19:00 to 07:00. The official test may be made at "
            "the unit's top speed, so ask whether a schedule counts as that setting.",
            conditions=(
                "the distance is that to the plot boundary, or for a flat to the neighbour's window or door",
                *(["the unit has a quiet setting from 19:00 to 07:00"] if day_db > 40 else []),
                _TONE,
                _BARRIER,
            ),
            periods=(
                Period("day", Window.parse("07-19"), day_db, "sample"),
                Period("night", Window.parse("19-07"), 40, "sample"),
            ),
        )
        yield f"nl-bbl{suffix}", rule


def _swiss() -> _Presets:
    for number, numeral in enumerate(("I", "II", "III", "IV"), start=1):
        for suffix, aim, above_db in (("", "planning value", 0), ("-immission", "immission limit", 5)):
            day_db = 45 + 5 * number + above_db
            rule = LevelRule(
                title=f"Switzerland, LSV annex 6, sensitivity level {numeral}, {aim}",
                where="the middle of the open window of a noise-sensitive room",
                quantity="Rating level of each 12-hour period, with K1 of 5 dB by day and 10 dB at night",
                note="New units must meet the planning value. Level II is the usual residential class.",
                conditions=(f"the neighbour's plot has sensitivity level {numeral}", _TONE, _BARRIER),
                periods=(
                    Period("day", Window.parse("07-19"), day_db, surcharge_db=5),
                    Period("night", Window.parse("19-07"), day_db - 10, surcharge_db=10),
                ),
                default_tone_db=2,
            )
            yield f"ch-es{number}{suffix}", rule


_FRENCH = EmergenceRule(
    title="France, Code de la santé publique, emergence",
    where="at the neighbour's; for a house, the boundary",
    quantity="Level with the unit minus level without, over the running time of each day and night",
    note="No allowance is taken for short running, and totals up to 30 dB are not rated. The indoor octave "
    "limits are not checked. The figures bind businesses; the trade applies them to homes too.",
    conditions=("the street's levels are LAeq, recorded there with the unit off", _BARRIER),
    periods=(Period("day", Window.parse("07-22"), 5), Period("night", Window.parse("22-07"), 3)),
    threshold_dba=30,
)

RULES: Mapping[str, Rule] = dict([*_british(), *_german(), *_dutch(), *_swiss(), ("fr-emergence", _FRENCH)])


def find_rule(name: str) -> Rule:
    """The preset of that name, or an error that lists them."""
    if name not in RULES:
        raise InputError(f"no noise rule is called {name!r}; choose from {', '.join(RULES)}")
    return RULES[name]
