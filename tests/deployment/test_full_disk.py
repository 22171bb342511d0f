"""A disk with no room left, under SQLite and under the whole of a Postgres."""

from contextlib import ExitStack, closing, suppress

import psycopg
import pytest

from floqheat_jobs.planning.plan import Plan
from floqheat_migrations.upgrade import upgrade
from floqheat_store import leases, planning, workers
from floqheat_store.database import Database
from floqheat_store.errors import NotWritableError
from floqheat_store.settings import Settings
from floqheat_worker.dispatch import solver_versions
from tests.stack import only_sqlite
from tests.stack.api import assert_refused
from tests.stack.deployments import Group
from tests.stack.disks import SmallDisk
from tests.stack.processes import floqheat, wait_for
from tests.stack.services import Postgres
from tests.stack.specs import assert_as_solved, grid, qubit

only_postgres = pytest.mark.parametrize("on_a_small_disk", ["postgres"], indirect=True)


@pytest.fixture(params=["sqlite", "postgres"])
def on_a_small_disk(request, tmp_path):
    """A group, its disk, and any Postgres, whose tables and write-ahead log share that disk."""
    with ExitStack() as stack:
        disk = stack.enter_context(closing(SmallDisk(24 if request.param == "sqlite" else 128)))
        postgres, url = None, f"sqlite:///{disk.path / 'floqheat.sqlite'}"
        if request.param == "postgres":
            postgres = stack.enter_context(closing(Postgres(data=disk.path / "data")))
            url = postgres.start().create_database()
        with closing(Database(url)) as database:
            upgrade(database)
        group = stack.enter_context(closing(Group(url, tmp_path)))
        # A worker tells of a full disk only while it counts as present.
        group.settings["lease_seconds"] = 8
        yield group, disk, postgres


def start_a_log_file(postgres):
    """Its write-ahead log then has 16 MB before it needs another."""
    postgres.query("SELECT pg_switch_wal()")
    postgres.query("SELECT pg_logical_emit_message(true, 'test', 'the first entry')")


def test_a_full_disk_says_so_can_be_pruned_and_loses_nothing(on_a_small_disk):
    group, disk, postgres = on_a_small_disk
    worker, api = group.start_worker(), group.start_api(chunk_seconds=0.5)
    kept, old = api.run(qubit())["id"], api.run(qubit(grid(1600), outputs=["cycle"]))["id"]
    # As autovacuum has on any Postgres old enough to fill a disk, this makes the maps that a later one needs.
    assert "Pruned 0 points" in group.command("cache", "prune").stdout
    spec = qubit(grid(101, 1, 2), bias=0.5, outputs=["cycle"])
    group.probe.poison({1.0: "last"})
    job_id, unwanted = api.submit(spec), api.submit(qubit(1.0, bias=0.6))
    wait_for(lambda: (group.probe.folder / "last").exists(), "a chunk to begin")
    if postgres:
        start_a_log_file(postgres)
    disk.fill()
    api.post(f"/v1/jobs/{unwanted}/cancel").raise_for_status()
    group.probe.poison({})

    api.await_health(503)
    assert_refused(api.get("/healthz"), "not-writable", "disk")
    assert "is full" in api.job(job_id)["waiting"]
    assert "floqheat_database_writable 0.0" in api.get("/metrics").text
    assert "is full" in floqheat("jobs", "--server", api.url).stdout
    assert "is full" in group.command("cache").stderr
    assert_as_solved(api.result(kept), qubit())

    api.delete(f"/v1/jobs/{old}").raise_for_status()
    pruned = group.command("cache", "prune")
    assert "Pruned 1600 points" in pruned.stdout, pruned.stderr
    api.ended(job_id)
    assert_as_solved(api.result(job_id), spec)
    api.await_health(200)
    assert [call["points"][0] for call in group.probe.calls() if len(call["points"]) > 1].count([0, 1.0]) == 1
    assert "Traceback" not in worker.log + api.process.log


@only_postgres
def test_a_worker_with_no_room_to_renew_its_lease_still_tells_why(on_a_small_disk):
    group, disk, postgres = on_a_small_disk
    settings, versions = Settings(lease_seconds=600), solver_versions()
    with closing(Database(group.settings["database_url"], 600)) as database:
        planning.submit(database, Plan(qubit()), "ada", settings)
        lease = leases.claim(database, leases.Claimant("worker", versions), settings)
        for name in ("worker", "idle"):
            assert workers.report(database, name, versions, [], 600)
        start_a_log_file(postgres)
        disk.fill()
        with pytest.raises(NotWritableError):  # noqa: PT012
            for _ in range(10_000):
                workers.report(database, "worker", versions, [lease.token], 600)
        with suppress(NotWritableError):
            workers.report(database, "worker", versions, [lease.token], 600)
        # An idle one is not to take the lease for run out.
        assert workers.report(database, "idle", versions, [], 600) is None
    assert_refused(group.start_api().get("/healthz"), "not-writable", "disk")


@only_postgres
def test_a_postgres_that_stops_for_lack_of_room_for_its_log_loses_nothing(on_a_small_disk):
    group, disk, postgres = on_a_small_disk
    worker, api = group.start_worker(), group.start_api()
    kept = api.run(qubit())["id"]
    group.probe.poison({1.0: "last"})
    job_id = api.submit(qubit(1.0))
    wait_for(lambda: (group.probe.folder / "last").exists(), "the point to begin")

    def has_stopped():
        disk.fill()
        with suppress(psycopg.Error):
            start_a_log_file(postgres)
        return not postgres.process.alive

    wait_for(has_stopped, "Postgres to stop")
    assert "No space left on device" in postgres.process.log
    group.probe.poison({})
    for response in (api.get("/healthz"), api.get(f"/v1/jobs/{kept}/result")):
        assert_refused(response, "database-down", "database")
    assert "cannot be used" in group.command("cache", "prune").stderr

    disk.clear()
    postgres.start()
    api.await_health(200)
    api.ended(job_id)
    assert_as_solved(api.result(job_id), qubit(1.0))
    assert_as_solved(api.result(kept), qubit())
    assert group.probe.points_begun() == 41
    assert "Traceback" not in worker.log + api.process.log


def test_a_stopped_server_on_a_full_disk_starts_serves_and_can_be_pruned(start_server, small_disk, tmp_path):
    folder = tmp_path / "data"
    (small_disk.path / "data").mkdir()
    folder.symlink_to(small_disk.path / "data")
    server = start_server(folder)
    job_id = server.api.run(spec := qubit(grid(1600), outputs=["cycle"]))["id"]
    server.close()
    small_disk.fill()
    server = start_server(folder)
    assert_as_solved(server.api.result(job_id), spec)
    assert_refused(server.api.post("/v1/jobs", json=qubit()), "not-writable", "floqheat cache prune")
    server.close()
    assert "Pruned 1600 points" in server.command("cache", "prune", "--forget-jobs", 0).stdout
    start_server(folder).api.run(qubit())


@only_sqlite
def test_a_large_result_with_no_room_to_be_written_out_is_refused_and_not_cut_short(group, monkeypatch):
    with closing(SmallDisk(1)) as disk:
        monkeypatch.setenv("TMPDIR", str(disk.path))
        # As in the Docker image.
        monkeypatch.setenv("PYTHONUNBUFFERED", "1")
        api = group.start_api()
        large, small = api.submit(qubit(grid(2000), outputs=["cycle"])), api.submit(qubit())
        for name in ("json", "csv", "nc"):
            assert_refused(api.get(f"/v1/jobs/{large}/result?format={name}"), "not-writable", "TMPDIR")
        assert not api.result(small)["complete"]
