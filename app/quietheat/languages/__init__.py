"""The owner's languages. English is written in the code, and each other language is a gettext catalogue here.

``python scripts/catalogues.py`` brings the catalogues up to date with the code.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from importlib.resources import files
from string import Formatter
from typing import Any, Literal

Language = Literal["en", "de", "nl"]
LANGUAGES: Mapping[str, str] = {"en": "English", "de": "Deutsch", "nl": "Nederlands"}
"""Each by its own name. All have one plural, and all but English a decimal comma."""

_spoken = ContextVar("language", default="en")


def spoken() -> str:
    return _spoken.get()


@contextmanager
def speaking(language: str | None) -> Iterator[None]:
    """Within it, and in this thread or task alone, ``tr`` gives that language. An unknown one is English."""
    token = _spoken.set(language if language and language in LANGUAGES else "en")
    try:
        yield
    finally:
        _spoken.reset(token)


@cache
def catalogue(language: str) -> Mapping[str, str]:
    """From English to the language. A plural is an entry of its own."""
    if language == "en":
        return {}
    # Imported late: most runs speak English alone.
    from babel.messages.pofile import read_po

    found: dict[str, str] = {}
    with (files(__name__) / f"{language}.po").open("rb") as file:
        for message in read_po(file):
            forms = (
                (message.id, message.string or ())
                if message.pluralizable
                else ([message.id], [message.string])
            )
            if message.id and not message.fuzzy:
                found |= {str(english): str(text) for english, text in zip(*forms, strict=False) if text}
    return found


class _Numbers(Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        text = format(value, format_spec)
        return text.replace(".", ",") if isinstance(value, float) and spoken() != "en" else text


def tr(text: str, /, **values: object) -> str:
    """The text in the language that is spoken, with its {fields} filled in."""
    text = catalogue(spoken()).get(text, text)
    return _Numbers().format(text, **values) if values else text


def trn(one: str, many: str, count: int, /, **values: object) -> str:
    return tr(one if count == 1 else many, count=count, **values)


def marked(text: str) -> str:
    """Puts a constant into the catalogues, for ``tr`` to translate where it is shown."""
    return text


def figure(value: float, form: str) -> str:
    """A number alone, with a true minus sign."""
    return _Numbers().format_field(float(value), form).replace("-", "−")
