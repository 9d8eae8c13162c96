"""The questions of ``quietheat init``. Each is also a flag; this one table gives both."""

import re
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, get_args

from quietheat.acoustics.profiles import TYPICAL
from quietheat.acoustics.propagation import BARRIERS_DB, USUAL_ABOVE_LABEL_DB
from quietheat.acoustics.rules import RULES
from quietheat.bridge.profile import SHIPPED
from quietheat.building.templates import EMITTERS
from quietheat.commissioning import readers as read
from quietheat.commissioning.answers import FLOW_HEADROOM_K, Answers, Tariff
from quietheat.commissioning.readers import Known, Reader, choice, number
from quietheat.control.site import Lever
from quietheat.errors import InputError
from quietheat.sources.feeds.solar_settings import MAX_SOLAR_KW


@dataclass(frozen=True)
class Condition:
    words: str
    holds: Callable[[Known], bool]
    or_if_given: bool = False
    """Whether a flag counts even where the question is not put."""


@dataclass(frozen=True)
class Question:
    name: str
    metavar: str
    text: str
    reader: Reader
    default: str | None = None
    """None if an answer is required, and "" if it may stay open."""
    only: Condition | None = None
    asked: bool = True
    """False for what few installers know: that is a flag alone."""

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")


def _tariff_is(*names: str) -> Condition:
    return Condition(f"with --tariff {' or '.join(names)}", lambda known: known.get("tariff") in names)


_NO_MODEL = Condition("without --model", lambda known: not known["model"])
_NO_CURVES = Condition(
    "where the model lacks the unit's curves", lambda known: not known["model"] or known["model"].needs_curves
)
_EMITTER = replace(_NO_CURVES, words="where the model lacks the unit's curves or its water", or_if_given=True)
_WEATHER = Condition("with --latitude", lambda known: known["latitude"] is not None)
_RULE = Condition("with a --rule", lambda known: known.get("rule", "") is not None)
_WALLS_AT_3M = Condition(
    "with a German --rule", lambda known: bool(known.get("rule")) and RULES[known["rule"]].walls_within_m == 3
)
_BARRIER = Condition("with a --barrier", lambda known: known["barrier"] != "none")
_BRIDGE = Condition("with --bridge", lambda known: bool(known["bridge"]))
_PANELS = Condition("with --solar-kw", lambda known: bool(known["solar_kw"]))
_MARKET = _tariff_is("energy-charts", "entsoe")
_KW = number(0.2, 500, "kW", "; is it in W?")
_MONEY = number(0, 1e5)

