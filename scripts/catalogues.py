"""Brings the catalogues in app/quietheat/languages up to date with the code. New entries are left empty.

python scripts/catalogues.py
"""

import ast
import json
import re
from html.parser import HTMLParser
from pathlib import Path

from babel.messages.catalog import Catalog
from babel.messages.pofile import read_po, write_po

from quietheat.acoustics.rules import RULES
from quietheat.bridge.profile import SHIPPED, load_profile
from quietheat.commissioning.questions import QUESTIONS
from quietheat.languages import LANGUAGES
from quietheat.service.schemas.warnings import CATALOGUE

PACKAGE = Path(__file__).parents[1] / "app" / "quietheat"
HEADER = "# quietheat's pages for owners. Translated by a language model; no native speaker has checked it."
_TEXT = r'("(?:[^"\\\n]|\\.)*")'
_CALL = re.compile(rf"\b(?:t|tr)\({_TEXT}|\btn\({_TEXT}, {_TEXT}")


class _Page(HTMLParser):
    def __init__(self):
        super().__init__()
        self.texts = []

    def handle_starttag(self, tag, attributes):
        self.texts += [value for name, value in attributes if name in ("aria-label", "placeholder")]

    def handle_data(self, data):
        if re.search("[a-z]", data) and data != "quietheat":
            self.texts.append(" ".join(data.split()))


def _in_file(path):
    if path.suffix == ".py":
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            name = isinstance(node, ast.Call) and getattr(node.func, "id", None)
            if name in ("tr", "trn", "marked") and isinstance(node.args[0], ast.Constant):
                yield (node.args[0].value, node.args[1].value) if name == "trn" else node.args[0].value
    elif path.suffix == ".html" and path.parent.name == "dashboard":
        page = _Page()
        page.feed(path.read_text("utf-8"))
        yield from page.texts
    elif path.suffix in (".js", ".j2"):
        for text, one, many in _CALL.findall(path.read_text("utf-8")):
            yield json.loads(text) if text else (json.loads(one), json.loads(many))


def _in_tables():
    """What is translated where it is shown."""
    yield from CATALOGUE.values()
    yield from (rule.where for rule in RULES.values())
    yield from (profile.set_up for profile in map(load_profile, SHIPPED) if profile.has_addresses)
    for question in (each for each in QUESTIONS if each.asked):
        yield question.plain
        yield question.text * (not question.plain or question.plain_if is not type(question).plain_if)
        yield from (words for value, words in question.choices.items() if question.name != "lever")


def messages():
    """Each English text, or its singular and plural."""
    found = [text for path in sorted(PACKAGE.rglob("*.*")) for text in _in_file(path)]
    return [text for text in dict.fromkeys([*found, *_in_tables()]) if text]


def main():
    for language in LANGUAGES.keys() - {"en"}:
        path = PACKAGE / "languages" / f"{language}.po"
        with path.open("rb") as file:
            earlier = read_po(file)
        catalogue = Catalog(
            language, header_comment=HEADER, project="quietheat", version="0", fuzzy=False,
            creation_date=earlier.creation_date, revision_date=earlier.creation_date,
            msgid_bugs_address="-", last_translator="A language model", language_team="none",
        )  # fmt: skip
        for text in messages():
            kept = earlier.get(text)
            catalogue.add(text, kept.string if kept else None).flags.discard("python-format")
        with path.open("wb") as file:
            write_po(file, catalogue, width=0, no_location=True)
        print(
            f"{path.name}: {sum(not all(each.string or ['']) for each in catalogue if each.id)} to translate"
        )


if __name__ == "__main__":
    main()
