"""The service under load, on loopback: `python -m benchmarks.load [--postgres]`.

First 50 clients stream 500 mixed jobs, and every point must arrive once. Then a map of 100,000 points and one
of 1,000,000 are computed and downloaded, while the processes' memory and a bystander's requests are watched.
It exits with 1 if a point is lost, a 5xx is seen or a bound is passed.
"""

import argparse
import itertools
import sys
import tempfile
import threading
import time
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

import numpy as np
import orjson
import psutil

from tests.stack.api import Api
from tests.stack.deployments import EmbeddedServer
from tests.stack.services import Postgres
from tests.stack.specs import currents, grid, over_bias, qubit

CLIENTS, JOBS = 50, 500
MOST_GROWTH, MOST_BYTES = 12, 1e9


def mixed_jobs():
    """Curves, maps, repeats and overlaps, as a group sends them."""
    random = np.random.default_rng(1)
    for _ in range(JOBS):
        bias, points = random.integers(1, 150) / 200, int(random.choice([21, 201, 401, 2001]))
        kinds = [
            qubit(grid(points), bias=bias),
            qubit(grid(points), bias=bias, methods=["floquet_redfield", "secular"]),
            qubit(grid(41), sweep=over_bias(grid(20, bias, bias + 0.095))),
            qubit(1.1, sweep=over_bias(grid(points, bias, 1))),
            qubit(grid(21), bias=bias, outputs=["harmonics", "cycle"]),
            qubit(grid(40, 0.7, 1.4, refine=True), bias=bias),
        ]
        yield kinds[random.choice(len(kinds), p=[0.4, 0.15, 0.15, 0.1, 0.15, 0.05])]


def follow(url, specs):
    """One client. Gives each job's seconds to its acceptance, first points and end, and the points lost."""
    timings, lost = [], 0
    with closing(Api(url)) as api:
        for spec in specs:
            started = time.perf_counter()
            job_id = api.submit(spec)
            moments, streamed = [time.perf_counter()], defaultdict(list)
            for kind, _, data in api.events(job_id):
                if kind == "points":
                    moments[1:] = moments[1:] or [time.perf_counter()]
                    streamed[data["method"]] += data["heat_current"]["bath"]
            timings.append(np.array([*moments, time.perf_counter()]) - started)
            result = api.result(job_id)
            assert result["complete"]
            for method in result["methods"]:
                balance = Counter(currents(result, method).ravel().tolist())
                balance.subtract(streamed[method])
                lost += sum(map(abs, balance.values()))
    return timings, lost


def quantiles(seconds):
    return "median {:.3f} s, 95% {:.3f} s, worst {:.3f} s".format(*np.quantile(seconds, [0.5, 0.95, 1]))


def crowd(server):
    specs, started = list(mixed_jobs()), time.perf_counter()
    with ThreadPoolExecutor(CLIENTS) as pool:
        outcomes = list(pool.map(follow, [server.url] * CLIENTS, [specs[i::CLIENTS] for i in range(CLIENTS)]))
    seconds, lost = time.perf_counter() - started, sum(lost for _, lost in outcomes)
    listed = server.api.get("/v1/jobs", params={"limit": JOBS}).json()["jobs"]
    total, cached = (sum(job["progress"][count] for job in listed) for count in ("total", "cached"))
    print(f"{CLIENTS} clients, {len(listed)} jobs, {total:,} points ({cached:,} cached): {seconds:.1f} s")
    timings = np.concatenate([timings for timings, _ in outcomes])
    for what, column in zip(("accepted", "first points", "ended"), timings.T, strict=True):
        print(f"  {what:<13} {quantiles(column)}")
    print(f"  points lost or doubled: {lost}")
    return lost == 0


def role(process):
    command = " ".join(process.cmdline())
    marks = {"export": "floqheat_api.export", "API": " api ", "worker": " worker ", "supervisor": " serve "}
    name = next((name for name, mark in marks.items() if mark in command), process.name())
    return "solver" if name == "worker" and " worker " in " ".join(process.parent().cmdline()) else name


