from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from floqheat_solvers.methods import METHODS
from floqheat_store import jobs, leases, planning, plans, recovery, sizing, workers
from floqheat_store.errors import NotOwnerError, TooManyJobsError
from floqheat_worker.dispatch import solver_versions
from tests.stack.specs import FORTY_LEVELS, TRANSIENT, assert_as_solved, currents, grid, qubit

# A lease of this length has run out as it is given.
LAPSED = {"lease_seconds": -1}
LONG = grid(400)


def test_a_chunk_stored_twice_counts_once(store):
    job_id = store.submit(qubit(LONG))
    lease = store.claim()
    assert store.finish(lease)
    assert not store.finish(lease)
    assert store.job(job_id).done == len(lease.chunk.curves)


def test_a_holder_presumed_dead_cannot_write(store):
    job_id = store.submit(qubit())
    stale, fresh = store.claim(**LAPSED), store.claim()
    assert (fresh.task_id, fresh.attempt) == (stale.task_id, 2)
    wrong = store.records(stale)
    wrong["heat_current"] = 1
    assert not leases.complete(store.database, stale, wrong)
    assert store.finish(fresh)
    store.drain()
    assert_as_solved(store.result(job_id), qubit())


def test_a_late_result_is_kept_if_no_one_took_over(store):
    store.submit(qubit())
    assert store.finish(store.claim(**LAPSED))


def test_a_renewed_lease_is_not_taken(store):
    store.submit(qubit(1.0))
    lease = store.claim(**LAPSED)
    workers.report(store.database, "worker", solver_versions(), [lease.token], 60)
    assert store.claim() is None


def test_a_worker_that_signs_off_hands_back_its_task_and_the_attempt(store):
    store.submit(qubit(1.0))
    store.claim()
    workers.sign_off(store.database, "worker")
    assert store.claim().attempt == 1


def test_a_chunk_that_spends_its_attempts_fails_its_jobs_and_is_not_cached(store):
    job_ids = [store.submit(qubit(LONG), owner) for owner in ("ada", "bo")]
    for _ in range(store.settings.max_attempts):
        lost = store.claim(**LAPSED)
    assert set(recovery.fail_exhausted(store.database, store.settings.max_attempts)) == set(job_ids)
    store.drain()
    size = len(lost.chunk.curves)
    for job in map(store.job, job_ids):
        assert (job.status, job.done) == ("failed", 400 - size)
        assert "4 attempts" in job.error
        assert np.isnan(currents(store.result(job.id))).sum() == size
    store.submit(qubit(LONG))
    assert store.drain() == size


def test_a_job_whose_every_chunk_is_fatal_is_stopped(store):
    store.configure(chunk_seconds=1e-9, max_attempts=1)
    job_id, deaths = store.submit(qubit(grid(100))), 0
    while store.claim(**LAPSED):
        deaths += 1
        recovery.fail_exhausted(store.database, 1)
    assert (store.job(job_id).status, deaths) == ("failed", 10)


def test_owners_take_turns_and_then_their_jobs(store):
    a1, a2, a3 = (store.submit(qubit(LONG, bias=bias), "ada") for bias in (0.1, 0.2, 0.3))
    b = store.submit(qubit(LONG, bias=0.4), "bo")
    served = []
    for _ in range(8):
        served.append((lease := store.claim()).job_id)
        store.finish(lease)
    assert served == [a1, b, a2, b, a3, b, a1, b]


def test_a_review_goes_before_its_owners_other_chunks(store):
    small = store.submit(qubit(1.0))
    store.submit(qubit(LONG, bias=0.5))
    for _ in range(2):
        store.finish(store.claim())
    assert store.job(small).status == "succeeded"


def test_a_stream_of_small_jobs_does_not_starve_another_owner(store):
    large = store.submit(qubit(LONG), "ada")
    served = []
    for step in range(6):
        store.submit(qubit(1.0, bias=1 + step), "bo")
        served.append((lease := store.claim()).job_id)
        store.finish(lease)
    assert served.count(large) == 3


def test_an_owner_with_slow_chunks_does_not_gather_all_workers(store):
    slow, quick = store.submit(qubit(LONG), "ada"), store.submit(qubit(LONG, bias=0.5), "bo")
    assert store.claim().job_id == slow
    for _ in range(3):
        lease = store.claim()
        assert lease.job_id == quick
        store.finish(lease)


def test_a_long_task_pauses_for_quick_ones_and_for_an_owner_with_no_process(store):
    def slow(bias):
        return qubit([0.5, 0.6], system=FORTY_LEVELS | {"bias": bias}, options={"rtol": 1e-9}, **TRANSIENT)

    store.submit(slow(0.1), "ada")
    in_hand = [store.claim()]
    store.submit(slow(0.2), "ada")
    assert store.claim(in_hand=in_hand) is None
    for spec, owner in ((qubit(1.0), "ada"), (slow(0.3), "bo")):
        job_id = store.submit(spec, owner)
        in_hand.append(store.claim(in_hand=in_hand))
        assert in_hand[-1].job_id == job_id
    store.submit(qubit(1.1), "ada")
    assert store.claim(in_hand=in_hand) is None


