"""A filesystem of a few megabytes, for a test to fill."""

import os
import subprocess
import tempfile
from contextlib import suppress
from pathlib import Path

import pytest

_ELEVATED = [] if os.geteuid() == 0 else ["sudo", "--non-interactive"]


class SmallDisk:
    def __init__(self, megabytes=24):
        # Not under pytest's folder, which the user of a test's Postgres may not enter.
        self.path = Path(tempfile.mkdtemp(prefix="floqheat-disk-", dir="/tmp"))
        try:
            subprocess.run(
                [*_ELEVATED, "mount", "-t", "tmpfs", "-o", f"size={megabytes}m", "tmpfs", self.path],
                check=True,
                capture_output=True,
            )
        except (OSError, subprocess.CalledProcessError):
            self.path.rmdir()
            pytest.skip("needs the right to mount a tmpfs")

    def fill(self):
        assert self.path.is_mount()
        with (self.path / "filler").open("ab", buffering=0) as filler, suppress(OSError):
            while True:
                filler.write(bytes(2**16))

    def clear(self):
        (self.path / "filler").unlink()

    def close(self):
        subprocess.run([*_ELEVATED, "umount", "--lazy", self.path], check=True)
        self.path.rmdir()
