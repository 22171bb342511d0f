from concurrent.futures import ThreadPoolExecutor

from tests.stack.processes import wait_for
from tests.stack.specs import assert_as_solved, grid, over_bias, qubit

MILLION = qubit(grid(1000), sweep=over_bias(grid(1000, 0.4, 1)), name="map")


def test_a_small_job_behind_a_million_points_is_next_and_cancelling_frees_the_worker(group):
    group.probe.hold(after=2)
    api = group.start_api()
    large = api.submit(MILLION)
    assert "No worker" in api.job(large)["waiting"]
    worker = group.start_worker(pauses=False, lease_seconds=60)
    wait_for(lambda: len(group.probe.calls()) == 3, "the map to be under way")

    spec = qubit(grid(200), name="small")
    small = api.submit(spec)
    assert "1 other job is ahead" in api.job(small)["waiting"]
    group.probe.hold(after=3)
    wait_for(lambda: len(group.probe.calls()) == 4, "the next chunk")
    assert group.probe.calls()[3]["name"] == "small"

    assert api.post(f"/v1/jobs/{large}/cancel").json()["status"] == "cancelled"
    group.probe.release()
    api.ended(small)
    assert_as_solved(api.result(small), spec)
    api.run(qubit(bias=0.1))
    assert [call["name"] for call in group.probe.calls()].count("map") == 3
    assert f"job={small}" in worker.log
    assert f"job={small}" in api.process.log


def test_identical_jobs_through_two_apis_are_computed_once_though_one_is_cancelled(group):
    spec = qubit(grid(500), sweep=over_bias([0.1, 0.2, 0.3]))
    group.probe.hold(after=2)
    for _ in range(2):
        group.start_worker(lease_seconds=60)
    apis = [group.start_api(), group.start_api()] * 2
    with ThreadPoolExecutor(4) as pool:
        job_ids = list(pool.map(lambda api: api.submit(spec), apis))
    wait_for(lambda: len(group.probe.calls()) > 2, "the jobs to be under way")
    oldest = min(job_ids, key=lambda job_id: apis[0].job(job_id)["created_at"])
    apis[0].post(f"/v1/jobs/{oldest}/cancel")
    group.probe.release()
    for job_id in set(job_ids) - {oldest}:
        apis[1].ended(job_id)
        assert_as_solved(apis[1].result(job_id), spec)
    assert group.probe.points_begun() == 1500


def test_refinement_is_computed_by_the_workers_once_and_gives_the_grid_of_solve(group):
    spec = qubit(grid(60, refine=True), methods=["floquet_redfield", "secular"])
    group.start_worker(2, lease_seconds=60)
    api = group.start_api()
    first, twin = api.submit(spec), api.submit(spec)
    total = api.ended(first)["progress"]["total"]
    assert api.ended(twin)["progress"]["total"] == total > 120
    assert api.run(spec | {"name": "again"})["progress"] == {"done": total, "total": total, "cached": total}
    assert group.probe.points_begun() == total
    result = api.result(first)
    assert_as_solved(result, spec)
    assert result["methods"]["floquet_redfield"]["peaks"]