def test_a_lease_past_the_horizon_is_neither_taken_nor_given_up(store):
    store.submit(qubit(1.0))
    store.claim(**LAPSED)
    assert store.claim(horizon=1) is None
    assert not recovery.fail_exhausted(store.database, 1, horizon=1)
    assert store.claim().attempt == 2


def test_chunks_grow_with_the_pool(store):
    store.configure(chunk_seconds=0.01)
    largest = []
    for bias, pool in ((0.1, 8), (0.2, 64)):
        for number in range(pool):
            workers.report(store.database, f"host{number}", solver_versions(), [], 600)
        job_id = store.submit(qubit(grid(20_000), bias=bias))
        largest.append(max(len(store.claim().chunk.curves) for _ in range(4)))
        jobs.cancel(store.database, job_id, "ada")
    assert largest[1] > 6 * largest[0]


def test_identical_jobs_sent_at_once_are_computed_once(store):
    with ThreadPoolExecutor(4) as pool:
        job_ids = list(pool.map(lambda owner: store.submit(qubit(LONG), owner), "abcd"))
    assert store.drain() == 400
    assert sorted(store.job(job_id).cached for job_id in job_ids) == [0, 400, 400, 400]


@pytest.mark.parametrize("stop", [jobs.cancel, jobs.delete])
def test_stopping_the_job_that_made_the_chunks_does_not_harm_one_that_shares_them(store, stop):
    first, second = store.submit(qubit(LONG, name="first"), "ada"), store.submit(qubit(LONG), "bo")
    in_hand = store.claim()
    stop(store.database, first, "ada")
    recovery.drop_unwanted(store.database)
    store.finish(in_hand)
    store.drain()
    assert store.computed == 400
    assert_as_solved(store.result(second), qubit(LONG))


def test_a_cancelled_job_gives_no_more_work_and_its_last_chunk_is_cached(store):
    job_id = store.submit(qubit(LONG))
    in_hand = store.claim()
    with pytest.raises(NotOwnerError):
        jobs.cancel(store.database, job_id, "bo")
    jobs.cancel(store.database, job_id, "ada")
    assert store.claim() is None
    recovery.drop_unwanted(store.database)
    store.finish(in_hand)
    assert (store.job(job_id).status, store.job(job_id).done) == ("cancelled", 0)
    assert store.job(store.submit(qubit(LONG))).cached == len(in_hand.chunk.curves)


def test_active_jobs_are_counted_by_owner(store):
    store.configure(max_active_jobs=1)
    store.submit(qubit(), "ada")
    store.submit(qubit(), "bo")
    with pytest.raises(TooManyJobsError):
        store.submit(qubit(bias=0.5), "ada")
    store.drain()
    store.submit(qubit(bias=0.5), "ada")


def test_after_an_upgrade_an_unfinished_job_starts_afresh_once_the_old_workers_are_gone(store, monkeypatch):
    job_id, old = store.submit(qubit(LONG)), solver_versions()
    store.finish(store.claim())
    method = METHODS["floquet_redfield"]
    monkeypatch.setattr(method, "version", method.version + 1)
    plans.recent.clear()
    new = solver_versions()
    assert store.claim(new) is None

    workers.report(store.database, "old", old, [], 60)
    workers.report(store.database, "new", new, [], 60)
    assert planning.restart_outdated(store.database, new) == []
    workers.sign_off(store.database, "old")
    assert planning.restart_outdated(store.database, new) == [job_id]
    assert store.drain() == 400
    result = store.result(job_id)
    assert result["provenance"]["solver_versions"] == {method.name: old[method.name] + 1}
    assert_as_solved(result, qubit(LONG))


def test_chunks_are_sized_by_cost_and_are_short_at_both_ends():
    costs = np.r_[np.full(3000, 1e-3), np.full(30, 0.1), 100, np.full(30_000, 1e-4)]
    borders = sizing.borders(costs, 40, 0.5, first=True, last=True)
    seconds = np.add.reduceat(costs, borders[:-1])
    assert (borders[0], borders[-1]) == (0, len(costs))
    assert np.diff(borders)[seconds > 0.52].tolist() == [1]
    assert max(seconds[0], seconds[-1]) < 0.08
    assert len(seconds) < 40


def test_large_records_make_small_chunks():
    assert sizing.borders(np.full(5, 1e-6), 2**21, 0.5, first=False, last=False) == [0, 2, 4, 5]
