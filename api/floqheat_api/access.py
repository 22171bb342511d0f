"""Who may ask. With no token made, only this machine's own programs; after that, whoever has a token."""

import ipaddress
import re
import secrets
from typing import Annotated

from fastapi import Depends
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from floqheat_api.problems import ProblemError, problem_for
from floqheat_api.service import Service, TheService
from floqheat_store import tokens
from floqheat_store.errors import DatabaseUnavailableError

_HOST = re.compile(r"(?:\[(?P<ipv6>[0-9a-f:.]+)\]|(?P<name>[a-z0-9.]+))(?::[0-9]+)?")
_bearer = HTTPBearer(
    auto_error=False, description="From `floqheat token create`; needed once any token exists."
)


class LocalOnlyWithoutTokens:
    """Keeps out other machines, and web pages that would reach the server through the user's browser."""

    def __init__(self, app: ASGIApp, service: Service) -> None:
        self._app, self._service = app, service

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        app = self._app
        if scope["type"] == "http" and (foreign := _foreign_part(scope)):
            try:
                if not await self._service.has_tokens():
                    detail = (
                        f"This server has no tokens, so it serves only its own machine, and {foreign}. "
                        "Use http://localhost, or make a token with `floqheat token create NAME`."
                    )
                    app = ProblemError(403, "not-local", detail).response()
            except DatabaseUnavailableError as error:
                app = problem_for(error).response()
        await app(scope, receive, send)


async def authenticate(
    service: TheService, credentials: Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)]
) -> str:
    """The name of whoever asks."""
    if not await service.has_tokens():
        return tokens.LOCAL_OWNER
    if credentials is None:
        raise ProblemError(
            401, "unauthorized", "This server needs a token, sent as `Authorization: Bearer TOKEN`."
        )
    token, local = credentials.credentials, service.settings.local_token
    if local and secrets.compare_digest(token.encode(), local.encode()):
        return tokens.LOCAL_OWNER
    owner = await service.ask(tokens.owner_of, token)
    if owner is None:
        detail = (
            "This token is unknown or was revoked. Have a new one made with `floqheat token create NAME`."
        )
        raise ProblemError(401, "unauthorized", detail)
    return owner


Owner = Annotated[str, Depends(authenticate)]


def _foreign_part(scope: Scope) -> str | None:
    headers = Headers(scope=scope)
    peer = scope.get("client")
    if not (peer and _is_loopback(peer[0])) or "forwarded" in headers or "x-forwarded-for" in headers:
        return "this request comes from another one or through a proxy"
    host = headers.get("host", "").lower()
    parts = _HOST.fullmatch(host)
    if not (parts and (parts["name"] == "localhost" or _is_loopback(parts["ipv6"] or parts["name"]))):
        return "the Host header names another one"
    # Another port of this machine is another site too.
    if any(origin.lower() != f"http://{host}" for origin in headers.getlist("origin")):
        return "the Origin header names another site"
    return None


def _is_loopback(address: str) -> bool:
    try:
        return ipaddress.ip_address(address).is_loopback
    except ValueError:
        return False
