"""Where a command's jobs are computed: on a named server, on the embedded one, or in this process."""

import argparse
import os
import shlex
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from floqheat.client import Client
from floqheat.errors import ServerError, ServerUnavailableError
from floqheat.job import Job
from floqheat_jobs.planning.admission import admit
from floqheat_jobs.planning.limits import LOCAL_LIMITS
from floqheat_jobs.result import Result
from floqheat_jobs.solve import solve
from floqheat_jobs.solve.rounds import LONG_SECONDS
from floqheat_jobs.spec import Spec


def named_server(args: argparse.Namespace) -> str | None:
    """What is typed outranks the environment, so `--data-dir` means that folder's server."""
    return args.server or (None if args.data_dir else os.environ.get("FLOQHEAT_SERVER") or None)


@contextmanager
def connect(args: argparse.Namespace) -> Iterator[tuple[Client, bool]]:
    """A client, and whether its server will stop when this command ends."""
    if url := named_server(args):
        with Client(url) as client:
            yield client, False
        return
    if sys.platform == "win32":
        raise ServerError("Windows has no embedded server; give --server URL, or --local")
    from floqheat_cli.stack.embedded import embedded_server

    with embedded_server(args.data_dir) as server, Client(server.url, server.token) as client:
        yield client, server.started


@contextmanager
def solver(args: argparse.Namespace, *, quiet: bool = False) -> Iterator[Callable[[Spec], Result]]:
    if args.local or (sys.platform == "win32" and not named_server(args)):
        yield lambda spec: _solve_here(spec, quiet=quiet)
        return
    with connect(args) as (client, is_passing):
        yield lambda spec: await_result(
            client.submit(spec), args, quiet=quiet, cancel_if_interrupted=is_passing
        )


def _solve_here(spec: Spec, *, quiet: bool) -> Result:
    # Unlike `solve`, the command shows a long job's bar in a log file too.
    result = solve(spec, progress=not quiet and admit(spec, LOCAL_LIMITS).work.seconds > LONG_SECONDS)
    for warning in result.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    return result


def await_result(
    job: Job, args: argparse.Namespace, *, quiet: bool, cancel_if_interrupted: bool = False
) -> Result:
    """The job's result; if the wait is cut short, the way to get it later."""
    try:
        return job.result() if quiet else job.watch()
    except KeyboardInterrupt:
        if cancel_if_interrupted:
            # Left alone, it would take the processor again at the next start of the embedded server.
            with suppress(ServerError):
                job.cancel()
            advice = "is cancelled. Its points are cached, so the same command goes on from here."
        else:
            advice = f"goes on. Get it with: {follow_up('get', job, args)}"
        print(f"\nInterrupted. Job {job.id} {advice}", file=sys.stderr)
        raise
    except ServerUnavailableError as error:
        advice = f"The job is kept; get it with: {follow_up('get', job, args)}"
        raise ServerUnavailableError(f"{error}. {advice}", error.status) from None


def follow_up(action: str, job: Job, args: argparse.Namespace) -> str:
    """The command that does `action` to `job`, on the server that these arguments name."""
    where = ["--server", args.server] if args.server else []
    if args.data_dir and not args.server:
        where = ["--data-dir", str(args.data_dir)]
    return shlex.join(["floqheat", "jobs", action, job.id, *where])
