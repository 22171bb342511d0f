"""The arguments of `run`, `example`, `figures` and `jobs`. Their work is imported only when called for."""

import argparse
import importlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

_RUN_EXAMPLES = """\
examples:
  floqheat run q.yaml > q.csv
  floqheat run q.yaml --out q.nc --out q.mat --plot q.png
  floqheat example heat_valve | floqheat run - --local --out valve.svg
"""


def register(subparsers: "argparse._SubParsersAction[Any]") -> None:
    def command(name: str, summary: str, handler: str, epilog: str | None = None) -> argparse.ArgumentParser:
        parser: argparse.ArgumentParser = subparsers.add_parser(
            name,
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}.",
            epilog=epilog,
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        parser.set_defaults(handler=_lazy(handler))
        return parser

    run = command("run", "compute a spec, and save or print the result", "running:run", _RUN_EXAMPLES)
    run.add_argument("spec", metavar="SPEC", help="a JSON, YAML or TOML file; - reads standard input")
    _add_outputs(run)
    _add_server(run, local=True)

    example = command("example", "print an example spec, or list them all", "shipped:example")
    example.add_argument("name", metavar="NAME", nargs="?", help="the example; without it, the list")

    figures = command("figures", "redraw the four figures of the paper", "shipped:figures")
    figures.add_argument(
        "folder", metavar="FOLDER", nargs="?", type=Path, default=Path("figures"), help="default: figures"
    )
    figures.add_argument("--format", choices=("png", "svg", "pdf"), default="png", help="default: png")
    _add_server(figures, local=True)

    jobs = command("jobs", "list the server's jobs, or get, cancel or delete one", "job_commands:jobs")
    jobs.add_argument(
        "action",
        nargs="?",
        choices=("list", "get", "cancel", "delete"),
        default="list",
        help="get waits for the job, then saves or prints its result (default: list)",
    )
    jobs.add_argument("id", metavar="ID", nargs="?", help="the job to get, cancel or delete")
    jobs.add_argument("--limit", type=_count, default=20, metavar="N", help="list the newest N (default: 20)")
    jobs.add_argument("--partial", action="store_true", help="get the points there are, without waiting")
    _add_outputs(jobs)
    _add_server(jobs, local=False)


def _add_outputs(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o",
        "--out",
        action="append",
        default=[],
        metavar="FILE",
        help="save as .csv, .json, .nc, .npz, .mat, .png or .svg; may be repeated (default: print CSV)",
    )
    parser.add_argument(
        "--plot", action="append", default=[], metavar="FILE", help="draw the result as .png, .svg or .pdf"
    )
    parser.add_argument("-q", "--quiet", action="store_true", help="show no progress; warnings still show")


def _add_server(parser: argparse.ArgumentParser, *, local: bool) -> None:
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "--server",
        metavar="URL",
        help="use this server, with the token in FLOQHEAT_TOKEN (default: FLOQHEAT_SERVER, "
        "else the embedded server of the data folder, started for the occasion if it is not up)",
    )
    if local:
        where.add_argument("--local", action="store_true", help="compute in this process, with no cache")
    parser.add_argument(
        "--data-dir", type=Path, metavar="D", help="use the embedded server of this data folder"
    )


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError("must be a whole number, 1 or more")
    return int(text)


def _lazy(target: str) -> Callable[[argparse.Namespace], int]:
    module, function = target.split(":")

    def handler(args: argparse.Namespace) -> int:
        return int(getattr(importlib.import_module(f"floqheat_cli.{module}"), function)(args))

    return handler
