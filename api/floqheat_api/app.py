"""The FastAPI application."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

from anyio import to_thread
from fastapi import Depends, FastAPI
from pydantic.json_schema import models_json_schema
from starlette.types import ASGIApp, Receive, Scope, Send

from floqheat_api import access, documents, monitoring, problems, result_schema, routes, web
from floqheat_api.service import Service
from floqheat_jobs.spec import Spec

# Half of the database's pool of connections.
_LOOK_UP_THREADS = 8


class _Application(FastAPI):
    def openapi(self) -> dict[str, Any]:
        """Adds the bodies that routes read or write by themselves."""
        if self.openapi_schema is None:
            _, own = models_json_schema(
                [
                    (Spec, "validation"),
                    (result_schema.Result, "validation"),
                    (documents.Problem, "validation"),
                ],
                ref_template="#/components/schemas/{model}",
            )
            components = super().openapi()["components"]
            components["schemas"] = own["$defs"] | components["schemas"]
        return super().openapi()


class _IgnoreTrailingSlash:
    """In place of a redirect, which behind a proxy would not know the scheme and the port to name."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            scope["path"] = scope["path"].rstrip("/") or "/"
        await self._app(scope, receive, send)


def create_app(service: Service) -> FastAPI:
    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        to_thread.current_default_thread_limiter().total_tokens = _LOOK_UP_THREADS
        service.housekeeper.start()
        watching = asyncio.create_task(service.watcher.run())
        yield
        watching.cancel()

    app = _Application(
        title="floqheat",
        summary="Heat currents of periodically driven quantum systems.",
        version=monitoring.VERSION,
        lifespan=lifespan,
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.service = service
    problems.install(app)
    app.include_router(routes.router)
    app.include_router(monitoring.router)
    web.mount(app, dependencies=[Depends(access.authenticate)])
    app.add_middleware(_IgnoreTrailingSlash)
    app.add_middleware(access.LocalOnlyWithoutTokens, service=service)
    app.add_middleware(monitoring.CountRequests)
    return app
