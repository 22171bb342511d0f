"""A long job on several processes, with a bar; a short one with neither."""

import itertools
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import psutil
import pytest

from floqheat_jobs.errors import SpecError
from floqheat_jobs.planning.models import Curves
from floqheat_jobs.solve import pool, rounds, solve
from floqheat_jobs.spec.job import parse_spec
from tests.jobs.specs import qubit, qubit_resonator

SCRIPT = """
import floqheat
floqheat.solve({spec}, workers=2, progress=True)
"""


def test_a_short_job_starts_no_process_and_shows_no_bar(monkeypatch, capsys):
    monkeypatch.setattr(rounds, "Pool", None)
    monkeypatch.setattr(rounds, "is_watched", lambda: True)
    solve(qubit(), workers=2)
    assert capsys.readouterr().err == ""


def test_the_bar_follows_a_grid_that_grows(capsys):
    result = solve(qubit({"start": 0.5, "stop": 0.6, "num": 5, "refine": True}), progress=True)
    size = len(result.axes[0].values)
    assert f"{size}/{size} points" in capsys.readouterr().err


@pytest.mark.parametrize("workers", [0, -1, 1.5, True, "2"])
def test_a_wrong_number_of_workers_is_refused(workers):
    with pytest.raises(SpecError, match="workers: must be a whole number"):
        solve(qubit(), workers=workers)


def test_a_process_that_is_a_worker_itself_keeps_to_one_core(monkeypatch):
    monkeypatch.setattr(multiprocessing.current_process(), "daemon", True)
    assert pool.usable_cores() == 1


@pytest.mark.thorough
def test_two_workers_give_the_numbers_of_one(monkeypatch):
    monkeypatch.setattr(rounds, "LONG_SECONDS", 0)
    monkeypatch.setattr(rounds, "_PART_SECONDS", 0.005)
    sweep = [{"parameter": "system.g", "values": [0.02, 0.05]}]
    spec = qubit_resonator(np.linspace(0.5, 1, 9), sweep=sweep, methods=["floquet_redfield", "secular"])
    assert solve(spec, workers=2).to_json() == solve(spec, workers=1).to_json()


@pytest.mark.thorough
def test_ctrl_c_ends_a_script_with_no_guard_and_all_its_processes(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        + SCRIPT.format(spec=qubit_resonator({"start": 0.5, "stop": 1, "num": 50_000}, levels=5))
    )
    command = [sys.executable, script]
    with subprocess.Popen(command, stderr=subprocess.PIPE, start_new_session=True, text=True) as process:
        try:
            deadline = time.monotonic() + 60
            while True:
                children = psutil.Process(process.pid).children(recursive=True)
                if sum(child.cpu_times().user > 1.5 for child in children) == 2:
                    break
                assert time.monotonic() < deadline
                time.sleep(0.1)
            os.killpg(process.pid, signal.SIGINT)
            # Every process holds the pipe, so it closes only when all have ended.
            assert process.communicate(timeout=30)[1].rstrip().endswith("KeyboardInterrupt")
        finally:
            process.kill()


@pytest.mark.thorough
def test_a_pool_that_is_closed_among_quick_parts_ends_cleanly(monkeypatch):
    crashes = []
    monkeypatch.setattr(threading, "excepthook", crashes.append)
    curves = Curves(parse_spec(qubit()))
    parts = [pool.Part("weak_drive", np.array([0]), np.array([0.5]))] * 2000
    for _ in range(3):
        processes = pool.Pool(curves, 2)
        assert len(list(itertools.islice(processes.solve(parts), 50))) == 50
        processes.close()
    assert not crashes
