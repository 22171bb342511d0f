"""The commands that work on the database directly: `migrate`, `token`, `cache`, `backup` and `restore`."""

import argparse
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from datetime import datetime

from floqheat_cli.stack.data_folder import DataFolder
from floqheat_migrations import backups
from floqheat_migrations.upgrade import upgrade
from floqheat_store import cache, tokens, workers
from floqheat_store.database import Database

_DAY = 86_400


def migrate(_: argparse.Namespace, folder: DataFolder) -> None:
    with _opened(folder) as database:
        before = database.revision()
        upgrade(database)
        after = database.revision()
    print(f"The database {'already had' if before == after else 'now has'} schema {after}.")


def create_token(args: argparse.Namespace, folder: DataFolder) -> None:
    with _database(folder) as database:
        print(tokens.create(database, args.name))
    print(f"This token is for the server of {database.location}. It cannot be shown again.", file=sys.stderr)


def revoke_token(args: argparse.Namespace, folder: DataFolder) -> None:
    with _database(folder) as database:
        tokens.revoke(database, args.name)
    print(f"The token of {args.name} is revoked.")


def list_tokens(_: argparse.Namespace, folder: DataFolder) -> None:
    with _database(folder) as database:
        made = tokens.list_all(database)
    rows = [
        (
            token.name,
            _day(token.created_at),
            f"revoked {_day(token.revoked_at)}" if token.revoked_at else "valid",
        )
        for token in made
    ]
    _print_table(("NAME", "CREATED", "STATE"), rows, "No token exists, so only loopback is served.")


def show_cache(_: argparse.Namespace, folder: DataFolder) -> None:
    with _database(folder) as database:
        rows = [
            (each.method, each.solver_version, each.points, f"{each.bytes / 1e6:.1f}", each.prunable_points)
            for each in cache.usage(database)
        ]
        _tell_obstacle(database)
    _print_table(("METHOD", "VERSION", "POINTS", "MB", "PRUNABLE"), rows, "The cache is empty: 0 points.")


def prune_cache(args: argparse.Namespace, folder: DataFolder) -> None:
    with _database(folder) as database:
        if args.forget_jobs is not None:
            print(f"Deleted {cache.forget_jobs(database, args.forget_jobs * _DAY)} jobs.")
        print(f"Pruned {cache.prune(database, args.older_than * _DAY)} points.")
        _tell_obstacle(database)


def backup(args: argparse.Namespace, folder: DataFolder) -> None:
    with _opened(folder) as database:
        backups.back_up(database, args.file)
    print(f"Wrote {args.file}: {args.file.stat().st_size / 1e6:.1f} MB.")


def restore(args: argparse.Namespace, folder: DataFolder) -> None:
    with _opened(folder) as database:
        backups.restore(args.file, database)
    print(f"Restored {args.file} to {database.location}.")


def _tell_obstacle(database: Database) -> None:
    with database.read() as transaction:
        if obstacle := workers.obstacle(database, transaction):
            print(f"warning: {obstacle}", file=sys.stderr)


def _opened(folder: DataFolder) -> "closing[Database]":
    # Ctrl-Z in the middle of a write would stop the whole server: SQLite cannot take its lock back.
    signal.signal(signal.SIGTSTP, signal.SIG_IGN)
    settings = folder.settings()
    return closing(Database(settings.database_url, settings.lease_seconds))


@contextmanager
def _database(folder: DataFolder) -> Iterator[Database]:
    with _opened(folder) as database:
        # The first token may come before the first start. An older schema is left alone: it may be in use.
        if database.revision() is None:
            upgrade(database)
        database.require_schema()
        yield database


def _day(seconds: float) -> str:
    return datetime.fromtimestamp(seconds).strftime("%Y-%m-%d")


def _print_table(heads: Sequence[str], rows: Sequence[Sequence[object]], if_empty: str) -> None:
    if not rows:
        print(if_empty)
        return
    lines = [[str(cell) for cell in row] for row in (heads, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  ".join(map(str.ljust, line, widths)).rstrip())
