"""A program that writes one stored job to standard output: `python -m floqheat_api.export JOB FORMAT`."""

import errno
import sys
from contextlib import closing

from floqheat_jobs import formats
from floqheat_jobs.errors import FloqheatError
from floqheat_store import results
from floqheat_store.database import Database
from floqheat_store.errors import DatabaseUnavailableError, NotWritableError, UnknownJobError
from floqheat_store.settings import Settings

_UNKNOWN_JOB, _DATABASE_DOWN, _REFUSED, _NO_ROOM = 10, 11, 12, 13
NO_ROOM = (
    "The server's temporary folder has no room to write this result out. Free some, or set TMPDIR there."
)


def error_of(exit_code: int, standard_error: str) -> Exception:
    """What the program met, to be raised again by its caller."""
    sentence = standard_error.strip().rpartition("\n")[2]
    return {
        _UNKNOWN_JOB: UnknownJobError(),
        _DATABASE_DOWN: DatabaseUnavailableError(sentence),
        _NO_ROOM: NotWritableError(NO_ROOM),
        _REFUSED: FloqheatError(sentence),
    }.get(exit_code, RuntimeError(f"The export ended with code {exit_code}:\n{standard_error}"))


def main(job_id: str, format_name: str) -> int:
    try:
        with closing(Database.of(Settings.from_environment())) as database:
            result = results.assemble(database, job_id)
        formats.write_to_stdout(result, format_name)
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT):
            raise
        return _NO_ROOM
    except FloqheatError as error:
        print(error, file=sys.stderr)
        return {UnknownJobError: _UNKNOWN_JOB, DatabaseUnavailableError: _DATABASE_DOWN}.get(
            type(error), _REFUSED
        )
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
