"""The package as a whole: its public names, its text files, and its docs."""

import re
from pathlib import Path

import pytest

import quietheat
from quietheat.errors import InputError
from quietheat.files import read_text, write_text

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_public_names():
    classes = [
        "Controller",
        "Decision",
        "Forecast",
        "InputError",
        "Observation",
        "QuietheatError",
        "Site",
        "State",
    ]
    released = [*classes, "load_model", "model_from_dict"]
    assert [getattr(quietheat, name).__name__ for name in quietheat.__all__] == released
    assert not hasattr(quietheat, "Task")


def test_the_python_examples_in_the_docs_run():
    examples = re.findall(r"```python\n(.*?)```", (ROOT / "docs/controller.md").read_text("utf-8"), re.DOTALL)
    names = {}
    assert len(examples) == 2
    for example in examples:
        exec(example, names)
        assert names["decision"].plan.indoor_temp_c.min() >= 20


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_in_the_docs_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#([^)]+)\)", page.read_text("utf-8")):
        headings = re.findall(r"(?m)^#+ (.*)", (page.parent / (target or page.name)).read_text("utf-8"))
        assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings], target
    assert page.name == "README.md" or f"docs/{page.name}" in PAGES[0].read_text("utf-8")


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_text_reads_the_same_however_it_was_saved(tmp_path, encoding):
    (tmp_path / "site.toml").write_bytes("# 20 °C\r\nmin_c = 20\r\n".encode(encoding))
    assert read_text(tmp_path / "site.toml", 1000) == "# 20 °C\nmin_c = 20\n"


def test_a_file_that_cannot_be_used_is_named(tmp_path):
    write_text(tmp_path / "new" / "model.json", "x" * 11)
    with pytest.raises(InputError, match=r"model\.json: larger than the limit of 10 bytes"):
        read_text(tmp_path / "new" / "model.json", 10)
    with pytest.raises(InputError, match="new: cannot be written"):
        write_text(tmp_path / "new", "x")
    assert [path.name for path in (tmp_path / "new").iterdir()] == ["model.json"]
