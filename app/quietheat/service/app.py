"""Assembles the HTTP application."""

import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import cache, partial

from fastapi import Depends, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.security import APIKeyHeader, HTTPBearer
from fastapi_offline import FastAPIOffline

from quietheat import __version__
from quietheat.control.pose.task import Solver
from quietheat.errors import InputError
from quietheat.service.dashboard.routes import assets
from quietheat.service.dashboard.routes import router as dashboard
from quietheat.service.problems import Refusal, StoreError, field_problems, in_one_line
from quietheat.service.routes import control, daily, evidence, fleet, health, history, model, sites, sound
from quietheat.service.routes.deps import named_site, refusals
from quietheat.service.routes.gate import Gate, problem, refusal
from quietheat.service.runtime import Service
from quietheat.service.schemas.example_replies import with_example_replies
from quietheat.service.settings import ServiceSettings
from quietheat.service.sites.registry import Clock

_DESCRIPTION = """\
Runs a heat pump so that the neighbours barely notice it. Call `POST /setpoint` every 15 minutes.

The bare routes are those of the site `default`; `/sites/{site}/...` offers the same for each site of a fleet.
If the service has a key, press **Authorize** first. The examples run as they stand. Those of `/setpoint`
count as calls; the others change nothing until `dry_run` is removed.
"""
_REFUSALS = refusals(
    c401="The key is missing or does not open this route.",
    c403="Not allowed for this caller.",
    c404="No such site or version.",
    c413="The body is too large.",
    c415="The body is not marked as JSON.",
    c422="Malformed: `detail` names the field.",
    c503="The store is down, and the site is not known without it.",
)
# These only put the Authorize button in /docs. The gate checks keys, before any route runs.
_KEYS = [
    Depends(
        HTTPBearer(auto_error=False, scheme_name="Bearer", description="The service's key, or a site's.")
    ),
    Depends(
        APIKeyHeader(name="X-API-Key", auto_error=False, scheme_name="X-API-Key", description="The same.")
    ),
]


def create_app(
    settings: ServiceSettings, *, solver: Solver | None = None, clock: Clock = time.time
) -> FastAPI:
    """`solver` replaces the pool of worker processes. ConfigError if the settings cannot work."""
    service = Service(settings, solver, clock)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        service.start()
        try:
            yield
        finally:
            service.close()

    app: FastAPI = FastAPIOffline(
        title="quietheat",
        version=__version__,
        description=_DESCRIPTION,
        lifespan=lifespan,
        redoc_url=None,
        static_url="/static-docs",
        separate_input_output_schemas=False,
        swagger_ui_parameters={"validatorUrl": None, "tryItOutEnabled": True},
    )
    app.state.service = service
    app.add_middleware(Gate, service=service)
    app.add_exception_handler(RequestValidationError, _malformed)
    for kind in (InputError, Refusal, StoreError):
        app.add_exception_handler(kind, _refused)
    _add_routes(app)
    app.openapi = cache(partial(with_example_replies, app.openapi))  # type: ignore[method-assign]
    return app


def _add_routes(app: FastAPI) -> None:
    of_each_site = {
        "Commands": control.router,
        "Daily life": daily.router,
        "Model": model.router,
        "Settings": sites.settings,
        "History": history.router,
        "Nights and verdict": evidence.router,
        "Sound": sound.router,
    }
    of_all = (("Health", health.of_service), ("Fleet", fleet.router), ("Fleet", sites.fleet))
    for tag, router in (*of_each_site.items(), *of_all):
        app.include_router(router, tags=[tag], dependencies=_KEYS, responses=_REFUSALS)
    app.include_router(health.probes, tags=["Health"])
    for router in (*of_each_site.values(), health.of_site, health.probes):
        app.include_router(
            router,
            prefix="/sites/{site}",
            tags=["Each site of a fleet"],
            dependencies=[*_KEYS, Depends(named_site)],
            responses=_REFUSALS,
        )
    app.include_router(dashboard)
    app.include_router(assets)


async def _refused(_: Request, error: Exception) -> Response:
    return refusal(error)


async def _malformed(_: Request, error: Exception) -> Response:
    assert isinstance(error, RequestValidationError)
    errors = error.errors()
    if errors[0]["type"] == "json_invalid":
        return problem(
            422, f"body: not valid JSON: {errors[0]['ctx']['error']}, at character {errors[0]['loc'][1]}"
        )
    # The first part of a location says only whether it lies in the body, the query or the path.
    fields = field_problems(({**each, "loc": each["loc"][1:] or each["loc"]} for each in errors), error.body)
    return problem(422, in_one_line(fields), fields)
