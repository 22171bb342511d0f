"""The `floqheat` command: its arguments, and errors as one sentence and an exit code."""

import argparse
import os
import sys
import warnings
from collections.abc import Sequence
from importlib import metadata

from floqheat_cli import server_commands, user_commands
from floqheat_jobs.errors import AccuracyWarning

_EPILOG = """\
a first run:
  floqheat example driven_qubit > q.yaml
  floqheat run q.yaml --out q.csv --plot q.png

environment:
  FLOQHEAT_SERVER, FLOQHEAT_TOKEN   the group's server, and your token for it
  FLOQHEAT_DATA_DIR                 the data folder of the embedded server
  FLOQHEAT_DEBUG=1                  show tracebacks

exit codes:
  0 done    1 the job or command failed    2 bad input: a spec, a file or an argument
  3 the server cannot be reached, or refused    130 interrupted
"""
FAILED, BAD_INPUT, NO_SERVICE, INTERRUPTED, BROKEN_PIPE = 1, 2, 3, 130, 141


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="floqheat",
        description="Heat currents of periodically driven quantum systems.",
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"floqheat {metadata.version('floqheat')}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND")
    user_commands.register(subparsers)
    server_commands.register(subparsers)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    parser = build_parser()
    args = parser.parse_args(argv)
    if not hasattr(args, "handler"):
        parser.print_help(sys.stderr)
        return BAD_INPUT
    # The commands report flagged points in full themselves.
    warnings.simplefilter("ignore", AccuracyWarning)
    warnings.formatwarning = lambda message, *_, **__: f"warning: {message}\n"
    try:
        code: int = args.handler(args)
        sys.stdout.flush()
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        # The reader left, as `head` does. Python would complain when it flushes on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return BROKEN_PIPE
    except Exception as error:
        if os.environ.get("FLOQHEAT_DEBUG"):
            raise
        sentence, code = _explain(error)
        print(f"floqheat: {sentence}", file=sys.stderr)
    return code


def _explain(error: Exception) -> tuple[str, int]:
    from floqheat.errors import FileError, FloqheatError, ServerError, SpecError

    if isinstance(error, SpecError | FileError):
        return str(error), BAD_INPUT
    if isinstance(error, ServerError):
        return str(error), NO_SERVICE
    if isinstance(error, FloqheatError | OSError):
        return str(error), FAILED
    if isinstance(error, MemoryError):
        return "out of memory; ask for fewer points or outputs", FAILED
    return f"unexpected {type(error).__name__}: {error}. FLOQHEAT_DEBUG=1 shows where.", FAILED