# fmt: off
SECTIONS: Mapping[str, tuple[Question, ...]] = {
    "Place": (
        Question("timezone", "ZONE", "Time zone, as in Europe/Berlin", read.timezone),
        Question("holidays", "COUNTRY", "Country of the public holidays, as in NL or DE-BY", read.country, ""),
        Question("latitude", "DEGREES", "Latitude, north positive. Giving it turns on the weather feed, which "
                 "sends the place to Open-Meteo", number(-90, 90, "°"), ""),
        Question("longitude", "DEGREES", "Longitude, east positive", number(-180, 180, "°"), only=_WEATHER),
    ),
    "House": (
        Question("model", "FILE", "A model from `quietheat identify`, in place of the heat loss", read.model, "",
                 asked=False),
        Question("heat_loss_kw", "KW", "Design heat loss at 20 °C indoors, kW", _KW, only=_NO_MODEL),
        Question("design_outdoor_c", "°C", "Design outdoor temperature, °C", number(-50, 10, "°C")),
        Question("emitter", "KIND", "What heats the rooms: floor or radiators", choice(EMITTERS), only=_EMITTER),
        Question("min_c", "°C", "Lowest comfortable room temperature, °C", number(5, 30, "°C"), "20"),
        Question("max_c", "°C", "Highest that preheating may take it to, °C", read.upper_bound_c, "24"),
    ),
    "Heat pump": (
        Question("unit_kw", "KW", "Heat output at full speed: A7/W35 for a floor, A7/W45 for radiators, kW", _KW,
                 only=_NO_CURVES),
        Question("unit_design_kw", "KW", "Heat output at full speed in design conditions, if known, kW",
                 read.unit_design_kw, "", only=_NO_CURVES),
        Question("cop", "N", "COP at full speed, likewise at A7/W35 or A7/W45, if known", number(1, 8), "",
                 only=_NO_CURVES),
        Question("min_modulation", "SHARE", "Lowest speed it runs at, as in 0.3 or 30 %; 1 if it is on or off",
                 read.modulation, "0.3"),
        Question("sound_power_dba", "DB", "Sound power L_WA, dB(A): the datasheet's maximum, or else the energy "
                 "label's. Not the night mode's, and not a sound pressure",
                 number(35, 100, "dB(A)", "; is it a sound pressure?")),
        Question("sound_figure", "WHICH", "Which figure that is: maximum, or label (full speed is then taken "
                 f"as {USUAL_ABOVE_LABEL_DB:g} dB louder)", choice(("maximum", "label"))),
        Question("min_sound_power_dba", "DB", "Sound power at the lowest speed, if known",
                 read.least_sound_power_dba, "", asked=False),
    ),
    "Neighbour": (
        Question("distance_m", "M", "Straight distance from the unit to the neighbour's window, or to where the "
                 "rule measures, m", number(0.1, 1000, "m")),
        Question("walls", "N", "Walls within 1 m of the unit: 0, 1, or 2 for a corner. German rules count those "
                 "within 3 m", read.walls),
        Question("barrier", "KIND", f"What hides the unit from there: {', '.join(BARRIERS_DB)}",
                 choice(BARRIERS_DB), "none"),
        Question("rule", "NAME", "Legal rule: none, uk-mcs020a, de-wa, nl-bbl, ch-es2, fr-emergence, or another "
                 "from `quietheat assess --list-rules`", read.rule),
        Question("tone_db", "DB", "The rule's surcharge for a tonal unit, if not the usual one",
                 number(0, 10, "dB"), "", only=_RULE, asked=False),
        Question("recording_column", "HEADER", "The recording's column of levels, if it is not recognised",
                 read.as_typed, "", asked=False),
        Question("recording_timezone", "ZONE", "The recording's clock, if it is not the site's",
                 read.recording_clock, "", asked=False),
        Question("street", "NAME|FILE", f"The street: a recording's file, or a typical one: {', '.join(TYPICAL)}",
                 read.street),
    ),
    "Tariff": (
        Question("tariff", "KIND", "Tariff: fixed or day-night, or a feed: energy-charts, entsoe or octopus",
                 choice(get_args(Tariff))),
        Question("price_per_kwh", "MONEY", "Price of a kWh (by day), with fees and tax, as in 0.32", _MONEY,
                 only=_tariff_is("fixed", "day-night")),
        Question("night_price_per_kwh", "MONEY", "Price of a kWh at night", _MONEY, only=_tariff_is("day-night")),
        Question("night_hours", "FROM-TO", "Hours of the night rate", read.window, "22:00-07:00",
                 only=_tariff_is("day-night")),
        Question("bidding_zone", "ZONE", "Bidding zone, as in DE-LU, NL or SE3", read.bidding_zone, only=_MARKET),
        Question("fee_per_kwh", "MONEY", "Grid fees and levies on a kWh, before tax", _MONEY, only=_MARKET),
        Question("tax_percent", "%", "Tax on top, per cent", read.tax_percent, only=_MARKET),
        Question("exchange_rate", "N", "Your currency for one euro", number(0.001, 1e5), "1", only=_MARKET),
        Question("octopus_product", "CODE", "Product, as in AGILE-24-10-01", read.octopus_product,
                 only=_tariff_is("octopus")),
        Question("octopus_region", "LETTER", "Region: the last letter of the tariff code", read.octopus_region,
                 only=_tariff_is("octopus")),
    ),
    "What the rule turns on": (
        Question("walls_within_3m", "N", "Walls within 3 m, if more: 1, or 2 for a corner, a canopy, or a place "
                 "between walls under 5 m apart", read.walls_within_3m, "", only=_WALLS_AT_3M),
        Question("barrier_closed", "YES|NO", "Is the barrier free of gaps, and does it reach 1 m past both edges of "
                 "the unit? If not, it counts for nothing", read.yes_or_no, "", only=_BARRIER),
    ),
    "Control": (
        Question("bridge", "PROFILE", "With no BMS, the unit's profile for `quietheat bridge`, whose file is then "
                 f"written too: {', '.join(SHIPPED)}", choice(SHIPPED), ""),
        Question("bridge_url", "URL", "Where the unit is, as in mqtt://127.0.0.1:1883 or modbus://HOST",
                 read.bridge_url, "", only=_BRIDGE),
        Question("lever", "NAME", "What is written to the unit, if not modulation or the profile's choice. Best "
                 "first: flow_temp, curve_offset, power_cap, room_setpoint, quiet_level, sg_ready",
                 choice(get_args(Lever)), ""),
        Question("quiet_levels", "SHARES", "The highest speed at each of the unit's quiet levels, as in "
                 "1,0.75,0.55,0.4; or none", read.quiet_levels, ""),
        Question("design_flow_c", "°C", "Flow temperature needed at the design outdoor temperature, if not 35 for a "
                 "floor or 45 for radiators, °C", number(26, 75, "°C"), ""),
        Question("max_flow_c", "°C", f"Highest flow temperature to ask for, if not {FLOW_HEADROOM_K} K above that, °C",
                 read.max_flow_c, ""),
        Question("tank_l", "LITRES", "The hot-water tank's volume, to have its runs planned too, L", read.tank_l, ""),
        Question("bedtime", "TIME", "The neighbour's bedtime, from which the unit stands still for as long as the "
                 "house allows; or none", read.bedtime, "23:00", asked=False),
    ),
    "Solar panels": (
        Question("solar_kw", "KW", "Peak power of solar panels, kW",
                 number(0.1, MAX_SOLAR_KW, "kW", "; is it in W?"), "", only=_WEATHER),
        Question("solar_azimuth", "DIRECTION", "Where they face: south-west, or degrees clockwise from north",
                 read.azimuth, "south", only=_PANELS),
        Question("solar_tilt", "DEGREES", "Their tilt from the horizontal", number(0, 90, "°"), "35", only=_PANELS),
        Question("export_price_per_kwh", "MONEY", "What an exported kWh earns", _MONEY, "0", only=_PANELS),
    ),
}
# fmt: on
QUESTIONS = tuple(question for section in SECTIONS.values() for question in section)
_LAST_REQUIRED = max(index for index, question in enumerate(QUESTIONS) if question.default is None)
_SKIPPABLE = QUESTIONS[_LAST_REQUIRED + 1 :]
"""The end of the input leaves these open."""