@contextmanager
def watched(server, roots):
    """Gives the peak memory by role, and the seconds of a bystander's requests; both fill meanwhile."""
    peaks, latencies, stop = Counter(), [], threading.Event()

    def watch():
        with closing(Api(server.url)) as api:
            while not stop.wait(0.05):
                for process in itertools.chain(roots, *(root.children(recursive=True) for root in roots)):
                    with suppress(psutil.Error):
                        name = role(process)
                        peaks[name] = max(peaks[name], peak_bytes(process))
                started = time.perf_counter()
                api.get("/v1/jobs", params={"limit": 1}).raise_for_status()
                latencies.append(time.perf_counter() - started)

    with ThreadPoolExecutor(1) as pool:
        watching = pool.submit(watch)
        try:
            yield peaks, latencies
        finally:
            stop.set()
            watching.result()


def peak_bytes(process):
    """Linux keeps the peak itself, so that none is missed between two looks."""
    with suppress(OSError):
        for line in Path(f"/proc/{process.pid}/status").read_text().splitlines():
            if line.startswith("VmHWM"):
                return int(line.split()[1]) * 1024
    return process.memory_info().rss


def large_map(server, roots, biases, frequencies):
    spec = qubit(grid(frequencies, 0.1, 2) if frequencies > 1 else 1.3, sweep=over_bias(grid(biases, 0, 1)))
    with watched(server, roots) as (peaks, latencies):
        started = time.perf_counter()
        job_id = server.api.submit(spec)
        while server.api.job(job_id, wait=60)["status"] in ("queued", "running"):
            assert time.perf_counter() - started < 900, "the map does not end"
        computed, before_download = time.perf_counter(), len(latencies)
        body = server.api.get(f"/v1/jobs/{job_id}/result").raise_for_status().content
        seconds = time.perf_counter() - started
        lines = server.api.get(f"/v1/jobs/{job_id}/result?format=csv").raise_for_status().content.count(b"\n")
    whole = np.isfinite(currents(orjson.loads(body))).sum() == biases * frequencies < lines
    print(f"{biases:,} biases × {frequencies:,} frequencies: {seconds:.1f} s", end=" ")
    print(f"({computed - started:.1f} s to compute, then {len(body) / 1e6:.0f} MB of JSON)")
    print("  peak memory, MB: " + ", ".join(f"{name} {size / 1e6:.0f}" for name, size in peaks.most_common()))
    print(f"  a bystander during the JSON and CSV downloads: {quantiles(latencies[before_download:])}")
    return seconds, whole and max(peaks.values()) <= MOST_BYTES


@contextmanager
def fresh_server(postgres):
    """Gives the server and the root process of each of its parts. It must not answer with a 5xx."""
    settings = {"database_url": postgres.create_database()} if postgres else {}
    with (
        tempfile.TemporaryDirectory() as scratch,
        closing(EmbeddedServer(Path(scratch) / "data", 2, settings)) as server,
    ):
        server.start().api.run(qubit(bias=5))
        yield server, [psutil.Process(part.process.pid) for part in (server, postgres) if part]
        metrics = server.api.get("/metrics").text
        assert 'status="200"' in metrics
        assert 'status="5' not in metrics, server.process.log


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--postgres", action="store_true", help="use Postgres in place of SQLite")
    parser.add_argument("--one-frequency", action="store_true", help="maps with a cache key for every point")
    parser.add_argument("--only", choices=("crowd", "maps"))
    args = parser.parse_args()

    held = True
    with ExitStack() as stack:
        postgres = stack.enter_context(closing(Postgres())).start() if args.postgres else None
        if args.only != "maps":
            with fresh_server(postgres) as (server, _):
                held &= crowd(server)
        if args.only != "crowd":
            times = []
            for points in (100_000, 1_000_000):
                frequencies = 1 if args.one_frequency else 1000
                with fresh_server(postgres) as (server, roots):
                    seconds, within_bounds = large_map(server, roots, points // frequencies, frequencies)
                times.append(seconds)
                held &= within_bounds
            print(
                f"Ten times the points took {times[1] / times[0]:.1f} times as long (at most {MOST_GROWTH})."
            )
            held &= times[1] <= MOST_GROWTH * times[0]
    print("No 5xx was answered.", "All bounds hold." if held else "A BOUND IS PASSED, OR A POINT WAS LOST.")
    return 0 if held else 1


if __name__ == "__main__":
    sys.exit(main())
