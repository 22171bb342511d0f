"""The arguments of `serve`, `api`, `worker`, `migrate`, `token`, `cache`, `backup` and `restore`."""

import argparse
import importlib
import math
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

MOST_DEFAULT_WORKERS = 16
_ENVIRONMENT = (
    "FLOQHEAT_DATABASE_URL names a Postgres database, and FLOQHEAT_BROKER_URL a Redis or Valkey server; "
    "without them, those of the data folder are used."
)


def register(subparsers: "argparse._SubParsersAction[Any]") -> None:
    serve = _command(subparsers, "serve", "run the whole service on this machine", "serving:serve")
    _add_address(serve)
    _add_process_count(serve, "--workers")
    serve.add_argument("--while-used", action="store_true", help=argparse.SUPPRESS)

    api = _command(subparsers, "api", "run one API process of a group server", "serving:api")
    _add_address(api)
    api.add_argument("--socket", type=int, help=argparse.SUPPRESS)
    worker = _command(subparsers, "worker", "run one worker of a group server", "serving:worker")
    _add_process_count(worker, "--workers", "--concurrency")
    worker.add_argument(
        "--check",
        action="store_true",
        help="start nothing, and exit with 0 if a worker is alive on this host",
    )
    for child in (api, worker):
        child.add_argument("--supervised", action="store_true", help=argparse.SUPPRESS)

    _command(subparsers, "migrate", "create the database's tables, or upgrade them", "administration:migrate")

    token = _command(
        subparsers, "token", "create, list or revoke access tokens", "administration:list_tokens"
    )
    actions = token.add_subparsers(title="actions", metavar="ACTION")
    create = _command(actions, "create", "make a person's token and print it", "administration:create_token")
    _command(actions, "list", "show who has a token", "administration:list_tokens")
    revoke = _command(actions, "revoke", "take a person's token back", "administration:revoke_token")
    for action in (create, revoke):
        action.add_argument("name", metavar="NAME", help="the person, as shown beside their jobs")

    cache = _command(subparsers, "cache", "show or prune the cached points", "administration:show_cache")
    actions = cache.add_subparsers(title="actions", metavar="ACTION")
    _command(actions, "show", "count the cached points by method", "administration:show_cache")
    prune = _command(
        actions, "prune", "delete the points that no kept job needs", "administration:prune_cache"
    )
    prune.add_argument(
        "--older-than",
        type=_days,
        default=0,
        metavar="DAYS",
        help="only points computed at least this long ago",
    )
    prune.add_argument(
        "--forget-jobs",
        type=_days,
        metavar="DAYS",
        help="first delete the jobs that ended at least this long ago",
    )

    for name, summary in (
        ("backup", "copy the database to a new file, while the server runs or not"),
        ("restore", "fill an empty database from a backup"),
    ):
        _command(subparsers, name, summary, f"administration:{name}").add_argument(
            "file", type=Path, metavar="FILE"
        )


def _command(
    subparsers: "argparse._SubParsersAction[Any]", name: str, summary: str, handler: str
) -> argparse.ArgumentParser:
    parser: argparse.ArgumentParser = subparsers.add_parser(
        name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.", epilog=_ENVIRONMENT
    )
    # With no default, so that it may stand before an action as well as after it.
    parser.add_argument(
        "--data-dir",
        type=Path,
        default=argparse.SUPPRESS,
        metavar="D",
        help="the data folder (default: FLOQHEAT_DATA_DIR, else floqheat in the user's data folder)",
    )
    parser.set_defaults(handler=_lazy(handler))
    return parser


def _add_address(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--host",
        default="127.0.0.1",
        metavar="H",
        help="default: 127.0.0.1; any other needs a token to exist",
    )
    parser.add_argument(
        "--port", type=_whole(0, 65535), default=8000, metavar="P", help="default: 8000; 0 takes a free one"
    )


def _add_process_count(parser: argparse.ArgumentParser, *flags: str) -> None:
    parser.add_argument(
        *flags,
        type=_whole(1, 1024),
        metavar="N",
        help=f"processes that solve (default: one a core, at most {MOST_DEFAULT_WORKERS})",
    )


def _whole(least: int, most: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not (text.isdecimal() and least <= int(text) <= most):
            raise argparse.ArgumentTypeError(f"must be a whole number from {least} to {most}")
        return int(text)

    return parse


def _days(text: str) -> float:
    try:
        days = float(text)
    except ValueError:
        days = math.nan
    if not 0 <= days < math.inf:
        raise argparse.ArgumentTypeError("must be a number of days, 0 or more")
    return days


def _lazy(target: str) -> Callable[[argparse.Namespace], int]:
    module, function = target.split(":")

    def handler(args: argparse.Namespace) -> int:
        from floqheat_store.errors import SetupError

        if sys.platform == "win32":
            raise SetupError("The service needs Linux or macOS. On Windows, use --server URL or --local.")
        from floqheat_cli.stack.data_folder import DataFolder

        folder = DataFolder(getattr(args, "data_dir", None))
        return int(getattr(importlib.import_module(f"floqheat_cli.{module}"), function)(args, folder) or 0)

    return handler
