"""The recipes of docs/deployment.md as printed, but for their addresses and paths, on Debian's servers."""

import os
import re
import socket
import ssl
import subprocess
from contextlib import closing

import httpx
import pytest

import floqheat
from floqheat.errors import ServerError, ServerUnavailableError
from tests.client.proxy import socks_proxy
from tests.docs.pages import ROOT
from tests.stack import only_postgres
from tests.stack.deployments import EmbeddedServer
from tests.stack.processes import Process, free_port
from tests.stack.services import program
from tests.stack.specs import assert_as_solved, grid, qubit


def recipe(language, url):
    [code] = re.findall(rf"^```{language}\n(.*?)^```", (ROOT / "docs/deployment.md").read_text(), re.M | re.S)
    return code.replace("127.0.0.1:8000", url.removeprefix("http://"))


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def start_caddy(folder, port, url):
    # These keep it on loopback, in this folder, and out of the machine's trust store.
    confined = ["admin off", "skip_install_trust", "auto_https disable_redirects", "default_bind 127.0.0.1"]
    site = recipe("caddyfile", url).replace("floqheat.lab", f"localhost:{port}")
    assert "tls internal" in site
    (folder / "Caddyfile").write_text("\n".join(["{", *confined, "}", site]))
    command = [program("caddy"), "run", "--config", folder / "Caddyfile"]
    caddy = Process(command, folder / "log", env={"HOME": str(folder)})
    caddy.wait_until(lambda: "certificate obtained" in caddy.log and listens(port), "Caddy was ready")
    return caddy, folder / ".local/share/caddy/pki/authorities/local/root.crt"


def start_nginx(folder, port, url):
    command = [program("nginx"), "-p", folder, "-c", folder / "nginx.conf", "-e", "stderr"]
    making = (
        "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key.pem -out certificate.pem"
    )
    naming = "-subj /CN=localhost -addext subjectAltName=DNS:localhost"
    subprocess.run(
        [program("openssl"), *f"{making} {naming}".split()], cwd=folder, check=True, capture_output=True
    )
    site = (
        recipe("nginx", url)
        .replace("listen 443", f"listen 127.0.0.1:{port}")
        .replace("/etc/floqheat", str(folder))
    )
    assert f"listen 127.0.0.1:{port}" in site
    paths = "".join(
        f"{kind}_temp_path {kind};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    )
    (folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid pid; events {{}} http {{ access_log off; {paths}\n{site} }}"
    )
    nginx = Process(command, folder / "log")
    nginx.wait_until(lambda: listens(port), "nginx was ready")
    return nginx, folder / "certificate.pem"


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    """A server with a token, and that token."""
    with closing(EmbeddedServer(tmp_path_factory.mktemp("guarded") / "data", 1)) as server:
        yield server.start(), server.create_token("ada")


@pytest.fixture(autouse=True)
def plain_environment(monkeypatch):
    for name in list(os.environ):
        if name.upper().endswith("_PROXY") or name.startswith("SSL_CERT_"):
            monkeypatch.delenv(name)


@pytest.mark.parametrize("start", [start_caddy, start_nginx])
def test_a_tls_recipe_carries_jobs_streams_and_large_bodies(start, guarded, tmp_path, monkeypatch, request):
    (server, token), port = guarded, free_port()
    proxy, root = start(tmp_path, port, server.url)
    request.addfinalizer(proxy.kill)
    url = f"https://localhost:{port}"
    with floqheat.Client(url, token) as client, pytest.raises(ServerError, match="SSL_CERT_FILE") as refusal:
        client.jobs()
    assert "floqheat serve" not in str(refusal.value)

    # To the client, a server at localhost is one at the end of a tunnel.
    monkeypatch.setenv("SSL_CERT_FILE", str(root))
    with floqheat.Client(url, token) as client:
        job = client.submit(spec := qubit(grid(500), bias=port / 1e5))
        assert sum(len(data["index"]) for kind, data in job.stream() if kind == "points") == 500
        assert_as_solved(job.result().to_dict(), spec)
    trusting = ssl.create_default_context(cafile=root)
    with httpx.Client(
        base_url=url, verify=trusting, headers={"Authorization": f"Bearer {token}"}, timeout=60
    ) as http:
        assert http.get("/v1/jobs/").json()["jobs"][0]["id"] == job.id
        assert http.post("/v1/jobs/", content=b"[]" + b" " * 15 * 2**20).status_code == 422
        assert http.get("/").status_code == 200


def test_a_wrong_scheme_or_certificate_file_is_named(guarded, tmp_path, monkeypatch):
    url = guarded[0].url.replace("http:", "https:")
    with floqheat.Client(url) as client, pytest.raises(ServerUnavailableError, match="try http://"):
        client.jobs()
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "missing.crt"))
    with pytest.raises(ServerError, match=r"SSL_CERT_FILE is .*missing\.crt"):
        floqheat.Client(url)


def test_the_client_goes_through_a_socks_proxy(guarded, monkeypatch):
    server, token = guarded
    # Only the proxy is ever told this name.
    url = "http://floqheat.invalid"
    with socks_proxy(server.url) as proxy:
        monkeypatch.setenv("ALL_PROXY", proxy.url.replace("http:", "socks5h:"))
        with floqheat.Client(url, token) as client:
            assert_as_solved(client.run(qubit(), progress=False).to_dict(), qubit())
    with floqheat.Client(url) as client, pytest.raises(ServerUnavailableError, match="the proxy"):
        client.jobs()
    monkeypatch.setenv("ALL_PROXY", "socks4://ada:secret@127.0.0.1:1080")
    with pytest.raises(ServerError, match="socks5h://") as refusal:
        floqheat.Client(url)
    assert "secret" not in str(refusal.value)


@only_postgres
def test_pgbouncer_in_transaction_mode(group, postgres, database, tmp_path, request):
    port = free_port()
    (tmp_path / "users").write_text('"floqheat" ""\n')
    (tmp_path / "pgbouncer.ini").write_text(
        f"[databases]\n* = host=127.0.0.1 port={postgres.port}\n[pgbouncer]\nlisten_addr = 127.0.0.1\n"
        f"listen_port = {port}\nunix_socket_dir =\nauth_type = trust\nauth_file = {tmp_path / 'users'}\n"
        "pool_mode = transaction\ndefault_pool_size = 3\nserver_round_robin = 1\n"
    )
    # It refuses to run as root, and reads its files before it becomes another user.
    user = ["--user", "nobody"] if os.geteuid() == 0 else []
    pooler = Process([program("pgbouncer"), *user, tmp_path / "pgbouncer.ini"], tmp_path / "pgbouncer.log")
    request.addfinalizer(pooler.kill)
    pooler.wait_until(lambda: listens(port), "pgbouncer was ready")
    group.settings["database_url"] = f"postgresql://floqheat@127.0.0.1:{port}/{database.url.database}"
    group.settings["lease_seconds"] = 60
    worker, api = group.start_worker(2), group.start_api()
    for bias in range(6):
        spec = qubit(grid(600), bias=0.1 + bias)
        assert_as_solved(api.result(api.run(spec)["id"]), spec)
    assert "Pruned" in group.command("cache", "prune", "--forget-jobs", 0).stdout
    assert "Traceback" not in worker.log + api.process.log
