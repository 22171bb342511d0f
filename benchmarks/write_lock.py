"""How many solving processes the one write lock of Postgres can feed: `python -m benchmarks.write_lock`.

The claimants are processes that claim, plan, store and report as a worker does, but that solve nothing. First
they store each chunk at once, which gives the most chunks a second that the lock serves. Then they sleep for
each chunk's estimated time, with no setting changed, which gives the share of the time that a pool is busy.
"""

import argparse
import gc
import multiprocessing
import os
import random
import threading
import time
from contextlib import closing
from dataclasses import replace

import numpy as np
from sqlalchemy import select

from floqheat_jobs.planning.plan import Plan
from floqheat_jobs.planning.records import record_type
from floqheat_migrations.upgrade import upgrade
from floqheat_store import jobs, leases, planning, sizing, steps, tables, workers
from floqheat_store.database import Database
from floqheat_store.settings import Settings
from floqheat_worker.dispatch import solver_versions
from tests.stack.processes import wait_for
from tests.stack.services import Postgres
from tests.stack.specs import FORTY_LEVELS, grid, over_bias, qubit

#: By owner, maps of two million points at 24 levels: hours of estimated work, which no pool here ends.
PLANS = {
    owner: Plan(
        qubit(grid(2000), system=FORTY_LEVELS | {"levels": 12, "g": g}, sweep=over_bias(grid(1000, 0.1, 1)))
    )
    for owner, g in (("at once", 0.1), ("in time", 0.11))
}
LAYOUT = record_type(PLANS["at once"].curves, "floquet_redfield")

fork = multiprocessing.get_context("fork")


class Pool:
    """A semaphore stands in for the broker."""

    def __init__(self, url, count):
        self.count, self.database = count, Database(url)
        default = Settings()
        # The first job keeps chunks of half a second whatever the pool, so that it has enough of them.
        unscaled = replace(default, chunk_seconds=default.chunk_seconds / sizing.for_pool(1, count))
        self.settings = {"at once": unscaled, "in time": default}
        self.messages, self.spans = fork.Semaphore(0), fork.SimpleQueue()

    def __enter__(self):
        upgrade(self.database)
        # The claimants inherit the compiled statements, which a worker has after its first chunk.
        job = planning.submit(self.database, PLANS["at once"], "at once", Settings())
        self.do_one([])
        jobs.cancel(self.database, job.id, job.owner)
        self.database.close()
        gc.freeze()
        self.processes = [fork.Process(target=self.claimant, daemon=True) for _ in range(self.count)]
        for process in self.processes:
            process.start()
        wait_for(lambda: self.read(workers.count) == self.count, "the claimants")
        return self

    def __exit__(self, *_):
        for process in self.processes:
            process.kill()
        for process in self.processes:
            process.join()
        self.database.close()

    def read(self, query):
        with self.database.read() as transaction:
            return query(transaction)

    def wake(self):
        for _ in range(2 - self.messages.get_value()):
            self.messages.release()

    def claimant(self):
        in_hand = []
        threading.Thread(target=self.report, args=[in_hand], daemon=True).start()
        while self.messages.acquire():
            self.do_one(in_hand)

    def report(self, in_hand):
        while True:
            workers.report(
                self.database, str(os.getpid()), solver_versions(), list(in_hand), Settings.lease_seconds
            )
            time.sleep(Settings.lease_seconds / 4 * random.uniform(0.9, 1))

    def do_one(self, in_hand):
        if not (lease := leases.claim(self.database, leases.Claimant("", solver_versions()), Settings())):
            return
        in_hand[:] = [lease.token]
        self.wake()
        if lease.chunk is None:
            plan, settings = PLANS[lease.owner], self.settings[lease.owner]
            outcome = steps.compute(self.database, lease, settings, lambda step, *given: step(plan, *given))
            steps.store(self.database, lease, outcome)
        else:
            estimate = select(tables.tasks.c.seconds).where(tables.tasks.c.id == lease.task_id)
            seconds = 0 if lease.owner == "at once" else self.read(lambda it: it.connection.scalar(estimate))
            self.spans.put((time.monotonic(), seconds))
            time.sleep(seconds)
            leases.complete(self.database, lease, np.zeros(len(lease.chunk.curves), LAYOUT))
        in_hand.clear()
        self.wake()

    def measure(self, owner, warm_up, seconds):
        """The chunks a second, the share of the time spent on them, and their median length."""
        job = planning.submit(self.database, PLANS[owner], owner, self.settings[owner])
        self.wake()
        begin, found = time.monotonic() + warm_up, []
        while not found or found[-1][0] < begin + seconds:
            found.append(self.spans.get())
        jobs.cancel(self.database, job.id, owner)
        assert all(process.is_alive() for process in self.processes)
        starts, lengths = np.array(found).T
        inside = (starts >= begin) & (starts < begin + seconds)
        busy = np.diff(np.clip([starts, starts + lengths], begin, begin + seconds), axis=0).sum()
        return inside.sum() / seconds, busy / (self.count * seconds), np.median(lengths[inside])


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--claimants", type=int, nargs="+", default=[16, 64, 256])
    args = parser.parse_args()

    with closing(Postgres()) as postgres:
        postgres.start("-N", 2 * max(args.claimants) + 20)
        print("claimants   most chunks/s   |   chunk, s   chunks/s   busy")
        for count in args.claimants:
            chunk = sizing.for_pool(Settings.chunk_seconds, count)
            with Pool(postgres.create_database(), count) as pool:
                most, *_ = pool.measure("at once", 1 + count / 20, 5)
                rate, busy, length = pool.measure("in time", 2 + chunk, 4 + 1.5 * chunk)
            print(f"{count:9}   {most:13.0f}   |   {length:8.2f}   {rate:8.1f}   {busy:4.0%}", flush=True)


if __name__ == "__main__":
    main()