def collect(flags: Mapping[str, str | None], on_terminal: bool) -> Answers:
    """The flags' answers. If a required one is missing, a terminal is asked for all that are still open."""
    given = {name: text.strip() for name, text in flags.items() if text and text.strip()}
    if "price_per_kwh" in given:
        given.setdefault("tariff", "day-night" if "night_price_per_kwh" in given else "fixed")
    if "longitude" in given and "latitude" not in given:
        raise InputError("--longitude needs --latitude")
    known, missing = _go_through(given, ask=False)
    if missing and on_terminal:
        known, missing = _go_through(given, ask=True)
    if missing:
        flags_missing = ", ".join(question.flag for question in missing)
        raise InputError(
            f"missing {flags_missing}. See `quietheat init --help`, or run it on a terminal to be asked"
        )
    answers = Answers(**known)
    if isinstance(answers.street, str) and (answers.recording_column or answers.recording_timezone):
        raise InputError("--recording-column and --recording-timezone need a file as --street")
    if answers.command_lever == "quiet_level" and not answers.command_quiet_levels:
        raise InputError("--lever quiet_level needs --quiet-levels")
    return answers


def _go_through(given: Mapping[str, str], ask: bool) -> tuple[dict[str, Any], list[Question]]:
    known: dict[str, Any] = {}
    missing: list[Question] = []
    for question in QUESTIONS:
        text = given.get(question.name)
        if question.only and not (question.only.holds(known) or (text and question.only.or_if_given)):
            known[question.name] = None
            # A flag for the unit is no mistake beside a model: whether it is needed depends on the log.
            if text and not missing and question.only is not _NO_CURVES:
                raise InputError(f"{question.flag} is used only {question.only.words}")
        elif text is None and ask and question.asked:
            try:
                known[question.name] = _ask(question, known)
            except EOFError:
                if question not in _SKIPPABLE:
                    ended = f"the input ended before {question.flag} was answered; nothing was written"
                    raise InputError(ended) from None
                known[question.name], ask = _read(question, question.default or "", known), False
        elif text is None and question.default is None:
            missing.append(question)
        else:
            text = text or question.default or ""
            try:
                known[question.name] = _read(question, text, known)
            except InputError as error:
                shown = re.sub(r"(://[^:/]*:).*@", r"\1…@", text)  # a URL's password
                raise InputError(f"{question.flag} {shown!r}: {error}") from error
    return known, missing


def _read(question: Question, text: str, known: Known) -> Any:
    if any("\ud800" <= letter <= "\udfff" for letter in text):  # how Python keeps bytes that are not UTF-8
        raise InputError("is not valid UTF-8 text")
    return question.reader(text, known) if text else None


def _ask(question: Question, known: Known) -> Any:
    suggestion = "" if question.default is None else f" [{question.default or 'leave out'}]"
    while True:
        print(f"{question.text}{suggestion}: ", end="", file=sys.stderr, flush=True)
        try:
            line = sys.stdin.readline()
        except UnicodeDecodeError:
            line = "\udc80"
        if not line:
            print(file=sys.stderr)
            raise EOFError
        text = line.strip().strip("'\"") or question.default
        try:
            if text is None:
                raise InputError("an answer is needed")
            return _read(question, text, known)
        except InputError as error:
            print(f"  Not usable: {error}.", file=sys.stderr)
