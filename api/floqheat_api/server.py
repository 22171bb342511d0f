"""Serving the application with uvicorn."""

import socket
from types import FrameType

import uvicorn

from floqheat_api.app import create_app
from floqheat_api.service import Service
from floqheat_store.settings import Settings


class _DrainingServer(uvicorn.Server):
    def __init__(self, service: Service) -> None:
        self._service = service
        config = uvicorn.Config(
            create_app(service),
            log_config=None,
            access_log=False,
            ws="none",
            proxy_headers=False,
            server_header=False,
            headers=[("X-Content-Type-Options", "nosniff")],
            # Longer than clients and proxies keep an idle connection, so that they are the ones to close it.
            timeout_keep_alive=75,
            timeout_graceful_shutdown=max(1, round(service.settings.drain_seconds / 2)),
        )
        super().__init__(config)

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        """Answer the requests in hand, and end the streams, whose clients go on elsewhere or later."""
        self._service.watcher.draining = True
        self.force_exit, self.should_exit = self.should_exit, True


def serve(settings: Settings, listener: socket.socket) -> None:
    """Until SIGTERM or Ctrl-C."""
    _DrainingServer(Service(settings)).run([listener])
