"""A job that must have the result of an earlier one takes it over, which spares every step.

Two such jobs have the same *likeness*, which a job is given with its review.
"""

import hashlib
from collections.abc import Sequence

import orjson
from sqlalchemy import literal, select

from floqheat_jobs.planning.plan import Plan
from floqheat_jobs.results.findings import Findings
from floqheat_solvers.methods import METHODS
from floqheat_store import jobs, tables
from floqheat_store.database import Transaction
from floqheat_store.jobs import Job
from floqheat_store.tables import links


def likenesses(plan: Plan, release: str) -> tuple[str, str]:
    """Without the names of the baths, and with them."""
    spec = plan.spec.to_dict()
    spec.pop("name", None)
    names = [bath.pop("name") for bath in spec["baths"]]
    # A sweep finds its bath by name.
    swept = [parameter.entry for parameter in plan.curves.swept]
    # Another release may make another grid, and a review may use a method that the job does not name.
    versions = {name: method.version for name, method in METHODS.items()}
    unnamed = hashlib.sha256(orjson.dumps([spec, swept, release, versions])).hexdigest()
    return unnamed, hashlib.sha256(orjson.dumps([unnamed, names])).hexdigest()


def likeness_of(plan: Plan, release: str, findings: Findings) -> str:
    """Peaks and warnings can name a bath. All other findings count them."""
    unnamed, named = likenesses(plan, release)
    return named if findings.warnings or any(findings.peaks.values()) else unnamed


def twin(transaction: Transaction, any_of: Sequence[str]) -> str | None:
    """The last job with one of these likenesses."""
    query = select(tables.jobs.c.id).where(tables.jobs.c.likeness.in_(any_of))
    found: str | None = transaction.connection.scalar(
        query.order_by(tables.jobs.c.created_at.desc()).limit(1)
    )
    return found


def take_over(transaction: Transaction, job: Job, twin_id: str) -> None:
    execute, column = transaction.connection.execute, tables.jobs.c
    shared = [each for each in links.c if each.name != "job_id"]
    copies = select(literal(job.id), *shared).where(links.c.job_id == twin_id)
    execute(links.insert().from_select([links.c.job_id, *shared], copies))
    copied = column["total", "done", "planned", "delivered", "frequencies", "findings", "likeness"]
    same = execute(select(*copied).where(column.id == twin_id)).one()
    jobs.change(
        transaction, job.id, **same._asdict(), cached=same.total, refining=False, started_at=transaction.now
    )
    jobs.end(transaction, job.id, "succeeded")
