import signal
import sqlite3
from contextlib import closing

import psutil

from tests.stack.processes import is_running, wait_for
from tests.stack.specs import assert_as_solved, grid, qubit


def test_a_worker_frozen_in_the_middle_of_a_write_is_replaced(start_server):
    server = start_server(lease_seconds=3, sweep_seconds=0.2, chunk_seconds=1e-4)
    [worker] = [
        child for child in psutil.Process(server.process.pid).children() if "worker" in child.cmdline()
    ]
    [solver] = worker.children()
    spec = qubit(grid(800))
    job_id = server.api.submit(spec)

    with closing(
        sqlite3.connect(server.data_dir / "floqheat.sqlite", timeout=0, isolation_level=None)
    ) as probe:

        def caught_writing():
            solver.send_signal(signal.SIGSTOP)
            wait_for(lambda: solver.status() == psutil.STATUS_STOPPED, "it to stop")
            try:
                probe.executescript("BEGIN IMMEDIATE; ROLLBACK")
            except sqlite3.OperationalError:
                return True
            solver.send_signal(signal.SIGCONT)
            return False

        wait_for(caught_writing, "the worker to be caught with the lock")
    server.api.ended(job_id)
    assert not is_running(solver)
    assert_as_solved(server.api.result(job_id), spec)
