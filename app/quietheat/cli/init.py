"""``quietheat init``: a site file and a first model, from what an installer knows."""

import inspect
import shlex
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from quietheat.commissioning.asking import collect
from quietheat.commissioning.question import Question
from quietheat.commissioning.questions import SECTIONS
from quietheat.errors import InputError
from quietheat.service.sites.site_file import SITE_FILE, beside


def command(
    out: Annotated[Path, typer.Option(help="The site file (*.toml), or a folder for it.")] = Path(SITE_FILE),
    force: Annotated[
        bool, typer.Option("--force", help="Replace existing files, and keep them as *.bak.")
    ] = False,
    advisory: Annotated[
        bool, typer.Option("--advisory", help="Begin by only watching: control.advisory = true.")
    ] = False,
    expert: Annotated[bool, typer.Option("--expert", help="On a terminal, ask every question.")] = False,
    **flags: str | None,
) -> None:
    """Write a site file and a first model, from a datasheet and a tape measure.

    On a terminal it asks for whatever the flags leave open. Numbers may have a decimal comma.
    """
    site_path = out if out.suffix.lower() == ".toml" and not out.is_dir() else out / SITE_FILE
    names = ["model.json"] * (not (flags["model"] or "").strip()) + ["bridge.toml"] * bool(flags["bridge"])
    # Before the questions, so that no answers are typed in vain.
    _check_room([site_path, *(beside(site_path, name) for name in names)], force)
    answers = collect(flags, bool(sys.stdin and sys.stdin.isatty()), expert)

    # Imported late, so that neither --help nor the first question waits for the solvers.
    from quietheat.commissioning.draft import Draft

    draft = Draft(answers, site_path, advisory)
    found, written = draft.review(), [*draft.paths, *draft.secret_paths]
    _check_room(written, force)
    for path, backup in draft.write():
        typer.echo(f"The earlier {path.name} is kept as {backup}", err=True)

    for warning in found.warnings:
        typer.echo(f"Warning: {warning}.", err=True)
    config, folder = shlex.quote(str(site_path)), shlex.quote(str(site_path.parent))
    commands = [f"quietheat serve --config {config}"]
    if draft.bridge_path:
        named = f" --config {config}" * (site_path.name != SITE_FILE)
        check = f"quietheat bridge --config {shlex.quote(str(draft.bridge_path))} --check"
        commands = [check, f"quietheat run --data-dir {folder}{named}"]
    rows = (
        ("Wrote", " and ".join(", ".join(map(str, part)) for part in (written[:-1], written[-1:]) if part)),
        *found.rows,
        *[("At first", "it only watches. A button on the dashboard puts it in control")] * advisory,
        *([("For a report", f"quietheat assess --config {config} --out noise.html")] if answers.rule else []),
        *zip(("Next", ""), commands, strict=False),
    )
    typer.echo("\n".join(f"{name:<18}{words}" for name, words in rows))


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


def _flag(question: Question, section: str) -> inspect.Parameter:
    unnamed = (
        question.choices
        and not question.plain
        and not all(name in question.text for name in question.choices)
    )
    notes = [
        question.text
        + f": {', '.join(question.choices)}" * bool(unnamed and "|" not in question.metavar)
        + "."
    ]
    if question.only:
        notes.append(f"Only {question.only.words}.")
    notes.append(
        {None: "Needed, unless it follows from other answers.", "": "Optional."}.get(
            question.default, f"Default: {question.default}."
        )
    )
    option: Any = typer.Option(
        None, question.flag, help=" ".join(notes), metavar=question.metavar, rich_help_panel=section
    )
    return inspect.Parameter(
        question.name, inspect.Parameter.KEYWORD_ONLY, default=option, annotation=str | None
    )


# Typer reads the flags off the signature, so `**flags` is spelled out there, one parameter a question.
_PARAMETERS = [
    *(each for each in inspect.signature(command).parameters.values() if each.name != "flags"),
    *(
        _flag(question, section)
        for section, questions in SECTIONS.items()
        for question in questions
        if not question.secret
    ),
]
command.__signature__ = inspect.Signature(_PARAMETERS)  # type: ignore[attr-defined]
command.__annotations__ = {parameter.name: parameter.annotation for parameter in _PARAMETERS}
