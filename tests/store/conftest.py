from dataclasses import replace

import pytest

from floqheat_jobs.planning.admission import admit
from floqheat_jobs.planning.limits import Limits
from floqheat_jobs.planning.records import compute
from floqheat_store import jobs, leases, planning, plans, results, steps, windows
from floqheat_store.settings import Settings
from floqheat_worker.dispatch import solver_versions


class Store:
    """Takes the store through a worker's steps by hand, so that a test chooses their order."""

    def __init__(self, database):
        self.database = database
        self.settings = Settings(chunk_seconds=0.002)
        self.computed = 0

    def configure(self, **settings):
        self.settings = replace(self.settings, **settings)

    def submit(self, spec, owner="ada"):
        return planning.submit(self.database, admit(spec, Limits()), owner, self.settings).id

    def job(self, job_id):
        with self.database.read() as transaction:
            return jobs.get(transaction, job_id)

    def claim(self, versions=None, horizon=float("inf"), in_hand=(), **settings):
        claimant = leases.Claimant("worker", versions or solver_versions(), horizon, in_hand)
        return leases.claim(self.database, claimant, replace(self.settings, **settings))

    def records(self, lease):
        chunk = lease.chunk
        self.computed += len(chunk.curves)
        return compute(
            plans.plan_of(self.database, lease.spec_id).curves, chunk.method, chunk.curves, chunk.frequencies
        )

    def finish(self, lease):
        if lease.chunk is None:
            plan = plans.plan_of(self.database, lease.spec_id)
            outcome = steps.compute(self.database, lease, self.settings, lambda do, *given: do(plan, *given))
            return steps.store(self.database, lease, outcome)
        return leases.complete(self.database, lease, self.records(lease))

    def drain(self):
        """Gives the number of points that this computed."""
        before = self.computed
        while lease := self.claim():
            self.finish(lease)
        return self.computed - before

    def result(self, job_id):
        return results.assemble(self.database, job_id).to_dict()


@pytest.fixture
def store(database, monkeypatch):
    # Or a garbage collection at the wrong moment would cut a window short.
    monkeypatch.setattr(windows, "_ESTIMATING_SECONDS", 600)
    yield Store(database)
    # Some tests make plans under other solver versions.
    plans.recent.clear()
