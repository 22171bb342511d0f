"""A job's findings, the points past a limit, a task's estimate, and what keeps a worker from storing.

Reviewing the jobs that have succeeded could take hours, so idle workers do that afterwards: see
`floqheat_store.reviews`.
"""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column("jobs", sa.Column("likeness", sa.Text))
    op.add_column("jobs", sa.Column("findings", sa.LargeBinary))
    op.create_index("ix_jobs_likeness", "jobs", ["likeness"])
    op.add_column("chunks", sa.Column("over_limit", sa.LargeBinary))
    op.add_column("tasks", sa.Column("seconds", sa.Double))
    op.add_column("workers", sa.Column("disk_full", sa.Boolean))
