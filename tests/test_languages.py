"""The catalogues against the code."""

import re
from string import Formatter

import pytest

from quietheat.languages import LANGUAGES, catalogue, speaking, tr, trn
from scripts.catalogues import messages

OTHERS = sorted(LANGUAGES.keys() - {"en"})


def fields(text):
    return sorted((name, form) for _, name, form, _ in Formatter().parse(text) if name)


def digits(text):
    return sorted(re.findall(r"\d+", text))


@pytest.mark.parametrize("language", OTHERS)
def test_every_text_is_translated_with_its_fields_and_none_is_left_over(language):
    english = {text for each in messages() for text in (each if isinstance(each, tuple) else (each,))}
    translated = catalogue(language)
    assert english ^ translated.keys() == set(), "run scripts/catalogues.py, and fill in what is new"
    assert [text for text in english if fields(text) != fields(translated[text])] == []
    assert [text for text in english if digits(text) != digits(translated[text])] == []


def test_numbers_follow_the_language_and_a_users_text_is_left_alone():
    with speaking("de"):
        assert tr("Move it to {m:g} m.", m=8.5) == "Auf 8,5 m versetzen."
        assert [trn("{count} night", "{count} nights", count) for count in (1, 2)] == ["1 Nacht", "2 Nächte"]
        assert tr("No estimate could be made: {cause}", cause="{0} 1.5").endswith(": {0} 1.5")
    with speaking("xx"):
        assert tr("Move it to {m:g} m.", m=8.5) == "Move it to 8.5 m."
