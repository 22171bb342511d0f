"""Each test breaks real processes in the middle of a job, and holds the outcome against `solve`."""

import signal
from contextlib import closing

import numpy as np
import psutil
import pytest
import redis

from floqheat_jobs.solve import solve
from floqheat_worker.dispatch import TASK, celery_app, queue_name
from tests.stack import only_postgres, only_sqlite
from tests.stack.processes import is_running, wait_for
from tests.stack.specs import assert_as_solved, currents, grid, qubit

PLAIN = qubit(grid(1500), methods=["floquet_redfield", "secular"])
REFINED = qubit(grid(60, refine=True))


def caught_midway(group, api, spec):
    """Submit, and give the job's id and the process that is now held inside one of its later chunks."""
    passed = len(group.probe.calls())
    group.probe.hold(after=passed + 2)
    job_id = api.submit(spec)
    wait_for(lambda: len(group.probe.calls()) > passed + 2, "a third chunk")
    return job_id, group.probe.calls()[passed + 2]["pid"]


def assert_ends_right(api, job_id, spec):
    progress = api.ended(job_id)["progress"]
    result = api.result(job_id)
    assert_as_solved(result, spec)
    streamed = [
        (event.data["method"], frequency)
        for event in api.events(job_id)
        if event.kind == "points"
        for frequency in event.data["coordinates"]["drive.frequency"]
    ]
    expected = [
        (method, frequency) for method in result["methods"] for frequency in result["axes"][0]["values"]
    ]
    assert sorted(streamed) == sorted(expected)
    assert progress["done"] == progress["total"] == len(expected)


def plain_and_refined():
    """Both go through each fault on one stack. Their biases differ, so that they share no point."""
    return PLAIN, REFINED | {"system": REFINED["system"] | {"bias": 0.35}}


def test_a_killed_child(group):
    group.start_worker()
    api = group.start_api()
    # The process that computes, and then the one of the pool that it computes for.
    for spec, victim in zip(
        plain_and_refined(), (psutil.Process, lambda pid: psutil.Process(pid).parent()), strict=True
    ):
        job_id, child = caught_midway(group, api, spec)
        computing = psutil.Process(child)
        victim(child).kill()
        wait_for(lambda: not is_running(computing), "it to end")  # noqa: B023
        group.probe.release()
        assert_ends_right(api, job_id, spec)


def test_a_killed_worker(group):
    worker, api = group.start_worker(2), group.start_api()
    for spec in plain_and_refined():
        job_id, _ = caught_midway(group, api, spec)
        worker.kill()
        group.probe.release()
        worker = group.start_worker(2)
        assert_ends_right(api, job_id, spec)


@only_sqlite
def test_the_default_settings_resume_within_thirty_seconds(group):
    for name in ("lease_seconds", "sweep_seconds"):
        del group.settings[name]
    victim, api = group.start_worker(), group.start_api()
    job_id, _ = caught_midway(group, api, PLAIN)
    lost = group.probe.calls()[2]["points"]
    group.start_worker()
    api.await_workers(2)
    victim.kill()
    group.probe.release()
    wait_for(lambda: [call["points"] for call in group.probe.calls()].count(lost) > 1, "the lost chunk", 30)
    assert_ends_right(api, job_id, PLAIN)


def test_a_killed_api(group):
    group.start_worker()
    api = group.start_api()
    for spec in plain_and_refined():
        job_id, _ = caught_midway(group, api, spec)
        api.process.kill()
        group.probe.release()
        api = group.start_api()
        assert_ends_right(api, job_id, spec)


def test_a_broker_restarted_empty(group):
    # With its one process busy, the worker is not listening, and meets the loss only as the chunk ends.
    # The long lease keeps it from going on without messages, which would hide a failure to reconnect.
    worker, api = group.start_worker(lease_seconds=600), group.start_api()
    for spec in plain_and_refined():
        job_id, _ = caught_midway(group, api, spec)
        group.broker.close()
        group.probe.release()
        assert api.job(job_id, wait=1)["status"] == "running"
        assert api.get("/healthz").json()["broker"] == "down"
        group.broker.start()
        assert_ends_right(api, job_id, spec)
    assert worker.alive
    assert "ERROR" not in worker.log


