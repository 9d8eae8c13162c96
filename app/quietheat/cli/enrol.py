"""``quietheat enrol``: a folder of site files becomes a fleet."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import httpx
import typer

from quietheat.bridge.urls import split
from quietheat.cli._service_flags import ApiKeyFile
from quietheat.errors import InputError, QuietheatError
from quietheat.files import write_secret
from quietheat.service.settings import ServiceSettings

if TYPE_CHECKING:
    from quietheat.commissioning.enrolment import Enrolment


def _ask(client: httpx.Client, method: str, path: str, body: object = None) -> dict[str, Any] | None:
    """None if there is no such site. InputError is about one site; any other error ends the work."""
    try:
        response = client.request(method, path, json=body)
        answer = dict(response.json())
    except (httpx.HTTPError, ValueError, TypeError) as error:
        raise QuietheatError(f"{client.base_url} does not answer as quietheat does: {error}") from error
    if response.status_code in (401, 403):
        raise QuietheatError("this needs the service's own key, in QUIETHEAT_API_KEY or --api-key-file")
    if response.status_code == 404 and method == "GET":
        return None
    if not response.is_success:
        raise InputError(str(answer.get("detail", response.reason_phrase)))
    return answer


def _send(client: httpx.Client, each: "Enrolment", update: bool, dry_run: bool) -> str:
    """What became of it."""
    path, body = f"/sites/{each.site}", each.body | {"dry_run": dry_run}
    if _ask(client, "GET", path) is not None:
        if not update:
            return "is there already, and is left as it is"
        del body["model"]  # the service's has learned since
        tried = _ask(client, "PUT", path, body | {"dry_run": True}) or {}
        if not (keys := [*tried["changed"], *tried["removed"]]):
            return "is up to date"
        _ask(client, "PUT", path, body)
        return f"{'would change' if dry_run else 'has changed'} in {', '.join(keys)}"
    key = (_ask(client, "PUT", path, body) or {}).get("key")
    if dry_run:
        return "would be enrolled"
    try:
        write_secret(each.key_path, str(key))
    except InputError as error:
        raise InputError(f"enrolled, but its key is lost: {error}. POST {path}/key makes another") from error
    return f"is enrolled, with its key in {each.key_path}"


def command(
    folder: Annotated[
        Path, typer.Argument(metavar="FOLDER", help="With a NAME/site.toml or a NAME.toml for each home.")
    ],
    service: Annotated[
        str, typer.Option(metavar="URL", help="The running service.")
    ] = "http://127.0.0.1:8000",
    api_key_file: ApiKeyFile = None,
    update: Annotated[
        bool,
        typer.Option(
            "--update", help="Replace the settings of homes that are there. What they have learned stays."
        ),
    ] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Say what would happen, and change nothing.")
    ] = False,
) -> None:
    """Add each home in a folder to a running service, and save its own key beside its site file.

    A home with a fault is named and left out. Run it again once that is mended.
    """
    # Imported late, so that `quietheat --help` does not load the solvers.
    from quietheat.commissioning.enrolment import enrolments

    url = split(service, ("http", "https"), "--service").geturl().rstrip("/")
    key = ServiceSettings.from_flags(api_key_file=api_key_file).read_key()
    found, faults = enrolments(folder)
    total, headers = len(found) + len(faults), {"X-API-Key": key} if key else {}
    with httpx.Client(
        base_url=url, headers=headers, timeout=120, trust_env=url.startswith("https")
    ) as client:
        if _ask(client, "GET", "/sites?limit=1") is None:
            raise InputError(f"--service: {url} has no list of sites; give the address without a path")
        for each in found:
            try:
                typer.echo(
                    f"{each.site} {_send(client, each, update, dry_run)}{each.remark and '; '}{each.remark}"
                )
            except InputError as error:
                faults.append(f"{each.path}: {error}")
    for fault in faults:
        typer.echo(fault, err=True)
    if faults:
        raise InputError(f"{len(faults)} of {total} site files have a fault")
    typer.echo(f"Each home's bridge or BMS calls {url}/sites/NAME, with that home's key.", err=True)
