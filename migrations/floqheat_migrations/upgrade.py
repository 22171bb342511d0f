"""Bringing a database to this release's schema."""

from pathlib import Path

from alembic import command
from alembic.config import Config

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
    config = configuration()
    with database.write() as transaction:
        config.attributes["connection"] = transaction.connection
        command.upgrade(config, "head")
