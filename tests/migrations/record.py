"""Records a release's databases in `released/`: `python -m tests.migrations.record [PYTHONPATH]`.

It runs some jobs on each kind of database, and writes the dump and the results. Give a path to run the
service from another checkout than this one.
"""

import json
import os
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

from tests.stack.deployments import Group
from tests.stack.processes import FLOQHEAT, Process, environment
from tests.stack.services import Postgres
from tests.stack.specs import grid, over_bias, qubit

RELEASED = Path(__file__).with_name("released")
STRONG = qubit()["baths"][0] | {"spectrum": {"kind": "ohmic_drude", "alpha": 0.02, "cutoff": 20}}
FINISHED = [
    qubit(
        grid(6), name="skips resonances", methods=["floquet_redfield", "weak_drive"], outputs=["harmonics"]
    ),
    qubit(grid(5), name="map", sweep=over_bias([0.1, 0.5])),
    qubit(grid(5, 0.9, 1.2, refine=True), name="peaks", baths=[STRONG]),
    qubit(name="not all searched", methods=["secular"], drive={"amplitude": 3, "frequency": [1e-3, 1]}),
]
UNFINISHED = qubit(grid(4), bias=0.7, name="queued")


def run_jobs(url, folder):
    folder.mkdir()
    with closing(Group(url, folder)) as group:
        revision = group.command("migrate").stdout.split()[-1].rstrip(".")
        api = group.start_api(chunk_seconds=0.5)
        settings = environment(group.settings | {"chunk_seconds": 0.5})
        worker = Process([*FLOQHEAT, "worker", "--workers", 1], folder / "worker.log", env=settings)
        try:
            ids = [api.run(spec)["id"] for spec in FINISHED]
        finally:
            worker.kill()
        api.submit(UNFINISHED)
        return revision, {job_id: api.result(job_id) for job_id in ids}


def write(kind, revision, results, statements):
    (RELEASED / f"{revision}.{kind}.sql").write_text("\n".join(statements) + "\n")
    (RELEASED / f"{revision}.{kind}.json").write_text(json.dumps(results, separators=(",", ":")) + "\n")


def main():
    if sys.argv[1:]:
        os.environ["PYTHONPATH"] = sys.argv[1]
    with tempfile.TemporaryDirectory() as scratch, closing(Postgres()) as postgres:
        file = Path(scratch) / "floqheat.sqlite"
        recorded = run_jobs(f"sqlite:///{file}", Path(scratch) / "sqlite")
        with closing(sqlite3.connect(file)) as database:
            write("sqlite", *recorded, database.iterdump())
        url = postgres.start().create_database()
        recorded = run_jobs(url, Path(scratch) / "postgres")
        dump = subprocess.check_output([postgres.bin / "pg_dump", "--inserts", "--no-owner", url], text=True)
        write("postgres", *recorded, [line for line in dump.splitlines() if line and line[0] not in "-\\"])


if __name__ == "__main__":
    main()
