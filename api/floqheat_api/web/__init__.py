"""The web page and the offline API docs. Lab networks are often offline, so nothing comes from a CDN."""

from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from fastapi import APIRouter, FastAPI, Response, params
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles
from starlette.types import Scope

from floqheat_api.web import uploads
from floqheat_api.web.catalog import describe_page

_STATIC = Path(__file__).parent / "static"
# Plotly and Swagger UI set styles inline, and draw on data: and blob: images.
_PAGE_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data: blob:; object-src 'none'; base-uri 'none'; frame-ancestors 'none'",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-cache",
}


class _Revalidated(StaticFiles):
    """A browser must not mix one release's scripts with another's."""

    async def get_response(self, path: str, scope: Scope) -> Response:
        response = await super().get_response(path, scope)
        response.headers["Cache-Control"] = "no-cache"
        return response


def mount(app: FastAPI, dependencies: Sequence[params.Depends] = ()) -> None:
    """Serve `/` and `/docs`. `dependencies` guard the routes that do work for their caller.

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
    def catalog() -> dict[str, Any]:
        return describe_page()

    app.include_router(router)
    app.include_router(uploads.router, dependencies=dependencies)
    app.mount("/web/static", _Revalidated(directory=_STATIC))
    app.mount("/web/plotly", _Revalidated(directory=_folder_of("plotly") / "package_data"))
    app.mount("/web/swagger", _Revalidated(directory=_folder_of("fastapi_offline") / "static"))


def _folder_of(package: str) -> Path:
    """Found without importing it: only its JavaScript is wanted."""
    found = find_spec(package)
    if found is None or found.origin is None:
        raise ModuleNotFoundError(f"the web page needs the package {package}", name=package)
    return Path(found.origin).parent
