"""Alembic's entry point. `upgrade.upgrade` lends it a connection, inside a transaction."""

from alembic import context

from floqheat_store.tables import metadata

context.configure(
    connection=context.config.attributes["connection"],
    target_metadata=metadata,
    transactional_ddl=True,
    render_as_batch=True,
)
context.run_migrations()
