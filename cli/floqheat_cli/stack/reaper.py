"""Ends the stack if its supervisor is killed: `python reaper.py RECORD SCRATCH_FOLDER`.

Each line of its input lists the process groups that are alive, and the input ends with the supervisor. It
inherits the data folder's lock, so that no new server starts before the old processes are gone.
"""

import os
import shutil
import signal
import sys
from contextlib import suppress
from pathlib import Path


def main(record: str, scratch: str) -> None:
    groups: list[str] = []
    for line in sys.stdin:
        groups = line.split()
    for group in groups:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(int(group), signal.SIGKILL)
    Path(record).unlink(missing_ok=True)
    shutil.rmtree(scratch, ignore_errors=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
