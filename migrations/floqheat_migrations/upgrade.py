"""Bringing a database to this release's schema."""

from pathlib import Path

from alembic import command
from alembic.config import Config
from sqlalchemy import Connection

from floqheat_store.database import Database, refuse_newer_schema


def configuration() -> Config:
    config = Config()
    # Alembic would take a % in the path for an interpolation.
    config.set_main_option("script_location", str(Path(__file__).parent).replace("%", "%%"))
    config.set_main_option("path_separator", "os")
    return config


def upgrade(database: Database) -> None:
    """All pending migrations, in one transaction under the write lock: several hosts may run this at once."""
    refuse_newer_schema(database.revision())
    with database.write() as transaction:
        migrate(transaction.connection)


def migrate(connection: Connection, revision: str = "head") -> None:
    config = configuration()
    config.attributes["connection"] = connection
    command.upgrade(config, revision)
