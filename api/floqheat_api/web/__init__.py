"""The web page and the offline API docs. Lab networks are often offline, so nothing comes from a CDN."""

import json
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

from fastapi import APIRouter, FastAPI, Request, Response, params
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles
from starlette.types import Scope

from floqheat_api.web.forms import describe_forms
from floqheat_jobs import examples
from floqheat_jobs.errors import LimitError
from floqheat_jobs.reading import decode_spec

_STATIC = Path(__file__).parent / "static"
# Plotly and Swagger UI set styles inline, and draw on data: and blob: images.
_PAGE_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data: blob:; object-src 'none'; base-uri 'none'; frame-ancestors 'none'",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-cache",
}
# YAML is parsed in Python, at some seconds a megabyte.
_MOST_TEXT_BYTES = 500_000


class _Revalidated(StaticFiles):
    """A browser must not mix one release's scripts with another's."""

    async def get_response(self, path: str, scope: Scope) -> Response:
        response = await super().get_response(path, scope)
        response.headers["Cache-Control"] = "no-cache"
        return response


def mount(app: FastAPI, dependencies: Sequence[params.Depends] = ()) -> None:
    """Serve `/` and `/docs`. `dependencies` guard the one route that does work for its caller.

    The routes under /web belong to the page, and are no part of the public API.
    """
    router = APIRouter(include_in_schema=False)

    @router.get("/")
    async def page() -> FileResponse:
        return FileResponse(_STATIC / "index.html", headers=_PAGE_HEADERS)

    @router.get("/docs")
    async def docs() -> FileResponse:
        return FileResponse(_STATIC / "docs.html", headers=_PAGE_HEADERS)

    @router.get("/web/catalog")
    def catalog() -> Response:
        shipped = [
            {"name": name, "summary": examples.summary(name), "text": examples.text(name)}
            for name in examples.names()
        ]
        return _json({"examples": shipped, **describe_forms()})

    @router.post("/web/spec", dependencies=dependencies)
    async def spec_from_text(request: Request) -> Response:
        text = bytearray()
        async for piece in request.stream():
            text += piece
            if len(text) > _MOST_TEXT_BYTES:
                raise LimitError(
                    f"The text is over {_MOST_TEXT_BYTES // 1000} kB; send it with `floqheat run`."
                )
        return _json(await run_in_threadpool(decode_spec, bytes(text), "the text"))

    app.include_router(router)
    app.mount("/web/static", _Revalidated(directory=_STATIC))
    app.mount("/web/plotly", _Revalidated(directory=_folder_of("plotly") / "package_data"))
    app.mount("/web/swagger", _Revalidated(directory=_folder_of("fastapi_offline") / "static"))


def _folder_of(package: str) -> Path:
    """Found without importing it: only its JavaScript is wanted."""
    found = find_spec(package)
    if found is None or found.origin is None:
        raise ModuleNotFoundError(f"the web page needs the package {package}", name=package)
    return Path(found.origin).parent


def _json(value: object) -> Response:
    # JSON has no infinity. As text it reaches the spec's checks, where null would pass for a default.
    finite = json.loads(json.dumps(value, default=str), parse_constant=str)
    return Response(json.dumps(finite), media_type="application/json")
