"""`released/` holds dumps of databases of each released schema, and the results that their jobs gave.

They are never edited or made anew: a new schema adds its own, with `record.py`.
"""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import psycopg
import pytest

from floqheat_migrations.upgrade import upgrade
from floqheat_store import jobs, plans, results, reviews
from floqheat_store.database import Database
from floqheat_store.tables import REVISION
from tests.stack.deployments import Group
from tests.stack.processes import wait_for
from tests.stack.specs import assert_as_solved

RELEASED = Path(__file__).with_name("released")
WHOLE = sorted(RELEASED.glob("*.*.sql"))


@pytest.fixture
def load(request, tmp_path):
    """`load(dump)` gives the URL of a database that holds it, and the results by job."""

    def loaded(dump):
        if "postgres" in dump.name:
            url = request.getfixturevalue("postgres").create_database()
            with psycopg.connect(url) as old:
                old.execute(dump.read_text())
        else:
            url = f"sqlite:///{tmp_path / 'old.sqlite'}"
            with closing(sqlite3.connect(tmp_path / "old.sqlite")) as old:
                old.executescript(dump.read_text())
        with closing(Database(url)) as database:
            upgrade(database)
        return url, json.loads(dump.with_suffix(".json").read_text())

    return loaded


def assert_holds(result, expected, path=""):
    """A later release may add a quantity, but no flag, peak, warning or field of the spec."""
    if isinstance(expected, dict) and not path.endswith(("/flags", "/spec")):
        for key, value in expected.items():
            assert_holds(result[key], value, f"{path}/{key}")
    elif path.endswith("/peaks"):
        # They are fitted, so the last digits depend on the machine.
        assert result == [pytest.approx(peak) for peak in expected], path
    else:
        assert result == expected, path


def test_this_schema_has_its_dumps():
    assert {f"{REVISION}.sqlite.sql", f"{REVISION}.postgres.sql"} <= {dump.name for dump in WHOLE}


def test_the_first_dump_keeps_its_currents(load):
    url, recorded = load(RELEASED / "0001.sql")
    with closing(Database(url)) as database:
        for job_id, expected in recorded.items():
            result = results.assemble(database, job_id).to_dict()
            assert expected == {
                "complete": result["complete"],
                "axes": {axis["name"]: axis["values"] for axis in result["axes"]},
                "heat_current": {name: method["heat_current"] for name, method in result["methods"].items()},
            }
            with database.read() as transaction:
                job = jobs.get(transaction, job_id)
            assert results.events_after(database, job, job.delivered - 1)


@pytest.mark.parametrize("dump", WHOLE, ids=lambda path: path.stem)
def test_every_job_opens_as_it_was_and_is_not_reviewed_again(load, dump, monkeypatch):
    url, recorded = load(dump)
    with closing(Database(url)) as database:
        for _ in range(2):
            for job_id, expected in recorded.items():
                assert_holds(results.assemble(database, job_id).to_dict(), expected)
            monkeypatch.setattr(reviews, "review_grid", None)
            plans.recent.clear()


@pytest.mark.parametrize("kind", ["sqlite", "postgres"])
def test_after_an_upgrade_old_jobs_open_without_a_worker_and_idle_workers_review_the_rest(
    load, kind, tmp_path
):
    url, recorded = load(RELEASED / f"0001.{kind}.sql")
    with closing(Group(url, tmp_path)) as group, closing(Database(url)) as database:
        api = group.start_api()
        first, *others = recorded
        assert_holds(api.result(first), recorded[first])

        worker = group.start_worker()
        wait_for(lambda: reviews.any_owed(database, set()) is None, "the old jobs to be reviewed")
        assert f"job={first}" not in worker.log
        for job_id in others:
            assert_holds(api.result(job_id), recorded[job_id])

        [unfinished] = [job["id"] for job in api.get("/v1/jobs").json()["jobs"] if job["id"] not in recorded]
        api.ended(unfinished)
        result = api.result(unfinished)
        assert result["spec"] == api.get(f"/v1/jobs/{unfinished}/spec").json()
        # An old job is no twin of a new one, whose review checks more.
        repeat = api.run(recorded[first]["spec"])["id"]
        wait_for(lambda: f"job={repeat}" in worker.log, "the worker to have reviewed it")
        assert_as_solved(api.result(repeat), recorded[first]["spec"])
