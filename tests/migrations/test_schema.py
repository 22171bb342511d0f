from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import inspect

from floqheat_migrations.upgrade import configuration, upgrade
from floqheat_store.database import Database
from floqheat_store.errors import SetupError
from floqheat_store.tables import REVISION, metadata
from tests.stack.processes import floqheat


def test_the_migrations_give_the_declared_schema(database):
    with database.read() as transaction:
        context = MigrationContext.configure(transaction.connection, opts={"compare_server_default": True})
        assert compare_metadata(context, metadata) == []
        # Alembic does not compare primary keys.
        found = inspect(transaction.connection)
        for table in metadata.sorted_tables:
            assert (
                found.get_pk_constraint(table.name)["constrained_columns"] == table.primary_key.columns.keys()
            )


def test_the_store_names_the_last_migration():
    assert ScriptDirectory.from_config(configuration()).get_heads() == [REVISION]


def test_several_hosts_may_migrate_at_once(database_url):
    with ThreadPoolExecutor(3) as pool:
        runs = list(pool.map(lambda _: floqheat("migrate", database_url=database_url), range(3)))
    assert [run.stderr for run in runs] == [""] * 3
    with closing(Database(database_url)) as database:
        assert database.revision() == REVISION


def test_an_empty_database_asks_for_the_migration(database_url):
    with closing(Database(database_url)) as database, pytest.raises(SetupError, match="floqheat migrate"):
        database.require_schema()


def test_the_database_of_a_later_release_is_refused(database):
    with database.write() as transaction:
        transaction.connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
    for action in (database.require_schema, lambda: upgrade(database)):
        with pytest.raises(SetupError, match="later release"):
            action()
