"""The page, its files and its data. Every address in the page is relative, so a proxy may add a prefix."""

import gzip
import hashlib
import json
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Annotated

from fastapi import APIRouter, Depends, Query, Request, Response
from fastapi.responses import JSONResponse

from quietheat.languages import LANGUAGES, catalogue
from quietheat.service.dashboard.view import site_view
from quietheat.service.problems import Refusal
from quietheat.service.routes.deps import ServiceDep, SiteDep, named_site
from quietheat.service.sites.registry import DEFAULT
from quietheat.units import STEP_HOURS

router, assets = APIRouter(include_in_schema=False), APIRouter(include_in_schema=False)

_READ = ["GET", "HEAD"]
_TYPES = {"css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'self'; require-trusted-types-for 'script'"
    ),
    "Referrer-Policy": "no-referrer",
    # Kept, and checked by its ETag, so that an upgrade never mixes old files with new.
    "Cache-Control": "no-cache",
    "Vary": "Accept-Encoding",
}


@dataclass(frozen=True)
class _File:
    media_type: str
    content: bytes
    packed: bytes
    etag: str

    @classmethod
    def of(cls, media_type: str, content: bytes) -> "_File":
        return cls(
            media_type, content, gzip.compress(content), f'W/"{hashlib.sha256(content).hexdigest()[:20]}"'
        )

    def response(self, request: Request) -> Response:
        headers = _HEADERS | {"ETag": self.etag}
        if self.etag in request.headers.get("if-none-match", ""):
            return Response(status_code=304, headers=headers)
        if "gzip" in request.headers.get("accept-encoding", ""):
            return Response(self.packed, 200, headers | {"Content-Encoding": "gzip"}, self.media_type)
        return Response(self.content, 200, headers, self.media_type)


@cache
def _static() -> dict[str, _File]:
    return {
        entry.name: _File.of(kind, entry.read_bytes())
        for entry in (files(__package__) / "static").iterdir()
        if (kind := _TYPES.get(entry.name.rpartition(".")[2]))
    }


@cache
def _catalogue(language: str) -> _File:
    return _File.of("application/json", json.dumps(catalogue(language), ensure_ascii=False).encode())


@cache
def _page(name: str, root: str, keyed: bool) -> _File:
    text = (files(__package__) / name).read_text("utf-8")
    return _File.of("text/html", text.replace("{root}", root).replace("{keyed}", str(keyed).lower()).encode())


def page(name: str, request: Request, *, keyed: bool) -> Response:
    """It says whether a key is needed, so that the browser need not be refused to find out."""
    root = "../../" if request.path_params else "./"
    return _page(name, root, keyed and not request.scope.get("vouched_for")).response(request)


@router.api_route("/", methods=_READ)
@router.api_route("/sites/{site}/", methods=_READ)
async def read_the_page(request: Request, service: ServiceDep) -> Response:
    """The same for every name, so that it tells a stranger nothing of which sites exist."""
    return page("page.html", request, keyed=service.key is not None)


@assets.api_route("/static/{language}.json", methods=_READ)
def read_a_catalogue(language: str, request: Request) -> Response:
    if language not in LANGUAGES:
        raise Refusal(404, "path: there is no such language")
    return _catalogue(language).response(request)


@assets.api_route("/favicon.ico", methods=_READ)
@assets.api_route("/static/{name}", methods=_READ)
async def read_a_file(request: Request) -> Response:
    if (file := _static().get(request.path_params.get("name", "icon.svg"))) is None:
        raise Refusal(404, "path: the dashboard has no such file")
    return file.response(request)


@router.get("/dashboard.json")
@router.get("/sites/{site}/dashboard.json", dependencies=[Depends(named_site)])
def read_the_view(
    loaded: SiteDep,
    service: ServiceDep,
    request: Request,
    past_hours: Annotated[int, Query(ge=0, le=168)] = 24,
) -> Response:
    view = site_view(service, loaded, round(past_hours / STEP_HOURS), operator=request.state.trusted)
    # Only `quietheat run` knows of a bridge, and of a set-up page.
    home = getattr(request.app.state, "home", None) if loaded.row.name == DEFAULT else None
    view["home"] = home and home(request.state.trusted)
    return JSONResponse(view, headers={"Cache-Control": "no-store"})
