"""The set-up page and its calls. They change with the page, so they are no part of the API."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from typing import Annotated, Any

from fastapi import APIRouter, Depends, FastAPI, Request, Response
from fastapi.responses import JSONResponse
from pydantic import BaseModel, Field, StringConstraints, ValidationError

from quietheat import __version__
from quietheat.commissioning.draft import backup_of
from quietheat.errors import InputError
from quietheat.languages import speaking, tr
from quietheat.running.entry import Code
from quietheat.running.form import Form, Json, saved_answers
from quietheat.running.home import Home
from quietheat.service.dashboard.routes import assets, page
from quietheat.service.logs import log
from quietheat.service.problems import Refusal, StoreError
from quietheat.service.routes import access
from quietheat.service.routes.gate import HEADERS, problem, read_body, refusal
from quietheat.service.runtime import Service
from quietheat.service.schemas.daily import DailyChange
from quietheat.service.sites import daily
from quietheat.service.sites.registry import DEFAULT, Change
from quietheat.service.sites.site_file import beside
from quietheat.service.sites.stored import Loaded

_LIMIT_BYTES = 50_000


class _Sent(BaseModel):
    answers: dict[str, Annotated[str, StringConstraints(max_length=1000)]] = Field({}, max_length=100)
    code: str = Field("", max_length=100)


async def _sent(request: Request) -> _Sent:
    try:
        return _Sent.model_validate_json(await read_body(request, _LIMIT_BYTES))
    except ValidationError:
        raise InputError(
            "body: expected JSON with `answers`, each a text of at most 1,000 characters"
        ) from None


async def _filled_in(request: Request) -> Form:
    home: Home = request.app.state.home
    return await asyncio.to_thread(Form.of, (await _sent(request)).answers, home.site_path, home.supervisor)


FormDep = Annotated[Form, Depends(_filled_in)]


def _only_watch(service: Service) -> None:
    """A store that was in control under the earlier answers would otherwise stay so."""

    def propose(now: Loaded) -> Change | None:
        watching = daily.changed(now.settings, DailyChange(watching=True))
        return None if now.settings.control.advisory else Change("api", "set-up", watching)

    service.sites.change(DEFAULT, propose)


def _result(form: Form) -> Json:
    draft = form.draft()
    found = draft.review()
    least_dba, most_dba = found.range_dba
    return {
        "level": tr(
            "At the neighbour's, the heat pump makes about {least:.0f} dB(A) at its slowest, "
            "and {most:.0f} at full speed.",
            least=least_dba,
            most=most_dba,
        ),
        "result": found.grounds.verdict.result,
        "verdict": str(found.grounds.verdict),
        "changes": found.grounds.changes,
        "assumed": found.grounds.assumed,
        "gains": found.gains,
        "warnings": found.warnings,
        "lever": None if draft.answers.only_read else draft.answers.command_lever,
    }


def _calls(home: Home) -> APIRouter:
    async def owner_only(request: Request) -> None:
        if home.key is None:
            access.refuse_strangers(request.headers)
        elif not access.has_key(request.headers, home.key):
            raise Refusal(401, "the service's key is needed")
        if home.site_path.exists() and saved_answers(home.site_path) is None:
            raise Refusal(409, tr("this site was not set up on this page, so its files are left alone"))

    router = APIRouter(prefix="/setup", dependencies=[Depends(owner_only)])

    @router.get("/answers")
    def read_the_saved_answers() -> Json:
        return {"answers": saved_answers(home.site_path) or {}, "has_site": home.site_path.exists()}

    @router.post("/questions")
    def list_the_questions(form: FormDep) -> list[Json]:
        return form.questions()

    @router.post("/look")
    def look_at_the_unit(form: FormDep) -> Json:
        return form.look()

    @router.post("/result")
    def work_out_the_result(form: FormDep) -> Json:
        return _result(form)

    @router.post("/finish", status_code=204)
    def write_and_start(form: FormDep) -> None:
        (draft := form.draft()).review()

        def write() -> None:
            form.save_answers()
            if not draft.bridge_path and (earlier := beside(home.site_path, "bridge.toml")).exists():
                earlier.rename(backup_of(earlier))
            draft.write()

        home.replace_site(write, _only_watch)
        log(
            logging.INFO,
            "set_up",
            f"Wrote {home.site_path}. quietheat only watches, until it is put in control.",
        )

    return router


def setup_app(home: Home, code: Code | None) -> FastAPI:
    """While there is no site it gets every call; afterwards, those under /setup."""
    app = FastAPI(openapi_url=None)
    app.state.home = home

    @app.middleware("http")
    async def in_their_language(request: Request, call: Callable[[Request], Awaitable[Response]]) -> Response:
        with speaking(request.query_params.get("lang")):
            try:
                response = await call(request)
            except (InputError, Refusal, StoreError) as error:
                response = refusal(error)
        response.raw_headers += HEADERS
        response.headers.setdefault("Cache-Control", "no-store")
        return response

    @app.api_route("/", methods=["GET", "HEAD"])
    @app.api_route("/setup", methods=["GET", "HEAD"])
    async def read_the_page(request: Request) -> Response:
        return page("setup.html", request, keyed=home.key is not None)

    @app.post("/setup/code")
    async def exchange_the_code_for_the_key(request: Request) -> Json:
        if not (code and not home.site_path.exists() and code.redeem((await _sent(request)).code)):
            raise Refusal(401, "that is not the code in the log, or it has been used")
        return {"key": home.key}

    @app.get("/healthz")
    @app.get("/readyz")
    async def tell_the_health(request: Request) -> Response:
        content: dict[str, Any] = {"status": "setup", "version": __version__}
        return JSONResponse(content, 503 if request.url.path == "/readyz" else 200)

    app.include_router(_calls(home))
    app.include_router(assets)
    app.add_exception_handler(
        404, lambda *_: problem(503, "there is no site yet: set one up in a browser, at /")
    )
    return app
