"""How many solving processes the one write lock of Postgres can feed: `python -m benchmarks.write_lock`.

The claimants are processes that claim, plan, store and report as a worker does, but that solve nothing. First
they store each chunk at once, which gives the most chunks a second that the lock serves. Then they sleep for
each chunk's estimated time, with no setting changed, which gives the share of the time that a pool is busy.
"""

import argparse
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
from floqheat_store import leases, planning, sizing, steps, tables, workers
from floqheat_store.database import Database
from floqheat_store.settings import Settings
from floqheat_worker.dispatch import solver_versions
from tests.stack.processes import wait_for
from tests.stack.services import Postgres
from tests.stack.specs import FORTY_LEVELS, grid, over_bias, qubit

METHOD = "floquet_redfield"
#: A map of two million points, each estimated at some 10 ms.
PLAN = Plan(qubit(grid(2000), system=FORTY_LEVELS | {"levels": 5}, sweep=over_bias(grid(1000, 0.1, 1))))
LAYOUT = record_type(PLAN.curves, METHOD)
# How soon a message would wake an idle process.
IDLE_SECONDS = 0.5

fork = multiprocessing.get_context("fork")


def report(database, name, in_hand, settings):
    while True:
        workers.report(database, name, solver_versions(), list(in_hand), settings.lease_seconds)
        time.sleep(settings.lease_seconds / 4 * random.uniform(0.9, 1))


def claimant(settings, estimates, start, spans):
    """Puts the start and the length of each chunk's pretended solving into `spans`."""
    database, name, in_hand = Database.of(settings), workers.name_of(os.getpid()), []
    threading.Thread(target=report, args=(database, name, in_hand, settings), daemon=True).start()
    start.wait()
    while True:
        lease = leases.claim(database, leases.Claimant(name, solver_versions()), settings)
        in_hand[:] = [lease.token] if lease else []
        if lease is None:
            time.sleep(IDLE_SECONDS)
        elif lease.chunk is None:
            outcome = steps.compute(database, lease, settings, lambda step, *given: step(PLAN, *given))
            steps.store(database, lease, outcome)
        else:
            seconds = estimated_seconds(database, lease) if estimates else 0
            spans.put((time.monotonic(), seconds))
            time.sleep(seconds)
            assert leases.complete(database, lease, np.zeros(len(lease.chunk.curves), LAYOUT))


def estimated_seconds(database, lease):
    with database.read() as transaction:
        return transaction.connection.scalar(
            select(tables.tasks.c.seconds).where(tables.tasks.c.id == lease.task_id)
        )


def measure(postgres, count, *, estimates, warm_up, seconds):
    """The chunks a second, the share of the time spent on them, and their median length."""
    settings = Settings(database_url=postgres.create_database(), database_seconds=120)
    if not estimates:
        # Chunks of the usual half second whatever the pool, so that the one job has enough of them.
        settings = replace(settings, chunk_seconds=settings.chunk_seconds / sizing.for_pool(1, count))
    with closing(Database.of(settings)) as database:
        upgrade(database)
    start, spans = fork.Event(), fork.SimpleQueue()
    pool = [fork.Process(target=claimant, args=(settings, estimates, start, spans)) for _ in range(count)]
    try:
        for process in pool:
            process.start()
        with closing(Database.of(settings)) as database:
            wait_for(lambda: present(database) == count, "the claimants")
            planning.submit(database, PLAN, "ada", settings)
        start.set()
        begin, found = time.monotonic() + warm_up, []
        while not found or found[-1][0] < begin + seconds:
            found.append(spans.get())
        assert all(process.is_alive() for process in pool)
    finally:
        for process in pool:
            process.kill()
        for process in pool:
            process.join()
    starts, lengths = np.array(found).T
    inside = (starts >= begin) & (starts < begin + seconds)
    busy = np.diff(np.clip([starts, starts + lengths], begin, begin + seconds), axis=0).sum()
    return inside.sum() / seconds, busy / (count * seconds), np.median(lengths[inside])


def present(database):
    with database.read() as transaction:
        return workers.count(transaction)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--claimants", type=int, nargs="+", default=[16, 64, 256])
    args = parser.parse_args()

    with closing(Postgres()) as postgres:
        postgres.start("-N", 2 * max(args.claimants) + 20)
        print("claimants   most chunks/s   |   chunk, s   chunks/s   busy")
        for count in args.claimants:
            most, *_ = measure(postgres, count, estimates=False, warm_up=2 + count / 50, seconds=5)
            chunk = sizing.for_pool(Settings.chunk_seconds, count)
            rate, busy, length = measure(
                postgres, count, estimates=True, warm_up=2 + 1.5 * chunk, seconds=4 + 2 * chunk
            )
            print(f"{count:9}   {most:13.0f}   |   {length:8.2f}   {rate:8.1f}   {busy:4.0%}", flush=True)


if __name__ == "__main__":
    main()
