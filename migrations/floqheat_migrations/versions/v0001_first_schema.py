"""Jobs, the cache of chunks, the queue of tasks, workers and tokens."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

_Id = sa.BigInteger().with_variant(sa.Integer, "sqlite")


def _required(*arguments: Any, **options: Any) -> sa.Column[Any]:
    return sa.Column(*arguments, nullable=False, **options)


def upgrade() -> None:
    op.create_table(
        "specs", sa.Column("id", sa.Text, primary_key=True), _required("document", sa.LargeBinary)
    )
    op.create_table(
        "jobs",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("name", sa.JSON),
        _required("owner", sa.Text),
        _required("status", sa.Text, index=True),
        _required("spec_id", sa.Text, sa.ForeignKey("specs.id"), index=True),
        _required("solver_versions", sa.JSON),
        _required("release", sa.Text),
        _required("warnings", sa.JSON),
        sa.Column("error", sa.JSON),
        *(
            _required(name, sa.BigInteger)
            for name in ("total", "done", "cached", "record_bytes", "planned", "delivered")
        ),
        _required("failures", sa.Integer),
        _required("refining", sa.Boolean),
        _required("created_at", sa.Double, index=True),
        _required("served_at", sa.Double),
        sa.Column("started_at", sa.Double),
        sa.Column("finished_at", sa.Double),
        sa.Column("frequencies", sa.LargeBinary),
        sa.Index("ix_jobs_owner_served_at", "owner", "served_at"),
    )
    op.create_table(
        "chunks",
        sa.Column("id", _Id, primary_key=True, autoincrement=False),
        _required("method", sa.Text),
        _required("solver_version", sa.Integer),
        _required("size", sa.Integer),
        sa.Column("computed_at", sa.Double),
        *(_required(name, sa.LargeBinary) for name in ("physics_keys", "key_indices", "frequencies")),
        sa.Column("records", sa.LargeBinary),
    )
    op.create_table(
        "chunk_keys",
        sa.Column("prefix", sa.BigInteger, primary_key=True),
        sa.Column("chunk_id", sa.BigInteger, primary_key=True, index=True),
        _required("lowest", sa.Double),
        _required("highest", sa.Double),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "links",
        sa.Column("job_id", sa.Text, sa.ForeignKey("jobs.id"), primary_key=True),
        sa.Column("chunk_id", _Id, sa.ForeignKey("chunks.id"), primary_key=True, index=True),
        sa.Column("window_start", sa.BigInteger, primary_key=True),
        sa.Column("sequence", sa.BigInteger),
        _required("size", sa.Integer),
        _required("chunk_rows", sa.LargeBinary),
        _required("points", sa.LargeBinary),
        sa.Index("ix_links_job_id_sequence", "job_id", "sequence"),
    )
    op.create_table(
        "tasks",
        sa.Column("id", _Id, primary_key=True, autoincrement=False),
        sa.Column("chunk_id", _Id, sa.ForeignKey("chunks.id"), index=True),
        _required("spec_id", sa.Text, sa.ForeignKey("specs.id"), index=True),
        _required("attempts", sa.Integer),
        _required("leased_until", sa.Double, index=True),
        *(sa.Column(name, sa.Text) for name in ("lease", "worker", "leased_for")),
        sa.Column("problem", sa.JSON),
        sa.Column("curves", sa.LargeBinary),
    )
    op.create_table(
        "waits",
        sa.Column("job_id", sa.Text, sa.ForeignKey("jobs.id"), primary_key=True),
        sa.Column("task_id", _Id, sa.ForeignKey("tasks.id"), primary_key=True, index=True),
    )
    op.create_table(
        "workers",
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("process", sa.Integer, primary_key=True),
        _required("solver_versions", sa.JSON),
        _required("present_until", sa.Double),
    )
    op.create_table(
        "tokens",
        sa.Column("digest", sa.Text, primary_key=True),
        _required("name", sa.Text),
        _required("created_at", sa.Double),
        sa.Column("revoked_at", sa.Double),
    )
