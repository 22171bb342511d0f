"""The routes that read files, without a browser."""

import json
import socket
from contextlib import ExitStack
from urllib.parse import urlsplit

import httpx

from tests.stack.processes import PATIENCE, wait_for


def send(server, kind, content, **query):
    return httpx.post(f"{server.url}/web/file/{kind}", params=query, content=content, timeout=PATIENCE)


def test_files_are_read_from_their_bytes_and_never_from_a_path(gated, tmp_path):
    path = tmp_path / "data.csv"
    path.write_text("drive.frequency (MHz),heat_current (fW)\n500,1\n700,\n")
    assert send(gated, "data", path.read_bytes()).json()["columns"] == {
        "drive.frequency": {"unit": "GHz", "values": [0.5, 0.7]},
        "heat_current": {"unit": "W", "values": [1e-15, None]},
    }
    assert send(gated, "samples", b"0\n1\n0.5\n-1\n").json()["fields"] == {"values": [0, 1, 0.5, -1]}
    for kind in ("data", "tabulated"):
        assert send(gated, kind, str(path).encode(), name=str(path)).status_code == 422
        assert send(gated, kind, b"1,2\n3,4\n", options=json.dumps({"file": str(path)})).status_code == 422
    assert send(gated, "data", b"1,2\n" * (2**22 + 1)).status_code == 413


def test_a_third_file_is_refused_while_two_are_on_their_way(gated):
    def status():
        return send(gated, "samples", b"0\n1\n").status_code

    address = urlsplit(gated.url)
    head = f"POST /web/file/data HTTP/1.1\r\nHost: {address.netloc}\r\nContent-Length: 9\r\n"
    with ExitStack() as uploads:
        for _ in range(2):
            upload = uploads.enter_context(
                socket.create_connection((address.hostname, address.port), PATIENCE)
            )
            upload.sendall(f"{head}Expect: 100-continue\r\n\r\n".encode())
            # The server asks for the body only once the upload has its turn.
            assert upload.recv(64).startswith(b"HTTP/1.1 100")
        assert status() == 429
    wait_for(lambda: status() == 200, "a free turn")
