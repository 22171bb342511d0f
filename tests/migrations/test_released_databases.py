"""`released/` holds a dump of a database of each released schema, and the results that its jobs gave.

They are never edited or made anew: a new schema adds its own pair.
"""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from floqheat_migrations.upgrade import upgrade
from floqheat_store import jobs, results
from floqheat_store.database import Database
from floqheat_store.tables import REVISION

RELEASED = Path(__file__).with_name("released")


def test_this_schema_has_its_dump():
    assert (RELEASED / f"{REVISION}.sql").exists()


@pytest.mark.parametrize("dump", sorted(RELEASED.glob("*.sql")), ids=lambda path: path.stem)
def test_every_job_of_a_released_database_opens_whole(dump, tmp_path):
    with closing(sqlite3.connect(tmp_path / "old.sqlite")) as old:
        old.executescript(dump.read_text())
    with closing(Database(f"sqlite:///{tmp_path / 'old.sqlite'}")) as database:
        upgrade(database)
        for job_id, expected in json.loads(dump.with_suffix(".json").read_text()).items():
            result = results.assemble(database, job_id).to_dict()
            assert expected == {
                "complete": result["complete"],
                "axes": {axis["name"]: axis["values"] for axis in result["axes"]},
                "heat_current": {name: method["heat_current"] for name, method in result["methods"].items()},
            }
            with database.read() as transaction:
                job = jobs.get(transaction, job_id)
            assert results.events_after(database, job, job.delivered - 1)
