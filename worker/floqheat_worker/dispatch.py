"""Waking workers through the broker.

A message says only "there may be work": the database decides which chunk, so a message can be lost or
delivered twice at no cost.
"""

import hashlib
from urllib.parse import urlsplit

import orjson
from celery import Celery
from kombu.exceptions import KombuError
from redis import RedisError

from floqheat_solvers.methods import METHODS
from floqheat_store.errors import SetupError

TASK = "floqheat.work"
_TIMEOUT_SECONDS = 3
_SCHEMES = {"valkey": "redis", "valkeys": "rediss", "unix": "redis+socket"}


def solver_versions() -> dict[str, int]:
    return {name: method.version for name, method in METHODS.items()}


def queue_name() -> str:
    """One queue for each set of solver versions, so that no worker swallows messages it cannot act on."""
    digest = hashlib.sha256(orjson.dumps(solver_versions(), option=orjson.OPT_SORT_KEYS)).hexdigest()
    return f"floqheat-{digest[:8]}"


def celery_app(broker_url: str) -> Celery:
    app = Celery("floqheat", set_as_current=False)
    app.conf.update(
        broker_url=_for_kombu(broker_url),
        broker_transport_options={
            "socket_timeout": _TIMEOUT_SECONDS,
            "socket_connect_timeout": _TIMEOUT_SECONDS,
            "health_check_interval": 10,
            "max_retries": 0,
            # The sweep makes up for lost messages, so the broker need not track them. If it did, an
            # acknowledgement that fails in an outage would hold its prefetch slot for good, and the worker
            # would never listen again. The same goes for task_reject_on_worker_lost, which is left off.
            "ack_emulation": False,
        },
        task_default_queue=queue_name(),
        task_serializer="json",
        accept_content=["json"],
        task_ignore_result=True,
        task_publish_retry=False,
        task_acks_late=True,
        worker_prefetch_multiplier=1,
    )
    return app


class Dispatcher:
    """Use it from one thread at a time."""

    def __init__(self, app: Celery) -> None:
        self._app = app
        self._connection = app.connection_for_write()

    def wake(self, count: int = 2) -> bool:
        """See to it that `count` messages wait, and say whether the broker answered.

        Whoever claims a task or ends one calls for two, so the call spreads for as long as there is work.
        Counting those that wait already keeps the queue from growing while every worker is busy or gone.
        """
        # The first failure may be only a connection that a restarted broker has forgotten.
        for _ in range(2):
            try:
                waiting = self._connection.default_channel.client.llen(self._app.conf.task_default_queue)
                for _ in range(count - waiting):
                    self._app.send_task(TASK, connection=self._connection, ignore_result=True)
            except (KombuError, RedisError, OSError):
                self._connection.collect()
                self._connection = self._app.connection_for_write()
            else:
                return True
        return False


def _for_kombu(url: str) -> str:
    scheme, separator, rest = url.partition("://")
    scheme = _SCHEMES.get(scheme, scheme)
    try:
        usable = bool(separator) and scheme in ("redis", "rediss", "redis+socket") and urlsplit(url).port != 0
    except ValueError:
        usable = False
    if not usable:
        raise SetupError("FLOQHEAT_BROKER_URL must look like redis://:password@host:6379/0.")
    return f"{scheme}://{rest}"
