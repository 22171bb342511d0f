"""HTTP to one server: its address and token, its problem documents, and patience with its outages."""

import logging
import os
import ssl
import time
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from urllib.request import getproxies, proxy_bypass

import httpx
import orjson
import socksio

from floqheat.server_errors import AuthenticationError, JobNotFoundError, ServerError, ServerUnavailableError
from floqheat_jobs.errors import FloqheatError, LimitError, Problem, SpecError

log = logging.getLogger("floqheat")

CONNECT_SECONDS = 10.0
# Writing out a result of a million points takes the server a while.
_ANSWER_SECONDS = 120.0
_LOOPBACK = ("localhost", "127.0.0.1", "::1")


class Connection:
    def __init__(self, url: str, token: str | None, patience: float) -> None:
        self.url = (url if "://" in url else f"http://{url}").strip().rstrip("/")
        self.patience = patience
        try:
            address = httpx.URL(self.url)
        except httpx.InvalidURL:
            address = httpx.URL()
        if address.scheme not in ("http", "https") or not address.host or (address.port or 0) > 65535:
            raise ServerError(f"{url!r} is not a server's address; write it like http://localhost:8000")
        token = (token or "").strip()
        if not (token.isascii() and token.isprintable()):
            raise AuthenticationError("the token holds characters that no token has; copy it again")
        # A campus proxy in the environment cannot reach this machine's own server.
        is_remote = address.host not in _LOOPBACK
        proxies = getproxies() if is_remote and not proxy_bypass(address.host) else {}
        self._is_proxied = bool(proxies.keys() & {address.scheme, "all"})
        try:
            self.http = httpx.Client(
                base_url=self.url,
                headers={"Authorization": f"Bearer {token}"} if token else {},
                timeout=httpx.Timeout(_ANSWER_SECONDS, connect=CONNECT_SECONDS),
                trust_env=is_remote,
                verify=_trusted_authorities() if address.scheme == "https" else True,
            )
        except (ValueError, httpx.InvalidURL):
            # The cause would show the proxy's password.
            raise ServerError(
                "a proxy in ALL_PROXY, HTTPS_PROXY or HTTP_PROXY is not a usable address; "
                "write it like http://host:3128 or socks5h://host:1080"
            ) from None
        # Notebooks make a client and never close it.
        weakref.finalize(self, self.http.close)

    def request(self, method: str, path: str, body: Any = None, **options: Any) -> Any:
        """The JSON answer to one request, tried once."""
        if body is not None:
            options |= {"content": orjson.dumps(body), "headers": {"Content-Type": "application/json"}}
        with self.translated():
            response = self.http.request(method, path, **options)
            self.check(response)
        if not response.content:
            return None
        try:
            return orjson.loads(response.content)
        except orjson.JSONDecodeError:
            raise self.not_floqheat(response) from None

    def fetch(self, path: str, **options: Any) -> Any:
        """A GET, which is safe to repeat, tried until the patience runs out."""
        outage = Outage(self)
        while True:
            try:
                return self.request("GET", path, **options)
            except ServerUnavailableError as error:
                outage.endure(error)

    @contextmanager
    def translated(self) -> Iterator[None]:
        try:
            yield
        except (httpx.ConnectError, httpx.ConnectTimeout, httpx.ProxyError, socksio.SOCKSError) as error:
            raise self._unreachable(error) from None
        except httpx.RequestError as error:
            cause = (
                "no answer in time" if isinstance(error, httpx.TimeoutException) else str(error) or "reset"
            )
            raise ServerUnavailableError(f"lost the connection to {self.url} ({cause})") from None

    def check(self, response: httpx.Response) -> None:
        if not response.is_success:
            response.read()
            raise self._refusal(response)

    def not_floqheat(self, response: httpx.Response) -> ServerError:
        target = response.headers.get("location")
        remedy = f"it points to {target}" if target else "check the address"
        return ServerError(
            f"{self.url} answered {response.status_code} {response.reason_phrase}, "
            f"not as a floqheat server does; {remedy}",
            response.status_code,
        )

    def _unreachable(self, error: Exception) -> ServerError:
        cause: BaseException | None = error
        while cause and not isinstance(cause, ssl.SSLError):
            cause = cause.__cause__ or cause.__context__
        if isinstance(cause, ssl.SSLCertVerificationError):
            return ServerError(
                f"the certificate of {self.url} is not trusted ({cause.verify_message.rstrip('.')}); use the "
                "name that it was made for, and set SSL_CERT_FILE to the server's root certificate"
            )
        if getattr(cause, "reason", None) in ("WRONG_VERSION_NUMBER", "RECORD_LAYER_FAILURE"):
            remedy = "it does not speak TLS, so try http://"
        elif getattr(cause, "reason", None):
            remedy = "TLS failed, so use the name that the server's certificate was made for"
        elif self._is_proxied:
            remedy = "check the address and the proxy in your environment, or name the server in NO_PROXY"
        else:
            remedy = "check the address, or start one with `floqheat serve`"
        return ServerUnavailableError(
            f"cannot reach a server at {self.url} ({str(error) or 'no answer'}); {remedy}"
        )

    def _refusal(self, response: httpx.Response) -> FloqheatError:
        status = response.status_code
        try:
            problem = orjson.loads(response.content)
            detail = str(problem["detail"])
            problems = [Problem(each["field"], each["message"]) for each in problem.get("errors") or []]
        except (orjson.JSONDecodeError, KeyError, TypeError):
            if status in (502, 503, 504):
                return ServerUnavailableError(f"the server behind {self.url} is down ({status})", status)
            return self.not_floqheat(response)
        if status in (400, 413, 422) and response.request.content:
            is_limit = status == 413 or "limit" in str(problem.get("type"))
            return (LimitError if is_limit else SpecError)(problems or [Problem("", detail)])
        if status == 401:
            return AuthenticationError(f"{detail} (floqheat reads the token from FLOQHEAT_TOKEN)", status)
        kinds: dict[int, type[ServerError]] = {403: AuthenticationError, 503: ServerUnavailableError}
        if "/v1/jobs/" in response.request.url.path:
            kinds[404] = JobNotFoundError
        return kinds.get(status, ServerError)(detail, status)


def _trusted_authorities() -> ssl.SSLContext:
    """Heeds SSL_CERT_FILE also where the proxies of the environment are not heeded, as through a tunnel."""
    try:
        return httpx.create_ssl_context(trust_env=True)
    except OSError as error:
        raise ServerError(
            f"SSL_CERT_FILE is {os.environ.get('SSL_CERT_FILE')!r}, which cannot be read as certificates "
            f"({error.strerror}); point it to a PEM file, or unset it"
        ) from None


class Outage:
    """Spaces the retries of one outage, says that it is going on, and ends it when the patience is spent."""

    def __init__(self, connection: Connection) -> None:
        self._patience = connection.patience
        self.over()

    def over(self) -> None:
        self._since: float | None = None
        self._pause = 0.05
        self._told = False

    def endure(self, error: ServerUnavailableError) -> None:
        now = time.monotonic()
        if self._since is None:
            self._since = now
        elif not self._told:
            # A single cut that the first retry mends is not worth a message.
            log.warning("%s; trying again for up to %.0f s", error, self._patience)
            self._told = True
        left = self._since + self._patience - now
        if left <= 0:
            raise error
        time.sleep(min(self._pause, left))
        self._pause = min(2 * self._pause, 2.0)
