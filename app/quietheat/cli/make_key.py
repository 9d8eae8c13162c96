"""``quietheat make-key``: a file that holds the service's key."""

import secrets
from pathlib import Path
from typing import Annotated

import typer

from quietheat.errors import InputError
from quietheat.files import write_secret
from quietheat.service.settings import ServiceSettings


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="For QUIETHEAT_API_KEY_FILE.")],
    replace: Annotated[
        bool, typer.Option("--replace", help="Let QUIETHEAT_API_KEY take the place of another key in FILE.")
    ] = False,
    reader: Annotated[
        str, typer.Option(metavar="COMMAND", help="The command to suggest for reading FILE.")
    ] = "cat",
) -> None:
    """Put a key in FILE: QUIETHEAT_API_KEY if it is set, else the key that is there, else a random one.

    Only the file's owner can read it, and the key is never printed.
    """
    given = ServiceSettings.from_flags().model_copy(update={"api_key_file": None}).read_key()
    held = ServiceSettings.model_construct(api_key_file=file).read_key() if file.exists() else None
    if held and given in (None, held):
        outcome = "The key is kept"
    elif held and not replace:
        raise InputError(f"{file}: holds another key than QUIETHEAT_API_KEY; add --replace to overwrite it")
    else:
        write_secret(file, given or secrets.token_hex(32))
        outcome = "The key is QUIETHEAT_API_KEY" if given else "A random key was made"
    typer.echo(f"{outcome}. To read it: {reader} {file}")
