import json
import socket
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from tests.stack import only_postgres, only_sqlite
from tests.stack.processes import PATIENCE, wait_for
from tests.stack.specs import FORTY_LEVELS, grid, over_bias, qubit


@pytest.mark.parametrize(
    "spec",
    [
        qubit(grid(1e12)),
        qubit(grid(2000), sweep=over_bias(grid(1001))),
        qubit(1e-9, system=FORTY_LEVELS),
        qubit(grid(1_000_000), outputs=["cycle"]),
    ],
    ids=["points", "points of a map", "work", "result size"],
)
def test_a_job_over_a_limit_is_refused_before_it_is_allocated(server, spec):
    [api] = [child for child in server.process.descendants() if "--socket" in child.cmdline()]
    before = api.memory_info().rss
    response = server.api.post("/v1/jobs", json=spec)
    assert (response.status_code, response.json()["type"]) == (422, "urn:floqheat:problem:over-limit")
    assert response.json()["errors"][0]["field"]
    assert api.memory_info().rss - before < 100e6


@only_sqlite
def test_large_models_are_admitted_and_planned_on_a_small_budget(group):
    api = group.start_api(chunk_seconds=0.5)
    process = psutil.Process(api.process.pid)
    api.submit(qubit())
    before = sum(process.cpu_times()[:2])
    maps = [qubit(grid(50), system=FORTY_LEVELS | {"g": g}, sweep=over_bias(grid(50))) for g in (0.1, 0.2)]
    with ThreadPoolExecutor(3) as pool:
        assert len(set(pool.map(api.submit, [*maps, qubit(bias=0.5)]))) == 3
    # Time on a core, which the machine's load does not stretch. Estimating every point takes 15 s.
    assert sum(process.cpu_times()[:2]) - before < 4


def test_a_large_body_is_refused_by_its_header_alone(server):
    with socket.create_connection(
        (server.api.base_url.host, server.api.base_url.port), PATIENCE
    ) as connection:
        connection.sendall(b"POST /v1/jobs HTTP/1.1\r\nHost: localhost\r\nContent-Length: 17000000\r\n\r\n")
        assert connection.recv(100).startswith(b"HTTP/1.1 413")


def test_a_large_body_is_refused_with_or_without_a_length(server):
    for content in (b" " * 17 * 2**20, (b" " * 2**20 for _ in range(17))):
        response = server.api.post("/v1/jobs", content=content)
        assert (response.status_code, response.json()["status"]) == (413, 413)


@pytest.mark.parametrize("depth", [33, 100_000])
def test_deep_nesting_is_refused(server, depth):
    response = server.api.post("/v1/jobs", content="[" * depth + "]" * depth)
    assert response.status_code == 400
    assert "32" in response.json()["detail"]


@only_sqlite
def test_every_limit_can_be_set(group):
    api = group.start_api(
        max_body_bytes=1000,
        max_nesting=5,
        max_points=500,
        max_work_seconds=1,
        max_result_bytes=1e5,
        max_active_jobs=2,
    )
    for body, status, mentioned in [
        (json.dumps(qubit()) + " " * 1000, 413, "1,000"),
        ("[" * 6 + "]" * 6, 400, "5"),
        (json.dumps(qubit(grid(501))), 422, "500"),
        (json.dumps(qubit(grid(200), system=FORTY_LEVELS)), 422, "limit"),
        (json.dumps(qubit(grid(100), outputs=["cycle"])), 422, "limit"),
        (json.dumps(qubit(grid(500))), 202, ""),
        (json.dumps(qubit()), 202, ""),
        (json.dumps(qubit()), 429, "2 jobs"),
    ]:
        response = api.post("/v1/jobs", content=body)
        assert response.status_code == status, response.text
        assert mentioned in response.text
    assert response.headers["Retry-After"]


@only_postgres
def test_readers_that_do_not_read_hold_no_database_connection(group, postgres, database):
    from floqheat_store.database import CONNECTIONS

    worker, api = group.start_worker(2, chunk_seconds=0.5), group.start_api(chunk_seconds=0.5)
    # Repeats make a stream of many megabytes, more than the sockets hold, from few points.
    job = api.run(qubit(grid(500), sweep=over_bias([0.3] * 400)))
    worker.kill()
    readers = [socket.socket() for _ in range(CONNECTIONS + 4)]
    try:
        for reader in readers:
            reader.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
            reader.settimeout(PATIENCE)
            reader.connect((api.base_url.host, api.base_url.port))
            reader.sendall(f"GET {job['links']['events']} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
        for reader in readers:
            assert reader.recv(12) == b"HTTP/1.1 200"
        process = psutil.Process(api.process.pid)
        wait_for(lambda: process.cpu_percent(0.3) < 10, "the streams to be stuck")
        busy = "SELECT count(*) FROM pg_stat_activity WHERE datname = %s AND state <> 'idle'"
        wait_for(lambda: postgres.query(busy, [database.url.database]) == [(0,)], "idle connections")
        assert api.job(job["id"]) == job
    finally:
        for reader in readers:
            reader.close()
