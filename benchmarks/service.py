"""What the service adds to the solver, and what it saves: `python -m benchmarks.service`.

Each figure is the median of a few rounds, on the embedded stack with two workers. Ratios are taken within
each round, since the speed of a machine drifts. Run it on an idle one.
"""

import argparse
import json
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

from threadpoolctl import threadpool_limits

import floqheat
from floqheat_jobs import examples
from tests.stack.deployments import EmbeddedServer
from tests.stack.processes import FLOQHEAT, environment
from tests.stack.specs import grid, over_bias, qubit

POINTS = 50_000


def timed(action, *arguments, **options):
    started = time.perf_counter()
    action(*arguments, **options)
    return time.perf_counter() - started


def one_round(client, number):
    # A bias of its own, so that no round finds another's points in the cache.
    bias = 0.3 + 1e-6 * number
    spec = qubit(grid(POINTS, 0.1, 2), bias=bias)
    with threadpool_limits(1):
        alone = timed(floqheat.solve, spec, workers=1)
    jobs = []

    def through_service():
        jobs.append(client.submit(spec))
        assert jobs[-1].result().complete

    first, again = timed(through_service), timed(through_service)
    spec["baths"][0]["name"] = "renamed"
    renamed = timed(through_service)
    # As a sweep of one value it is another job: its points are looked up, and it is reviewed anew.
    spec["sweep"] = over_bias([bias])
    swept = timed(through_service)
    assert [job.progress.cached for job in jobs] == [0, POINTS, POINTS, POINTS]

    started = time.perf_counter()
    job = client.submit(qubit(grid(1000, 0.1, 2), sweep=over_bias(grid(1000, bias + 0.1, 1.4 + bias))))
    next(event for event in job.stream() if event.kind == "points")
    streamed = time.perf_counter() - started
    job.cancel()
    # It ends once the workers are done with the cancelled map's last chunks.
    client.submit(qubit(grid(POINTS // 2, 0.1, 2), bias=bias + 2)).result()
    return alone, first, again, streamed, first / alone, again / first, renamed / first, swept / first


def cold_run(folder):
    folder.mkdir()
    (folder / "q.yaml").write_text(examples.text("driven_qubit"))
    command = [*FLOQHEAT, "run", "q.yaml", "--data-dir", "data", "--out", "q.csv", "--plot", "q.png"]
    seconds = timed(subprocess.run, command, cwd=folder, env=environment(), check=True, capture_output=True)
    assert all((folder / name).stat().st_size > 1000 for name in ("q.csv", "q.png"))
    return seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--json", action="store_true", help="print every round's seconds as well")
    args = parser.parse_args()

    with tempfile.TemporaryDirectory() as scratch:
        with (
            closing(EmbeddedServer(Path(scratch) / "data")) as server,
            floqheat.Client(server.start().url) as client,
        ):
            warm_up = qubit(grid(5000), bias=0.9)
            floqheat.solve(warm_up, workers=1)
            client.submit(warm_up).result()
            rounds = [one_round(client, number) for number in range(args.rounds)]
        runs = [cold_run(Path(scratch) / f"run-{number}") for number in range(args.rounds)]
    importing = [sys.executable, "-c", "import floqheat"]
    imports = [timed(subprocess.run, importing, check=True) for _ in range(args.rounds)]

    median = statistics.median
    alone, first, again, streamed, *ratios = map(median, zip(*rounds, strict=True))
    print(
        f"{POINTS:,} points: solve on one core {alone:.3f} s, the service {first:.3f} s, again {again:.3f} s"
    )
    for what, value, target in (
        ("service with two workers / solve on one core", ratios[0], 0.75),
        ("the same job again / the first time", ratios[1], 0.1),
        ("the same job with its bath renamed / the first time", ratios[2], 0.1),
        ("the same points in another job / the first time", ratios[3], 0.1),
        ("first streamed points of a million-point map, s", streamed, 0.3),
        ("floqheat run of the main example from no server, s", median(runs), 6),
        ("import floqheat, with Python's own start, s", median(imports), 0.5),
    ):
        print(f"{what:<52} {value:6.3f}   target {target:<5} {'met' if value <= target else 'MISSED'}")
    if args.json:
        print(json.dumps({"rounds": rounds, "runs": runs, "imports": imports}))


if __name__ == "__main__":
    main()
