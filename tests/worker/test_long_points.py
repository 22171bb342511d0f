"""Points that take long, or never end, on a worker with a single solving process."""

import numpy as np
import psutil
import pytest

from floqheat_jobs.solve import solve
from floqheat_worker.process import Horizon
from tests.stack import only_sqlite
from tests.stack.processes import is_running, wait_for
from tests.stack.specs import assert_as_solved, currents, grid, qubit


def computing(group, frequency):
    """The process that has last begun a chunk with this frequency, once one has."""
    return psutil.Process(wait_for(lambda: begun(group, frequency), "the point to begin")[-1]["pid"])


def begun(group, frequency):
    return [call for call in group.probe.calls() if [0, frequency] in call["points"]]


def test_a_point_that_no_job_waits_for_is_stopped(group):
    group.probe.poison({0.7: "last"})
    group.start_worker(lease_seconds=60)
    api = group.start_api()
    spec = qubit(0.7)
    first, second = api.submit(spec), api.submit(spec)
    process = computing(group, 0.7)
    api.post(f"/v1/jobs/{first}/cancel").raise_for_status()
    api.run(qubit(grid(20)))
    assert is_running(process)
    api.delete(f"/v1/jobs/{second}").raise_for_status()
    wait_for(lambda: not is_running(process), "the point to be stopped", 30)
    api.run(qubit(grid(20), bias=0.5))
    wait_for(lambda: "floqheat_tasks_waiting 0.0" in api.get("/metrics").text, "its task to be dropped")


@only_sqlite
def test_quick_jobs_pass_the_long_points_of_others_which_lose_no_work(group):
    group.probe.poison({0.51: "last", 0.52: "last"})
    group.start_worker(lease_seconds=60)
    api = group.start_api()
    ada, bo, cy = (group.as_owner(api, name) for name in ("ada", "bo", "cy"))
    long_jobs = {}
    for owner, frequency in ((ada, 0.51), (bo, 0.52)):
        long_jobs[frequency] = owner.submit(qubit(frequency))
        computing(group, frequency)
    for owner, spec in ((cy, qubit(grid(20))), (ada, qubit(grid(5, 0.9, 1.2, refine=True)))):
        assert_as_solved(owner.result(owner.run(spec)["id"]), spec)
    processes = [computing(group, frequency) for frequency in long_jobs]
    for process in processes:
        wait_for(lambda: process.status() == psutil.STATUS_STOPPED, "each to pause for the other")  # noqa: B023
    group.probe.poison({})
    for frequency, job_id in long_jobs.items():
        ada.ended(job_id)
        assert_as_solved(ada.result(job_id), qubit(frequency))
        assert len(begun(group, frequency)) == 1


@only_sqlite
def test_a_point_past_a_limit_is_null_and_flagged_and_is_tried_again_by_the_next_job(group):
    spec = qubit([0.5, 0.6, 0.7, 0.8, 0.9], options={"coupling_check": "off"})
    group.probe.poison({0.6: "last", 0.8: "swell"})
    group.start_worker(max_point_seconds=4, max_point_bytes=400 * 2**20, lease_seconds=60)
    api = group.start_api(chunk_seconds=0.5)
    job_id = api.run(spec)["id"]
    assert len(group.probe.calls()[0]["points"]) == 5

    result, expected = api.result(job_id), currents(solve(spec).to_dict())
    expected[[1, 3]] = np.nan
    np.testing.assert_allclose(currents(result), expected, rtol=1e-6)
    assert result["methods"]["floquet_redfield"]["flags"]["over_limit"] == [1, 3]
    assert "2 of 5 points passed this server's limit of 4 s or 400 MB" in result["warnings"][-1]
    [event] = [event.data for event in api.events(job_id) if event.kind == "points"]
    assert event["flags"]["over_limit"] == [1, 3]
    assert "over_limit" in api.get(f"/v1/jobs/{job_id}/result?format=csv").text

    group.probe.poison({})
    again = api.run(spec)
    assert again["progress"]["cached"] == 3
    assert_as_solved(api.result(again["id"]), spec)
    assert api.result(job_id) == result


@only_sqlite
def test_a_process_that_hangs_with_the_gil_is_replaced(group):
    group.start_worker(lease_seconds=1.5)
    api = group.start_api()
    for frequency, effect in ((0.5, "hang"), (0.6, "spin")):
        group.probe.poison({frequency: effect})
        job_id = api.submit(qubit(frequency))
        wait_for(lambda: (group.probe.folder / effect).exists(), "it to hang")  # noqa: B023
        group.probe.poison({})
        api.ended(job_id)
        assert not psutil.pid_exists(begun(group, frequency)[0]["pid"])
        assert_as_solved(api.result(job_id), qubit(frequency))


@pytest.mark.parametrize("outage", [7, 100])
def test_the_horizon_stands_still_until_every_live_holder_could_have_reported(outage):
    horizon = Horizon(report_seconds=3)
    for now in range(1000, 1013, 3):
        horizon.reported(now)
    assert horizon.time == 1015
    for now in range(3):
        horizon.reported(1012 + outage + 3 * now)
        assert horizon.time == 1015
    horizon.reported(1021 + outage)
    assert horizon.time == 1024 + outage
