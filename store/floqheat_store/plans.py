"""Stored specs, and the plans that a process has made of them lately."""

import hashlib
import os
import threading
from collections.abc import Callable

import numpy as np
import orjson
from cachetools import LRUCache
from sqlalchemy import exists, select

from floqheat_jobs.planning.plan import Plan
from floqheat_store.arrays import unpack
from floqheat_store.chunks import Frequencies
from floqheat_store.database import Database, Transaction
from floqheat_store.errors import UnknownJobError
from floqheat_store.tables import jobs, specs

_RECENT_BYTES = 128 * 2**20
#: Plans by spec id, each with a rough size in bytes.
recent: LRUCache[str, tuple[Plan, int]] = LRUCache(_RECENT_BYTES, getsizeof=lambda entry: entry[1])
_recent_lock = threading.Lock()
os.register_at_fork(
    before=_recent_lock.acquire, after_in_parent=_recent_lock.release, after_in_child=_recent_lock.release
)


def keep_spec(transaction: Transaction, document: bytes) -> str:
    spec_id = hashlib.sha256(document).hexdigest()
    if not transaction.connection.scalar(select(exists().where(specs.c.id == spec_id))):
        transaction.connection.execute(specs.insert(), {"id": spec_id, "document": document})
    return spec_id


def stored_spec(database: Database, spec_id: str) -> bytes:
    with database.read() as transaction:
        document: bytes | None = transaction.connection.scalar(
            select(specs.c.document).where(specs.c.id == spec_id)
        )
    if document is None:
        raise UnknownJobError
    return document


def plan_of(database: Database, spec_id: str) -> Plan:
    return plan_from(spec_id, lambda: stored_spec(database, spec_id))


def plan_from(spec_id: str, read: Callable[[], bytes]) -> Plan:
    """With no limits: they were checked at submission, and may have been lowered since."""
    with _recent_lock:
        plan_and_size: tuple[Plan, int] | None = recent.get(spec_id)
    if plan_and_size is None:
        document = read()
        plan = Plan(orjson.loads(document))
        size = 2**18 + 8 * len(document) + 32 * (len(plan.frequencies) + plan.curve_count)
        plan_and_size = plan, min(size, _RECENT_BYTES // 4)
        with _recent_lock:
            recent[spec_id] = plan_and_size
    return plan_and_size[0]


def grown_grid(transaction: Transaction, job_id: str) -> Frequencies | None:
    """A refined job's frequencies, in the order in which they were added; None for any other job."""
    blob = transaction.connection.scalar(select(jobs.c.frequencies).where(jobs.c.id == job_id))
    return None if blob is None else unpack(blob).astype(np.float64)
