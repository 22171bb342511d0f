"""A backup of either kind of database as one SQLite file, and its way back into either kind."""

import os
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, MetaData, NullPool, create_engine, exc, select

from floqheat_migrations.upgrade import migrate
from floqheat_store import tables
from floqheat_store.database import Database, refuse_newer_schema
from floqheat_store.errors import SetupError


def back_up(database: Database, file: Path) -> None:
    """The database as it was at one moment, whatever is written meanwhile. `file` is whole, or absent."""
    if (revision := database.revision()) is None:
        raise SetupError(f"There is nothing to back up at {database.location}. Check --data-dir.")
    refuse_newer_schema(revision)
    if file.exists():
        raise SetupError(f"{file} exists already. Give another name, or delete it first.")
    if not (file.parent.is_dir() and os.access(file.parent, os.W_OK)):
        raise SetupError(f"{file.parent} is not a folder that can be written. Give another place.")
    with tempfile.TemporaryDirectory(prefix=".floqheat-", dir=file.parent) as folder:
        draft = Path(folder) / "draft"
        with database.read() as source, _opened(draft, "rwc", f"{file} cannot be written") as target:
            if database.on_postgres:
                target.exec_driver_sql("PRAGMA auto_vacuum = INCREMENTAL")
                migrate(target, revision)
                _copy(source.connection, target)
            else:
                # In one step. A copy in several starts again whenever the server writes.
                ends: list[Any] = [end.connection.driver_connection for end in (source.connection, target)]
                ends[0].backup(ends[1], pages=-1)
                target.exec_driver_sql("PRAGMA journal_mode = DELETE")
        # It holds everyone's results.
        draft.chmod(0o600)
        draft.rename(file)


def restore(file: Path, database: Database) -> None:
    """Into a database that holds nothing, in one transaction, and at this release's schema."""
    with _opened(file, "ro", f"{file} cannot be read as a backup of floqheat") as source:
        revision = source.exec_driver_sql("SELECT version_num FROM alembic_version").scalar_one()
        refuse_newer_schema(revision)
        has_tables = database.revision() is not None
        with database.write() as transaction:
            target = transaction.connection
            if has_tables:
                _drop_if_empty(target, database.location)
            migrate(target, revision)
            _copy(source, target)
            migrate(target)


@contextmanager
def _opened(file: Path, mode: str, failure: str) -> Iterator[Connection]:
    address = f"{file.absolute().as_uri()}?mode={mode}"
    engine = create_engine(
        "sqlite://", creator=lambda: sqlite3.connect(address, uri=True), poolclass=NullPool
    )
    try:
        with engine.begin() as connection:
            yield connection
    except (exc.DBAPIError, sqlite3.Error) as error:
        if not isinstance(cause := getattr(error, "orig", error), sqlite3.Error):
            raise
        raise SetupError(f"{failure}: {cause}.") from None


def _schema(connection: Connection) -> MetaData:
    """Floqheat's tables as they are there, which may be as an earlier release made them."""
    schema = MetaData()
    schema.reflect(connection, only=lambda name, _: name in tables.metadata.tables)
    return schema


def _drop_if_empty(connection: Connection, location: str) -> None:
    schema = _schema(connection)
    if any(
        connection.execute(select(1).select_from(table).limit(1)).first() for table in schema.tables.values()
    ):
        raise SetupError(
            f"The database at {location} is not empty, and is left as it is. "
            "Restore into a new data folder or a new database."
        )
    schema.drop_all(connection)
    connection.exec_driver_sql("DROP TABLE alembic_version")


def _copy(source: Connection, target: Connection) -> None:
    theirs = _schema(source).tables
    for table in _schema(target).sorted_tables:
        # A row of the other tables may have megabytes.
        rows = 10_000 if table.name == tables.chunk_keys.name else 16
        found = source.execute(select(theirs[table.name]), execution_options={"yield_per": rows})
        for batch in found.mappings().partitions(rows):
            target.execute(table.insert(), list(map(dict, batch)))