@only_sqlite
def test_processes_that_no_message_reaches_go_on_by_themselves(group):
    worker, api = group.start_worker(), group.start_api()
    api.run(qubit(1.0))
    worker.signal(signal.SIGSTOP)
    assert_ends_right(api, api.submit(PLAIN), PLAIN)
    assert "No message" in worker.log


def test_a_job_sent_while_the_broker_is_down_runs_later(group):
    group.broker.close()
    group.start_worker(lease_seconds=60)
    api = group.start_api()
    api.await_workers(1)
    job_id = api.submit(PLAIN)
    assert "broker is down" in api.job(job_id)["waiting"]
    assert api.get("/healthz").json()["status"] == "degraded"
    group.broker.start()
    assert_ends_right(api, job_id, PLAIN)


@only_postgres
def test_a_restarted_postgres(group, postgres):
    worker, api = group.start_worker(2), group.start_api()
    for spec in plain_and_refined():
        job_id, _ = caught_midway(group, api, spec)
        stream = api.events(job_id)
        streamed = [next(stream)]
        postgres.stop()
        try:
            group.probe.release()
            for response in (
                api.post("/v1/jobs", json=spec),
                api.get(f"/v1/jobs/{job_id}"),
                api.get("/healthz"),
            ):
                assert (response.status_code, response.headers["Retry-After"]) == (503, "5")
                assert response.headers["Content-Type"] == "application/problem+json"
            assert "floqheat_database_up 0.0" in api.get("/metrics").text
        finally:
            postgres.start()
        streamed += stream
        assert_ends_right(api, job_id, spec)
        points = [event for event in api.events(job_id) if event.kind == "points"]
        assert [event for event in streamed if event.kind == "points"] == points
    assert worker.alive


def test_messages_delivered_many_times_compute_nothing_twice(group):
    group.start_worker(2, lease_seconds=60)
    api = group.start_api()
    for spec in plain_and_refined():
        begun = group.probe.points_begun()
        job_id, _ = caught_midway(group, api, spec)
        with closing(redis.Redis.from_url(group.broker.url)) as broker:
            # A real message, caught in a queue that no one reads.
            with celery_app(group.broker.url) as celery:
                celery.send_task(TASK, queue="unread")
            broker.lpush(queue_name(), *[broker.lindex("unread", 0)] * 20)
        group.probe.release()
        assert_ends_right(api, job_id, spec)
        assert group.probe.points_begun() - begun == api.job(job_id)["progress"]["total"]


def test_a_frozen_worker_that_wakes_after_its_lease_ran_out(group, database):
    api = group.start_api()
    for spec in plain_and_refined():
        frozen = group.start_worker()
        job_id, _ = caught_midway(group, api, spec)
        # Not in the middle of its heartbeat: SQLite cannot take the write lock from a stopped process.
        with database.write():
            frozen.signal_group(signal.SIGSTOP)
        group.probe.release()
        other = group.start_worker()
        assert_ends_right(api, job_id, spec)
        frozen.signal_group(signal.SIGCONT)
        wait_for(lambda: "discarded" in frozen.log, "the late chunk to be dropped")  # noqa: B023
        assert_ends_right(api, job_id, spec)
        for worker in (frozen, other):
            worker.kill()


@only_sqlite
def test_a_chunk_that_outlasts_its_lease_is_kept_by_the_heartbeat(group):
    group.start_worker(2)
    api = group.start_api()
    api.await_workers(2)
    group.probe.hold()
    job_id = api.submit(qubit(1.0))
    wait_for(group.probe.calls, "the chunk to begin")
    assert api.job(job_id, wait=2 * group.settings["lease_seconds"])["status"] == "running"
    group.probe.release()
    assert_ends_right(api, job_id, qubit(1.0))
    assert group.probe.points_begun() == 1


