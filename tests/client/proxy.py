"""Loopback proxies in front of a test's server: one that cuts its event streams, and one for SOCKS."""

import re
import socket
import socketserver
import threading
from contextlib import contextmanager, suppress
from urllib.parse import urlsplit


class _Relay(socketserver.BaseRequestHandler):
    def handle(self):
        proxy, self.allowance = self.server, None
        if proxy.is_down:
            return
        with socket.create_connection(proxy.target) as upstream:
            asking = threading.Thread(target=self._ask, args=[upstream])
            asking.start()
            with suppress(OSError):
                self._answer(upstream)
            for end in (self.request, upstream):
                with suppress(OSError):
                    end.shutdown(socket.SHUT_RDWR)
            asking.join()

    def _ask(self, upstream):
        with suppress(OSError):
            while data := self.request.recv(65536):
                if re.match(rb"GET /v1/jobs/\w+/events", data):
                    self.allowance = next(self.server.allowances, None)
                upstream.sendall(data)
            upstream.shutdown(socket.SHUT_RDWR)

    def _answer(self, upstream):
        while (data := upstream.recv(65536)) and not self.server.is_down:
            if self.allowance is not None:
                if len(data) > self.allowance:
                    self.server.cuts += 1
                    self.request.sendall(data[: self.allowance])
                    return
                self.allowance -= len(data)
            self.request.sendall(data)


class _SocksRelay(_Relay):
    def handle(self):
        """Whatever address is asked for, it leads to the test's server."""
        for answer in (b"\x05\x00", b"\x05\x00\x00\x01" + bytes(6)):
            assert self.request.recv(512).startswith(b"\x05")
            self.request.sendall(answer)
        super().handle()


def socks_proxy(url):
    return cutting_proxy(url, relay=_SocksRelay)


@contextmanager
def cutting_proxy(url, allowances=(), relay=_Relay):
    """Each event stream is cut after the next of `allowances` bytes. While `is_down`, nothing passes."""
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), relay) as proxy:
        proxy.daemon_threads = True
        proxy.target = ("127.0.0.1", urlsplit(url).port)
        proxy.url = f"http://127.0.0.1:{proxy.server_address[1]}"
        proxy.allowances, proxy.cuts, proxy.is_down = iter(allowances), 0, False
        threading.Thread(target=proxy.serve_forever, args=[0.02]).start()
        try:
            yield proxy
        finally:
            proxy.shutdown()
