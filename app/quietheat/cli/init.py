"""``quietheat init``: a site file and a first model, from what an installer knows."""

import inspect
import shlex
import shutil
import sys
import tomllib
from pathlib import Path
from typing import Annotated, Any

import typer
from pydantic import ValidationError

from quietheat import files
from quietheat.bridge.starter import bridge_file_text
from quietheat.building.model_file import save_model
from quietheat.commissioning.answers import Answers
from quietheat.commissioning.questions import SECTIONS, Question, collect
from quietheat.commissioning.site_text import adds_water, model_of, site_text
from quietheat.errors import ConfigError, InputError
from quietheat.service.problems import field_problems, in_one_line
from quietheat.service.sites.site_file import SiteFile, load_site_file

SITE_FILE = "site.toml"


def command(
    out: Annotated[Path, typer.Option(help="The site file (*.toml), or a folder for it.")] = Path(SITE_FILE),
    force: Annotated[
        bool, typer.Option("--force", help="Replace existing files, and keep them as *.bak.")
    ] = False,
    **flags: str | None,
) -> None:
    """Write a site file and a first model, from a datasheet and a tape measure.

    On a terminal it asks for whatever the flags leave open. Numbers may have a decimal comma.
    """
    site_path = out if out.suffix.lower() == ".toml" and not out.is_dir() else out / SITE_FILE
    written = [site_path] if (flags["model"] or "").strip() else [site_path, _beside(site_path, "model.json")]
    bridge_path = _beside(site_path, "bridge.toml")
    # Before the questions, so that no answers are typed in vain.
    _check_room([*written, *([bridge_path] if flags["bridge"] else [])], force)
    answers = collect(flags, on_terminal=bool(sys.stdin and sys.stdin.isatty()))

    # Imported late, so that neither --help nor the first question waits for the solvers.
    from quietheat.commissioning.review import review
    from quietheat.control.controller import Controller

    # The given file is left as it is, and is often the model.json of this very folder.
    written += [_beside(site_path, "model-with-water.json")] if adds_water(answers) else []
    model, model_path = model_of(answers), written[-1]
    if answers.model and not adds_water(answers):
        model_path = answers.model.path
    text = site_text(answers, site_path.parent, model_path)
    site = _parsed(text)
    found = review(answers, site, Controller(site, model), site_path.parent)

    written += [bridge_path] if answers.bridge else []
    _check_room(written, force)
    _keep_earlier(written, answers)
    if not answers.model or adds_water(answers):
        save_model(model, model_path)
    files.write_text(site_path, text)
    if answers.bridge:
        files.write_text(bridge_path, bridge_file_text(answers.bridge, answers.bridge_url))
    Controller(*load_site_file(site_path))

    for warning in found.warnings:
        typer.echo(f"Warning: {warning}.", err=True)
    config = shlex.quote(str(site_path))
    rows = (
        ("Wrote", " and ".join(", ".join(map(str, part)) for part in (written[:-1], written[-1:]) if part)),
        *found.rows,
        *([("For a report", f"quietheat assess --config {config} --out noise.html")] if answers.rule else []),
        ("Next", f"quietheat serve --config {config}"),
        *(
            [("", f"quietheat bridge --config {shlex.quote(str(bridge_path))} --check")]
            if answers.bridge
            else []
        ),
    )
    typer.echo("\n".join(f"{name:<18}{words}" for name, words in rows))


def _beside(site_path: Path, name: str) -> Path:
    return site_path.with_name(name if site_path.name == SITE_FILE else f"{site_path.stem}.{name}")


def _check_room(paths: list[Path], force: bool) -> None:
    for folder in paths[0].parents:
        if folder.exists() and not folder.is_dir():
            raise InputError(f"--out: {folder} is a file; give a folder, or a name that ends in .toml")
    for path in paths:
        if path.exists() and not path.is_file():
            raise InputError(f"--out: {path} is in the way, and is not a file")
        if path.exists() and not force:
            use = f"--model {shlex.quote(str(path))} to use it, " if path.suffix == ".json" else ""
            raise InputError(f"{path} exists: give {use}--force to replace it, or another --out")


def _parsed(text: str) -> SiteFile:
    data = tomllib.loads(text)
    try:
        return SiteFile.model_validate(data)
    except ValidationError as error:
        problems = in_one_line(field_problems(error.errors(), data))
        raise ConfigError(f"these answers give no valid site: {problems}") from error


def _keep_earlier(paths: list[Path], answers: Answers) -> None:
    """Each under a name of its own, so that a second --force does not cost the file that was edited by hand."""
    for path in filter(Path.exists, paths):
        inputs = (answers.street, answers.model.path if answers.model else None)
        if any(isinstance(each, Path) and each.samefile(path) for each in inputs):
            raise InputError(f"--out: {path} is also an input")
    for path in filter(Path.exists, paths):
        backup, count = path.with_name(f"{path.name}.bak"), 1
        while backup.exists():
            count += 1
            backup = path.with_name(f"{path.name}.{count}.bak")
        shutil.copy2(path, backup)
        typer.echo(f"The earlier {path.name} is kept as {backup}", err=True)


def _flag(question: Question, section: str) -> inspect.Parameter:
    notes = [question.text + "."]
    if question.only:
        notes.append(f"Only {question.only.words}.")
    notes.append({None: "Needed.", "": "Optional."}.get(question.default, f"Default: {question.default}."))
    option: Any = typer.Option(
        None, question.flag, help=" ".join(notes), metavar=question.metavar, rich_help_panel=section
    )
    return inspect.Parameter(
        question.name, inspect.Parameter.KEYWORD_ONLY, default=option, annotation=str | None
    )


# Typer reads the flags off the signature, so `**flags` is spelled out there, one parameter a question.
_PARAMETERS = [
    *(each for each in inspect.signature(command).parameters.values() if each.name != "flags"),
    *(_flag(question, section) for section, questions in SECTIONS.items() for question in questions),
]
command.__signature__ = inspect.Signature(_PARAMETERS)  # type: ignore[attr-defined]
command.__annotations__ = {parameter.name: parameter.annotation for parameter in _PARAMETERS}