@pytest.mark.parametrize(("effect", "reason"), [("kill", "worker died"), ("raise", "the solver gave up")])
def test_a_fatal_chunk_fails_its_job_and_the_other_points_are_kept(group, effect, reason):
    spec = qubit(grid(1501, 0.5, 2))
    group.probe.poison({1.0: effect})
    worker, api = group.start_worker(max_attempts=2), group.start_api()
    job = api.ended(api.submit(spec), "failed")
    assert reason in job["error"]
    fatal = [call["points"] for call in group.probe.calls() if [0, 1.0] in call["points"]]
    assert len(fatal) == 2

    result = api.result(job["id"])
    kept = np.isfinite(currents(result))
    assert not result["complete"]
    assert kept.sum() == job["progress"]["done"] == 1501 - len(fatal[0]) > 0
    np.testing.assert_allclose(currents(result)[kept], currents(solve(spec).to_dict())[kept], rtol=1e-6)
    wait_for(lambda: f"job={job['id']} A chunk" in worker.log, "the reason in the log")

    refusal = api.post("/v1/solve", json=qubit(1.0))
    assert (refusal.status_code, refusal.json()["job"]["status"]) == (409, "failed")
    assert_ends_right(api, api.submit(qubit(bias=0.5)), qubit(bias=0.5))


def test_a_worker_of_another_solver_version_takes_nothing(group):
    other, api = group.start_worker(version_shift=1, lease_seconds=60), group.start_api()
    api.await_workers(1)
    job_id = api.submit(PLAIN)
    job = api.job(job_id, wait=5 * group.settings["sweep_seconds"])
    assert job["status"] == "queued"
    assert "solver versions" in job["waiting"]
    group.start_worker()
    assert_ends_right(api, job_id, PLAIN)
    assert not {call["pid"] for call in group.probe.calls()} & {child.pid for child in other.descendants()}


def test_sigterm_drains_a_worker(group):
    worker, api = group.start_worker(lease_seconds=60), group.start_api()
    job_id, _ = caught_midway(group, api, PLAIN)
    worker.signal(signal.SIGTERM)
    wait_for(lambda: "Stopping" in worker.log, "the worker to take note")
    group.probe.release()
    assert worker.wait() == 0
    job = api.job(job_id)
    assert job["progress"]["done"] == group.probe.points_begun() < job["progress"]["total"]
    assert "No worker" in job["waiting"]
    group.start_worker()
    assert_ends_right(api, job_id, PLAIN)
    assert group.probe.points_begun() == job["progress"]["total"]


@only_sqlite
def test_sigterm_drains_an_api_and_its_stream_resumes_on_another(group):
    group.start_worker()
    api, other = group.start_api(), group.start_api()
    job_id, _ = caught_midway(group, api, PLAIN)
    stream = api.events(job_id)
    first = [next(stream)]
    api.process.signal(signal.SIGTERM)
    first += stream
    assert api.process.wait() == 0
    assert "Traceback" not in api.process.log
    group.probe.release()
    events = first + list(other.events(job_id, after=first[-1].id))
    points = [
        (event.data["method"], index)
        for event in events
        if event.kind == "points"
        for index in event.data["index"]
    ]
    assert sorted(points) == [(method, index) for method in PLAIN["methods"] for index in range(1500)]


@only_sqlite
def test_only_json_messages_are_taken(group):
    worker, api = group.start_worker(), group.start_api()
    with celery_app(group.broker.url) as celery:
        celery.send_task(TASK, serializer="pickle")
    wait_for(lambda: "Refusing to deserialize" in worker.log, "the refusal")
    assert_ends_right(api, api.submit(qubit()), qubit())
