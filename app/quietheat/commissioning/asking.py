"""Going through the questions: with flags, on a terminal, or with what a page has been given so far."""

import getpass
import re
import sys
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from quietheat.commissioning.answers import Answers
from quietheat.commissioning.places import Town
from quietheat.commissioning.question import Question
from quietheat.commissioning.questions import NO_CURVES, QUESTIONS
from quietheat.commissioning.readers import Known
from quietheat.commissioning.wiring import link_url
from quietheat.errors import InputError
from quietheat.languages import tr

_LAST_REQUIRED = max(index for index, question in enumerate(QUESTIONS) if question.default is None)
_SKIPPABLE = QUESTIONS[_LAST_REQUIRED + 1 :]
"""The end of the input leaves these open."""
# What a page offers as a list.
_EXAMPLES = {
    "heat_use": "As in 1500 m3 gas, 18000 kWh, 2000 l oil, 120 m2 1975 or 6 kW",
    "bridge": "Its make, as in Panasonic",
    "room_sensor": "unit for its own; or an entity, or an MQTT topic as in rooms/living#temperature",
}


class Gathered(dict[str, Any]):
    """The answers so far. One that is lacking, or could not be used, reads as None."""

    def __missing__(self, _: str) -> None:
        return None


@dataclass(frozen=True)
class Turn:
    """What came of one question."""

    question: Question
    applies: bool
    usual: str | None = None
    problem: str | None = None
    missing: bool = False


def _read(question: Question, text: str, known: Known) -> Any:
    if any("\ud800" <= letter <= "\udfff" for letter in text):  # how Python keeps bytes that are not UTF-8
        raise InputError("is not valid UTF-8 text")
    return question.reader(text, known) if text else None


def turns(
    given: Mapping[str, str], known: Gathered, ask: Callable[[Question], str | None] = lambda _: None
) -> Iterator[Turn]:
    """Fills ``known`` as it goes. ``ask`` may supply an answer that was not given."""
    for question in QUESTIONS:
        text, only = given.get(question.name), question.only
        if only and not (only.holds(known) or (text and only.or_if_given)):
            known[question.name] = None
            yield Turn(question, applies=False)
            continue
        usual = question.usual(known)
        if (text := text or ask(question) or usual) is None:
            yield Turn(question, True, missing=True)
            continue
        try:
            known[question.name] = _read(question, text, known)
        except InputError as error:
            yield Turn(question, True, usual, str(error))
        else:
            yield Turn(question, True, usual)


def understood(question: Question, known: Known) -> str:
    """What was made of an answer, where that is more than the answer itself."""
    value = known[question.name]
    if question.name == "heat_use" and value:
        return tr(
            "That is about {kw:.1f} kW at {outdoor:g} °C outdoors. quietheat learns the rest by itself.",
            kw=value,
            outdoor=known["design_outdoor_c"],
        )
    return tr("{town}. If another is meant, add its country after a comma.", town=value) * isinstance(
        value, Town
    )


def answers_of(known: Known) -> Answers:
    """Once every question has its answer. InputError for those that do not go together."""
    answers = Answers(**known)
    if isinstance(answers.street, str) and (answers.recording_column or answers.recording_timezone):
        raise InputError("--recording-column and --recording-timezone need a file as --street")
    if answers.command_lever == "quiet_level" and not answers.command_quiet_levels:
        raise InputError("--lever quiet_level needs --quiet-levels")
    if answers.price_entity and not link_url(known, "homeassistant"):
        raise InputError(tr("prices from Home Assistant need its address"))
    return answers


def collect(flags: Mapping[str, str | None], on_terminal: bool, expert: bool = False) -> Answers:
    """The flags' answers. If a required one is missing, a terminal is asked for those that are still open."""
    given = {name: text.strip() for name, text in flags.items() if text and text.strip()}
    if "price_per_kwh" in given:
        given.setdefault("tariff", "day-night" if "night_price_per_kwh" in given else "fixed")
    if "price_entity" in given:
        given.setdefault("tariff", "home-assistant")
    if "longitude" in given and "latitude" not in given:
        raise InputError("--longitude needs --latitude")
    missing = _missing(given, known := Gathered())
    if on_terminal and (missing or expert):
        known = Gathered()
        missing = _missing(given, known, _Terminal(given, known, expert))
    if missing:
        raise InputError(
            f"missing {', '.join(missing)}. See `quietheat init --help`, or run it on a terminal to be asked"
        )
    return answers_of(known)


def _missing(
    given: Mapping[str, str], known: Gathered, ask: Callable[[Question], str | None] = lambda _: None
) -> list[str]:
    missing: list[str] = []
    for turn in turns(given, known, ask):
        question, text = turn.question, given.get(turn.question.name)
        if turn.problem:
            shown = re.sub(
                r"(^|://)([^:/]*:(?!//)).*@", r"\1\2…@", text or turn.usual or ""
            )  # a URL's password
            raise InputError(f"{question.flag} {shown!r}: {turn.problem}")
        # A flag for the unit is no mistake beside a model: whether it is needed depends on the log.
        if text and not (turn.applies or missing or question.only in (None, NO_CURVES)):
            assert question.only
            raise InputError(f"{question.flag} is used only {question.only.words}")
        missing += [question.flag] * turn.missing
    return missing


class _Terminal:
    def __init__(self, given: Mapping[str, str], known: Known, expert: bool) -> None:
        self._given, self._known, self._expert, self._ended = given, known, expert, False
        if not expert:
            print(
                "An installer's questions are left out. `quietheat init --expert` asks them too.",
                file=sys.stderr,
            )

    def __call__(self, question: Question) -> str | None:
        known = self._known
        usual, plain = question.usual(known), question.for_an_owner(known)
        if question.in_place_of in self._given:
            return None
        if self._ended or not (question.asked and (plain or self._expert or usual is None)):
            return None
        while True:
            try:
                text = self._typed(question, usual, plain and not (self._expert and question.text)) or usual
            except EOFError:
                if question not in _SKIPPABLE:
                    raise InputError(
                        f"the input ended before {question.flag} was answered; nothing was written"
                    ) from None
                self._ended = True
                return None
            try:
                if text is None:
                    raise InputError("an answer is needed")
                value = _read(question, text, known)
            except InputError as error:
                print(
                    f"  Not usable: {str(error).rstrip('.')}{'.' * (not str(error).endswith('?'))}",
                    file=sys.stderr,
                )
                continue
            if words := understood(question, Gathered(known) | {question.name: value}):
                print(f"  {words}", file=sys.stderr)
            return text

    def _typed(self, question: Question, usual: str | None, plain: bool) -> str:
        prompt = question.text
        if plain:
            examples = _EXAMPLES.get(question.name) or ", ".join(question.choices)
            prompt = "\n  ".join(filter(None, (question.plain, question.hint(self._known), examples)))
        elif question.choices and not all(name in prompt for name in question.choices):
            prompt += f" ({', '.join(question.choices)})"
        prompt += ("" if usual is None else f" [{usual or 'leave out'}]") + ": "
        if question.secret:
            return getpass.getpass(prompt, sys.stderr).strip()
        print(prompt, end="", file=sys.stderr, flush=True)
        try:
            line = sys.stdin.readline()
        except UnicodeDecodeError:
            line = "\udc80"
        if not line:
            print(file=sys.stderr)
            raise EOFError
        return line.strip().strip("'\"")
