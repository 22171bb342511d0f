"""The declared schema. Only floqheat_migrations creates or changes it.

Points are cached a chunk to a row. A job owns no points: it *links* to the chunks that hold them, whether
those are computed or still wait for a worker, and that is all there is to sharing work between jobs.
Times are seconds since the epoch by the database's clock. Arrays are stored in NumPy's .npy format.
"""

from typing import Any

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
)

#: The migration that gives this schema.
REVISION = "0002"

metadata = MetaData(
    naming_convention={
        "ix": "ix_%(table_name)s_%(column_0_N_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
        "pk": "pk_%(table_name)s",
    }
)

# SQLite's INTEGER has 64 bits already, and under that name a primary key is the row's own address.
_Id = BigInteger().with_variant(Integer, "sqlite")


def _required(*arguments: Any, **options: Any) -> Column[Any]:
    return Column(*arguments, nullable=False, **options)


# Apart from the jobs, because a chunk that another job waits for outlives the job that made it.
specs = Table(
    "specs",
    metadata,
    Column("id", Text, primary_key=True),  # SHA-256 of the document
    _required("document", LargeBinary),
)

jobs = Table(
    "jobs",
    metadata,
    Column("id", Text, primary_key=True),
    Column("name", JSON),  # JSON, because Postgres text cannot hold every string a user may type
    _required("owner", Text),
    _required("status", Text, index=True),
    _required("spec_id", Text, ForeignKey("specs.id"), index=True),
    _required("solver_versions", JSON),
    _required("release", Text),
    _required("warnings", JSON),
    Column("error", JSON),
    _required("total", BigInteger),
    _required("done", BigInteger),
    _required("cached", BigInteger),
    _required("record_bytes", BigInteger),  # of the whole result, as estimated at submission
    _required("planned", BigInteger),  # grid points that have their links, for every method
    _required("delivered", BigInteger),  # the last sequence number given to a link
    _required("failures", Integer),
    _required("refining", Boolean),  # whether the grid may still grow
    _required("created_at", Double, index=True),
    _required("served_at", Double),  # when a worker last took a task for this job
    Column("started_at", Double),
    Column("finished_at", Double),
    Column("frequencies", LargeBinary),  # a refined job's grid, in the order it grew
    Column("likeness", Text, index=True),  # of a job whose result a repeat may take over
    Column("findings", LargeBinary),  # of its review, as JSON
    Index(None, "owner", "served_at"),
)

chunks = Table(
    "chunks",
    metadata,
    Column("id", _Id, primary_key=True, autoincrement=False),
    _required("method", Text),
    _required("solver_version", Integer),
    _required("size", Integer),
    Column("computed_at", Double),
    _required("physics_keys", LargeBinary),  # the distinct keys
    _required("key_indices", LargeBinary),  # for each point, which of them
    _required("frequencies", LargeBinary),
    Column("records", LargeBinary),
    Column("over_limit", LargeBinary),  # rows that are null only by a server's limit, and so not cached
)

# Finds the chunks that may hold a point. A chunk's own keys decide, so eight bytes of a key do here.
# There is no foreign key: checking one would double the cost of a map with a key for every point.
chunk_keys = Table(
    "chunk_keys",
    metadata,
    Column("prefix", BigInteger, primary_key=True),
    Column("chunk_id", BigInteger, primary_key=True, index=True),
    _required("lowest", Double),
    _required("highest", Double),
    sqlite_with_rowid=False,
)

links = Table(
    "links",
    metadata,
    Column("job_id", Text, ForeignKey("jobs.id"), primary_key=True),
    Column("chunk_id", _Id, ForeignKey("chunks.id"), primary_key=True, index=True),
    Column("window_start", BigInteger, primary_key=True),
    Column("sequence", BigInteger),  # the order of delivery, and the id of its event; null until then
    _required("size", Integer),
    _required("chunk_rows", LargeBinary),
    _required("points", LargeBinary),  # where those rows go in the job's flat grid
    Index(None, "job_id", "sequence"),
)

# What is left to do: compute a chunk or, with no chunk, plan or review the job that waits for it.
tasks = Table(
    "tasks",
    metadata,
    Column("id", _Id, primary_key=True, autoincrement=False),
    Column("chunk_id", _Id, ForeignKey("chunks.id"), index=True),
    _required("spec_id", Text, ForeignKey("specs.id"), index=True),
    _required("attempts", Integer),
    _required("leased_until", Double, index=True),
    Column("lease", Text),  # the fencing token: only its holder may store a result
    Column("worker", Text),
    Column("leased_for", Text),  # the job whose share this lease counts against
    Column("problem", JSON),  # what the last attempt raised
    Column("curves", LargeBinary),  # for each of the chunk's keys, a curve of the spec that has it
    Column("seconds", Double),  # the chunk's estimated time
)

waits = Table(
    "waits",
    metadata,
    Column("job_id", Text, ForeignKey("jobs.id"), primary_key=True),
    Column("task_id", _Id, ForeignKey("tasks.id"), primary_key=True, index=True),
)

# One row for each process that solves.
workers = Table(
    "workers",
    metadata,
    Column("name", Text, primary_key=True),
    Column("process", Integer, primary_key=True),
    _required("solver_versions", JSON),
    _required("present_until", Double),
    Column("disk_full", Boolean),  # whether the database has lately refused it a write for that reason
)

tokens = Table(
    "tokens",
    metadata,
    Column("digest", Text, primary_key=True),
    _required("name", Text),
    _required("created_at", Double),
    Column("revoked_at", Double),
)
