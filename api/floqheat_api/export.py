"""A program that writes one stored job to standard output: `python -m floqheat_api.export JOB FORMAT`."""

import sys
from contextlib import closing

from floqheat_jobs import formats
from floqheat_jobs.errors import FloqheatError
from floqheat_store import results
from floqheat_store.database import Database
from floqheat_store.errors import DatabaseUnavailableError, UnknownJobError
from floqheat_store.settings import Settings

_UNKNOWN_JOB, _DATABASE_DOWN, _REFUSED = 10, 11, 12


def error_of(exit_code: int, standard_error: str) -> Exception:
    """What the program met, to be raised again by its caller."""
    sentence = standard_error.strip().rpartition("\n")[2]
    return {
        _UNKNOWN_JOB: UnknownJobError(),
        _DATABASE_DOWN: DatabaseUnavailableError(sentence),
        _REFUSED: FloqheatError(sentence),
    }.get(exit_code, RuntimeError(f"The export ended with code {exit_code}:\n{standard_error}"))


def main(job_id: str, format_name: str) -> int:
    try:
        with closing(Database(Settings.from_environment().database_url)) as database:
            result = results.assemble(database, job_id)
        formats.write(result, format_name, sys.stdout.buffer)
    except FloqheatError as error:
        print(error, file=sys.stderr)
        return {UnknownJobError: _UNKNOWN_JOB, DatabaseUnavailableError: _DATABASE_DOWN}.get(
            type(error), _REFUSED
        )
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
