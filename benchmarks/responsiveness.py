"""How soon the service answers beside heavy work: `python -m benchmarks.responsiveness`.

Each figure is the worst of a few rounds, with a single solving process.
"""

import argparse
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

from benchmarks.service import timed
from tests.stack.api import Api
from tests.stack.deployments import EmbeddedServer
from tests.stack.processes import is_running, wait_for
from tests.stack.specs import FORTY_LEVELS, TRANSIENT, grid, over_bias, qubit


def beside_a_long_point(server, ada, bo, number):
    """The seconds until another owner's job has ended, and until the point stops once it is cancelled."""
    job_id = ada.submit(qubit(0.7 + number / 100, system=FORTY_LEVELS, **TRANSIENT))
    wait_for(lambda: ada.job(job_id)["status"] == "running", "the long point")
    [pool] = wait_for(
        lambda: [
            child
            for child in server.process.descendants()
            if "worker" in child.parent().cmdline() and child.children()
        ],
        "its pool process",
    )
    solver = wait_for(
        lambda: [child for child in pool.children() if child.cpu_percent(0.2) > 10], "its process"
    )[0]
    ended = timed(bo.run, qubit(grid(20), bias=1 + number))
    started = time.perf_counter()
    ada.post(f"/v1/jobs/{job_id}/cancel").raise_for_status()
    wait_for(lambda: not is_running(solver), "it to stop")
    return ended, time.perf_counter() - started


def beside_large_submissions(ada, bo, number):
    """The longest seconds of a large submission, and of a small submission and download meanwhile."""
    small = bo.run(qubit())["id"]
    maps = [
        qubit(grid(50), system=FORTY_LEVELS | {"g": g + number / 1000}, sweep=over_bias(grid(50)))
        for g in (0.1, 0.2)
    ]
    submissions, downloads = [], []
    with ThreadPoolExecutor(2) as threads:
        large = [threads.submit(timed, ada.submit, spec) for spec in maps]
        while not (submissions and all(future.done() for future in large)):
            submissions.append(timed(bo.submit, qubit(bias=10 + number + len(submissions) / 1000)))
            downloads.append(timed(bo.result, small))
    for job in ada.get("/v1/jobs", params={"limit": 1000}).json()["jobs"]:
        # The small ones too, or the next round's quick job would queue behind its own owner's.
        if job["status"] in ("queued", "running"):
            (ada if job["owner"] == "ada" else bo).post(job["links"]["cancel"])
    return max(future.result() for future in large), max(submissions), max(downloads)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=4)
    rounds = range(parser.parse_args().rounds)

    with (
        tempfile.TemporaryDirectory() as scratch,
        closing(EmbeddedServer(Path(scratch) / "data", 1)) as server,
    ):
        server.start()
        with (
            Api(server.url, token=server.create_token("ada")) as ada,
            Api(server.url, token=server.create_token("bo")) as bo,
        ):
            found = [
                (*beside_a_long_point(server, ada, bo, n), *beside_large_submissions(ada, bo, n))
                for n in rounds
            ]
    for (what, target), seconds in zip(
        (
            ("a quick job beside another owner's long point, to its end", 5),
            ("a cancelled long point, until it is stopped", 5),
            ("submitting two 50 × 50 maps at 40 levels at once", 5),
            ("a small submission beside them", 1),
            ("a small download beside them", 1),
        ),
        map(max, zip(*found, strict=True)),
        strict=True,
    ):
        print(f"{what:<60} {seconds:6.2f} s   target {target} {'met' if seconds <= target else 'MISSED'}")


if __name__ == "__main__":
    main()
