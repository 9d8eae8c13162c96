"""What routes ask for by type."""

from typing import Annotated, Any

from fastapi import Depends, Path, Request

from quietheat.service.problems import Refusal
from quietheat.service.runtime import Service
from quietheat.service.schemas.reply import Problem
from quietheat.service.sites.registry import DEFAULT, NAME_PATTERN, no_such_site
from quietheat.service.sites.stored import Loaded


async def _service(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


ServiceDep = Annotated[Service, Depends(_service)]


async def _site(request: Request, service: ServiceDep) -> Loaded:
    name = request.path_params.get("site", DEFAULT)
    site: Loaded | None = request.state.site or await service.sites.find(name)
    if site is None:
        raise no_such_site(name)
    return site


SiteDep = Annotated[Loaded, Depends(_site)]
"""The site that the path names; `default` for a bare route."""


SiteName = Annotated[
    str,
    Path(
        pattern=NAME_PATTERN,
        description="Letters, digits, dots, dashes and underscores.",
        # Not `default`, which is somebody's house.
        openapi_examples={"example-house": {"value": "example-house"}},
    ),
]


async def named_site(site: SiteName) -> None:
    """Declares the path parameter of the routes that are mounted a second time, for each site."""


async def operator_only(request: Request) -> None:
    if not request.state.trusted:
        raise Refusal(403, "this needs the service's key, not a site's")


def refusals(**causes: str) -> dict[int | str, dict[str, Any]]:
    """For a route's `responses`: refusals(c404="...")."""
    return {int(code[1:]): {"model": Problem, "description": cause} for code, cause in causes.items()}
