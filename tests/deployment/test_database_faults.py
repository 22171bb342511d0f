"""A database that is frozen, held by a frozen process, away for long, or read-only."""

import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import psutil

from floqheat_store.database import Database
from tests.stack import only_postgres
from tests.stack.api import assert_refused
from tests.stack.processes import Process, wait_for
from tests.stack.specs import assert_as_solved, qubit

WRITER = """
import os, signal, sys
from floqheat_store.database import Database

def rows():
    yield from [(1,), (2,)]
    os.kill(os.getpid(), signal.SIGSTOP)
    yield (3,)

with Database(sys.argv[1], float(sys.argv[2])).write() as transaction:
    cursor = transaction.connection.connection.cursor()
    if sys.argv[3] == "sending":
        cursor.executemany("SELECT %s", rows())
    else:
        cursor.connection.pgconn.send_query(b"SELECT repeat('x', 1000) FROM generate_series(1, 100000)")
        os.kill(os.getpid(), signal.SIGSTOP)
"""


@only_postgres
def test_a_writer_frozen_within_a_statement_is_cut_off(group, database_url, tmp_path):
    group.start_worker()
    api = group.start_api()
    for number, moment in enumerate(("sending", "receiving")):
        # With so long a lease, its own idle timeout cannot be what ends it.
        writer = Process([sys.executable, "-c", WRITER, database_url, 6000, moment], tmp_path / "writer.log")
        try:
            status = psutil.Process(writer.pid).status
            writer.wait_until(lambda: status() == psutil.STATUS_STOPPED, "it froze")  # noqa: B023
            spec = qubit(bias=0.1 + number)
            assert_as_solved(api.result(api.run(spec)["id"]), spec)
            writer.signal(signal.SIGCONT)
            assert writer.wait() == 1
        finally:
            writer.kill()
    assert "froze with the write lock" in api.process.log


@only_postgres
def test_a_process_frozen_in_the_queue_for_the_lock_is_not_handed_it(
    database, database_url, postgres, tmp_path
):
    def queued():
        query = "SELECT count(*) FROM pg_stat_activity WHERE wait_event = 'advisory' AND datname = %s"
        return postgres.query(query, [database.url.database])[0][0]

    with closing(Database(database_url, lease_seconds=6000)) as holder, holder.write() as transaction:
        writer = Process([sys.executable, "-c", WRITER, database_url, 8, "sending"], tmp_path / "writer.log")
        try:
            writer.wait_until(
                lambda: transaction.connection.exec_driver_sql("SELECT 1") and queued(), "it queued"
            )
            writer.signal(signal.SIGSTOP)
            wait_for(lambda: not queued(), "it to leave the queue")
        finally:
            writer.kill()


@only_postgres
def test_a_frozen_postgres_gives_503_on_every_route_and_costs_no_job(group, postgres):
    group.probe.hold()
    group.start_worker(database_seconds=2)
    patient, api = group.start_api(), group.start_api(database_seconds=2)
    job_id = patient.submit(qubit())
    wait_for(group.probe.calls, "a chunk to begin")
    api.await_health(200)
    job = f"/v1/jobs/{job_id}"
    reads = ["/healthz", "/v1/jobs", job, f"{job}?wait=60", f"{job}/result", f"{job}/events", f"{job}/spec"]
    # More than it has threads or connections.
    requests = 3 * [*(("GET", path) for path in reads), ("POST", "/v1/jobs"), ("DELETE", "/v1/jobs/0")]
    with postgres.frozen(), ThreadPoolExecutor(len(requests)) as pool:
        group.probe.release()
        for response in pool.map(lambda request: api.request(*request, json=qubit()), requests):
            assert_refused(response, "database-down", "database")
        assert "floqheat_database_up 0.0" in api.get("/metrics").text
        wait_for(lambda: "cannot be used" in api.process.log, "a connection to be given up")
    api.await_health(200)
    patient.ended(job_id)
    assert_as_solved(patient.result(job_id), qubit())


@only_postgres
def test_after_an_outage_a_live_holder_keeps_its_chunk(group, postgres):
    lease = 12
    group.probe.hold()
    holder, api = group.start_worker(lease_seconds=lease), group.start_api()
    job_id = api.submit(qubit(1.0))
    wait_for(group.probe.calls, "the chunk to begin")
    idle = group.start_worker(lease_seconds=lease)
    api.await_workers(2)
    postgres.stop()
    try:
        missed = holder.log.count("cannot be used")
        wait_for(lambda: holder.log.count("cannot be used") > missed + 6 * lease, "the lease to run out")
        # It is the last to be back.
        holder.signal_group(signal.SIGSTOP)
    finally:
        postgres.start()
    wait_for(lambda: api.get("/healthz").json().get("workers"), "the idle worker to be back")
    assert api.job(job_id, wait=3 * group.settings["sweep_seconds"])["status"] == "running"
    holder.signal_group(signal.SIGCONT)
    api.await_workers(2)
    group.probe.release()
    api.ended(job_id)
    assert len(group.probe.calls()) == 1
    assert "attempt=2" not in idle.log


@only_postgres
def test_a_read_only_postgres_says_so_and_loses_nothing(group, postgres, database):
    def set_read_only(value):
        name = database.url.database
        postgres.query(f"ALTER DATABASE {name} SET default_transaction_read_only = {value}")
        if value == "on":
            postgres.query(
                "SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE datname = %s", [name]
            )

    worker, api = group.start_worker(), group.start_api()
    finished = api.run(qubit())["id"]
    group.probe.poison({1.0: "last"})
    job_id = api.submit(qubit(1.0))
    wait_for(lambda: (group.probe.folder / "last").exists(), "the point to begin")
    set_read_only("on")
    group.probe.poison({})
    for response in (
        api.get("/healthz"),
        api.post("/v1/jobs", json=qubit()),
        api.delete(f"/v1/jobs/{job_id}"),
    ):
        assert_refused(response, "not-writable", "read-only")
    assert "read-only" in api.job(job_id)["waiting"]
    assert "read-only" in group.command("cache", "prune").stderr
    assert_as_solved(api.result(finished), qubit())
    set_read_only("off")
    api.await_health(200)
    api.ended(job_id)
    assert group.probe.points_begun() == 41
    assert "Traceback" not in worker.log + api.process.log
