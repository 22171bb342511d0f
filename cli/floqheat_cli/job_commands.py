"""`floqheat jobs`."""

import argparse
import sys
from datetime import datetime
from typing import Any

from floqheat_cli.backend import await_result, connect
from floqheat_cli.outputs import Outputs
from floqheat_jobs.errors import Problem, SpecError

_HEADINGS = ("ID", "STATUS", "POINTS", "OWNER", "SUBMITTED", "NAME")


def jobs(args: argparse.Namespace) -> int:
    if args.action != "list" and args.id is None:
        raise SpecError(
            [Problem("", f"`floqheat jobs {args.action}` needs a job's id; `floqheat jobs` lists them")]
        )
    outputs = Outputs(args)
    with connect(args) as (client, _):
        if args.action == "list":
            _print_table([job.to_dict() for job in client.jobs(args.limit)])
            return 0
        job = client.job(args.id)
        if args.action == "get":
            outputs.write(
                job.result(partial=True) if args.partial else await_result(job, args, quiet=args.quiet)
            )
        elif args.action == "cancel":
            job.cancel()
            print(f"job {job.id}: {job.status}", file=sys.stderr)
        else:
            job.delete()
            print(f"job {job.id}: deleted", file=sys.stderr)
    return 0


def _print_table(documents: list[dict[str, Any]]) -> None:
    if not documents:
        print("No jobs yet.", file=sys.stderr)
        return
    rows = [_row(document) for document in documents]
    widths = [max(map(len, column)) for column in zip(_HEADINGS, *rows, strict=True)]
    for row in (_HEADINGS, *rows):
        print("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


def _row(job: dict[str, Any]) -> tuple[str, ...]:
    remark = job.get("error") or job.get("waiting")
    cells = (
        job["id"],
        job["status"],
        f"{job['progress']['done']}/{job['progress']['total']}",
        job.get("owner") or "-",
        f"{datetime.fromisoformat(job['created_at']).astimezone():%Y-%m-%d %H:%M}",
        (job.get("name") or "-") + (f"  ({remark})" if remark else ""),
    )
    # Names are other people's text, and must not steer the terminal.
    return tuple("".join(c if c.isprintable() else " " for c in cell) for cell in cells)
