"""The findings of a job's review, which are made once and kept with the job."""

import json
import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict

from sqlalchemy import func, select

from floqheat_jobs.arrays import Records
from floqheat_jobs.planning.costs import estimate_work
from floqheat_jobs.planning.plan import Plan
from floqheat_jobs.results.findings import Findings
from floqheat_jobs.review.steps import review_grid
from floqheat_store.database import Database, Transaction
from floqheat_store.errors import NotWritableError
from floqheat_store.jobs import is_reviewed
from floqheat_store.tables import jobs


def keep(transaction: Transaction, job_id: str, findings: Findings) -> None:
    """The first to be kept stay."""
    # Not by orjson, which would turn a NaN into None.
    blob = json.dumps(asdict(findings), separators=(",", ":")).encode()
    transaction.connection.execute(jobs.update().where(jobs.c.id == job_id, ~is_reviewed), {"findings": blob})


def kept(transaction: Transaction, job_id: str) -> Findings | None:
    blob = transaction.connection.scalar(select(jobs.c.findings).where(jobs.c.id == job_id))
    return None if blob is None else Findings(**json.loads(blob))


def any_owed(database: Database, passed_over: set[str]) -> str | None:
    """A job that succeeded under schema 0001, which kept no findings. At random, to spread the workers."""
    owed = select(jobs.c.id).where(jobs.c.status == "succeeded", ~is_reviewed, jobs.c.id.not_in(passed_over))
    with database.read() as transaction:
        job_id: str | None = transaction.connection.scalar(owed.order_by(func.random()).limit(1))
        return job_id


def as_released(plan: Plan, records: Mapping[str, Records]) -> Findings:
    """What such a job was shown with: no coupling check, and a search as long as the full estimate allows."""
    plan.work = estimate_work(plan.curves, plan.frequencies, math.inf)
    return review_grid(plan, records)


def keep_owed(database: Database, job_id: str, findings: Findings) -> None:
    """If the database takes them: the job must open even from one that is full or read-only."""
    with suppress(NotWritableError), database.write() as transaction:
        keep(transaction, job_id, findings)
